//! The methods that the macro's kernels and run-time plans share, and their length checks.

use crate::error::or_panic;
use crate::untyped::in_place::InPlace;
use crate::untyped::plan::source::Source;
use crate::untyped::planned::explain::explain;
use crate::{Error, Operand, Permute};
use std::fmt;
use std::mem::MaybeUninit;
use ttc_plan::{Argument, InvalidArgument, Length, Pair};
use ttc_runtime::{Op, Operands, Scale, advise_huge_pages, select_exchange};

/// A [`Source`] whose code may depend on the element types, as only straight-line code does.
pub trait TypedSource<A, B>: Source {
    /// Runs `op`, which is the kernel's `own` arithmetic or has no beta.
    ///
    /// # Safety
    /// The operands are as [`RawOp::run`](ttc_runtime::RawOp::run) requires, for this source's call.
    unsafe fn run(&self, own: &Op<A, B>, op: &Op<A, B>, operands: Operands) -> Result<(), Error>;

    /// The same for any scalars.
    ///
    /// # Safety
    /// As for [`run`](Self::run).
    unsafe fn run_scaled(&self, own: &Op<A, B>, op: &Op<A, B>, operands: Operands) -> Result<(), Error>
    where
        A: Scale<B>;
}

/// Where a [`Kernel`]'s code comes from. It is the bound for a function that takes both a [`Plan`](crate::Plan) and a
/// [`Transpose`](crate::Transpose), and is sealed.
///
/// ```
/// fn twice<S: ttc::KernelSource<u8>>(kernel: &ttc::Kernel<u8, u8, S>, a: &[u8]) -> Vec<u8> {
///     kernel.to_vec(&kernel.to_vec(a))
/// }
/// assert_eq!(twice(&ttc::transpose!(perm = [1, 0], size = [2, 2], dtype = u8), b"abcd"), b"abcd");
/// assert_eq!(twice(&ttc::Plan::builder(&[1, 0], &[2, 2]).build()?, b"abcd"), b"abcd");
/// # Ok::<(), ttc::Error>(())
/// ```
pub trait KernelSource<A, B = A>: TypedSource<A, B> {}

impl<A, B, S: TypedSource<A, B>> KernelSource<A, B> for S {}

/// The error for alpha or beta beside a scale by channel.
pub(crate) const SCALED_TWICE: InvalidArgument = InvalidArgument::new(
    Argument::Scale,
    "`@` and `offset` take the place of `alpha` and `beta`; leave those out, and multiply `@` by alpha",
    &[],
);

/// A transposition that is ready to run: B = alpha * perm(A) + beta * B.
///
/// It goes by two names, [`Transpose`](crate::Transpose) from the macro and [`Plan`](crate::Plan)
/// from a builder. The methods here serve both.
///
/// ```
/// let from_macro = ttc::transpose!(perm = [1, 0], size = [2, 2], dtype = u8);
/// let from_builder = ttc::Plan::<u8>::builder(&[1, 0], &[2, 2]).build()?;
/// assert_eq!(from_macro.to_vec(b"abcd"), from_builder.to_vec(b"abcd"));
/// # Ok::<(), ttc::Error>(())
/// ```
pub struct Kernel<A, B, S> {
    pub(crate) op: Op<A, B>,
    /// What `source.call()` requires of A and B.
    pub(crate) lengths: Pair<Length>,
    pub(crate) source: S,
}

impl<A, B, S: Clone> Clone for Kernel<A, B, S> {
    fn clone(&self) -> Self {
        Self { source: self.source.clone(), ..*self }
    }
}

impl<A, B, S: Copy> Copy for Kernel<A, B, S> {}

impl<A, B, S: KernelSource<A, B>> fmt::Debug for Kernel<A, B, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Kernel")
            .field("shape", &self.source.call().shape)
            .field("work", &self.op.raw().named_work())
            .finish()
    }
}

impl<A, B, S: KernelSource<A, B>> Kernel<A, B, S> {
    /// B = alpha * perm(A) + beta * B, with the kernel's own alpha and beta.
    ///
    /// ```
    /// let mut b = [0.0; 6];
    /// ttc::transpose!(perm = [1, 0], size = [2, 3]).run(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0], &mut b);
    /// assert_eq!(b, [1.0, 3.0, 5.0, 2.0, 4.0, 6.0]);
    /// ```
    ///
    /// # Panics
    /// Where [`try_run`](Self::try_run) gives an error.
    #[inline(always)]
    #[track_caller]
    pub fn run(&self, a: &[A], b: &mut [B]) {
        or_panic(self.try_run(a, b));
    }

