//! The back end for x86-64, with AVX2's vectors or AVX-512's.
//!
//! | file | its job |
//! | --- | --- |
//! | this one | the general registers, the loops and the calling conventions |
//! | `micro_kernel`, `convert` | the instructions for each operation |
//! | `opcodes`, `encode` | their bytes |

#[cfg(test)]
mod conventions;
mod convert;
mod encode;
#[cfg(test)]
mod encodings;
mod micro_kernel;
mod opcodes;

use super::backend::{Backend, Condition, Counter, Frame, Image, Invariant, Label};
use super::locations::{Location, Spills, Vector};
use super::registers::Registers;
use encode::{Code, General, Instruction, Masking, Operand, RAX, RBP, RBX, RCX, RDI, RDX, RSI, RSP, Size, at};
use opcodes::{BLEND_WORDS, BROADCAST_4, BROADCAST_8, LOAD, LOAD_MASK, Opcode, STORE};
use std::mem::offset_of;
use ttc_plan::{LANE, MacroTile, Offsets, Operation, Place, Prefetched, Program, Statement, Vectors, Words};

/// The four arguments. The first two go on to hold the current places in A and B.
const A: General = RDI;
const B: General = RSI;
const TILE: General = RDX;
const COEFFICIENTS: General = RCX;

/// The distances to the next macro-tile.
const NEXT_A: General = 8;
const NEXT_B: General = 9;

/// It holds an offset that does not fit an instruction.
const FAR: General = 11;

/// The loops' counters, innermost first.
const COUNTERS: [General; 7] = [10, COEFFICIENTS, RBX, 12, 13, 14, 15];

/// The counters from this one on belong to the caller.
const FIRST_SAVED_COUNTER: usize = 2;

/// Windows' caller owns the first lane of these vector registers.
const SAVED_VECTORS: std::ops::Range<u8> = 6..16;

/// The mask register for a mask that is not kept in one, and those that keep the most used masks across the loops.
const SCRATCH_MASK: u8 = 1;
const KEPT_MASKS: std::ops::Range<u8> = 2..8;

/// Each new page of the stack is touched in turn, so that a guard page cannot be stepped over.
const PAGE: usize = 4096;

/// How arguments are passed, and which registers a function must give back as it found them.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Convention {
    SystemV,
    Windows,
}

impl Convention {
    pub const NATIVE: Self =
        if cfg!(any(windows, target_os = "cygwin", target_os = "uefi")) { Self::Windows } else { Self::SystemV };
}

/// A function that is being written.
pub(super) struct X86 {
    code: Code,
    vectors: Vectors,
    convention: Convention,
    /// What [`KEPT_MASKS`] hold.
    masks: Vec<u64>,
}

impl X86 {
    /// Begins the function for a program, with what it keeps in general and mask registers.
    pub fn new(program: &Program, convention: Convention) -> Self {
        assert!(matches!(program.vectors, Vectors::Avx2 | Vectors::Avx512), "the program is for another CPU");
        let mut prefetches_next = false;
        let mut uses = Vec::<(u64, usize)>::new();
        let mut often = 8;
        Statement::each_micro_kernel(&program.body, &mut |operations| {
            // The whole block's micro-kernel comes first, and runs far more often than an edge's.
            let weight = std::mem::replace(&mut often, 1);
            for operation in operations {
                prefetches_next |= matches!(operation, Operation::Prefetch { line, .. } if *line != Prefetched::B);
                if let Some(Place::Masked { mask, .. }) = operation.place() {
                    match uses.iter_mut().find(|known| known.0 == mask) {
                        Some((_, count)) => *count += weight,
                        None => uses.push((mask, weight)),
                    }
                }
            }
        });
        let mut own = Self { code: Code::default(), vectors: program.vectors, convention, masks: Vec::new() };
        for register in KEPT_MASKS {
            let Some(most_used) = (0..uses.len()).rev().max_by_key(|&k| uses[k].1) else { break };
            own.load_mask(register, uses[most_used].0);
            own.masks.push(uses.swap_remove(most_used).0);
        }
        for (register, field) in [(NEXT_A, offset_of!(MacroTile, next.a)), (NEXT_B, offset_of!(MacroTile, next.b))] {
            if prefetches_next {
                own.code.general(Size::Quad, &[0x8b], register, at(TILE, field as i32), &[]);
            }
        }
        own
    }

    /// The bytes of a vector.
    fn width(&self) -> usize {
        self.vectors.lanes() * LANE
    }

