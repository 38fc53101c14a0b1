//! The options of a [`Plan`]: the macro's arguments, as methods.

use crate::kernel::SCALED_TWICE;
use crate::untyped::planned::{Planned, Request};
use crate::{Error, Plan};
use std::time::Duration;
use ttc_plan::tuning::TuningFile;
use ttc_plan::{Call, Channels, Isa, Layout, Shape};
use ttc_runtime::{Op, Permute, RawOp, Scale};

/// The options of a [`Plan`], from [`Plan::builder`]. Each means what the macro's argument of that
/// name does, and all are checked by [`build`](Self::build).
///
/// ```
/// let builder = ttc::Plan::<f64>::builder(&[2, 0, 1], &[4, 5, 6]).row_major();
/// let (copy, accumulate) = (builder.clone().build()?, builder.beta(1.0).build()?);
/// # Ok::<(), ttc::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct PlanBuilder<'t, A, B = A> {
    op: Op<A, B>,
    request: Request<'t>,
    /// Whether `alpha` or `beta` has been given.
    has_scalars: bool,
}

impl<A, B> std::fmt::Debug for PlanBuilder<'_, A, B> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Request { call, isa, tuning, budget } = &self.request;
        f.debug_struct("PlanBuilder")
            .field("call", call)
            .field("work", &self.op.raw().named_work())
            .field("isa", isa)
            .field("has_tuning", &tuning.is_some())
            .field("budget", budget)
            .finish_non_exhaustive()
    }
}

impl<A, B> Plan<A, B> {
    /// Starts a plan in which output axis `k` is input axis `perm[k]`. `size` has the input's
    /// extents, and is column-major unless the builder is told otherwise.
    ///
    /// ```
    /// let plan = ttc::Plan::<u8, f32>::builder(&[1, 0], &[2, 2]).alpha(0.5).build()?;
    /// assert_eq!(plan.to_vec(&[2, 4, 6, 8]), [1.0, 3.0, 2.0, 4.0]);
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn builder<'t>(perm: &[usize], size: &[usize]) -> PlanBuilder<'t, A, B>
    where
        A: Permute<B>,
    {
        PlanBuilder { op: Op::plain(), request: Request::new(Call::new(Shape::dense(perm, size))), has_scalars: false }
    }
}

impl<'t, A, B> PlanBuilder<'t, A, B> {
    /// The last axis has stride 1, as in C and NumPy.
    ///
    /// ```
    /// let plan = ttc::Plan::<u8>::builder(&[1, 0], &[2, 3]).row_major().build()?;
    /// assert_eq!(plan.to_vec(b"abcdef"), b"adbecf");
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn row_major(mut self) -> Self {
        self.request.call.shape.row_major = true;
        self
    }

    /// The first axis has stride 1, as in Fortran. This is the default.
    ///
    /// ```
    /// let plan = ttc::Plan::<u8>::builder(&[1, 0], &[2, 3]).col_major().build()?;
    /// assert_eq!(plan.to_vec(b"abcdef"), b"acebdf");
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn col_major(mut self) -> Self {
        self.request.call.shape.row_major = false;
        self
    }

    /// A is the corner of a tensor with these extents.
    ///
    /// ```
    /// let plan = ttc::Plan::<u8>::builder(&[1, 0], &[2, 2]).lda(&[3, 2]).build()?;
    /// assert_eq!(plan.to_vec(b"ab.cd."), b"acbd");
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn lda(mut self, lda: &[usize]) -> Self {
        self.request.call.shape.a = Layout::Outer(lda.to_vec().into());
        self
    }

    /// B is the corner of a tensor with these extents, in B's axis order.
    ///
    /// ```
    /// let plan = ttc::Plan::<u8>::builder(&[1, 0], &[2, 2]).ldb(&[3, 2]).build()?;
    /// assert_eq!(plan.to_vec(b"abcd"), b"ac\0bd\0");
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn ldb(mut self, ldb: &[usize]) -> Self {
        self.request.call.shape.b = Layout::Outer(ldb.to_vec().into());
        self
    }

