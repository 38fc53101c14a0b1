//! The paper's evaluation of the search: what each optimisation gains, fixed prefetch distances,
//! and how much of the best a few candidates reach.

use crate::case::Case;
use crate::measure::{Bench, geometric_mean};
use crate::options::Options;
use crate::plot::{self, Chart};
use crate::search::{Entrants, candidates, changed, time};
use itertools::Itertools;
use ttc_bench::__private::Progress;
use ttc_plan::{PanelSchedule, Problem, Schedule, TileKind};

const DISTANCES: [usize; 10] = [0, 1, 2, 3, 4, 5, 6, 8, 12, 16];
const SEARCH_SIZES: [usize; 3] = [1, 10, 100];
/// The search whose winner counts as the best found.
const FULL_SEARCH: usize = 200;
/// The fastest of a first pass that are timed again.
const FINALISTS: usize = 3;

/// Prints a row a case and then each column's mean, least and most. Gives the columns.
fn table(
    options: &Options,
    cases: &[Case],
    headings: &[String],
    row: impl Fn(&mut Bench, &Case) -> Vec<Option<f64>>,
) -> Vec<Vec<f64>> {
    let width = headings.iter().map(String::len).max().unwrap_or(0).max(6) + 2;
    let line = |name: &str, values: &[Option<f64>]| {
        let cell = |value: &Option<f64>| value.map_or(format!("{:>width$}", "-"), |value| format!("{value:width$.3}"));
        format!("{name:34}{}", values.iter().map(cell).join(""))
    };
    println!("{:34}{}", "case", headings.iter().map(|heading| format!("{heading:>width$}")).join(""));
    let (mut progress, mut columns) = (Progress::new(cases.len() as u64), vec![Vec::new(); headings.len()]);
    for case in cases {
        let values = row(&mut Bench::new(case, options.placement()), case);
        progress.println(&line(&format!("{} {}", case.name, case.work().mode()), &values));
        progress.advance(1, &case.name);
        columns.iter_mut().zip(values).for_each(|(column, value)| column.extend(value));
    }
    drop(progress);
    let summary = |of: fn(Vec<f64>) -> Option<f64>| columns.iter().cloned().map(of).collect_vec();
    println!("{}", line("mean", &summary(geometric_mean)));
    println!("{}", line("least", &summary(|column| column.into_iter().reduce(f64::min))));
    println!("{}", line("most", &summary(|column| column.into_iter().reduce(f64::max))));
    columns
}

/// The best-ranked panel schedule, whose fields are the paper's choices.
fn best_panels(options: &Options, case: &Case) -> PanelSchedule {
    let panels = |schedule| if let Schedule::Panels(panels) = schedule { Some(panels) } else { None };
    candidates(options, case, 2).into_iter().find_map(panels).expect("one of the first two has panels")
}

/// The heuristic's speed over its speed without each optimisation.
pub fn gains(options: &Options, cases: &[Case]) {
    let headings = ["blocking", "prefetch", "loop order", "vectors", "streaming", "alignment"].map(String::from);
    table(options, cases, &headings, |bench, case| {
        let (best, problem) = (best_panels(options, case), Problem::new(&case.shape, case.work()));
        let without = [
            // A macro-tile of one panel, with B walked in order.
            Some(
                PanelSchedule {
                    blocking: best.panel,
                    loop_order: problem.perm().iter().rev().copied().collect(),
                    ..best.clone()
                }
                .to_string(),
            ),
            Some(changed(&best.to_string(), "prefetch=0")),
            Some(
                PanelSchedule { loop_order: best.loop_order.iter().rev().copied().collect(), ..best.clone() }
                    .to_string(),
            ),
            (best.tile == TileKind::Square).then(|| changed(&best.to_string(), "tile=cells")),
            (!case.work().update).then(|| changed(&best.to_string(), "stores=aligned")),
            Some(changed(&best.to_string(), "stores=direct")),
        ];
        let schedules = [best.to_string()].into_iter().chain(without.map(Option::unwrap_or_default)).collect_vec();
        let speeds = time(options, bench, case, &schedules);
        speeds[1..].iter().map(|&speed| Some(speeds[0]? / speed?)).collect()
    });
}

/// The speed at each fixed distance, over the speed at the case's best one.
pub fn prefetch(options: &Options, cases: &[Case]) {
    let headings = DISTANCES.map(|distance| distance.to_string());
    let columns = table(options, cases, &headings, |bench, case| {
        let best = best_panels(options, case);
        let schedules = DISTANCES.map(|prefetch| PanelSchedule { prefetch, ..best.clone() }.to_string());
        let speeds = time(options, bench, case, &schedules);
        let most = speeds.iter().flatten().fold(0.0, |most, &speed| speed.max(most));
        speeds.into_iter().map(|speed| Some(speed? / most)).collect()
    });
    let mean = columns.iter().cloned().map(geometric_mean).collect();
    let least = columns.into_iter().map(|column| column.into_iter().reduce(f64::min)).collect();
    let title = "Share of each case's best speed, by prefetch distance in panels".into();
    let chart = Chart {
        title,
        categories: headings.into(),
        series: vec![Some(("mean".into(), mean)), None, Some(("least".into(), least))],
        joined: true,
    };
    options.plot.iter().for_each(|path| plot::write(path, std::slice::from_ref(&chart)));
}

/// The speed of each search's winner over the full search's. Winners are timed afresh.
pub fn search_sizes(options: &Options, cases: &[Case]) {
    table(options, cases, &SEARCH_SIZES.map(|size| size.to_string()), |bench, case| {
        let schedules = candidates(options, case, FULL_SEARCH).iter().map(Schedule::to_string).collect_vec();
        let entrants = Entrants::new(options, case, &schedules);
        let mut race = |ranks: &[usize], rounds| {
            let speeds = entrants.time(bench, ranks.iter().copied(), rounds);
            ranks.iter().copied().zip(speeds.into_iter().flatten()).sorted_by(|x, y| y.1.total_cmp(&x.1)).collect_vec()
        };
        let sizes = SEARCH_SIZES.into_iter().chain([FULL_SEARCH]).collect_vec();
        let within = |ranked: &[(usize, f64)], size: usize| {
            ranked.iter().map(|it| it.0).filter(|&rank| rank < size).collect_vec()
        };
        let first = race(&Vec::from_iter(0..schedules.len()), 1);
        let finalists =
            sizes.iter().flat_map(|&size| within(&first, size).into_iter().take(FINALISTS)).unique().collect_vec();
        let second = race(&finalists, options.rounds);
        let winners = sizes.iter().map(|&size| within(&second, size)[0]).collect_vec();
        let last = race(&winners.iter().copied().unique().collect_vec(), 2 * options.rounds);
        let speed = |rank: usize| last.iter().find(|it| it.0 == rank).map(|it| it.1);
        winners[..SEARCH_SIZES.len()].iter().map(|&rank| Some(speed(rank)? / speed(*winners.last()?)?)).collect()
    });
}
