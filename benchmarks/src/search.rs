//! Times a case's best-ranked candidates, through `Plan` or the macro: what the heuristic leaves on the table.

use crate::case::Case;
use crate::contenders::{Contender, plan};
use crate::measure::{Bench, geometric_mean};
use crate::options::Options;
use crate::routine::Routine;
use itertools::Itertools;
use std::sync::LazyLock;
use ttc_bench::__private::{Candidates, Compiler, Job};
use ttc_plan::{Call, Code, Isa, Machine, Problem, Schedule, Search, Space};

static COMPILER: LazyLock<Compiler> = LazyLock::new(|| Compiler::in_cache().expect("the library builds"));

fn isa() -> Isa {
    ttc_runtime::Cpu::current().expect("TTC_ISA is valid").isa()
}

/// This machine, for the kind of code that is timed.
pub fn machine(options: &Options) -> Machine {
    let assembles = ttc_runtime::Cpu::current().is_ok_and(ttc_runtime::jit::is_available);
    ttc_runtime::machine(
        isa(),
        if options.generated || assembles { Code::Generated } else { Code::Precompiled },
        usize::MAX,
    )
}

/// The `limit` best-ranked candidates for `case` on the current instruction set.
pub fn candidates(options: &Options, case: &Case, limit: usize) -> Vec<Schedule> {
    let problem = Problem::new(&case.shape, case.work());
    Space::new(&problem, &Search::OPEN, machine(options)).candidates(limit as isize).expect("the limit is small")
}

/// The first `count` block schedules and the first `count` panel schedules, in their order.
fn of_each_kind(mut schedules: Vec<Schedule>, count: usize) -> Vec<Schedule> {
    let mut seen = [0; 2];
    schedules.retain(|schedule| {
        let own = &mut seen[usize::from(matches!(schedule, Schedule::Blocks(_)))];
        *own += 1;
        *own <= count.max(1)
    });
    schedules
}

/// A case's schedules, ready to be timed. One that does not fit the case has no place among the compiled ones.
pub struct Entrants<'a> {
    case: &'a Case,
    schedules: &'a [String],
    compiled: Option<(Candidates, Vec<usize>)>,
}

impl<'a> Entrants<'a> {
    pub fn new(options: &Options, case: &'a Case, schedules: &'a [String]) -> Self {
        let compile = || {
            let fitting = schedules.iter().positions(|text| plan(case, Some(text)).is_some()).collect_vec();
            let parsed = fitting.iter().map(|&k| schedules[k].parse().expect("a plan has accepted it")).collect_vec();
            let job = Job::new(Call::new(case.shape.clone()), case.work(), isa(), rayon::current_num_threads());
            let folder = tempfile::tempdir().expect("there is a temporary folder");
            (Candidates::compile(&COMPILER, &job, &parsed, folder.path()).expect("the candidates compile"), fitting)
        };
        Self { case, schedules, compiled: options.generated.then(compile) }
    }

    fn routine(&self, k: usize) -> Option<Routine> {
        let Some((compiled, fitting)) = &self.compiled else {
            return Some(plan(self.case, Some(&self.schedules[k]))?.0);
        };
        let (compiled, place) = (*compiled, fitting.iter().position(|&known| known == k)?);
        Some(Box::new(move |a, b, count| compiled.run(place, a, b, count)))
    }

    /// The GiB/s of these schedules, timed in turns. `None` for one that does not fit the case.
    pub fn time(&self, bench: &mut Bench, which: impl IntoIterator<Item = usize>, rounds: usize) -> Vec<Option<f64>> {
        let routines = which.into_iter().map(|k| self.routine(k)).collect_vec();
        let fits = routines.iter().map(Option::is_some).collect_vec();
        let entrants = routines.into_iter().flatten().map(|routine| (Contender::Plan, routine)).collect_vec();
        let mut speeds = bench.race(&entrants, rounds).into_iter();
        fits.into_iter().map(|fits| if fits { speeds.next() } else { None }).collect()
    }
}

