//! Moves a block whose sides are too short for squares, by byte shuffles.
//!
//! The first few lanes of a row of B are its *period*. Each lane is the bitwise or of a few shuffled *windows*, which
//! are 16 bytes of A. The same windows and masks then serve all along the row, and in every row. To take the red of
//! RGB pixels, with four bytes drawn for sixteen:
//!
//! ```text
//!   windows     r0 g0 b0 r1 | r2 g2 b2 r3
//!   shuffled    r0 r1  .  . |  .  . r2 r3
//!   or          r0 r1 r2 r3
//! ```

#![cfg_attr(not(vectors), expect(dead_code, reason = "a target without vectors never picks"))]

use super::block_cells::BlockCells;
#[cfg(vectors)]
use crate::machine::simd::Baseline;
use arrayvec::ArrayVec;
use ttc_plan::{Axis, LANE, MOST_IN_A_LIST, ZERO};

pub(super) const MOST_PERIOD_BYTES: usize = 8 * LANE;

/// More windows than this for one lane are no faster than single cells.
const MOST_WINDOWS: usize = 2 * MOST_IN_A_LIST;

#[derive(Clone, Copy)]
struct Window {
    from: isize,
    mask: [u8; LANE],
}

/// One period.
pub(super) struct Picks {
    /// Each lane's place in the row, and its number of windows.
    lanes: ArrayVec<(u8, u8), { MOST_PERIOD_BYTES / LANE }>,
    windows: ArrayVec<Window, { MOST_PERIOD_BYTES / LANE * MOST_WINDOWS }>,
    /// The period's bytes, and the distance in A from one to the next.
    bytes: usize,
    advance: isize,
    /// The bytes of one step along the axis on which periods repeat, and that step in A.
    step_bytes: usize,
    step: isize,
}

/// Whether the first `count` axes address nothing but A's contiguous run around the first element.
fn keep_to_a_run(axes: &[Axis], count: usize, cell: usize) -> bool {
    let (mut run, mut in_run) = (cell, 0u64);
    while let Some(k) = axes.iter().position(|axis| axis.a.unsigned_abs() == run) {
        (run, in_run) = (run * axes[k].extent, in_run | 1 << k);
    }
    (0..count).all(|k| in_run >> k & 1 == 1 || axes[k].a == 0)
}

impl Picks {
    pub const fn new() -> Self {
        Self {
            lanes: ArrayVec::new_const(),
            windows: ArrayVec::new_const(),
            bytes: 0,
            advance: 0,
            step_bytes: 0,
            step: 0,
        }
    }

    /// Makes the period of the first `whole` axes and of so many `steps` along the next. False if picks do not serve.
    ///
    /// No window passes the period's lowest or highest byte in A, so each is readable wherever the period lies.
    pub fn fill(&mut self, axes: &[Axis], whole: usize, steps: Option<usize>, cell: usize, private_gaps: bool) -> bool {
        let count = whole + usize::from(steps.is_some());
        let extent = |k: usize| if k < whole { axes[k].extent } else { steps.unwrap_or(1) };
        let bytes = (0..count).fold(cell, |bytes, k| bytes * extent(k));
        if !(LANE..=MOST_PERIOD_BYTES).contains(&bytes) || (private_gaps && !keep_to_a_run(axes, count, cell)) {
            return false;
        }
        // Bytes are tracked in grains, the largest power of two that always moves whole.
        let (grain, mut sources) = (1 << cell.trailing_zeros(), [0isize; MOST_PERIOD_BYTES]);
        let mut len = cell / grain;
        let mut lowest = 0;
        let mut end = cell as isize;
        (0..len).for_each(|k| sources[k] = (k * grain) as isize);
        for (k, axis) in axes[..count].iter().enumerate() {
            (len..len * extent(k)).for_each(|later| sources[later] = sources[later - len] + axis.a);
            let reach = axis.a * (extent(k) - 1) as isize;
            len *= extent(k);
            lowest += reach.min(0);
            end += reach.max(0);
        }
        let (last_window, per_lane) = (end - LANE as isize, LANE / grain);
        // A window must take the place of more than one cell.
        let most = (LANE * 3 / 4 / cell).min(MOST_WINDOWS);
        self.lanes.clear();
        self.windows.clear();
        for place in (0..bytes).step_by(LANE).map(|place| place.min(bytes - LANE)) {
            let wanted = &sources[place / grain..][..per_lane];
            let mut left = (1u32 << per_lane) - 1;
            let mut windows = 0;
            while left != 0 {
                if windows == most || last_window < lowest {
                    return false;
                }
                let open = wanted.iter().enumerate().filter(|(k, _)| left >> k & 1 == 1);
                let (from, mut mask) = (open.fold(last_window, |from, (_, &at)| from.min(at)), [ZERO; LANE]);
                for (k, &at) in wanted.iter().enumerate() {
                    let offset = at.wrapping_sub(from) as usize;
                    if left >> k & 1 == 1 && offset <= LANE - grain {
                        (0..grain).for_each(|byte| mask[(k * grain + byte) % LANE] = (offset + byte) as u8);
                        left &= !(1 << k);
                    }
                }
                self.windows.push(Window { from, mask });
                windows += 1;
            }
            self.lanes.push((place as u8, windows as u8));
        }
        let (steps, step) = steps.map_or((1, 0), |steps| (steps, axes[whole].a));
        self.bytes = bytes;
        self.advance = step * steps as isize;
        self.step_bytes = bytes / steps;
        self.step = step;
        true
    }
}

