//! Writes each case as macro calls, and as the paper's reference loops with constant sizes.

#[path = "src/case.rs"]
mod case;
#[path = "src/loops.rs"]
mod loops;

use case::Case;
use loops::{nest, parallel_nest};
use ttc_plan::tuning::{FILE_NAME, TuningFile};
use ttc_plan::{Problem, Search, record};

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
        routine(nest(case)),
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
        variable("TTC_BENCH_SUITES", "ttc57,workloads,hard,random,weak,short,crowded,powers,narrow,conversions"),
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
        ("powers", case::powers(seed)),
        ("narrow", case::narrow(seed)),
        ("conversions", case::conversions(seed)),
    ];
    let suites = suites.iter().filter(|(name, _)| cfg!(feature = "generated") && wanted.contains(name));
    let tuning = TuningFile::load(FILE_NAME).expect("the tuning file is valid");
    let entries: String = suites.flat_map(|(_, cases)| cases).map(|case| generated(case, &tuning)).collect();
    let out = std::path::PathBuf::from(std::env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    std::fs::write(out.join("generated.rs"), format!("&[\n{entries}]")).expect("OUT_DIR is writable");
}
