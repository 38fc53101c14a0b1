//! What the heuristics know of a machine, and where a problem fits in its caches.

use super::profile::Profile;
use crate::common::isa::Isa;
use crate::common::pairs::Pair;
use crate::common::sizes::{L1_BYTES, PRIVATE_BYTES, THREADED_BYTES, WAY, WAYS};
use crate::common::{LINE, offsets};
use crate::micro_kernel::Vectors;
use crate::problem::{Axis, Problem, thread_limit};

/// The kind of code that can run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    /// The macro prints a block schedule's program, or it is assembled at run time.
    Generated,
    /// Only the library's own code runs. The direct engine stands in for every block schedule.
    Precompiled,
}

/// What a schedule is chosen for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Machine {
    /// The instruction set.
    pub isa: Isa,
    /// The bytes of last-level cache that the call's threads can count on.
    pub cache: usize,
    /// The most threads that the call will have.
    pub threads: usize,
    /// Whether the tensors are in no cache when a call starts.
    pub cold: bool,
    /// The kind of code that can run.
    pub code: Code,
    /// Each core's own caches.
    pub profile: Profile,
}

impl Machine {
    /// The sizes of one last-level cache that are told apart. A larger cache is shared by too many cores to count on.
    pub const CACHES: std::ops::RangeInclusive<usize> = 4 << 20..=64 << 20;

    /// A machine with the [cautious](Profile::cautious) profile, and two threads.
    pub const fn new(isa: Isa, cache: usize, code: Code) -> Self {
        Self { isa, cache, threads: 2, cold: false, code, profile: Profile::cautious(isa) }
    }

    /// The least cache that holds `problem`, with an eighth to spare for everything else.
    pub fn cache_for(problem: &Problem) -> usize {
        problem.cached_bytes().saturating_add(problem.cached_bytes() / 7)
    }

    /// Whether A and B of this many bytes together lie past the caches.
    pub(crate) fn is_in_memory(&self, bytes: usize) -> bool {
        self.cold || bytes.saturating_add(bytes / 7) > self.cache
    }

    /// Whether streaming stores pay for A and B of this many bytes together.
    pub fn streams(&self, bytes: usize) -> bool {
        self.profile.streams && self.is_in_memory(bytes)
    }

    pub(crate) fn vectors(self) -> Vectors {
        self.profile.vectors
    }
}

/// Where A and B together fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Level {
    /// L1, in which a store that straddles two lines costs little.
    First,
    /// A core's own caches.
    Private,
    /// The last-level cache. Past it the result is evicted anyway, so streaming stores lose nothing.
    Shared,
    Memory,
}

/// Whether A or B has far more lines in one set of L1 than that holds, as a small tile of a wide matrix may.
fn overflows_its_sets(problem: &Problem) -> bool {
    const MOST_LINES: usize = 3 * WAYS;
    let overflows = |stride: fn(&Axis) -> isize, size: usize| {
        let in_bytes = problem.axes.iter().map(|axis| (axis.extent, stride(axis).saturating_mul(size as isize)));
        let mut far = in_bytes.filter(|&(_, bytes)| bytes.unsigned_abs() >= LINE);
        crowding(&mut far, L1_BYTES / LINE) > MOST_LINES
    };
    let Pair { a, b } = problem.work.sizes();
    overflows(|axis| axis.a, a) || overflows(|axis| axis.b, b)
}

/// An instruction set, and where a problem fits.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub isa: Isa,
    pub level: Level,
    pub profile: Profile,
    /// The threads that will share the work.
    pub threads: usize,
}

impl Target {
    pub fn new(problem: &Problem, machine: Machine) -> Self {
        let level = match problem.bytes() {
            _ if machine.cold => Level::Memory,
            bytes if bytes <= L1_BYTES && !overflows_its_sets(problem) => Level::First,
            bytes if bytes <= PRIVATE_BYTES => Level::Private,
            _ if machine.is_in_memory(problem.cached_bytes()) => Level::Memory,
            _ => Level::Shared,
        };
        Self {
            isa: machine.isa,
            level,
            profile: machine.profile,
            threads: threads_for(problem.bytes(), Some(machine.threads)),
        }
    }

    /// Whether square tiles go in wide panels, along B, rather than in narrow ones, along A.
    pub fn follows_b(self) -> bool {
        self.profile.follows_b
    }
}

/// The heuristic's choice of `threaded`.
pub(crate) fn is_threaded(problem: &Problem) -> bool {
    problem.bytes() >= THREADED_BYTES
}

/// The most threads that the heuristic gives A and B of this many bytes together, under a call's `threads`.
///
/// More threads take longer to wake and to wait for, and have more borders between their parts. So their number grows more
/// slowly than the bytes, fourfold for eight times as many: 4 for 1 MiB, 16 for 8 MiB, 64 for 64 MiB and 256 for 512 MiB.
#[inline]
pub fn threads_for(bytes: usize, threads: Option<usize>) -> usize {
    if bytes < THREADED_BYTES {
        return 1;
    }
    // The cube of the threads is at most the square of the bytes in eighths of a MiB. The root is found bit by bit.
    let most_cube = ((bytes / (THREADED_BYTES / 8)) as u128).pow(2);
    let with_bit = |root: usize, bit: u32| root | usize::from(((root | 1 << bit) as u128).pow(3) <= most_cube) << bit;
    thread_limit(bytes, threads).min((0..16).rev().fold(0, with_bit))
}

/// Whether a search should try the other choice of `threaded` too.
pub(crate) fn is_threading_in_doubt(problem: &Problem) -> bool {
    /// Far past the threshold, threads always win.
    const SURE_BYTES: usize = 16 * THREADED_BYTES;
    problem.thread_limit(None) > 1 && problem.bytes() < SURE_BYTES
}

/// The *crowding* of the first `count` points of a box: the most whose lines share one set of L1.
/// Strides near a multiple of a large power of two put many lines there, and these evict one another.
pub(crate) fn crowding(axes: &mut dyn Iterator<Item = (usize, isize)>, count: usize) -> usize {
    let (mut sets, mut previous) = ([0; WAY / LINE], isize::MIN);
    for line in offsets(axes, count).into_iter().map(|offset| offset >> LINE.ilog2()) {
        sets[line as usize % sets.len()] += usize::from(std::mem::replace(&mut previous, line) != line);
    }
    sets.into_iter().max().unwrap_or(0)
}
