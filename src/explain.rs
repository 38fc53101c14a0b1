//! What a kernel would do, in words.

use crate::Kernel;
use crate::blueprint::Purpose;
use crate::choose::{Route, Source, choose};
use crate::prepared::machine;
use ttc_plan::{Code, Origin, Schedule};
use ttc_runtime::{Engine, OPTIMISED, available_threads};

impl<A, B, S: Source<A, B>> Kernel<A, B, S> {
    /// What a call would do now: the merged problem, the schedule, the instruction set, the threads,
    /// and whether the schedule is `heuristic`, `tuned`, `measured` or `pinned`. It also names the schedule's block
    /// and how that runs, and says why a tuning file does not apply. The text is for people. It has the word
    /// "assembled" exactly when code runs that was assembled at run time.
    ///
    /// ```
    /// let text = ttc::transpose!(perm = [2, 0, 1], size = [30, 40, 50]).explain();
    /// assert!(text.starts_with("problem:  perm [1, 0] size [1200, 50] f32 overwrite"));
    /// ```
    #[must_use]
    pub fn explain(&self) -> String {
        let call = self.source.call();
        let problem = call.problem(self.op.named_work());
        let cpu = match self.source.cpu() {
            Ok(cpu) => cpu,
            Err(error) => return format!("problem:  {problem}\nerror:    {error}"),
        };
        let Route { engine, schedule, origin } = choose(&self.source, cpu, &self.op, &self.op, Purpose::Explain);
        let (isa, threads, mut notes) = (cpu.isa(), available_threads(engine.threads()), String::new());
        let compiled = self.source.compiled();
        let blueprint =
            (compiled.is_none() && self.source.unrolled().is_none()).then(|| self.source.blueprint(cpu, &self.op));
        let is_printed = compiled
            .iter()
            .flat_map(|it| it.schedules[isa as usize])
            .any(|it| std::ptr::addr_eq(&it.schedule, schedule));
        let (code, how) = match engine {
            Engine::Generated(..) if is_printed => (Code::Generated, "generated"),
            Engine::Generated(..) => (Code::Generated, "generated and assembled at run time"),
            _ => (Code::Table, "from a table"),
        };
        let parsed = schedule.to_string().parse::<Schedule>().ok().filter(|it| it.check(&problem).is_ok());
        let scaling = (code == Code::Generated).then(|| self.op.scaling());
        let block = parsed.and_then(|it| it.describe_block(&problem, machine(call, cpu, code), scaling));
        notes.extend(block.map(|block| format!("\nblock:    {block}, {how}")));
        let coverage = compiled.and_then(|it| it.coverage.as_ref()).or_else(|| blueprint?.coverage.as_ref());
        if let Some(coverage) =
            coverage.filter(|_| matches!(origin, Origin::Heuristic | Origin::Measured) && call.is_tunable())
        {
            notes += &format!("\ntuning:   {}", coverage.why_not(isa, available_threads(call.thread_limit(&problem))));
        }
        notes.extend(blueprint.and_then(|it| it.note.as_ref()).map(|note| format!("\nnote:     {note}")));
        if !OPTIMISED && call.channels.is_none() {
            notes += "\nnote:     at opt-level 0, plain loops run in place of all this";
        }
        format!(
            "problem:  {problem}\nschedule: {schedule}\nisa:      {isa}\nthreads:  {threads}\nchoice:   {origin}{notes}"
        )
    }
}
