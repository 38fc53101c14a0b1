//! One rank's part of a transposition: its transfers, and a local plan for each shape of chunk.

use crate::boxes::volume;
use crate::layout::{Layout, Storage, Transfer};
use std::collections::hash_map::{Entry, HashMap};
use std::ops::Range;
use ttc::{Permute, PlanBuilder};

/// The rank's own part goes in pieces of this many chunks, between which it tends its messages.
const LOCAL_CHUNKS: usize = 4;

/// Boxes of more bytes than this do not stay in cache from one call to the next.
const COLD_BYTES: usize = 16 << 20;

/// Adds alpha, beta and conjugation to a local plan.
pub type Arithmetic<A, B> = dyn Fn(PlanBuilder<'static, A, B>) -> PlanBuilder<'static, A, B>;

/// What the local plans need, beside their shapes.
pub struct Options<A, B> {
    /// The arithmetic.
    pub arithmetic: Box<Arithmetic<A, B>>,
    /// Whether B is not read.
    pub overwrites: bool,
    /// The threads of each local plan.
    pub threads: usize,
    /// The most bytes in a message.
    pub chunk_bytes: usize,
}

/// Local plans, by a chunk's extents.
type Plans<A, B> = HashMap<Vec<usize>, ttc::Plan<A, B>>;

/// Everything that one rank needs to run, but for MPI.
pub struct Exchange<A, B> {
    /// To the next rank, the one after it, and so on. The receives mirror that, so that the oldest
    /// unfinished message is first in line at both its ends, and a few slots can never deadlock.
    pub(crate) sends: Vec<Transfer>,
    pub(crate) receives: Vec<Transfer>,
    pub(crate) local: Option<Transfer>,
    pub(crate) storage: [Storage; 2],
    /// The elements from the first of its box of A to the last, and the same in B.
    pub(crate) lengths: [usize; 2],
    order: Vec<usize>,
    pub(crate) pack: Plans<A, A>,
    pub(crate) finish: Plans<A, B>,
    pub(crate) unpack: Plans<A, B>,
    pub(crate) own: Plans<A, B>,
}

/// The strides of one side of a local plan: those of a box, or those of a dense chunk in this order.
#[derive(Clone, Copy)]
enum Side<'s> {
    Box(&'s Storage),
    Buffer(&'s [usize]),
}

/// A plan for each shape of chunk that `transfers` have.
fn plans<'t, A: Permute<B>, B>(
    transfers: impl Iterator<Item = &'t Transfer>,
    sides: [Side<'_>; 2],
    options: impl Fn(PlanBuilder<'static, A, B>) -> PlanBuilder<'static, A, B>,
) -> Result<Plans<A, B>, ttc::Error> {
    let mut plans = HashMap::new();
    for shape in transfers.flat_map(Transfer::shapes) {
        if let Entry::Vacant(entry) = plans.entry(shape.clone()) {
            let [a, b] = sides.map(|side| match side {
                Side::Box(storage) => storage.strides.clone(),
                Side::Buffer(order) => {
                    Storage::new(&Vec::from_iter(shape.iter().map(|&extent| 0..extent)), order).strides
                }
            });
            let builder = ttc::Plan::builder(&Vec::from_iter(0..shape.len()), &shape).a_strides(&a).b_strides(&b);
            entry.insert(options(builder).build()?);
        }
    }
    Ok(plans)
}

impl<A: Permute<B> + Permute<A>, B> Exchange<A, B> {
    /// The exchange of `rank`, in a layout that has passed its check.
    ///
    /// # Errors
    /// A local plan cannot be built.
    pub fn new(layout: &Layout, rank: usize, options: &Options<A, B>) -> Result<Self, ttc::Error> {
        let (ranks, own, [a_order, b_order]) = (layout.boxes.len(), &layout.boxes[rank], &layout.orders);
        let room = (options.chunk_bytes / size_of::<A>().max(size_of::<B>()).max(1)).max(1);
        let transfer = |ends: [usize; 2], peer: usize| layout.transfer(ends, peer, room, options.overwrites);
        let sends =
            Vec::from_iter((1..ranks).map(|shift| (rank + shift) % ranks).filter_map(|to| transfer([rank, to], to)));
        let sources = (1..ranks).map(|shift| (rank + ranks - shift) % ranks);
        let receives = Vec::from_iter(sources.filter_map(|from| transfer([from, rank], from)));
        let local =
            layout.transfer([rank; 2], rank, room.saturating_mul(LOCAL_CHUNKS.saturating_mul(options.threads)), false);

        let storage = own.storage(&layout.orders);
        let lengths = [storage[0].span(&own.a), storage[1].span(&own.b)];
        // Another thread may be filling the ghost cells.
        let has_ghosts = !storage[0].is_contiguous(&own.a);
        let cold = (volume(&own.a).saturating_mul(size_of::<A>()))
            .saturating_add(volume(&own.b).saturating_mul(size_of::<B>()))
            > COLD_BYTES;
        let (a, b) = (Side::Box(&storage[0]), Side::Box(&storage[1]));
        let into_b =
            |builder: PlanBuilder<'static, A, B>| (options.arithmetic)(builder).threads(options.threads).cold(cold);
        // A buffer that is about to be sent should stay in cache.
        let packing = |builder: PlanBuilder<'static, A, A>| {
            builder.threads(options.threads).cold(cold).streaming_stores(false).private_gaps(has_ghosts)
        };
        Ok(Self {
            pack: plans(sends.iter().filter(|it| !it.finished && !it.unpacked), [a, Side::Buffer(a_order)], packing)?,
            finish: plans(sends.iter().filter(|it| it.finished), [a, Side::Buffer(b_order)], |it| {
                into_b(it).streaming_stores(false).private_gaps(has_ghosts)
            })?,
            unpack: plans(receives.iter().filter(|it| !it.finished), [Side::Buffer(a_order), b], into_b)?,
            own: plans(local.iter(), [a, b], |it| into_b(it).private_gaps(has_ghosts))?,
            order: a_order.clone(),
            sends,
            receives,
            local,
            storage,
            lengths,
        })
    }
}

impl<A, B> Exchange<A, B> {
    /// Each chunk of these transfers, in the order in which both ends take them.
    pub(crate) fn chunks<'s>(
        &'s self,
        transfers: &'s [Transfer],
    ) -> impl Iterator<Item = (&'s Transfer, Vec<Range<usize>>)> {
        transfers.iter().flat_map(move |it| (0..it.chunks()).map(move |number| (it, it.chunk(number, &self.order))))
    }

    /// The messages that the rank sends in one call.
    pub fn messages(&self) -> usize {
        self.sends.iter().map(Transfer::chunks).sum()
    }
}
