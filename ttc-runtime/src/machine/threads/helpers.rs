//! Runs a job on the caller and on those of a pool's threads that turn up in time.
//!
//! A rayon scope waits until every job has been picked up, and a sleeping or busy thread can take
//! longer to do that than the whole transposition. Here the caller waits only for helpers that have
//! begun. One that comes late finds no seat, or takes a seat in the caller's next call.
//!
//! Waking a thread takes some microseconds. So the caller invites only a few helpers, and each that comes invites a few more.

use super::own_pool::OwnPool;
use super::{fork, rayon_pool};
use crate::machine::float_mode::DefaultFloatMode;
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering::SeqCst};

/// A job, given the number of its thread's own part. The caller's is 0.
pub type Job<'a> = &'a (dyn Fn(usize) + Sync);

/// One working helper, in [`Helpers::state`].
const WORKING: usize = 1 << (usize::BITS / 2);

/// How often the caller polls before it yields its core: about as long as a thread switch takes.
const SPINS: usize = 256;

/// The helpers that each thread invites. A thread takes several times as long to wake as another takes to invite it.
const INVITATIONS: usize = 4;

/// Where helpers are invited from.
#[derive(Clone, Copy)]
pub enum Pool {
    Rayon,
    Own(&'static OwnPool),
}

/// One call, on its caller's stack.
struct Call<'a> {
    job: Job<'a>,
    pool: Pool,
    seats: usize,
    /// The helpers that have been invited. It may run past the seats.
    invited: AtomicUsize,
    /// The caller's number in the pool, if it has one.
    caller: Option<usize>,
}

/// What one calling thread shares with its helpers.
#[derive(Default)]
pub struct Helpers {
    /// The free seats in the low half, and the working helpers in the high half.
    state: AtomicUsize,
    /// The current [`Call`]. It is valid while there are seats or working helpers.
    call: AtomicPtr<()>,
    /// The invitations that rayon has yet to hand out.
    queued: AtomicUsize,
    /// Whether a helper's job has panicked, and so left its share undone.
    failed: AtomicBool,
    /// See [`fork::count`]. The helpers that a parent has queued never come.
    forks: usize,
}

thread_local! {
    static HELPERS: RefCell<Arc<Helpers>> = RefCell::default();
}

/// Runs a job on a thread that is not the caller's, and says whether it has finished. That thread keeps its own
/// floating-point mode, and no panic reaches its other work.
pub fn run_as_helper(job: impl FnOnce()) -> bool {
    let _mode = DefaultFloatMode::enter();
    catch_unwind(AssertUnwindSafe(job)).is_ok()
}

/// Passes a helper's panic on to the caller.
pub fn check_helpers(failed: &AtomicBool) {
    assert!(!failed.load(SeqCst), "a helper thread of ttc panicked, so the output is incomplete");
}

impl Helpers {
    /// Invites the next few helpers, if the call has seats for more.
    fn invite(self: &Arc<Self>, call: &Call<'_>) {
        let first = call.invited.fetch_add(INVITATIONS, SeqCst);
        for number in first..call.seats.min(first + INVITATIONS) {
            #[cfg(test)]
            tests::count_an_invitation();
            match call.pool {
                Pool::Own(pool) => pool.invite(number, self),
                Pool::Rayon => {
                    let helpers = Arc::clone(self);
                    helpers.queued.fetch_add(1, SeqCst);
                    rayon_core::spawn(move || {
                        helpers.queued.fetch_sub(1, SeqCst);
                        helpers.help(rayon_core::current_thread_index().unwrap_or(0));
                    });
                }
            }
        }
    }

