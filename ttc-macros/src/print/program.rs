//! Prints a program as a function: literal loops around its micro-kernels, with one line for each operation.

use super::module::Module;
use super::tiling::{byte_string, tiling};
use itertools::Itertools;
use std::fmt::Write;
use ttc_plan::{
    Arithmetic, BlockLoop, Destination, LANE, Offsets, Operation, Place, Precision, Prefetched, Program, Scaling,
    Statement, Vectors, index_vector,
};

fn load(base: &str, place: Place) -> String {
    match place {
        Place::Run { at, bytes } => format!("load::<{bytes}>({base}, {at})"),
        Place::Lanes(at) => format!("load_lanes({base}, {at:?})"),
        Place::Masked { at, mask } => format!("load_masked::<{}>({base}, {at}, {mask:#x})", Place::masked_width(mask)),
    }
}

/// The array of the operands that an instruction names as a list.
fn list(operation: &Operation) -> String {
    format!("[{}]", operation.list().iter().map(|of| format!("v{of}")).join(", "))
}

/// What all of a function's statements share.
struct Context {
    vectors: Vectors,
    /// The indices of its permutes, which are named by their places here.
    indices: Vec<[u8; 64]>,
}

/// The expression for an operation on the block at `a` and `b`.
fn expression(operation: &Operation, context: &mut Context) -> String {
    let (avx2, double) = (context.vectors == Vectors::Avx2, |precision| precision == Precision::Double);
    match *operation {
        Operation::Load(place) => load("a", place),
        Operation::Old(place) => load("b", place),
        Operation::Store { of, to: Place::Run { at, bytes } } => format!("store::<{bytes}>(b, {at}, v{of})"),
        Operation::Store { of, to: Place::Lanes(at) } => format!("store_lanes(b, {at:?}, v{of})"),
        Operation::Store { of, to: Place::Masked { at, mask } } => {
            format!("store_masked::<{}>(b, {at}, {mask:#x}, v{of})", Place::masked_width(mask))
        }
        Operation::Insert { of, at, bytes: 16, place } => format!("insert_lane::<{}>(v{of}, a, {at})", place / 16),
        Operation::Insert { of, at, .. } => format!("insert_half(v{of}, a, {at})"),
        Operation::Select { of: [x, y], unit, ref indices } => {
            let (own, all) = (index_vector(unit, indices), &mut context.indices);
            let k = all.iter().position(|known| *known == own).unwrap_or(all.len());
            all.extend((k == all.len()).then_some(own));
            if x == y {
                format!("permute::<{unit}>(v{x}, p{k})")
            } else {
                format!("permute_two::<{unit}>(v{x}, v{y}, p{k})")
            }
        }
        Operation::Split { at, unit, ways } => format!("split::<{ways}, {unit}>(a, {at})"),
        Operation::Way { of, way } => format!("_v{of}[{way}]"),
        Operation::Merge { at, unit, ways, .. } => format!("merge::<{ways}, {unit}>(b, {at}, {})", list(operation)),
        Operation::LookUp { indices, .. } => format!("look_up({}, {})", list(operation), byte_string(&indices)),
        Operation::Copy { from, to, bytes } => format!("copy::<{bytes}>(a, {from}, b, {to})"),
        Operation::Prefetch { line, at } if context.vectors == Vectors::Neon => {
            let (base, next) = match line {
                Prefetched::B => ("b", ""),
                Prefetched::NextA => ("a", "_tile.next.a + "),
                Prefetched::NextB => ("b", "_tile.next.b + "),
            };
            let (low, high) = (at & 0x7ff8, at & !0x7fff);
            format!("prefetch_near::<{}, {low}>({base}, {next}{high})", line == Prefetched::B)
        }
        Operation::Prefetch { line: Prefetched::B, at } => format!("prefetch_for_store(b, {at})"),
        Operation::Prefetch { line: Prefetched::NextA, at } => format!("prefetch(a, _tile.next.a + {at})"),
        Operation::Prefetch { line: Prefetched::NextB, at } => format!("prefetch(b, _tile.next.b + {at})"),
        Operation::Shuffle { of, mask } if avx2 => format!("shuffle(v{of}, bytes({}))", byte_string(&mask)),
        Operation::Shuffle { of, mask } => format!("look_up([v{of}], {})", byte_string(&mask[..LANE])),
        Operation::Permute { of, words } => {
            format!("_mm256_permutevar8x32_epi32(v{of}, _mm256_setr_epi32({}))", words.iter().join(", "))
        }
        Operation::HighLane { of } => format!("high_lane(v{of})"),
        Operation::Join { of: [x, y], high } => format!("join::<{high}>(v{x}, v{y})"),
        Operation::Blend { of: [x, y], words } => format!("_mm256_blend_epi32::<{words:#010b}>(v{x}, v{y})"),
        Operation::Or { of: [x, y] } => format!("{}(v{x}, v{y})", if avx2 { "_mm256_or_si256" } else { "vorrq_u8" }),
        Operation::Unpack { of: [x, y], width, high } if avx2 => {
            format!("_mm256_unpack{}_epi{}(v{x}, v{y})", if high { "hi" } else { "lo" }, 8 * width)
        }
        Operation::Unpack { of: [x, y], width, high } => format!("zip::<{width}, {high}>(v{x}, v{y})"),
        Operation::Coefficients { words } => format!("coefficients(_table, {words:?})"),
        Operation::Convert { of, from, to, skip } if context.vectors == Vectors::Neon => {
            format!("{from}_to_{to}::<{skip}>(v{of})")
        }
        Operation::Convert { of, from, to, .. } => format!("{from}_to_{to}(v{of})"),
        Operation::Conjugate { of, precision } => format!("conjugate::<{}>(v{of})", double(precision)),
        Operation::Multiply { of: [x, y], precision } => format!("multiply::<{}>(v{x}, v{y})", double(precision)),
        Operation::Add { of: [x, y], precision } => format!("add::<{}>(v{x}, v{y})", double(precision)),
    }
}

