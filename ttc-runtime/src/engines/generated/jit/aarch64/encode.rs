//! The instructions that programs use, as Arm's Architecture Reference Manual (DDI 0487) lists them. Each is one word.

/// A general register, by its number.
pub(super) type General = u32;

/// As a base, number 31 is the stack pointer. Elsewhere it is mostly zero.
pub(super) const SP: General = 31;
pub(super) const ZERO: General = 31;

/// An instruction whose only fields are up to three registers.
#[derive(Clone, Copy)]
pub(super) struct Opcode(u32);

impl Opcode {
    /// `to` = `first` and `second`, combined. An instruction with fewer registers takes 0 for the others.
    pub const fn with(self, to: u32, first: u32, second: u32) -> u32 {
        self.0 | second << 16 | first << 5 | to
    }

    /// The same instruction on cells of 1, 2, 4 or 8 bytes, given that for 1.
    pub const fn of_cells(self, bytes: usize) -> Self {
        Self(self.0 | bytes.ilog2() << 22)
    }
}

pub(super) const ZIP_LOW: Opcode = Opcode(0x4e00_3800);
pub(super) const ZIP_HIGH: Opcode = Opcode(0x4e00_7800);
pub(super) const OR: Opcode = Opcode(0x4ea0_1c00);
pub(super) const XOR: Opcode = Opcode(0x6e20_1c00);
pub(super) const INSERT_WHERE: Opcode = Opcode(0x6ea0_1c00);
pub(super) const ADD_WORDS: Opcode = Opcode(0x4ea0_8400);
pub(super) const ADD_F32: Opcode = Opcode(0x4e20_d400);
pub(super) const ADD_F64: Opcode = Opcode(0x4e60_d400);
pub(super) const MULTIPLY_F32: Opcode = Opcode(0x6e20_dc00);
pub(super) const MULTIPLY_F64: Opcode = Opcode(0x6e60_dc00);
pub(super) const EQUAL_F32: Opcode = Opcode(0x4e20_e400);
pub(super) const REPEAT_4: Opcode = Opcode(0x4e04_0400);
pub(super) const REPEAT_8: Opcode = Opcode(0x4e08_0400);

/// From the top of each word, where a narrow integer is a fixed-point number.
pub(super) const U8_TO_F32: Opcode = Opcode(0x6f28_e400);
pub(super) const I8_TO_F32: Opcode = Opcode(0x4f28_e400);
pub(super) const U16_TO_F32: Opcode = Opcode(0x6f30_e400);
pub(super) const I16_TO_F32: Opcode = Opcode(0x4f30_e400);
pub(super) const I32_TO_F32: Opcode = Opcode(0x4e21_d800);
pub(super) const F32_TO_U32: Opcode = Opcode(0x6e21_a800);
pub(super) const F32_TO_I32: Opcode = Opcode(0x4e21_a800);
pub(super) const LOW_F16_TO_F32: Opcode = Opcode(0x0e21_7800);
pub(super) const HIGH_F16_TO_F32: Opcode = Opcode(0x4e21_7800);
pub(super) const LOW_F32_TO_F64: Opcode = Opcode(0x0e61_7800);
pub(super) const HIGH_F32_TO_F64: Opcode = Opcode(0x4e61_7800);
pub(super) const F32_TO_F16: Opcode = Opcode(0x0e21_6800);
pub(super) const F64_TO_F32: Opcode = Opcode(0x0e61_6800);
pub(super) const U32_TO_U16: Opcode = Opcode(0x2e61_4800);
pub(super) const I32_TO_I16: Opcode = Opcode(0x0e61_4800);
pub(super) const U16_TO_U8: Opcode = Opcode(0x2e21_4800);

/// The steps of rounding words to `bf16`.
pub(super) const SHIFT_LEFT_15: Opcode = Opcode(0x4f2f_5400);
pub(super) const SHIFT_RIGHT_31: Opcode = Opcode(0x6f21_0400);
pub(super) const SET_7FFF: Opcode = Opcode(0x4f03_c7e0);
pub(super) const OR_QUIET_BIT: Opcode = Opcode(0x4f02_5400);
pub(super) const HIGH_HALVES: Opcode = Opcode(0x0f10_8400);

/// On general registers. The first takes no stack pointer.
pub(super) const ADD: Opcode = Opcode(0x8b00_0000);
pub(super) const COUNT_DOWN: Opcode = Opcode(0xf100_0400);

pub(super) const RETURN: u32 = 0xd65f_03c0;
pub(super) const NO_OPERATION: u32 = 0xd503_201f;

/// `bti c`, where an indirect call may land. A CPU without BTI does nothing for it.
pub(super) const LANDING_PAD: u32 = 0xd503_245f;

/// `tbl`, in a table of so many registers.
pub(super) const fn look_up(registers: usize) -> Opcode {
    Opcode(0x4e00_0000 | (registers as u32 - 1) << 13)
}

/// Sets one word of a vector to the first of another.
pub(super) const fn insert_word(word: usize) -> Opcode {
    Opcode(0x6e04_0400 | (word as u32) << 19)
}

/// Sets the flags by one bit of a register.
pub(super) const fn test_bit(register: General, bit: u32) -> u32 {
    0xf240_001f | ((64 - bit) % 64) << 16 | register << 5
}

/// The instructions that give a register this value.
pub(super) fn set(to: General, value: isize) -> impl Iterator<Item = u32> {
    const SET_INVERTED: u32 = 0x9280_0000;
    const SET: u32 = 0xd280_0000;
    const KEEP_OTHERS: u32 = 0xf280_0000;
    let part = move |k: u32| (value >> (16 * k)) as u32 & 0xffff;
    let (first, filling) = if value < 0 { (SET_INVERTED, 0xffff) } else { (SET, 0) };
    let others = (1..4).filter(move |&k| part(k) != filling).map(move |k| KEEP_OTHERS | k << 21 | part(k) << 5 | to);
    [first | (part(0) ^ filling) << 5 | to].into_iter().chain(others)
}