    /// An instruction on whole vectors, with no mask and no immediate byte. One without a `second` register has 0 there.
    fn whole(&self, opcode: Opcode, register: Vector, second: Vector, operand: Operand) -> Instruction {
        let width = self.width();
        let register = register.0 as u8;
        let second = second.0 as u8;
        Instruction { opcode, width, register, second, operand, masking: Masking::default(), immediate: None }
    }

    fn emit(&mut self, instruction: Instruction) {
        if self.vectors == Vectors::Avx512 { self.code.evex(instruction) } else { self.code.vex(instruction) }
    }

    /// `to` = `first` and `second`, combined.
    fn binary(&mut self, opcode: Opcode, to: Vector, first: Vector, second: Operand) {
        self.emit(self.whole(opcode, to, first, second));
    }

    /// The same, with an immediate byte.
    fn ternary(&mut self, opcode: Opcode, to: Vector, first: Vector, second: Operand, immediate: u8) {
        self.emit(Instruction { immediate: Some(immediate), ..self.whole(opcode, to, first, second) });
    }

    /// An instruction with one register and one other operand.
    fn unary(&mut self, opcode: Opcode, register: Vector, operand: Operand) {
        self.binary(opcode, register, Vector(0), operand);
    }

    fn operand(&self, location: Location) -> Operand {
        match location {
            Location::Register(register) => register.into(),
            Location::Slot(slot) => at(RSP, (slot * self.width()) as i32),
            Location::Constant(place) => Operand::Constant(place),
        }
    }

    fn load_mask(&mut self, register: u8, mask: u64) {
        let constant = Operand::Constant(self.code.constant(&mask.to_le_bytes()));
        self.code.vex(Instruction { width: LANE, register, ..self.whole(LOAD_MASK, Vector(0), Vector(0), constant) });
    }

    /// The register that holds this mask, for one instruction.
    fn mask(&mut self, mask: u64) -> u8 {
        KEPT_MASKS.zip(&self.masks).find(|kept| *kept.1 == mask).map(|kept| kept.0).unwrap_or_else(|| {
            self.load_mask(SCRATCH_MASK, mask);
            SCRATCH_MASK
        })
    }

    fn counter(&self, counter: Counter) -> Operand {
        match counter {
            Counter::Register(number) => Operand::Register(COUNTERS[number]),
            Counter::Slot(slot) => self.operand(Location::Slot(slot)),
        }
    }

    fn set_far(&mut self, value: isize) {
        self.code.short(Size::Quad, 0xb8, FAR, &value.to_le_bytes());
    }
}

impl From<Vector> for Operand {
    fn from(Vector(number): Vector) -> Self {
        Self::Register(number as u8)
    }
}

impl Spills for X86 {
    fn load(&mut self, to: Vector, from: Location) {
        self.unary(LOAD, to, self.operand(from));
    }

    fn spill(&mut self, slot: usize, from: Vector) {
        self.unary(STORE, from, self.operand(Location::Slot(slot)));
    }
}

impl Backend for X86 {
    const COUNTERS: usize = COUNTERS.len();

    fn vector_registers(&self) -> usize {
        if self.vectors == Vectors::Avx512 { 32 } else { 16 }
    }

    fn scratch_registers(&self, operation: &Operation) -> usize {
        if let Operation::Convert { .. } | Operation::Select { .. } = operation { 2 } else { 1 }
    }

    fn invariant(&self, operation: &Operation) -> Option<Invariant> {
        Invariant::of(operation)
    }

    fn constant(&mut self, bytes: &[u8; 64]) -> Location {
        Location::Constant(self.code.constant(&bytes[..self.vectors.lanes() * LANE]))
    }

    fn gather(&mut self, words: Words, to: Vector) {
        let (words, word) = (&words[..self.width() / 4], |number: u8| at(COEFFICIENTS, 4 * i32::from(number)));
        let in_pairs = words.iter().enumerate().all(|(k, &number)| number == words[0] + (k % 2) as u8);
        // A wider load would span two of the stores that have just filled the table, and so wait for them.
        self.unary(if in_pairs { BROADCAST_8 } else { BROADCAST_4 }, to, word(words[0]));
        for (first, &number) in
            words.iter().enumerate().filter(|&(k, it)| !in_pairs && k > 0 && !words[..k].contains(it))
        {
            let places = (first..words.len()).fold(0u64, |set, k| set | u64::from(words[k] == number) << k);
            if self.vectors == Vectors::Avx512 {
                let masking = Masking { register: self.mask(places), zeroes: false };
                self.emit(Instruction { masking, ..self.whole(BROADCAST_4, to, Vector(0), word(number)) });
            } else {
                self.unary(BROADCAST_4, Vector(1), word(number));
                self.ternary(BLEND_WORDS, to, to, Vector(1).into(), places as u8);
            }
        }
    }

