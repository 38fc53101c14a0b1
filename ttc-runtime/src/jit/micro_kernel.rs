//! The instructions for each operation of a micro-kernel.

use super::code::{Listing, at, emit};
use super::convert::convert;
use super::registers::{Location, Registers, Vector};
use iced_x86::{Code, MemoryOperand, Register};
use ttc_plan::{Mask, Offsets, Operation, Place, Precision, Prefetched};

/// The current places in A and B.
pub(super) const A: Register = Register::RDI;
pub(super) const B: Register = Register::RSI;
/// The distances to the next macro-tile.
pub(super) const NEXT_A: Register = Register::R8;
pub(super) const NEXT_B: Register = Register::R9;
/// It holds an offset that does not fit an instruction.
pub(super) const FAR: Register = Register::R11;

/// A vector that is the same for every block.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Invariant {
    Bytes(Mask),
    Coefficients([u8; 8]),
}

impl Invariant {
    /// The one that an operation is, or reads.
    pub fn of(operation: &Operation) -> Option<Self> {
        let signs = |size: usize| std::array::from_fn(|k| if (k + 1).is_multiple_of(2 * size) { 0x80 } else { 0 });
        Some(match *operation {
            Operation::Shuffle { mask, .. } => Self::Bytes(mask),
            Operation::Permute { words, .. } => Self::Bytes(bytemuck::cast(words.map(u32::from))),
            Operation::Conjugate { precision, .. } => Self::Bytes(signs(precision.dtype().size())),
            Operation::Coefficients { words } => Self::Coefficients(words),
            _ => return None,
        })
    }
}

/// Assembles one micro-kernel.
pub(super) struct Assembler<'k> {
    pub listing: &'k mut Listing,
    pub registers: Registers<'k>,
    /// Where each of the function's invariants is.
    pub invariants: &'k [(Invariant, Location)],
    /// How far the block lies from [`A`] and [`B`].
    pub offsets: Offsets,
}

