//! Chooses how many threads a call gets, and where its helpers come from.
//!
//! | the caller | its helpers |
//! | --- | --- |
//! | is Rust | rayon's current pool; in a child of `fork`, which has lost that, ttc's own |
//! | is native, on the main thread, beside an OpenMP team that is running and large enough | that team |
//! | is any other | ttc's own pool |
//!
//! A Rust call may use its whole pool. For any other, the first of these that is set is the most:
//!
//! 1. the number that the call names;
//! 2. [`set_default_threads`];
//! 3. `RAYON_NUM_THREADS`;
//! 4. `OMP_NUM_THREADS`, as a native program's own calls of `omp_set_num_threads` have changed it;
//! 5. the number of cores.
//!
//! It never gets more threads than there are cores, unless one of the two variables asks for more.

use super::Shares;
use super::caller::Caller;
use super::helpers::{self, Pool};
#[cfg(target_os = "linux")]
use super::openmp::Team;
use super::own_pool::OwnPool;
use super::parts::Parts;
use super::rayon_pool;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use ttc_plan::Division;

/// What [`set_default_threads`] has set, or 0.
static SETTING: AtomicUsize = AtomicUsize::new(0);

/// Sets the most threads of a call that is not Rust's and names no number.
pub fn set_default_threads(threads: usize) {
    SETTING.store(threads, Relaxed);
}

/// The most threads of such a call, if it is beside no OpenMP team.
pub fn default_threads() -> usize {
    default_beside(OwnPool::get(), None)
}

/// The same beside a team of this size.
fn default_beside(pool: &OwnPool, team: Option<usize>) -> usize {
    let setting = Some(SETTING.load(Relaxed)).filter(|&threads| threads > 0);
    let allowance = &pool.allowance;
    setting.or(allowance.rayon).or(team).or(allowance.openmp).unwrap_or(allowance.cores)
}

enum Source {
    Pool(Pool),
    #[cfg(target_os = "linux")]
    Team(Team),
}

/// The threads of one call, the caller among them.
pub struct Threads {
    count: usize,
    source: Source,
}

impl Threads {
    /// What a call with this limit asks for. No pool is started.
    fn wanted(limit: usize) -> Self {
        let caller = Caller::current();
        if caller == Caller::Rust && rayon_pool::is_usable() {
            return Self { count: limit, source: Source::Pool(Pool::Rayon) };
        }
        let pool = OwnPool::get();
        let capped = |threads: usize| threads.min(limit).min(pool.allowance.most());
        #[cfg(target_os = "linux")]
        if let Caller::Native { threads } = caller
            && let Some(team) = Team::of_caller(pool.started())
        {
            let count = capped(threads.unwrap_or_else(|| default_beside(pool, Some(team.size()))));
            let serves = (2..=team.size()).contains(&count) && team.is_safe_to_run();
            return Self { count, source: if serves { Source::Team(team) } else { Source::Pool(Pool::Own(pool)) } };
        }
        let threads = match caller {
            Caller::Rust => pool.allowance.rayon.unwrap_or(pool.allowance.cores),
            Caller::Native { threads } | Caller::NumPy { threads } => threads.unwrap_or_else(default_threads),
        };
        Self { count: capped(threads), source: Source::Pool(Pool::Own(pool)) }
    }

    /// Those of a call with this limit, which are started if need be. `None` if the caller works alone.
    pub fn for_call(limit: usize) -> Option<Self> {
        let Self { count, source } = Self::wanted(limit);
        let count = match source {
            Source::Pool(Pool::Rayon) => count.min(rayon_pool::start()),
            Source::Pool(Pool::Own(pool)) => 1 + pool.start(count - 1),
            #[cfg(target_os = "linux")]
            Source::Team(_) => count,
        };
        (count > 1).then_some(Self { count, source })
    }

    /// Their number if all can be started. No pool is.
    pub fn expected(limit: usize) -> usize {
        match Self::wanted(limit) {
            Self { count, source: Source::Pool(Pool::Rayon) } => count.min(rayon_pool::expected()),
            Self { count, .. } => count,
        }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Where the helpers come from, in words.
    pub fn source(&self) -> &'static str {
        match self.source {
            Source::Pool(Pool::Rayon) => "rayon's current pool",
            Source::Pool(Pool::Own(_)) => "ttc's own pool",
            #[cfg(target_os = "linux")]
            Source::Team(_) => "the program's OpenMP team",
        }
    }

    /// Calls `work` on each thread that comes, with shares that together cover the steps once.
    pub fn divide(&self, division: &Division, work: &(dyn Fn(Shares<'_>) + Sync)) {
        let parts = Parts::new(division, self.count);
        let job = |part: usize| work(&mut parts.shares(part));
        match &self.source {
            Source::Pool(pool) => helpers::run(*pool, self.count, &job),
            #[cfg(target_os = "linux")]
            Source::Team(team) => team.run(self.count, &job),
        }
    }
}