/// The instructions for `to` = `from` + `value`. They may change `spare`, which is not `from`. Only a value of less than
/// 24 bits may be added to the stack pointer.
pub(super) fn add(to: General, from: General, value: isize, spare: General) -> Vec<u32> {
    let (size, opcode) = (value.unsigned_abs(), if value < 0 { 0xd100_0000 } else { 0x9100_0000 });
    let immediate =
        |from: General, part: usize, shifted: u32| opcode | shifted << 22 | (part as u32) << 10 | from << 5 | to;
    match (size >> 12, size & 0xfff) {
        (0, 0) if to == from => Vec::new(),
        (0, low) => vec![immediate(from, low, 0)],
        (high @ ..0x1000, 0) => vec![immediate(from, high, 1)],
        (high @ ..0x1000, low) => vec![immediate(from, high, 1), immediate(to, low, 0)],
        _ => set(spare, value).chain([ADD.with(to, from, spare)]).collect(),
    }
}

/// Whether a number fits a signed field of so many bits.
const fn fits(number: isize, bits: u32) -> bool {
    -(1 << (bits - 1)) <= number && number < 1 << (bits - 1)
}

/// Gives a register the address that lies so many words from this instruction. `None` if that is too far.
pub(super) fn address(to: General, words: isize) -> Option<u32> {
    fits(words, 19).then_some(0x1000_0000 | (words as u32 & 0x7_ffff) << 5 | to)
}

/// When a branch is taken, by the flags.
#[derive(Clone, Copy)]
pub(super) enum Branch {
    Equal = 0,
    Less = 11,
    Greater = 12,
    Always = 14,
}

impl Branch {
    /// To the instruction so many words on. `None` if that is too far.
    pub fn by(self, words: isize) -> Option<u32> {
        fits(words, 19).then_some(0x5400_0000 | (words as u32 & 0x7_ffff) << 5 | self as u32)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Store = 0,
    Load = 1,
}

/// What an instruction moves to or from memory. Each names its first register.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Transfer {
    /// A power of two of bytes, at the start of a vector.
    Vector {
        direction: Direction,
        register: u32,
        bytes: usize,
    },
    /// Two whole vectors, one after the other.
    Pair {
        direction: Direction,
        registers: [u32; 2],
    },
    /// Neighbouring vectors, whose units take turns in memory.
    Structure {
        direction: Direction,
        first: u32,
        ways: usize,
        unit: usize,
    },
    General {
        direction: Direction,
        register: General,
    },
    /// Nothing: it prefetches into L1 for a store, or into L2 for a load.
    Prefetch(Direction),
}

impl Transfer {
    /// The bits that all forms of an access to one register share, and its size.
    fn single(self) -> Option<(u32, usize)> {
        Some(match self {
            Self::Vector { direction, register, bytes } => {
                let size = bytes.ilog2();
                (0x3c00_0000 | (size % 4) << 30 | (size / 4) << 23 | (direction as u32) << 22 | register, bytes)
            }
            Self::General { direction, register } => (0xf800_0000 | (direction as u32) << 22 | register, 8),
            Self::Prefetch(Direction::Store) => (0xf880_0010, 8),
            Self::Prefetch(Direction::Load) => (0xf880_0002, 8),
            Self::Pair { .. } | Self::Structure { .. } => return None,
        })
    }

    /// The instruction for the memory at this offset from a register, if there is one.
    pub fn at(self, base: General, offset: isize) -> Option<u32> {
        let word = match (self, self.single()) {
            (_, Some((word, size))) => match (offset / size as isize, offset % size as isize) {
                (scaled @ 0..0x1000, 0) => word | 1 << 24 | (scaled as u32) << 10,
                _ if fits(offset, 9) => word | (offset as u32 & 0x1ff) << 12,
                _ => return None,
            },
            (Self::Pair { direction, registers: [first, second] }, _) if offset % 16 == 0 && fits(offset / 16, 7) => {
                0xad00_0000 | (direction as u32) << 22 | ((offset / 16) as u32 & 0x7f) << 15 | second << 10 | first
            }
            (Self::Structure { direction, first, ways, unit }, _) if offset == 0 => {
                0x4c00_0000 | (direction as u32) << 22 | (16 - 4 * ways as u32) << 12 | unit.ilog2() << 10 | first
            }
            _ => return None,
        };
        Some(word | base << 5)
    }

    /// The instruction for the memory at the sum of two registers, if there is one.
    pub fn at_sum(self, base: General, index: General) -> Option<u32> {
        self.single().map(|(word, _)| word | 0x0020_6800 | index << 16 | base << 5)
    }

    /// For a structure, the instruction that also moves its base past the memory, and by how many bytes.
    pub fn advancing(self, base: General) -> Option<(u32, isize)> {
        let Self::Structure { ways, .. } = self else { return None };
        Some((self.at(base, 0)? | 0x009f_0000, 16 * ways as isize))
    }
}

/// Pushes or pops two general registers, or the low halves of two vectors.
pub(super) fn on_stack(direction: Direction, are_vectors: bool, [first, second]: [u32; 2]) -> u32 {
    let kind = if are_vectors { 0x6c00_0000 } else { 0xa800_0000 };
    kind | if direction == Direction::Store { 0x01bf_0000 } else { 0x00c1_0000 } | second << 10 | SP << 5 | first
}
