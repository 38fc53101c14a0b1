//! The instructions for each operation of a micro-kernel.

use super::convert::convert;
use super::encode::{General, Instruction, Masking, Operand, RAX, Size, at};
use super::opcodes::*;
use super::{A, B, FAR, NEXT_A, NEXT_B, X86};
use crate::engines::generated::jit::locations::{Location, Spills, Vector};
use crate::engines::generated::jit::registers::Registers;
use ttc_plan::{LANE, Offsets, Operation, Place, Precision, Prefetched};

/// One tensor's register, and how far the block lies from that.
#[derive(Clone, Copy)]
struct Base(General, isize);

impl X86 {
    /// The memory at this offset from the block. It is good for one instruction.
    fn memory(&mut self, Base(base, block): Base, offset: isize) -> Operand {
        let offset = offset.wrapping_add(block);
        i32::try_from(offset).map(|near| at(base, near)).unwrap_or_else(|_| {
            self.set_far(offset);
            Operand::Memory { base, index: Some(FAR), offset: 0 }
        })
    }

    /// A load or a store of a vector of `width` bytes.
    fn access(&mut self, opcode: Opcode, width: usize, register: Vector, base: Base, offset: isize) -> Instruction {
        let memory = self.memory(base, offset);
        Instruction { width, ..self.whole(opcode, register, Vector(0), memory) }
    }

    fn masked_access(&mut self, loads: bool, register: Vector, base: Base, offset: isize, mask: u64) -> Instruction {
        let (masking, opcode) =
            (Masking { register: self.mask(mask), zeroes: loads }, if loads { LOAD_BYTES } else { STORE_BYTES });
        Instruction { masking, ..self.access(opcode, Place::masked_width(mask), register, base, offset) }
    }

    fn load_from(&mut self, to: Vector, base: Base, place: Place) {
        let instruction = match place {
            Place::Run { at, bytes } => {
                let opcodes = [BROADCAST_1, BROADCAST_2, BROADCAST_4, BROADCAST_8, BROADCAST_16, LOAD, LOAD];
                self.access(opcodes[bytes.ilog2() as usize], bytes.max(2 * LANE), to, base, at)
            }
            Place::Lanes([low, high]) => {
                let first = self.access(LOAD, LANE, to, base, low);
                self.emit(first);
                Instruction {
                    second: to.0 as u8,
                    immediate: Some(1),
                    ..self.access(INSERT_LANE, 2 * LANE, to, base, high)
                }
            }
            Place::Masked { at, mask } => self.masked_access(true, to, base, at, mask),
        };
        self.emit(instruction);
    }

    fn store_to(&mut self, from: Vector, base: Base, place: Place) {
        let instruction = match place {
            Place::Run { at, bytes } => {
                let opcode = [STORE_1, STORE_2, STORE_4, STORE_8, STORE, STORE, STORE][bytes.ilog2() as usize];
                Instruction {
                    immediate: (bytes <= 2).then_some(0),
                    ..self.access(opcode, bytes.max(LANE), from, base, at)
                }
            }
            Place::Lanes([low, high]) => {
                self.store_to(from, base, Place::Run { at: low, bytes: LANE });
                Instruction { immediate: Some(1), ..self.access(EXTRACT_LANE, 2 * LANE, from, base, high) }
            }
            Place::Masked { at, mask } => self.masked_access(false, from, base, at, mask),
        };
        self.emit(instruction);
    }

    /// Up to eight bytes go through a general register: `movzx` or `mov`, and then `mov`.
    fn copy(&mut self, (a, from): (Base, isize), (b, to): (Base, isize), bytes: usize, registers: &mut Registers<'_>) {
        let (load, store, size): (&[u8], u8, Size) = match bytes {
            1 => (&[0x0f, 0xb6], 0x88, Size::Usual),
            2 => (&[0x0f, 0xb7], 0x89, Size::Word),
            4 => (&[0x8b], 0x89, Size::Usual),
            8 => (&[0x8b], 0x89, Size::Quad),
            _ => {
                let register = registers.scratch(self);
                self.load_from(register, a, Place::Run { at: from, bytes });
                return self.store_to(register, b, Place::Run { at: to, bytes });
            }
        };
        let source = self.memory(a, from);
        self.code.general(if size == Size::Word { Size::Usual } else { size }, load, RAX, source, &[]);
        let target = self.memory(b, to);
        self.code.general(size, &[store], RAX, target, &[]);
    }

    /// `prefetcht0` or `prefetcht1`. A line that lies too far for one instruction is left out.
    fn prefetch(&mut self, line: Prefetched, block: Offsets, offset: isize) {
        let (level, base, index, block) = match line {
            Prefetched::B => (1, B, None, block.b),
            Prefetched::NextA => (2, A, Some(NEXT_A), block.a),
            Prefetched::NextB => (2, B, Some(NEXT_B), block.b),
        };
        if let Ok(offset) = i32::try_from(block.wrapping_add(offset)) {
            self.code.general(Size::Usual, &[0x0f, 0x18], level, Operand::Memory { base, index, offset }, &[]);
        }
    }

