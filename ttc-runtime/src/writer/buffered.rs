//! Writes rows that the writer cannot take to B at once: those that are not contiguous there, and those that need casts.
//!
//! They go through small dense buffers, a few rows or a part of one at a time, so that each step is vectorised:
//!
//! ```text
//!   stage     r0 r1 r2 r3
//!   buffer    r0 r1 r2 r3                      for an update, gathered from B first
//!   B         r0 .  .  r1 .  .  r2 .  .  r3
//! ```

use super::rows::{Rows, prefetch};
use super::task::{Task, suits_single_elements};
use crate::arithmetic::{Cast, Conversion, Ends, Places, Transfer, Writes};
use crate::machine::simd::prefetches::Prefetches;
use std::mem::MaybeUninit;
use ttc_plan::{LINE, Pieces};

/// The only buffer that pieces need. It lies on the stack beside the stage, and has room for any piece.
#[repr(C, align(64))]
struct Buffer([u8; 16 * LINE]);

/// The bytes of each of the three buffers for casts, and of all. They are a part of a large stage.
const CAST_BUFFER: usize = 4 << 10;
pub(crate) const CAST_BYTES: usize = 3 * CAST_BUFFER;

/// The most rows in a [`Part`].
const MOST_ROWS: usize = 64;

/// The rows, or the part of one, that fit the buffers.
struct Part<'a> {
    /// Two that casts take turns on, and one for the result of the arithmetic.
    buffers: [*mut u8; 3],
    rows: usize,
    len: usize,
    /// Its places in B. Their stride is that of the pieces, if there are any.
    target: Places<'a>,
    /// Those pieces in each row, the elements in each piece, and the bytes in each of B's elements.
    pieces: usize,
    piece: usize,
    size: usize,
}

impl<'a> Part<'a> {
    /// # Safety
    /// Both places are the part's or a buffer's, and have the cast's types.
    #[inline(always)]
    unsafe fn cast(&self, cast: &Cast, from: Places<'_>, to: Places<'_>) {
        let is_dense = |it: &Places<'_>| it.offsets.is_empty();
        let (rows, len) =
            if is_dense(&from) && is_dense(&to) { (1, self.rows * self.len) } else { (self.rows, self.len) };
        // SAFETY: these are the part's elements. Dense rows follow one another.
        unsafe { cast.run(&Transfer { from, to, rows, len }) }
    }

