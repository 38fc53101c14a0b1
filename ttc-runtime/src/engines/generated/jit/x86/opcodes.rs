//! The vector instructions that programs use, as Intel's manual lists them (volume 2).

/// The bit W of an instruction.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum W {
    Zero,
    One,
    /// It is 1 with an EVEX prefix, where it gives the size of a number, and 0 with a VEX prefix.
    InEvex,
}

/// One instruction, at any width and with either prefix.
#[derive(Clone, Copy)]
pub(super) struct Opcode {
    /// The legacy prefix that it stands for: none, 66, F3 or F2.
    pub prefix: u8,
    /// The escape bytes that it stands for: 0F, 0F 38 or 0F 3A, counted from 1.
    pub map: u8,
    pub byte: u8,
    pub w: W,
    /// The bytes of its memory operand, or 0 if that is a whole vector. EVEX counts a short offset in those.
    pub memory: u8,
}

macro_rules! opcodes {
    ($($name:ident $text:literal: $prefix:literal $map:literal $byte:literal $w:ident $memory:literal;)*) => {
        $(pub(super) const $name: Opcode = Opcode { prefix: $prefix, map: $map, byte: $byte, w: W::$w, memory: $memory };)*

        /// Each with its forms; see `encodings.rs`.
        #[cfg(test)]
        pub(super) const ALL: &[(Opcode, &str)] = &[$(($name, $text)),*];
    };
}

