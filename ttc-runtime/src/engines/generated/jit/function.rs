//! Assembles a program's statements as one function, for any target: its loops, and what stays in registers across them.
//!
//! The registers for A and B lag behind the current place by an amount that is known while assembling, and that
//! goes into each instruction's offset. So they change only once for each trip of a loop.

use super::backend::{Backend, Condition, Counter, Frame, Image, Invariant};
use super::locations::{Location, Vector};
use super::registers::{Registers, most_live};
use ttc_plan::{BlockLoop, Offsets, Operation, Program, Statement};

/// A loop is written out if all its trips together have at most this many operations.
const UNROLLED_OPERATIONS: usize = 64;

/// The vector registers that never hold an invariant: enough for any one operation.
const LEAST_FREE_REGISTERS: usize = 4;

/// The operations that `body` is assembled from, if it becomes straight-line code.
fn straight_len(body: &[Statement]) -> Option<usize> {
    let len = |statement: &Statement| match statement {
        Statement::MicroKernel(operations) => Some(operations.len()),
        Statement::Edge { bit: 0, body, .. } => straight_len(body),
        Statement::Edge { .. } => None,
        Statement::Loop(each) => unrolled_len(each),
    };
    body.iter().map(len).sum()
}

fn unrolled_len(each: &BlockLoop) -> Option<usize> {
    let len = (each.trips + usize::from(each.overlap.is_some())) * straight_len(&each.body)?;
    (each.bit == 0 && len <= UNROLLED_OPERATIONS).then_some(len)
}

/// The counters that `body` needs.
fn depth(body: &[Statement]) -> usize {
    let own = |statement: &Statement| match statement {
        Statement::MicroKernel(_) => 0,
        Statement::Edge { body, .. } => depth(body),
        Statement::Loop(each) => unrolled_len(each).map_or_else(|| 1 + depth(&each.body), |_| 0),
    };
    body.iter().map(own).max().unwrap_or(0)
}

struct Function<T> {
    backend: T,
    invariants: Vec<(Invariant, Location)>,
    /// The vector registers below those that hold invariants.
    free_registers: usize,
    /// The stack slots: the first for a counter, the first for a micro-kernel's own use, and the number in all.
    first_counter_slot: usize,
    first_spill_slot: usize,
    slots: usize,
    /// How far the current place lies from the registers for A and B.
    lag: Offsets,
}

impl<T: Backend> Function<T> {
    /// Loads the program's invariants. The most used get the registers that no micro-kernel needs.
    fn new(body: &[Statement], mut backend: T) -> Self {
        let mut uses = Vec::<(Invariant, usize)>::new();
        let mut needed = LEAST_FREE_REGISTERS;
        let mut is_first = true;
        Statement::each_micro_kernel(body, &mut |operations| {
            let scratch = operations.iter().map(|it| backend.scratch_registers(it)).max();
            needed = needed.max(most_live(operations) + scratch.unwrap_or(0));
            // The whole block's micro-kernel comes first, and runs far more often than an edge's.
            let often = if std::mem::take(&mut is_first) { 8 } else { 1 };
            for invariant in operations.iter().filter_map(|it| backend.invariant(it)) {
                // Coefficients are named once and used throughout.
                let weight =
                    often * if let Invariant::Coefficients(_) = invariant { operations.len() / 16 + 1 } else { 1 };
                match uses.iter_mut().find(|known| known.0 == invariant) {
                    Some((_, count)) => *count += weight,
                    None => uses.push((invariant, weight)),
                }
            }
        });
        let mut invariants = Vec::with_capacity(uses.len());
        let mut free_registers = backend.vector_registers();
        let mut slots = 0;
        while let Some(most_used) = (0..uses.len()).rev().max_by_key(|&k| uses[k].1) {
            let (invariant, _) = uses.swap_remove(most_used);
            let register = (free_registers > needed).then(|| Vector(free_registers - 1));
            free_registers -= usize::from(register.is_some());
            let location = match (invariant, register) {
                (Invariant::Bytes(bytes), None) => backend.constant(&bytes),
                (Invariant::Bytes(bytes), Some(register)) => {
                    let constant = backend.constant(&bytes);
                    backend.load(register, constant);
                    Location::Register(register)
                }
                (Invariant::Coefficients(words), Some(register)) => {
                    backend.gather(words, register);
                    Location::Register(register)
                }
                (Invariant::Coefficients(words), None) => {
                    backend.gather(words, Vector(0));
                    backend.spill(slots, Vector(0));
                    slots += 1;
                    Location::Slot(slots - 1)
                }
            };
            invariants.push((invariant, location));
        }
        let (first_spill_slot, lag) = (slots + depth(body).saturating_sub(T::COUNTERS), Offsets::default());
        Self {
            backend,
            invariants,
            free_registers,
            first_counter_slot: slots,
            first_spill_slot,
            slots: first_spill_slot,
            lag,
        }
    }

    /// Moves the registers so that they lag by this much.
    fn set_lag(&mut self, lag: Offsets) {
        self.backend.advance(self.lag - lag);
        self.lag = lag;
    }

