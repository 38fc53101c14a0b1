//! The comparison: a row a case, and then the geometric means.

use crate::case::Case;
use crate::contenders::Contender;
use crate::measure::{Bench, geometric_mean};
use crate::options::Options;
use crate::plot::{self, Chart};
use crate::suites::Suite;
use itertools::Itertools;
use std::collections::BTreeMap;
use ttc_bench::__private::Progress;
use ttc_plan::Problem;

/// How many of the worst cases are listed.
const WORST: usize = 10;

/// One case's GiB/s.
struct Row {
    case: Case,
    speeds: BTreeMap<Contender, f64>,
}

impl Row {
    /// The macro with its heuristic, or `Plan` for a case that has no generated code.
    fn own(&self) -> f64 {
        self.speeds.get(&Contender::Macro).unwrap_or_else(|| &self.speeds[&Contender::Plan]).to_owned()
    }

    /// A contender's share of the limit.
    fn share(&self, contender: Contender) -> Option<f64> {
        Some(self.speeds.get(&contender)? / self.speeds[&Contender::Limit])
    }

    fn own_share(&self) -> f64 {
        self.own() / self.speeds[&Contender::Limit]
    }

    /// The fastest peer from `first` on. Those after the loops take their shape at run time.
    fn best_from(&self, first: Contender) -> Option<f64> {
        self.speeds.range(first..).map(|(_, &speed)| speed).reduce(f64::max)
    }

    fn best_peer(&self) -> Option<f64> {
        self.best_from(Contender::Loops)
    }

    /// The paper's three kinds of permutation.
    fn kind(&self) -> &'static str {
        let problem = Problem::new(&self.case.shape, self.case.work());
        match problem.perm() {
            _ if problem.keeps_first_axis() => "stride-1",
            perm if perm.is_sorted_by(|x, y| x > y) => "inverse",
            _ => "general",
        }
    }

    fn cell(&self, column: Column) -> Option<f64> {
        let speed = |contender: Contender| self.speeds.get(&contender).copied();
        match column {
            Column::Of(own) if own.transposes() && !own.is_peer() => self.share(own),
            Column::Of(other) => Some(self.own() / speed(other)?),
            Column::OverBest => Some(self.own() / self.best_peer()?),
            Column::PlanOverBest => Some(speed(Contender::Plan)? / self.best_from(Contender::Hptt)?),
            Column::NamedOverBest => Some(speed(Contender::Named)? / self.best_peer()?),
            Column::Ratio(x, y) => Some(speed(x)? / speed(y)?),
        }
    }
}

#[derive(Clone, Copy)]
enum Column {
    /// One of this library's other forms as a share of the limit, or its speed-up over anything else.
    Of(Contender),
    OverBest,
    /// Over the best peer that takes its shape at run time.
    PlanOverBest,
    NamedOverBest,
    Ratio(Contender, Contender),
}

impl Column {
    fn heading(self) -> String {
        match self {
            Self::Of(own) if own.transposes() && !own.is_peer() => own.name(),
            Self::Of(other) => format!("/{}", other.name()),
            Self::OverBest => "/best".into(),
            Self::PlanOverBest => "plan/best".into(),
            Self::NamedOverBest => "named/best".into(),
            Self::Ratio(x, y) => format!("{}/{}", x.name(), y.name())
                .replace("wasplan", "waspl")
                .replace("macro", "mac")
                .replace("python", "py"),
        }
    }
}

fn cells(values: impl Iterator<Item = Option<f64>>) -> String {
    values.map(|value| value.map_or(format!("{:>11}", "-"), |value| format!("{value:11.2}"))).join("")
}

fn summarise(rows: &[&Row], label: &str, columns: &[Column]) {
    let Some(speed) = geometric_mean(rows.iter().map(|row| row.own())) else { return };
    let column = |column| rows.iter().filter_map(move |row| row.cell(column));
    println!(
        "{:44}{speed:7.1}{}",
        format!("mean, {label}"),
        cells(columns.iter().map(|&it| geometric_mean(column(it))))
    );
    println!("{:51}{}", "  least", cells(columns.iter().map(|&it| column(it).reduce(f64::min))));
    println!("{:51}{}", "  most", cells(columns.iter().map(|&it| column(it).reduce(f64::max))));
}