/// Moves `a` and `b` on by two expressions.
fn advance(a: impl std::fmt::Display, b: impl std::fmt::Display) -> String {
    format!("let (a, b) = (a.wrapping_offset({a}), b.wrapping_offset({b}));")
}

fn is_last(bit: usize) -> String {
    format!("_tile.last & {bit} != 0")
}

/// The counter goes down to 0. The overlapping trip then enters the loop again, and leaves it at -1.
fn counted_loop(each: &BlockLoop, context: &mut Context) -> String {
    let BlockLoop { bit, trips, last_trips, step, overlap, ref body } = *each;
    let count = match bit {
        0 => last_trips.to_string(),
        _ => format!("if {} {{ {last_trips} }} else {{ {trips} }}", is_last(bit)),
    };
    let moved = |Offsets { a, b }: Offsets| format!("(a, b) = (a.wrapping_offset({a}), b.wrapping_offset({b}));");
    let (body, next) = (statements(body, context), moved(step));
    let mut trips = format!("loop {{\n{body} {next} left -= 1; if left <= 0 {{ break; }} }}");
    if let Some(overlap) = overlap {
        let not_last = if bit == 0 { String::new() } else { format!(" || _tile.last & {bit} == 0") };
        trips = format!("loop {{ {trips} if left < 0{not_last} {{ break; }} {} }}", moved(overlap - step));
    }
    format!("{{ let (mut a, mut b, mut left): (_, _, isize) = (a, b, {count});\n{trips} }}\n")
}

fn statements(body: &[Statement], context: &mut Context) -> String {
    let mut text = String::new();
    for statement in body {
        match statement {
            Statement::Loop(each) => text += &counted_loop(each, context),
            Statement::Edge { bit, at, body } => {
                let condition = if *bit == 0 { String::new() } else { format!("if {}", is_last(*bit)) };
                let _ = writeln!(text, "{condition} {{ {}\n{} }}", advance(at.a, at.b), statements(body, context));
            }
            Statement::MicroKernel(operations) => {
                for (number, operation) in operations.iter().enumerate() {
                    let binding = match operation {
                        Operation::Split { .. } => format!("let _v{number} @ [v{number}, ..] = "),
                        _ if operation.has_result() => format!("let v{number} = "),
                        _ => String::new(),
                    };
                    let _ = writeln!(text, "{binding}{};", expression(operation, context));
                }
            }
        }
    }
    text
}

fn destination(destination: Destination) -> String {
    let Destination::Computed(Arithmetic { a, b, scaling: Scaling { alpha, beta, conj }, per_channel }) = destination
    else {
        return format!("Destination::{destination:?}");
    };
    let scaling = format!("Scaling {{ alpha: Factor::{alpha:?}, beta: Factor::{beta:?}, conj: {conj} }}");
    format!(
        "Destination::Computed(Arithmetic {{ a: Dtype::{a:?}, b: Dtype::{b:?}, scaling: {scaling}, per_channel: {per_channel} }})"
    )
}

/// Adds the function to `module`, and gives the `Engine` that runs it.
pub(super) fn program(module: &mut Module, program: &Program) -> String {
    let context = &mut Context { vectors: program.vectors, indices: Vec::new() };
    let mut body = statements(&program.body, context);
    let feature = match program.vectors {
        Vectors::Avx512 => {
            let named = |(k, bytes): (usize, &[u8; 64])| format!("let p{k} = indices(&{});\n", byte_string(bytes));
            body = format!("use wide::*;\n{}{body}", context.indices.iter().enumerate().map(named).join(""));
            "#[target_feature(enable = \"avx512bw,avx512vbmi,avx512vl\")] "
        }
        Vectors::Avx2 => "#[target_feature(enable = \"avx2,f16c\")] ",
        Vectors::Neon | Vectors::None => "",
    };
    let after =
        format!("(a: *const u8, b: *mut u8, _tile: &MacroTile, _table: &Coefficients) {{ unsafe {{ {body} }} }}");
    let code = module.item(&format!("{feature}unsafe extern \"C\" fn"), "macro_tile", &after);
    let (tiling, destination) = (tiling(&program.tiling), destination(program.destination));
    format!(
        "Engine::Generated(Generated {{ tiling: {tiling}, code: {code}, destination: {destination}, pages: None }})"
    )
}
