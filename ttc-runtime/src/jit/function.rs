//! Assembles a program's statements as one function: its loops, its stack frame and its calling convention.
//!
//! The registers for A and B lag behind the current place by an amount that is known while assembling, and that
//! goes into each instruction's offset. So they change only once for each trip of a loop.

use super::code::{Image, Label, Listing, VECTOR, at, emit};
use super::convert::SCRATCH_REGISTERS;
use super::micro_kernel::{A, Assembler, B, FAR, Invariant, NEXT_A, NEXT_B};
use super::registers::{self, Location, Registers, Vector, most_live, slot};
use iced_x86::{Code, MemoryOperand, Register};
use std::mem::offset_of;
use ttc_plan::{BlockLoop, MacroTile, Offsets, Operation, Prefetched, Program, Statement};

/// The third and the fourth argument.
const TILE: Register = Register::RDX;
const COEFFICIENTS: Register = Register::RCX;

/// The loops' counters, innermost first. The table of coefficients has been read before the first loop starts.
/// Deeper nests count on the stack.
const COUNTERS: [Register; 7] =
    [Register::R10, COEFFICIENTS, Register::RBX, Register::R12, Register::R13, Register::R14, Register::R15];

/// The counters from this one on belong to the caller.
const FIRST_SAVED_COUNTER: usize = 2;

/// A loop is written out if all its trips together have at most this many operations.
const UNROLLED_OPERATIONS: usize = 64;

/// Windows' caller owns the vector registers from this one on.
const FIRST_SAVED_VECTOR: usize = 6;

/// Each new page of the stack is touched in turn, so that a guard page cannot be stepped over.
const PAGE: usize = 4096;

/// How arguments are passed, and which registers a function must give back as it found them.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Convention {
    SystemV,
    Windows,
}

/// The operations that `body` is assembled from, if it becomes straight-line code.
fn straight_len(body: &[Statement]) -> Option<usize> {
    let len = |statement: &Statement| match statement {
        Statement::MicroKernel(operations) => Some(operations.len()),
        Statement::Edge { bit: 0, body, .. } => straight_len(body),
        Statement::Edge { .. } => None,
        Statement::Loop(each) => unrolled_len(each),
    };
    body.iter().map(len).sum()
}

fn unrolled_len(each: &BlockLoop) -> Option<usize> {
    let len = (each.trips + usize::from(each.overlap.is_some())) * straight_len(&each.body)?;
    (each.bit == 0 && len <= UNROLLED_OPERATIONS).then_some(len)
}

/// The counters that `body` needs.
fn depth(body: &[Statement]) -> usize {
    let own = |statement: &Statement| match statement {
        Statement::MicroKernel(_) => 0,
        Statement::Edge { body, .. } => depth(body),
        Statement::Loop(each) => unrolled_len(each).map_or_else(|| 1 + depth(&each.body), |_| 0),
    };
    body.iter().map(own).max().unwrap_or(0)
}

struct Function {
    listing: Listing,
    invariants: Vec<(Invariant, Location)>,
    /// The vector registers below those that hold invariants.
    free_registers: usize,
    /// The stack slots: the first for a counter, the first for a micro-kernel's own use, and the number in all.
    first_counter_slot: usize,
    first_spill_slot: usize,
    slots: usize,
    /// How far the current place lies from [`A`] and [`B`].
    lag: Offsets,
}

impl Function {
    /// Loads the program's invariants. The most used get the registers that no micro-kernel needs.
    fn new(body: &[Statement]) -> Self {
        let (mut uses, mut needed, mut prefetches_next) = (Vec::<(Invariant, usize)>::new(), 1, false);
        Statement::each_micro_kernel(body, &mut |operations| {
            let converts = operations.iter().any(|it| matches!(it, Operation::Convert { .. }));
            needed = needed.max(most_live(operations) + if converts { SCRATCH_REGISTERS } else { 1 });
            prefetches_next |=
                operations.iter().any(|it| matches!(it, Operation::Prefetch { line, .. } if *line != Prefetched::B));
            for invariant in operations.iter().filter_map(Invariant::of) {
                // Coefficients are named once and used throughout.
                let weight = if let Invariant::Coefficients(_) = invariant { operations.len() / 16 + 1 } else { 1 };
                match uses.iter_mut().find(|known| known.0 == invariant) {
                    Some((_, count)) => *count += weight,
                    None => uses.push((invariant, weight)),
                }
            }
        });
        let (mut listing, mut invariants) = (Listing::default(), Vec::with_capacity(uses.len()));
        let (mut free_registers, mut slots) = (registers::COUNT, 0);
        while let Some(most_used) = (0..uses.len()).rev().max_by_key(|&k| uses[k].1) {
            let (invariant, _) = uses.swap_remove(most_used);
            let register = (free_registers > needed.max(2 + SCRATCH_REGISTERS)).then(|| Vector(free_registers - 1));
            free_registers -= usize::from(register.is_some());
            let memory = match invariant {
                Invariant::Bytes(bytes) => listing.constant(bytes),
                Invariant::Coefficients(words) => {
                    gather(&mut listing, words, register.unwrap_or(Vector(0)));
                    if let Some(register) = register {
                        invariants.push((invariant, Location::Register(register)));
                        continue;
                    }
                    emit!(listing, VEX_Vmovdqa_ymmm256_ymm, slot(slots), Register::YMM0);
                    slots += 1;
                    slot(slots - 1)
                }
            };
            register.inspect(|register| emit!(listing, VEX_Vmovdqa_ymm_ymmm256, register.ymm(), memory));
            invariants.push((invariant, register.map_or(Location::Memory(memory), Location::Register)));
        }
        if prefetches_next {
            emit!(listing, Mov_r64_rm64, NEXT_A, at(TILE, offset_of!(MacroTile, next.a) as i32));
            emit!(listing, Mov_r64_rm64, NEXT_B, at(TILE, offset_of!(MacroTile, next.b) as i32));
        }
        let first_spill_slot = slots + depth(body).saturating_sub(COUNTERS.len());
        let lag = Offsets::default();
        Self {
            listing,
            invariants,
            free_registers,
            first_counter_slot: slots,
            first_spill_slot,
            slots: first_spill_slot,
            lag,
        }
    }

