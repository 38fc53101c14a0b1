//! The kinds of code that run a call. [`Engine`] lists those that a route can name. The loops of `in_place`, `interleave` and
//! [`TinyLoops`](plain::TinyLoops) serve calls that have no route.

pub mod direct;
pub mod generated;
pub mod in_place;
pub mod interleave;
pub mod panels;
pub mod plain;
pub mod unrolled;

use crate::arithmetic::Scalars;
use direct::Direct;
use generated::MacroTileFn;
use generated::jit::Pages;
use ttc_plan::{Arithmetic, Destination, DirectOptions, Geometry, List, Loop, Offsets, Tiling, Work, heap_bytes};

/// What runs a call. The macro prints one as a constant, and a plan owns its own.
pub enum Engine {
    /// The macro's straight-line code, for a tensor of up to 64 elements. Only its kernel can run that.
    Unrolled,
    /// One element after another, for a debug build. It serves any arithmetic but that by channel.
    Plain,
    /// The direct engine, which sets itself up on the stack in each call.
    Direct(DirectOptions),
    /// The same, set up once for one kind of work.
    KeptDirect(Box<Direct>),
    /// A block schedule's program, which the macro has printed or the runtime has assembled.
    Generated(Generated),
    /// A panel schedule, on precompiled micro-tiles.
    Panels(Geometry, List<Loop>),
}

/// A program as code.
pub struct Generated {
    /// The macro-tiles.
    pub tiling: Tiling,
    /// It moves one macro-tile.
    pub code: MacroTileFn,
    /// Where it stores, and with which arithmetic.
    pub destination: Destination,
    /// The memory that holds the code, if that was assembled at run time.
    pub pages: Option<Pages>,
}

/// The code of a [`Generated`] whose only macro-tile is the whole tensor. A small plan keeps it at hand, since choosing
/// its engine again would take longer than running it.
#[derive(Clone, Copy)]
pub struct EntryPoint {
    pub(crate) code: MacroTileFn,
    pub(crate) start: Offsets,
    /// What the code computes. `None` if it only moves the elements.
    pub arithmetic: Option<Arithmetic>,
}

impl Engine {
    /// Its code, if one call of that takes the whole tensor to B.
    #[inline(always)]
    pub fn entry_point(&self) -> Option<EntryPoint> {
        let Self::Generated(Generated { tiling: Tiling { steps: 1, start, .. }, code, destination, .. }) = *self else {
            return None;
        };
        match destination {
            Destination::Moved => Some(EntryPoint { code, start, arithmetic: None }),
            Destination::Computed(arithmetic) => Some(EntryPoint { code, start, arithmetic: Some(arithmetic) }),
            Destination::Staged => None,
        }
    }

    /// The most threads that it uses.
    pub fn threads(&self) -> usize {
        match self {
            Self::Unrolled | Self::Plain => 1,
            Self::Direct(options) => options.threads,
            Self::KeptDirect(direct) => direct.threads(),
            Self::Generated(generated) => generated.tiling.threads,
            Self::Panels(geometry, _) => geometry.threads,
        }
    }

    /// The bytes that it keeps on the heap and in executable memory, at most.
    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Unrolled | Self::Plain | Self::Direct(_) => 0,
            Self::KeptDirect(_) => size_of::<Direct>(),
            Self::Generated(Generated { tiling, pages, .. }) => {
                tiling.heap_bytes() + pages.as_ref().map_or(0, Pages::bytes)
            }
            Self::Panels(geometry, loops) => {
                let tables = [&geometry.rows.table, &geometry.columns.table, &geometry.alignment.tail];
                tables.map(heap_bytes).iter().sum::<usize>() + heap_bytes(loops)
            }
        }
    }

    /// Whether it can do this arithmetic.
    #[inline(always)]
    pub(crate) fn serves(&self, work: Work, scalars: &Scalars) -> bool {
        match self {
            Self::Unrolled | Self::Plain => !work.per_channel,
            Self::Generated(Generated { destination: Destination::Moved, .. }) => !work.scaled,
            Self::Generated(Generated { destination: Destination::Computed(own), .. }) => {
                (own.a, own.b, own.per_channel) == (work.a, work.b, work.per_channel)
                    && own.scaling.serves(scalars.scaling())
            }
            Self::KeptDirect(direct) => direct.is_scaled() == work.scaled,
            Self::Panels(geometry, _) => !work.scaled || geometry.is_general(),
            Self::Generated(Generated { destination: Destination::Staged, .. }) | Self::Direct(_) => true,
        }
    }
}
