//! The back end for AArch64, with NEON's vectors.
//!
//! | file | its job |
//! | --- | --- |
//! | this one | the registers, the loops and the calling convention |
//! | `micro_kernel`, `convert` | the instructions for each operation |
//! | `addressing` | the address of each access, and the branches |
//! | `encode` | the instructions' bits |
//!
//! It follows Arm's procedure call standard, AAPCS64: the caller owns x19 to x29 and the low halves of v8 to v15, x18
//! belongs to the system, and the stack stays aligned to 16 bytes.

mod addressing;
#[cfg(test)]
mod conventions;
mod convert;
mod encode;
#[cfg(test)]
mod encodings;
mod micro_kernel;

use super::backend::{Backend, Condition, Counter, Frame, Image, Invariant, Label};
use super::locations::{Location, Spills, Vector};
use super::registers::Registers;
use addressing::{ALIGNMENT, Body, Item, SPARE, lay_out};
use encode::Direction::{self, Load, Store};
use encode::{Branch, General, Opcode, SP, Transfer};
use std::mem::offset_of;
use std::ops::Range;
use ttc_plan::{LANE, MOST_IN_A_LIST, MacroTile, Offsets, Operation, Prefetched, Program, Statement, Vectors, Words};

/// The four arguments. The first two go on to hold the current places in A and B.
const A: General = 0;
const B: General = 1;
const TILE: General = 2;
const COEFFICIENTS: General = 3;

/// The same places in the next macro-tile, if that is prefetched.
const NEXT_A: General = 4;
const NEXT_B: General = 5;

/// The address of the function's constants.
const CONSTANTS: General = 6;

/// The loops' counters, innermost first.
const COUNTERS: Range<General> = 7..12;

/// The registers that belong to the caller.
const SAVED: Range<General> = 19..29;
const SAVED_VECTORS: Range<u32> = 8..16;

/// Values take vectors from the first on, and invariants from the last down. So the caller's are put in the middle, by
/// adding this to each number. A list may wrap from v31 to v0.
const ROTATION: usize = 28;

/// Each new page of the stack is touched in turn, so that a guard page cannot be stepped over.
const PROBED_BYTES: usize = 2048;

/// A function that is being written.
pub(super) struct Aarch64 {
    items: Vec<Item>,
    constants: Vec<[u8; LANE]>,
    labels: usize,
    prefetches_next: bool,
    /// The general registers that have served as a base, and the vectors that have been named, as bit sets.
    bases: u32,
    vectors: u32,
}

impl Aarch64 {
    /// Begins the function for a program.
    pub fn new(program: &Program) -> Self {
        assert!(program.vectors == Vectors::Neon, "the program is for another CPU");
        let mut prefetches_next = false;
        Statement::each_micro_kernel(&program.body, &mut |operations| {
            let is_next = |it: &Operation| matches!(it, Operation::Prefetch { line, .. } if *line != Prefetched::B);
            prefetches_next |= operations.iter().any(is_next);
        });
        let (items, constants) = (Vec::new(), Vec::new());
        let mut own = Self { items, constants, labels: 0, prefetches_next, bases: 0, vectors: 0 };
        if prefetches_next {
            for (next, base, field) in
                [(NEXT_A, A, offset_of!(MacroTile, next.a)), (NEXT_B, B, offset_of!(MacroTile, next.b))]
            {
                own.access(Transfer::General { direction: Load, register: next }, TILE, field as isize);
                own.word(encode::ADD.with(next, next, base));
                own.bases |= 1 << next;
            }
        }
        own
    }

    fn word(&mut self, word: u32) {
        self.items.push(Item::Word(word));
    }

    /// The number by which instructions name the first of `count` vectors.
    fn named_list(&mut self, Vector(first): Vector, count: usize) -> u32 {
        let number = ((first + ROTATION) % 32) as u32;
        self.vectors |= ((1u32 << count) - 1).rotate_left(number);
        number
    }

    fn named(&mut self, vector: Vector) -> u32 {
        self.named_list(vector, 1)
    }

