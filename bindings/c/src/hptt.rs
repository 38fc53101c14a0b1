//! HPTT's four C functions, and those that the C++ class in `hptt.h` calls.

use crate::lists::{Lists, Placement};
use crate::status::{Failure, budget, caught, counts, invalid, items, null, rank};
use std::ffi::{CStr, c_char, c_int, c_void};
use ttc::__bindings::{
    self, Caller, Copying, Layout, Operation, Pair, RawOp, Request, Scalars, Shape, Sharing, Unit, run_in_place,
};
use ttc::{Complex32, Complex64, Scale};

/// `ttc_hptt_call`. It is *well formed* if each list that is not null has `dim` items, the scalars have the type that
/// `letter` names, and the schedule is null or ends with a zero. `hptt.h` makes only such calls of HPTT's arguments.
#[repr(C)]
pub struct Call {
    /// `perm`, `sizeA`, `outerSizeA` and `outerSizeB`.
    lists: [*const c_void; 4],
    alpha: *const c_void,
    beta: *const c_void,
    a: *const c_void,
    b: *mut c_void,
    /// A measured schedule, or null.
    schedule: *const c_char,
    /// `s`, `d`, `c` or `z`. With a capital, the lists' items are `i64`, and else `c_int`.
    letter: c_int,
    dim: c_int,
    threads: c_int,
    row_major: c_int,
    conj: c_int,
}

/// Reads a scalar's parts, of which it has one or two.
///
/// # Safety
/// `scalar` points to `N` numbers of the type `T`.
unsafe fn parts<T: Copy + Into<f64>, const N: usize>(scalar: *const c_void) -> [f64; 2] {
    // SAFETY: this is the function's contract.
    let given = unsafe { *scalar.cast::<[T; N]>() };
    [given[0].into(), given.get(1).map_or(0.0, |&part| part.into())]
}

impl Call {
    fn threads(&self) -> usize {
        self.threads.max(1) as usize
    }

    fn is_in_place(&self) -> bool {
        std::ptr::eq(self.a, self.b)
    }

    fn letter(&self) -> Option<u8> {
        u8::try_from(self.letter).ok().map(|letter| letter.to_ascii_lowercase())
    }

    fn has_long_items(&self) -> bool {
        u8::try_from(self.letter).is_ok_and(|letter| letter.is_ascii_uppercase())
    }

    /// # Safety
    /// The call is well formed.
    unsafe fn op(&self) -> Result<RawOp, Failure> {
        let (routines, parts): (_, unsafe fn(*const c_void) -> [f64; 2]) = match self.letter() {
            Some(b's') => (<f32 as Scale<f32>>::ROUTINES, parts::<f32, 1>),
            Some(b'd') => (<f64 as Scale<f64>>::ROUTINES, parts::<f64, 1>),
            Some(b'c') => (<Complex32 as Scale<Complex32>>::ROUTINES, parts::<f32, 2>),
            Some(b'z') => (<Complex64 as Scale<Complex64>>::ROUTINES, parts::<f64, 2>),
            _ => return Err(invalid(format!("`letter` is {}; use 's', 'd', 'c' or 'z'", self.letter))),
        };
        // SAFETY: the scalars have the type that the letter names.
        let (alpha, beta) = unsafe { (parts(self.alpha), parts(self.beta)) };
        Ok(RawOp::scaling_with(routines, Scalars { alpha, beta, conj: self.conj != 0 }))
    }