pub fn run(options: &Options, cases: Vec<Case>) {
    let released = options.against.iter().flat_map(|_| [Contender::Was, Contender::Wasplan]);
    options.against.iter().for_each(|commit| crate::released::load(commit, &cases));
    let contenders = options.contenders.iter().copied().chain([Contender::Plan]).chain(released);
    let contenders = contenders.filter(|it| it.transposes()).sorted().dedup();
    let contenders = contenders.collect_vec();
    let shown = [Contender::Limit, Contender::Saxpy].iter().chain(&contenders).filter(|&&it| it != Contender::Macro);
    let named = [Column::NamedOverBest, Column::Ratio(Contender::Named, Contender::Loops)]
        .into_iter()
        .filter(|_| contenders.contains(&Contender::Named));
    let ratios = {
        use Contender::*;
        [
            (Plan, Macro),
            (Named, Macro),
            (C, Plan),
            (C, Hptt),
            (Python, Plan),
            (Macro, Was),
            (Plan, Was),
            (Plan, Wasplan),
        ]
    };
    let ratios = ratios
        .into_iter()
        .filter(|(x, y)| contenders.contains(x) && contenders.contains(y))
        .map(|(x, y)| Column::Ratio(x, y));
    let columns = shown
        .copied()
        .map(Column::Of)
        .chain([Column::OverBest, Column::PlanOverBest])
        .chain(named)
        .chain(ratios)
        .collect_vec();
    let heading = |column: &Column| format!("{:>11}", column.heading());
    println!(
        "GiB/s is the macro's, with the heuristic; `/x` is that over x; tuned, named, plan, c, python and was are shares of the limit."
    );
    println!("{:24}{:10}{:10}{:>7}{}", "case", "mode", "kind", "GiB/s", columns.iter().map(heading).join(""));
    let (mut progress, mut rows) = (Progress::new(cases.len() as u64), Vec::new());
    for case in cases {
        let row =
            Row { speeds: Bench::new(&case, options.placement()).compare(&case, &contenders, options.rounds), case };
        let values = cells(columns.iter().map(|&column| row.cell(column)));
        progress.println(&format!(
            "{:24}{:10}{:10}{:7.1}{values}",
            row.case.name,
            row.case.work().mode(),
            row.kind(),
            row.own()
        ));
        progress.advance(1, &row.case.name);
        rows.push(row);
    }
    drop(progress);
    let by_mode = rows.iter().into_group_map_by(|row| row.case.work().mode());
    for (mode, rows) in by_mode.iter().sorted_by_key(|(mode, _)| *mode).filter(|_| by_mode.len() > 1) {
        summarise(rows, mode, &columns);
    }
    for kind in ["stride-1", "inverse", "general"].into_iter().filter(|_| options.suite == Suite::Ttc57) {
        let updates = rows.iter().filter(|row| row.kind() == kind && row.case.work().update);
        summarise(&updates.collect_vec(), &format!("{kind} updates"), &columns);
    }
    if options.suite == Suite::Random {
        summarise(&rows.iter().filter(|row| row.case.name.starts_with("random")).collect_vec(), "dense", &columns);
    }
    summarise(&rows.iter().collect_vec(), "all", &columns);
    println!("\nThe worst cases, over the best peer or else as shares of the limit:");
    let standing = |row: &Row| row.cell(Column::OverBest).unwrap_or(row.own_share());
    for row in rows.iter().sorted_by(|x, y| standing(x).total_cmp(&standing(y))).take(WORST) {
        println!("{:.2} {}: {}", standing(row), row.case.name, Problem::new(&row.case.shape, row.case.work()));
    }
    options.plot.iter().for_each(|path| plot::write(path, &charts(options.suite, &rows)));
}

/// The paper's cases get a chart for each mode, with HPTT. Others get one, with their best peer.
fn charts(suite: Suite, rows: &[Row]) -> Vec<Chart> {
    let chart = |label: &str, rows: &[&Row]| {
        let series = |name: &str, share: &dyn Fn(&Row) -> Option<f64>| {
            let shares = rows.iter().map(|row| share(row)).collect_vec();
            Some((format!("{name}: {:.2}", geometric_mean(shares.iter().flatten().copied())?), shares))
        };
        let peer = match suite {
            Suite::Ttc57 => series("HPTT", &|row| row.share(Contender::Hptt)),
            _ => series("the best peer", &|row| Some(row.best_peer()? / row.speeds[&Contender::Limit])),
        };
        let (own, tuned) =
            (series("ttc", &|row| Some(row.own_share())), series("ttc, tuned", &|row| row.share(Contender::Tuned)));
        Chart {
            title: format!("Share of the limit, {label}"),
            categories: rows.iter().map(|row| row.case.name.trim_start_matches("ttc-").into()).collect(),
            series: vec![own, tuned, peer, series("plain loops", &|row| row.share(Contender::Loops))],
            joined: false,
        }
    };
    let of_mode = |mode: &str| {
        chart(
            &format!("the paper's cases, {mode}"),
            &rows.iter().filter(|row| row.case.work().mode() == mode).collect_vec(),
        )
    };
    match suite {
        Suite::Ttc57 => vec![of_mode("update"), of_mode("overwrite")],
        _ => vec![chart(&format!("{suite:?}").to_lowercase(), &rows.iter().collect_vec())],
    }
}
