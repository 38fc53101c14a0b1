//! The *writer*: takes a macro-tile's rows to B, from the stage or from A, and does any arithmetic on the way.

mod buffered;
mod rows;
pub(crate) mod stage;
mod task;

pub(crate) use buffered::CAST_BYTES;
pub(crate) use rows::Rows;
pub use task::{Operands, Task, Writers, suits_single_elements};

use crate::arithmetic::{Cast, Conversion, Ends, Places, Transfer, Writes};
use crate::machine::simd::prefetches::Prefetches;
use std::ops::Range;
use ttc_plan::{LINE, Pieces, TilePlace};

/// Rows of up to this many elements, or bytes of B, are short: a vector's masks or its partial store cost more than
/// taking the elements one by one, or copying each row from a buffer.
const SHORT_LEN: usize = 4;
const SHORT_BYTES: usize = LINE - 1;

/// How some rows are written.
enum Way<'t> {
    /// A cache line at a time.
    Lines,
    /// One element after another, this far apart in B. One loop does all that they need: the cast, or else the arithmetic.
    Elements { stride: isize, cast: Option<&'t Cast> },
    /// Through small buffers, and from there in these pieces.
    Buffered(Option<Pieces>),
}

impl<'t> Way<'t> {
    #[inline(always)]
    fn of(rows: &Rows<'_>, task: &Task<'t>) -> Self {
        let size = task.sizes().b;
        let bytes = rows.len * size;
        let is_contiguous = rows.pieces.is_none() && rows.source_stride.is_none();
        let computes = task.work.scaled || task.conversion.is_some_and(|it| it.only_cast().is_none());
        let is_short = computes && (rows.len <= SHORT_LEN || bytes <= SHORT_BYTES) && rows.targets.len() > 1;
        if is_contiguous && !is_short && task.conversion.is_none() {
            return Self::Lines;
        }
        let Pieces { len: piece, stride } = rows.pieces.unwrap_or(Pieces { len: 1, stride: size as isize });
        let fills_a_buffer = is_contiguous && is_short && rows.len > SHORT_LEN;
        if piece == 1 && !fills_a_buffer {
            match task.conversion.map(Conversion::only_cast) {
                Some(cast @ Some(_)) if !task.work.scaled => return Self::Elements { stride, cast },
                None if suits_single_elements(task.work) => return Self::Elements { stride, cast: None },
                _ => {}
            }
        }
        let whole_rows = Pieces { len: rows.len, stride: bytes as isize };
        Self::Buffered(rows.pieces.or(Some(whole_rows).filter(|_| is_short && bytes <= SHORT_BYTES)))
    }
}

/// Writes the macro-tile, and perhaps prefetches the `next` one.
///
/// # Safety
/// The rows are the macro-tile's, which is this thread's to write. Their sources hold it, and all between them and the
/// end of `stage` is initialised.
#[inline(always)]
pub(crate) unsafe fn write(
    rows: &Rows<'_>,
    task: &Task<'_>,
    stage: Range<*const u8>,
    tile: TilePlace,
    next: TilePlace,
) {
    let bytes = rows.len * task.sizes().b;
    let (next_a, next_b) = task.operands.at(next.at);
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
        next_b: Prefetches { base: next_b, offsets: if rows.prefetches_b { rows.targets } else { &[] } },
        next_source: None,
        next_a: Prefetches { base: next_a, offsets: rows.lines_of_a },
    };
    // SAFETY: the walk has listed just this macro-tile's rows, and has filled their sources.
    unsafe {
        match Way::of(rows, task) {
            Way::Lines => task.write(writes, tile.index, rows.indices),
            Way::Elements { stride, cast } => write_elements(rows, task, writes, tile.index, stride, cast),
            Way::Buffered(pieces) => buffered::write(task, &Rows { pieces, ..*rows }, writes, tile.index),
        }
    }
}

/// Writes the rows as [`Way::Elements`] says. For channels, `first` elements of B lie at lower addresses than the macro-tile.
///
/// # Safety
/// As for [`buffered::write`].
#[inline(always)]
unsafe fn write_elements(
    rows: &Rows<'_>,
    task: &Task<'_>,
    writes: &Writes<'_>,
    first: usize,
    stride: isize,
    cast: Option<&Cast>,
) {
    /// The elements between two turns of prefetches.
    const PREFETCHED_ELEMENTS: usize = 256;
    let sizes = task.sizes();
    let (source_stride, mut listed) = (rows.source_stride.unwrap_or(sizes.a as isize), writes.next_a);
    // Prefetches are spread between the rows.
    let count = if rows.prefetches_b { PREFETCHED_ELEMENTS.div_ceil(rows.len) } else { rows.targets.len() };
    let mut numbers = 0..0;
    while numbers.end < rows.targets.len() {
        numbers = numbers.end..rows.targets.len().min(numbers.end + count);
        rows::prefetch(writes, numbers.clone(), rows.len, stride, &mut listed);
        let (sources, targets) = (&rows.sources[numbers.clone()], &rows.targets[numbers.clone()]);
        let transfer = &Transfer {
            from: Places { base: writes.from.cast_mut(), offsets: sources, pitch: 0, stride: source_stride },
            to: Places { base: writes.to, offsets: targets, pitch: 0, stride },
            rows: targets.len(),
            len: rows.len,
        };
        // SAFETY: the transfer has those rows' elements, whose types are those of the call's only step.
        unsafe {
            match cast {
                Some(cast) => cast.run(transfer),
                None => task.write_strided(transfer, first, rows.indices.get(numbers.clone()).unwrap_or_default()),
            }
        }
    }
}
