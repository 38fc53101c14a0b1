//! One-shot copies between strided layouts.

use crate::cache::{self, Digest};
use crate::choose::wants_a_plan;
use crate::explain::explain;
use crate::raw_plan::Planned;
use crate::untyped_plan::UntypedPlan;
use crate::{Error, Operand, Permute};
use std::mem::MaybeUninit;
use ttc_plan::{
    Axis, Call, Channels, Code, DirectOptions, Dtype, Layout, Length, Machine, Pair, Shape, Work, threads_for,
};
use ttc_runtime::{Axes, Conversion, Cpu, Op, Operands, RawOp, cache_of_call};

/// `B[i] = A[i]` for every index `i` within `size`, where both are addressed by strides in elements.
/// There is no plan to keep: a new shape is moved at once, and one that comes back often is planned and remembered.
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
    let call = Strided { perm: None, size, a: a_strides, b: b_strides, threads: None, private_gaps: false };
    let lengths = Some(Pair { a: a.len(), b: b.len() });
    // SAFETY: the slices have these lengths, and a mutable one is exclusive.
    unsafe { call.run(Op::<A, B>::plain().raw(), a.as_ptr().cast(), b.as_mut_ptr().cast(), lengths) }
}

/// [`copy_strided`] into memory that need not be initialised, on at most `threads` threads. `None` is all of
/// rayon's current pool. With `Some(1)`, no pool is ever started.
///
/// It writes B's elements and nothing between them. It gives B back as elements if they leave no gaps, and else `None`.
///
/// ```
/// let mut memory = [std::mem::MaybeUninit::<u8>::uninit(); 6];
/// let b = ttc::copy_strided_uninit(&[2, 3], b"abcdef", &[3, 1], &mut memory, &[1, 2], Some(1))?;
/// assert_eq!(b.unwrap(), b"adbecf");
/// # Ok::<(), ttc::Error>(())
/// ```
///
/// # Errors
/// As for [`copy_strided`], or `threads` is `Some(0)`.
#[inline]
pub fn copy_strided_uninit<'b, A: Permute<B>, B>(
    size: &[usize],
    a: &[A],
    a_strides: &[isize],
    b: &'b mut [MaybeUninit<B>],
    b_strides: &[isize],
    threads: Option<usize>,
) -> Result<Option<&'b mut [B]>, Error> {
    let call = Strided { perm: None, size, a: a_strides, b: b_strides, threads, private_gaps: false };
    let lengths = Some(Pair { a: a.len(), b: b.len() });
    // SAFETY: the slices have these lengths, a mutable one is exclusive, and a move or a conversion does not read B.
    unsafe { call.run(Op::<A, B>::plain().raw(), a.as_ptr().cast(), b.as_mut_ptr().cast(), lengths) }?;
    let elements = if size.contains(&0) { 0 } else { size.iter().product() };
    let reach =
        || size.iter().zip(b_strides).map(|(extent, stride)| (extent - 1) * stride.unsigned_abs()).sum::<usize>();
    let is_dense = elements == 0 || reach() + 1 == elements;
    // SAFETY: B's elements are distinct, so if they are as many as its span, all of that has been written.
    Ok(is_dense.then(|| unsafe { std::slice::from_raw_parts_mut(b.as_mut_ptr().cast(), elements) }))
}