/// Each schedule's GiB/s, timed in turns. `None` for one that does not fit the case.
pub fn time(options: &Options, bench: &mut Bench, case: &Case, schedules: &[String]) -> Vec<Option<f64>> {
    Entrants::new(options, case, schedules).time(bench, 0..schedules.len(), options.rounds)
}

/// `schedule`, with the fields that `changes` names replaced. The blocking stays a whole number of panels.
pub fn changed(schedule: &str, changes: &str) -> String {
    let replaced = |field: &str| {
        let (key, old) = field.split_once('=')?;
        let new = changes.split(' ').find_map(|change| change.strip_prefix(key)?.strip_prefix('='))?;
        let scaled = |(old, new): (&str, &str)| {
            let percent = new.strip_suffix('%')?.parse::<usize>().ok()?;
            Some((old.parse::<usize>().ok()? * percent).div_ceil(100).to_string())
        };
        let parts = old.split('x').chain(["", ""]).zip(new.split('x'));
        Some(format!("{key}={}", parts.map(|pair| scaled(pair).unwrap_or(pair.1.into())).join("x")))
    };
    let text = schedule.split(' ').map(|field| replaced(field).unwrap_or(field.into())).join(" ");
    let Ok(mut schedule) = text.parse::<Schedule>() else { return text };
    if let Schedule::Panels(ttc_plan::PanelSchedule { blocking, panel, .. }) = &mut schedule {
        blocking.rows = blocking.rows.next_multiple_of(panel.rows.max(1));
        blocking.columns = blocking.columns.next_multiple_of(panel.columns.max(1));
    }
    schedule.to_string()
}

/// Prints each case's fastest candidates, or how the heuristic's choice fares under each of `changes`.
pub fn run(options: &Options, cases: &[Case], limit: usize, changes: &[String]) {
    let mut table = Vec::new();
    for case in cases {
        let ranked = match () {
            () if !changes.is_empty() => candidates(options, case, 1),
            () if options.evenly => of_each_kind(candidates(options, case, 4 * limit), limit / 2),
            () => candidates(options, case, limit),
        };
        let mut schedules = ranked.iter().map(Schedule::to_string).collect_vec();
        schedules.extend(changes.iter().map(|changes| changed(&schedules[0], changes)).collect_vec());
        let mut bench = Bench::new(case, options.placement());
        let limit = bench.compare(case, &[], options.rounds)[&Contender::Limit];
        let shares =
            time(options, &mut bench, case, &schedules).into_iter().map(|it| it.map_or(f64::NAN, |it| it / limit));
        let shares = shares.collect_vec();
        println!(
            "{} {}, limit {limit:.0} GiB/s\n  {:.2}      {}",
            case.name,
            Problem::new(&case.shape, case.work()),
            shares[0],
            schedules[0]
        );
        if changes.is_empty() {
            for k in (1..shares.len()).sorted_by(|&x, &y| shares[y].total_cmp(&shares[x])).take(3) {
                let differences = schedules[k].split(' ').filter(|field| !schedules[0].split(' ').contains(field));
                println!("  {:.2} #{k:<3} {}", shares[k], differences.format(" "));
            }
            let best = |kind: bool| {
                let of_kind = shares.iter().zip(&schedules).filter(|(_, text)| text.starts_with("tile=block") == kind);
                of_kind.map(|(share, _)| *share).fold(f64::NAN, f64::max)
            };
            println!("  the best block schedule {:.2}, the best panel schedule {:.2}", best(true), best(false));
            table.push(vec![shares[0], best(true).max(best(false)), best(true), best(false)]);
        } else {
            println!("  {:.2}", shares[1..].iter().format(" "));
            table.push(shares);
        }
    }
    let labels = if changes.is_empty() {
        &["best seen", "best block schedule", "best panel schedule"].map(String::from)
    } else {
        changes
    };
    for (k, label) in ["heuristic".into()].iter().chain(labels).enumerate() {
        let shares = table.iter().map(|row| if row[k].is_nan() { row[0] } else { row[k] });
        println!("mean {:.3} {label}", geometric_mean(shares).unwrap_or(f64::NAN));
    }
}
