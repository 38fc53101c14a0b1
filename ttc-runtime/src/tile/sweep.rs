//! The shuffle's innermost loops: a batch of lines that share their loads, made for every pass.

use super::Moves;
use crate::ahead::Ahead;
use crate::simd::{Job, Simd, prefetch};
use ttc_plan::{Indices, LINE, Load, Network};

/// A line's part of the network's tables.
#[derive(Clone, Copy)]
pub struct Tables {
    loads: *const Load,
    indices: *const Indices,
    masks: *const u64,
}

impl Tables {
    #[inline(always)]
    pub fn first(network: &Network) -> Self {
        Self { loads: network.loads.as_ptr(), indices: network.indices.as_ptr(), masks: network.masks.as_ptr() }
    }

    /// The tables that come `lines` further on, where each line has `count` loads.
    #[inline(always)]
    pub fn after<S: Simd>(self, lines: usize, count: usize, shared: bool) -> Self {
        Self {
            loads: self.loads.wrapping_add(if shared { 0 } else { lines * count }),
            indices: self.indices.wrapping_add(if S::ISA.window() == LINE { lines } else { lines * count }),
            masks: self.masks.wrapping_add(lines * count),
        }
    }

    /// The indices for load `k`.
    #[inline(always)]
    unsafe fn indices<S: Simd>(self, k: usize) -> S::Line {
        // SAFETY: the caller's line has this load, in a network that was derived for `S`.
        unsafe { S::load(self.indices.add(if S::ISA.window() == LINE { 0 } else { k }).cast()) }
    }

    /// The line, from its `count` loads in the pass at `from`.
    #[inline(always)]
    pub unsafe fn gather<S: Simd, const WIDTH: usize>(self, count: usize, from: *const u8) -> S::Line {
        // SAFETY: a window lies between bytes of its pass.
        unsafe {
            let mut line = S::zero();
            for k in 0..count {
                line = S::pick(
                    line,
                    S::load_windows::<WIDTH>(from, &*self.loads.add(k)),
                    self.indices::<S>(k),
                    *self.masks.add(k),
                );
            }
            line
        }
    }
}

/// Lines that share their loads, and the passes that they are made for.
///
/// The contract: that of `moves`, whose network this is. Each pass lies within its columns.
pub struct Batch<'a> {
    pub moves: &'a Moves<'a>,
    pub network: &'a Network,
    /// The first line's tables, and its number of loads.
    pub tables: Tables,
    pub loads: usize,
    /// The first line's row among those of `moves`, and its offset in that row's pass.
    pub first: (usize, usize),
    /// The number of lines. It is at most [`most_lines`].
    pub lines: usize,
    /// The rows that passes start in, and the first one's place in A.
    pub rows: &'a [isize],
    pub from: *const u8,
    /// The first run's columns, and the last one's end. Each run has room for a pass.
    pub runs: (usize, usize, usize),
    /// This batch's share of the network's reach.
    pub reach: &'a [isize],
    /// Whether all lines are whole and aligned, and go past the caches.
    pub stream: bool,
}

/// The most lines in a batch of `loads`. They must stay in registers, and repeated windows are not shared.
#[inline(always)]
pub const fn most_lines<S: Simd>(loads: usize, width: usize) -> usize {
    if loads <= S::ISA.held_loads(width) && width <= S::ISA.window() { loads } else { 1 }
}

/// What it takes to make one line from `N` loads.
#[derive(Clone, Copy)]
struct Maker<S: Simd, const N: usize> {
    indices: [S::Line; N],
    masks: [u64; N],
    /// The line's offset from its pass in B, and its length.
    offset: isize,
    bytes: usize,
}

impl<S: Simd, const N: usize> Maker<S, N> {
    #[inline(always)]
    unsafe fn pick(&self, loaded: &[S::Line; N]) -> S::Line {
        let (Self { indices, masks, .. }, mut k) = (self, 0);
        // SAFETY: the caller vouches for the instruction set.
        unsafe {
            let mut line = S::zero();
            while k + 1 < N {
                let mask = if k == 0 { u64::MAX } else { masks[k] };
                line = S::pick_two(line, [loaded[k], loaded[k + 1]], [indices[k], indices[k + 1]], mask);
                k += 2;
            }
            if k < N { S::pick(line, loaded[k], indices[k], if k == 0 { u64::MAX } else { masks[k] }) } else { line }
        }
    }
}

