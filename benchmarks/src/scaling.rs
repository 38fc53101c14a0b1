//! ttc, HPTT and the limit, from one thread to all.

use crate::case::Case;
use crate::contenders::{Contender, plan};
use crate::measure::{Bench, geometric_mean};
use crate::options::Options;
use crate::{limit, peers};

/// GiB/s on one number of threads. HPTT takes only some cases.
struct Speeds {
    ttc: f64,
    hptt: Option<f64>,
    limit: f64,
}

/// Times a case on the current pool's threads. ttc may choose to use fewer.
fn time(options: &Options, case: &Case) -> Speeds {
    let (work, elements, threads) = (case.work(), case.shape.elements(), rayon::current_num_threads());
    let passes = limit::tuned(work, elements, threads).into_iter().chain([limit::simple(work, elements, threads)]);
    let mut entrants = vec![(Contender::Plan, plan(case, None).expect("a case is valid").0)];
    entrants.extend(peers::hptt(case, threads).map(|routine| (Contender::Hptt, routine)));
    entrants.extend(passes.map(|routine| (Contender::Limit, routine)));
    let speeds = Bench::new(case, options.placement()).race(&entrants, options.rounds);
    let best = |wanted: Contender| {
        let own = entrants.iter().zip(&speeds).filter(|((contender, _), _)| *contender == wanted);
        own.map(|(_, &speed)| speed).reduce(f64::max)
    };
    let always = |contender| best(contender).expect("it takes every case");
    Speeds { ttc: always(Contender::Plan), hptt: best(Contender::Hptt), limit: always(Contender::Limit) }
}

pub fn run(options: &Options, cases: &[Case]) {
    let all = rayon::current_num_threads();
    let counts = std::iter::successors(Some(1), |threads| Some(2 * threads)).take_while(|&threads| threads < all);
    println!("Geometric means of GiB/s, and of ttc's ratios");
    println!("{:>8}{:>10}{:>10}{:>10}{:>12}{:>15}", "threads", "ttc", "HPTT", "limit", "over HPTT", "of the limit");
    for threads in counts.chain([all]) {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("the threads can be started");
        let rows = pool.install(|| Vec::from_iter(cases.iter().map(|case| time(options, case))));
        let mean = |figure: fn(&Speeds) -> Option<f64>| {
            geometric_mean(rows.iter().filter_map(figure)).map_or("-".into(), |mean| format!("{mean:.2}"))
        };
        let [ttc, hptt, limit] = [mean(|it| Some(it.ttc)), mean(|it| it.hptt), mean(|it| Some(it.limit))];
        let [lead, share] = [mean(|it| Some(it.ttc / it.hptt?)), mean(|it| Some(it.ttc / it.limit))];
        println!("{threads:8}{ttc:>10}{hptt:>10}{limit:>10}{lead:>12}{share:>15}");
    }
}