/// What [`picked`] takes. NEON looks bytes up in four windows at once, so the first of each four gets a mask for all.
#[cfg(vectors)]
#[inline(always)]
fn masks<const K: usize>(windows: [Window; K]) -> [[u8; LANE]; K] {
    let mut masks = windows.map(|window| window.mask);
    for k in (0..K).filter(|k| cfg!(target_arch = "aarch64") && k % MOST_IN_A_LIST > 0) {
        let (first, skipped) = (k - k % MOST_IN_A_LIST, (k % MOST_IN_A_LIST * LANE) as u8);
        masks[first] = std::array::from_fn(|byte| masks[first][byte].min(masks[k][byte] + skipped));
    }
    masks
}

/// The lane that `masks` pick from `K` windows.
///
/// # Safety
/// The CPU has AVX2.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn picked<const K: usize>(window: impl Fn(usize) -> Baseline, masks: &[[u8; LANE]; K]) -> Baseline {
    use std::arch::x86_64::{_mm_or_si128, _mm_shuffle_epi8};
    // SAFETY: AVX2 includes both instructions.
    unsafe {
        let mut sum = _mm_shuffle_epi8(window(0), bytemuck::cast(masks[0]));
        for (k, &mask) in masks.iter().enumerate().skip(1) {
            sum = _mm_or_si128(sum, _mm_shuffle_epi8(window(k), bytemuck::cast(mask)));
        }
        sum
    }
}

/// The lane that `masks` pick from `K` windows.
///
/// # Safety
/// The CPU has NEON, as every one of this target does.
#[cfg(all(vectors, target_arch = "aarch64"))]
#[inline(always)]
unsafe fn picked<const K: usize>(window: impl Fn(usize) -> Baseline, masks: &[[u8; LANE]; K]) -> Baseline {
    use crate::machine::vector::{look_up, vorrq_u8};
    // SAFETY: the target has NEON.
    unsafe {
        let table = |k: usize| match K - k {
            1 => look_up([window(k)], masks[k]),
            2 => look_up([window(k), window(k + 1)], masks[k]),
            3 => look_up([window(k), window(k + 1), window(k + 2)], masks[k]),
            _ => look_up([window(k), window(k + 1), window(k + 2), window(k + 3)], masks[k]),
        };
        if K > MOST_IN_A_LIST { vorrq_u8(table(0), table(MOST_IN_A_LIST)) } else { table(0) }
    }
}

/// Makes one lane of every period of every row. The last period of a row overlaps the one before it.
///
/// # Safety
/// As for [`run`]. The lane is one of the picks', and these are its `K` windows.
#[cfg(vectors)]
#[inline(never)]
#[cfg_attr(target_arch = "x86_64", target_feature(enable = "avx2"))]
unsafe fn lane<const K: usize>(moves: &BlockCells<'_>, picks: &Picks, windows: &[Window], place: usize, rest: Rest) {
    let windows = *windows.first_chunk::<K>().expect("the lane has this many windows");
    let masks = masks(windows);
    let (&Picks { bytes, advance, .. }, &BlockCells { a, b, rows, .. }) = (picks, moves);
    // SAFETY: each window lies between a period's lowest and highest byte in A, which `fill` has found readable. Each
    // store lies within the period, and each period within its row. Any bits are a vector.
    let pick = |a: *const u8, b: *mut u8| unsafe {
        let load = |k: usize| a.wrapping_offset(windows[k].from).cast::<Baseline>().read_unaligned();
        b.cast::<Baseline>().write_unaligned(picked(load, &masks));
    };
    for (&in_a, &in_b) in rows.a.iter().zip(rows.b) {
        let (a, b) = (a.wrapping_offset(in_a), b.wrapping_offset(in_b).wrapping_add(place));
        let (mut from, mut to) = (a, b);
        for _ in 0..rest.periods {
            pick(from, to);
            (from, to) = (from.wrapping_offset(advance), to.wrapping_add(bytes));
        }
        if let Some(at) = rest.overlapping {
            pick(a.wrapping_offset(at.a), b.wrapping_offset(at.b));
        }
    }
}

/// A row's whole periods, and the place of one more if those leave a rest.
#[derive(Clone, Copy)]
struct Rest {
    periods: usize,
    overlapping: Option<ttc_plan::Offsets>,
}

/// # Safety
/// The block meets its contract and has the columns that the picks were made for, at least a period of them. The CPU
/// has AVX2 or NEON.
pub(super) unsafe fn run(moves: &BlockCells<'_>, picks: &Picks) {
    let row = moves.width * moves.cell;
    let last = row - picks.bytes;
    let at = || ttc_plan::Offsets { a: (last / picks.step_bytes) as isize * picks.step, b: last as isize };
    let rest = Rest { periods: row / picks.bytes, overlapping: (!row.is_multiple_of(picks.bytes)).then(at) };
    let mut windows = &picks.windows[..];
    for &(place, count) in &picks.lanes {
        #[cfg(vectors)]
        {
            let lanes = [lane::<1>, lane::<2>, lane::<3>, lane::<4>, lane::<5>, lane::<6>, lane::<7>, lane::<8>];
            // SAFETY: the list has the lane's windows next, and the function is the one for their number.
            unsafe { lanes[usize::from(count) - 1](moves, picks, windows, place.into(), rest) };
        }
        windows = &windows[count.into()..];
        let _ = (place, rest);
    }
}
