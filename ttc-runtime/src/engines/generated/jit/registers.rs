//! Which register or stack slot holds each vector of a micro-kernel.
//!
//! When no register is free, the vector whose next use is furthest away gives up its own (Belady's rule). A vector
//! that has no copy in memory is spilled to the stack first.
//!
//! Some instructions name a *list* of neighbouring registers. The first vector of a list to be made finds room for all,
//! and the other registers are *promised* to the other vectors. Only a list that is scattered all the same is copied.

use super::locations::{Location, Spills, Vector};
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
    /// The value that each of them is promised to.
    promised: Vec<Option<usize>>,
    /// For each value, the first operation that has it in a list. It is empty if there are no lists.
    lists: Vec<Option<usize>>,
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
        let mut lists = Vec::new();
        for (k, operation) in operations.iter().enumerate().rev() {
            for &of in operation.list() {
                lists.resize(operations.len(), None);
                lists[of] = Some(k);
            }
        }
        let (held, promised, slots) = (vec![None; count], vec![None; count], Vec::new());
        Self { operations, last_uses, now: 0, held, promised, lists, taken: 0, copies, slots, first_slot }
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

    /// Takes a register for the rest of this operation, and keeps a copy of the value that it held.
    fn take(&mut self, backend: &mut impl Spills, register: Vector) -> Vector {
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

    /// Whether a register is promised to a value that is still to be made.
    fn is_promised(&self, number: usize) -> bool {
        self.promised[number].is_some_and(|value| value >= self.now)
    }

    /// A register for the rest of this operation, which holds none of its operands.
    pub fn scratch(&mut self, backend: &mut impl Spills) -> Vector {
        let open = || (0..self.held.len()).filter(|number| self.taken >> number & 1 == 0);
        let free = || open().filter(|&number| self.held[number].is_none());
        let furthest = || open().max_by_key(|&number| self.held[number].map(|value| self.next_use(value)));
        let number = free().find(|&number| !self.is_promised(number)).or_else(|| free().next()).or_else(furthest);
        self.take(backend, Vector(number.expect("an operation needs only a few registers")))
    }

    /// The first of the `count` neighbouring registers that are least in use.
    fn emptiest(&self, count: usize) -> usize {
        let usage =
            |number: usize| 2 * usize::from(self.held[number].is_some()) + usize::from(self.is_promised(number));
        let starts = 0..=self.held.len() - count;
        starts.min_by_key(|&first| (first..first + count).map(usage).sum::<usize>()).expect("a list fits the registers")
    }

    /// The free register where this operation's result belongs in its list, if it has one.
    fn place_in_list(&mut self) -> Option<Vector> {
        let list = self.operations[(*self.lists.get(self.now)?)?].list();
        let own = list.iter().position(|&value| value == self.now)?;
        let beside = list.iter().enumerate().find_map(|(k, &value)| self.holder(value)?.0.checked_sub(k));
        let first = beside.filter(|first| first + list.len() <= self.held.len());
        let first = first.unwrap_or_else(|| self.emptiest(list.len()));
        for (promised, &value) in self.promised[first..].iter_mut().zip(list).filter(|it| *it.1 > self.now) {
            *promised = Some(value);
        }
        (self.held[first + own].is_none() && self.taken >> (first + own) & 1 == 0).then_some(Vector(first + own))
    }

    /// Where a value is, without loading it.
    pub fn source(&self, value: usize) -> Location {
        self.holder(value).map(Location::Register).or(self.copies[value]).expect("a value is made before its use")
    }

    /// `source` in a register, for the rest of this operation.
    pub fn loaded(&mut self, backend: &mut impl Spills, source: Location) -> Vector {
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
    pub fn operand(&mut self, backend: &mut impl Spills, value: usize) -> Vector {
        let source = self.source(value);
        let register = self.loaded(backend, source);
        if !matches!(source, Location::Register(_)) {
            self.held[register.0] = Some(value);
        }
        register
    }

    /// The register for this operation's result. It may be that of an operand which is not needed again, so it
    /// is written only once all operands have been read.
    pub fn result(&mut self, backend: &mut impl Spills) -> Vector {
        let dying = self.held.iter().position(|held| held.is_some_and(|value| self.last_uses[value] == self.now));
        let register = match self.place_in_list() {
            Some(register) => self.take(backend, register),
            None => dying.map_or_else(|| self.scratch(backend), Vector),
        };
        self.held[register.0] = Some(self.now);
        register
    }

    /// The first of the neighbouring registers that hold this operation's list. It comes before any other request.
    #[cfg(target_arch = "aarch64")]
    pub fn list(&mut self, backend: &mut impl Spills) -> Vector {
        let list = self.operations[self.now].list();
        let is_in_place =
            |first: &Vector| list.iter().zip(first.0..).all(|(&of, k)| self.holder(of) == Some(Vector(k)));
        self.holder(list[0]).filter(is_in_place).unwrap_or_else(|| {
            let first = self.emptiest(list.len());
            (first..first + list.len()).for_each(|number| _ = self.take(backend, Vector(number)));
            list.iter().zip(first..).for_each(|(&of, number)| backend.load(Vector(number), self.source(of)));
            Vector(first)
        })
    }

    /// The first of the neighbouring registers for the vectors of a split, which is this operation.
    #[cfg(target_arch = "aarch64")]
    pub fn ways(&mut self, backend: &mut impl Spills, ways: usize) -> Vector {
        let first = self.emptiest(ways);
        (first..first + ways).for_each(|number| _ = self.take(backend, Vector(number)));
        self.held[first] = Some(self.now);
        for later in self.now..=self.last_uses[self.now] {
            if let Operation::Way { of, way } = self.operations[later]
                && of == self.now
            {
                self.held[first + way] = Some(later);
            }
        }
        Vector(first)
    }

    /// The register for this operation's result, which holds none of its operands.
    #[cfg(target_arch = "x86_64")]
    pub fn separate_result(&mut self, backend: &mut impl Spills) -> Vector {
        let register = self.scratch(backend);
        self.held[register.0] = Some(self.now);
        register
    }

    /// The register for the result of an instruction that overwrites its operand. It holds that value.
    #[cfg(target_arch = "x86_64")]
    pub fn result_over(&mut self, backend: &mut impl Spills, value: usize) -> Vector {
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