// The text has the name, the widths in bytes with a VEX prefix and with an EVEX prefix, and the operands: `r` in the
// ModRM byte's first field, `v` in the prefix, `m` in the second field (`M` memory only, `R` register only), `i` a byte.
opcodes! {
    LOAD "vmovups v16,32 e16,32,64 rm": 0 1 0x10 Zero 0;
    STORE "vmovups v16,32 e16,32,64 Mr": 0 1 0x11 Zero 0;
    LOAD_BYTES "vmovdqu8 v e16,32,64 rM": 3 1 0x6f Zero 0;
    STORE_BYTES "vmovdqu8 v e16,32,64 Mr": 3 1 0x7f Zero 0;
    BROADCAST_1 "vpbroadcastb v32 e32 rM": 1 2 0x78 Zero 1;
    BROADCAST_2 "vpbroadcastw v32 e32 rM": 1 2 0x79 Zero 2;
    BROADCAST_4 "vbroadcastss v32 e32,64 rM": 1 2 0x18 Zero 4;
    BROADCAST_8 "vbroadcastsd v32 e32,64 rM": 1 2 0x19 InEvex 8;
    BROADCAST_16 "vbroadcastf v32 e32 rM": 1 2 0x1a Zero 16;
    STORE_1 "vpextrb v16 e16 Mri": 1 3 0x14 Zero 1;
    STORE_2 "vpextrw v16 e16 Mri": 1 3 0x15 Zero 2;
    STORE_4 "vmovd v16 e16 Mr": 1 1 0x7e Zero 4;
    STORE_8 "vmovq v16 e16 Mr": 1 1 0xd6 InEvex 8;
    LOAD_MASK "kmovq v16 e kM": 0 1 0x90 One 8;
    INSERT_LANE "vinserti v32 e32,64 rvmi": 1 3 0x38 Zero 16;
    INSERT_HALF "vinserti64x4 v e64 rvmi": 1 3 0x3a One 32;
    EXTRACT_LANE "vextracti128 v32 e mri": 1 3 0x39 Zero 16;
    JOIN_LANES "vperm2i128 v32 e rvmi": 1 3 0x46 Zero 0;
    BLEND_WORDS "vpblendd v32 e rvmi": 1 3 0x02 Zero 0;
    SHUFFLE "vpshufb v32 e rvm": 1 2 0x00 Zero 0;
    UNPACK_LOW_1 "vpunpcklbw v32 e rvm": 1 1 0x60 Zero 0;
    UNPACK_LOW_2 "vpunpcklwd v32 e rvm": 1 1 0x61 Zero 0;
    UNPACK_LOW_4 "vpunpckldq v32 e rvm": 1 1 0x62 Zero 0;
    UNPACK_LOW_8 "vpunpcklqdq v32 e rvm": 1 1 0x6c Zero 0;
    UNPACK_HIGH_1 "vpunpckhbw v32 e rvm": 1 1 0x68 Zero 0;
    UNPACK_HIGH_2 "vpunpckhwd v32 e rvm": 1 1 0x69 Zero 0;
    UNPACK_HIGH_4 "vpunpckhdq v32 e rvm": 1 1 0x6a Zero 0;
    UNPACK_HIGH_8 "vpunpckhqdq v32 e rvm": 1 1 0x6d Zero 0;
    PERMUTE_1 "vpermb v e64 rvm": 1 2 0x8d Zero 0;
    PERMUTE_2 "vpermw v e64 rvm": 1 2 0x8d One 0;
    PERMUTE_4 "vpermd v32 e64 rvm": 1 2 0x36 Zero 0;
    PERMUTE_8 "vpermq v e64 rvm": 1 2 0x36 One 0;
    OVER_INDICES_1 "vpermi2b v e64 rvm": 1 2 0x75 Zero 0;
    OVER_INDICES_2 "vpermi2w v e64 rvm": 1 2 0x75 One 0;
    OVER_INDICES_4 "vpermi2d v e64 rvm": 1 2 0x76 Zero 0;
    OVER_INDICES_8 "vpermi2q v e64 rvm": 1 2 0x76 One 0;
    OVER_SOURCE_1 "vpermt2b v e64 rvm": 1 2 0x7d Zero 0;
    OVER_SOURCE_2 "vpermt2w v e64 rvm": 1 2 0x7d One 0;
    OVER_SOURCE_4 "vpermt2d v e64 rvm": 1 2 0x7e Zero 0;
    OVER_SOURCE_8 "vpermt2q v e64 rvm": 1 2 0x7e One 0;
    AND "vpand v32 e rvm": 1 1 0xdb Zero 0;
    AND_NOT "vpandn v32 e rvm": 1 1 0xdf Zero 0;
    OR "vpor v32 e64 rvm": 1 1 0xeb Zero 0;
    XOR "vpxor v32 e64 rvm": 1 1 0xef Zero 0;
    ADD_WORDS "vpaddd v32 e64 rvm": 1 1 0xfe Zero 0;
    SHIFT_WORDS "vpslld v32 e64 6vRi": 1 1 0x72 Zero 0;
    MULTIPLY_F32 "vmulps v32 e64 rvm": 0 1 0x59 Zero 0;
    MULTIPLY_F64 "vmulpd v32 e64 rvm": 1 1 0x59 InEvex 0;
    ADD_F32 "vaddps v32 e64 rvm": 0 1 0x58 Zero 0;
    ADD_F64 "vaddpd v32 e64 rvm": 1 1 0x58 InEvex 0;
    MINIMUM "vminps v32 e64 rvm": 0 1 0x5d Zero 0;
    MAXIMUM "vmaxps v e64 rvm": 0 1 0x5f Zero 0;
    COMPARE "vcmpps v32 e64 kvmi": 0 1 0xc2 Zero 0;
    F32_TO_I32 "vcvtps2dq v32 e64 rR": 1 1 0x5b Zero 0;
    F32_TO_U32 "vcvtps2udq v e64 rR": 0 1 0x79 Zero 0;
    I32_TO_F32 "vcvtdq2ps v32 e64 rR": 0 1 0x5b Zero 0;
    F32_TO_F64 "vcvtps2pd v32 e64 rR": 0 1 0x5a Zero 0;
    F64_TO_F32 "vcvtpd2ps v32 e64 rR": 1 1 0x5a InEvex 0;
    F32_TO_F16 "vcvtps2ph v32 e64 Rri": 1 3 0x1d Zero 0;
    F16_TO_F32 "vcvtph2ps v32 e64 rR": 1 2 0x13 Zero 0;
    WIDEN_U8 "vpmovzxbd v32 e64 rR": 1 2 0x31 Zero 0;
    WIDEN_I8 "vpmovsxbd v32 e64 rR": 1 2 0x21 Zero 0;
    WIDEN_U16 "vpmovzxwd v32 e64 rR": 1 2 0x33 Zero 0;
    WIDEN_I16 "vpmovsxwd v32 e64 rR": 1 2 0x23 Zero 0;
    PACK_I16 "vpackssdw v16 e rvm": 1 1 0x6b Zero 0;
    PACK_U16 "vpackusdw v16 e rvm": 1 2 0x2b Zero 0;
    PACK_U8 "vpackuswb v16 e rvm": 1 1 0x67 Zero 0;
    NARROW_U8 "vpmovusdb v e64 Rr": 2 2 0x11 Zero 0;
    NARROW_U16 "vpmovusdw v e64 Rr": 2 2 0x13 Zero 0;
    NARROW_I16 "vpmovsdw v e64 Rr": 2 2 0x23 Zero 0;
}
