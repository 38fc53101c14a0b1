//! Permutes elements of 1, 2 or 4 bits. The axis of stride 1 is *packed*, and each of its rows starts at a new byte.
//!
//! If that axis stays, this is a permutation of bytes. Otherwise call A's packed axis x and B's y. With `n` elements in a byte,
//! one byte of A's `n` neighbouring rows along y is a *square*. Once that is transposed, each of its rows is one byte of B, and
//! what is left is again a permutation of bytes. `squares` does both, one section at a time.

mod squares;

use super::views::{Base, Copying, Gaps, Operation, RawView, Unit};
use crate::{Error, Operand};
use squares::Squares;
use ttc_plan::{Argument, Axis, Dtype, InvalidArgument, Length, MAX_RANK, Offsets, Pair, check_permutation_of};
use ttc_runtime::{Cpu, Operands, RawOp};

/// An item for each axis. A list with room for more would take a small square's time to move.
type Few<T> = smallvec::SmallVec<[T; 4]>;

/// Where a byte has its first element.
///
/// ```
/// use ttc::{BitOrder, Packed};
///
/// let [row, column] = [[0b1000_0000], [0b0000_0001]];
/// assert_eq!(Packed::new(&[1, 0], &[2, 1], 1, BitOrder::Big).to_vec(&row)?, [0b1000_0000, 0]);
/// assert_eq!(Packed::new(&[1, 0], &[2, 1], 1, BitOrder::Little).to_vec(&column)?, [0b0000_0001, 0]);
/// # Ok::<(), ttc::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BitOrder {
    /// In its low bits.
    Little,
    /// In its high bits.
    Big,
}

/// The arguments, which have not been checked.
#[derive(Clone, Copy, Debug)]
pub struct PackedCall<'a> {
    /// Axis `k` of B is axis `perm[k]` of A.
    pub perm: &'a [usize],
    /// A's extents, in elements.
    pub size: &'a [usize],
    /// The bits in an element.
    pub bits: usize,
    /// Where a byte has its first element.
    pub order: BitOrder,
    /// Whether the last axis is packed, and not the first.
    pub row_major: bool,
    /// The most threads to use.
    pub threads: Option<usize>,
}

/// A call that has passed its check.
struct Checked {
    /// A's axes. Strides count bytes, and along its packed axis a tensor steps by one in each byte.
    axes: Few<Axis>,
    /// The packed axis of each tensor.
    packed: Pair<usize>,
    lengths: Pair<usize>,
}

/// Copies a box of bytes.
///
/// # Safety
/// Its bytes are readable and writable, with A's gaps, and those of B are distinct and lie apart from A's.
unsafe fn copy_bytes(axes: &[Axis], from: *const u8, to: *mut u8, threads: Option<usize>) -> Result<(), Error> {
    let (mut size, mut of_a, mut of_b) = (Few::new(), Few::new(), Few::new());
    for axis in axes.iter().filter(|axis| axis.extent != 1) {
        size.push(axis.extent);
        of_a.push(axis.a);
        of_b.push(axis.b);
    }
    let size = &size;
    let view = |first, strides| RawView { base: Base::First(first), width: 1, size, strides, unit: Unit::Bytes };
    let copying = Copying { threads, ..Copying::new(view(from.cast_mut(), &of_a), view(to, &of_b), Gaps::Readable) };
    // SAFETY: this is the function's contract.
    unsafe { copying.run_out_of_line(Operation::of(&RawOp::moving(Dtype::U8))) }
}