impl Assembler<'_> {
    /// The memory at this offset from the block in A or B. It is good for one instruction.
    fn memory(&mut self, base: Register, offset: isize) -> MemoryOperand {
        let offset = offset.wrapping_add(if base == A { self.offsets.a } else { self.offsets.b });
        i32::try_from(offset).map(|near| at(base, near)).unwrap_or_else(|_| {
            emit!(self.listing, Mov_r64_imm64, FAR, offset as i64);
            MemoryOperand::with_base_index(base, FAR)
        })
    }

    fn load(&mut self, to: Vector, base: Register, place: Place) {
        let (at, bytes) = match place {
            Place::Run { at, bytes } => (at, bytes),
            Place::Lanes([low, high]) => {
                emit!(self.listing, VEX_Vmovdqu_xmm_xmmm128, to.xmm(), self.memory(base, low));
                return emit!(
                    self.listing,
                    VEX_Vinserti128_ymm_ymm_xmmm128_imm8,
                    to.ymm(),
                    to.ymm(),
                    self.memory(base, high),
                    1
                );
            }
        };
        let code = match bytes {
            1 => Code::VEX_Vpbroadcastb_ymm_xmmm8,
            2 => Code::VEX_Vpbroadcastw_ymm_xmmm16,
            4 => Code::VEX_Vbroadcastss_ymm_m32,
            8 => Code::VEX_Vbroadcastsd_ymm_m64,
            16 => Code::VEX_Vbroadcastf128_ymm_m128,
            _ => Code::VEX_Vmovdqu_ymm_ymmm256,
        };
        emit!(self.listing, (code), to.ymm(), self.memory(base, at));
    }

    fn store(&mut self, from: Vector, place: Place) {
        match place {
            Place::Run { at, bytes: 1 } => {
                emit!(self.listing, VEX_Vpextrb_r32m8_xmm_imm8, self.memory(B, at), from.xmm(), 0)
            }
            Place::Run { at, bytes: 2 } => {
                emit!(self.listing, VEX_Vpextrw_r32m16_xmm_imm8, self.memory(B, at), from.xmm(), 0)
            }
            Place::Run { at, bytes: 4 } => emit!(self.listing, VEX_Vmovd_rm32_xmm, self.memory(B, at), from.xmm()),
            Place::Run { at, bytes: 8 } => emit!(self.listing, VEX_Vmovq_xmmm64_xmm, self.memory(B, at), from.xmm()),
            Place::Run { at, bytes: 16 } => {
                emit!(self.listing, VEX_Vmovdqu_xmmm128_xmm, self.memory(B, at), from.xmm())
            }
            Place::Run { at, .. } => emit!(self.listing, VEX_Vmovdqu_ymmm256_ymm, self.memory(B, at), from.ymm()),
            Place::Lanes([low, high]) => {
                emit!(self.listing, VEX_Vmovdqu_xmmm128_xmm, self.memory(B, low), from.xmm());
                emit!(self.listing, VEX_Vextracti128_xmmm128_ymm_imm8, self.memory(B, high), from.ymm(), 1);
            }
        }
    }

    fn copy(&mut self, from: isize, to: isize, bytes: usize) {
        let ((load, wide), (store, exact)) = match bytes {
            1 => ((Code::Movzx_r32_rm8, Register::EAX), (Code::Mov_rm8_r8, Register::AL)),
            2 => ((Code::Movzx_r32_rm16, Register::EAX), (Code::Mov_rm16_r16, Register::AX)),
            4 => ((Code::Mov_r32_rm32, Register::EAX), (Code::Mov_rm32_r32, Register::EAX)),
            8 => ((Code::Mov_r64_rm64, Register::RAX), (Code::Mov_rm64_r64, Register::RAX)),
            _ => {
                let register = self.registers.scratch(self.listing);
                self.load(register, A, Place::Run { at: from, bytes });
                return self.store(register, Place::Run { at: to, bytes });
            }
        };
        emit!(self.listing, (load), wide, self.memory(A, from));
        emit!(self.listing, (store), self.memory(B, to), exact);
    }

    /// A line that lies too far for one instruction is left out.
    fn prefetch(&mut self, line: Prefetched, offset: isize) {
        let (code, base, index, block) = match line {
            Prefetched::B => (Code::Prefetcht0_m8, B, Register::None, self.offsets.b),
            Prefetched::NextA => (Code::Prefetcht1_m8, A, NEXT_A, self.offsets.a),
            Prefetched::NextB => (Code::Prefetcht1_m8, B, NEXT_B, self.offsets.b),
        };
        if let Ok(offset) = i32::try_from(block.wrapping_add(offset)) {
            emit!(self.listing, (code), MemoryOperand { index, ..at(base, offset) });
        }
    }

    /// An instruction whose first operand is a register, and whose second may be in memory.
    fn binary(&mut self, code: Code, first: Vector, second: Location) {
        let to = self.registers.result(self.listing).ymm();
        match second {
            Location::Register(second) => emit!(self.listing, (code), to, first.ymm(), second.ymm()),
            Location::Memory(second) => emit!(self.listing, (code), to, first.ymm(), second),
        }
    }

    fn combine(&mut self, code: Code, [first, second]: [usize; 2]) {
        let first = self.registers.operand(self.listing, first);
        self.binary(code, first, self.registers.source(second));
    }

    /// Assembles the operation that the registers have begun.
    pub fn operation(&mut self, operation: &Operation) {
        let invariants = self.invariants;
        let invariant = || {
            let own = Invariant::of(operation);
            invariants.iter().find(|known| Some(known.0) == own).expect("the function has listed its invariants").1
        };
        match *operation {
            Operation::Load(place) | Operation::Old(place) => {
                let to = self.registers.result(self.listing);
                self.load(to, if let Operation::Load(_) = operation { A } else { B }, place);
            }
            Operation::Store { of, to } => {
                let from = self.registers.operand(self.listing, of);
                self.store(from, to);
            }
            Operation::Copy { from, to, bytes } => self.copy(from, to, bytes),
            Operation::Prefetch { line, at } => self.prefetch(line, at),
            Operation::Coefficients { .. } => self.registers.found(invariant()),
            Operation::Shuffle { of, .. } | Operation::Conjugate { of, .. } => {
                let shuffles = matches!(operation, Operation::Shuffle { .. });
                let from = self.registers.operand(self.listing, of);
                self.binary(
                    if shuffles { Code::VEX_Vpshufb_ymm_ymm_ymmm256 } else { Code::VEX_Vpxor_ymm_ymm_ymmm256 },
                    from,
                    invariant(),
                );
            }
            Operation::Permute { of, .. } => {
                let indices = self.registers.loaded(self.listing, invariant());
                self.binary(Code::VEX_Vpermd_ymm_ymm_ymmm256, indices, self.registers.source(of));
            }
            Operation::HighLane { of } => {
                let (from, to) = (self.registers.operand(self.listing, of), self.registers.result(self.listing));
                emit!(self.listing, VEX_Vextracti128_xmmm128_ymm_imm8, to.xmm(), from.ymm(), 1);
            }
            Operation::Join { of, high } => {
                let [first, second] = of.map(|of| self.registers.operand(self.listing, of));
                let to = self.registers.result(self.listing).ymm();
                if high {
                    emit!(self.listing, VEX_Vperm2i128_ymm_ymm_ymmm256_imm8, to, first.ymm(), second.ymm(), 0x31);
                } else {
                    emit!(self.listing, VEX_Vinserti128_ymm_ymm_xmmm128_imm8, to, first.ymm(), second.xmm(), 1);
                }
            }
            Operation::Blend { of, words } => {
                let [first, second] = of.map(|of| self.registers.operand(self.listing, of).ymm());
                let to = self.registers.result(self.listing).ymm();
                emit!(self.listing, VEX_Vpblendd_ymm_ymm_ymmm256_imm8, to, first, second, u32::from(words));
            }
            Operation::Or { of } => self.combine(Code::VEX_Vpor_ymm_ymm_ymmm256, of),
            Operation::Unpack { of, width, high } => {
                let [low_half, high_half] = match width {
                    1 => [Code::VEX_Vpunpcklbw_ymm_ymm_ymmm256, Code::VEX_Vpunpckhbw_ymm_ymm_ymmm256],
                    2 => [Code::VEX_Vpunpcklwd_ymm_ymm_ymmm256, Code::VEX_Vpunpckhwd_ymm_ymm_ymmm256],
                    4 => [Code::VEX_Vpunpckldq_ymm_ymm_ymmm256, Code::VEX_Vpunpckhdq_ymm_ymm_ymmm256],
                    _ => [Code::VEX_Vpunpcklqdq_ymm_ymm_ymmm256, Code::VEX_Vpunpckhqdq_ymm_ymm_ymmm256],
                };
                self.combine(if high { high_half } else { low_half }, of);
            }
            Operation::Multiply { of, precision: Precision::Single } => {
                self.combine(Code::VEX_Vmulps_ymm_ymm_ymmm256, of)
            }
            Operation::Multiply { of, precision: Precision::Double } => {
                self.combine(Code::VEX_Vmulpd_ymm_ymm_ymmm256, of)
            }
            Operation::Add { of, precision: Precision::Single } => self.combine(Code::VEX_Vaddps_ymm_ymm_ymmm256, of),
            Operation::Add { of, precision: Precision::Double } => self.combine(Code::VEX_Vaddpd_ymm_ymm_ymmm256, of),
            Operation::Convert { of, from, to } => {
                let source = self.registers.operand(self.listing, of);
                convert(self.listing, &mut self.registers, source, from, to);
            }
        }
    }
}
