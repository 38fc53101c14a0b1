//! Encodes instructions, with labels and constants.
//!
//! ```text
//!   legacy    [66] [REX] opcode ModRM [SIB] [offset] [immediate]
//!   VEX       C5 and a byte, or C4 and two bytes     opcode ModRM ...      16 registers
//!   EVEX      62 and three bytes                     opcode ModRM ...      32 registers, and masks
//! ```
//!
//! A few dozen forms are all that programs need. Encoding them takes no tables, so a process's first plan costs no
//! more than its next, and there is no set-up for a `fork` to interrupt. `encodings.rs` checks them with a decoder.

use super::opcodes::{Opcode, W};
use crate::engines::generated::jit::backend::{Image, Label};
use ttc_plan::LINE;

/// A general register, by its number.
pub(super) type General = u8;

pub(super) const RAX: General = 0;
pub(super) const RCX: General = 1;
pub(super) const RDX: General = 2;
pub(super) const RBX: General = 3;
pub(super) const RSP: General = 4;
pub(super) const RBP: General = 5;
pub(super) const RSI: General = 6;
pub(super) const RDI: General = 7;

/// The operand in the ModRM byte's second field.
#[derive(Clone, Copy, Debug)]
pub(super) enum Operand {
    Register(u8),
    Memory {
        base: General,
        index: Option<General>,
        offset: i32,
    },
    /// A place among the constants.
    Constant(usize),
}

/// The memory at this offset from a register.
pub(super) fn at(base: General, offset: i32) -> Operand {
    Operand::Memory { base, index: None, offset }
}

impl Operand {
    /// The prefix's bits X and B, which extend its registers' numbers.
    fn extensions(self) -> (u8, u8) {
        match self {
            Self::Register(number) => (number >> 4, number >> 3 & 1),
            Self::Memory { base, index, .. } => (index.unwrap_or(0) >> 3, base >> 3),
            Self::Constant(_) => (0, 0),
        }
    }
}

/// The mask register of an instruction, and whether what it leaves out becomes zero. Register 0 is no mask.
#[derive(Clone, Copy, Default)]
pub(super) struct Masking {
    pub register: u8,
    pub zeroes: bool,
}

/// A vector instruction.
#[derive(Clone, Copy)]
pub(super) struct Instruction {
    pub opcode: Opcode,
    /// The bytes of its widest vector.
    pub width: usize,
    /// The register in the ModRM byte, and the one in the prefix, which is 0 if there is none.
    pub register: u8,
    pub second: u8,
    pub operand: Operand,
    pub masking: Masking,
    pub immediate: Option<u8>,
}

/// The size of a general instruction's operands.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Size {
    Word,
    /// 32 bits, or a byte if the opcode says so.
    Usual,
    Quad,
}

/// A function's body that is being written. It will start at a multiple of 16 bytes.
#[derive(Default)]
pub(super) struct Code {
    pub bytes: Vec<u8>,
    constants: Vec<u8>,
    labels: Vec<usize>,
    /// Where each jump's distance ends.
    jumps: Vec<(usize, Label)>,
    /// Where each distance to a constant ends. It holds that distance as if the body started at the constants.
    references: Vec<usize>,
}

impl Code {
    /// Writes the ModRM byte and what follows it. A short offset counts in `unit` bytes.
    fn operands(&mut self, register: u8, operand: Operand, unit: i32, immediate: &[u8]) {
        let register = (register & 7) << 3;
        match operand {
            Operand::Register(number) => self.bytes.push(0xc0 | register | number & 7),
            Operand::Constant(place) => {
                let end = self.bytes.len() + 5;
                self.bytes.push(register | RBP);
                self.bytes.extend((place as i32 - (end + immediate.len()) as i32).to_le_bytes());
                self.references.push(end);
            }
            Operand::Memory { base, index, offset } => {
                let short = i8::try_from(offset / unit).ok().filter(|_| offset % unit == 0);
                let mode = if offset == 0 && base & 7 != RBP { 0 } else { 2 - u8::from(short.is_some()) };
                // The stack pointer's number means "see the next byte" as a base, and "none" as an index.
                let has_sib = index.is_some() || base & 7 == RSP;
                self.bytes.push(mode << 6 | register | if has_sib { RSP } else { base & 7 });
                self.bytes.extend(has_sib.then(|| (index.unwrap_or(RSP) & 7) << 3 | base & 7));
                match mode {
                    1 => self.bytes.extend(short.map(i8::cast_unsigned)),
                    2 => self.bytes.extend(offset.to_le_bytes()),
                    _ => {}
                }
            }
        }
        self.bytes.extend(immediate);
    }