/// Runs `$body` for the first `$len` of up to `$most` lines, written out, so that what each needs
/// stays in registers.
macro_rules! each_line {
    ($n:ident < $len:expr, $most:expr, $body:expr) => {
        each_line!($n < $len, $most, $body, 0 1 2 3 4 5 6 7)
    };
    ($n:ident < $len:expr, $most:expr, $body:expr, $($k:literal)*) => {
        'done: {$(
            if const { $k < $most } {
                let $n: usize = $k;
                if $n > 0 && $n >= $len {
                    break 'done;
                }
                $body;
            }
        )*}
    };
}

/// The job for batches of `N` loads of `WIDTH`-byte windows. If they are not `HELD` in registers,
/// there may be any number. Only a `FAR` one prefetches and streams.
pub struct Sweep<const N: usize, const WIDTH: usize, const HELD: bool, const FAR: bool>;

impl<const N: usize, const WIDTH: usize, const HELD: bool, const FAR: bool> Job for Sweep<N, WIDTH, HELD, FAR> {
    type Args<'a> = Batch<'a>;

    #[inline(always)]
    #[allow(unconditional_panic, reason = "lines past `N` are never reached")]
    unsafe fn run<S: Simd>(batch: &Batch<'_>) {
        let Batch { moves, network, tables, loads: count, first, lines, runs, reach, stream, .. } = *batch;
        let Moves { geometry, to, columns, ahead: [a, b], .. } = *moves;
        let (&Network { cells, run, sharing, .. }, cell) = (network, geometry.cell.0);
        // SAFETY: the lines are the network's, and each pass lies within one run.
        unsafe {
            let loads = tables.loads.cast::<[Load; N]>().read();
            let mut makers = [const { std::mem::MaybeUninit::<Maker<S, N>>::uninit() }; N];
            let mut next = first;
            let mut advance = || {
                let (row, done) = next;
                next = if cells * cell - done > LINE { (row, done + LINE) } else { (row + 1, 0) };
                (row, done)
            };
            each_line!(n < lines, most_lines::<S>(N, WIDTH), {
                let (row, done) = advance();
                let tables = tables.after::<S>(n, N, true);
                let mut indices = [S::zero(); N];
                for (k, indices) in indices.iter_mut().enumerate() {
                    *indices = tables.indices::<S>(k);
                }
                let (offset, left) =
                    (moves.rows.get_unchecked(row) - moves.rows.get_unchecked(0) + done as isize, cells * cell - done);
                let masks = tables.masks.cast::<[u64; N]>().read();
                makers[n].write(Maker { indices, masks, offset, bytes: left.min(LINE) });
            });
            let mut from = batch.from;
            for (k, &row) in batch.rows.iter().enumerate() {
                let to = to.wrapping_offset(row);
                let asks = FAR && ((k + 1) & (sharing - 1) == 0 || k + 1 == batch.rows.len());
                let a =
                    if asks { a.skip(0, from.addr().wrapping_sub(moves.from.addr()) as isize) } else { Ahead::NONE };
                let b = b.get(k).filter(|_| FAR).map_or(0, |b| b.addr().wrapping_sub(to.addr()).wrapping_add(LINE - 1));
                let (mut next, mut end, stop) = runs;
                while next < stop {
                    let last = end - cells;
                    while next < end {
                        // A run's last pass overlaps the one before.
                        let column = next.min(last);
                        let (from, to) =
                            (from.wrapping_offset(*columns.get_unchecked(column)), to.wrapping_add(column * cell));
                        if let Some(pass) = a.get(column) {
                            reach.iter().for_each(|&offset| prefetch(pass.wrapping_offset(offset)));
                        }
                        let mut loaded = [S::zero(); N];
                        for k in 0..if HELD { N } else { 0 } {
                            loaded[k] = S::load_windows::<WIDTH>(from, &loads[k]);
                        }
                        each_line!(n < lines, most_lines::<S>(N, WIDTH), {
                            let maker = makers[n].assume_init_ref();
                            let line = if HELD { maker.pick(&loaded) } else { tables.gather::<S, WIDTH>(count, from) };
                            let to = to.wrapping_offset(maker.offset);
                            if b != 0 {
                                prefetch(to.wrapping_add(b));
                            }
                            match maker.bytes {
                                _ if FAR && stream => S::stream(to, line),
                                LINE if !S::MASKS => S::store(to, line),
                                bytes => S::store_exact(to, line, bytes),
                            }
                        });
                        next += cells;
                    }
                    (next, end) = (end, stop.min(end + run));
                }
                from = from.wrapping_offset(geometry.row_step);
            }
        }
    }
}
