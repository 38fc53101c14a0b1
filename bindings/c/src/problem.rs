//! Reads a `ttc_problem`, and builds the Rust plan for its types.

use crate::status::{Failure, counts, invalid, items, null, rank};
use std::ffi::{CStr, c_char, c_int};
use std::time::Duration;
use ttc::{Complex32, Complex64, Permute, Plan, PlanBuilder, Scale, TuningFile, bf16, f16};

/// `ttc_problem`. Its enums are read as integers, since C may put any number there.
#[repr(C)]
pub struct Problem {
    rank: i64,
    perm: *const i64,
    size: *const i64,
    a_strides: *const i64,
    b_strides: *const i64,
    row_major: c_int,
    a_type: c_int,
    b_type: c_int,
    conj: c_int,
    element_size: i64,
    alpha: [f64; 2],
    beta: [f64; 2],
    threads: i64,
    tuning_file: *const c_char,
}

/// The name and size of each `ttc_type`, in order. The last has the problem's `element_size`.
const TYPES: [(&str, usize); 12] = [
    ("F32", 4),
    ("F64", 8),
    ("C32", 8),
    ("C64", 16),
    ("F16", 2),
    ("BF16", 2),
    ("U8", 1),
    ("I8", 1),
    ("U16", 2),
    ("I16", 2),
    ("I32", 4),
    ("BYTES", 0),
];

#[unsafe(no_mangle)]
pub extern "C" fn ttc_problem_default() -> Problem {
    // SAFETY: every field is a number or a pointer, for which zeros are valid.
    Problem { alpha: [1.0, 0.0], ..unsafe { std::mem::zeroed() } }
}

/// Where a tensor lies around its first element, in bytes.
#[derive(Clone, Copy)]
pub struct Extent {
    pub before: usize,
    pub len: usize,
    pub alignment: usize,
}

/// A plan of any types.
pub trait Erased: Send + Sync {
    /// # Safety
    /// As for [`Plan::run_raw`].
    unsafe fn run(&self, a: *const u8, b: *mut u8) -> Result<(), ttc::Error>;
    fn explain(&self) -> String;
    /// A's and B's, given each one's elements before its first.
    fn extents(&self, before: [usize; 2]) -> [Extent; 2];
}

impl<A, B> Erased for Plan<A, B> {
    unsafe fn run(&self, a: *const u8, b: *mut u8) -> Result<(), ttc::Error> {
        // SAFETY: `ttc_plan_run` has found both tensors aligned for these types, and apart.
        unsafe { self.run_raw(a.cast(), b.cast()) }
    }

    fn explain(&self) -> String {
        Plan::explain(self)
    }

    fn extents(&self, before: [usize; 2]) -> [Extent; 2] {
        let types = [(size_of::<A>(), align_of::<A>()), (size_of::<B>(), align_of::<B>())];
        [0, 1].map(|k| Extent {
            before: before[k] * types[k].0,
            len: self.spans()[k] * types[k].0,
            alignment: types[k].1,
        })
    }
}

/// A type that arithmetic is done in.
trait FromParts: Sized {
    /// `None` if it cannot hold the imaginary part.
    fn from_parts(parts: [f64; 2]) -> Option<Self>;
}

impl FromParts for f32 {
    fn from_parts(parts: [f64; 2]) -> Option<Self> {
        Some(f64::from_parts(parts)? as f32)
    }
}

impl FromParts for f64 {
    fn from_parts([re, im]: [f64; 2]) -> Option<Self> {
        (im == 0.0).then_some(re)
    }
}

impl FromParts for Complex32 {
    fn from_parts([re, im]: [f64; 2]) -> Option<Self> {
        Some(Self::new(re as f32, im as f32))
    }
}

impl FromParts for Complex64 {
    fn from_parts([re, im]: [f64; 2]) -> Option<Self> {
        Some(Self::new(re, im))
    }
}

/// A plan, and the extents of A and B.
pub type Built = (Box<dyn Erased>, [Extent; 2]);

/// A problem's lists, in Rust's types.
struct Request<'p> {
    problem: &'p Problem,
    perm: Vec<usize>,
    size: Vec<usize>,
    strides: [Option<Vec<isize>>; 2],
    tuning: Option<TuningFile>,
    budget: Option<Duration>,
}

