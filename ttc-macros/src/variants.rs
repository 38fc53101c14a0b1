//! Chooses the schedules that a call site needs on this target, and has each printed once.

use crate::arithmetic::Arithmetic;
use crate::build::Build;
use crate::print::{self, Module};
use itertools::Itertools;
use proc_macro2::TokenStream;
use quote::quote;
use ttc_plan::tuning::TuningFile;
use ttc_plan::{
    Call, Choice, Code, Dtype, InvalidArgument, Isa, Length, Machine, Origin, Problem, Schedule, Space, Vectors, Work,
};

/// The most entries of the tuning file that one call with named constants gets code for.
const MOST_TUNED: usize = 64;

/// The variants of one call site.
pub struct Variants<'a> {
    build: &'a Build,
    arithmetic: &'a Arithmetic,
    tuning: Option<&'a TuningFile>,
    module: Module,
    /// Whether a variant's generated kernel does only the call's own kind of arithmetic.
    specialised: bool,
    /// Whether the variants must also serve scalars that are given at run time.
    other_scalars: bool,
}

impl<'a> Variants<'a> {
    pub fn new(build: &'a Build, arithmetic: &'a Arithmetic, tuning: Option<&'a TuningFile>) -> Self {
        Self {
            build,
            arithmetic,
            tuning,
            module: Module::default(),
            specialised: false,
            other_scalars: !build.candidates,
        }
    }

    /// Prints a variant, and gives its name.
    fn add(
        &mut self,
        problem: &Problem,
        machine: Machine,
        threads: usize,
        choice: &Choice,
        least_cache: usize,
    ) -> Result<String, InvalidArgument> {
        let real = self.arithmetic.literal || !matches!(problem.work.a, Dtype::C32 | Dtype::C64);
        let generated =
            (machine.code == Code::Generated).then(|| choice.schedule.generate(problem, machine, threads, real));
        let program = match generated.flatten() {
            Some(generated) => {
                self.specialised |= !generated.staged;
                print::generated(&mut self.module, &generated, Vectors::new(machine.isa, machine.code).lanes)
            }
            None => print::lowered(&choice.schedule.lower(problem, machine, threads)?),
        };
        Ok(self.module.constant("SCHEDULE", "&Variant", &print::variant(choice, least_cache, &program)))
    }

    /// The choices for one instruction set, each with the least cache that it needs. If it depends on
    /// the machine whether the tensor fits, there is a heuristic choice for either case.
    fn choose(&self, call: &Call, problem: &Problem, isa: Isa) -> Result<Vec<(Choice, usize)>, InvalidArgument> {
        let machine = Machine { isa, cache: *Machine::CACHES.start(), code: self.build.code() };
        let mut choices =
            call.choose(problem, machine, self.tuning)?.into_iter().map(|choice| (choice, 0)).collect_vec();
        let cache = Machine::cache_for(problem);
        if call.schedule.is_none() && cache > machine.cache && Machine::CACHES.contains(&cache) {
            let schedule = Space::new(problem, &call.search, Machine { cache, ..machine }).best();
            choices.insert(choices.len() - 1, (Choice { schedule, origin: Origin::Heuristic }, cache));
        }
        Ok(choices)
    }

