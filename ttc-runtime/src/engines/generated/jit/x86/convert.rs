//! The instructions for each conversion. They are those that the macro prints, and `vector/` explains them.

use super::encode::{Instruction, Masking, Operand};
use super::opcodes::*;
use super::{SCRATCH_MASK, X86};
use crate::engines::generated::jit::backend::Backend;
use crate::engines::generated::jit::locations::Vector;
use crate::engines::generated::jit::registers::Registers;
use ttc_plan::{Dtype, LANE, Vectors};

/// The predicates of a comparison that holds if an operand is NaN, and unless one is.
const UNORDERED: u8 = 3;
const ORDERED: u8 = 7;

/// What makes [`SHIFT_WORDS`] go each way.
const LEFT: Vector = Vector(6);
const RIGHT: Vector = Vector(2);

/// The bit that makes a NaN quiet.
const QUIET: u32 = 0x0040_0000;

impl X86 {
    /// The memory that holds a vector of these words.
    fn repeated(&mut self, word: u32) -> Operand {
        let constant = self.constant(&bytemuck::cast([word; 16]));
        self.operand(constant)
    }

    /// Packs AVX2's eight words into the first lane of the operation's result, which it gives.
    fn pack(&mut self, registers: &mut Registers<'_>, words: Vector, opcode: Opcode) -> Vector {
        let to = registers.result(self);
        self.ternary(EXTRACT_LANE, words, Vector(0), to.into(), 1);
        self.emit(Instruction { width: LANE, ..self.whole(opcode, to, words, to.into()) });
        to
    }

    /// A scratch register with the whole numbers nearest to the floats, none above `most`.
    fn rounded(&mut self, registers: &mut Registers<'_>, floats: Vector, most: f32) -> Vector {
        let (words, most) = (registers.scratch(self), self.repeated(most.to_bits()));
        self.unary(LOAD, words, most);
        self.binary(MINIMUM, words, words, floats.into());
        self.unary(F32_TO_I32, words, words.into());
        words
    }

    /// A scratch register with what rounding each float to a `bf16` adds to its bits.
    fn increment(&mut self, registers: &mut Registers<'_>, floats: Vector) -> Vector {
        let (sum, half) = (registers.scratch(self), self.repeated(0x7fff));
        self.ternary(SHIFT_WORDS, LEFT, sum, floats.into(), 15);
        self.ternary(SHIFT_WORDS, RIGHT, sum, sum.into(), 31);
        self.binary(ADD_WORDS, sum, sum, half);
        sum
    }

    fn narrow_with_avx2(&mut self, registers: &mut Registers<'_>, floats: Vector, to: Dtype) {
        match to {
            Dtype::U8 => {
                let words = self.rounded(registers, floats, 255.0);
                let to = self.pack(registers, words, PACK_I16);
                self.emit(Instruction { width: LANE, ..self.whole(PACK_U8, to, to, to.into()) });
            }
            Dtype::U16 => {
                let words = self.rounded(registers, floats, 65_535.0);
                self.pack(registers, words, PACK_U16);
            }
            Dtype::I16 => {
                let numbers = registers.scratch(self);
                self.ternary(COMPARE, numbers, floats, floats.into(), ORDERED);
                self.binary(AND, numbers, numbers, floats.into());
                let words = self.rounded(registers, numbers, 32_767.0);
                self.pack(registers, words, PACK_I16);
            }
            Dtype::Bf16 => {
                // A NaN gets its quiet bit in place of the rounding's increment.
                let sum = self.increment(registers, floats);
                let numbers = registers.scratch(self);
                let quiet = self.repeated(QUIET);
                self.ternary(COMPARE, numbers, floats, floats.into(), ORDERED);
                self.binary(AND, sum, sum, numbers.into());
                self.binary(ADD_WORDS, sum, sum, floats.into());
                self.binary(AND_NOT, numbers, numbers, quiet);
                self.binary(OR, sum, sum, numbers.into());
                self.ternary(SHIFT_WORDS, RIGHT, sum, sum.into(), 16);
                self.pack(registers, sum, PACK_U16);
            }
            _ => unreachable!("no pair of types narrows to {to}"),
        }
    }

    fn narrow_with_avx512(&mut self, registers: &mut Registers<'_>, floats: Vector, to: Dtype) {
        let (words, opcode) = if to == Dtype::Bf16 {
            let (sum, quiet) = (self.increment(registers, floats), self.repeated(QUIET));
            let masking = Masking { register: SCRATCH_MASK, zeroes: false };
            self.binary(ADD_WORDS, sum, sum, floats.into());
            self.ternary(COMPARE, Vector(SCRATCH_MASK.into()), floats, floats.into(), UNORDERED);
            self.emit(Instruction { masking, ..self.whole(OR, sum, floats, quiet) });
            self.ternary(SHIFT_WORDS, RIGHT, sum, sum.into(), 16);
            (sum, NARROW_U16)
        } else {
            let (words, zero) = (registers.scratch(self), self.repeated(0));
            self.binary(MAXIMUM, words, floats, zero);
            if to == Dtype::I16 {
                let (negative, most) = (registers.scratch(self), self.repeated(32_767f32.to_bits()));
                self.binary(MINIMUM, words, words, most);
                self.binary(MINIMUM, negative, floats, zero);
                self.binary(OR, words, words, negative.into());
            }
            self.unary(if to == Dtype::I16 { F32_TO_I32 } else { F32_TO_U32 }, words, words.into());
            (
                words,
                if to == Dtype::I16 {
                    NARROW_I16
                } else if to == Dtype::U8 {
                    NARROW_U8
                } else {
                    NARROW_U16
                },
            )
        };
        let result = registers.result(self);
        self.unary(opcode, words, result.into());
    }
}

/// Assembles the conversion of `source`, as the operation that the registers have begun.
pub(super) fn convert(x86: &mut X86, registers: &mut Registers<'_>, source: Vector, from: Dtype, to: Dtype) {
    if from == Dtype::F32 && !matches!(to, Dtype::F64 | Dtype::F16) {
        let narrow = if x86.vectors == Vectors::Avx512 { X86::narrow_with_avx512 } else { X86::narrow_with_avx2 };
        return narrow(x86, registers, source, to);
    }
    let result = registers.result(x86);
    let (first, widens_integers) = match from {
        Dtype::F32 if to == Dtype::F16 => return x86.ternary(F32_TO_F16, source, Vector(0), result.into(), 0),
        Dtype::F32 => (F32_TO_F64, false),
        Dtype::F64 => (F64_TO_F32, false),
        Dtype::F16 => (F16_TO_F32, false),
        Dtype::I32 => (I32_TO_F32, false),
        Dtype::Bf16 => (WIDEN_U16, false),
        Dtype::U8 => (WIDEN_U8, true),
        Dtype::I8 => (WIDEN_I8, true),
        Dtype::U16 => (WIDEN_U16, true),
        Dtype::I16 => (WIDEN_I16, true),
        _ => unreachable!("no pair of types widens from {from}"),
    };
    x86.unary(first, result, source.into());
    if widens_integers {
        x86.unary(I32_TO_F32, result, result.into());
    } else if from == Dtype::Bf16 {
        x86.ternary(SHIFT_WORDS, LEFT, result, result.into(), 16);
    }
}
