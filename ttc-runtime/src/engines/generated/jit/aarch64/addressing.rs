//! Lays out a function's code, and gives each access to memory an address that its instruction can name.
//!
//! An instruction holds only a short offset, and some hold none. Any other access goes one of two ways:
//!
//! ```text
//!   an anchor        add x12, x0, #592     which then serves the accesses near it too
//!                    ldr q0, [x12]
//!   a kept offset    ldr q0, [x0, x9]      from a register that is set once, before all loops
//! ```
//!
//! A first pass uses anchors alone, and counts what each offset costs. The dearest are kept in the second.

use super::encode::{ADD, Branch, General, NO_OPERATION, SP, Transfer, add};
use crate::engines::generated::jit::backend::Label;
use ttc_plan::LANE;

/// The registers for anchors, which are reused in turn.
const ANCHORS: std::ops::Range<General> = 12..17;

/// It holds a value for the next instruction or two.
pub(super) const SPARE: General = 17;

/// A loop is taken to run this often.
const TRIPS: u64 = 8;

/// An innermost loop starts at a multiple of this many words, which a core fetches together.
pub(super) const ALIGNMENT: usize = 4;

/// A piece of code whose addresses are still open.
#[derive(Clone, Copy)]
pub(super) enum Item {
    Word(u32),
    Access {
        transfer: Transfer,
        base: General,
        offset: isize,
    },
    /// Adds to a base.
    Advance {
        base: General,
        bytes: isize,
    },
    Label {
        label: Label,
        aligned: bool,
    },
    Branch {
        branch: Branch,
        label: Label,
    },
}

impl Item {
    /// The one access that does the work of this one and the next, if they are for neighbouring vectors.
    pub fn paired(self, next: Self) -> Option<Self> {
        let vector = |item: Self| match item {
            Self::Access { transfer: Transfer::Vector { direction, register, bytes: LANE }, base, offset } => {
                Some(((direction, base), register, offset))
            }
            _ => None,
        };
        let ((kind @ (direction, base), first, offset), (other, second, later)) = (vector(self)?, vector(next)?);
        let transfer = Transfer::Pair { direction, registers: [first, second] };
        (kind == other && later == offset.wrapping_add(LANE as isize) && first != second).then_some(Self::Access {
            transfer,
            base,
            offset,
        })
    }
}

/// An offset from a base that a register holds the address of.
#[derive(Clone, Copy)]
struct Anchor {
    register: General,
    base: General,
    offset: isize,
    /// The item that has made it.
    maker: usize,
}

/// What a pass has found for one item.
#[derive(Clone, Copy, Default)]
struct Finding {
    /// The instructions that have made its anchor, and whether that has served another access.
    cost: usize,
    is_shared: bool,
}

#[derive(Default)]
struct Pass {
    words: Vec<u32>,
    /// The anchors that hold, the least recently used first.
    anchors: Vec<Anchor>,
    findings: Vec<Finding>,
    /// Where each label is, and each branch with its place.
    labels: Vec<usize>,
    branches: Vec<(usize, Branch, Label)>,
}

impl Pass {
    /// `kept` has offsets with their registers, and `before` is what a pass without them has found.
    fn new(items: &[Item], kept: &[(isize, General)], before: &[Finding]) -> Self {
        let mut pass = Self { findings: vec![Finding::default(); items.len()], ..Self::default() };
        let register_for = |offset: isize| kept.iter().find(|it| it.0 == offset).map(|it| it.1);
        for (k, &item) in items.iter().enumerate() {
            match item {
                Item::Word(word) => pass.words.push(word),
                Item::Access { transfer, base, offset } => {
                    let index = register_for(offset).filter(|_| base != SP);
                    let alone = || transfer.at_sum(base, index?).filter(|_| !before[k].is_shared);
                    let word = (transfer.at(base, offset).or_else(|| pass.anchored(transfer, base, offset)))
                        .or_else(alone)
                        .unwrap_or_else(|| pass.with_new_anchor(k, transfer, (base, offset), index));
                    pass.words.push(word);
                }
                Item::Advance { base, bytes } => {
                    pass.add(base, base, bytes, register_for(bytes));
                    pass.anchors.retain(|anchor| anchor.base != base);
                }
                Item::Label { label: Label(number), aligned } => {
                    pass.words
                        .resize(pass.words.len().next_multiple_of(if aligned { ALIGNMENT } else { 1 }), NO_OPERATION);
                    pass.labels.resize(pass.labels.len().max(number + 1), 0);
                    pass.labels[number] = pass.words.len();
                    pass.anchors.clear();
                }
                Item::Branch { branch, label } => {
                    pass.branches.push((pass.words.len(), branch, label));
                    pass.words.push(0);
                }
            }
        }
        pass
    }