    fn binary(&mut self, opcode: Opcode, to: Vector, first: Vector, second: Vector) {
        let word = opcode.with(self.named(to), self.named(first), self.named(second));
        self.word(word);
    }

    fn unary(&mut self, opcode: Opcode, to: Vector, from: Vector) {
        let word = opcode.with(self.named(to), self.named(from), 0);
        self.word(word);
    }

    /// It joins the access before it, if the two make a pair.
    fn access(&mut self, transfer: Transfer, base: General, offset: isize) {
        let item = Item::Access { transfer, base, offset };
        self.bases |= 1 << base;
        match self.items.last_mut().and_then(|last| Some((last.paired(item)?, last))) {
            Some((pair, last)) => *last = pair,
            None => self.items.push(item),
        }
    }

    /// Loads or stores the first `bytes` of a vector.
    fn transfer(&mut self, direction: Direction, vector: Vector, bytes: usize, (base, offset): (General, isize)) {
        let register = self.named(vector);
        self.access(Transfer::Vector { direction, register, bytes }, base, offset);
    }

    /// Has `change` write the instructions for the register that holds a counter. One on the stack is loaded if it
    /// `is_read`, and then stored.
    fn with_counter(&mut self, counter: Counter, is_read: bool, change: impl FnOnce(&mut Self, General)) {
        match counter {
            Counter::Register(number) => change(self, COUNTERS.start + number as General),
            Counter::Slot(slot) => {
                let access = |own: &mut Self, direction: Direction| {
                    own.access(Transfer::General { direction, register: SPARE }, SP, (slot * LANE) as isize);
                };
                if is_read {
                    access(self, Load);
                }
                change(self, SPARE);
                access(self, Store);
            }
        }
    }
}

/// The pushes that save these registers, or the pops that restore them. An odd one is paired with `filler`.
fn saving(
    direction: Direction,
    are_vectors: bool,
    registers: &[u32],
    filler: u32,
) -> impl DoubleEndedIterator<Item = u32> {
    registers.chunks(2).map(move |it| encode::on_stack(direction, are_vectors, [it[0], *it.get(1).unwrap_or(&filler)]))
}

impl Spills for Aarch64 {
    fn load(&mut self, to: Vector, from: Location) {
        match from {
            Location::Register(from) => self.binary(encode::OR, to, from, from),
            Location::Slot(slot) => self.transfer(Load, to, LANE, (SP, (slot * LANE) as isize)),
            Location::Constant(place) => self.transfer(Load, to, LANE, (CONSTANTS, place as isize)),
        }
    }

    fn spill(&mut self, slot: usize, from: Vector) {
        self.transfer(Store, from, LANE, (SP, (slot * LANE) as isize));
    }
}

impl Backend for Aarch64 {
    const COUNTERS: usize = (COUNTERS.end - COUNTERS.start) as usize;

    fn vector_registers(&self) -> usize {
        32
    }

    fn scratch_registers(&self, operation: &Operation) -> usize {
        match operation {
            Operation::Split { .. } | Operation::Merge { .. } | Operation::LookUp { .. } => MOST_IN_A_LIST + 2,
            Operation::Convert { .. } => 3,
            _ => 2,
        }
    }

    fn invariant(&self, operation: &Operation) -> Option<Invariant> {
        convert::invariant(operation).or_else(|| Invariant::of(operation))
    }

    fn constant(&mut self, bytes: &[u8; 64]) -> Location {
        let own = bytes.as_chunks().0[0];
        let place = self.constants.iter().position(|known| *known == own).unwrap_or(self.constants.len());
        self.constants.extend((place == self.constants.len()).then_some(own));
        Location::Constant(place * LANE)
    }

    fn gather(&mut self, words: Words, to: Vector) {
        let (words, word) = (&words[..LANE / 4], |number: u8| (COEFFICIENTS, 4 * isize::from(number)));
        let in_pairs = words.iter().enumerate().all(|(k, &number)| number == words[0] + (k % 2) as u8);
        self.transfer(Load, to, if in_pairs { 8 } else { 4 }, word(words[0]));
        self.unary(if in_pairs { encode::REPEAT_8 } else { encode::REPEAT_4 }, to, to);
        for (place, &number) in words.iter().enumerate().filter(|&(_, &number)| !in_pairs && number != words[0]) {
            self.transfer(Load, Vector(1), 4, word(number));
            self.unary(encode::insert_word(place), to, Vector(1));
        }
    }

