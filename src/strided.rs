//! One-shot copies between strided layouts.

use crate::{Error, Permute, Plan, cache};
use ttc_plan::{Call, Layout, Shape};
use ttc_runtime::{Cpu, Op};

/// `B[i] = A[i]` for every index `i` within `size`, where both are addressed by strides in elements.
/// There is no plan to keep: each thread remembers its last few.
///
/// Strides may be negative, and A's may be zero. Each slice starts at its tensor's lowest address, so
/// a negative stride walks its axis from the far end. A permutation is a matter of strides:
///
/// ```
/// let mut b = [0; 6];
/// ttc::copy_strided(&[2, 3], b"abcdef", &[3, 1], &mut b, &[1, 2])?;
/// assert_eq!(&b, b"adbecf");
/// # Ok::<(), ttc::Error>(())
/// ```
///
/// For an element whose size is known only at run time, copy bytes and add an axis of that size with
/// stride 1 in both. That is as fast as a typed call:
///
/// ```
/// let (width, mut b) = (2, [0; 8]);
/// ttc::copy_strided(&[2, 2, width], b"aAbBcCdD", &[4, 2, 1], &mut b, &[2, 4, 1])?;
/// assert_eq!(&b, b"aAcCbBdD");
/// # Ok::<(), ttc::Error>(())
/// ```
///
/// # Errors
/// A list has the wrong length, B's strides make its elements overlap, a slice is too short, or
/// `TTC_ISA` cannot be honoured. Nothing is written.
#[inline]
pub fn copy_strided<A: Permute<B>, B>(
    size: &[usize],
    a: &[A],
    a_strides: &[isize],
    b: &mut [B],
    b_strides: &[isize],
) -> Result<(), Error> {
    plan(Op::plain(), None, size, [a_strides, b_strides], false)?.try_run(a, b)
}

/// A plan from this thread's cache. B's strides are in its own axis order, and no `perm` is the identity.
#[inline]
pub(crate) fn plan<A, B>(
    op: Op<A, B>,
    perm: Option<&[usize]>,
    size: &[usize],
    [a, b]: [&[isize]; 2],
    private_gaps: bool,
) -> Result<Plan<A, B>, Error> {
    // Such short lists compare faster item by item than through `memcmp`.
    fn same<T: PartialEq>(x: &[T], y: &[T]) -> bool {
        x.len() == y.len() && x.iter().zip(y).all(|(x, y)| x == y)
    }
    let is_wanted = |call: &Call| {
        let Shape { a: Layout::Strides(own_a), b: Layout::Strides(own_b), .. } = &call.shape else { return false };
        let identity = || call.shape.perm.iter().enumerate().all(|(k, &axis)| k == axis);
        (same(&call.shape.size, size) && same(own_a, a) && same(own_b, b))
            && perm.map_or_else(identity, |perm| same(&call.shape.perm, perm))
            && call.private_gaps == private_gaps
            && call.has_no_options()
    };
    let call = || {
        let layout = |strides: &[isize]| Layout::Strides(strides.to_vec().into());
        let perm = perm.map_or_else(|| (0..size.len()).collect(), <[usize]>::to_vec);
        Call { private_gaps, ..Call::new(Shape { a: layout(a), b: layout(b), ..Shape::dense(&perm, size) }) }
    };
    let key = cache::Key { work: op.named_work(), cpu: Cpu::current()? };
    Ok(Plan::with(op, cache::blueprint(key, is_wanted, call)?))
}
