//! Times a call's candidates inside the process, on buffers of its own.

use crate::Error;
use crate::untyped::plan::route::{Route, best_code, machine};
use crate::untyped::plan::{Measurement, UntypedPlan};
use std::time::{Duration, Instant};
use ttc_plan::{Choice, Code, LINE, Origin, Pair, Schedule, Space};
use ttc_runtime::{Engine, OPTIMISED, Operands, RawOp};

/// Roughly how fast new memory is faulted in and filled, in bytes a second.
const FILL_RATE: f64 = 1e9;

/// A sample is at least this long, which is far more than the clock's step.
const SAMPLE: Duration = Duration::from_micros(60);

/// The share of the budget in which every candidate gets a sample. In the rest, the best few take turns.
const FIRST_PASS: f64 = 0.7;
const FINALISTS: usize = 4;

/// The rounds of the final: the least for a verdict, and the most that are of use.
const ROUNDS: std::ops::RangeInclusive<usize> = 3..=25;

/// The heuristic's choice stays unless a rival is this much faster, so that noise never makes a plan slower.
const CLEAR_GAIN: f64 = 1.03;

/// Every byte of the buffers. It makes an ordinary number of each type, and no subnormal one.
const FILLER: u8 = 0x3c;

/// Memory that starts 16 bytes past a cache line, as a large `vec!` does.
struct Buffer(Vec<u8>);

impl Buffer {
    fn new(bytes: usize) -> Option<Self> {
        let mut memory = Vec::new();
        memory.try_reserve_exact(bytes + LINE).ok()?;
        memory.resize(bytes + LINE, FILLER);
        Some(Self(memory))
    }

    fn start(&mut self) -> *mut u8 {
        self.0.as_mut_ptr().wrapping_add(16usize.wrapping_sub(self.0.as_ptr().addr()) % LINE)
    }
}

/// Runs an engine on the buffers, a number of times.
type Runner<'r> = &'r mut dyn FnMut(&Engine, usize);

struct Candidate {
    schedule: Schedule,
    route: Route,
}

/// The seconds of `count` runs. One before them leaves the caches as this candidate does.
fn sample(run: Runner<'_>, candidate: &Candidate, count: usize) -> f64 {
    run(&candidate.route.engine, 1);
    let start = Instant::now();
    run(&candidate.route.engine, count);
    start.elapsed().as_secs_f64()
}

fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

/// The fastest of `candidates`, whose first is the heuristic's choice, and how many were timed.
fn race(
    run: Runner<'_>,
    candidates: &mut dyn Iterator<Item = Candidate>,
    start: Instant,
    budget: Duration,
) -> Option<(Schedule, usize)> {
    let first = candidates.next()?;
    let long_enough = |&count: &usize| sample(run, &first, count) >= SAMPLE.as_secs_f64();
    let count = (0..24).map(|power| 1 << power).find(long_enough)?;
    let (mut finalists, mut timed) = (Vec::<(f64, Candidate)>::new(), 1);
    // The final needs time for its least number of rounds.
    let reserve = (2 * ROUNDS.start() * (FINALISTS + 1)) as f64 * sample(run, &first, count);
    let first_pass = (FIRST_PASS * budget.as_secs_f64()).min(budget.as_secs_f64() - reserve);
    while start.elapsed().as_secs_f64() < first_pass
        && let Some(candidate) = candidates.next()
    {
        let seconds = sample(run, &candidate, count);
        finalists.insert(finalists.partition_point(|known| known.0 <= seconds), (seconds, candidate));
        finalists.truncate(FINALISTS);
        timed += 1;
    }
    // Each round has its own sample of the heuristic's choice, since the machine's speed drifts.
    let mut gains = vec![Vec::new(); finalists.len()];
    for round in 0..if finalists.is_empty() { 0 } else { *ROUNDS.end() } {
        if round >= *ROUNDS.start() && start.elapsed() >= budget {
            break;
        }
        let baseline = sample(run, &first, count);
        finalists
            .iter()
            .zip(&mut gains)
            .for_each(|((_, rival), gains)| gains.push(baseline / sample(run, rival, count)));
    }
    let rivals = gains.into_iter().map(median).zip(finalists).filter(|(gain, _)| *gain >= CLEAR_GAIN);
    let winner = rivals.max_by(|x, y| x.0.total_cmp(&y.0)).map_or(first, |(_, (_, rival))| rival);
    Some((winner.schedule, timed))
}

/// Gives the plan the fastest schedule that can be found in about this time.
pub fn measure(plan: &mut UntypedPlan, op: &RawOp, budget: Duration) -> Result<(), Error> {
    // `Instant::now` panics there.
    if cfg!(all(target_family = "wasm", target_os = "unknown")) {
        plan.measurement = Some(Measurement::Skipped("this target has no clock"));
        return Ok(());
    }
    let (start, UntypedPlan { call, work, cpu, lengths: Pair { a, b }, .. }) = (Instant::now(), &*plan);
    let (problem, bytes) = (call.problem(*work), Pair { a: a.span * work.a.size(), b: b.span * work.b.size() });
    let affordable = (bytes.a as f64 + bytes.b as f64) / FILL_RATE <= budget.as_secs_f64() / 2.0;
    let buffers = (OPTIMISED && affordable).then(|| Buffer::new(bytes.a).zip(Buffer::new(bytes.b))).flatten();
    let Some((mut a_buffer, mut b_buffer)) = buffers else {
        let reason =
            if OPTIMISED { "the budget or the memory is too small for this tensor" } else { "this is a debug build" };
        plan.measurement = Some(Measurement::Skipped(reason));
        return Ok(());
    };
    let operands = Operands::new(a_buffer.start(), bytes.a, b_buffer.start());
    let run = &mut |engine: &Engine, count: usize| {
        // SAFETY: the engine was made for this call and this arithmetic, and the buffers hold both spans. A
        // schedule only copies the bytes of a type that takes no arithmetic, and any bytes are a value of the others.
        (0..count).for_each(|_| unsafe { op.run(*cpu, call, engine, operands) });
    };
    let mut found = None;
    for code in [best_code(*cpu), Code::Precompiled] {
        let machine = machine(call, *work, *cpu, code);
        // Listing a candidate takes time too, so no more are listed than could be timed.
        let affordable = (budget.as_nanos() / (4 * SAMPLE.as_nanos())).clamp(1, 10_000) as usize;
        let limit = affordable.min(call.search.max_implementations.cast_unsigned()).cast_signed();
        let candidate = |schedule| {
            let choice = Choice { schedule, origin: Origin::Measured };
            let route = Route::scheduled(call, &problem, (*cpu, machine), op.scaling(), &choice).ok()??;
            Some(Candidate { schedule: choice.schedule, route })
        };
        let schedules = Space::new(&problem, &call.search, machine).candidates(limit)?;
        found = race(run, &mut schedules.into_iter().map_while(candidate), start, budget);
        if found.is_some() {
            break;
        }
    }
    if let Some((schedule, timed)) = found {
        plan.given.push(Choice { schedule, origin: Origin::Measured });
        plan.measurement = Some(Measurement::Timed(timed));
    }
    Ok(())
}
