//! One schedule that has been made ready to run, at run time.

use crate::Error;
use crate::choose::Route;
use ttc_plan::{Call, Choice, Code, Lowered, Machine, Problem, Scaling, Tiling};
use ttc_runtime::jit::{self, Assembled};
use ttc_runtime::{Cpu, Engine, Generated, Loops};

enum Body {
    Assembled { tiling: Tiling, generated: Generated, code: Assembled },
    Lowered(Lowered),
}

pub struct Prepared {
    pub choice: Choice,
    pub thread_limit: usize,
    body: Body,
}

/// What a call's schedules are chosen for.
pub fn machine(call: &Call, cpu: Cpu, code: Code) -> Machine {
    Machine { cold: call.cold, ..ttc_runtime::machine(cpu.isa(), code) }
}

/// How kernels run at best on this CPU, in this process.
pub fn best_code(cpu: Cpu) -> Code {
    if jit::is_available(cpu) { Code::Generated } else { Code::Table }
}

impl Prepared {
    /// `None` if the code is to be assembled, and there is no executable memory for it. The schedule has passed its check.
    pub fn new(
        call: &Call,
        problem: &Problem,
        machine: Machine,
        scaling: Scaling,
        choice: Choice,
    ) -> Result<Option<Self>, Error> {
        let thread_limit = call.thread_limit(problem);
        let program = (machine.code == Code::Generated)
            .then(|| choice.schedule.generate(problem, machine, thread_limit, Some(scaling)));
        let body = match program.flatten() {
            Some(program) => jit::assemble(&program).map(|code| Body::Assembled {
                generated: Generated { code: code.code, destination: program.destination },
                tiling: program.tiling,
                code,
            }),
            None => Some(Body::Lowered(choice.schedule.lower(problem, machine, thread_limit)?)),
        };
        Ok(body.map(|body| Self { choice, thread_limit, body }))
    }

    #[inline(always)]
    pub fn route(&self) -> Route<'_> {
        let engine = match &self.body {
            Body::Assembled { tiling, generated, .. } => Engine::Generated(tiling, generated),
            Body::Lowered(Lowered::Blocks(tiling)) => Engine::Tables(tiling),
            Body::Lowered(Lowered::Panels(nest)) => Engine::Panels(&nest.geometry, Loops::Data(&nest.loops)),
        };
        Route { engine, schedule: &self.choice.schedule, origin: self.choice.origin }
    }

    /// The memory that it keeps, at most, for a tensor of this rank.
    pub fn bytes(&self, rank: usize) -> usize {
        let schedule = 3 * (rank + 3) * size_of::<usize>();
        let lists = match &self.body {
            Body::Assembled { tiling, code, .. } => tiling.heap_bytes() + code.bytes,
            Body::Lowered(lowered) => lowered.heap_bytes(),
        };
        size_of::<Self>() + schedule + lists
    }
}
