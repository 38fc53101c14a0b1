//! The schedules of a call that is planned at run time.

use crate::Error;
use crate::source::{Route, Selected, applies};
use ttc_plan::tuning::{Coverage, TuningFile};
use ttc_plan::{Call, Choice, Code, Lowered, Machine, Origin, Problem, Space};
use ttc_runtime::{Cpu, Kernels, Loops, Op, Program, cache_bytes};

/// One of the schedules, ready to run.
pub(crate) struct Prepared {
    pub choice: Choice,
    lowered: Lowered,
    /// What the macro has generated for this schedule, if anything.
    pub generated: Option<Program<'static>>,
}

/// What [`Call::choose`] chose for one instruction set.
pub struct Schedules {
    pub(crate) cpu: Cpu,
    thread_limit: usize,
    pub(crate) prepared: Vec<Prepared>,
    pub(crate) coverage: Option<Coverage>,
}

fn machine(call: &Call, cpu: Cpu) -> Machine {
    Machine { isa: cpu.isa(), cache: if call.cold { 0 } else { cache_bytes() }, code: Code::Table }
}

impl Schedules {
    /// `call` has passed its check, and `problem` is its own.
    pub(crate) fn new(call: &Call, problem: &Problem, cpu: Cpu, tuning: Option<&TuningFile>) -> Result<Self, Error> {
        let schedules = Self::lower(call, problem, cpu, call.choose(problem, machine(call, cpu), tuning)?)?;
        Ok(Self { coverage: tuning.map(|file| file.coverage(problem, &call.search)), ..schedules })
    }

    /// The same without a search for the best block, for a call that has no channels and pins nothing.
    pub(crate) fn quick(call: &Call, problem: &Problem, cpu: Cpu) -> Result<Self, Error> {
        let schedule = Space::new(problem, &call.search, machine(call, cpu)).quick();
        Self::lower(call, problem, cpu, vec![Choice { schedule, origin: Origin::Heuristic }])
    }

    fn lower(call: &Call, problem: &Problem, cpu: Cpu, choices: Vec<Choice>) -> Result<Self, Error> {
        let (thread_limit, mut prepared) = (call.thread_limit(problem), Vec::with_capacity(choices.len()));
        for choice in choices {
            let lowered = choice.schedule.lower(problem, machine(call, cpu), thread_limit)?;
            prepared.push(Prepared { choice, lowered, generated: None });
        }
        Ok(Self { cpu, thread_limit, prepared, coverage: None })
    }

    #[inline(always)]
    pub(crate) fn route<A, B>(&self, op: &Op<A, B>) -> Route<'_, A, B> {
        let prepared = self.prepared.iter().find(|it| applies(it.choice.origin, self.thread_limit));
        let Prepared { choice, lowered, generated } = prepared.expect("the last choice suits any pool");
        let program = match (generated, lowered) {
            (Some(program), _) if op.suits(program) => *program,
            (_, Lowered::Blocks(tiling)) => Program::Blocks(tiling, Kernels::Tables),
            (_, Lowered::Panels(nest)) => Program::Panels(&nest.geometry, Loops::Data(&nest.loops)),
        };
        if op.suits(&program) {
            return Route::Program(Selected { program, schedule: &choice.schedule, origin: choice.origin });
        }
        Route::Plain
    }
}