    /// Assembles what `write` does, for the last macro-tile along the axis of `bit`.
    fn if_last(&mut self, bit: usize, write: impl FnOnce(&mut Self)) {
        if bit == 0 {
            return write(self);
        }
        let (end, lag) = (self.backend.new_label(), self.lag);
        self.backend.jump(Condition::NotLast(bit), end);
        write(self);
        self.set_lag(lag);
        self.backend.bind(end, false);
    }

    /// The statements, this far from the current place.
    fn statements_at(&mut self, body: &[Statement], offsets: Offsets) {
        self.lag = self.lag + offsets;
        for statement in body {
            match statement {
                Statement::Loop(each) if unrolled_len(each).is_some() => {
                    let whole = (0..each.trips as isize).map(|trip| each.step * trip);
                    let extra = each.overlap.map(|overlap| each.step * (each.trips as isize - 1) + overlap);
                    whole.chain(extra).for_each(|place| self.statements_at(&each.body, place));
                }
                Statement::Loop(each) => self.counted_loop(each),
                Statement::Edge { bit, at, body } => self.if_last(*bit, |own| own.statements_at(body, *at)),
                Statement::MicroKernel(operations) => self.micro_kernel(operations),
            }
        }
        self.lag = self.lag - offsets;
    }

    /// The counter goes down to 0. The overlapping trip then enters the loop again, and leaves it at -1.
    fn counted_loop(&mut self, each: &BlockLoop) {
        let level = depth(&each.body);
        let on_stack = level.checked_sub(T::COUNTERS);
        let counter = on_stack.map_or(Counter::Register(level), |k| Counter::Slot(self.first_counter_slot + k));
        // Short offsets make short instructions.
        if level == 0 {
            self.set_lag(Offsets::default());
        }
        self.backend.set_counter(counter, each.trips);
        if each.last_trips != each.trips {
            self.if_last(each.bit, |own| own.backend.set_counter(counter, each.last_trips));
        }
        let top = self.backend.new_label();
        let end = self.backend.new_label();
        let lag = self.lag;
        self.backend.bind(top, level == 0);
        self.statements_at(&each.body, Offsets::default());
        self.lag = self.lag + each.step;
        self.set_lag(lag);
        self.backend.count_down(counter);
        self.backend.jump(Condition::Positive, top);
        if let Some(overlap) = each.overlap {
            self.backend.jump(Condition::Negative, end);
            if each.bit != 0 {
                self.backend.jump(Condition::NotLast(each.bit), end);
            }
            self.backend.advance(overlap - each.step);
            self.backend.jump(Condition::Always, top);
        }
        self.backend.bind(end, false);
        let (usual, last) =
            (each.step * each.trips as isize, each.step * each.last_trips as isize + each.overlap.unwrap_or_default());
        if each.bit != 0 && usual != last {
            self.if_last(each.bit, |own| own.backend.advance(usual - last));
        }
        self.lag = lag - if each.bit == 0 { last } else { usual };
    }

    fn micro_kernel(&mut self, operations: &[Operation]) {
        let mut registers = Registers::new(operations, self.free_registers, self.first_spill_slot);
        for (k, operation) in operations.iter().enumerate() {
            let place =
                |own: Invariant| self.invariants.iter().find(|known| known.0 == own).expect("`new` has listed it").1;
            let invariant = self.backend.invariant(operation).map(place);
            registers.begin(k);
            self.backend.operation(operation, invariant, self.lag, &mut registers);
        }
        self.slots = self.slots.max(registers.slots_end());
    }
}

/// The function that moves one of the program's macro-tiles.
pub(super) fn assemble(program: &Program, backend: impl Backend) -> Option<Image> {
    let mut function = Function::new(&program.body, backend);
    function.statements_at(&program.body, Offsets::default());
    function.backend.finish(Frame { slots: function.slots, counters: depth(&program.body) })
}

#[cfg(test)]
pub(super) mod tests {
    use ttc_plan::{BlockLoop, Code, Dtype, Isa, Lowered, Machine, Offsets, Problem, Program, Schedule, Shape};
    use ttc_plan::{Statement, Work};

    /// Ten loops around the first 16 x 32 block of a matrix of bytes. They all stay at one place, so the result is that
    /// block's transposition.
    pub fn nested_program(isa: Isa, size: [usize; 2]) -> Program {
        let problem = Problem::new(&Shape::dense(&[1, 0], &size), Work::plain(Dtype::U8));
        let synthesis = if isa == Isa::Avx512 { "permutes" } else { "butterflies" };
        let text = format!(
            "tile=block:16x32 blocking=16x32 loops=0,1 prefetch=0 stores=direct threaded=false synthesis={synthesis} edges=exact"
        );
        let lowered = text.parse::<Schedule>().unwrap().lower(&problem, Machine::new(isa, 0, Code::Generated), 1, None);
        let Ok(Lowered::Program(mut program)) = lowered else { panic!("a block schedule has a program") };
        let mut whole_block = None;
        Statement::each_micro_kernel(&program.body, &mut |list| _ = whole_block.get_or_insert_with(|| list.to_vec()));
        program.body = vec![Statement::MicroKernel(whole_block.unwrap())];
        for _ in 0..10 {
            let (step, body) = (Offsets::default(), program.body);
            program.body =
                vec![Statement::Loop(BlockLoop { bit: 0, trips: 2, last_trips: 2, step, overlap: None, body })];
        }
        program
    }
}