    /// `to` = `from` + `bytes`, which the register `kept` may hold.
    fn add(&mut self, to: General, from: General, bytes: isize, kept: Option<General>) {
        self.words.extend(kept.map_or_else(|| add(to, from, bytes, SPARE), |kept| vec![ADD.with(to, from, kept)]));
    }

    /// The access through an anchor that holds already.
    fn anchored(&mut self, transfer: Transfer, base: General, offset: isize) -> Option<u32> {
        let serves =
            |it: &Anchor| it.base == base && transfer.at(it.register, offset.wrapping_sub(it.offset)).is_some();
        let anchor = self.anchors.remove(self.anchors.iter().position(serves)?);
        self.findings[anchor.maker].is_shared = true;
        Some(self.through(anchor, transfer, offset))
    }

    fn with_new_anchor(
        &mut self,
        maker: usize,
        transfer: Transfer,
        (base, offset): (General, isize),
        kept: Option<General>,
    ) -> u32 {
        let unused = { ANCHORS }.find(|&register| self.anchors.iter().all(|anchor| anchor.register != register));
        let (register, start) = (unused.unwrap_or_else(|| self.anchors.remove(0).register), self.words.len());
        // The access itself may hold the low bits, and save an addition.
        let rounded = Some(offset & !0xfff).filter(|&it| kept.is_none() && transfer.at(base, offset - it).is_some());
        self.add(register, base, rounded.unwrap_or(offset), kept);
        self.findings[maker].cost = self.words.len() - start;
        self.through(Anchor { register, base, offset: rounded.unwrap_or(offset), maker }, transfer, offset)
    }

    /// A structure moves its anchor on, where the next one is likely to lie.
    fn through(&mut self, anchor: Anchor, transfer: Transfer, offset: isize) -> u32 {
        let staying = || Some((transfer.at(anchor.register, offset.wrapping_sub(anchor.offset))?, 0));
        let (word, moved) = transfer.advancing(anchor.register).or_else(staying).expect("the anchor is near enough");
        self.anchors.push(Anchor { offset: anchor.offset.wrapping_add(moved), ..anchor });
        word
    }
}

/// How often each item runs, roughly. Each loop ends in a branch back that is taken while its counter is positive.
fn frequencies(items: &[Item]) -> Vec<u64> {
    let (mut frequencies, mut tops) = (vec![0; items.len()], Vec::new());
    for (k, item) in items.iter().enumerate().rev() {
        match *item {
            Item::Branch { branch: Branch::Greater, label } => tops.push(label.0),
            Item::Label { label, .. } if tops.last() == Some(&label.0) => _ = tops.pop(),
            _ => {}
        }
        frequencies[k] = TRIPS.saturating_pow(tops.len() as u32);
    }
    frequencies
}

/// A function's body.
pub(super) struct Body {
    pub words: Vec<u32>,
    /// The offsets that it expects in registers.
    pub kept: Vec<(isize, General)>,
}

/// The code for `items`, which may keep offsets in the `free` registers. `None` if a branch is too far.
pub(super) fn lay_out(items: &[Item], free: impl Iterator<Item = General>) -> Option<Body> {
    let (first, mut savings) = (Pass::new(items, &[], &[]), Vec::<(isize, u64)>::new());
    for ((item, finding), often) in items.iter().zip(&first.findings).zip(frequencies(items)) {
        let (offset, saved) = match *item {
            Item::Access { transfer, base, offset } if base != SP && finding.cost > 0 => {
                (offset, finding.cost - usize::from(finding.is_shared || transfer.at_sum(base, 0).is_none()))
            }
            Item::Advance { base, bytes } => (bytes, add(base, base, bytes, SPARE).len().saturating_sub(1)),
            _ => continue,
        };
        let saved = often.saturating_mul(saved as u64);
        match savings.iter_mut().find(|known| known.0 == offset) {
            Some((_, sum)) => *sum = sum.saturating_add(saved),
            None => savings.extend((saved > 0 && often > 1).then_some((offset, saved))),
        }
    }
    let dearest =
        std::iter::from_fn(|| Some(savings.swap_remove((0..savings.len()).rev().max_by_key(|&k| savings[k].1)?).0));
    let kept = Vec::from_iter(dearest.zip(free));
    let Pass { mut words, labels, branches, .. } = Pass::new(items, &kept, &first.findings);
    for (place, branch, Label(number)) in branches {
        words[place] = branch.by(labels[number] as isize - place as isize)?;
    }
    Some(Body { words, kept })
}
