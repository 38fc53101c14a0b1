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

/// From this many threads on, a call runs the schedule that suits the most that it may have, and not the one for two.
const MANY_THREADS: usize = 8;

/// A schedule, the machine that it is lowered for, and what a call must have to run it.
struct Offer {
    choice: Choice,
    machine: Machine,
    least_cache: usize,
    least_threads: usize,
}

/// The machine that a stored schedule is lowered for.
fn typical(isa: Isa) -> Machine {
    Machine::new(isa, *Machine::CACHES.end() / 2, Code::Generated)
}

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
    fn add(&mut self, problem: &Problem, offer: &Offer) -> Result<(String, bool), InvalidArgument> {
        let &Offer { ref choice, machine, least_cache, least_threads } = offer;
        let threads = self.call.threads_under(choice.origin, problem);
        let lowered = choice.schedule.lower(problem, machine, threads, self.scaling)?;
        let general = match &lowered {
            Lowered::Program(program) => program.destination == Destination::Staged,
            Lowered::Panels(nest) => nest.geometry.is_general(),
            Lowered::Direct(_) => true,
        };
        let terms =
            Terms { schedule: Some(&choice.schedule), origin: choice.origin, least_cache, least_threads, threads };
        Ok((print::route(&mut self.module, &lowered, terms), general))
    }

    /// Prints what serves any scalars without generated code, and gives its name.
    fn add_general(&mut self, problem: &Problem, machine: Machine) -> Result<String, InvalidArgument> {
        let work = Work { scaled: true, update: !problem.work.per_channel, ..problem.work };
        let (mut problem, machine) = (problem.clone(), Machine { code: Code::Precompiled, ..machine });
        problem.work = work;
        let (schedule, threads) = (
            Space::new(&problem, &self.call.search, machine).best_if_panels(),
            self.call.threads_under(Origin::Heuristic, &problem),
        );
        let lowered = match &schedule {
            Some(schedule) => schedule.lower(&problem, machine, threads, None)?,
            None => Lowered::Direct(self.call.direct_options(problem.bytes(), machine)),
        };
        let terms =
            Terms { schedule: schedule.as_ref(), origin: Origin::Heuristic, least_cache: 0, least_threads: 1, threads };
        Ok(print::route(&mut self.module, &lowered, terms))
    }

    /// The offers for one instruction set, in the order of preference. The heuristic has one for either case if it depends
    /// on the machine whether the tensor fits, and one more for many threads wherever it chooses differently for those.
    fn offers(&self, problem: &Problem, isa: Isa) -> Result<Vec<Offer>, InvalidArgument> {
        let (call, fitting) = (self.call, Machine::cache_for(problem));
        let given = |choice| Offer { choice, machine: typical(isa), least_cache: 0, least_threads: 1 };
        let mut offers = call.given_choices(problem, isa, self.tuning)?.into_iter().map(given).collect_vec();
        if call.schedule.is_some() {
            return Ok(offers);
        }
        let most_threads = call.threads_under(Origin::Heuristic, problem);
        let may_fit = fitting > *Machine::CACHES.start() && Machine::CACHES.contains(&fitting);
        for least_cache in may_fit.then_some(fitting).into_iter().chain([0]) {
            let offer = |threads: usize, least_threads: usize| {
                let cache = least_cache.max(*Machine::CACHES.start());
                let machine = Machine { threads, ..Machine::new(isa, cache, Code::Generated) };
                Offer { choice: call.heuristic(problem, machine), machine, least_cache, least_threads }
            };
            let few = offer(most_threads.min(2), 1);
            let many = (most_threads >= MANY_THREADS).then(|| offer(most_threads, MANY_THREADS));
            offers.extend(many.filter(|many| many.choice != few.choice));
            offers.push(few);
        }
        Ok(offers)
    }

    /// The names of one instruction set's schedules, in the order of preference.
    fn list(&mut self, problem: &Problem, isa: Isa) -> Result<Vec<String>, InvalidArgument> {
        let (mut names, mut all_general) = (Vec::new(), true);
        for offer in self.offers(problem, isa)? {
            let (name, general) = self.add(problem, &offer)?;
            names.push(name);
            all_general &= general;
        }
        // `run_scaled` and `to_vec` may ask for other arithmetic.
        // The portable code that stands beside vector code leaves that to the direct engine, on one thread.
        let wanted = !self.build.candidates && (isa != Isa::Portable || self.build.isas.len() == 1);
        if wanted && !all_general && (problem.work.a.is_float() || problem.work.b.is_float()) {
            names.push(self.add_general(problem, typical(isa))?);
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
            lists[isa as usize] = self.list(problem, isa)?;
        }
        let value = print::compiled(problem, lengths, coverage.as_ref(), &lists);
        Ok((!self.build.isas.is_empty()).then(|| self.module.finish(private, "&Compiled", &value)))
    }
}
