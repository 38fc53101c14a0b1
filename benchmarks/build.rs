//! Writes each case as macro calls, and as the paper's reference loops with constant sizes.

#[path = "src/case.rs"]
mod case;

use case::Case;
use ttc_plan::tuning::{FILE_NAME, TuningFile};
use ttc_plan::{Dtype, Pair, Problem, Search, record};

/// Threads share the outermost loops, collapsed until they have this many steps.
const PARALLEL_STEPS: usize = 64;

/// Each axis's extent and its strides in A and B, with B's slowest first.
fn axes(case: &Case) -> Vec<(usize, isize, isize)> {
    let Pair { a, b } = case.shape.strides();
    let mut axes: Vec<_> =
        case.out_size().into_iter().zip(&*case.shape.perm).map(|(extent, &k)| (extent, a[k], b[k])).collect();
    axes.retain(|axis| axis.0 > 1);
    axes.sort_by_key(|axis| -axis.2);
    axes
}

/// A perfect nest that writes B in order.
fn nest(case: &Case, axes: &[(usize, isize, isize)]) -> String {
    let sum = |stride: fn(&(usize, isize, isize)) -> isize| {
        axes.iter().enumerate().map(|(k, axis)| format!("i{k} * {}", stride(axis))).collect::<Vec<_>>().join(" + ")
    };
    let (from, to, [alpha, beta]) = (sum(|axis| axis.1), sum(|axis| axis.2), case.scalars);
    let widening = if case.types[0] == case.types[1] { String::new() } else { format!(" as {}", case.types[1]) };
    let value = match case.work() {
        work if work.update => format!("{alpha:?} * x{widening} + {beta:?} * *y"),
        work if work.b == Dtype::F16 && work.scaled => format!("ttc::f16::from_f32({alpha:?} * x)"),
        work if work.b == Dtype::U8 && work.scaled => format!("({alpha:?} * x).round_ties_even() as u8"),
        work if work.scaled => format!("{alpha:?} * x as {}", work.b),
        _ => "x".into(),
    };
    let body =
        format!("let (x, y) = unsafe {{ (*a.get_unchecked({from}), b.get_unchecked_mut({to})) }}; *y = {value};");
    axes.iter().enumerate().rev().fold(body, |body, (k, axis)| format!("for i{k} in 0..{} {{ {body} }}", axis.0))
}

fn parallel_nest(case: &Case) -> String {
    let axes = axes(case);
    let steps = |count: usize| axes[..count].iter().map(|axis| axis.0).product::<usize>();
    let outer = (1..axes.len()).find(|&count| steps(count) >= PARALLEL_STEPS).unwrap_or(axes.len() - 1);
    let offset = |k: usize| format!("step / {} % {} * {}", steps(outer) / steps(k + 1), axes[k].0, axes[k].1);
    let offset = (0..outer).map(offset).collect::<Vec<_>>().join(" + ");
    let (slab, inner) = (axes[outer - 1].2, nest(case, &axes[outer..]));
    let count = steps(outer);
    format!(
        "b.par_chunks_mut({slab}).take({count}).enumerate().for_each(|(step, b)| {{ let a = &a[{offset}..]; {inner} }})"
    )
}

/// A case without an entry in `tuning` gets no second copy of its code.
fn generated(case: &Case, tuning: &TuningFile) -> String {
    let ([a, b], common, shape) = (case.type_names(), case.macro_arguments(), &case.shape);
    let routine = |body: String| format!("|a, b, count| repeat::<{a}, {b}>(a, b, count, |a, b| {{ {body} }})");
    let call = |rest: String| routine(format!("ttc::transpose!({common}, {rest}).run(a, b)"));
    let (size, rank) = (&shape.size, shape.size.len());
    let tuned = tuning.coverage(&Problem::new(shape, case.work()), &Search::OPEN).has_problem
        || std::env::var_os(record::VARIABLE).is_some();
    let named = format!("size = {{ const SIZE: [usize; {rank}] = {size:?}; SIZE }}");
    format!(
        "Generated {{ name: {:?}, update: {}, size: &{size:?},\nheuristic: {},\ntuned: {},\nnamed: {},\nloops: [{},\n{}] }},\n",
        case.name,
        case.work().update,
        call(format!("size = {size:?}, max_implementations = 1")),
        if tuned { format!("Some({})", call(format!("size = {size:?}"))) } else { "None".into() },
        call(format!("{named}, max_implementations = 1")),
        routine(nest(case, &axes(case))),
        routine(parallel_nest(case)),
    )
}

fn main() {
    println!("cargo::rerun-if-changed=cases");
    println!("cargo::rerun-if-changed={FILE_NAME}");
    let variable = |name: &str, default: &str| {
        println!("cargo::rerun-if-env-changed={name}");
        std::env::var(name).unwrap_or(default.into())
    };
    variable(record::VARIABLE, "");
    let (seed, wanted) = (
        variable("TTC_BENCH_SEED", "53"),
        variable("TTC_BENCH_SUITES", "ttc57,workloads,hard,random,weak,short,crowded,narrow,conversions"),
    );
    println!("cargo::rustc-env=TTC_BENCH_SEED={seed}");
    let seed = seed.parse().expect("TTC_BENCH_SEED is a number");
    let suites = [
        ("ttc57", case::ttc57()),
        ("workloads", case::workloads()),
        ("hard", case::hard()),
        ("random", case::random(seed)),
        ("weak", case::weak()),
        ("short", case::short(seed)),
        ("crowded", case::crowded(seed)),
        ("narrow", case::narrow(seed)),
        ("conversions", case::conversions(seed)),
    ];
    let suites = suites.iter().filter(|(name, _)| cfg!(feature = "generated") && wanted.contains(name));
    let tuning = TuningFile::load(FILE_NAME).expect("the tuning file is valid");
    let entries: String = suites.flat_map(|(_, cases)| cases).map(|case| generated(case, &tuning)).collect();
    let out = std::path::PathBuf::from(std::env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    std::fs::write(out.join("generated.rs"), format!("&[\n{entries}]")).expect("OUT_DIR is writable");
}
