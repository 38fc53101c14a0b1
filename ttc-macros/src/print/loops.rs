//! Prints a block schedule as a function: literal loops around its kernels.

use super::kernel::kernel;
use super::module::Module;
use super::tiling::tiling;
use itertools::Itertools;
use ttc_plan::{BlockLoop, Generated, Offsets, TileLoop};

/// Moves `a` and `b` on by `index` times `step`.
fn advance(index: &str, Offsets { a, b }: Offsets) -> String {
    format!("let (a, b) = (a.wrapping_offset({index} * {a}), b.wrapping_offset({index} * {b}));")
}

/// The loops from number `depth` inwards, around the kernel for these `edges`.
fn blocks(generated: &Generated, lanes: usize, depth: usize, edges: usize) -> String {
    let Some(&BlockLoop { step, full, last, shape, stride, edge }) = generated.loops.get(depth) else {
        let [a, b] = &generated.prefetch;
        let lines = a.iter().map(|at| format!("prefetch(a, next_a + {at});\n"));
        let lines = lines.chain(b.iter().map(|at| format!("prefetch(b, next_b + {at});\n")));
        let stored = generated.stored_lines[edges].iter().map(|at| format!("prefetch_for_store(b, {at});\n"));
        return String::from_iter(stored.chain(lines.filter(|_| edges == 0)))
            + &kernel(&generated.kernels[edges], lanes, generated.fusion);
    };
    let (len, index) = (format!("len{depth}"), format!("i{depth}"));
    let extent =
        if shape == 0 { full.to_string() } else { format!("if shape & {shape} == 0 {{ {full} }} else {{ {last} }}") };
    let inner = blocks(generated, lanes, depth + 1, edges);
    let (whole, place, rest) = match last % step {
        0 => (format!("{index} < {len}"), index.clone(), String::new()),
        // The last block overlaps the one before it.
        _ if edge == 0 => (format!("{index} < {len}"), format!("{index}.min({len} - {step})"), String::new()),
        _ => {
            let (at, rest) = (advance(&index, stride), blocks(generated, lanes, depth + 1, edges | edge));
            (format!("{index} + {step} <= {len}"), index.clone(), format!("if {index} < {len} {{ {at}\n{rest} }}"))
        }
    };
    let at = advance(&place, stride);
    format!(
        "let ({len}, mut {index}): (isize, isize) = ({extent}, 0);
        while {whole} {{ {at}\n{inner} {index} += {step}; }}\n{rest}"
    )
}

/// The loop over a share of the macro-tiles, whose number is split by literal divisors. One flat
/// loop can be shared out anywhere, and keeps the optimiser's time from growing with the rank.
fn tiles(generated: &Generated, blocks: &str) -> String {
    let (loops, start) = (&generated.tiling.loops, advance("1", generated.tiling.start));
    if loops.is_empty() {
        return format!("{start}\n{blocks}");
    }
    let index = |tile: &str, k: usize| {
        format!(
            "({tile} / {} % {}) as isize",
            loops[..k].iter().map(|each| each.count).product::<usize>(),
            loops[k].count
        )
    };
    let mut head = String::new();
    for (k, each) in loops.iter().enumerate() {
        head += &format!("let t{k} = {};\n{}\n", index("tile", k), advance(&format!("t{k}"), each.step));
    }
    let ragged = loops.iter().enumerate().filter(|(_, each)| each.shape != 0);
    let shape = ragged
        .map(|(k, TileLoop { count, shape, .. })| format!("if t{k} == {} {{ {shape} }} else {{ 0 }}", count - 1))
        .join(" | ");
    if !shape.is_empty() {
        head += &format!("let shape: usize = {shape};\n");
    }
    if !generated.prefetch[0].is_empty() {
        for (name, step) in [("next_a", (|it| it.a) as fn(Offsets) -> isize), ("next_b", |it| it.b)] {
            let terms = loops
                .iter()
                .enumerate()
                .map(|(k, each)| format!("({} - t{k}) * {}", index("(tile + 1)", k), step(each.step)));
            head += &format!("let {name} = {};\n", { terms }.join(" + "));
        }
    }
    format!("{start}\nfor tile in _share.steps() {{ {head}{blocks} }}")
}

/// Adds the function to `module`, and gives the `Program` that runs it.
pub fn generated(module: &mut Module, generated: &Generated, lanes: usize) -> String {
    let feature = if lanes == 2 { "#[target_feature(enable = \"avx2\")] " } else { "" };
    let (before, blocks) = (format!("{feature}unsafe fn"), blocks(generated, lanes, 0, 0));
    let kernels = if generated.staged {
        let shape = if generated.loops.iter().any(|each| each.shape != 0) { "shape" } else { "_" };
        let after = format!("(a: *const u8, b: *mut u8, {shape}: usize) {{ unsafe {{ {blocks} }} }}");
        format!("Kernels::Staged({})", module.item(&before, "stage", &after))
    } else {
        let scalars = match generated.fusion {
            Some(fusion) if fusion.update => "let (alpha, beta) = (_scalars.alpha[0], _scalars.beta[0]);",
            Some(_) => "let alpha = _scalars.alpha[0];",
            None => "",
        };
        let body = tiles(generated, &blocks);
        let after = format!(
            "(a: *const u8, b: *mut u8, _scalars: &Scalars, _share: Share) {{ {scalars} unsafe {{ {body} }} }}"
        );
        format!("Kernels::Direct({}, {:?})", module.item(&before, "transpose", &after), generated.fusion)
    };
    format!("Program::Blocks(const {{ &{} }}, {kernels})", tiling(&generated.tiling))
}