    /// Runs the casts, by turns into the buffers `last` and `other`, and gives the place of their result.
    ///
    /// # Safety
    /// `from` has the part's elements in the first cast's type, and is not the buffer that this cast writes.
    #[inline(always)]
    unsafe fn chain(&self, casts: &[Cast], mut from: Places<'a>, [last, other]: [usize; 2]) -> Places<'a> {
        for (later, cast) in casts.iter().rev().enumerate().rev() {
            let to =
                Places::dense(self.buffers[if later % 2 == 0 { last } else { other }], self.len, cast.result_size());
            // SAFETY: the part fits a buffer in any of the casts' types, and each cast reads what the one before wrote.
            unsafe { self.cast(cast, from, to) };
            from = to;
        }
        from
    }

    /// The same elements as B's pieces, for elements of B's type that are contiguous in each row.
    #[inline(always)]
    fn in_pieces(&self, places: Places<'a>) -> Places<'a> {
        Places { stride: (self.piece * self.size) as isize, ..places }
    }

    /// # Safety
    /// One of the places is the target, and the other is [`in_pieces`](Self::in_pieces).
    #[inline(always)]
    unsafe fn copy(&self, from: Places<'_>, to: Places<'_>) {
        let transfer = Transfer { from, to, rows: self.rows, len: self.pieces };
        // SAFETY: these are the part's pieces, each of which is under a line.
        unsafe { transfer.copy(self.piece * self.size) }
    }

    /// Brings B's old elements into the buffer for the result, through these casts.
    ///
    /// # Safety
    /// They are initialised, and the first cast reads their type.
    #[inline(always)]
    unsafe fn load_old(&self, casts: &[Cast]) {
        let mut from = self.target;
        // SAFETY: the pieces go to the buffer that the first cast does not write.
        unsafe {
            if casts.is_empty() || self.piece > 1 {
                from = Places::dense(self.buffers[2 - casts.len() % 2], self.len, self.size);
                self.copy(self.target, self.in_pieces(from));
            }
            self.chain(casts, from, [2, 1]);
        }
    }

    /// Takes the elements to B, through these casts.
    ///
    /// # Safety
    /// `from` has them in the first cast's type, or else in B's and contiguous, and is neither of the casts' buffers.
    #[inline(always)]
    unsafe fn store(&self, casts: &[Cast], from: Places<'a>) {
        // SAFETY: a cast stores single elements at any distance, and longer pieces are copied.
        unsafe {
            match casts {
                [first @ .., last] if self.piece == 1 => self.cast(last, self.chain(first, from, [0, 1]), self.target),
                _ => self.copy(self.in_pieces(self.chain(casts, from, [0, 1])), self.target),
            }
        }
    }

    /// Runs the task's writer. `whole` is the [`Writes`] that the part is from.
    ///
    /// # Safety
    /// Both places are the part's or a buffer's, and have the writer's types.
    #[inline(always)]
    unsafe fn write(
        &self,
        task: &Task<'_>,
        whole: &Writes<'_>,
        from: Places<'_>,
        to: Places<'_>,
        channels: (usize, &[isize]),
    ) {
        if (from.stride as usize, to.stride as usize) != (task.work.a.size(), task.work.b.size()) {
            let transfer = Transfer { from, to, rows: self.rows, len: self.len };
            // SAFETY: these are the part's elements.
            return unsafe { task.write_strided(&transfer, channels.0, channels.1) };
        }
        let is_dense = from.offsets.is_empty();
        let joins = is_dense && to.offsets.is_empty() && task.channels.is_none();
        let (rows, len) = if joins { (1, self.rows * self.len) } else { (self.rows, self.len) };
        let (mut offsets, bytes) = (arrayvec::ArrayVec::<isize, MOST_ROWS>::new(), len * to.stride as usize);
        offsets.extend((0..rows).map(|k| to.row(k).addr().wrapping_sub(to.base.addr()) as isize));
        let writes = Writes {
            from: from.base,
            sources: from.offsets,
            pitch: from.pitch,
            end: if is_dense { from.row(self.rows) } else { whole.end },
            to: to.base,
            rows: &offsets,
            bytes,
            ends: Ends::Clipped { skip: false, limit: bytes },
            stream: false,
            next_b: Prefetches::NONE,
            next_a: Prefetches::NONE,
            ..*whole
        };
        // SAFETY: the rows are the part's, and a buffer is read no further than it has been written.
        unsafe { task.write(&writes, channels.0, channels.1) }
    }
}

/// Whether rows of this many bytes follow one another, so that a step may take them all as one.
#[inline(always)]
fn follow_on(offsets: &[isize], bytes: usize) -> bool {
    offsets.windows(2).all(|pair| pair[1] - pair[0] == bytes as isize)
}

/// Writes the rows. For channels, `first` elements of B lie at lower addresses than the macro-tile.
///
/// # Safety
/// `writes` meets its contract, with `rows` for its rows and with the types that the task's conversion has, if any.
#[inline(never)]
pub(super) unsafe fn write(task: &Task<'_>, rows: &Rows<'_>, writes: &Writes<'_>, first: usize) {
    let mut only = MaybeUninit::<Buffer>::uninit();
    let (buffers, bytes) = match task.conversion {
        Some(_) => {
            let start = rows.for_casts.expect("a walk that takes casts has room for them");
            ([0, 1, 2].map(|k| start.wrapping_add(k * CAST_BUFFER)), CAST_BUFFER)
        }
        None => ([only.as_mut_ptr().cast(); 3], size_of::<Buffer>()),
    };
    let (sizes, mut listed) = (task.sizes(), writes.next_a);
    let (before, old, sum, after): (&[Cast], &[Cast], _, &[Cast]) = match task.conversion {
        Some(Conversion { before, old, sum, after, .. }) => (before, old, sum.as_ref(), after),
        None => (&[], &[], None, &[]),
    };
    let Pieces { len: piece, stride } = rows.pieces.unwrap_or(Pieces { len: 1, stride: sizes.b as isize });
    let source_stride = rows.source_stride.unwrap_or(sizes.a as isize);
    let inner = sum.map_or(task.work.b.size(), |sum| sum.result_size());
    let (computes, updates) = (task.work.scaled || sum.is_some(), task.work.update || sum.is_some_and(|it| it.update));
    let scatters = piece == 1 && (sum.is_some() || suits_single_elements(task.work));
    let computes_into_b = after.is_empty() && (scatters || rows.pieces.is_none());
    // The sizes are powers of two, but for those of a move, which needs no buffer. A division would take as long as a
    // short row.
    let widest =
        before.iter().chain(after).fold(if computes_into_b { 1 } else { inner }, |size, it| size.max(it.result_size()));
    let most = bytes >> widest.trailing_zeros();
    let in_pieces = |len: usize| if piece == 1 { len } else { len / piece };
    let (row_pieces, most_pieces) = (in_pieces(rows.len), in_pieces(most).max(1));
    let most_rows = (most >> rows.len.next_power_of_two().ilog2()).clamp(1, MOST_ROWS);
    let mut numbers = 0..0;
    while numbers.end < rows.targets.len() {
        numbers = numbers.end..rows.targets.len().min(numbers.end + most_rows);
        let (sources, targets) = (&rows.sources[numbers.clone()], &rows.targets[numbers.clone()]);
        prefetch(writes, numbers.clone(), row_pieces, stride, &mut listed);
        let mut left = row_pieces;
        while left > 0 {
            let (pieces, base) =
                (left.min(most_pieces), writes.to.wrapping_offset((row_pieces - left) as isize * stride));
            let (done, len) = ((row_pieces - left) * piece, pieces * piece);
            let from = writes.from.wrapping_offset(done as isize * source_stride).cast_mut();
            let source = if source_stride == sizes.a as isize && follow_on(sources, len * sizes.a) {
                Places::dense(from.wrapping_offset(sources[0]), len, sizes.a)
            } else {
                Places { base: from, offsets: sources, pitch: 0, stride: source_stride }
            };
            let target = Places { base, offsets: targets, pitch: 0, stride };
            let part = Part { buffers, rows: targets.len(), len, target, pieces, piece, size: sizes.b };
            left -= pieces;
            // SAFETY: the part lies within the rows, and fits the buffers if it uses any. The conversion's contract
            // gives each step its types, and an update's buffer is filled before it is read.
            unsafe {
                if !computes {
                    part.store(after, source);
                    continue;
                }
                let from = part.chain(before, source, [0, 1]);
                let result = if computes_into_b { target } else { Places::dense(buffers[2], len, inner) };
                if updates && !computes_into_b {
                    part.load_old(old);
                }
                match sum {
                    Some(sum) => part.cast(sum, from, result),
                    None => {
                        let indices = rows.indices.get(numbers.clone()).unwrap_or_default();
                        part.write(task, writes, from, result, (first + done, indices));
                    }
                }
                if !computes_into_b {
                    part.store(after, result);
                }
            }
        }
    }
}