    /// [`run`](Self::run), with an error in place of a panic.
    ///
    /// ```
    /// let error = ttc::transpose!(perm = [1, 0], size = [2, 3]).try_run(&[0.0; 5], &mut [0.0; 6]);
    /// assert_eq!(error.unwrap_err().to_string(), "A has 5 elements, but this transposition needs exactly 6");
    /// ```
    ///
    /// # Errors
    /// A slice has the wrong length, or `TTC_ISA` cannot be honoured. Nothing is written.
    #[inline(always)]
    pub fn try_run(&self, a: &[A], b: &mut [B]) -> Result<(), Error> {
        // SAFETY: a mutable slice is exclusive and initialised for its whole length.
        unsafe { self.checked(&self.op, a, b.as_mut_ptr(), b.len()) }
    }

    /// [`run`](Self::run), with these scalars in place of the kernel's. With beta 0, B is not read.
    ///
    /// ```
    /// let mut b = [10.0; 4];
    /// ttc::transpose!(perm = [1, 0], size = [2, 2]).run_scaled(2.0, &[1.0, 2.0, 3.0, 4.0], 1.0, &mut b);
    /// assert_eq!(b, [12.0, 16.0, 14.0, 18.0]);
    /// ```
    ///
    /// # Panics
    /// Where [`try_run`](Self::try_run) gives an error.
    #[inline(always)]
    #[track_caller]
    pub fn run_scaled(&self, alpha: A::Scalar, a: &[A], beta: A::Scalar, b: &mut [B])
    where
        A: Scale<B>,
    {
        or_panic(self.try_run_scaled(alpha, a, beta, b));
    }

    /// [`run_scaled`](Self::run_scaled), with an error in place of a panic.
    ///
    /// ```
    /// let kernel = ttc::transpose!(perm = [1, 0], size = [2, 2]);
    /// assert!(kernel.try_run_scaled(2.0, &[0.0; 4], 1.0, &mut [0.0; 3]).is_err());
    /// ```
    ///
    /// # Errors
    /// As for [`try_run`](Self::try_run), or the kernel has a `channel_axis`.
    #[inline(always)]
    pub fn try_run_scaled(&self, alpha: A::Scalar, a: &[A], beta: A::Scalar, b: &mut [B]) -> Result<(), Error>
    where
        A: Scale<B>,
    {
        if self.op.raw().work().per_channel {
            return Err(SCALED_TWICE.into());
        }
        let operands = self.operands(a, b.as_mut_ptr(), b.len())?;
        // SAFETY: each slice covers its tensor's span, and a mutable one is exclusive and initialised.
        unsafe { self.source.run_scaled(&self.op, &self.op.alpha(alpha).beta(beta), operands) }
    }

    /// alpha * perm(A) in a new vector, which is not zeroed first. Beta plays no part.
    ///
    /// With `ldb`, the vector is the whole outer tensor, and the rest of it is zero.
    ///
    /// ```
    /// let b = ttc::transpose!(perm = [1, 0], size = [2, 2], dtype = u8, ldb = [3, 2]).to_vec(&[1, 2, 3, 4]);
    /// assert_eq!(b, [1, 3, 0, 2, 4, 0]);
    /// ```
    ///
    /// # Panics
    /// Where [`try_run`](Self::try_run) gives an error, or if there is a rest and B's type does not
    /// implement [`bytemuck::Zeroable`]. Every `Pod` type does, and so do `bool` and `char`.
    #[inline]
    #[track_caller]
    #[must_use]
    pub fn to_vec(&self, a: &[A]) -> Vec<B> {
        or_panic(Error::check_length(Operand::A, self.lengths.a, a.len()));
        let len = self.lengths.b.outer;
        if !self.fills(len) && !self.op.has_zero() {
            panic!(
                "`to_vec` needs a dense B, since zeros may be no value of this type; \
                 derive `bytemuck::Zeroable` for it, or fill a vector yourself and use `run`"
            );
        }
        let mut b = Vec::<B>::with_capacity(len);
        advise_huge_pages(b.spare_capacity_mut());
        // SAFETY: where there are gaps, the check above showed that B is `Zeroable`. Without gaps the call writes them all.
        unsafe {
            if !self.fills(len) {
                b.as_mut_ptr().write_bytes(0, len);
            }
            or_panic(self.checked(&self.op.overwriting(), a, b.as_mut_ptr(), len));
            b.set_len(len);
        }
        b
    }

