//! The error for an argument that no transposition can have.

use super::text::Text;
use std::fmt;

/// An argument of the macro or of `Plan`'s builder.
///
/// ```
/// # use ttc_plan::Argument;
/// assert_eq!(Argument::LoopOrders.name(), "loop_orders");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant is the argument of that name")]
pub enum Argument {
    Perm,
    Size,
    Lda,
    Ldb,
    AStrides,
    BStrides,
    Threads,
    Blockings,
    LoopOrders,
    PrefetchDistances,
    MaxImplementations,
    Schedule,
    Flip,
    ChannelAxis,
    Scale,
    Offset,
    Bits,
}

impl Argument {
    /// The name as it is written in a call.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Perm => "perm",
            Self::Size => "size",
            Self::Lda => "lda",
            Self::Ldb => "ldb",
            Self::AStrides => "a_strides",
            Self::BStrides => "b_strides",
            Self::Threads => "threads",
            Self::Blockings => "blockings",
            Self::LoopOrders => "loop_orders",
            Self::PrefetchDistances => "prefetch_distances",
            Self::MaxImplementations => "max_implementations",
            Self::Schedule => "schedule",
            Self::Flip => "flip",
            Self::ChannelAxis => "channel_axis",
            Self::Scale => "scale",
            Self::Offset => "offset",
            Self::Bits => "bits",
        }
    }
}

/// Which argument is wrong and why. It displays as a sentence that gives the way out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InvalidArgument {
    /// The argument at fault.
    pub argument: Argument,
    /// The item at fault, when the argument is a list and one item is to blame.
    pub index: Option<usize>,
    template: &'static str,
    numbers: [usize; 3],
}

impl InvalidArgument {
    /// In `template`, `@` stands for the argument's name and each `#` for the next number.
    #[doc(hidden)]
    pub const fn new(argument: Argument, template: &'static str, given: &[usize]) -> Self {
        let mut numbers = [0; 3];
        numbers.split_at_mut(given.len()).0.copy_from_slice(given);
        Self { argument, index: None, template, numbers }
    }

    pub(crate) const fn at(self, index: usize) -> Self {
        Self { index: Some(index), ..self }
    }

    #[doc(hidden)]
    pub const fn message(&self) -> Text<256> {
        let mut text = Text::EMPTY;
        text.fill(self.template, self.argument.name(), &self.numbers);
        text
    }
}

impl fmt::Display for InvalidArgument {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message().as_str())
    }
}

impl std::error::Error for InvalidArgument {}

/// The `?` operator for `const fn`s.
macro_rules! attempt {
    ($result:expr) => {
        match $result {
            Ok(value) => value,
            Err(error) => return Err(error),
        }
    };
}
pub(crate) use attempt;
