//! The tuning file: its released format, its errors, and a fuzz of its parser.

use crate::naive::{Case, Layout, Trial, isas};
use crate::random;
use ttc::{Isa, Plan, TuningFile};

/// Written by the first release. It never changes.
const FORMAT_1: &str = include_str!("../fixtures/format-1.toml");

fn parse(text: &str) -> Result<TuningFile, String> {
    TuningFile::parse(text, "ttc-tuning.toml").map_err(|error| error.to_string())
}

#[test]
fn format_1_loads_whole() {
    let file = TuningFile::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format-1.toml")).unwrap();
    assert!(file.to_string().lines().eq(FORMAT_1.lines()));
    assert_eq!(parse(&format!("\u{feff}{}", FORMAT_1.lines().collect::<Vec<_>>().join("\r\n"))), Ok(file));
}

#[test]
fn format_2_loads_whole() {
    let text = include_str!("../fixtures/format-2.toml");
    let file = parse(text).unwrap();
    assert!(file.to_string().lines().eq(text.lines()));
    let plan = Plan::<i8, f32>::builder(&[1, 0], &[100, 90]).isa(Isa::Portable).tuning(&file).build().unwrap();
    assert!(plan.explain().contains("choice:   tuned\nblock:    2x4,"), "{}", plan.explain());
}

#[test]
fn format_3_loads_whole() {
    let text = include_str!("../fixtures/format-3.toml");
    let file = parse(text).unwrap();
    assert!(file.to_string().lines().eq(text.lines()));
    let builder = ttc::Plan::<ttc::Swapped<i16>, f32>::builder(&[1, 0], &[300, 200]).isa(ttc::Isa::Portable);
    assert!(builder.threads(1).tuning(&file).build().unwrap().explain().contains("tuned"));
}

/// An entry of an earlier format keeps its 32-byte micro-kernel, and a file with only such entries keeps its format.
#[test]
fn format_4_loads_whole_and_only_it_names_64_byte_micro_kernels() {
    let text = include_str!("../fixtures/format-4.toml");
    let earlier = text.replace("format = 4", "format = 2").replace("permutes", "cheapest");
    let explanations = [text, &earlier].map(|text| {
        let file = parse(text).unwrap();
        assert!(file.to_string().lines().eq(text.lines()));
        Plan::<i16, f32>::builder(&[1, 0], &[300, 200])
            .isa(Isa::Avx512)
            .tuning(&file)
            .build()
            .map(|plan| plan.explain())
    });
    if let [Ok(wide), Ok(narrow)] = explanations {
        assert!(
            wide.contains("tuned")
                && wide.contains("permutes")
                && narrow.contains("tuned")
                && narrow.contains("cheapest")
        );
    }
}

/// A panel schedule of an earlier format has no walk, and a file with only such entries keeps its format.
#[test]
fn format_5_loads_whole_and_only_it_names_walks() {
    let text = include_str!("../fixtures/format-5.toml");
    let earlier = text.replace("format = 5", "format = 1").replace(" walk=diagonal lag=2x2", "");
    let explanations = [text, &earlier].map(|text| {
        let file = parse(text).unwrap();
        assert!(file.to_string().lines().eq(text.lines()));
        Plan::<f32>::builder(&[1, 0], &[256, 128]).isa(Isa::Portable).tuning(&file).build().unwrap().explain()
    });
    assert_eq!(
        explanations.map(|text| [text.contains("tuned"), text.contains("walk=")]),
        [[true, true], [true, false]]
    );
}

/// Format 1 has a tile, `shuffle`, that a block now stands in for.
#[test]
fn a_shuffle_of_format_1_still_runs_and_counts_as_tuned() {
    let trial = Trial::<u8, f32>::scaled(&Case::new(&[1, 0], &[3, 700]), &mut random::rng(91), (1.0, 0.0, false));
    for isa in isas() {
        let file = parse(&FORMAT_1.replace("avx2", isa.name())).unwrap();
        let plan = trial.case.builder().isa(isa).tuning(&file).build().unwrap();
        assert!(["tile=shuffle:0x64", "choice:   tuned"].iter().all(|part| plan.explain().contains(part)));
        trial.check((1, 3), |a, b| plan.run(a, b), || plan.explain());
    }
}

#[test]
fn explain_says_why_no_entry_applies() {
    let same = || Plan::<f32>::builder(&[1, 0], &[100, 90]).isa(Isa::Portable);
    for (text, builder, reason) in [
        (FORMAT_1.into(), same().beta(1.0), "absent"),
        (FORMAT_1.into(), same().prefetch_distances(&[4]), "restrictions"),
        (FORMAT_1.replace("portable", "neon"), same(), "the instruction set neon, not portable"),
        (FORMAT_1.replace("threads = 1", "threads = 5"), same(), "threads = 5, and this call has 1"),
    ] {
        let text = builder.tuning(&parse(&text).unwrap()).build().unwrap().explain();
        assert!(text.lines().any(|line| line.starts_with("tuning:") && line.contains(reason)), "{text}");
    }
    assert!(!same().build().unwrap().explain().contains("tuning:"));
}

