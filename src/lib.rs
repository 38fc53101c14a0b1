//! Fast tensor transposition on the CPU: B = alpha * perm(A) + beta * B.
//!
//! [`transpose!`] compiles one shape into a vectorised, threaded kernel. [`Plan`] does the same for
//! a shape that is known only at run time. Both have the methods of [`Kernel`]. [`View`] and
//! [`copy_strided`] need no plan. [`interleave()`] and [`deinterleave`] are for separate buffers, and [`Packed`] is for
//! elements of under a byte.
//!
//! ```
//! use ttc::{Transpose, transpose};
//!
//! // Height, width, channel to channel, height, width.
//! const TO_PLANAR: Transpose<f32> = transpose!(perm = [2, 0, 1], size = [480, 640, 3], order = row_major);
//!
//! let pixels = [0.1, 0.2, 0.3].repeat(480 * 640);
//! let planes = TO_PLANAR.to_vec(&pixels);
//! assert!(planes[..480 * 640].iter().all(|&red| red == 0.1));
//! ```
//!
//! Shapes are **column-major** unless they say `order = row_major`.
//!
//! | feature | adds |
//! | --- | --- |
//! | `jit` (default) | machine code for a [`Plan`], assembled at run time |
//! | `rayon` (default) | threads, from rayon's current pool |
//! | `half` | arithmetic on `f16` and `bf16`, and conversion to and from `f32` |
//! | `casts` | the conversions of the Python package. It adds nothing to the Rust interface |
//! | `ndarray` | the module `ttc::ndarray` |
//!
//! The variable `TTC_ISA` caps the instruction set: `avx512`, `avx2`, `neon` or `portable`.
//!
//! The design follows Springer, Hammond and Bientinesi, *TTC: A high-performance Compiler for
//! Tensor Transpositions* ([arXiv:1603.02297](https://arxiv.org/abs/1603.02297)).
//!
//! # The manual
//!
//! The package's folder `docs` has the whole manual, of which [`transpose!`] and [`Plan`] each show one page. Among the
//! others are `architecture.md`, `performance.md`, `platforms.md` and `recipes.md`.

mod builder;
mod error;
mod expansion;
mod interleave;
mod kernel;
#[cfg(feature = "ndarray")]
pub mod ndarray;
mod packed;
mod plan;
mod strided;
mod untyped;
mod view;

pub use builder::PlanBuilder;
pub use bytemuck::{self, Pod};
pub use error::{Error, Operand};
pub use expansion::Transpose;
#[cfg(feature = "half")]
pub use half::{self, bf16, f16};
pub use interleave::{deinterleave, interleave};
pub use kernel::{Kernel, KernelSource};
pub use num_complex::{self, Complex, Complex32, Complex64};
pub use packed::Packed;
pub use plan::Plan;
pub use strided::{copy_strided, copy_strided_uninit};
pub use ttc_plan::tuning::{TuningError, TuningFile};
pub use ttc_plan::{Argument, InvalidArgument, Isa, ParseIsaError};
pub use ttc_runtime::{Convert, IsaError, Permute, Scalar, Scale, Swapped};
pub use untyped::packed::BitOrder;
pub use view::{View, ViewMut};

/// Compiles a transposition into a [`Transpose`].
///
// A link's first definition counts, so these take the place of the page's own, which name files.
/// [architecture.md]: crate#the-manual
/// [`Plan`]: crate::Plan
/// [platforms]: crate#the-manual
///
#[doc = include_str!("../docs/macro.md")]
#[macro_export]
macro_rules! transpose {
    ($($arguments:tt)*) => {
        $crate::__private::with_target!([$crate::__private::expand] $crate $($arguments)*)
    };
}

/// What expansions refer to. It is not a stable interface.
#[doc(hidden)]
pub mod __private {
    pub use crate::expansion::{Arguments, Site, SitePlans};
    pub use crate::untyped::plan::route::{Compiled, Route};
    pub use core::cmp::Ord;
    pub use core::option::Option::{None, Some};
    pub use core::primitive::{f32, f64, isize, u8, usize};
    pub use std::borrow::Cow::Borrowed;
    pub use std::{include_bytes, include_str, option_env};
    pub use ttc_macros::expand;
    pub use ttc_plan::tuning::Coverage;
    pub use ttc_plan::{
        Alignment, Arithmetic, Call, Code, Crowding, Destination, DirectOptions, Dtype, Factor, Geometry, Group, Isa,
        Layout, Loop, MacroTile, Offsets, Origin, Pair, Pieces, Rectangle, Scaling, Search, Shape, StagedRows, Stores,
        Strategy, TileKind, TileLoop, TileWalk, Tiling, WalkGeometry, WalkOrder, Wrap, list, record,
    };
    pub use ttc_runtime::{Caller, Coefficients, Engine, Generated, MacroOp, Number, vector, with_target};
}

/// What the C and Python layers refer to. It is not a stable interface.
#[doc(hidden)]
pub mod __bindings {
    pub use crate::untyped::in_place::run_in_place;
    pub use crate::untyped::interleaving::Interleaving;
    #[cfg(feature = "casts")]
    pub use crate::untyped::numbers::{Arithmetic, Converter};
    pub use crate::untyped::packed::PackedCall;
    pub use crate::untyped::planned::{Planned, Request};
    pub use crate::untyped::sections::interruptible;
    pub use crate::untyped::view_plan::ViewPlan;
    pub use crate::untyped::views::bytes::split_odd_elements;
    pub use crate::untyped::views::{
        Base, Copying, Gaps, Notes, Operation, OwnedView, PerAxis, RawView, Sharing, Unit,
    };
    pub use ttc_plan::{Call, Channels, Dtype, LANE, Layout, List, MAX_RANK, Pair, Shape, sizes};
    #[cfg(feature = "casts")]
    pub use ttc_runtime::cast_rules::{BRAIN_FLOAT, NumberType};
    pub use ttc_runtime::{Caller, DefaultFloatMode, RawOp, Routines, Scalars, advise_huge_pages, routines_of};
    #[cfg(feature = "rayon")]
    pub use ttc_runtime::{default_threads, set_default_threads};
}

#[cfg(doctest)]
#[doc = include_str!("../docs/recipes.md")]
struct Recipes;
