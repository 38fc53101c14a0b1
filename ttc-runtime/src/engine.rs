//! The ways in which a call can run.

use crate::arithmetic::{Coefficients, Scalars};
use crate::walk::{Loops, MacroTileFn};
use ttc_plan::{Destination, Geometry, MacroTile, Offsets, Tiling, Work};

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

/// Generated code that moves a whole tensor in one call. A small plan keeps it at hand, since finding its engine would
/// take longer than running it.
#[derive(Clone, Copy)]
pub struct Whole {
    code: MacroTileFn,
    start: Offsets,
}

impl Whole {
    /// Moves the tensor.
    ///
    /// # Safety
    /// As for [`Op::run`](crate::Op::run) without arithmetic, and the engine's code is still alive.
    #[inline(always)]
    pub unsafe fn run(self, a: *const u8, b: *mut u8) {
        let (a, b) = (a.wrapping_offset(self.start.a), b.wrapping_offset(self.start.b));
        // SAFETY: `Engine::whole` has checked that the only macro-tile starts here, and needs no coefficients.
        unsafe { (self.code)(a, b, &MacroTile::ONLY, &Coefficients::EMPTY) }
    }
}

impl Engine<'_> {
    /// Its code, if that moves the whole tensor in one call, without arithmetic.
    #[inline(always)]
    pub fn whole(&self) -> Option<Whole> {
        match *self {
            Self::Generated(&Tiling { steps: 1, start, .. }, &Generated { code, destination: Destination::Moved }) => {
                Some(Whole { code, start })
            }
            _ => None,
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
