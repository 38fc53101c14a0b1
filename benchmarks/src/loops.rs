//! Prints a case as the paper's reference loops, with constant sizes. The build scripts use it.

use crate::case::Case;
use ttc_plan::{Dtype, Pair};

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

fn nest_over(case: &Case, axes: &[(usize, isize, isize)]) -> String {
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

/// A perfect nest that writes B in order.
pub fn nest(case: &Case) -> String {
    nest_over(case, &axes(case))
}

/// The same, with its outermost loops shared among threads.
pub fn parallel_nest(case: &Case) -> String {
    let axes = axes(case);
    let steps = |count: usize| axes[..count].iter().map(|axis| axis.0).product::<usize>();
    let outer = (1..axes.len()).find(|&count| steps(count) >= PARALLEL_STEPS).unwrap_or(axes.len() - 1);
    let offset = |k: usize| format!("step / {} % {} * {}", steps(outer) / steps(k + 1), axes[k].0, axes[k].1);
    let offset = (0..outer).map(offset).collect::<Vec<_>>().join(" + ");
    let (slab, inner) = (axes[outer - 1].2, nest_over(case, &axes[outer..]));
    let count = steps(outer);
    format!(
        "b.par_chunks_mut({slab}).take({count}).enumerate().for_each(|(step, b)| {{ let a = &a[{offset}..]; {inner} }})"
    )
}
