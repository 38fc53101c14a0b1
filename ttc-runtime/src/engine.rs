//! The ways in which a call can run.

use crate::arithmetic::Scalars;
use crate::walk::{Loops, MacroTileFn};
use ttc_plan::{Arithmetic, Destination, Geometry, Offsets, Tiling, Work};

/// What runs a call. The function `choose`, in the crate `ttc-transpose`, picks one.
#[derive(Clone, Copy)]
pub enum Engine<'a> {
    /// The macro's straight-line code, for a tensor of up to 64 elements.
    Unrolled,
    /// One element after another. It needs no planning, and serves any arithmetic but that by channel.
    Plain,
    /// A block schedule's program, which the macro has printed or the runtime has assembled.
    Generated(&'a Tiling, &'a Generated),
    /// A block schedule, from the tables in its tiling.
    Tables(&'a Tiling),
    /// A panel schedule, on precompiled micro-tiles.
    Panels(&'a Geometry, Loops<'a>),
}

/// A program's statements, as code.
#[derive(Clone, Copy)]
pub struct Generated {
    /// It moves one macro-tile.
    pub code: MacroTileFn,
    /// Where it stores, and with which arithmetic.
    pub destination: Destination,
}

/// A [`Generated`](Engine::Generated) engine whose only macro-tile is the whole tensor. A small plan keeps it at hand,
/// since choosing its engine again would take longer than running it.
#[derive(Clone, Copy)]
pub struct Whole {
    pub(crate) code: MacroTileFn,
    pub(crate) start: Offsets,
    /// What the code computes. `None` if it only moves the elements.
    pub arithmetic: Option<Arithmetic>,
}

impl Engine<'_> {
    /// Its code, if one call of that takes the whole tensor to B.
    #[inline(always)]
    pub fn whole(&self) -> Option<Whole> {
        let Self::Generated(&Tiling { steps: 1, start, .. }, &Generated { code, destination }) = *self else {
            return None;
        };
        match destination {
            Destination::Moved => Some(Whole { code, start, arithmetic: None }),
            Destination::Computed(arithmetic) => Some(Whole { code, start, arithmetic: Some(arithmetic) }),
            Destination::Staged => None,
        }
    }

    /// The most threads that it uses.
    pub fn threads(&self) -> usize {
        match self {
            Self::Unrolled | Self::Plain => 1,
            Self::Generated(tiling, _) | Self::Tables(tiling) => tiling.threads,
            Self::Panels(geometry, _) => geometry.threads,
        }
    }

    /// Whether it can do this arithmetic.
    #[inline(always)]
    pub(crate) fn serves(&self, work: Work, scalars: &Scalars) -> bool {
        match self {
            Self::Unrolled | Self::Plain => !work.per_channel,
            Self::Generated(_, Generated { destination: Destination::Moved, .. }) => !work.scaled,
            Self::Generated(_, Generated { destination: Destination::Computed(own), .. }) => {
                (own.a, own.b, own.per_channel) == (work.a, work.b, work.per_channel)
                    && own.scaling.serves(scalars.scaling())
            }
            Self::Tables(tiling) => tiling.staged.is_some() || !work.scaled,
            Self::Generated(_, Generated { destination: Destination::Staged, .. }) | Self::Panels(..) => true,
        }
    }
}
