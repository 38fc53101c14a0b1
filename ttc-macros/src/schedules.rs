//! Chooses the schedules that a call site needs on this target, and has each printed once.

use crate::build::Build;
use crate::print::{self, Module, Terms};
use itertools::Itertools;
use proc_macro2::TokenStream;
use ttc_plan::tuning::TuningFile;
use ttc_plan::{
    Call, Choice, Code, Destination, InvalidArgument, Isa, Length, Lowered, Machine, Origin, Pair, Problem, Scaling,
    Schedule, Space, Work,
};

/// The schedules of one call site whose arguments are all literal.
pub struct Schedules<'a> {
    build: &'a Build,
    call: &'a Call,
    /// The kind of the call's scalars, if the macro can tell.
    scaling: Option<Scaling>,
    tuning: Option<&'a TuningFile>,
    module: Module,
}

impl<'a> Schedules<'a> {
    pub fn new(build: &'a Build, call: &'a Call, scaling: Option<Scaling>, tuning: Option<&'a TuningFile>) -> Self {
        Self { build, call, scaling, tuning, module: Module::default() }
    }

    /// Prints a schedule. It gives its name, and whether it serves any scalars.
    fn add(
        &mut self,
        problem: &Problem,
        machine: Machine,
        threads: usize,
        choice: &Choice,
        least_cache: usize,
    ) -> Result<(String, bool), InvalidArgument> {
        let lowered = choice.schedule.lower(problem, machine, threads, self.scaling)?;
        let general = !matches!(&lowered, Lowered::Program(program) if program.destination != Destination::Staged);
        let terms = Terms { schedule: Some(&choice.schedule), origin: choice.origin, least_cache, threads };
        Ok((print::route(&mut self.module, &lowered, terms), general))
    }

    /// Prints what serves any scalars without generated code, and gives its name.
    fn add_general(&mut self, problem: &Problem, machine: Machine) -> Result<String, InvalidArgument> {
        let work = Work { scaled: true, update: !problem.work.per_channel, ..problem.work };
        let (mut problem, machine) = (problem.clone(), Machine { code: Code::Precompiled, ..machine });
        problem.work = work;
        let (schedule, threads) = (
            Space::new(&problem, &self.call.search, machine).best_if_panels(),
            problem.thread_limit(self.call.threads),
        );
        let lowered = match &schedule {
            Some(schedule) => schedule.lower(&problem, machine, threads, None)?,
            None => Lowered::Direct(self.call.direct_options(problem.bytes(), machine)),
        };
        let terms = Terms { schedule: schedule.as_ref(), origin: Origin::Heuristic, least_cache: 0, threads };
        Ok(print::route(&mut self.module, &lowered, terms))
    }

    /// The choices for one instruction set, each with the least cache that it needs. If it depends on
    /// the machine whether the tensor fits, there is a heuristic choice for either case.
    fn choose(&self, problem: &Problem, isa: Isa) -> Result<Vec<(Choice, usize)>, InvalidArgument> {
        let (call, cache) = (self.call, Machine::cache_for(problem));
        let mut choices =
            call.given_choices(problem, isa, self.tuning)?.into_iter().map(|choice| (choice, 0)).collect_vec();
        if call.schedule.is_none() {
            let machine = Machine::new(isa, *Machine::CACHES.start(), Code::Generated);
            if cache > machine.cache && Machine::CACHES.contains(&cache) {
                choices.push((call.heuristic(problem, Machine { cache, ..machine }), cache));
            }
            choices.push((call.heuristic(problem, machine), 0));
        }
        Ok(choices)
    }

    /// The names of one instruction set's schedules, in the order of preference.
    fn list(
        &mut self,
        problem: &Problem,
        isa: Isa,
        choices: &[(Choice, usize)],
    ) -> Result<Vec<String>, InvalidArgument> {
        let (threads, mut names, mut all_general) = (self.call.thread_limit(problem), Vec::new(), true);
        // A stored schedule is lowered for a typical cache.
        let typical = Machine::new(isa, *Machine::CACHES.end() / 2, Code::Generated);
        for (choice, least_cache) in choices {
            let cache = if choice.origin == Origin::Heuristic {
                *least_cache.max(Machine::CACHES.start())
            } else {
                typical.cache
            };
            let (name, general) = self.add(problem, Machine { cache, ..typical }, threads, choice, *least_cache)?;
            names.push(name);
            all_general &= general;
        }
        // `run_scaled` and `to_vec` may ask for other arithmetic.
        // The portable code that stands beside vector code leaves that to the direct engine, on one thread.
        let wanted = !self.build.candidates && (isa != Isa::Portable || self.build.isas.len() == 1);
        if wanted && !all_general && (problem.work.a.is_float() || problem.work.b.is_float()) {
            names.push(self.add_general(problem, typical)?);
        }
        Ok(names)
    }

    /// A `&'static Compiled` for a call whose arguments are all known. `None` if the build prints no code.
    pub fn compiled(
        mut self,
        private: &TokenStream,
        problem: &Problem,
        lengths: Pair<Length>,
    ) -> Result<Option<TokenStream>, InvalidArgument> {
        let call = self.call;
        if let Some(text) = &call.schedule {
            text.parse::<Schedule>()?.check(problem)?;
        }
        let coverage = self.tuning.map(|file| file.coverage(problem, &call.search));
        let mut lists = Isa::ALL.map(|_| Vec::new());
        for &isa in self.build.isas {
            lists[isa as usize] = self.list(problem, isa, &self.choose(problem, isa)?)?;
        }
        let value = print::compiled(problem, lengths, coverage.as_ref(), &lists);
        Ok((!self.build.isas.is_empty()).then(|| self.module.finish(private, "&Compiled", &value)))
    }
}