    /// The names of one instruction set's variants, in the order of preference.
    fn list(
        &mut self,
        call: &Call,
        problem: &Problem,
        isa: Isa,
        choices: &[(Choice, usize)],
    ) -> Result<Vec<String>, InvalidArgument> {
        let (threads, mut names) = (call.thread_limit(problem), Vec::new());
        // A stored schedule is lowered for a typical cache.
        let typical = Machine { isa, cache: *Machine::CACHES.end() / 2, code: self.build.code() };
        self.specialised = false;
        for (choice, least_cache) in choices {
            let cache = if choice.origin == Origin::Heuristic {
                *least_cache.max(Machine::CACHES.start())
            } else {
                typical.cache
            };
            names.push(self.add(problem, Machine { cache, ..typical }, threads, choice, *least_cache)?);
        }
        // `run_scaled` and `to_vec` may ask for other arithmetic, which a table does through the stage.
        // The portable code that stands beside vector code leaves that to plain loops.
        let wanted = self.other_scalars && (isa != Isa::Portable || self.build.isas.len() == 1);
        if wanted && self.specialised && problem.work.a.is_float() {
            let (mut scaled, machine) = (problem.clone(), Machine { code: Code::Table, ..typical });
            scaled.work = Work { scaled: true, update: true, ..problem.work };
            let choice =
                Choice { schedule: Space::new(&scaled, &call.search, machine).best(), origin: Origin::Heuristic };
            names.push(self.add(&scaled, machine, problem.thread_limit(call.threads), &choice, 0)?);
        }
        Ok(names)
    }

    /// A `&'static Compiled` for a call whose arguments are all known. `None` if no kernel will run.
    pub fn compiled(
        mut self,
        private: &TokenStream,
        call: &Call,
        problem: &Problem,
        lengths: [Length; 2],
    ) -> Result<Option<TokenStream>, InvalidArgument> {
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
                let choices = self.choose(call, problem, isa)?;
                let portable = |(choice, _): &(Choice, usize)| {
                    matches!(choice.schedule, Schedule::Blocks(_)) && !matches!(choice.origin, Origin::Tuned(_))
                };
                only_blocks = choices.iter().all(portable);
                self.list(call, problem, isa, &choices)?
            };
        }
        let value = print::compiled(problem, lengths, problem.thread_limit(call.threads), coverage.as_ref(), &lists);
        Ok((!self.build.isas.is_empty()).then(|| self.module.finish(private, "&Compiled", &value)))
    }

    /// A `Guess`: the heuristic's code for a call with a literal shape, if its work turns out to be this.
    pub fn guess(self, private: &TokenStream, call: &Call, work: Work) -> Option<TokenStream> {
        let (lengths, problem) = (call.check(work).ok()?, Problem::new(&call.shape, work));
        let untuned = Self { tuning: None, other_scalars: false, ..self };
        let compiled = untuned.compiled(private, call, &problem, lengths).ok()??;
        let Work { a, b, scaled, update, .. } = work;
        let [a, b] = [a, b].map(|it| format!("{it:?}").parse::<TokenStream>().expect("a variant's name is tokens"));
        Some(quote!(#private::Guess {
            work: #private::Work {
                a: #private::Dtype::#a, b: #private::Dtype::#b, scaled: #scaled, update: #update, per_channel: false,
            },
            compiled: #compiled,
        }))
    }

    /// A `&'static [Tuned]` for a call with named constants: the block schedules that the tuner has
    /// stored for arguments written like these.
    pub fn tuned(mut self, private: &TokenStream, fingerprint: u32, per_channel: bool) -> Option<TokenStream> {
        let entries = self.tuning.filter(|_| self.build.optimised)?.entries().iter().filter(|entry| {
            entry.calls.contains(&fingerprint)
                && self.build.isas.contains(&entry.isa)
                && matches!(entry.schedule, Schedule::Blocks(_))
        });
        let mut items = Vec::new();
        for entry in entries.take(MOST_TUNED) {
            let (mut problem, work) = (entry.problem.clone(), entry.problem.work);
            problem.work = Work { scaled: work.scaled || self.arithmetic.scales, per_channel, ..work };
            let machine = Machine { isa: entry.isa, cache: *Machine::CACHES.end(), code: Code::Generated };
            let choice = Choice { schedule: entry.schedule.clone(), origin: Origin::Tuned(entry.threads) };
            items.push(print::tuned(entry, &self.add(&problem, machine, entry.threads, &choice, 0).ok()?));
        }
        (!items.is_empty()).then(|| self.module.finish(private, "&[Tuned]", &format!("&[{}]", items.join(", "))))
    }
}
