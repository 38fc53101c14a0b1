//! The options of a [`Plan`], and their check across the ranks.

use crate::agree;
use crate::boxes::extents;
use crate::error::Error;
use crate::exchange::{Exchange, Options};
use crate::layout::{Boxes, Layout};
use crate::plan::Plan;
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;
use std::any::type_name;
use std::fmt::Debug;
use std::ops::Range;
use ttc::{Permute, Scale, bytemuck};

/// A few chunks of this size stay in cache between their packing and their sending.
const CHUNK_BYTES: usize = 1 << 20;

/// The largest chunk, which keeps every count within MPI's 32 bits.
const MAX_CHUNK_BYTES: usize = 1 << 30;

/// What a rank tells the others of each axis of a box: its start, its end, and its array's extent.
const AXIS_NUMBERS: usize = 3;

/// The options of a [`Plan`], from [`Plan::builder`]. All but `boxes`, `lda`, `ldb` and `threads` must be the same on every rank.
#[must_use]
pub struct PlanBuilder<'c, A, B = A> {
    world: &'c dyn Communicator,
    perm: Vec<usize>,
    size: Vec<usize>,
    row_major: bool,
    boxes: Option<[Vec<Range<usize>>; 2]>,
    /// `lda` and `ldb`.
    outer: [Option<Vec<usize>>; 2],
    options: Options<A, B>,
    /// Alpha, beta and conjugation as text, for the ranks to compare.
    scalars: [String; 3],
}

impl<A: Permute<B> + Permute<A>, B: 'static> Plan<A, B> {
    /// Starts a plan in which output axis `k` is input axis `perm[k]`. `size` has the extents of the
    /// whole input, and is column-major unless the builder is told otherwise.
    pub fn builder<'c>(world: &'c dyn Communicator, perm: &[usize], size: &[usize]) -> PlanBuilder<'c, A, B> {
        let options =
            Options { arithmetic: Box::new(|builder| builder), overwrites: true, threads: 1, chunk_bytes: CHUNK_BYTES };
        let scalars = ["1.0", "0.0", "false"].map(String::from);
        PlanBuilder {
            world,
            perm: perm.into(),
            size: size.into(),
            row_major: false,
            boxes: None,
            outer: [None, None],
            options,
            scalars,
        }
    }
}

/// A scalar as text: its real part alone if that is all of it, so that a default equals the same value given.
fn text(scalar: impl Debug) -> String {
    let text = format!("{scalar:?}");
    text.strip_prefix("Complex { re: ").and_then(|rest| rest.strip_suffix(", im: 0.0 }")).unwrap_or(&text).into()
}

impl<A: Permute<B> + Permute<A>, B: 'static> PlanBuilder<'_, A, B> {
    /// The last axis has stride 1, in every rank's slices.
    pub fn row_major(self) -> Self {
        Self { row_major: true, ..self }
    }

    /// The first axis has stride 1. This is the default.
    pub fn col_major(self) -> Self {
        Self { row_major: false, ..self }
    }

    /// This rank's box of A and of B: a range for each axis, B's in B's axis order. Either may be empty.
    pub fn boxes(self, a: &[Range<usize>], b: &[Range<usize>]) -> Self {
        Self { boxes: Some([a.into(), b.into()]), ..self }
    }

    /// The extents of the array that holds this rank's box of A, ghost cells included. The slice that is passed to
    /// `run` then starts at the box's first element. Ghost cells are never read or sent.
    pub fn lda(mut self, lda: &[usize]) -> Self {
        self.outer[0] = Some(lda.into());
        self
    }

    /// The same for B, in B's axis order. Its ghost cells are never read or written.
    pub fn ldb(mut self, ldb: &[usize]) -> Self {
        self.outer[1] = Some(ldb.into());
        self
    }

