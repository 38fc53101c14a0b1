//! A list of instructions with labels and constants, and its encoding.

use iced_x86::{Code, Encoder, Instruction, MemoryOperand, Register};
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use ttc_plan::{LINE, Mask};

/// The bytes of a vector.
pub(super) const VECTOR: usize = size_of::<Mask>();

/// A place in the code, by its number.
#[derive(Clone, Copy)]
pub(super) struct Label(usize);

enum Item {
    Instruction(Instruction),
    /// A jump with a 32-bit distance.
    Jump(Code, Label),
    Label(Label),
    /// Padding up to a multiple of 16 bytes, where a loop starts.
    Align,
}

/// Code that runs at any address that starts a cache line. The constants come first.
pub(super) struct Image {
    pub bytes: Vec<u8>,
    /// Where the function starts.
    pub entry: usize,
}

/// A function that is being written.
#[derive(Default)]
pub(super) struct Listing {
    items: Vec<Item>,
    constants: Vec<Mask>,
    labels: usize,
}

/// Adds an instruction to a listing, given its name in [`Code`] or an expression for that, and its operands.
macro_rules! emit {
    ($listing:expr, $code:ident $(, $operand:expr)*) => { emit!($listing, (iced_x86::Code::$code) $(, $operand)*) };
    ($listing:expr, ($code:expr)) => { $listing.push(Ok(iced_x86::Instruction::with($code))) };
    ($listing:expr, ($code:expr), $a:expr) => { emit!(@$listing, with1($code, $a)) };
    ($listing:expr, ($code:expr), $a:expr, $b:expr) => { emit!(@$listing, with2($code, $a, $b)) };
    ($listing:expr, ($code:expr), $a:expr, $b:expr, $c:expr) => { emit!(@$listing, with3($code, $a, $b, $c)) };
    ($listing:expr, ($code:expr), $a:expr, $b:expr, $c:expr, $d:expr) => { emit!(@$listing, with4($code, $a, $b, $c, $d)) };
    (@$listing:expr, $with:ident $operands:tt) => {{
        let instruction = iced_x86::Instruction::$with$operands;
        $listing.push(instruction)
    }};
}
pub(super) use emit;

/// The memory at this offset from a register.
pub(super) fn at(base: Register, offset: i32) -> MemoryOperand {
    MemoryOperand::new(base, Register::None, 1, offset.into(), u32::from(offset != 0), false, Register::None)
}

/// 0, then the process that builds the encoder's tables, and then `READY`.
static BUILDER: AtomicU32 = AtomicU32::new(0);
const READY: u32 = u32::MAX;

pub(super) fn has_tables() -> bool {
    BUILDER.load(SeqCst) == READY
}

/// An encoder. The first builds tables under a lock, which a child of a `fork` at that moment would wait for
/// for ever. Such a child gets `None`.
pub(super) fn encoder() -> Option<Encoder> {
    if has_tables() {
        return Encoder::try_new(64).ok();
    }
    let own = std::process::id();
    if BUILDER.compare_exchange(0, own, SeqCst, SeqCst).is_err_and(|builder| builder != own && builder != READY) {
        return None;
    }
    let encoder = Encoder::try_new(64).ok();
    BUILDER.store(READY, SeqCst);
    encoder
}

impl Listing {
    pub fn push(&mut self, instruction: Result<Instruction, iced_x86::IcedError>) {
        self.items.push(Item::Instruction(instruction.expect("the operands suit the instruction")));
    }

    pub fn new_label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels - 1)
    }

    /// Puts the label here.
    pub fn bind(&mut self, label: Label) {
        self.items.push(Item::Label(label));
    }

    pub fn align(&mut self) {
        self.items.push(Item::Align);
    }

    pub fn jump(&mut self, code: Code, label: Label) {
        self.items.push(Item::Jump(code, label));
    }

    /// The memory that holds this vector.
    pub fn constant(&mut self, bytes: Mask) -> MemoryOperand {
        let place = self.constants.iter().position(|known| *known == bytes).unwrap_or(self.constants.len());
        self.constants.extend((place == self.constants.len()).then_some(bytes));
        // The encoder takes the target's address here, and the image counts as lying at 0.
        MemoryOperand::with_base_displ(Register::RIP, (place * VECTOR) as i64)
    }

    /// Puts the instructions that `write` adds before all the others.
    pub fn prepend(&mut self, write: impl FnOnce(&mut Self)) {
        let len = self.items.len();
        write(self);
        self.items.rotate_left(len);
    }

    pub fn encode(&self) -> Option<Image> {
        let (mut encoder, entry) = (encoder()?, (self.constants.len() * VECTOR).next_multiple_of(LINE));
        let mut bytes = Vec::with_capacity(entry + 8 * self.items.len());
        bytes.extend(self.constants.as_flattened());
        bytes.resize(entry, 0);
        encoder.set_buffer(bytes);
        let (mut address, mut labels, mut jumps) = (entry, vec![0; self.labels], Vec::new());
        let mut put = |address: usize, instruction: &Instruction| {
            address + encoder.encode(instruction, address as u64).expect("the instruction is valid")
        };
        for item in &self.items {
            match *item {
                Item::Instruction(ref instruction) => address = put(address, instruction),
                Item::Jump(code, label) => {
                    address = put(address, &Instruction::with_branch(code, 0).expect("it is a jump"));
                    jumps.push((address, label));
                }
                Item::Label(Label(label)) => labels[label] = address,
                Item::Align => {
                    while !address.is_multiple_of(16) {
                        address = put(address, &padding(address.wrapping_neg() % 16));
                    }
                }
            }
        }
        let mut bytes = encoder.take_buffer();
        for (end, Label(label)) in jumps {
            bytes[end - 4..end].copy_from_slice(&(labels[label] as i32 - end as i32).to_le_bytes());
        }
        Some(Image { bytes, entry })
    }
}

/// An instruction that does nothing, of up to `room` bytes.
fn padding(room: usize) -> Instruction {
    let long = |offset: i32| Instruction::with1(Code::Nop_rm32, at(Register::RAX, offset)).expect("it takes memory");
    match room {
        7.. => long(1 << 8),
        4.. => long(1),
        3 => long(0),
        2 => Instruction::with(Code::Nopw),
        _ => Instruction::with(Code::Nopd),
    }
}