    /// A's strides in elements, in place of `lda`. They may be negative or zero. The slice starts
    /// at the lowest address, so a negative stride walks its axis from the far end.
    ///
    /// ```
    /// let plan = ttc::Plan::<u8>::builder(&[1, 0], &[2, 2]).a_strides(&[-1, 0]).build()?;
    /// assert_eq!(plan.to_vec(b"ab"), b"bbaa");
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn a_strides(mut self, strides: &[isize]) -> Self {
        self.request.call.shape.a = Layout::Strides(strides.to_vec().into());
        self
    }

    /// B's strides in elements and in B's axis order, in place of `ldb`. They may be negative. Each
    /// must step over all the axes with smaller strides, so that no two elements overlap.
    ///
    /// ```
    /// let plan = ttc::Plan::<u8>::builder(&[1, 0], &[2, 2]).b_strides(&[1, -2]).build()?;
    /// assert_eq!(plan.to_vec(b"abcd"), b"bdac");
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn b_strides(mut self, strides: &[isize]) -> Self {
        self.request.call.shape.b = Layout::Strides(strides.to_vec().into());
        self
    }

    /// Reads these axes of A backwards.
    ///
    /// ```
    /// // A quarter turn clockwise.
    /// let plan = ttc::Plan::<u8>::builder(&[1, 0], &[2, 3]).row_major().flip(&[0]).build()?;
    /// assert_eq!(plan.to_vec(b"abcdef"), b"daebfc");
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn flip(mut self, axes: &[usize]) -> Self {
        self.request.call.shape.flip = axes.to_vec().into();
        self
    }

    /// B = `scale[c]` * A + `offset[c]`, where c counts along this axis of A, after any flip. It takes
    /// the place of alpha and beta.
    ///
    /// ```
    /// let plan = ttc::Plan::<u8, f32>::builder(&[1, 0], &[2, 2]).per_channel(0, &[1.0, 10.0], &[0.5, 0.0]).build()?;
    /// assert_eq!(plan.to_vec(&[1, 2, 3, 4]), [1.5, 3.5, 20.0, 40.0]);
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn per_channel(mut self, axis: usize, scale: &[A::Scalar], offset: &[A::Scalar]) -> Self
    where
        A: Scale<B>,
    {
        let [scale, offset] = [scale, offset].map(|list| Some(bytemuck::cast_slice(list).to_vec().into()));
        self.request.call.channels = Some(Channels { axis, width: size_of::<A::Scalar>(), scale, offset });
        self.op = self.op.per_channel();
        self
    }

    /// Scales A. The default is 1.
    ///
    /// ```
    /// let plan = ttc::Plan::<f32>::builder(&[1, 0], &[2, 2]).alpha(-1.0).build()?;
    /// assert_eq!(plan.to_vec(&[1.0, 2.0, 3.0, 4.0]), [-1.0, -3.0, -2.0, -4.0]);
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn alpha(mut self, alpha: A::Scalar) -> Self
    where
        A: Scale<B>,
    {
        (self.op, self.has_scalars) = (self.op.alpha(alpha), true);
        self
    }

    /// Scales the old B. The default is 0, with which B is not read.
    ///
    /// ```
    /// let mut b = [10.0; 2];
    /// ttc::Plan::<f32>::builder(&[0], &[2]).beta(2.0).build()?.run(&[1.0, 2.0], &mut b);
    /// assert_eq!(b, [21.0, 22.0]);
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn beta(mut self, beta: A::Scalar) -> Self
    where
        A: Scale<B>,
    {
        (self.op, self.has_scalars) = (self.op.beta(beta), true);
        self
    }

    /// Conjugates A.
    ///
    /// ```
    /// use ttc::Complex32;
    /// let plan = ttc::Plan::<Complex32>::builder(&[0], &[1]).conj(true).build()?;
    /// assert_eq!(plan.to_vec(&[Complex32::I]), [-Complex32::I]);
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn conj(mut self, conj: bool) -> Self
    where
        A: Scale<B>,
    {
        self.op = self.op.conj(conj);
        self
    }

