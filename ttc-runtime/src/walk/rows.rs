//! Takes a macro-tile's rows from the stage to B.
//!
//! A row that is not contiguous in B, such as one channel of an image, goes in pieces. Its
//! arithmetic is done in a small dense buffer, so that it is vectorised all the same:
//!
//! ```text
//!   stage     r0 r1 r2 r3
//!   buffer    r0 r1 r2 r3                      for an update, gathered from B first
//!   B         r0 .  .  r1 .  .  r2 .  .  r3
//! ```

use crate::arithmetic::{ChannelWrites, Ends, Writes};
use crate::simd::copy_short;
use crate::simd::prefetches::{Prefetches, prefetch_run};
use crate::walk::task::Task;
use std::mem::MaybeUninit;
use std::ops::Range;
use ttc_plan::{LINE, Pieces, TilePlace};

#[repr(C, align(64))]
struct Buffer([u8; 16 * LINE]);

/// A macro-tile's rows. Offsets count from its first element.
pub struct Rows<'a> {
    /// Where each starts in the stage, and in B.
    pub sources: &'a [isize],
    pub targets: &'a [isize],
    /// For arithmetic by channel: the number of elements of B at lower addresses than each.
    pub indices: &'a [isize],
    /// The elements in each.
    pub len: usize,
    /// How each lies in B, if it is not contiguous there.
    pub pieces: Option<Pieces>,
    /// Whether whole lines of B go past the caches.
    pub stream: bool,
    /// The lines of A to prefetch for the next macro-tile. If there are any, its rows of B are prefetched too.
    pub lines_of_a: &'a [isize],
}

/// A place, and the distance from each piece to the next.
type Strided<P> = (P, isize);

/// Copies `count` pieces of under a line.
///
/// # Safety
/// Each piece is readable at its source and writable at its destination, and the two do not overlap.
#[inline(never)]
pub unsafe fn copy_pieces(from: Strided<*const u8>, to: Strided<*mut u8>, bytes: usize, count: usize) {
    macro_rules! each {
        ($bytes:expr) => {
            for k in 0..count as isize {
                // SAFETY: `k` counts just the caller's pieces.
                unsafe { copy_short(from.0.offset(k * from.1), to.0.offset(k * to.1), $bytes) }
            }
        };
    }
    match bytes {
        1 => each!(1),
        2 => each!(2),
        3 => each!(3),
        4 => each!(4),
        8 => each!(8),
        16 => each!(16),
        _ => each!(bytes),
    }
}

/// Runs the task's writer.
///
/// # Safety
/// `writes` meets its contract.
#[inline(always)]
unsafe fn apply(task: &Task<'_>, writes: &Writes<'_>, first: usize, indices: &[isize]) {
    // SAFETY: `write` has taken the rows from the walk's own list, and `RawOp::task` has picked the writers for the
    // detected instruction set.
    unsafe {
        match task.channels {
            Some((write, lists)) => {
                assert!(indices.len() >= writes.rows.len(), "the schedule was lowered for channels");
                write(&ChannelWrites { writes, lists, first, indices });
            }
            None => (task.writers.write)(writes),
        }
    }
}

/// Writes the macro-tile, and perhaps prefetches the `next` one.
///
/// # Safety
/// The rows are the macro-tile's, which is this thread's to write. Their sources hold it, and all between them and the
/// end of `stage` is initialised.
#[inline(always)]
pub unsafe fn write(rows: &Rows<'_>, task: &Task<'_>, stage: Range<*const u8>, tile: TilePlace, next: TilePlace) {
    let (bytes, (next_a, next_b)) = (rows.len * task.work.b.size(), task.operands.at(next.at));
    let writes = &Writes {
        from: stage.start,
        sources: rows.sources,
        pitch: 0,
        end: stage.end,
        to: task.operands.at(tile.at).1,
        rows: rows.targets,
        bytes,
        ends: Ends::Clipped { skip: false, limit: bytes },
        scalars: task.scalars,
        stream: rows.stream,
        next_b: Prefetches { base: next_b, offsets: if rows.lines_of_a.is_empty() { &[] } else { rows.targets } },
        next_source: None,
        next_a: Prefetches { base: next_a, offsets: rows.lines_of_a },
    };
    // SAFETY: the walk has listed just this macro-tile's rows, and has filled their sources.
    unsafe {
        match rows.pieces {
            None => apply(task, writes, tile.index, rows.indices),
            Some(pieces) => write_pieces(task, writes, pieces, tile.index, rows.indices),
        }
    }
}

/// Writes rows that lie in B in pieces of `piece` elements, `stride` bytes apart.
///
/// # Safety
/// `writes` meets its contract, with those pieces for its rows.
#[inline(never)]
unsafe fn write_pieces(
    task: &Task<'_>,
    writes: &Writes<'_>,
    Pieces { len: piece, stride }: Pieces,
    first: usize,
    indices: &[isize],
) {
    let (in_a, in_b) = (piece * task.work.a.size(), piece * task.work.b.size());
    let (mut buffer, mut listed) = (MaybeUninit::<Buffer>::uninit(), writes.next_a);
    let (dense, total) = (buffer.as_mut_ptr().cast::<u8>(), writes.bytes / in_b);
    let share = listed.offsets.len().div_ceil(writes.rows.len());
    for (k, (&row, &source)) in writes.rows.iter().zip(writes.sources).enumerate() {
        listed.take(share);
        if let Some(ahead) = writes.next_b.get(k).filter(|_| stride <= LINE as isize) {
            prefetch_run(ahead, total * stride as usize);
        }
        for done in (0..total).step_by(size_of::<Buffer>() / in_b) {
            let count = (total - done).min(size_of::<Buffer>() / in_b);
            let mut from = writes.from.wrapping_offset(source).wrapping_add(done * in_a);
            let to = writes.to.wrapping_offset(row + done as isize * stride);
            // SAFETY: the pieces lie within row `k`, and `count` keeps them within the buffer. An update fills the
            // buffer before it is read.
            unsafe {
                if task.work.update {
                    copy_pieces((to, stride), (dense, in_b as isize), in_b, count);
                }
                if task.work.scaled {
                    let (bytes, none) = (count * in_b, Prefetches::NONE);
                    let ends = Ends::Clipped { skip: false, limit: bytes };
                    let part = Writes { from, sources: &[], to: dense, rows: &[0], bytes, ends, ..*writes };
                    let part = Writes { stream: false, next_b: none, next_a: none, ..part };
                    apply(task, &part, first + done * piece, indices.get(k..).unwrap_or_default());
                    from = dense;
                }
                copy_pieces((from, in_b as isize), (to, stride), in_b, count);
            }
        }
    }
}
