//! ttc's own pool of helpers.
//!
//! It does three things that a pool of rayon's cannot. It grows by just the threads that a call lacks. It keeps those that
//! it has if the system refuses one. And it wakes a thread by its number, so that each gets the same part in every call.

use super::cores::{Allowance, Cores};
use super::fork;
use super::helpers::Helpers;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::Thread;

/// How often an idle helper yields its core before it sleeps: about as long as waking it would take.
const YIELDS: usize = 64;

/// The latest pool that this process or a forebear has made. None is ever freed.
static LATEST: AtomicPtr<OwnPool> = AtomicPtr::new(std::ptr::null_mut());

#[derive(Default)]
#[repr(align(128))]
struct Helper {
    thread: OnceLock<Thread>,
    /// The caller that it is helping, or is about to.
    caller: Mutex<Option<Arc<Helpers>>>,
    /// Whether that caller has invited it since it last looked for a seat. It changes only under the lock.
    is_invited: AtomicBool,
}

/// One process's pool. A child of `fork` makes another, and so never meets these locks.
pub struct OwnPool {
    forks: usize,
    pub allowance: Allowance,
    /// Room for all the helpers that it may ever have, and the number that have been started.
    helpers: OnceLock<Vec<Helper>>,
    started: AtomicUsize,
    /// Whether the system has refused a thread. Threads are started under this lock.
    is_refused: Mutex<bool>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Helper {
    /// Invites it, unless it is engaged by another caller.
    fn try_invite(&self, caller: &Arc<Helpers>) -> bool {
        let mut own = locked(&self.caller);
        if !Arc::ptr_eq(own.get_or_insert_with(|| Arc::clone(caller)), caller) {
            return false;
        }
        self.is_invited.store(true, Relaxed);
        drop(own);
        self.thread.get().inspect(|thread| thread.unpark());
        true
    }

    /// Takes up an invitation. If there is none, it is free for any caller.
    fn next_caller(&self) -> Option<Arc<Helpers>> {
        let mut own = locked(&self.caller);
        if !self.is_invited.swap(false, Relaxed) {
            *own = None;
        }
        own.clone()
    }

    fn serve(&self, number: usize) -> ! {
        loop {
            while let Some(caller) = self.next_caller() {
                caller.help(number);
            }
            for poll in (0usize..).take_while(|_| !self.is_invited.load(Relaxed)) {
                if poll < YIELDS { std::thread::yield_now() } else { std::thread::park() }
            }
        }
    }
}

impl OwnPool {
    fn new(forks: usize, allowance: Allowance) -> Self {
        Self { forks, allowance, helpers: OnceLock::new(), started: AtomicUsize::new(0), is_refused: Mutex::new(false) }
    }

    /// A pool apart from the process's, for calls of up to this many threads.
    #[cfg(test)]
    pub fn of_size(threads: usize) -> &'static Self {
        Box::leak(Box::new(Self::new(0, Allowance { rayon: Some(threads), openmp: None, cores: 1 })))
    }

    /// This process's. It has no threads until a call asks for them.
    pub fn get() -> &'static Self {
        let forks = fork::count();
        loop {
            let known = LATEST.load(Acquire);
            // SAFETY: the pointer is null or from a leaked box.
            if let Some(pool) = unsafe { known.as_ref() }.filter(|pool| pool.forks == forks) {
                return pool;
            }
            let new = Box::into_raw(Box::new(Self::new(forks, Allowance::of_process())));
            let _ = LATEST.compare_exchange(known, new, AcqRel, Acquire);
        }
    }

    /// The helpers that it has.
    pub fn started(&self) -> usize {
        self.started.load(Acquire)
    }

    /// Starts helpers until it has `wanted`, and gives how many of those there are.
    pub fn start(&'static self, wanted: usize) -> usize {
        if self.started() < wanted {
            self.grow(wanted);
        }
        wanted.min(self.started())
    }

    /// It waits for none of the new threads, so one that meets a lock of a parent process only never helps.
    #[cold]
    fn grow(&'static self, wanted: usize) {
        let mut is_refused = locked(&self.is_refused);
        if *is_refused {
            return;
        }
        let helpers = self.helpers.get_or_init(|| (1..self.allowance.most()).map(|_| Helper::default()).collect());
        let cores = Cores::of_caller();
        for (number, helper) in helpers.iter().enumerate().take(wanted).skip(self.started()) {
            let Ok(handle) = std::thread::Builder::new().name("ttc".into()).spawn(move || helper.serve(number)) else {
                *is_refused = true;
                return;
            };
            cores.give_to(&handle);
            helper.thread.get_or_init(|| handle.thread().clone());
            self.started.store(number + 1, Release);
        }
    }

    /// Invites the helper with this number. If another caller has that one, it invites the last that is free, if any is.
    pub fn invite(&self, number: usize, caller: &Arc<Helpers>) {
        let started = self.started();
        let Some(helpers) = self.helpers.get().map(|all| &all[..started]).filter(|_| number < started) else { return };
        if !helpers[number].try_invite(caller) {
            let is_free = |helper: &&Helper| locked(&helper.caller).is_none();
            helpers.iter().rev().filter(is_free).any(|helper| helper.try_invite(caller));
        }
    }
}
