//! One-shot copies between strided layouts.

use crate::blueprint::Blueprint;
use crate::cache::{self, Digest};
use crate::{Error, Permute, Plan};
use ttc_plan::{Call, Layout, Shape};
use ttc_runtime::{Cpu, Op};

/// `B[i] = A[i]` for every index `i` within `size`, where both are addressed by strides in elements.
/// There is no plan to keep: each thread remembers thousands.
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
    Strided { perm: None, size, a: a_strides, b: b_strides, threads: None, private_gaps: false }
        .plan(Op::plain())?
        .try_run(a, b)
}

/// A call whose lists are borrowed, so that its plan can be found without allocating.
#[derive(Clone, Copy)]
pub struct Strided<'a> {
    /// `None` is the identity.
    pub perm: Option<&'a [usize]>,
    /// A's extents.
    pub size: &'a [usize],
    /// A's strides, in elements.
    pub a: &'a [isize],
    /// B's, in its own axis order.
    pub b: &'a [isize],
    /// The most threads to use.
    pub threads: Option<usize>,
    /// What lies between A's elements may not be read.
    pub private_gaps: bool,
}

/// Such short lists compare faster item by item than through `memcmp`.
#[inline(always)]
fn same<T: PartialEq>(x: &[T], y: &[T]) -> bool {
    x.len() == y.len() && x.iter().zip(y).all(|(x, y)| x == y)
}

impl Strided<'_> {
    #[inline(always)]
    fn is(&self, call: &Call) -> bool {
        let Shape { a: Layout::Strides(a), b: Layout::Strides(b), perm, size, .. } = &call.shape else { return false };
        (same(size, self.size) && same(a, self.a) && same(b, self.b))
            && self.perm.map_or_else(|| perm.iter().copied().eq(0..perm.len()), |own| same(perm, own))
            && (call.private_gaps, call.threads) == (self.private_gaps, self.threads)
            && call.has_no_options()
    }

    fn call(&self) -> Call {
        let layout = |strides: &[isize]| Layout::Strides(strides.to_vec().into());
        let perm = self.perm.map_or_else(|| (0..self.size.len()).collect(), |perm| perm.to_vec().into());
        let shape = Shape { perm, a: layout(self.a), b: layout(self.b), ..Shape::dense(&[], self.size) };
        Call { threads: self.threads, private_gaps: self.private_gaps, ..Call::new(shape) }
    }

    /// Its plan, from this thread's cache. `op` has no arithmetic by channel.
    ///
    /// # Errors
    /// As for [`build`](crate::PlanBuilder::build).
    #[inline]
    pub fn plan<A, B>(&self, op: Op<A, B>) -> Result<Plan<A, B>, Error> {
        let (work, cpu) = (op.named_work(), Cpu::current()?);
        assert!(!work.per_channel, "a strided call has no channels");
        let digest = Digest::new(work, cpu, self.threads, self.private_gaps).and_all(self.perm.unwrap_or_default());
        let digest = digest.and_all(self.size).and_all(self.a).and_all(self.b);
        let blueprint = match cache::get(digest, |known| known.work == work && known.cpu == cpu && self.is(&known.call))
        {
            Some(known) => known,
            None => cache::insert(digest, Blueprint::new(self.call(), work, cpu, None)?),
        };
        Ok(Plan::with(op, blueprint))
    }
}
