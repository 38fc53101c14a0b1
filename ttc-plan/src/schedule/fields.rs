//! The fields that both kinds of schedule have, and the reading of a schedule's text.

use crate::common::invalid::{Argument, InvalidArgument};
use crate::common::sizes::{LARGE_STAGE_BYTES, STAGE_BYTES};
use crate::problem::{Problem, check_permutation};

/// The furthest that a schedule may prefetch, in panels.
pub const MAX_PREFETCH: usize = 31;

/// The size of the stage that a macro-tile of this many bytes gets.
pub const fn stage_for(bytes: usize) -> usize {
    if bytes > STAGE_BYTES { LARGE_STAGE_BYTES } else { STAGE_BYTES }
}

/// How the transposed data reaches B.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stores {
    /// From registers. Arithmetic that cannot be done there falls back to `Staged`.
    Direct,
    /// Through the stage, a row at a time.
    Staged,
    /// Staged, with each row's ends moved to B's cache lines, so that a line is written once.
    Aligned,
    /// Aligned, with non-temporal stores when B is not read.
    Streaming,
}

impl Stores {
    /// Every kind of store.
    pub const ALL: [Self; 4] = [Self::Direct, Self::Staged, Self::Aligned, Self::Streaming];

    pub(crate) const fn name(self) -> &'static str {
        match self {
            Self::Direct => "direct",
            Self::Staged => "staged",
            Self::Aligned => "aligned",
            Self::Streaming => "streaming",
        }
    }
}

/// The error for a schedule that cannot run on its problem.
pub(crate) const fn impossible(template: &'static str, numbers: &[usize]) -> InvalidArgument {
    InvalidArgument::new(Argument::Schedule, template, numbers)
}

/// Checks a schedule's `loops` and `prefetch`.
pub(crate) fn check_loops(problem: &Problem, order: &[usize], prefetch: usize) -> Result<(), InvalidArgument> {
    let rank = problem.axes.len();
    check_permutation(order, rank, Argument::Schedule)
        .map_err(|_| impossible("the `@`'s loops must list each of the # merged axes once", &[rank]))?;
    if prefetch > MAX_PREFETCH {
        return Err(impossible("the `@` prefetches # panels ahead, and the limit is #", &[prefetch, MAX_PREFETCH]));
    }
    Ok(())
}

/// Numbers with `separator` between them.
pub(crate) fn joined(numbers: &[usize], separator: &str) -> String {
    numbers.iter().map(usize::to_string).collect::<Vec<_>>().join(separator)
}

/// The inverse of [`joined`].
pub(crate) fn split(text: &str, separator: char) -> Option<Vec<usize>> {
    text.split(separator).map(|number| number.parse().ok()).collect()
}

/// The `name=value` words of a schedule that are still to be read.
pub(crate) struct Fields<'t>(pub std::str::SplitWhitespace<'t>);

/// Reads the next field with `$read`, or gives an error that names it and what it should be.
macro_rules! field {
    ($fields:expr, $name:literal, $expected:literal, $read:expr) => {
        $fields.value($name).and_then($read).ok_or($crate::schedule::fields::impossible(
            concat!("the `@`'s field `", $name, "` is missing, out of order or malformed; it takes ", $expected),
            &[],
        ))
    };
}
pub(crate) use field;

impl<'t> Fields<'t> {
    pub fn value(&mut self, name: &str) -> Option<&'t str> {
        self.0.next()?.strip_prefix(name)?.strip_prefix('=')
    }

    pub fn comes_next(&self, name: &str) -> bool {
        Self(self.0.clone()).value(name).is_some()
    }

    pub fn loop_order(&mut self) -> Result<Vec<usize>, InvalidArgument> {
        field!(self, "loops", "a list of axes, as in loops=1,0", |text| split(text, ','))
    }

    pub fn prefetch(&mut self) -> Result<usize, InvalidArgument> {
        field!(self, "prefetch", "a number, as in prefetch=4", |text| text.parse().ok())
    }

    pub fn stores(&mut self) -> Result<Stores, InvalidArgument> {
        let named = |name| Stores::ALL.into_iter().find(|stores| stores.name() == name);
        field!(self, "stores", "direct, staged, aligned or streaming", named)
    }

    pub fn threaded(&mut self) -> Result<bool, InvalidArgument> {
        field!(self, "threaded", "true or false", |text| text.parse().ok())
    }
}
