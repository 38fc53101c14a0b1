//! Generated code: a seeded corpus of macro calls, half of them with a random schedule.
//!
//! The calls are in `corpus.in`. Running these tests with `TTC_CORPUS_SEED` set writes a new one.

use crate::element::{Element, Number, Pair};
use crate::naive::{Case, Layout, Trial, isas};
use crate::random;
use fastrand::Rng;
use ttc::{Complex32, Complex64, Convert, Transpose, transpose};

const SEED: u64 = 0;
const ROUNDS: usize = 6;

/// The rounds that `--cfg short_corpus` keeps, for builds that are slow to compile.
const SHORT_ROUNDS: usize = 2;

fn check<A: Element, B: Element>(trial: &Trial<A, B>, kernel: Transpose<A, B>, rng: &mut Rng) {
    for isa in isas() {
        let (kernel, offsets) = (kernel.with_isa(isa).unwrap(), (rng.usize(..64), rng.usize(..64)));
        let pool = crate::threads::pool(rng.usize(1..5));
        pool(&|| trial.check(offsets, |a, b| kernel.run(a, b), || kernel.explain()));
        #[cfg(unix)]
        crate::guards::check_run(trial, &|a, b| kernel.run(a, b), &|| kernel.explain());
    }
}

fn case(row_major: bool, [perm, size, flip, lda, ldb]: [&[usize]; 5]) -> Case {
    let layout = |outer: &[usize]| if outer.is_empty() { Layout::Dense } else { Layout::Outer(outer.to_vec()) };
    Case { row_major, flip: flip.to_vec(), a: layout(lda), b: layout(ldb), ..Case::new(perm, size) }
}

#[inline(never)]
pub fn moved<T: Element>(kernel: Transpose<T>, row_major: bool, lists: [&[usize]; 5]) {
    let rng = &mut random::rng(80);
    check(&Trial::moved(&case(row_major, lists), rng), kernel, rng);
}

#[inline(never)]
pub fn scaled<A: Pair<B>, B: Element>(
    kernel: Transpose<A, B>,
    row_major: bool,
    lists: [&[usize]; 5],
    scalars: (f32, f32, bool),
) {
    let (rng, scalars) = (&mut random::rng(81), (Number::real(scalars.0), Number::real(scalars.1), scalars.2));
    let case = case(row_major, lists);
    check(&Trial::scaled(&case, rng, scalars), kernel, rng);
    // Scalars of another kind than the kernel was generated for.
    for (alpha, beta) in
        [(1.0, 0.0), (3.0, 0.0), (0.5, 2.0)].map(|(alpha, beta)| (Number::real(alpha), Number::real(beta)))
    {
        let trial = Trial::<A, B>::scaled(&case, rng, (alpha, beta, scalars.2));
        trial.check((1, 2), |a, b| kernel.run_scaled(alpha, a, beta, b), || kernel.explain());
    }
}

#[test]
fn every_call_matches_the_naive_loop() {
    include!("corpus.in");
}

/// The corpus would otherwise pass on tables alone.
#[test]
fn this_build_generates_its_kernels() {
    let text = transpose!(perm = [1, 0], size = [64, 64]).explain();
    assert!(text.contains(" operations, generated"), "{text}");
}

/// One line of the corpus. Its schedule is one that `Plan` accepts.
fn call<A: Convert<B>, B: Clone>(rng: &mut Rng, types: &str, scalars: Option<(f32, f32, bool)>) -> String {
    let has_macro_form = |case: &Case| !matches!(case.a, Layout::Strides(_)) && !matches!(case.b, Layout::Strides(_));
    let elements = [64, 3000, 3000, 20_000, 20_000, 100_000][rng.usize(..6)];
    let case = std::iter::repeat_with(|| random::case(rng, elements)).find(has_macro_form).unwrap();
    let outer = |layout: &Layout| if let Layout::Outer(outer) = layout { outer.clone() } else { Vec::new() };
    let (Case { perm, size, row_major, flip, .. }, lda, ldb) = (&case, outer(&case.a), outer(&case.b));
    let mut arguments = format!("perm = {perm:?}, size = {size:?}, {types}");
    for (given, text) in [
        (*row_major, "order = row_major".into()),
        (!flip.is_empty(), format!("flip = {flip:?}")),
        (!lda.is_empty(), format!("lda = {lda:?}")),
        (!ldb.is_empty(), format!("ldb = {ldb:?}")),
    ] {
        arguments.extend(given.then(|| format!(", {text}")));
    }
    arguments.extend(scalars.map(|(alpha, beta, conj)| format!(", alpha = {alpha:?}, beta = {beta:?}, conj = {conj}")));
    if elements > 64 && rng.bool() {
        let text =
            random::pinned(rng, &case.builder::<A, B>(), 1).pop().map(|builder| builder.build().unwrap().explain());
        arguments
            .extend(text.map(|text| format!(", schedule = {:?}", &text.lines().nth(1).unwrap()["schedule: ".len()..])));
    }
    let common = format!("transpose!({arguments}), {row_major}, [&{perm:?}, &{size:?}, &{flip:?}, &{lda:?}, &{ldb:?}]");
    scalars.map_or(format!("moved({common});\n"), |scalars| format!("scaled({common}, {scalars:?});\n"))
}

#[test]
fn the_corpus_is_what_the_seed_gives() {
    let new_seed = std::env::var("TTC_CORPUS_SEED").ok().map(|seed| seed.parse().unwrap());
    let (rng, mut text) = (&mut Rng::with_seed(new_seed.unwrap_or(SEED)), String::from("{\n"));
    macro_rules! calls {
        ($($type:ty),*; $($a:ty => $b:ty),*) => {
            $(text += &call::<$type, $type>(rng, concat!("dtype = ", stringify!($type)), None);)*
            $(
                let scalars = ([1.0, -1.0, 0.375][rng.usize(..3)], [0.0, 1.0, -2.5][rng.usize(..3)], rng.bool());
                text += &call::<$a, $b>(rng, concat!("dtype = ", stringify!($a), ", out_dtype = ", stringify!($b)), Some(scalars));
            )*
        };
    }
    for round in 0..ROUNDS {
        text.extend((round == SHORT_ROUNDS).then_some("#[cfg(not(short_corpus))]\n{\n"));
        calls!(u8, i16, [u8; 3], f32, u64, [u8; 12], u128, [u8; 72];
            f32 => f32, f32 => f32, f64 => f64, f32 => u8, f32 => f64, f64 => f32, u8 => f32, i16 => f32,
            Complex32 => Complex32, Complex32 => Complex64, Complex64 => Complex32, Complex64 => Complex64);
    }
    text += "}\n}\n";
    match new_seed {
        Some(_) => std::fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/kernels/corpus.in"), text).unwrap(),
        None => assert!(text.lines().eq(include_str!("corpus.in").lines()), "run with TTC_CORPUS_SEED={SEED}"),
    }
}
