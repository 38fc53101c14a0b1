//! Takes a macro-tile's rows from the stage to B.

use super::buffered;
use super::task::{Task, suits_single_elements};
use crate::arithmetic::{Conversion, Ends, Places, Transfer, Writes};
use crate::simd::prefetches::Prefetches;
use std::ops::Range;
use ttc_plan::{LINE, Pieces, TilePlace};

/// Rows of up to this many elements, or bytes of B, are short: a vector's masks or its partial store cost more than
/// taking the elements one by one, or copying each row from a buffer.
const SHORT_LEN: usize = 4;
const SHORT_BYTES: usize = LINE - 1;

/// A macro-tile's rows. Offsets count from its first element.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    /// Where each starts in the stage, and in B.
    pub sources: &'a [isize],
    pub targets: &'a [isize],
    /// The distance between a source's elements, if they are not contiguous. Their first step then takes single elements.
    pub source_stride: Option<isize>,
    /// For arithmetic by channel: the number of elements of B at lower addresses than each.
    pub indices: &'a [isize],
    /// The elements in each.
    pub len: usize,
    /// How each lies in B, if it is not contiguous there.
    pub pieces: Option<Pieces>,
    /// Whether whole lines of B go past the caches.
    pub stream: bool,
    /// Whether to prefetch the next macro-tile's rows of B, and its lines of A to prefetch.
    pub prefetches_b: bool,
    pub lines_of_a: &'a [isize],
    /// For a task with a conversion: [`CAST_BYTES`](super::CAST_BYTES) that are this thread's alone.
    pub for_casts: Option<*mut u8>,
}

/// Writes the macro-tile, and perhaps prefetches the `next` one.
///
/// # Safety
/// The rows are the macro-tile's, which is this thread's to write. Their sources hold it, and all between them and the
/// end of `stage` is initialised.
#[inline(always)]
pub unsafe fn write(rows: &Rows<'_>, task: &Task<'_>, stage: Range<*const u8>, tile: TilePlace, next: TilePlace) {
    let (bytes, (next_a, next_b)) = (rows.len * task.sizes().b, task.operands.at(next.at));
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
        let is_contiguous = rows.pieces.is_none() && rows.source_stride.is_none();
        let computes = task.work.scaled || task.conversion.is_some_and(|it| it.only_cast().is_none());
        let is_short = computes && (rows.len <= SHORT_LEN || bytes <= SHORT_BYTES) && rows.targets.len() > 1;
        if is_contiguous && !is_short && task.conversion.is_none() {
            task.write(writes, tile.index, rows.indices);
        } else if (is_contiguous && is_short && rows.len > SHORT_LEN) || !write_at_once(rows, task, writes, tile.index)
        {
            let whole_rows = Pieces { len: rows.len, stride: bytes as isize };
            let pieces = rows.pieces.or(Some(whole_rows).filter(|_| is_short && bytes <= SHORT_BYTES));
            buffered::write(task, &Rows { pieces, ..*rows }, writes, tile.index);
        }
    }
}

/// Writes rows of single elements if one loop does all that they need, and says whether it has.
///
/// # Safety
/// As for [`buffered::write`].
#[inline(always)]
unsafe fn write_at_once(rows: &Rows<'_>, task: &Task<'_>, writes: &Writes<'_>, first: usize) -> bool {
    /// The elements between two turns of prefetches.
    const PREFETCHED_ELEMENTS: usize = 256;
    let sizes = task.sizes();
    let Pieces { len: 1, stride } = rows.pieces.unwrap_or(Pieces { len: 1, stride: sizes.b as isize }) else {
        return false;
    };
    let cast = match task.conversion.map(Conversion::only_cast) {
        Some(Some(cast)) if !task.work.scaled => Some(cast),
        None if suits_single_elements(task.work) => None,
        _ => return false,
    };
    let (source_stride, mut listed) = (rows.source_stride.unwrap_or(sizes.a as isize), writes.next_a);
    // Prefetches are spread between the rows.
    let count = if rows.prefetches_b { PREFETCHED_ELEMENTS.div_ceil(rows.len) } else { rows.targets.len() };
    let mut numbers = 0..0;
    while numbers.end < rows.targets.len() {
        numbers = numbers.end..rows.targets.len().min(numbers.end + count);
        buffered::prefetch(writes, numbers.clone(), rows.len, stride, &mut listed);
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
    true
}
