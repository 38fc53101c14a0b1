//! Runs a closure on the caller and on those of rayon's threads that turn up in time.
//!
//! A rayon scope waits until every job has been picked up, and a sleeping or busy thread can take
//! longer to do that than the whole transposition. Here the caller waits only for helpers that have
//! begun. One that comes late finds no seat, or takes a seat in the caller's next call.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering::SeqCst};

/// A job, given its seat's number. The caller's is 0.
type Job<'a> = &'a (dyn Fn(usize) + Sync);

/// One working helper, in [`Crew::state`].
const WORKING: usize = 1 << (usize::BITS / 2);

/// How often the caller polls before it yields its core: about as long as a thread switch takes.
const SPINS: usize = 256;

/// What one calling thread shares with its helpers.
#[derive(Default)]
struct Crew {
    /// The free seats in the low half, and the working helpers in the high half.
    state: AtomicUsize,
    /// The current call's [`Job`]. It is valid while there are seats or working helpers.
    job: AtomicPtr<()>,
    /// The helpers that rayon has yet to start.
    queued: AtomicUsize,
    /// Whether a helper's job has panicked, and so left its share undone.
    failed: AtomicBool,
}

thread_local! {
    static CREW: Cell<Option<Arc<Crew>>> = Cell::new(Some(Arc::default()));
}

impl Crew {
    fn help(&self) {
        self.queued.fetch_sub(1, SeqCst);
        let sit = |state: usize| (!state.is_multiple_of(WORKING)).then(|| state - 1 + WORKING);
        if let Ok(state) = self.state.fetch_update(SeqCst, SeqCst, sit) {
            // SAFETY: the caller does not return while a helper is working.
            let job = unsafe { *self.job.load(SeqCst).cast::<Job<'_>>() };
            // A pool with a panic handler survives a panic, so the seat must be given up whatever happens.
            if catch_unwind(AssertUnwindSafe(|| job(state % WORKING))).is_err() {
                self.failed.store(true, SeqCst);
            }
            self.state.fetch_sub(WORKING, SeqCst);
        }
    }
}

/// Takes the seats away and waits for the helpers, also when the caller unwinds.
struct Dismissal<'a>(&'a Crew);

impl Drop for Dismissal<'_> {
    fn drop(&mut self) {
        self.0.state.fetch_and(!(WORKING - 1), SeqCst);
        for poll in (0usize..).take_while(|_| self.0.state.load(SeqCst) != 0) {
            if poll < SPINS { std::hint::spin_loop() } else { std::thread::yield_now() }
        }
    }
}

/// Runs `job` here with seat 0, and perhaps elsewhere with each other seat below `threads`.
pub fn run(threads: usize, job: Job<'_>) {
    // A call within a job, or while the thread is ending, runs alone.
    let Some(crew) = CREW.try_with(Cell::take).ok().flatten() else { return job(0) };
    let (seats, dismissal) = (threads.clamp(1, WORKING) - 1, Dismissal(&crew));
    crew.job.store((&raw const job).cast_mut().cast(), SeqCst);
    crew.state.store(seats, SeqCst);
    // A helper that still counts as queued will look for a seat only after this.
    for _ in crew.queued.load(SeqCst)..seats {
        let crew = Arc::clone(&crew);
        crew.queued.fetch_add(1, SeqCst);
        rayon_core::spawn(move || crew.help());
    }
    job(0);
    drop(dismissal);
    assert!(!crew.failed.load(SeqCst), "a helper thread of ttc panicked, so the output is incomplete");
    CREW.set(Some(crew));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_helper_s_panic_reaches_the_caller() {
        let pool = rayon_core::ThreadPoolBuilder::new().num_threads(2).panic_handler(drop).build().unwrap();
        let begun = AtomicBool::new(false);
        let job = |seat: usize| {
            begun.fetch_or(seat > 0, SeqCst);
            assert_eq!(seat, 0);
            while !begun.load(SeqCst) {
                std::thread::yield_now();
            }
        };
        assert!(pool.install(|| catch_unwind(AssertUnwindSafe(|| run(2, &job)))).is_err());
    }
}
