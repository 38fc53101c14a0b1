//! Where a vector can be, and the two ways to move one.

/// A vector register, by its number.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Vector(pub usize);

/// Where a vector can be read.
#[derive(Clone, Copy)]
pub(super) enum Location {
    Register(Vector),
    /// A stack slot, by its number. Each holds a vector.
    Slot(usize),
    /// A place among the function's constants, in bytes.
    Constant(usize),
}

/// What the allocation of registers needs of a target.
pub(super) trait Spills {
    /// Copies a whole vector into a register.
    fn load(&mut self, to: Vector, from: Location);

    /// Copies a register into a stack slot.
    fn spill(&mut self, slot: usize, from: Vector);
}