impl PackedCall<'_> {
    fn per_byte(&self) -> usize {
        8 / self.bits
    }

    fn check(&self) -> Result<Checked, Error> {
        let refusal =
            |argument, message, numbers: &[usize]| Error::from(InvalidArgument::new(argument, message, numbers));
        let rank = self.size.len();
        if !matches!(self.bits, 1 | 2 | 4) {
            return Err(refusal(Argument::Bits, "`@` is #; a packed element has 1, 2 or 4", &[self.bits]));
        } else if !(1..=MAX_RANK).contains(&rank) {
            return Err(refusal(Argument::Size, "`@` has # axes; a packed tensor has 1 to #", &[rank, MAX_RANK]));
        } else if self.threads == Some(0) {
            return Err(refusal(Argument::Threads, "`@` is 0; use at least 1", &[]));
        }
        check_permutation_of(self.perm, rank)?;
        let place = |turn: usize| if self.row_major { rank - 1 - turn } else { turn };
        let packed = Pair { a: place(0), b: self.perm[place(0)] };
        let mut axes = Few::from_iter(self.size.iter().map(|&extent| Axis { extent, a: 0, b: 0 }));
        let mut next = Pair { a: 1usize, b: 1 };
        for turn in 0..rank {
            let (of_a, of_b) = (place(turn), self.perm[place(turn)]);
            let bytes =
                |axis: usize| if turn == 0 { self.size[axis].div_ceil(self.per_byte()) } else { self.size[axis] };
            axes[of_a].a = next.a as isize;
            axes[of_b].b = next.b as isize;
            next = Pair { a: next.a.saturating_mul(bytes(of_a)), b: next.b.saturating_mul(bytes(of_b)) };
        }
        if isize::try_from(next.a.max(next.b)).is_err() {
            return Err(refusal(Argument::Size, "with this `@`, the tensor has more bytes than memory; check it", &[]));
        }
        Ok(Checked { axes, packed, lengths: next })
    }

    /// The bytes of A and of B.
    ///
    /// # Errors
    /// An argument is invalid.
    pub fn lengths(&self) -> Result<Pair<usize>, Error> {
        self.check().map(|checked| checked.lengths)
    }

    /// Runs it on tensors of these `lengths`.
    ///
    /// # Safety
    /// A is readable and B is writable for its length. Nothing else writes either, or reads B, meanwhile.
    ///
    /// # Errors
    /// An argument or a length is wrong, the tensors overlap, or `TTC_ISA` cannot be honoured. Nothing is written.
    pub unsafe fn run(&self, a: *const u8, b: *mut u8, lengths: Pair<usize>) -> Result<(), Error> {
        let (checked, cpu) = (&self.check()?, Cpu::current()?);
        let exactly = |span: usize| Length { span, exact: true, outer: span };
        Error::check_length(Operand::A, exactly(checked.lengths.a), lengths.a)?;
        Error::check_length(Operand::B, exactly(checked.lengths.b), lengths.b)?;
        if lengths.b == 0 {
            return Ok(());
        } else if a.addr() < b.addr().saturating_add(lengths.b) && b.addr() < a.addr().saturating_add(lengths.a) {
            return Err(Error::Overlap { is_certain: true });
        }
        let operands = Operands::new(a, lengths.a, b);
        // SAFETY: the tensors have their lengths, and lie apart.
        unsafe {
            if checked.packed.a == checked.packed.b {
                self.move_rows(checked, operands)
            } else {
                self.move_squares(checked, cpu, operands);
                Ok(())
            }
        }
    }

    /// # Safety
    /// The operands are the checked call's, which is not empty, and whose packed axis stays.
    unsafe fn move_rows(&self, checked: &Checked, operands: Operands) -> Result<(), Error> {
        let mut axes = checked.axes.clone();
        let row = &mut axes[checked.packed.a];
        let last_bits = row.extent % self.per_byte() * self.bits;
        row.extent = row.extent.div_ceil(self.per_byte());
        let row_bytes = row.extent;
        // SAFETY: these are all the bytes of both tensors. Once they are copied, B is initialised.
        let b = unsafe {
            copy_bytes(&axes, operands.a, operands.b, self.threads)?;
            std::slice::from_raw_parts_mut(operands.b, checked.lengths.b)
        };
        if last_bits > 0 {
            let kept = if self.order == BitOrder::Little { !(u8::MAX << last_bits) } else { !(u8::MAX >> last_bits) };
            b.chunks_exact_mut(row_bytes).for_each(|row| row[row_bytes - 1] &= kept);
        }
        Ok(())
    }

    /// Takes the whole squares, and then those at the ends of x and y, which lack rows.
    ///
    /// # Safety
    /// The operands are the checked call's, which is not empty, and whose packed axis changes.
    unsafe fn move_squares(&self, checked: &Checked, cpu: Cpu, operands: Operands) {
        let (per_byte, packed) = (self.per_byte(), checked.packed);
        let (x, y) = (checked.axes[packed.a], checked.axes[packed.b]);
        // Each part has its first square, its number of squares, and the elements that each of those has along the axis.
        let parts = |extent: usize| {
            let both = [(0, extent / per_byte, per_byte), (extent / per_byte, 1, extent % per_byte)];
            both.into_iter().filter(|&(_, squares, elements)| squares > 0 && elements > 0)
        };
        let step_along_x = Offsets { a: 1, b: x.b.wrapping_mul(per_byte as isize) };
        let step_along_y = Offsets { a: y.a.wrapping_mul(per_byte as isize), b: 1 };
        let mut axes = checked.axes.clone();
        for (first_x, along_x, rows_of_b) in parts(x.extent) {
            for (first_y, along_y, rows_of_a) in parts(y.extent) {
                axes[packed.a] = Axis { extent: along_x, a: step_along_x.a, b: step_along_x.b };
                axes[packed.b] = Axis { extent: along_y, a: step_along_y.a, b: step_along_y.b };
                let (a, b) = operands.at(step_along_x * first_x as isize + step_along_y * first_y as isize);
                let squares = Squares {
                    axes: &axes,
                    row_step: Offsets { a: y.a, b: x.b },
                    rows: Pair { a: rows_of_a, b: rows_of_b },
                    per_byte,
                    starts_high: self.order == BitOrder::Big,
                    operands: Operands { a, b, ..operands },
                    cpu,
                };
                // SAFETY: the parts have each byte of either tensor once.
                unsafe { squares.run(self.threads) };
            }
        }
    }
}
