//! Moves a box of squares, one section at a time. A section passes through the large stage, which has a *plane* for each row
//! of a square. The squares are transposed beside the tensor that has the longer runs:
//!
//! ```text
//!   runs in A      A --squares--> planes --bytes----> B
//!   runs in B      A --bytes----> planes --squares--> B
//!   in neither     A --bytes----> planes --squares--> planes --bytes--> B
//! ```

use super::{Few, copy_bytes};
use crate::untyped::sections::{Section, Sections};
use std::mem::MaybeUninit;
use ttc_plan::sizes::{LARGE_STAGE_BYTES, LEAST_PAGE, PACKED_SECTION_BYTES, PRIVATE_BYTES};
use ttc_plan::{Axis, LINE, Offsets, Pair, threads_for};
use ttc_runtime::{BitSquares, Cpu, LEAST_SQUARED_RUN, Operands, Side, share_out, with_large_stage};

/// Up to this many squares are one section, whose stage lies on the stack.
const SMALL_SQUARES: usize = 256;

/// A box of squares that all have the same rows.
pub(super) struct Squares<'a> {
    /// The steps from one square to the next, in bytes. None is negative.
    pub axes: &'a [Axis],
    /// The bytes from one of a square's rows to the next, and the rows that it has, in each tensor.
    pub row_step: Offsets,
    pub rows: Pair<usize>,
    pub per_byte: usize,
    pub starts_high: bool,
    pub operands: Operands,
    pub cpu: Cpu,
}

/// Where the squares are transposed.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    FromA,
    IntoB,
    InTheStage,
}

/// A section's axes, in the order that they have in one tensor, and the bytes that its first ones cover without a gap.
struct Ordered {
    axes: Few<Axis>,
    in_the_run: usize,
    run: usize,
}

impl Ordered {
    fn new(axes: &[Axis], size: &[usize], stride: fn(&Axis) -> isize) -> Self {
        let cut = axes.iter().zip(size).map(|(axis, &extent)| Axis { extent, ..*axis });
        let mut ordered = Self { axes: cut.filter(|axis| axis.extent > 1).collect(), in_the_run: 0, run: 1 };
        ordered.axes.sort_unstable_by_key(stride);
        while let Some(axis) = ordered.axes.get(ordered.in_the_run).filter(|axis| stride(axis) == ordered.run as isize)
        {
            ordered.run *= axis.extent;
            ordered.in_the_run += 1;
        }
        ordered
    }

    /// Its axes from A into a plane, and from there into B. A plane has them in this order, without gaps.
    fn through_a_plane(&self) -> Pair<Few<Axis>> {
        let mut both = Pair { a: self.axes.clone(), b: self.axes.clone() };
        let mut next = 1;
        for (into_it, out_of_it) in both.a.iter_mut().zip(&mut both.b) {
            into_it.b = next;
            out_of_it.a = next;
            next *= into_it.extent as isize;
        }
        both
    }
}

/// The bytes from one plane to the next. Large planes are an odd number of lines apart, and so in different sets of L1.
fn plane_step(bytes: usize) -> usize {
    if bytes < LEAST_PAGE / 8 { bytes.next_multiple_of(LINE / 2) } else { (bytes.div_ceil(LINE) | 1) * LINE }
}

impl Squares<'_> {
    /// # Safety
    /// The section is this thread's, and so is the stage, which has room for its planes.
    unsafe fn move_section(&self, Section { at, size }: Section<'_>, stage: *mut u8, is_large: bool) {
        let in_a = Ordered::new(self.axes, size, |axis| axis.a);
        let in_b = Ordered::new(self.axes, size, |axis| axis.b);
        let (place, ordered) = match in_a.run.max(in_b.run) {
            ..LEAST_SQUARED_RUN => (Place::InTheStage, in_a),
            longest if in_a.run >= longest.min(LINE) => (Place::FromA, in_a),
            _ => (Place::IntoB, in_b),
        };
        let Pair { a: mut into_stage, b: mut out_of_stage } = ordered.through_a_plane();
        let bytes: usize = size.iter().product();
        let step = plane_step(bytes);
        let (a, b) = self.operands.at(at);
        let in_the_stage = BitSquares {
            from: stage,
            to: stage,
            len: bytes.next_multiple_of(LINE / 2),
            runs: &[],
            row_step: Offsets { a: step as isize, b: step as isize },
            rows: self.rows,
            starts_high: self.starts_high,
            prefetched: match place {
                Place::FromA if is_large => Some(Side::From),
                Place::IntoB if is_large => Some(Side::To),
                _ => None,
            },
        };
        let is_valid = "a part of a valid call is valid";
        // SAFETY: each pass keeps to the section's bytes and to its planes, which lie apart. What lies between the planes
        // is cleared before it is read.
        unsafe {
            for plane in (0..self.per_byte).filter(|_| step > bytes) {
                stage.add(plane * step + bytes).write_bytes(0, step - bytes);
            }
            if place != Place::FromA {
                into_stage.push(Axis { extent: self.rows.a, a: self.row_step.a, b: step as isize });
                copy_bytes(&into_stage, a, stage, Some(1)).expect(is_valid);
            }
            let len = ordered.run;
            let squares = match place {
                Place::FromA => {
                    let row_step = Offsets { a: self.row_step.a, b: step as isize };
                    BitSquares { from: a, len, runs: &into_stage[ordered.in_the_run..], row_step, ..in_the_stage }
                }
                Place::IntoB => {
                    let row_step = Offsets { a: step as isize, b: self.row_step.b };
                    BitSquares { to: b, len, runs: &out_of_stage[ordered.in_the_run..], row_step, ..in_the_stage }
                }
                Place::InTheStage => in_the_stage,
            };
            squares.transpose(self.cpu, self.per_byte);
            if place != Place::IntoB {
                out_of_stage.push(Axis { extent: self.rows.b, a: step as isize, b: self.row_step.b });
                copy_bytes(&out_of_stage, stage, b, Some(1)).expect(is_valid);
            }
        }
    }

    /// # Safety
    /// The squares' rows are readable in A and writable in B, which lie apart, and `TTC_ISA` can be honoured.
    pub unsafe fn run(&self, threads: Option<usize>) {
        const {
            assert!(
                PACKED_SECTION_BYTES + 8 * 2 * LINE <= LARGE_STAGE_BYTES,
                "the planes fit, with what lies between them"
            )
        };
        let size = &Few::from_iter(self.axes.iter().map(|axis| axis.extent));
        let squares: usize = size.iter().product();
        let bytes = squares.saturating_mul(self.rows.a + self.rows.b);
        if squares <= SMALL_SQUARES {
            let mut stage = MaybeUninit::<[[u8; SMALL_SQUARES + 2 * LINE]; 8]>::uninit();
            // SAFETY: it is the only section, and the stage has room for each plane and for what follows that.
            return unsafe {
                self.move_section(Section { at: Offsets::default(), size }, stage.as_mut_ptr().cast(), false)
            };
        }
        let sections = Sections::new(self.axes, PACKED_SECTION_BYTES / self.per_byte, None);
        share_out(sections.count(), threads_for(bytes, threads), &|shares| {
            with_large_stage(0..0, &mut |stage, _| {
                for number in (&mut *shares).flat_map(|share| share.steps()) {
                    // SAFETY: the shares give each section once, and the stage is lent to this thread.
                    sections.with(number, |section| unsafe {
                        self.move_section(section, stage, bytes > PRIVATE_BYTES / 2)
                    });
                }
            });
        });
    }
}
