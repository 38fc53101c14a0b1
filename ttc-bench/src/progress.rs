//! A progress bar with an ETA, or plain lines when standard error is no terminal.

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

/// The least time between two plain lines.
const LINE_INTERVAL: Duration = Duration::from_secs(5);

/// Runs `work`, which cannot report its progress, and meanwhile says now and then that it is `doing` that.
pub fn with_heartbeat<T>(doing: &str, work: impl FnOnce() -> T) -> T {
    let (start, (done, waiting)) = (Instant::now(), channel::<()>());
    std::thread::scope(|scope| {
        scope.spawn(move || {
            while waiting.recv_timeout(LINE_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                eprintln!("still {doing}, after {} s", start.elapsed().as_secs());
            }
        });
        let _stops_the_thread = done;
        work()
    })
}

/// Progress through some amount of work.
pub struct Progress {
    bar: ProgressBar,
    start: Instant,
    /// When the next plain line is due, if there are to be any.
    next_line: Option<Instant>,
}

impl Progress {
    /// Shows progress through `total` units on standard error.
    pub fn new(total: u64) -> Self {
        let style = ProgressStyle::with_template("{bar:30} {percent:>3}% ETA {prefix} {wide_msg}");
        let bar = ProgressBar::new(total).with_style(style.expect("the template is valid"));
        let start = Instant::now();
        Self { bar, start, next_line: (!std::io::stderr().is_terminal()).then_some(start) }
    }

    pub(crate) fn hidden() -> Self {
        Self { bar: ProgressBar::hidden(), start: Instant::now(), next_line: None }
    }

    /// Counts `units` as done, and says what is going on.
    pub fn advance(&mut self, units: u64, message: &str) {
        self.bar.inc(units);
        let done = self.bar.position() as f64 / self.bar.length().unwrap_or(1).max(1) as f64;
        let left = Duration::try_from_secs_f64(self.start.elapsed().as_secs_f64() * (1.0 / done - 1.0).max(0.0));
        // At first, the time is all set-up.
        let eta = left.ok().filter(|_| done >= 0.005).map_or("unknown".into(), |left| HumanDuration(left).to_string());
        if self.next_line.is_some_and(|due| due <= Instant::now()) {
            eprintln!("{:3.0}% ETA {eta}: {message}", 100.0 * done);
            self.next_line = Some(Instant::now() + LINE_INTERVAL);
        }
        self.bar.set_prefix(eta);
        self.bar.set_message(message.to_owned());
    }

    /// Runs `work`, which takes long and cannot report its progress.
    pub(crate) fn during<T>(&self, doing: &str, work: impl FnOnce() -> T) -> T {
        if self.next_line.is_some() { with_heartbeat(doing, work) } else { work() }
    }

    /// Prints a line on standard output, above the bar.
    pub fn println(&self, line: &str) {
        self.bar.suspend(|| println!("{line}"));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