    /// Writes alpha * perm(A) into uninitialised memory, and gives it back as elements. Beta plays
    /// no part.
    ///
    /// ```
    /// let mut memory = [std::mem::MaybeUninit::uninit(); 4];
    /// let b = ttc::transpose!(perm = [1, 0], size = [2, 2], dtype = u8).run_uninit(b"abcd", &mut memory);
    /// assert_eq!(b, b"acbd");
    /// ```
    ///
    /// # Panics
    /// Where [`try_run_uninit`](Self::try_run_uninit) gives an error.
    #[inline(always)]
    #[track_caller]
    pub fn run_uninit<'b>(&self, a: &[A], b: &'b mut [MaybeUninit<B>]) -> &'b mut [B] {
        or_panic(self.try_run_uninit(a, b))
    }

    /// [`run_uninit`](Self::run_uninit), with an error in place of a panic.
    ///
    /// ```
    /// let padded = ttc::transpose!(perm = [1, 0], size = [2, 2], dtype = u8, ldb = [3, 2]);
    /// let error = padded.try_run_uninit(b"abcd", &mut [std::mem::MaybeUninit::uninit(); 6]).unwrap_err();
    /// assert_eq!(error, ttc::Error::NotDense(ttc::Operand::B));
    /// ```
    ///
    /// # Errors
    /// As for [`try_run`](Self::try_run), or B has gaps, which would stay uninitialised.
    #[inline(always)]
    pub fn try_run_uninit<'b>(&self, a: &[A], b: &'b mut [MaybeUninit<B>]) -> Result<&'b mut [B], Error> {
        let len = self.lengths.b.span;
        if !self.fills(len) {
            return Err(Error::NotDense(Operand::B));
        }
        // SAFETY: B is not read, and its first `len` elements are all written.
        unsafe {
            self.checked(&self.op.overwriting(), a, b.as_mut_ptr().cast(), b.len())?;
            Ok(std::slice::from_raw_parts_mut(b.as_mut_ptr().cast(), len))
        }
    }

    /// [`try_run`](Self::try_run) on pointers, for memory that Rust does not own. Each points to its
    /// tensor's lowest address, and neither need be aligned beyond its element type.
    ///
    /// ```
    /// let (kernel, mut b) = (ttc::transpose!(perm = [1, 0], size = [2, 2], dtype = u8), [0; 4]);
    /// assert_eq!(kernel.spans(), [4, 4]);
    /// // SAFETY: both arrays have their whole span.
    /// unsafe { kernel.run_raw(b"abcd".as_ptr(), b.as_mut_ptr()) }?;
    /// assert_eq!(&b, b"acbd");
    /// # Ok::<(), ttc::Error>(())
    /// ```
    ///
    /// # Safety
    /// All of A's [span](Self::spans) is readable, and nothing writes any of it meanwhile: neither another thread,
    /// nor this call through B. What lies between A's elements may be read, so that holds for those gaps too. With
    /// [`private_gaps`](crate::PlanBuilder::private_gaps) it need hold only for A's elements.
    ///
    /// B's elements are writable, are initialised unless beta is 0, and nothing else accesses them meanwhile.
    ///
    /// # Errors
    /// `TTC_ISA` cannot be honoured. Nothing is written.
    #[inline]
    pub unsafe fn run_raw(&self, a: *const A, b: *mut B) -> Result<(), Error> {
        let readable = if self.source.call().private_gaps { 0 } else { self.lengths.a.span };
        // SAFETY: the user has promised both tensors' elements, and all of A's span unless its gaps are private.
        unsafe { self.source.run(&self.op, &self.op, Operands::new(a.cast(), readable * size_of::<A>(), b.cast())) }
    }

    /// The elements from the lowest address to the highest, in A and in B: the least length of each slice.
    ///
    /// ```
    /// assert_eq!(ttc::transpose!(perm = [1, 0], size = [2, 2], lda = [5, 2]).spans(), [7, 4]);
    /// ```
    pub fn spans(&self) -> [usize; 2] {
        [self.lengths.a.span, self.lengths.b.span]
    }

    /// Whether a call writes each of B's first `len` elements. B's strides never overlap.
    #[inline(always)]
    fn fills(&self, len: usize) -> bool {
        self.lengths.b.exact || self.source.call().shape.elements() == len
    }

    /// Checks both lengths. B has `len` elements.
    #[inline(always)]
    fn operands(&self, a: &[A], b: *mut B, len: usize) -> Result<Operands, Error> {
        Error::check_length(Operand::A, self.lengths.a, a.len())?;
        Error::check_length(Operand::B, self.lengths.b, len)?;
        Ok(Operands::new(a.as_ptr().cast(), size_of_val(a), b.cast()))
    }

    /// Checks both lengths, and runs.
    ///
    /// # Safety
    /// `b` is exclusive for `len` elements, which are initialised unless `op` has beta 0.
    #[inline(always)]
    unsafe fn checked(&self, op: &Op<A, B>, a: &[A], b: *mut B, len: usize) -> Result<(), Error> {
        // SAFETY: `operands` shows that each slice covers its tensor's span.
        unsafe { self.source.run(&self.op, op, self.operands(a, b, len)?) }
    }

    /// What a call would do now: the merged problem, the schedule, the instruction set, the threads,
    /// and whether the schedule is `heuristic`, `tuned`, `measured` or `pinned`. It also names the engine,
    /// the schedule's block and where the other threads come from, and says why a tuning file does not apply.
    /// The text is for people. It has the word
    /// "assembled" exactly when code runs that was assembled at run time.
    ///
    /// ```
    /// let text = ttc::transpose!(perm = [2, 0, 1], size = [30, 40, 50]).explain();
    /// assert!(text.starts_with("problem:  perm [1, 0] size [1200, 50] f32 overwrite"));
    /// ```
    #[must_use]
    pub fn explain(&self) -> String {
        explain(&self.source, self.op.raw())
    }
}

