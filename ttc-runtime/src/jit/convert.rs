//! The instructions for each conversion. They are those of `vector/convert.rs`, which explains them.

use super::code::{Listing, emit};
use super::registers::{Registers, Vector};
use iced_x86::{Code, MemoryOperand};
use ttc_plan::Dtype;

/// The most registers that a conversion takes, beside its operand's and its result's.
pub(super) const SCRATCH_REGISTERS: usize = 2;

/// The predicate of a comparison that holds unless an operand is NaN.
const ORDERED: u32 = 7;

/// The memory that holds eight of these words.
fn repeated(listing: &mut Listing, word: u32) -> MemoryOperand {
    listing.constant(bytemuck::cast([word; 8]))
}

/// Packs the eight words of `words` into the first lane of the operation's result, which it gives.
fn pack(listing: &mut Listing, registers: &mut Registers<'_>, words: Vector, code: Code) -> Vector {
    let to = registers.result(listing);
    emit!(listing, VEX_Vextracti128_xmmm128_ymm_imm8, to.xmm(), words.ymm(), 1);
    emit!(listing, (code), to.xmm(), words.xmm(), to.xmm());
    to
}

/// A scratch register with the whole numbers nearest to the floats, none above `most`.
fn rounded(listing: &mut Listing, registers: &mut Registers<'_>, floats: Vector, most: f32) -> Vector {
    let words = registers.scratch(listing);
    emit!(listing, VEX_Vmovdqa_ymm_ymmm256, words.ymm(), repeated(listing, most.to_bits()));
    emit!(listing, VEX_Vminps_ymm_ymm_ymmm256, words.ymm(), words.ymm(), floats.ymm());
    emit!(listing, VEX_Vcvtps2dq_ymm_ymmm256, words.ymm(), words.ymm());
    words
}

fn narrow(listing: &mut Listing, registers: &mut Registers<'_>, source: Vector, to: Dtype) {
    let (signed, unsigned) = (Code::VEX_Vpackssdw_xmm_xmm_xmmm128, Code::VEX_Vpackusdw_xmm_xmm_xmmm128);
    let floats = source.ymm();
    match to {
        Dtype::U8 => {
            let words = rounded(listing, registers, source, 255.0);
            let to = pack(listing, registers, words, signed).xmm();
            emit!(listing, VEX_Vpackuswb_xmm_xmm_xmmm128, to, to, to);
        }
        Dtype::U16 => {
            let words = rounded(listing, registers, source, 65_535.0);
            pack(listing, registers, words, unsigned);
        }
        Dtype::I16 => {
            let numbers = registers.scratch(listing);
            emit!(listing, VEX_Vcmpps_ymm_ymm_ymmm256_imm8, numbers.ymm(), floats, floats, ORDERED);
            emit!(listing, VEX_Vpand_ymm_ymm_ymmm256, numbers.ymm(), numbers.ymm(), floats);
            let words = rounded(listing, registers, numbers, 32_767.0);
            pack(listing, registers, words, signed);
        }
        Dtype::F16 => emit!(listing, VEX_Vcvtps2ph_xmmm128_ymm_imm8, registers.result(listing).xmm(), floats, 0),
        Dtype::Bf16 => {
            // A NaN gets its quiet bit in place of the rounding's increment.
            let (words, numbers) = (registers.scratch(listing), registers.scratch(listing).ymm());
            let sum = words.ymm();
            emit!(listing, VEX_Vpslld_ymm_ymm_imm8, sum, floats, 15);
            emit!(listing, VEX_Vpsrld_ymm_ymm_imm8, sum, sum, 31);
            emit!(listing, VEX_Vpaddd_ymm_ymm_ymmm256, sum, sum, repeated(listing, 0x7fff));
            emit!(listing, VEX_Vcmpps_ymm_ymm_ymmm256_imm8, numbers, floats, floats, ORDERED);
            emit!(listing, VEX_Vpand_ymm_ymm_ymmm256, sum, sum, numbers);
            emit!(listing, VEX_Vpaddd_ymm_ymm_ymmm256, sum, sum, floats);
            emit!(listing, VEX_Vpandn_ymm_ymm_ymmm256, numbers, numbers, repeated(listing, 0x0040_0000));
            emit!(listing, VEX_Vpor_ymm_ymm_ymmm256, sum, sum, numbers);
            emit!(listing, VEX_Vpsrld_ymm_ymm_imm8, sum, sum, 16);
            pack(listing, registers, words, unsigned);
        }
        _ => unreachable!("no pair of types narrows to {to}"),
    }
}

/// Assembles the conversion of `source`, as the operation that the registers have begun.
pub(super) fn convert(listing: &mut Listing, registers: &mut Registers<'_>, source: Vector, from: Dtype, to: Dtype) {
    if from == Dtype::F32 && to != Dtype::F64 {
        return narrow(listing, registers, source, to);
    }
    let result = registers.result(listing);
    let (wide, low) = (result.ymm(), source.xmm());
    let extension = match from {
        Dtype::F64 => return emit!(listing, VEX_Vcvtpd2ps_xmm_ymmm256, result.xmm(), source.ymm()),
        Dtype::F32 => return emit!(listing, VEX_Vcvtps2pd_ymm_xmmm128, wide, low),
        Dtype::F16 => return emit!(listing, VEX_Vcvtph2ps_ymm_xmmm128, wide, low),
        Dtype::I32 => return emit!(listing, VEX_Vcvtdq2ps_ymm_ymmm256, wide, source.ymm()),
        Dtype::U8 => Code::VEX_Vpmovzxbd_ymm_xmmm64,
        Dtype::I8 => Code::VEX_Vpmovsxbd_ymm_xmmm64,
        Dtype::U16 | Dtype::Bf16 => Code::VEX_Vpmovzxwd_ymm_xmmm128,
        Dtype::I16 => Code::VEX_Vpmovsxwd_ymm_xmmm128,
        _ => unreachable!("no pair of types widens from {from}"),
    };
    emit!(listing, (extension), wide, low);
    if from == Dtype::Bf16 {
        emit!(listing, VEX_Vpslld_ymm_ymm_imm8, wide, wide, 16);
    } else {
        emit!(listing, VEX_Vcvtdq2ps_ymm_ymmm256, wide, wide);
    }
}
