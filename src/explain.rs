//! What a kernel would do, in words.

use crate::Kernel;
use crate::source::{Route, Source};
use ttc_plan::{Code, Machine, Origin, Schedule};
use ttc_runtime::{OPTIMISED, available_threads, cache_bytes};

impl<A, B, S: Source<A, B>> Kernel<A, B, S> {
    /// What a call would do now: the merged problem, the schedule, the instruction set, the threads,
    /// and whether the schedule is `heuristic`, `tuned` or `pinned`. It also names the schedule's block,
    /// and says why a tuning file does not apply. The text is for people.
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
        let (isa, mut notes) = (cpu.isa(), String::new());
        let route = self.source.tiny().unwrap_or_else(|| self.source.route(cpu, &self.op, &self.op));
        let (schedule, threads, origin) = match route {
            Route::Tiny(..) => ("straight-line code".into(), 1, Origin::Heuristic),
            Route::Plain => ("plain loops".into(), 1, Origin::Heuristic),
            Route::Program(selected) => {
                let (text, code) = (selected.schedule.to_string(), selected.program.code());
                let (schedule, machine) = (text.parse::<Schedule>().ok(), Machine { isa, cache: cache_bytes(), code });
                let block = schedule
                    .filter(|it| it.check(&problem).is_ok())
                    .and_then(|it| it.describe_block(&problem, machine));
                let how = if code == Code::Generated { "generated" } else { "from a table" };
                notes.extend(block.map(|block| format!("\nblock:    {block}, {how}")));
                (text, available_threads(selected.program.threads()), selected.origin)
            }
        };
        if let Some(coverage) =
            self.source.coverage(cpu, &self.op).filter(|_| origin == Origin::Heuristic && call.is_tunable())
        {
            notes += &format!("\ntuning:   {}", coverage.why_not(isa, available_threads(call.thread_limit(&problem))));
        }
        if !OPTIMISED && call.channels.is_none() {
            notes += "\nnote:     at opt-level 0, plain loops run in place of all this";
        }
        format!(
            "problem:  {problem}\nschedule: {schedule}\nisa:      {isa}\nthreads:  {threads}\nchoice:   {origin}{notes}"
        )
    }
}
