//! One problem to tune on this machine.

use anyhow::{Context, Result};
use itertools::Itertools;
use ttc_plan::tuning::{Entry, TuningFile};
use ttc_plan::{Call, Code, Isa, Layout, Problem, Schedule, Shape, Space, Work};

/// A call, merged, with the instruction set and threads that it would get here.
pub struct Job {
    pub(crate) call: Call,
    pub(crate) problem: Problem,
    pub(crate) isa: Isa,
    pub(crate) threads: usize,
    /// How its candidates run.
    pub(crate) code: Code,
    /// What reports call it: its call sites, if it has any.
    pub name: String,
}

impl Job {
    /// `pool` is the number of threads that there are.
    pub fn new(call: Call, work: Work, isa: Isa, pool: usize) -> Self {
        let problem = call.problem(work);
        let threads = problem.thread_limit(call.threads).min(pool);
        Self { name: problem.to_string(), call, problem, isa, threads, code: Code::Generated }
    }

    /// Whether one entry would serve both.
    pub fn same_as(&self, other: &Self) -> bool {
        let key = |job: &Self| {
            let work = job.problem.work;
            (
                job.problem.axes.clone(),
                work.a,
                work.b,
                work.update,
                work.per_channel,
                job.threads,
                job.call.search.describe(&job.problem),
            )
        };
        key(self) == key(other)
    }

    /// The entry that the call would use here.
    pub fn known<'f>(&self, file: &'f TuningFile) -> Option<&'f Entry> {
        file.find(&self.problem, &self.call.search, self.isa).into_iter().find(|entry| entry.threads == self.threads)
    }

    /// The candidates, the heuristic's first. `cap` overrides a larger `max_implementations`.
    pub fn candidates(&self, cap: Option<usize>) -> Result<Vec<Schedule>> {
        let own = self.call.search.max_implementations;
        let limit = cap.map_or(own, |cap| cap.min(own.cast_unsigned()).cast_signed());
        let machine = ttc_runtime::machine(self.isa, self.code, self.threads);
        Space::new(&self.problem, &self.call.search, machine).candidates(limit).with_context(|| self.name.clone())
    }

    /// The alpha and beta to time with. Only whether they are 1 and 0 bears on the time.
    pub fn scalars(&self) -> [f32; 2] {
        let work = self.problem.work;
        [if work.scaled && !work.per_channel { 2.0 } else { 1.0 }, if work.update { 1.0 } else { 0.0 }]
    }

    /// The GiB/s of a call that takes this long, by the paper's formula: an update moves B twice.
    pub fn bandwidth(&self, seconds: f64) -> f64 {
        self.problem.traffic() as f64 / f64::from(1 << 30) / seconds
    }

    /// Roughly what one candidate costs, for the ETA: a fixed time for small tensors.
    pub fn weight(&self) -> u64 {
        8 + (self.problem.traffic() >> 24) as u64
    }

    pub(crate) fn entry(&self, schedule: Schedule, gain: f64) -> Entry {
        let (problem, restrictions) = (self.problem.clone(), self.call.search.describe(&self.problem));
        Entry {
            problem,
            isa: self.isa,
            threads: self.threads,
            restrictions,
            schedule,
            cpu: cpu_name(),
            gain,
            calls: Vec::new(),
        }
    }
}

/// A shape without general strides, as the macro's arguments.
pub fn macro_arguments(shape: &Shape) -> String {
    let outer = |name: &str, layout: &Layout| match layout {
        Layout::Outer(outer) => Some(format!("{name} = {outer:?}")),
        _ => None,
    };
    let flip = (!shape.flip.is_empty()).then(|| format!("flip = {:?}", shape.flip));
    let optional =
        [shape.row_major.then(|| "order = row_major".into()), flip, outer("lda", &shape.a), outer("ldb", &shape.b)];
    std::iter::once(format!("perm = {:?}, size = {:?}", shape.perm, shape.size))
        .chain(optional.into_iter().flatten())
        .join(", ")
}

/// The CPU's name, as far as the system tells it.
pub fn cpu_name() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |key: &str| info.lines().filter_map(|line| line.split_once(':')).find(|(name, _)| name.trim() == key);
    let linux = field("model name").map(|(_, name)| match field("cpu family") {
        Some((_, family)) => format!("{} (family {})", name.trim(), family.trim()),
        None => name.trim().to_owned(),
    });
    let apple = || {
        let output = std::process::Command::new("sysctl").args(["-n", "machdep.cpu.brand_string"]).output().ok()?;
        output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
    };
    linux.or_else(|| std::env::var("PROCESSOR_IDENTIFIER").ok()).or_else(apple).unwrap_or(std::env::consts::ARCH.into())
}
