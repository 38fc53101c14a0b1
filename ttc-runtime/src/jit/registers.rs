//! Which register or stack slot holds each vector of a micro-kernel.
//!
//! When no register is free, the vector whose next use is furthest away gives up its own (Belady's rule). A vector
//! that has no copy in memory is spilled to the stack first.

use super::backend::{Backend, Location, Vector};
use ttc_plan::Operation;

/// For each operation, the last one that uses its result.
fn last_uses(operations: &[Operation]) -> Vec<usize> {
    let mut last = vec![0; operations.len()];
    operations.iter().enumerate().for_each(|(k, operation)| operation.each_operand(|of| last[of] = k));
    last
}

/// The most results that are needed at once. Coefficients do not count, since they stay where they are.
pub(super) fn most_live(operations: &[Operation]) -> usize {
    let (last, mut ending) = (last_uses(operations), vec![0; operations.len()]);
    let (mut live, mut most) = (0, 0);
    for (k, operation) in operations.iter().enumerate() {
        live -= ending[k];
        if operation.has_result() && !matches!(operation, Operation::Coefficients { .. }) {
            (live, ending[last[k]]) = (live + 1, ending[last[k]] + 1);
        }
        most = most.max(live);
    }
    most
}

/// The registers during one micro-kernel. A *value* is the result of the operation with that number.
pub(super) struct Registers<'k> {
    operations: &'k [Operation],
    last_uses: Vec<usize>,
    /// The operation that is being assembled.
    now: usize,
    /// The value in each register that the micro-kernel may use.
    held: Vec<Option<usize>>,
    /// The registers that the current operation has taken, as a bit set.
    taken: u64,
    /// Where each value can be read, beside `held`.
    copies: Vec<Option<Location>>,
    /// The value in each of the micro-kernel's stack slots, which start at `first_slot`.
    slots: Vec<usize>,
    first_slot: usize,
}

impl<'k> Registers<'k> {
    /// For a micro-kernel that may use the first `count` registers, and the stack slots from `first_slot` on.
    pub fn new(operations: &'k [Operation], count: usize, first_slot: usize) -> Self {
        let (last_uses, copies) = (last_uses(operations), vec![None; operations.len()]);
        Self { operations, last_uses, now: 0, held: vec![None; count], taken: 0, copies, slots: Vec::new(), first_slot }
    }

    /// The number of the first stack slot that has not been used.
    pub fn slots_end(&self) -> usize {
        self.first_slot + self.slots.len()
    }

    /// Begins an operation. Its operands keep their registers meanwhile.
    pub fn begin(&mut self, now: usize) {
        (self.now, self.taken) = (now, 0);
        for held in &mut self.held {
            *held = held.filter(|&value| self.last_uses[value] >= now);
        }
        self.operations[now].each_operand(|of| self.taken |= self.holder(of).map_or(0, |Vector(number)| 1 << number));
    }

    fn holder(&self, value: usize) -> Option<Vector> {
        self.held.iter().position(|&held| held == Some(value)).map(Vector)
    }

    fn next_use(&self, value: usize) -> usize {
        let uses = |&k: &usize| { self.operations[k] }.operands_mut().contains(&value);
        (self.now..self.last_uses[value]).find(uses).unwrap_or(self.last_uses[value])
    }

    /// A register for the rest of this operation, which holds none of its operands.
    pub fn scratch(&mut self, backend: &mut impl Backend) -> Vector {
        let open = || (0..self.held.len()).filter(|number| self.taken >> number & 1 == 0);
        let furthest = || open().max_by_key(|&number| self.held[number].map(|value| self.next_use(value)));
        let number = open().find(|&number| self.held[number].is_none()).or_else(furthest);
        let register = Vector(number.expect("an operation needs only a few registers"));
        if let Some(value) = self.held[register.0].take().filter(|&value| self.copies[value].is_none()) {
            let place = self.slots.iter().position(|&old| self.last_uses[old] < self.now).unwrap_or(self.slots.len());
            self.slots.resize(self.slots.len().max(place + 1), value);
            self.slots[place] = value;
            self.copies[value] = Some(Location::Slot(self.first_slot + place));
            backend.spill(self.first_slot + place, register);
        }
        self.taken |= 1 << register.0;
        register
    }

    /// Where a value is, without loading it.
    pub fn source(&self, value: usize) -> Location {
        self.holder(value).map(Location::Register).or(self.copies[value]).expect("a value is made before its use")
    }

    /// `source` in a register, for the rest of this operation.
    pub fn loaded(&mut self, backend: &mut impl Backend, source: Location) -> Vector {
        match source {
            Location::Register(register) => register,
            memory => {
                let register = self.scratch(backend);
                backend.load(register, memory);
                register
            }
        }
    }

    /// A value in a register, where it then stays.
    pub fn operand(&mut self, backend: &mut impl Backend, value: usize) -> Vector {
        let source = self.source(value);
        let register = self.loaded(backend, source);
        if !matches!(source, Location::Register(_)) {
            self.held[register.0] = Some(value);
        }
        register
    }

    /// The register for this operation's result. It may be that of an operand which is not needed again, so it
    /// is written only once all operands have been read.
    pub fn result(&mut self, backend: &mut impl Backend) -> Vector {
        let dying = self.held.iter().position(|held| held.is_some_and(|value| self.last_uses[value] == self.now));
        let register = dying.map_or_else(|| self.scratch(backend), Vector);
        self.held[register.0] = Some(self.now);
        register
    }

    /// The register for this operation's result, which holds none of its operands.
    pub fn separate_result(&mut self, backend: &mut impl Backend) -> Vector {
        let register = self.scratch(backend);
        self.held[register.0] = Some(self.now);
        register
    }

    /// The register for the result of an instruction that overwrites its operand. It holds that value.
    pub fn result_over(&mut self, backend: &mut impl Backend, value: usize) -> Vector {
        if let Some(register) = self.holder(value).filter(|_| self.last_uses[value] == self.now) {
            self.held[register.0] = Some(self.now);
            return register;
        }
        let (source, register) = (self.source(value), self.separate_result(backend));
        backend.load(register, source);
        register
    }

    /// Says that this operation's result is somewhere already, and stays there.
    pub fn found(&mut self, source: Location) {
        self.copies[self.now] = Some(source);
    }
}