#[test]
fn an_entry_serves_just_its_own_problem() {
    let file = parse(FORMAT_1).unwrap();
    let builder = |perm: &[usize], size: &[usize]| Plan::<f32>::builder(perm, size).isa(Isa::Portable).tuning(&file);
    let same = || builder(&[1, 0], &[100, 90]);
    for (builder, tuned) in [
        (same(), true),
        (same().alpha(2.0), true),
        (builder(&[2, 0, 1], &[10, 10, 90]), true),
        (builder(&[1, 0], &[90, 100]).row_major(), true),
        (same().prefetch_distances(&[3, 4]), true),
        (same().prefetch_distances(&[4]), false),
        (same().streaming_stores(false), false),
        (same().max_implementations(1), false),
        (same().beta(1.0), false),
        (same().lda(&[101, 90]), false),
        (same().isa(isas()[0]), isas()[0] == Isa::Portable),
    ] {
        let text = builder.build().unwrap().explain();
        assert_eq!((text.contains("tuned"), text.contains("blocking=32x48")), (tuned, tuned), "{text}");
    }
}

#[test]
fn an_error_names_the_file_the_line_and_the_way_out() {
    for (old, new, start) in [
        ("format = 1", "format = 6", "2: format 6 is newer"),
        ("format = 1", "", "1: `format` is missing"),
        ("size = [3, 700]", "size = [3, 700", "6: "),
        ("size = [3, 700]", "size = [3, -700]", "5: `size` must be"),
        ("b_strides = [700, 1]", "b_strides = [699, 1]", "7: `b_strides[0]` makes elements of B overlap"),
        ("isa = \"avx2\"", "isa = \"sse\"", "11: `isa` must be"),
        ("threads = 1", "threads = 0", "12: `threads` must be"),
        ("panel=3x128", "panel=3x100", "13: the `schedule`'s blocking of 256"),
        ("loops=1,0", "loops=1,1", "13: the `schedule`'s loops"),
        ("prefetch=1", "prefetch=far", "13: the `schedule`'s field `prefetch` is"),
        ("threads = 1", "<<<<<<< HEAD\nthreads = 1", "12: this is a merge conflict marker"),
        ("gain = 1.250", "gian = 1.250", "15: unknown key `gian`"),
    ] {
        let error = parse(&FORMAT_1.replacen(old, new, 1)).unwrap_err();
        assert!(error.starts_with(&format!("ttc-tuning.toml:{start}")) && error.ends_with("tune again"), "{error}");
    }
    let twice = format!("{FORMAT_1}{}", &FORMAT_1[FORMAT_1.find("[[entry]]").unwrap()..]);
    assert!(parse(&twice).unwrap_err().contains("repeats the one on line 4"));
    assert!(parse(&" ".repeat((4 << 20) + 1)).unwrap_err().contains("larger than 4 MiB"));
    assert!(parse(&format!("format = {}", "[".repeat(100_000))).is_err());
}

/// Whatever is still accepted after random edits must run correctly.
#[test]
fn fuzz() {
    let rng = &mut random::rng(90);
    let text = FORMAT_1.replace("avx2", "portable").replace("neon", "portable");
    let words: Vec<&str> = text
        .split_inclusive(|c: char| !c.is_ascii_digit())
        .flat_map(|word| <[&str; 2]>::from(word.split_at(word.len() - 1)))
        .collect();
    let numbers: Vec<usize> = (0..words.len()).filter(|&k| words[k].parse::<u64>().is_ok()).collect();
    let edges = [
        "0",
        "1",
        "2",
        "3",
        "16",
        "31",
        "64",
        "257",
        "-1",
        "4294967296",
        "9223372036854775807",
        "18446744073709551615",
    ];
    let pixels = Trial::<u8, f32>::scaled(&Case::new(&[1, 0], &[3, 700]), rng, (1.0, 0.0, false));
    let matrix = Trial::<f32, f32>::moved(&Case::new(&[1, 0], &[100, 90]), rng);
    let cells = Trial::<[u8; 12], _>::moved(
        &Case { a: Layout::Outer(vec![21, 9, 7]), ..Case::new(&[0, 2, 1], &[20, 9, 7]) },
        rng,
    );
    let mut accepted = 0;
    for _ in random::rounds(3000) {
        let mut edited = words.clone();
        for _ in 0..rng.usize(1..4) {
            match rng.u8(..4) {
                0 => {
                    edited[rng.usize(..words.len())] = [words[rng.usize(..words.len())], "\0", "é", ""][rng.usize(..4)]
                }
                _ => edited[numbers[rng.usize(..numbers.len())]] = edges[rng.usize(..edges.len())],
            }
        }
        let Ok(file) = parse(&edited.concat()) else { continue };
        accepted += 1;
        assert_eq!(parse(&file.to_string()).map(|copy| copy.to_string()), Ok(file.to_string()));
        macro_rules! check {
            ($($trial:ident)*) => {$(
                let plan = $trial.case.builder().isa(Isa::Portable).tuning(&file).build().unwrap();
                $trial.check((1, 3), |a, b| plan.run(a, b), || plan.explain());
            )*};
        }
        check!(pixels matrix cells);
    }
    assert!(accepted > random::rounds(200).end, "only {accepted} edits were accepted");
}