    /// # Safety
    /// The call is well formed.
    unsafe fn request(&self) -> Result<Request<'static>, Failure> {
        // SAFETY: the letter says which type the items have.
        unsafe { if self.has_long_items() { self.request_from::<i64>() } else { self.request_from::<c_int>() } }
    }

    /// # Safety
    /// The call is well formed, with items of the type `T`.
    unsafe fn request_from<T: Copy + Into<i64>>(&self) -> Result<Request<'static>, Failure> {
        let rank = rank(self.dim.into(), "dim")?;
        // SAFETY: `hptt.h` passes lists of `dim` items, and a schedule that ends with a zero.
        let ([perm, size, lda, ldb], schedule) = unsafe {
            let schedule = (!self.schedule.is_null()).then(|| CStr::from_ptr(self.schedule).to_string_lossy());
            (self.lists.map(|list| items(list.cast::<T>(), rank)), schedule.map(|text| text.into_owned().into()))
        };
        let (perm, size) = (perm.ok_or_else(|| null("perm"))?, size.ok_or_else(|| null("sizeA"))?);
        let layout = |outer: Option<&[T]>, name: &str| {
            outer.map_or(Ok(Layout::Dense), |outer| counts(outer, name).map(|outer| Layout::Outer(outer.into())))
        };
        let dense = Shape::dense(&counts(perm, "perm")?, &counts(size, "sizeA")?);
        let (a, b) = (layout(lda, "outerSizeA")?, layout(ldb, "outerSizeB")?);
        let call = __bindings::Call::new(Shape { row_major: self.row_major != 0, a, b, ..dense });
        Ok(Request::new(__bindings::Call { threads: Some(self.threads()), schedule, ..call }))
    }

    /// `None` if the call is invalid, or has a null tensor.
    ///
    /// # Safety
    /// The call is well formed.
    #[inline(always)]
    unsafe fn fill(&self, lists: &mut Lists) -> Option<()> {
        // SAFETY: the letter says which type the items have.
        unsafe { if self.has_long_items() { self.fill_from::<i64>(lists) } else { self.fill_from::<c_int>(lists) } }
    }

    /// # Safety
    /// The call is well formed, with items of the type `T`.
    unsafe fn fill_from<T: Copy + Into<i64>>(&self, lists: &mut Lists) -> Option<()> {
        let rank = rank(self.dim.into(), "dim").ok().filter(|_| !self.a.is_null() && !self.b.is_null())?;
        // SAFETY: `hptt.h` passes lists of `dim` items.
        let [perm, size, a, b] = self.lists.map(|list| unsafe { items(list.cast::<T>(), rank) });
        let placements = Pair { a, b }.map(|outer| outer.map_or(Placement::Dense, Placement::Outer));
        lists.fill(perm?, size?, placements, self.row_major != 0)
    }

    /// # Safety
    /// The call is well formed. Its tensors have the extents that it states, and share no element unless `a` is `b`.
    unsafe fn run(&self) -> Result<(), Failure> {
        let (a, b) = (self.a.cast::<u8>(), self.b.cast::<u8>());
        // SAFETY: the call addresses just the tensors' elements. If `a` is `b`, both spans start there.
        unsafe {
            let op = self.op()?;
            if self.schedule.is_null()
                && !self.is_in_place()
                && let Some(done) = self.try_copy(&op, Sharing::APART)
            {
                return Ok(done?);
            }
            let plan = self.request()?.build_cached(&op)?;
            let spans = plan.lengths().map(|length| length.span);
            match spans.b {
                0 => {}
                _ if a.is_null() => return Err(null("A")),
                _ if b.is_null() => return Err(null("B")),
                // HPTT's users do this to scale a tensor.
                _ if self.is_in_place() => match run_in_place(&plan, &op, b, spans.a.max(spans.b)) {
                    Err(ttc::Error::NotDense(_) | ttc::Error::InPlaceUpdate | ttc::Error::Length { .. }) => {
                        self.try_copy(&op, Sharing::ALLOWED).expect("the plan has checked the lists")?;
                    }
                    done => done?,
                },
                _ => plan.run_raw(&op, &op, a, b),
            }
            Ok(())
        }
    }

    /// Runs it without a plan. `None` if it is invalid, or has a null tensor.
    ///
    /// # Safety
    /// As for [`run`](Self::run), with its own op. The tensors share no element unless `sharing` allows that.
    #[inline(never)]
    unsafe fn try_copy(&self, op: &RawOp, sharing: Sharing) -> Option<Result<(), ttc::Error>> {
        let mut lists = Lists::new();
        // SAFETY: the views have just the tensors' elements.
        unsafe {
            self.fill(&mut lists)?;
            let apart = lists.copying(self.a, self.b, op.work().sizes(), Unit::Elements);
            Some(Copying { sharing, threads: Some(self.threads()), ..apart }.run(Operation::of(op)))
        }
    }

    /// Runs one of `parts` shares, on this thread. The shares depend only on B's extents.
    ///
    /// # Safety
    /// As for [`run`](Self::run), and `part` is less than `parts`.
    unsafe fn run_share(&self, part: usize, parts: usize) -> Result<(), Failure> {
        let mut lists = Lists::new();
        // SAFETY: a share is a range of one axis of the call, and starts at that range's first element.
        unsafe {
            // What cannot be divided is all the first part's.
            let is_divisible = parts > 1 && !self.is_in_place() && self.fill(&mut lists).is_some();
            if !is_divisible || lists.size.is_empty() || lists.size.contains(&0) {
                return if part == 0 { self.run() } else { Ok(()) };
            }
            // The slowest axis that has a few steps for each part, or else the longest.
            let rating = |&k: &usize| (lists.size[k].min(4 * parts), lists.strides.b[k]);
            let axis = (0..lists.size.len()).max_by_key(rating).expect("there is an axis");
            let [start, end] = [part, part + 1].map(|part| lists.size[axis] * part / parts);
            lists.size[axis] = end - start;
            let op = self.op()?;
            let skipped = |stride: isize| (stride as usize * start).wrapping_mul(op.work().a.size());
            let a = self.a.wrapping_byte_add(skipped(lists.strides.a[axis]));
            let b = self.b.wrapping_byte_add(skipped(lists.strides.b[axis]));
            let share = Copying { threads: Some(1), ..lists.copying(a, b, op.work().sizes(), Unit::Elements) };
            Ok(share.run(Operation::of(&op))?)
        }
    }
}

