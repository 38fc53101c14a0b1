//! Runs a closure on the caller and on those of rayon's threads that turn up in time.
//!
//! A rayon scope waits until every job has been picked up, and a sleeping or busy thread can take
//! longer to do that than the whole transposition. Here the caller waits only for helpers that have
//! begun. One that comes late finds no seat, or takes a seat in the caller's next call.

use super::fork;
use super::pool::Pool;
use crate::float_mode::DefaultFloatMode;
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering::SeqCst};

/// A job, given its seat's number. The caller's is 0.
type Job<'a> = &'a (dyn Fn(usize) + Sync);

/// One working helper, in [`Helpers::state`].
const WORKING: usize = 1 << (usize::BITS / 2);

/// How often the caller polls before it yields its core: about as long as a thread switch takes.
const SPINS: usize = 256;

/// What one calling thread shares with its helpers.
#[derive(Default)]
struct Helpers {
    /// The free seats in the low half, and the working helpers in the high half.
    state: AtomicUsize,
    /// The current call's [`Job`]. It is valid while there are seats or working helpers.
    job: AtomicPtr<()>,
    /// The helpers that rayon has yet to start.
    queued: AtomicUsize,
    /// Whether a helper's job has panicked, and so left its share undone.
    failed: AtomicBool,
    /// See [`fork::count`]. The helpers that a parent has queued never come.
    forks: usize,
}

thread_local! {
    static HELPERS: RefCell<Arc<Helpers>> = RefCell::default();
}

impl Helpers {
    fn help(&self) {
        self.queued.fetch_sub(1, SeqCst);
        let sit = |state: usize| (!state.is_multiple_of(WORKING)).then(|| state - 1 + WORKING);
        if let Ok(state) = self.state.fetch_update(SeqCst, SeqCst, sit) {
            // SAFETY: the caller does not return while a helper is working.
            let job = unsafe { *self.job.load(SeqCst).cast::<Job<'_>>() };
            let _mode = DefaultFloatMode::enter();
            // A pool with a panic handler survives a panic, so the seat must be given up whatever happens.
            if catch_unwind(AssertUnwindSafe(|| job(state % WORKING))).is_err() {
                self.failed.store(true, SeqCst);
            }
            self.state.fetch_sub(WORKING, SeqCst);
        }
    }
}

/// Takes the seats away and waits for the helpers, also when the caller unwinds.
struct Dismissal<'a>(&'a Helpers);

impl Drop for Dismissal<'_> {
    fn drop(&mut self) {
        self.0.state.fetch_and(!(WORKING - 1), SeqCst);
        for poll in (0usize..).take_while(|_| self.0.state.load(SeqCst) != 0) {
            if poll < SPINS { std::hint::spin_loop() } else { std::thread::yield_now() }
        }
    }
}

fn lead(helpers: &mut Arc<Helpers>, threads: usize, job: Job<'_>) {
    if helpers.forks != fork::count() {
        *helpers = Arc::new(Helpers { forks: fork::count(), ..Helpers::default() });
    }
    let (seats, pool, dismissal) = (threads.clamp(1, WORKING) - 1, Pool::get(), Dismissal(helpers));
    helpers.failed.store(false, SeqCst);
    helpers.job.store((&raw const job).cast_mut().cast(), SeqCst);
    helpers.state.store(seats, SeqCst);
    // A helper that still counts as queued will look for a seat only after this.
    for _ in helpers.queued.load(SeqCst)..seats {
        let helpers = Arc::clone(helpers);
        helpers.queued.fetch_add(1, SeqCst);
        pool.spawn(move || helpers.help());
    }
    job(0);
    drop(dismissal);
    assert!(!helpers.failed.load(SeqCst), "a helper thread of ttc panicked, so the output is incomplete");
}

/// Runs `job` here with seat 0, and perhaps elsewhere with each other seat below `threads`.
pub fn run(threads: usize, job: Job<'_>) {
    let led = HELPERS.try_with(|own| own.try_borrow_mut().map(|mut helpers| lead(&mut helpers, threads, job)));
    // A call within a job, or while the thread is ending, runs alone.
    if !matches!(led, Ok(Ok(()))) {
        job(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::{Duration, Instant};

    /// Whether a helper took part in a call in which the job of this seat panics, and whether the call panicked.
    fn call_with_a_panic_in(failing: Option<usize>) -> [bool; 2] {
        let (begun, start) = (AtomicBool::new(false), Instant::now());
        let job = |seat: usize| {
            begun.fetch_or(seat > 0, SeqCst);
            while !begun.load(SeqCst) && start.elapsed() < Duration::from_secs(20) {
                std::thread::yield_now();
            }
            assert_ne!(Some(seat), failing);
        };
        let panicked = catch_unwind(AssertUnwindSafe(|| run(2, &job))).is_err();
        [begun.into_inner(), panicked]
    }

    #[test]
    fn a_panic_reaches_the_caller_whose_next_call_has_helpers_again() {
        let pool = rayon_core::ThreadPoolBuilder::new().num_threads(2).panic_handler(drop).build().unwrap();
        let calls = pool.install(|| [Some(1), None, Some(0), None].map(call_with_a_panic_in));
        assert_eq!(calls, [[true, true], [true, false], [true, true], [true, false]]);
    }
}