    /// An instruction whose first operand is a register, and whose second may be in memory.
    fn combine(&mut self, opcode: Opcode, first: Vector, second: Location, registers: &mut Registers<'_>) {
        let to = registers.result(self);
        self.binary(opcode, to, first, self.operand(second));
    }

    /// A permute of two vectors overwrites one of them or its indices. Indices in memory need a register anyway.
    fn select(&mut self, [x, y]: [usize; 2], unit: usize, indices: Location, registers: &mut Registers<'_>) {
        let size = unit.ilog2() as usize;
        if x == y {
            let indices = registers.loaded(self, indices);
            self.combine([PERMUTE_1, PERMUTE_2, PERMUTE_4, PERMUTE_8][size], indices, registers.source(x), registers);
        } else if let Location::Register(indices) = indices {
            let to = registers.result_over(self, x);
            let opcode = [OVER_SOURCE_1, OVER_SOURCE_2, OVER_SOURCE_4, OVER_SOURCE_8][size];
            self.binary(opcode, to, indices, self.operand(registers.source(y)));
        } else {
            let (first, to) = (registers.operand(self, x), registers.separate_result(self));
            self.load(to, indices);
            let opcode = [OVER_INDICES_1, OVER_INDICES_2, OVER_INDICES_4, OVER_INDICES_8][size];
            self.binary(opcode, to, first, self.operand(registers.source(y)));
        }
    }
}

/// See [`Backend::operation`].
pub(super) fn assemble(
    x86: &mut X86,
    operation: &Operation,
    invariant: Option<Location>,
    block: Offsets,
    registers: &mut Registers<'_>,
) {
    let a = Base(A, block.a);
    let b = Base(B, block.b);
    let invariant = || invariant.expect("the operation has one");
    let mut pair = |opcode: Opcode, [first, second]: [usize; 2]| {
        let first = registers.operand(x86, first);
        x86.combine(opcode, first, registers.source(second), registers);
    };
    match *operation {
        Operation::Or { of } => pair(OR, of),
        Operation::Unpack { of, width, high: false } => {
            pair([UNPACK_LOW_1, UNPACK_LOW_2, UNPACK_LOW_4, UNPACK_LOW_8][width.ilog2() as usize], of);
        }
        Operation::Unpack { of, width, high: true } => {
            pair([UNPACK_HIGH_1, UNPACK_HIGH_2, UNPACK_HIGH_4, UNPACK_HIGH_8][width.ilog2() as usize], of);
        }
        Operation::Multiply { of, precision } => {
            pair(if precision == Precision::Single { MULTIPLY_F32 } else { MULTIPLY_F64 }, of)
        }
        Operation::Add { of, precision } => pair(if precision == Precision::Single { ADD_F32 } else { ADD_F64 }, of),
        Operation::Load(place) | Operation::Old(place) => {
            let to = registers.result(x86);
            x86.load_from(to, if let Operation::Load(_) = operation { a } else { b }, place);
        }
        Operation::Insert { of, at, bytes, place } => {
            let (into, opcode) = (registers.operand(x86, of), if bytes == LANE { INSERT_LANE } else { INSERT_HALF });
            let (to, memory) = (registers.result(x86), x86.memory(a, at));
            x86.ternary(opcode, to, into, memory, (place / bytes) as u8);
        }
        Operation::Store { of, to } => {
            let from = registers.operand(x86, of);
            x86.store_to(from, b, to);
        }
        Operation::Copy { from, to, bytes } => x86.copy((a, from), (b, to), bytes, registers),
        Operation::Prefetch { line, at } => x86.prefetch(line, block, at),
        Operation::Coefficients { .. } => registers.found(invariant()),
        Operation::Shuffle { of, .. } | Operation::Conjugate { of, .. } => {
            let (from, shuffles) = (registers.operand(x86, of), matches!(operation, Operation::Shuffle { .. }));
            x86.combine(if shuffles { SHUFFLE } else { XOR }, from, invariant(), registers);
        }
        Operation::Permute { of, .. } => x86.select([of; 2], 4, invariant(), registers),
        Operation::Select { of, unit, .. } => x86.select(of, unit, invariant(), registers),
        Operation::HighLane { of } => {
            let (from, to) = (registers.operand(x86, of), registers.result(x86));
            x86.ternary(EXTRACT_LANE, from, Vector(0), to.into(), 1);
        }
        Operation::Join { of, .. } | Operation::Blend { of, .. } => {
            let ([first, second], to) = (of.map(|of| registers.operand(x86, of)), registers.result(x86));
            let (opcode, immediate) = match *operation {
                Operation::Blend { words, .. } => (BLEND_WORDS, words),
                Operation::Join { high: true, .. } => (JOIN_LANES, 0x31),
                _ => (INSERT_LANE, 1),
            };
            x86.ternary(opcode, to, first, second.into(), immediate);
        }
        Operation::Convert { of, from, to, .. } => {
            let source = registers.operand(x86, of);
            convert(x86, registers, source, from, to);
        }
        Operation::Split { .. } | Operation::Way { .. } | Operation::Merge { .. } | Operation::LookUp { .. } => {
            unreachable!("only NEON's programs have it")
        }
    }
}
