//! Which arithmetic a generated micro-kernel can do itself. The rest goes through the stage.

use crate::common::LINE;
use crate::micro_kernel::{Arithmetic, Precision, Scaling, Vectors, coefficients};
use crate::problem::{ChannelOrder, Dtype, Problem};
use crate::schedule::target::Machine;

/// The problem's arithmetic with these scalars. `None` if it has none, or if no micro-kernel can do it.
pub(crate) fn fusion(problem: &Problem, machine: Machine, scaling: Scaling) -> Option<Arithmetic> {
    let work = problem.work;
    let arithmetic = Arithmetic { a: work.a, b: work.b, scaling, per_channel: work.per_channel };
    // A micro-kernel converts only to and from `f32`, and swaps no bytes.
    let known = |dtype: Dtype| match arithmetic.precision() {
        Precision::Single => !matches!(dtype, Dtype::Pod(_)) && dtype.unswapped().is_none(),
        Precision::Double => matches!(dtype.real(), Dtype::F32 | Dtype::F64),
    };
    let few_channels = !work.b.is_complex() && problem.channels.is_some_and(|it| it.count <= coefficients::CHANNELS);
    let possible = work.scaled && known(work.a) && known(work.b) && machine.vectors() != Vectors::None;
    (possible && (!work.per_channel || few_channels)).then_some(arithmetic)
}

/// The most bytes of A in each store of a 64-byte micro-kernel with this arithmetic: what one vector holds in the
/// arithmetic's type. `None` for real numbers that become complex, which only narrower vectors do.
pub(super) fn wide_store(arithmetic: Option<&Arithmetic>) -> Option<usize> {
    arithmetic
        .map_or(Some(LINE), |it| (it.a.is_complex() == it.b.is_complex()).then(|| LINE / it.width() * it.a.size()))
}

/// Whether blocks of this extent along axis `k` all meet the channels alike, so that one micro-kernel serves them all.
pub(super) fn keeps_channels(problem: &Problem, k: usize, extent: usize) -> bool {
    let Some(ChannelOrder { count, repeats, .. }) = problem.channels else { return true };
    let (index, whole) = (problem.indices()[k], problem.axes[k].extent);
    extent == whole || index * whole <= repeats || (index * extent).is_multiple_of(repeats * count) || count == 1
}
