//! Writes each case as a macro call, a plan, and loops with constant sizes.

#[path = "../src/case.rs"]
#[expect(dead_code, reason = "only some suites are counted")]
mod case;
#[path = "../src/loops.rs"]
#[expect(dead_code, reason = "one thread is counted")]
mod loops;

use case::Case;
use ttc_plan::{Dtype, Layout, Shape};

/// The bytes of A in a small case.
const SMALL: usize = 32 << 10;

/// Two to four channels, to planes and back. The second number of pixels leaves a rest.
fn channels() -> Vec<Case> {
    let mut cases = Vec::new();
    for (dtype, channels) in [Dtype::U8, Dtype::F32].into_iter().flat_map(|dtype| (2..=4).map(move |it| (dtype, it))) {
        for pixels in [1024, 3001] {
            for (way, size) in [("split", [channels, pixels]), ("merge", [pixels, channels])] {
                let (name, shape) = (format!("{way}-{channels}x{pixels}-{dtype}"), Shape::dense(&[1, 0], &size));
                cases.push(Case { name, shape, types: [dtype; 2], scalars: [1.0, 0.0] });
            }
        }
    }
    cases
}

/// The same shape, shortened to [`SMALL`].
fn shortened(mut case: Case) -> Case {
    while case.shape.elements() * case.types[0].size() > SMALL {
        case.shape.size.to_mut().iter_mut().max().into_iter().for_each(|longest| *longest = longest.div_ceil(2));
    }
    case
}

fn statement(suite: &str, case: &Case) -> String {
    let Case { name, shape: Shape { perm, size, .. }, scalars: [alpha, beta], .. } = case;
    let ([a, b], elements) = (case.type_names(), case.shape.elements());
    let scalars = if case.work().scaled { format!(".alpha({alpha:?}).beta({beta:?})") } else { String::new() };
    format!(
        "count::<{a}, {b}>(\"{suite} {name}\", {elements}, |a, b| ttc::transpose!({}, size = {size:?}).run(a, b),
            ttc::Plan::builder(&{perm:?}, &{size:?}){scalars}, |a, b| {{ {} }});\n",
        case.macro_arguments(),
        loops::nest(case)
    )
}

fn main() {
    println!("cargo::rerun-if-env-changed=TTC_BENCH_SEED");
    let seed = std::env::var("TTC_BENCH_SEED").map_or(53, |seed| seed.parse().expect("TTC_BENCH_SEED is a number"));
    let is_dense = |case: &Case| matches!((&case.shape.a, &case.shape.b), (Layout::Dense, Layout::Dense));
    let random = case::random(seed).into_iter().filter(is_dense).map(shortened).collect();
    let conversions = case::conversions(seed).into_iter().map(shortened).collect();
    let suites: [(&str, Vec<Case>); 3] = [("random", random), ("channels", channels()), ("conversions", conversions)];
    let text = String::from_iter(suites.iter().flat_map(|(suite, cases)| cases.iter().map(|it| statement(suite, it))));
    let out = std::path::PathBuf::from(std::env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    std::fs::write(out.join("cases.rs"), format!("{{\n{text}}}")).expect("OUT_DIR is writable");
}
