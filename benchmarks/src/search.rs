//! Times a case's best-ranked candidates through `Plan`: what the heuristic leaves on the table.

use crate::Options;
use crate::case::Case;
use crate::contenders::{Contender, plan};
use crate::measure::{Bench, geometric_mean};
use itertools::Itertools;
use ttc_plan::{Isa, Problem, Schedule, Search, Space};

/// The `limit` best-ranked candidates for `case` on the current instruction set.
pub fn candidates(case: &Case, limit: usize) -> Vec<Schedule> {
    let text = plan(case, None).expect("a case is valid").1;
    let isa = Isa::ALL.into_iter().find(|isa| text.contains(isa.name())).expect("a plan names its instruction set");
    let problem = Problem::new(&case.shape, case.work());
    Space::new(&problem, &Search::OPEN, isa).candidates(limit as isize).expect("the limit is small")
}

/// Each schedule's GiB/s, timed in turns. `None` for one that does not fit the case.
pub fn time(bench: &mut Bench, case: &Case, schedules: &[String], rounds: usize) -> Vec<Option<f64>> {
    let plans = schedules.iter().map(|schedule| plan(case, Some(schedule))).collect_vec();
    let fits = plans.iter().map(Option::is_some).collect_vec();
    let entrants = plans.into_iter().flatten().map(|(routine, _)| (Contender::Plan, routine)).collect_vec();
    let mut speeds = bench.race(&entrants, rounds).into_iter();
    fits.into_iter().map(|fits| if fits { speeds.next() } else { None }).collect()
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
    let mut schedule: Schedule = text.parse().expect("the fields are well formed");
    let Schedule { blocking, panel, .. } = schedule;
    schedule.blocking = (blocking.0.next_multiple_of(panel.0.max(1)), blocking.1.next_multiple_of(panel.1.max(1)));
    schedule.to_string()
}

/// Prints each case's fastest candidates, or how the heuristic's choice fares under each of `changes`.
pub fn run(options: &Options, cases: &[Case], limit: usize, changes: &[String]) {
    let mut table = Vec::new();
    for case in cases {
        let mut schedules =
            candidates(case, if changes.is_empty() { limit } else { 1 }).iter().map(Schedule::to_string).collect_vec();
        schedules.extend(changes.iter().map(|changes| changed(&schedules[0], changes)).collect_vec());
        let mut bench = Bench::new(case, options.placement());
        let limit = bench.compare(case, &[], options.rounds)[&Contender::Limit];
        let shares = time(&mut bench, case, &schedules, options.rounds)
            .into_iter()
            .map(|it| it.map_or(f64::NAN, |it| it / limit));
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
            table.push(vec![shares[0], shares.into_iter().fold(0.0, f64::max)]);
        } else {
            println!("  {:.2}", shares[1..].iter().format(" "));
            table.push(shares);
        }
    }
    let labels = if changes.is_empty() { &["best seen".into()] } else { changes };
    for (k, label) in ["heuristic".into()].iter().chain(labels).enumerate() {
        let shares = table.iter().map(|row| if row[k].is_nan() { row[0] } else { row[k] });
        println!("mean {:.3} {label}", geometric_mean(shares).unwrap_or(f64::NAN));
    }
}