impl<A: Permute<A>, S: KernelSource<A>> Kernel<A, A, S> {
    /// Replaces a dense A with alpha * perm(A), for tensors too large to hold twice.
    ///
    /// If the permutation maps the shape to itself, as it does a square matrix, A may be a view with
    /// `lda` equal to `ldb`, and there may be a beta: A becomes alpha * perm(A) + beta * A.
    ///
    /// The scratch memory is at most a thirtieth of the tensor plus 512 KiB. Where there is room
    /// for a second tensor, [`run`](Self::run) is faster.
    ///
    /// ```
    /// let mut data = *b"abcdef";
    /// ttc::transpose!(perm = [1, 0], size = [2, 3], dtype = u8).run_in_place(&mut data);
    /// assert_eq!(&data, b"acebdf");
    /// ```
    ///
    /// # Panics
    /// Where [`try_run_in_place`](Self::try_run_in_place) gives an error.
    #[track_caller]
    pub fn run_in_place(&self, data: &mut [A]) {
        or_panic(self.try_run_in_place(data));
    }

    /// [`run_in_place`](Self::run_in_place), with an error in place of a panic.
    ///
    /// ```
    /// let update = ttc::transpose!(perm = [1, 0], size = [2, 3], beta = 1);
    /// assert_eq!(update.try_run_in_place(&mut [0.0; 6]), Err(ttc::Error::InPlaceUpdate));
    ///
    /// let mut square = [1.0, 2.0, 3.0, 4.0];
    /// ttc::transpose!(perm = [1, 0], size = [2, 2], beta = 1).try_run_in_place(&mut square)?;
    /// assert_eq!(square, [2.0, 5.0, 5.0, 8.0]);
    /// # Ok::<(), ttc::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`try_run`](Self::try_run), or A and B are laid out differently, and there are gaps or a beta, or there is no memory for the scratch buffer.
    pub fn try_run_in_place(&self, data: &mut [A]) -> Result<(), Error> {
        let (source, op) = (&self.source, &self.op);
        // SAFETY: `InPlace` passes an aligned copy of A, and the tensor itself as B.
        let from_copy = &|operands| unsafe { source.run(op, op, operands) };
        let call = InPlace { source, op: op.raw(), lengths: self.lengths, exchange: select_exchange::<A>, from_copy };
        // SAFETY: a mutable slice is exclusive and initialised, and holding an `Op` proves that it is plain data.
        unsafe { call.run(data.as_mut_ptr().cast(), data.len()) }
    }
}
