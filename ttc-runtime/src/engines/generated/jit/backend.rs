//! What a target must offer. Everything else in the assembler is shared, and knows no instruction.

use super::locations::{Location, Spills, Vector};
use super::registers::Registers;
use ttc_plan::{LANE, Offsets, Operation, Words, index_vector};

/// A vector that is the same for every block. A narrower one has only the first of its items.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Invariant {
    Bytes([u8; 64]),
    /// These words of the call's table of coefficients.
    Coefficients(Words),
}

impl Invariant {
    /// The one that an operation is, or reads, on any target.
    pub fn of(operation: &Operation) -> Option<Self> {
        Some(Self::Bytes(match *operation {
            Operation::Shuffle { mask, .. } => bytemuck::cast([mask, [0; 32]]),
            Operation::LookUp { indices, .. } => bytemuck::cast([indices, [0; LANE], [0; LANE], [0; LANE]]),
            Operation::Permute { words, .. } => bytemuck::cast([words.map(u32::from), [0; 8]]),
            Operation::Select { unit, ref indices, .. } => index_vector(unit, indices),
            Operation::Conjugate { precision, .. } => {
                std::array::from_fn(|k| if (k + 1).is_multiple_of(2 * precision.dtype().size()) { 0x80 } else { 0 })
            }
            Operation::Coefficients { words } => return Some(Self::Coefficients(words)),
            _ => return None,
        }))
    }
}

/// A place in the code, by its number.
#[derive(Clone, Copy)]
pub(super) struct Label(pub usize);

/// Where a loop counts its trips.
#[derive(Clone, Copy)]
pub(super) enum Counter {
    /// One of the target's registers for that, by its number.
    Register(usize),
    Slot(usize),
}

/// When a jump is taken.
#[derive(Clone, Copy)]
pub(super) enum Condition {
    Always,
    /// The counter that has just been counted down is above 0, or is below it.
    Positive,
    Negative,
    /// This is not the last macro-tile along the axis of this bit.
    NotLast(usize),
}

/// What a function uses of the stack and of the counters.
pub(super) struct Frame {
    pub slots: usize,
    pub counters: usize,
}

/// Code that runs at any address that starts a cache line. The constants come first.
pub(super) struct Image {
    pub bytes: Vec<u8>,
    /// Where the function starts.
    pub entry: usize,
}

/// Writes one function of the type [`MacroTileFn`](crate::MacroTileFn), instruction by instruction.
pub(super) trait Backend: Spills + Sized {
    /// The registers that loops can count in. They are free once the invariants have been made.
    const COUNTERS: usize;

    fn vector_registers(&self) -> usize;

    /// The most registers that an operation takes, beside those of the values that outlive it.
    fn scratch_registers(&self, operation: &Operation) -> usize;

    /// The invariant that an operation is, or reads.
    fn invariant(&self, operation: &Operation) -> Option<Invariant>;

    /// Where these bytes are among the constants.
    fn constant(&mut self, bytes: &[u8; 64]) -> Location;

    /// Loads words of the table of coefficients. It may change register 1 too.
    fn gather(&mut self, words: Words, to: Vector);

    /// Adds to the registers for A and B.
    fn advance(&mut self, by: Offsets);

    fn new_label(&mut self) -> Label;

    /// Puts the label here. That of an innermost loop is `aligned`.
    fn bind(&mut self, label: Label, aligned: bool);
    fn jump(&mut self, condition: Condition, label: Label);

    fn set_counter(&mut self, counter: Counter, trips: usize);
    fn count_down(&mut self, counter: Counter);

    /// Assembles the operation that the registers have begun, whose `invariant` is there if it has one. Its block lies
    /// this far from the registers for A and B.
    fn operation(
        &mut self,
        operation: &Operation,
        invariant: Option<Location>,
        block: Offsets,
        registers: &mut Registers<'_>,
    );

    /// Wraps the code in what saves the caller's registers and makes the stack frame. `None` if it is too long for
    /// the target's branches.
    fn finish(self, frame: Frame) -> Option<Image>;
}