    /// Adds to the registers for A and B.
    fn advance(&mut self, by: Offsets) {
        for (register, bytes) in [(A, by.a), (B, by.b)] {
            match i32::try_from(bytes) {
                Ok(0) => {}
                Ok(bytes @ -128..128) => emit!(self.listing, Add_rm64_imm8, register, bytes),
                Ok(bytes) => emit!(self.listing, Add_rm64_imm32, register, bytes),
                Err(_) => {
                    emit!(self.listing, Mov_r64_imm64, FAR, bytes as i64);
                    emit!(self.listing, Add_r64_rm64, register, FAR);
                }
            }
        }
    }

    /// Moves the registers so that they lag by this much.
    fn set_lag(&mut self, lag: Offsets) {
        self.advance(self.lag - lag);
        self.lag = lag;
    }

    /// Jumps to `label` unless this is the last macro-tile along the axis of `bit`.
    fn unless_last(&mut self, bit: usize, label: Label) {
        if bit != 0 {
            emit!(self.listing, Test_rm8_imm8, at(TILE, offset_of!(MacroTile, last) as i32), bit as u32);
            self.listing.jump(Code::Je_rel32_64, label);
        }
    }

    /// Assembles what `write` does, for the last macro-tile along the axis of `bit`.
    fn if_last(&mut self, bit: usize, write: impl FnOnce(&mut Self)) {
        let (end, lag) = (self.listing.new_label(), self.lag);
        self.unless_last(bit, end);
        write(self);
        if bit != 0 {
            self.set_lag(lag);
        }
        self.listing.bind(end);
    }

    /// The statements, this far from the current place.
    fn statements_at(&mut self, body: &[Statement], offsets: Offsets) {
        self.lag = self.lag + offsets;
        for statement in body {
            match statement {
                Statement::Loop(each) if unrolled_len(each).is_some() => {
                    let whole = (0..each.trips as isize).map(|trip| each.step * trip);
                    let extra = each.overlap.map(|overlap| each.step * (each.trips as isize - 1) + overlap);
                    whole.chain(extra).for_each(|place| self.statements_at(&each.body, place));
                }
                Statement::Loop(each) => self.counted_loop(each),
                Statement::Edge { bit, at, body } => self.if_last(*bit, |own| own.statements_at(body, *at)),
                Statement::MicroKernel(operations) => self.micro_kernel(operations),
            }
        }
        self.lag = self.lag - offsets;
    }

    /// The counter goes down to 0. The overlapping trip then enters the loop again, and leaves it at -1.
    fn counted_loop(&mut self, each: &BlockLoop) {
        let level = depth(&each.body);
        let counter = COUNTERS
            .get(level)
            .map(|&register| Register::EAX + (register as u32 - Register::RAX as u32))
            .ok_or_else(|| slot(self.first_counter_slot + level - COUNTERS.len()));
        let set_counter = |own: &mut Self, trips: usize| match counter {
            Ok(register) => emit!(own.listing, Mov_r32_imm32, register, trips as u32),
            Err(memory) => emit!(own.listing, Mov_rm32_imm32, memory, trips as u32),
        };
        // Short offsets make short instructions.
        if level == 0 {
            self.set_lag(Offsets::default());
        }
        set_counter(self, each.trips);
        if each.last_trips != each.trips {
            self.if_last(each.bit, |own| set_counter(own, each.last_trips));
        }
        let (top, end, lag) = (self.listing.new_label(), self.listing.new_label(), self.lag);
        if level == 0 {
            self.listing.align();
        }
        self.listing.bind(top);
        self.statements_at(&each.body, Offsets::default());
        self.lag = self.lag + each.step;
        self.set_lag(lag);
        match counter {
            Ok(register) => emit!(self.listing, Sub_rm32_imm8, register, 1),
            Err(memory) => emit!(self.listing, Sub_rm32_imm8, memory, 1),
        }
        self.listing.jump(Code::Jg_rel32_64, top);
        if let Some(overlap) = each.overlap {
            self.listing.jump(Code::Jl_rel32_64, end);
            self.unless_last(each.bit, end);
            self.advance(overlap - each.step);
            self.listing.jump(Code::Jmp_rel32_64, top);
        }
        self.listing.bind(end);
        let (usual, last) =
            (each.step * each.trips as isize, each.step * each.last_trips as isize + each.overlap.unwrap_or_default());
        if each.bit != 0 && usual != last {
            self.if_last(each.bit, |own| own.advance(usual - last));
        }
        self.lag = lag - if each.bit == 0 { last } else { usual };
    }