    fn then(
        mut self,
        step: impl Fn(ttc::PlanBuilder<'static, A, B>) -> ttc::PlanBuilder<'static, A, B> + 'static,
    ) -> Self {
        let before = self.options.arithmetic;
        self.options.arithmetic = Box::new(move |builder| step(before(builder)));
        self
    }

    /// Scales A. The default is 1.
    pub fn alpha(mut self, alpha: A::Scalar) -> Self
    where
        A: Scale<B, Scalar: Debug>,
    {
        self.scalars[0] = text(alpha);
        self.then(move |builder| builder.alpha(alpha))
    }

    /// Scales the old B. The default is 0, with which B is not read.
    pub fn beta(mut self, beta: A::Scalar) -> Self
    where
        A: Scale<B, Scalar: Debug>,
    {
        (self.scalars[1], self.options.overwrites) =
            (text(beta), bytemuck::bytes_of(&beta).iter().all(|&byte| byte == 0));
        self.then(move |builder| builder.beta(beta))
    }

    /// Conjugates A.
    pub fn conj(mut self, conj: bool) -> Self
    where
        A: Scale<B>,
    {
        self.scalars[2] = conj.to_string();
        self.then(move |builder| builder.conj(conj))
    }

    /// Lets this rank's local work use this many threads of rayon's current pool. The default is 1.
    /// Only the calling thread ever calls MPI. At the level `MPI_THREAD_SINGLE`, which forbids other threads, it stays 1.
    pub fn threads(mut self, threads: usize) -> Self {
        let single = mpi::environment::threading_support() == mpi::Threading::Single;
        self.options.threads = if single { threads.min(1) } else { threads };
        self
    }

    /// The most bytes in a message, from 1 to 2^30. The default is 1 MiB. A message has at least one element.
    pub fn chunk_bytes(mut self, bytes: usize) -> Self {
        self.options.chunk_bytes = bytes;
        self
    }

    /// The extents of the array that holds `region`, this rank's box of A on side 0 or of B on side 1.
    fn outer_extents(&self, side: usize, region: &[Range<usize>]) -> Result<Vec<usize>, String> {
        let Some(outer) = &self.outer[side] else { return Ok(extents(region)) };
        let copy = ttc::Plan::<A, B>::builder(&Vec::from_iter(0..region.len()), &extents(region));
        let copy = if self.row_major { copy.row_major() } else { copy };
        if side == 0 { copy.lda(outer) } else { copy.ldb(outer) }.build_cached().map_err(|error| error.to_string())?;
        Ok(outer.clone())
    }

    /// This rank's boxes as [`AXIS_NUMBERS`] for each axis, both in A's axis order, once all that it can check alone is valid.
    fn own_numbers(&self) -> Result<Vec<u64>, String> {
        let whole = ttc::Plan::<A, B>::builder(&self.perm, &self.size).threads(self.options.threads);
        whole.build_cached().map_err(|error| error.to_string())?;
        let chunk = self.options.chunk_bytes;
        if chunk == 0 || chunk.max(size_of::<A>()).max(size_of::<B>()) > MAX_CHUNK_BYTES {
            return Err(format!(
                "`chunk_bytes` is {chunk}; it and an element must be from 1 to {MAX_CHUNK_BYTES} bytes"
            ));
        }
        let boxes = self.boxes.as_ref().ok_or("`boxes` is missing; give this rank's box of A and of B")?;
        let (rank, mut numbers) = (self.size.len(), vec![0; 2 * AXIS_NUMBERS * self.size.len()]);
        for (side, (name, region)) in ["A", "B"].into_iter().zip(boxes).enumerate() {
            if region.len() != rank {
                return Err(format!(
                    "its box of {name} has {} axes, but `size` has {rank}; give a range for each",
                    region.len()
                ));
            }
            let outer = self.outer_extents(side, region)?;
            for (k, range) in region.iter().enumerate() {
                let axis = if side == 0 { k } else { self.perm[k] };
                // Rules that round up give a rank with nothing to hold an empty range past the end.
                if range.start > range.end || (range.end > self.size[axis] && !range.is_empty()) {
                    return Err(format!(
                        "its box of {name} has {range:?} on axis {k}, which lies outside 0..{}",
                        self.size[axis]
                    ));
                }
                let own = [range.start, range.end, outer[k]].map(|number| number as u64);
                numbers[AXIS_NUMBERS * (side * rank + axis)..][..AXIS_NUMBERS].copy_from_slice(&own);
            }
        }
        Ok(numbers)
    }

    fn layout(&self, world: &SimpleCommunicator, own: &[u64]) -> Result<Layout, Error> {
        let ranges = |numbers: &[u64]| numbers.chunks(AXIS_NUMBERS).map(|it| it[0] as usize..it[1] as usize).collect();
        let outer = |numbers: &[u64]| numbers.chunks(AXIS_NUMBERS).map(|it| it[2] as usize).collect();
        let all = agree::gather(world, own)?;
        let boxes = (0..world.size() as usize).map(|rank| all[rank * own.len()..][..own.len()].split_at(own.len() / 2));
        let mut orders = [Vec::from_iter(0..self.perm.len()), self.perm.clone()];
        orders.iter_mut().filter(|_| self.row_major).for_each(|order| order.reverse());
        Ok(Layout {
            size: self.size.clone(),
            orders,
            boxes: boxes.map(|(a, b)| Boxes { a: ranges(a), b: ranges(b), lda: outer(a), ldb: outer(b) }).collect(),
        })
    }

    /// Checks the options and plans. Every rank calls it.
    ///
    /// # Errors
    /// On every rank, if an option is invalid on any, the ranks disagree, the boxes do not hold
    /// each element exactly once, or the communicator is an intercommunicator.
    pub fn build(self) -> Result<Plan<A, B>, Error> {
        let (world, [alpha, beta, conj]) = (agree::duplicate(self.world)?, self.scalars.clone());
        let own = agree::verdict(&world, self.own_numbers())?;
        let types =
            format!("{} ({} bytes) to {} ({})", type_name::<A>(), size_of::<A>(), type_name::<B>(), size_of::<B>());
        let values = [
            ("`perm`", format!("{:?}", self.perm)),
            ("`size`", format!("{:?}", self.size)),
            ("`row_major`", self.row_major.to_string()),
            ("the element types", types),
            ("`alpha`", alpha),
            ("`beta`", beta),
            ("`conj`", conj),
            ("`chunk_bytes`", self.options.chunk_bytes.to_string()),
        ];
        agree::same_as_first(&world, &values)?;
        let (layout, rank) = (self.layout(&world, &own)?, world.rank() as usize);
        agree::verdict(&world, layout.check(rank))?;
        let exchange = Exchange::new(&layout, rank, &self.options).map_err(|error| error.to_string());
        let exchange = agree::verdict(&world, exchange)?;
        Ok(Plan::new(world, exchange, self.outer.each_ref().map(Option::is_some)))
    }
}
