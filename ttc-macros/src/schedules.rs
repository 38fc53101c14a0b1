//! Chooses the schedules that a call site needs on this target, and has each printed once.

use crate::build::Build;
use crate::print::{self, Module};
use itertools::Itertools;
use proc_macro2::TokenStream;
use ttc_plan::tuning::TuningFile;
use ttc_plan::{
    Call, Choice, Code, Destination, InvalidArgument, Isa, Length, Machine, Origin, Pair, Problem, Scaling, Schedule,
    Work,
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
        let program = (machine.code == Code::Generated)
            .then(|| choice.schedule.generate(problem, machine, threads, self.scaling));
        let (engine, general) = match program.flatten() {
            Some(program) => (print::program(&mut self.module, &program), program.destination == Destination::Staged),
            None => (print::lowered(&choice.schedule.lower(problem, machine, threads)?), true),
        };
        Ok((self.module.constant("SCHEDULE", "&Printed", &print::printed(choice, least_cache, &engine)), general))
    }

    /// The choices for one instruction set, each with the least cache that it needs. If it depends on
    /// the machine whether the tensor fits, there is a heuristic choice for either case.
    fn choose(&self, problem: &Problem, isa: Isa) -> Result<Vec<(Choice, usize)>, InvalidArgument> {
        let (call, cache) = (self.call, Machine::cache_for(problem));
        let mut choices =
            call.given_choices(problem, isa, self.tuning)?.into_iter().map(|choice| (choice, 0)).collect_vec();
        if call.schedule.is_none() {
            let machine = Machine::new(isa, *Machine::CACHES.start(), self.build.code());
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
        let typical = Machine::new(isa, *Machine::CACHES.end() / 2, self.build.code());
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
        // `run_scaled` and `to_vec` may ask for other arithmetic, which a table does through the stage.
        // The portable code that stands beside vector code leaves that to plain loops.
        let wanted = !self.build.candidates && (isa != Isa::Portable || self.build.isas.len() == 1);
        let work = problem.work;
        if wanted && !all_general && (work.a.is_float() || work.b.is_float()) {
            let (mut scaled, machine) = (problem.clone(), Machine { code: Code::Table, ..typical });
            scaled.work = Work { scaled: true, update: !work.per_channel, ..work };
            let choice = self.call.heuristic(&scaled, machine);
            names.push(self.add(&scaled, machine, problem.thread_limit(self.call.threads), &choice, 0)?.0);
        }
        Ok(names)
    }

    /// A `&'static Compiled` for a call whose arguments are all known. `None` if only plain loops will run.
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
        let (mut lists, mut only_blocks) = (Isa::ALL.map(|_| Vec::new()), false);
        for &isa in self.build.isas {
            // AVX-512 runs AVX2's blocks, so it needs planning only for panels or for entries of its own.
            let entries = coverage.iter().flat_map(|it| it.machines.iter()).any(|it| it.0 == Isa::Avx512);
            lists[isa as usize] = if isa == Isa::Avx512 && only_blocks && !entries {
                lists[Isa::Avx2 as usize].clone()
            } else {
                let choices = self.choose(problem, isa)?;
                let portable = |(choice, _): &(Choice, usize)| {
                    matches!(choice.schedule, Schedule::Blocks(_)) && !matches!(choice.origin, Origin::Tuned(_))
                };
                only_blocks = choices.iter().all(portable);
                self.list(problem, isa, &choices)?
            };
        }
        let value = print::compiled(problem, lengths, problem.thread_limit(call.threads), coverage.as_ref(), &lists);
        Ok((!self.build.isas.is_empty()).then(|| self.module.finish(private, "&Compiled", &value)))
    }
}