    fn advance(&mut self, by: Offsets) {
        for (register, bytes) in [(A, by.a), (B, by.b)] {
            let to = Operand::Register(register);
            match i32::try_from(bytes) {
                Ok(0) => {}
                Ok(bytes @ -128..128) => self.code.general(Size::Quad, &[0x83], 0, to, &[bytes as u8]),
                Ok(bytes) => self.code.general(Size::Quad, &[0x81], 0, to, &bytes.to_le_bytes()),
                Err(_) => {
                    self.set_far(bytes);
                    self.code.general(Size::Quad, &[0x01], FAR, to, &[]);
                }
            }
        }
    }

    fn new_label(&mut self) -> Label {
        self.code.new_label()
    }

    fn bind(&mut self, label: Label, aligned: bool) {
        if aligned {
            self.code.align();
        }
        self.code.bind(label);
    }

    /// `jmp`, `jg`, `jl`, or `test` and `je`.
    fn jump(&mut self, condition: Condition, label: Label) {
        let opcode: &[u8] = match condition {
            Condition::Always => &[0xe9],
            Condition::Positive => &[0x0f, 0x8f],
            Condition::Negative => &[0x0f, 0x8c],
            Condition::NotLast(bit) => {
                self.code.general(Size::Usual, &[0xf6], 0, at(TILE, offset_of!(MacroTile, last) as i32), &[bit as u8]);
                &[0x0f, 0x84]
            }
        };
        self.code.jump(opcode, label);
    }

    fn set_counter(&mut self, counter: Counter, trips: usize) {
        self.code.general(Size::Usual, &[0xc7], 0, self.counter(counter), &(trips as u32).to_le_bytes());
    }

    fn count_down(&mut self, counter: Counter) {
        self.code.general(Size::Usual, &[0x83], 5, self.counter(counter), &[1]);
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

    fn finish(mut self, Frame { slots, counters }: Frame) -> Option<Image> {
        let windows = self.convention == Convention::Windows;
        let width = self.width();
        let mut prologue = Code::default();
        let counters = &COUNTERS[FIRST_SAVED_COUNTER..counters.clamp(FIRST_SAVED_COUNTER, COUNTERS.len())];
        let saved = || counters.iter().chain(if windows { &[A, B][..] } else { &[] }).copied();
        let vectors = SAVED_VECTORS.filter(|_| windows).zip(slots..);
        let (frame, lane) =
            ((slots + vectors.clone().count()) * width, self.whole(LOAD, Vector(0), Vector(0), at(RSP, 0)));
        let lane = |opcode: Opcode, (register, slot): (u8, usize)| Instruction {
            opcode,
            width: LANE,
            register,
            operand: at(RSP, (slot * width) as i32),
            ..lane
        };
        let push = 0x50;
        let pop = 0x58;
        let store = [0x89];
        let stack = Operand::Register(RSP);
        saved().for_each(|register| prologue.short(Size::Usual, push, register, &[]));
        if frame > 0 {
            // push rbp; mov rbp, rsp; and rsp, -width; and then sub rsp and mov [rsp], rax for each half page.
            prologue.short(Size::Usual, push, RBP, &[]);
            prologue.general(Size::Quad, &store, RSP, Operand::Register(RBP), &[]);
            prologue.general(Size::Quad, &[0x83], 4, stack, &[width.wrapping_neg() as u8]);
            for done in (0..frame).step_by(PAGE / 2) {
                prologue.general(Size::Quad, &[0x81], 5, stack, &((frame - done).min(PAGE / 2) as u32).to_le_bytes());
                prologue.general(Size::Quad, &store, RAX, at(RSP, 0), &[]);
            }
        }
        vectors.clone().for_each(|vector| prologue.vex(lane(STORE, vector)));
        for (own, given) in [(A, RCX), (B, RDX), (TILE, 8), (COEFFICIENTS, 9)].into_iter().filter(|_| windows) {
            prologue.general(Size::Quad, &store, given, Operand::Register(own), &[]);
        }
        let vzeroupper = [0xc5, 0xf8, 0x77];
        let leave = 0xc9;
        let ret = 0xc3;
        self.code.bytes.extend(vzeroupper);
        vectors.for_each(|vector| self.code.vex(lane(LOAD, vector)));
        self.code.bytes.extend((frame > 0).then_some(leave));
        saved().rev().for_each(|register| self.code.short(Size::Usual, pop, register, &[]));
        self.code.bytes.push(ret);
        Some(self.code.image(&prologue.bytes))
    }
}