impl Request<'_> {
    fn builder<A: Permute<B>, B>(&self) -> Result<PlanBuilder<'_, A, B>, Failure> {
        let mut builder = Plan::builder(&self.perm, &self.size);
        builder = if self.problem.row_major == 0 { builder } else { builder.row_major() };
        builder = self.strides[0].as_deref().into_iter().fold(builder, PlanBuilder::a_strides);
        builder = self.strides[1].as_deref().into_iter().fold(builder, PlanBuilder::b_strides);
        builder = self.tuning.iter().fold(builder, PlanBuilder::tuning);
        match usize::try_from(self.problem.threads) {
            Ok(0) => Ok(builder),
            Ok(threads) => Ok(builder.threads(threads)),
            Err(_) => Err(invalid(format!("`threads` is {}; use 0 for all, or more", self.problem.threads))),
        }
    }

    fn finish<A: 'static, B: 'static>(&self, builder: PlanBuilder<'_, A, B>) -> Result<Built, Failure> {
        let plan = self.budget.into_iter().fold(builder, PlanBuilder::measure).build()?;
        let sizes = [self.size.clone(), self.perm.iter().map(|&axis| self.size[axis]).collect()];
        let before = |k: usize| {
            let axes = self.strides[k].iter().flatten().zip(&sizes[k]).filter(|_| !self.size.contains(&0));
            axes.map(|(stride, extent)| stride.min(&0).unsigned_abs() * (extent - 1)).sum()
        };
        let extents = plan.extents([before(0), before(1)]);
        Ok((Box::new(plan), extents))
    }

    fn scaled<A: Scale<B, Scalar: FromParts>, B: 'static>(&self) -> Result<Built, Failure> {
        let scalar = |parts, name: &str| {
            A::Scalar::from_parts(parts)
                .ok_or_else(|| invalid(format!("`{name}` has an imaginary part, but the types are real")))
        };
        let (alpha, beta) = (scalar(self.problem.alpha, "alpha")?, scalar(self.problem.beta, "beta")?);
        self.finish(self.builder::<A, B>()?.alpha(alpha).beta(beta).conj(self.problem.conj != 0))
    }

    /// An element of any other size is one more axis, of bytes.
    fn moved(mut self, width: usize) -> Result<Built, Failure> {
        macro_rules! widths {
            ($($n:literal)*) => {
                match width {
                    $($n => return self.finish(self.builder::<[u8; $n], [u8; $n]>()?),)*
                    // An error should name the axes as the caller counts them.
                    _ => drop(self.builder::<u8, u8>()?.build_cached()?),
                }
            };
        }
        widths!(1 2 4 8 16);
        let place = if self.problem.row_major == 0 { 0 } else { self.size.len() };
        self.perm.iter_mut().for_each(|axis| *axis += usize::from(place == 0));
        self.perm.insert(place, place);
        self.size.insert(place, width);
        for strides in self.strides.iter_mut().flatten() {
            strides.iter_mut().for_each(|stride| *stride = stride.saturating_mul(width as isize));
            strides.insert(place, 1);
        }
        self.finish(self.builder::<u8, u8>()?)
    }
}

impl Problem {
    /// # Safety
    /// Each list that is not null has `rank` items, and the file's name ends with a zero.
    unsafe fn request(&self, budget: Option<Duration>) -> Result<Request<'_>, Failure> {
        let rank = rank(self.rank, "rank")?;
        // SAFETY: `ttc.h` has the user pass lists of `rank` items and a name that ends with a zero. Null ones are not
        // read.
        let (lists, file) = unsafe {
            let lists = [self.perm, self.size, self.a_strides, self.b_strides].map(|list| items(list, rank));
            (lists, (!self.tuning_file.is_null()).then(|| CStr::from_ptr(self.tuning_file).to_string_lossy()))
        };
        let required = |k: usize, name: &str| counts(lists[k].ok_or_else(|| null(name))?, name);
        // A stride that does not fit is refused with the rest of what overflows.
        let strides = |list: &[i64]| list.iter().map(|&stride| stride.try_into().unwrap_or(isize::MAX)).collect();
        Ok(Request {
            problem: self,
            budget,
            perm: required(0, "perm")?,
            size: required(1, "size")?,
            strides: [lists[2].map(strides), lists[3].map(strides)],
            tuning: file.map(|file| TuningFile::open(&*file)).transpose().map_err(ttc::Error::from)?,
        })
    }

    /// # Safety
    /// As for [`request`](Self::request).
    pub unsafe fn build(&self, budget: Option<Duration>) -> Result<Built, Failure> {
        let named = |number: c_int, name: &str| {
            let known = usize::try_from(number).ok().and_then(|number| TYPES.get(number).copied());
            known.ok_or_else(|| invalid(format!("`{name}` is {number}, which is no ttc_type")))
        };
        let ((a, width), (b, _)) = (named(self.a_type, "a_type")?, named(self.b_type, "b_type")?);
        // SAFETY: `ttc.h` has the user pass lists of `rank` items and a name that ends with a zero.
        let request = unsafe { self.request(budget) }?;
        macro_rules! pairs {
            ($($a:literal $from:ty => $b:literal $to:ty),*) => {
                match (a, b) {
                    $(($a, $b) => request.scaled::<$from, $to>(),)*
                    _ if a != b => Err(invalid(format!("TTC_{a} cannot be converted to TTC_{b}; ttc.h lists the pairs"))),
                    _ if (self.alpha, self.beta) != ([1.0, 0.0], [0.0; 2]) => {
                        Err(invalid(format!("TTC_{a} to TTC_{a} takes no `alpha` or `beta`; convert to TTC_F32 to scale")))
                    }
                    _ if width > 0 => request.moved(width),
                    _ => match isize::try_from(self.element_size) {
                        Ok(width @ 1..) => request.moved(width as usize),
                        _ => Err(invalid(format!("`element_size` is {}; TTC_BYTES needs 1 or more", self.element_size))),
                    },
                }
            };
        }
        pairs!(
            "F32" f32 => "F32" f32, "F32" f32 => "F64" f64, "F64" f64 => "F32" f32, "F64" f64 => "F64" f64,
            "C32" Complex32 => "C32" Complex32, "C32" Complex32 => "C64" Complex64,
            "C64" Complex64 => "C32" Complex32, "C64" Complex64 => "C64" Complex64,
            "F32" f32 => "C32" Complex32, "F64" f64 => "C64" Complex64,
            "F16" f16 => "F16" f16, "F16" f16 => "F32" f32, "F32" f32 => "F16" f16,
            "BF16" bf16 => "BF16" bf16, "BF16" bf16 => "F32" f32, "F32" f32 => "BF16" bf16,
            "U8" u8 => "F32" f32, "I8" i8 => "F32" f32, "U16" u16 => "F32" f32, "I16" i16 => "F32" f32,
            "I32" i32 => "F32" f32, "F32" f32 => "U8" u8, "F32" f32 => "U16" u16, "F32" f32 => "I16" i16
        )
    }
}