    /// Uses at most this many threads of rayon's current pool.
    ///
    /// ```
    /// let plan = ttc::Plan::<f32>::builder(&[1, 0], &[500, 600]).threads(1).build()?;
    /// assert!(plan.explain().contains("threads:  1"));
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn threads(mut self, threads: usize) -> Self {
        self.request.call.threads = Some(threads);
        self
    }

    /// Says that the tensors are in no cache when a call starts, as when they are small parts of large
    /// ones. The plan then prefetches and streams as it would for the large ones.
    ///
    /// ```
    /// let builder = ttc::Plan::<f32>::builder(&[1, 0], &[50, 60]);
    /// assert!(builder.clone().cold(true).build()?.explain() != builder.build()?.explain());
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn cold(mut self, cold: bool) -> Self {
        self.request.call.cold = cold;
        self
    }

    /// Forbids reading what lies between A's elements, for [`run_raw`](crate::Kernel::run_raw) on a view whose gaps
    /// are not mapped, or are written meanwhile. It slows a tensor with short runs.
    ///
    /// ```
    /// let plan = ttc::Plan::<u8>::builder(&[1, 0], &[2, 2]).lda(&[3, 2]).private_gaps(true).build()?;
    /// assert_eq!(plan.to_vec(b"ab.cd"), b"acbd");
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn private_gaps(mut self, private: bool) -> Self {
        self.request.call.private_gaps = private;
        self
    }

    /// Allows only these macro-tiles.
    ///
    /// ```
    /// let plan = ttc::Plan::<f32>::builder(&[1, 0], &[500, 600]).blockings(&[(32, 64)]).build()?;
    /// assert!(plan.explain().contains("blocking=32x64"));
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn blockings(mut self, blockings: &[(usize, usize)]) -> Self {
        self.request.call.search.blockings = Some(blockings.to_vec().into());
        self
    }

    /// Allows only these orders of the input's axes, each with the outermost loop first.
    ///
    /// ```
    /// let plan = ttc::Plan::<f32>::builder(&[1, 0], &[500, 600]).loop_orders(&[[0, 1]]).build()?;
    /// assert!(plan.explain().contains("loops=0,1"));
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn loop_orders(mut self, orders: &[impl AsRef<[usize]>]) -> Self {
        self.request.call.search.loop_orders =
            Some(orders.iter().map(|order| order.as_ref().to_vec().into()).collect());
        self
    }

    /// Allows only these prefetch distances; 0 is off.
    ///
    /// ```
    /// let plan = ttc::Plan::<f32>::builder(&[1, 0], &[500, 600]).prefetch_distances(&[5]).build()?;
    /// assert!(plan.explain().contains("prefetch=5"));
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn prefetch_distances(mut self, distances: &[usize]) -> Self {
        self.request.call.search.prefetch_distances = Some(distances.to_vec().into());
        self
    }

    /// Requires or forbids non-temporal stores.
    ///
    /// ```
    /// let plan = ttc::Plan::<f32>::builder(&[1, 0], &[500, 600]).streaming_stores(true).build()?;
    /// assert!(plan.explain().contains("stores=streaming"));
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn streaming_stores(mut self, streaming: bool) -> Self {
        self.request.call.search.streaming_stores = Some(streaming);
        self
    }

    /// How many candidates the tuner may time; -1 is all, and 1 is no search.
    ///
    /// ```
    /// let plan = ttc::Plan::<f32>::builder(&[1, 0], &[500, 600]).max_implementations(1).build()?;
    /// assert!(plan.explain().contains("heuristic"));
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn max_implementations(mut self, limit: isize) -> Self {
        self.request.call.search.max_implementations = limit;
        self
    }