    fn micro_kernel(&mut self, operations: &[Operation]) {
        let registers = Registers::new(operations, self.free_registers, self.first_spill_slot);
        let mut assembler =
            Assembler { listing: &mut self.listing, registers, invariants: &self.invariants, offsets: self.lag };
        for (k, operation) in operations.iter().enumerate() {
            assembler.registers.begin(k);
            assembler.operation(operation);
        }
        self.slots = self.slots.max(assembler.registers.slots_end());
    }

    /// Wraps the statements in the code that saves the caller's registers and makes the stack frame.
    fn finish(mut self, counters: usize, convention: Convention) -> Option<Image> {
        let windows = convention == Convention::Windows;
        let counters = &COUNTERS[FIRST_SAVED_COUNTER..counters.clamp(FIRST_SAVED_COUNTER, COUNTERS.len())];
        let saved = || counters.iter().chain(if windows { &[A, B][..] } else { &[] }).copied();
        let vectors = (FIRST_SAVED_VECTOR..if windows { registers::COUNT } else { 0 }).map(Vector).zip(self.slots..);
        let frame = (self.slots + vectors.clone().count()) * VECTOR;
        self.listing.prepend(|listing| {
            saved().for_each(|register| emit!(listing, Push_r64, register));
            if frame > 0 {
                emit!(listing, Push_r64, Register::RBP);
                emit!(listing, Mov_r64_rm64, Register::RBP, Register::RSP);
                emit!(listing, And_rm64_imm8, Register::RSP, -(VECTOR as i32));
                for done in (0..frame).step_by(PAGE / 2) {
                    emit!(listing, Sub_rm64_imm32, Register::RSP, (frame - done).min(PAGE / 2) as i32);
                    emit!(listing, Mov_rm64_r64, slot(0), Register::RAX);
                }
            }
            vectors
                .clone()
                .for_each(|(vector, place)| emit!(listing, VEX_Vmovdqa_xmmm128_xmm, slot(place), vector.xmm()));
            let arguments =
                [(A, Register::RCX), (B, Register::RDX), (TILE, Register::R8), (COEFFICIENTS, Register::R9)];
            arguments.into_iter().filter(|_| windows).for_each(|(own, given)| emit!(listing, Mov_r64_rm64, own, given));
        });
        let listing = &mut self.listing;
        emit!(listing, VEX_Vzeroupper);
        vectors.for_each(|(vector, place)| emit!(listing, VEX_Vmovdqa_xmm_xmmm128, vector.xmm(), slot(place)));
        if frame > 0 {
            emit!(listing, Leaveq);
        }
        saved().rev().for_each(|register| emit!(listing, Pop_r64, register));
        emit!(listing, Retnq);
        listing.encode()
    }
}

/// Loads these words of the table of coefficients into a register. It also changes register 1.
fn gather(listing: &mut Listing, words: [u8; 8], to: Vector) {
    let word = |number: u8| -> MemoryOperand { at(COEFFICIENTS, 4 * i32::from(number)) };
    let repeats = |period: &usize| (0..words.len()).all(|k| words[k] == words[0] + (k % period) as u8);
    // A wider load would span two of the stores that have just filled the table, and so wait for them.
    match [1, 2].into_iter().find(repeats) {
        Some(1) => emit!(listing, VEX_Vbroadcastss_ymm_m32, to.ymm(), word(words[0])),
        Some(_) => emit!(listing, VEX_Vbroadcastsd_ymm_m64, to.ymm(), word(words[0])),
        None => {
            emit!(listing, VEX_Vbroadcastss_ymm_m32, to.ymm(), word(words[0]));
            for (first, &number) in
                words.iter().enumerate().filter(|&(k, number)| k > 0 && !words[..k].contains(number))
            {
                let places = (first..words.len()).fold(0u32, |set, k| set | u32::from(words[k] == number) << k);
                emit!(listing, VEX_Vbroadcastss_ymm_m32, Register::YMM1, word(number));
                emit!(listing, VEX_Vpblendd_ymm_ymm_ymmm256_imm8, to.ymm(), to.ymm(), Register::YMM1, places);
            }
        }
    }
}

/// A function of the type [`MacroTileFn`](crate::MacroTileFn), but in this convention. `None` if there is no encoder.
pub(super) fn assemble(program: &Program, convention: Convention) -> Option<Image> {
    assert_eq!(program.lanes, 2, "only AVX2's programs are assembled");
    let mut function = Function::new(&program.body);
    function.statements_at(&program.body, Offsets::default());
    function.finish(depth(&program.body), convention)
}