/// A call whose lists are borrowed, so that it runs without allocating.
#[derive(Clone, Copy)]
pub struct Strided<'a> {
    /// `None` is the identity. Any other is a valid permutation.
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
    fn digest(&self, work: Work, cpu: Cpu) -> Digest {
        let digest = Digest::new(work, cpu, self.threads, self.private_gaps).and_all(self.perm.unwrap_or_default());
        digest.and_all(self.size).and_all(self.a).and_all(self.b)
    }

    #[inline(always)]
    fn is(&self, plan: &UntypedPlan, work: Work, cpu: Cpu) -> bool {
        let call = &plan.call;
        let Shape { a: Layout::Strides(a), b: Layout::Strides(b), perm, size, .. } = &call.shape else { return false };
        (plan.work == work && plan.cpu == cpu)
            && (same(size, self.size) && same(a, self.a) && same(b, self.b))
            && self.perm.map_or_else(|| perm.iter().copied().eq(0..perm.len()), |own| same(perm, own))
            && (call.private_gaps, call.threads) == (self.private_gaps, self.threads)
            && call.has_no_options()
    }

    /// The same call, with lists of its own.
    pub fn call(&self) -> Call {
        let layout = |strides: &[isize]| Layout::Strides(strides.to_vec().into());
        let perm = self.perm.map_or_else(|| (0..self.size.len()).collect(), |perm| perm.to_vec().into());
        let shape = Shape { perm, a: layout(self.a), b: layout(self.b), ..Shape::dense(&[], self.size) };
        Call { threads: self.threads, private_gaps: self.private_gaps, ..Call::new(shape) }
    }

    /// Checks and merges the axes, and gives both spans. `None` if the call is invalid or empty.
    #[inline(always)]
    fn merge(&self, axes: &mut Axes, sizes: Pair<usize>) -> Option<Pair<usize>> {
        let Self { perm, size, a, b, .. } = *self;
        let lens = [a.len(), b.len(), perm.map_or(size.len(), <[usize]>::len)];
        (lens == [size.len(); 3] && self.threads != Some(0)).then_some(())?;
        let axis = |(k, &b): (usize, &isize)| {
            let own = perm.map_or(k, |perm| perm[k]);
            Axis { extent: size[own], a: a[own], b }
        };
        axes.merge(b.iter().enumerate().map(axis), sizes)
    }

    #[inline(always)]
    fn direct_options(&self, cpu: Cpu, bytes: usize) -> DirectOptions {
        let threads = threads_for(bytes, self.threads);
        let stream = Machine::new(cpu.isa(), cache_of_call(threads), Code::Precompiled).streams(bytes);
        DirectOptions { threads, stream, private_gaps: self.private_gaps }
    }

    /// Runs it in the direct engine, with any casts around `op`, on elements that need no alignment. If A and B have the
    /// same strides, and there is arithmetic or a cast, they may be one tensor.
    ///
    /// # Safety
    /// A conversion meets its contract around `op`, and `channels` are those of `op`, for these extents. Otherwise it is
    /// as for [`run`](Self::run) without lengths.
    ///
    /// # Errors
    /// As for [`copy_strided`].
    pub unsafe fn run_converting(
        &self,
        op: &RawOp,
        conversion: Option<&Conversion>,
        channels: Option<Channels>,
        (a, b): (*const u8, *mut u8),
    ) -> Result<(), Error> {
        let (cpu, mut axes, sizes) =
            (Cpu::current()?, Axes::new(), conversion.map_or(op.work().sizes(), |it| it.sizes));
        let Some(spans) = self.merge(&mut axes, sizes) else {
            let work = Work { a: Dtype::Pod(sizes.a), b: Dtype::Pod(sizes.b), ..op.work() };
            return Ok(self.call().check(work).map(drop)?);
        };
        let (mut options, call) =
            (self.direct_options(cpu, axes.bytes()), channels.map(|it| Call { channels: Some(it), ..self.call() }));
        if a == b {
            options = options.on_one_tensor();
        }
        let operands = Operands::new(a, if options.private_gaps { 0 } else { spans.a * sizes.a }, b);
        // SAFETY: the axes are the call's, and the operands cover their spans.
        unsafe { op.run_converting(cpu, (call.as_ref(), conversion), &axes, options, operands) };
        Ok(())
    }

    /// Runs it: from this thread's plan for it, from a new plan if that has paid, or else directly. `lengths` are
    /// those of two slices, in elements, and are checked.
    ///
    /// # Safety
    /// `op` has no channels. `a` and `b` are the tensors' lowest addresses. They start slices of those lengths, or
    /// else are as [`run_raw`](crate::Kernel::run_raw) requires. B's elements are initialised, unless beta is 0.
    ///
    /// # Errors
    /// As for [`copy_strided`].
    pub unsafe fn run(&self, op: &RawOp, a: *const u8, b: *mut u8, lengths: Option<Pair<usize>>) -> Result<(), Error> {
        let (work, cpu) = (op.named_work(), Cpu::current()?);
        let digest = self.digest(work, cpu);
        let operands = |spans: Pair<usize>| -> Result<Operands, Error> {
            let (required, given) =
                (spans.map(|span| Length { span, exact: false, outer: span }), lengths.unwrap_or(spans));
            Error::check_length(Operand::A, required.a, given.a)?;
            Error::check_length(Operand::B, required.b, given.b)?;
            Ok(Operands::new(a, if self.private_gaps { 0 } else { given.a * work.a.size() }, b))
        };
        let known = cache::get(digest, |known| self.is(known, work, cpu));
        let plan = if let Some(plan) = known {
            plan
        } else {
            let mut axes = Axes::new();
            let Some(spans) = self.merge(&mut axes, work.sizes()) else {
                // The full check words the error, or finds that there is nothing to move.
                return operands(self.call().check(work)?.map(|length| length.span)).map(drop);
            };
            let (operands, bytes) = (operands(spans)?, axes.bytes());
            if !wants_a_plan(digest.0, bytes) {
                let options = self.direct_options(cpu, bytes);
                // SAFETY: the axes are the call's, and the operands cover their spans.
                unsafe { op.run_directly(cpu, &axes, options, operands) };
                return Ok(());
            }
            self.new_plan(digest, op, cpu)?
        };
        let plan = Planned::new(op, plan);
        // SAFETY: the plan is for this call and these types, and the operands cover its spans.
        unsafe { plan.run(op, op, operands(plan.lengths().map(|length| length.span))?) };
        Ok(())
    }

    /// What [`run`](Self::run) would do now, in words.
    ///
    /// # Errors
    /// As for [`copy_strided`].
    pub fn explain(&self, op: &RawOp) -> Result<String, Error> {
        let (work, cpu) = (op.named_work(), Cpu::current()?);
        let plan = match cache::get(self.digest(work, cpu), |known| self.is(known, work, cpu)) {
            Some(known) => known,
            None => std::sync::Arc::new(UntypedPlan::new(self.call(), work, cpu, None)?),
        };
        Ok(explain(&Planned::new(op, plan), op))
    }

    #[cold]
    fn new_plan(&self, digest: Digest, op: &RawOp, cpu: Cpu) -> Result<std::sync::Arc<UntypedPlan>, Error> {
        let plan = UntypedPlan::new(self.call(), op.named_work(), cpu, None)?;
        // Plain loops need no route.
        if ttc_runtime::OPTIMISED {
            plan.plan(plan.work, op.scaling())?;
        }
        Ok(cache::insert(digest, plan))
    }
}