    /// Pins one schedule, in the form that [`explain`](crate::Kernel::explain) prints.
    ///
    /// ```
    /// let text = "tile=square groups=1x1 blocking=64x64 panel=16x32 loops=1,0 \
    ///             prefetch=4 stores=aligned threaded=false";
    /// let plan = ttc::Plan::<f32>::builder(&[1, 0], &[500, 600]).schedule(text).build()?;
    /// assert!(plan.explain().contains("pinned"));
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn schedule(mut self, schedule: &str) -> Self {
        self.request.call.schedule = Some(schedule.to_owned().into());
        self
    }

    /// Uses this instruction set, whatever `TTC_ISA` says.
    ///
    /// ```
    /// let plan = ttc::Plan::<f32>::builder(&[1, 0], &[500, 600]).isa(ttc::Isa::Portable).build()?;
    /// assert!(plan.explain().contains("portable"));
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn isa(mut self, isa: Isa) -> Self {
        self.request.isa = Some(isa);
        self
    }

    /// Uses this file's schedule, if it has one for the problem. If not, [`explain`](crate::Kernel::explain) says why.
    ///
    /// ```no_run
    /// let file = ttc::TuningFile::open("plans.toml")?;
    /// let plan = ttc::Plan::<f32>::builder(&[1, 0], &[500, 600]).tuning(&file).build()?;
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn tuning(mut self, file: &'t TuningFile) -> Self {
        self.request.tuning = Some(file);
        self
    }

    /// Times candidates for about this long, on buffers of its own, and keeps the fastest. A pinned or tuned
    /// schedule takes precedence.
    ///
    /// ```
    /// let budget = std::time::Duration::from_millis(20);
    /// let plan = ttc::Plan::<f32>::builder(&[1, 0], &[50, 60]).measure(budget).build()?;
    /// assert!(plan.explain().contains("choice:   measured"));
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn measure(mut self, budget: Duration) -> Self {
        self.request.budget = Some(budget);
        self
    }

    /// The tuner's own alpha and beta, in place of those of a plan with arithmetic.
    #[doc(hidden)]
    pub fn real_scalars(mut self, scalars: [f32; 2]) -> Self {
        self.op = self.op.real_scalars(scalars);
        if let Some(channels) = &mut self.request.call.channels {
            (channels.scale, channels.offset) = (None, None);
        }
        self
    }

    /// Checks the options and chooses a schedule.
    ///
    /// ```
    /// let error = ttc::Plan::<f32>::builder(&[1, 0], &[4, 5]).lda(&[3, 5]).build().unwrap_err();
    /// assert_eq!(error.to_string(), "`lda[0]` is 3, below that axis's extent; make it at least 4");
    /// ```
    ///
    /// # Errors
    /// An argument is invalid, or the instruction set cannot be had.
    pub fn build(self) -> Result<Plan<A, B>, Error> {
        self.finish(Request::build)
    }

    /// [`build`](Self::build), for code that makes a plan for every call. Each thread keeps
    /// thousands of plans, so a repeat takes well under a microsecond. A small tensor gets its best
    /// code only after some calls, and a shape is measured only once. A tuning file turns the reuse off.
    ///
    /// ```
    /// for alpha in [1.0, 2.0, 3.0] {
    ///     let plan = ttc::Plan::<f32>::builder(&[1, 0], &[20, 30]).alpha(alpha).build_cached()?;
    ///     assert_eq!(plan.to_vec(&[1.0; 600]), [alpha; 600]);
    /// }
    /// # Ok::<(), ttc::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`build`](Self::build).
    pub fn build_cached(self) -> Result<Plan<A, B>, Error> {
        self.finish(Request::build_cached)
    }

    fn finish(self, build: fn(Request<'t>, &RawOp) -> Result<Planned, Error>) -> Result<Plan<A, B>, Error> {
        if self.has_scalars && self.request.call.channels.is_some() {
            return Err(SCALED_TWICE.into());
        }
        let source = build(self.request, self.op.raw())?;
        Ok(Plan { op: self.op, lengths: source.lengths(), source })
    }
}