    /// A general instruction. `register` is an operand, or the rest of the opcode.
    pub fn general(&mut self, size: Size, opcode: &[u8], register: u8, operand: Operand, immediate: &[u8]) {
        let (x, b) = operand.extensions();
        let rex = u8::from(size == Size::Quad) << 3 | register >> 3 << 2 | x << 1 | b;
        self.bytes.extend((size == Size::Word).then_some(0x66));
        self.bytes.extend((rex != 0).then_some(0x40 | rex));
        self.bytes.extend(opcode);
        self.operands(register, operand, 1, immediate);
    }

    /// A general instruction whose opcode has its register in it.
    pub fn short(&mut self, size: Size, opcode: u8, register: General, immediate: &[u8]) {
        let rex = u8::from(size == Size::Quad) << 3 | register >> 3;
        self.bytes.extend((rex != 0).then_some(0x40 | rex));
        self.bytes.push(opcode | register & 7);
        self.bytes.extend(immediate);
    }

    /// With a VEX prefix. The numbers of registers are stored inverted.
    pub fn vex(&mut self, Instruction { opcode, width, register, second, operand, immediate, .. }: Instruction) {
        let (x, b) = operand.extensions();
        let r = register >> 3;
        let w = u8::from(opcode.w == W::One);
        let last = (!second & 15) << 3 | u8::from(width == 32) << 2 | opcode.prefix;
        if (x, b, w, opcode.map) == (0, 0, 0, 1) {
            self.bytes.extend([0xc5, (r ^ 1) << 7 | last, opcode.byte]);
        } else {
            self.bytes.extend([0xc4, !(r << 2 | x << 1 | b) << 5 | opcode.map, w << 7 | last, opcode.byte]);
        }
        self.operands(register, operand, 1, immediate.as_slice());
    }

    /// With an EVEX prefix.
    pub fn evex(&mut self, Instruction { opcode, width, register, second, operand, masking, immediate }: Instruction) {
        let (x, b) = operand.extensions();
        self.bytes.extend([
            0x62,
            !((register >> 3 & 1) << 3 | x << 2 | b << 1 | register >> 4) << 4 | opcode.map,
            u8::from(opcode.w != W::Zero) << 7 | (!second & 15) << 3 | 4 | opcode.prefix,
            u8::from(masking.zeroes) << 7 | (width as u8 / 32) << 5 | (second >> 4 ^ 1) << 3 | masking.register,
            opcode.byte,
        ]);
        let unit = if opcode.memory == 0 { width as i32 } else { opcode.memory.into() };
        self.operands(register, operand, unit, immediate.as_slice());
    }

    /// The place of a constant, which is aligned to its size.
    pub fn constant(&mut self, bytes: &[u8]) -> usize {
        self.constants
            .chunks_exact(bytes.len())
            .position(|known| known == bytes)
            .map(|k| k * bytes.len())
            .unwrap_or_else(|| {
                self.constants.resize(self.constants.len().next_multiple_of(bytes.len()), 0);
                self.constants.extend(bytes);
                self.constants.len() - bytes.len()
            })
    }

    pub fn new_label(&mut self) -> Label {
        self.labels.push(0);
        Label(self.labels.len() - 1)
    }

    pub fn bind(&mut self, Label(label): Label) {
        self.labels[label] = self.bytes.len();
    }

    /// Pads to a multiple of 16 bytes, with few instructions that do nothing.
    pub fn align(&mut self) {
        while !self.bytes.len().is_multiple_of(16) {
            match self.bytes.len().wrapping_neg() % 16 {
                1 => self.bytes.push(0x90),
                2 => self.bytes.extend([0x66, 0x90]),
                room => self.general(
                    Size::Usual,
                    &[0x0f, 0x1f],
                    0,
                    at(RAX, [0, 1, 1 << 8][room.min(7) / 4 + room.min(7) / 7]),
                    &[],
                ),
            }
        }
    }

    /// A jump with a 32-bit distance.
    pub fn jump(&mut self, opcode: &[u8], label: Label) {
        self.bytes.extend(opcode.iter().chain(&[0; 4]));
        self.jumps.push((self.bytes.len(), label));
    }

    /// The constants, then `prologue`, and then the body. The prologue has no jumps and reads no constants.
    pub fn image(mut self, prologue: &[u8]) -> Image {
        let start = (self.constants.len().next_multiple_of(LINE) + prologue.len()).next_multiple_of(16);
        let mut add = |end: usize, distance: i32| {
            let field: &mut [u8; 4] = self.bytes[..end].last_chunk_mut().expect("a distance has four bytes");
            *field = (i32::from_le_bytes(*field) + distance).to_le_bytes();
        };
        self.jumps.iter().for_each(|&(end, Label(label))| add(end, self.labels[label] as i32 - end as i32));
        self.references.iter().for_each(|&end| add(end, -(start as i32)));
        let (mut bytes, entry) = (self.constants, start - prologue.len());
        bytes.resize(entry, 0);
        bytes.extend(prologue.iter().chain(&self.bytes));
        Image { bytes, entry }
    }
}
