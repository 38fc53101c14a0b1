//! Prints a kernel: one line for each operation, on a block at `a` and `b`.

use super::tiling::byte_string;
use std::fmt::Write;
use ttc_plan::{Fusion, Operation, Place};

fn load(base: &str, place: Place) -> String {
    match place {
        Place::Run { at, bytes } => format!("load::<{bytes}>({base}, {at})"),
        Place::Lanes(at) => format!("load_lanes({base}, {at:?})"),
    }
}

/// The vector that a store writes.
fn result(of: usize, old: Option<usize>, fusion: Option<Fusion>) -> String {
    let Some(Fusion { double, .. }) = fusion else { return format!("v{of}") };
    let scaled = format!("multiply::<{double}>(alpha, v{of})");
    old.map_or(scaled.clone(), |old| format!("add::<{double}>({scaled}, multiply::<{double}>(beta, v{old}))"))
}

/// Vectors of two lanes are AVX2's, and those of one are NEON's.
pub(super) fn kernel(operations: &[Operation], lanes: usize, fusion: Option<Fusion>) -> String {
    let (mut text, avx2) = (String::new(), lanes == 2);
    for (number, operation) in operations.iter().enumerate() {
        let expression = match *operation {
            Operation::Load(place) => load("a", place),
            Operation::Old(place) => load("b", place),
            Operation::Repeat { at, bytes } => load("a", Place::Run { at, bytes }),
            Operation::Shuffle { of, mask } => {
                format!(
                    "{}(v{of}, bytes({}))",
                    if avx2 { "_mm256_shuffle_epi8" } else { "vqtbl1q_u8" },
                    byte_string(&mask)
                )
            }
            Operation::Permute { of, words } => {
                format!(
                    "_mm256_permutevar8x32_epi32(v{of}, _mm256_setr_epi32({}))",
                    words.map(|it| it.to_string()).join(", ")
                )
            }
            Operation::Blend { of: [x, y], words } => format!("_mm256_blend_epi32::<{words:#010b}>(v{x}, v{y})"),
            Operation::Or { of: [x, y] } => {
                format!("{}(v{x}, v{y})", if avx2 { "_mm256_or_si256" } else { "vorrq_u8" })
            }
            Operation::Unpack { of: [x, y], width, high } if avx2 => {
                format!("_mm256_unpack{}_epi{}(v{x}, v{y})", if high { "hi" } else { "lo" }, 8 * width)
            }
            Operation::Unpack { of: [x, y], width, high } => format!("zip::<{width}, {high}>(v{x}, v{y})"),
            Operation::Store { of, to: Place::Run { at, bytes }, old } => {
                format!("store::<{bytes}>(b, {at}, {})", result(of, old, fusion))
            }
            Operation::Store { of, to: Place::Lanes(at), old } => {
                format!("store_lanes(b, {at:?}, {})", result(of, old, fusion))
            }
            Operation::Copy { from, to, bytes } => format!("copy::<{bytes}>(a, {from}, b, {to})"),
        };
        let _ = match operation {
            Operation::Store { .. } | Operation::Copy { .. } => writeln!(text, "{expression};"),
            _ => writeln!(text, "let v{number} = {expression};"),
        };
    }
    text
}
