//! Everything that is timed on a case: the limit, this library, and its peers.

use crate::case::Case;
use crate::routine::{Routine, by_width, routine};
use crate::{generated, libttc, limit, onednn, peers, python, released};
use bytemuck::Pod;
use clap::ValueEnum;
use std::time::Duration;
use ttc::{Complex32, Complex64, Convert, PlanBuilder, Scale, bf16, f16};
use ttc_plan::{Dtype, Layout};

/// Below this many bytes no contender gains from threads.
const THREADED_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub enum Contender {
    /// The fastest plain pass
    Limit,
    /// The simple loop alone: SAXPY or memcpy
    Saxpy,
    /// The macro with the heuristic's schedule
    Macro,
    /// The macro with the committed tuning file
    Tuned,
    /// The macro with named constants
    Named,
    Plan,
    /// The C functions of ttc's hptt.h, if libttc can be loaded
    C,
    /// The Python package, if libpython3 can be loaded and can import it
    Python,
    /// The macro of the commit that --against names
    Was,
    /// Its Plan
    Wasplan,
    /// The paper's reference loops, with constant sizes
    Loops,
    Hptt,
    Strided,
    Ndarray,
    Transpose,
    Fast,
    /// oneDNN 3's reorder, if its library can be loaded
    Onednn,
}

impl Contender {
    pub fn is_peer(self) -> bool {
        self >= Self::Loops
    }

    /// Whether it makes the transposition, and so can be checked.
    pub fn transposes(self) -> bool {
        self >= Self::Macro
    }

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// Its ways to run `case`, of which the fastest counts. None if it does not support the case.
    pub fn routines(self, case: &Case) -> Vec<Routine> {
        let (work, elements, threads) = (case.work(), case.shape.elements(), thread_counts(case));
        let code = generated::find(case).into_iter();
        match self {
            Self::Limit => threads.iter().flat_map(|&threads| limit::tuned(work, elements, threads)).collect(),
            Self::Saxpy => threads.iter().map(|&threads| limit::simple(work, elements, threads)).collect(),
            Self::Macro => code.map(|code| Box::new(code.heuristic) as _).collect(),
            Self::Tuned => code.flat_map(|code| code.tuned).map(|it| Box::new(it) as _).collect(),
            Self::Named => code.map(|code| Box::new(code.named) as _).collect(),
            Self::Plan => vec![plan(case, None).expect("a case is valid").0],
            Self::C => Vec::from_iter(libttc::transpose(case)),
            Self::Python => Vec::from_iter(python::transpose(case)),
            Self::Was | Self::Wasplan => Vec::from_iter(released::routine(case, self == Self::Wasplan)),
            Self::Loops => code.flat_map(|code| code.loops).take(threads.len()).map(|it| Box::new(it) as _).collect(),
            Self::Hptt => threads.iter().filter_map(|&threads| peers::hptt(case, threads)).collect(),
            Self::Strided => threads.iter().filter_map(|&threads| peers::strided(case, threads)).collect(),
            Self::Onednn => threads.iter().filter_map(|&threads| onednn::exact(case, threads)).collect(),
            Self::Ndarray => Vec::from_iter(peers::ndarray(case)),
            Self::Transpose => Vec::from_iter(peers::transpose(case)),
            Self::Fast => Vec::from_iter(peers::fast_transpose(case)),
        }
    }

    /// Its further ways, which are right only on some shapes and compete only there.
    pub fn doubtful_routines(self, case: &Case) -> Vec<Routine> {
        match self {
            Self::Onednn => thread_counts(case).iter().filter_map(|&threads| onednn::as_bf16(case, threads)).collect(),
            _ => Vec::new(),
        }
    }
}

/// The numbers of threads that a contender tries: one, and all of them if they may gain.
fn thread_counts(case: &Case) -> Vec<usize> {
    let pool = rayon::current_num_threads();
    let may_gain = pool > 1 && case.shape.elements() * case.work().b.size() >= THREADED_BYTES;
    if may_gain { vec![1, pool] } else { vec![1] }
}

fn builder<A: Convert<B>, B>(
    case: &Case,
    schedule: Option<&str>,
    budget: Option<Duration>,
) -> PlanBuilder<'static, A, B> {
    let mut builder = ttc::Plan::builder(&case.shape.perm, &case.shape.size);
    if case.shape.row_major {
        builder = builder.row_major();
    }
    if let Layout::Outer(lda) = &case.shape.a {
        builder = builder.lda(lda);
    }
    if let Layout::Outer(ldb) = &case.shape.b {
        builder = builder.ldb(ldb);
    }
    budget.into_iter().fold(schedule.into_iter().fold(builder, PlanBuilder::schedule), PlanBuilder::measure)
}

fn built<A: Pod, B: Pod>(builder: PlanBuilder<'_, A, B>) -> Option<(Routine, String)> {
    let plan = builder.build().ok()?;
    let text = plan.explain();
    Some((routine(move |a, b| plan.run(a, b)), text))
}

/// A plan for `case`, and its explanation. `None` if the schedule does not fit.
pub fn plan(case: &Case, schedule: Option<&str>) -> Option<(Routine, String)> {
    planned(case, schedule, None)
}

/// The same, measured for this long.
pub fn planned(case: &Case, schedule: Option<&str>, budget: Option<Duration>) -> Option<(Routine, String)> {
    fn scaled<A: Scale<B, Scalar: From<f32>>, B: Pod>(
        case: &Case,
        schedule: Option<&str>,
        budget: Option<Duration>,
    ) -> Option<(Routine, String)> {
        built(builder::<A, B>(case, schedule, budget).alpha(case.scalars[0].into()).beta(case.scalars[1].into()))
    }
    let [alpha, beta] = case.scalars.map(f64::from);
    match case.types {
        [a, _] if !case.work().scaled => by_width!(a.size(), T => built(builder::<T, T>(case, schedule, budget))),
        [Dtype::F32, Dtype::F32] => scaled::<f32, f32>(case, schedule, budget),
        [Dtype::F64, Dtype::F64] => scaled::<f64, f64>(case, schedule, budget),
        [Dtype::C32, Dtype::C32] => scaled::<Complex32, Complex32>(case, schedule, budget),
        [Dtype::C64, Dtype::C64] => built(
            builder::<Complex64, Complex64>(case, schedule, budget).alpha(Complex64::from(alpha)).beta(beta.into()),
        ),
        [Dtype::U8, Dtype::F32] => scaled::<u8, f32>(case, schedule, budget),
        [Dtype::I16, Dtype::F32] => scaled::<i16, f32>(case, schedule, budget),
        [Dtype::F32, Dtype::U8] => scaled::<f32, u8>(case, schedule, budget),
        [Dtype::F32, Dtype::F64] => scaled::<f32, f64>(case, schedule, budget),
        [Dtype::F32, Dtype::F16] => scaled::<f32, f16>(case, schedule, budget),
        [Dtype::F32, Dtype::Bf16] => scaled::<f32, bf16>(case, schedule, budget),
        _ => None,
    }
}