    fn advance(&mut self, by: Offsets) {
        let all = [(A, by.a), (B, by.b), (NEXT_A, by.a), (NEXT_B, by.b)];
        let moved = all.into_iter().take(if self.prefetches_next { 4 } else { 2 }).filter(|&(_, bytes)| bytes != 0);
        self.items.extend(moved.map(|(base, bytes)| Item::Advance { base, bytes }));
    }

    fn new_label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels - 1)
    }

    fn bind(&mut self, label: Label, aligned: bool) {
        self.items.push(Item::Label { label, aligned });
    }

    fn jump(&mut self, condition: Condition, label: Label) {
        let branch = match condition {
            Condition::Always => Branch::Always,
            Condition::Positive => Branch::Greater,
            Condition::Negative => Branch::Less,
            Condition::NotLast(bit) => {
                let last = offset_of!(MacroTile, last) as isize;
                self.access(Transfer::General { direction: Load, register: SPARE }, TILE, last);
                self.word(encode::test_bit(SPARE, bit.ilog2()));
                Branch::Equal
            }
        };
        self.items.push(Item::Branch { branch, label });
    }

    fn set_counter(&mut self, counter: Counter, trips: usize) {
        self.with_counter(counter, false, |own, to| encode::set(to, trips as isize).for_each(|word| own.word(word)));
    }

    fn count_down(&mut self, counter: Counter) {
        self.with_counter(counter, true, |own, register| own.word(encode::COUNT_DOWN.with(register, register, 0)));
    }

    fn operation(
        &mut self,
        operation: &Operation,
        invariant: Option<Location>,
        block: Offsets,
        registers: &mut Registers<'_>,
    ) {
        micro_kernel::assemble(self, operation, invariant, block, registers);
    }

    fn finish(self, Frame { slots, counters }: Frame) -> Option<Image> {
        let unused_bases = (TILE..COUNTERS.start).filter(|register| self.bases >> register & 1 == 0);
        let Body { words: body, kept } =
            lay_out(&self.items, unused_bases.chain(COUNTERS.skip(counters)).chain(SAVED))?;
        let general = Vec::from_iter(kept.iter().map(|it| it.1).filter(|register| SAVED.contains(register)));
        let vectors = Vec::from_iter(SAVED_VECTORS.filter(|register| self.vectors >> register & 1 == 1));
        let saved = |direction| saving(direction, false, &general, SPARE).chain(saving(direction, true, &vectors, 0));
        let (constants, frame) = (self.constants.as_flattened(), slots * LANE);

        let mut prologue = Vec::from_iter([encode::LANDING_PAD].into_iter().chain(saved(Store)));
        for done in (0..frame).step_by(PROBED_BYTES) {
            prologue.extend(encode::add(SP, SP, -((frame - done).min(PROBED_BYTES) as isize), SPARE));
            let probe = Transfer::General { direction: Store, register: encode::ZERO }.at(SP, 0);
            prologue.extend(probe.filter(|_| frame > PROBED_BYTES));
        }
        prologue.extend(kept.iter().flat_map(|&(offset, register)| encode::set(register, offset)));
        // Padding before the entry aligns the body.
        let prologue_len = prologue.len() + usize::from(!constants.is_empty());
        let entry = constants.len() / 4 + prologue_len.wrapping_neg() % ALIGNMENT;
        if !constants.is_empty() {
            prologue.push(encode::address(CONSTANTS, -((entry + prologue.len()) as isize))?);
        }
        let epilogue = encode::add(SP, SP, frame as isize, SPARE).into_iter().chain(saved(Load).rev());

        let mut bytes = constants.to_vec();
        bytes.resize(4 * entry, 0);
        bytes.extend(
            prologue.into_iter().chain(body).chain(epilogue).chain([encode::RETURN]).flat_map(u32::to_le_bytes),
        );
        Some(Image { bytes, entry: 4 * entry })
    }
}