    /// Works on the current call, if that has a seat. `number` is this thread's in its pool, and decides its part.
    pub fn help(self: &Arc<Self>, number: usize) {
        let sit = |state: usize| (!state.is_multiple_of(WORKING)).then(|| state - 1 + WORKING);
        if self.state.fetch_update(SeqCst, SeqCst, sit).is_err() {
            return;
        }
        // SAFETY: the caller does not return while a helper is working.
        let call = unsafe { &*self.call.load(SeqCst).cast::<Call<'_>>() };
        let among_helpers = number - usize::from(call.caller.is_some_and(|caller| caller < number));
        let finished = run_as_helper(|| {
            self.invite(call);
            (call.job)(1 + among_helpers % call.seats);
        });
        if !finished {
            self.failed.store(true, SeqCst);
        }
        self.state.fetch_sub(WORKING, SeqCst);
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

fn lead(helpers: &mut Arc<Helpers>, pool: Pool, threads: usize, job: Job<'_>) {
    if helpers.forks != fork::count() {
        *helpers = Arc::new(Helpers { forks: fork::count(), ..Helpers::default() });
    }
    let is_rayon = matches!(pool, Pool::Rayon);
    let caller = rayon_pool::own_number().filter(|_| is_rayon);
    let call = Call { job, pool, seats: threads.clamp(1, WORKING) - 1, invited: AtomicUsize::new(0), caller };
    let dismissal = Dismissal(helpers);
    helpers.failed.store(false, SeqCst);
    helpers.call.store((&raw const call).cast_mut().cast(), SeqCst);
    helpers.state.store(call.seats, SeqCst);
    if is_rayon {
        // A helper that still counts as queued will look for a seat only after this.
        call.invited.fetch_add(helpers.queued.load(SeqCst), SeqCst);
    }
    helpers.invite(&call);
    job(0);
    drop(dismissal);
    check_helpers(&helpers.failed);
}

/// Runs `job` here with part 0, and perhaps on other threads of the pool, up to `threads` in all.
pub fn run(pool: Pool, threads: usize, job: Job<'_>) {
    let led = HELPERS.try_with(|own| own.try_borrow_mut().map(|mut helpers| lead(&mut helpers, pool, threads, job)));
    // A call within a job, or while the thread is ending, runs alone.
    if !matches!(led, Ok(Ok(()))) {
        job(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::cell::Cell;
    use std::sync::Mutex;
    use std::thread::ThreadId;
    use std::time::{Duration, Instant};

    thread_local! {
        static INVITED: Cell<usize> = const { Cell::new(0) };
    }

    pub fn count_an_invitation() {
        INVITED.set(INVITED.get() + 1);
    }

    /// Makes a call in which every thread waits for the others. It gives each one's part, and the helpers that it invited.
    fn full_call(pool: Pool, threads: usize, failing: Option<usize>) -> Vec<(usize, ThreadId, usize)> {
        let (present, start) = (Mutex::new(Vec::new()), Instant::now());
        run(pool, threads, &|part| {
            present.lock().unwrap().push((part, std::thread::current().id(), INVITED.take()));
            while present.lock().unwrap().len() < threads && start.elapsed() < Duration::from_secs(60) {
                std::thread::sleep(Duration::from_millis(1));
            }
            assert_ne!(Some(part), failing);
        });
        let mut present = present.into_inner().unwrap();
        present.sort_by_key(|&(part, ..)| part);
        present
    }

    fn in_both_pools(threads: usize, test: impl Fn(Pool) + Sync) {
        let own = OwnPool::of_size(threads);
        assert_eq!(own.start(threads - 1), threads - 1);
        test(Pool::Own(own));
        let rayon = rayon_core::ThreadPoolBuilder::new().num_threads(threads).panic_handler(drop).build().unwrap();
        rayon.install(|| test(Pool::Rayon));
    }

    #[test]
    fn helpers_wake_helpers_and_each_keeps_its_part() {
        in_both_pools(64, |pool| {
            let calls = [(); 3].map(|()| full_call(pool, 64, None));
            for call in &calls {
                assert!(call.iter().map(|&(part, ..)| part).eq(0..64));
                assert!(call.iter().all(|&(.., invited)| invited <= INVITATIONS));
                assert!(call.iter().zip(&calls[0]).all(|(now, first)| now.1 == first.1));
            }
        });
    }

    #[test]
    fn a_panic_reaches_the_caller_whose_next_call_has_helpers_again() {
        in_both_pools(2, |pool| {
            let threads = |failing| catch_unwind(AssertUnwindSafe(|| full_call(pool, 2, failing).len())).ok();
            assert_eq!([Some(1), None, Some(0), None].map(threads), [None, Some(2), None, Some(2)]);
        });
    }
}