/// The functions return nothing, so as in HPTT, a mistake ends the process rather than pass unseen.
fn or_exit(call: &Call, work: impl FnOnce() -> Result<(), Failure>) {
    let _caller = Caller::Native { threads: Some(call.threads()) }.enter();
    if let Err(Failure(_, message)) = caught(work) {
        let line = format!("ttc: {message}\n");
        // SAFETY: the bytes are the line's. Rust's standard error has a lock, which a child of `fork` might find taken.
        unsafe { libc::write(2, line.as_ptr().cast(), line.len() as _) };
        std::process::exit(255);
    }
}

/// # Safety
/// The call is well formed, and its tensors have the extents that it states.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ttc_hptt_run(call: &Call) {
    // SAFETY: the class in `hptt.h` has made the call well formed.
    or_exit(call, || unsafe { call.run() });
}

/// # Safety
/// As for [`ttc_hptt_run`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ttc_hptt_run_share(call: &Call, part: c_int, parts: c_int) {
    if (0..parts).contains(&part) {
        // SAFETY: the class in `hptt.h` has made the call well formed.
        or_exit(call, || unsafe { call.run_share(part as usize, parts as usize) });
    }
}

/// # Safety
/// The call is well formed, and `room` bytes are writable at `schedule`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ttc_hptt_measure(
    call: &Call,
    seconds: f64,
    candidates: c_int,
    schedule: *mut u8,
    room: usize,
) {
    or_exit(call, || {
        // SAFETY: the class in `hptt.h` has made the call well formed.
        let (op, mut request) = unsafe { (call.op()?, call.request()?) };
        request.call.search.max_implementations = candidates.max(1) as isize;
        request.budget = Some(budget(seconds)?);
        let text = request.build_cached(&op)?.measured_schedule();
        let text = text.filter(|text| text.len() < room).unwrap_or_default() + "\0";
        // SAFETY: the class in `hptt.h` passes its own array and its length, and no more than that is written.
        unsafe { schedule.copy_from_nonoverlapping(text.as_ptr(), text.len().min(room)) };
        Ok(())
    });
}

macro_rules! functions {
    ($($name:ident($letter:literal, $type:ty $(, $conj:ident)?);)*) => {$(
        /// # Safety
        /// Each list that is not null has `dim` items, and the tensors have the extents that the lists state.
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name(
            perm: *const c_int, dim: c_int,
            alpha: $type, $($conj: bool,)? a: *const $type, size: *const c_int, lda: *const c_int,
            beta: $type, b: *mut $type, ldb: *const c_int,
            threads: c_int, row_major: c_int,
        ) {
            let call = Call {
                lists: [perm, size, lda, ldb].map(<*const c_int>::cast),
                alpha: (&raw const alpha).cast(), beta: (&raw const beta).cast(), a: a.cast(), b: b.cast(),
                schedule: std::ptr::null(),
                letter: $letter.into(), dim, threads, row_major, conj: [$($conj)?].contains(&true).into(),
            };
            // SAFETY: the scalars above have this type, and HPTT's interface has the user pass lists of `dim` items and
            // tensors of their extents.
            or_exit(&call, || unsafe { call.run() });
        }
    )*};
}

// On x86-64 and aarch64, C passes a `_Complex` just as it does a struct of its two parts.
functions! {
    sTensorTranspose(b's', f32);
    dTensorTranspose(b'd', f64);
    cTensorTranspose(b'c', Complex32, conj);
    zTensorTranspose(b'z', Complex64, conj);
}
