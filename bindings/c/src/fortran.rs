//! The call of `include/ttc.f90`, whose arrays have their strides in bytes.

use crate::descriptor::{StridePlaces, first_element};
use crate::lists::{List, Lists, Placement};
use crate::problem::Problem;
use crate::run::run;
use crate::status::{Failure, Status, guarded, invalid};
use crate::tensors::{Extent, check_apart};
use std::ffi::c_void;
use std::sync::atomic::AtomicI32;
use ttc_plan::Pair;
use ttc_runtime::Caller;

/// Runs a problem on two arrays.
///
/// # Safety
/// The problem is well formed, and has its elements' size but no strides. `a` and `b` are the descriptors of its tensors, and `learnt` is the
/// module's variable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ttc_fortran_permute(
    problem: &Problem,
    a: *const isize,
    b: *const isize,
    learnt: &AtomicI32,
) -> Status {
    // SAFETY: the module passes descriptors of the problem's rank, and the lists outlive the problem that has them.
    guarded(|| unsafe {
        let unknown = || invalid("this compiler's array descriptors are not understood; call `ttc_run`".into());
        let places = StridePlaces::learnt(learnt).ok_or_else(unknown)?;
        let (given, width) = (problem.given()?, problem.element_size());
        let (mut a_strides, mut b_strides, mut all_bits) = (List::new(), List::new(), 0);
        for (k, &axis) in given.perm.iter().enumerate() {
            a_strides.push(if given.size[k] > 1 { places.stride(a, k) as i64 } else { 0 });
            b_strides.push(if given.size[axis as usize] > 1 { places.stride(b, k) as i64 } else { 0 });
            all_bits |= a_strides[k] | b_strides[k];
        }
        let (a, b) = (first_element(a), first_element(b));
        // A width is a power of two, and a division would take longer than a small array does.
        if all_bits & (width - 1) != 0 && !given.size.contains(&0) {
            return run_in_classes(problem, Pair { a: &a_strides, b: &b_strides }, a, b);
        }
        for (in_a, in_b) in a_strides.iter_mut().zip(&mut b_strides) {
            *in_a >>= width.trailing_zeros();
            *in_b >>= width.trailing_zeros();
        }
        run(&problem.with_strides(Pair { a: &a_strides, b: &b_strides }), a, b)
    })
}

/// Runs a problem whose strides are not all whole elements, such as a `complex(8)` in each record of 24 bytes. Every
/// second such element does lie a whole number of elements after another. So the indices along each axis fall into a few
/// *classes* by their remainder, and each choice of classes is a problem of its own.
///
/// # Safety
/// The problem is well formed and not empty. Its tensors have these first elements, and these strides in bytes.
#[cold]
unsafe fn run_in_classes(
    problem: &Problem,
    strides: Pair<&[i64]>,
    a: *const c_void,
    b: *mut c_void,
) -> Result<(), Failure> {
    // SAFETY: it is well formed.
    let (given, types, mut whole) = (unsafe { problem.given() }?, problem.types()?, Lists::new());
    let (op, alignment) = (types.op(problem.scalars())?, types.alignments().a);
    let width = op.work().a.size();
    if strides.a.iter().chain(strides.b).any(|stride| stride % alignment as i64 != 0) {
        return Err(invalid(format!("the elements are not aligned to {alignment} bytes; pass a copy")));
    }
    let too_long = || invalid("an array reaches past the ends of memory".into());
    whole.fill(given.perm, given.size, strides.map(Placement::Strides), false).ok_or_else(too_long)?;
    let starts = |a: *const c_void, b: *mut c_void, lists: &Lists, unit: usize| -> Result<Pair<usize>, Failure> {
        let Pair { a: a_axes, b: b_axes } = lists.axes();
        let [from, to] =
            [a_axes, b_axes].map(|axes| Extent::new(axes.into_iter(), unit, alignment).ok_or_else(too_long));
        Ok(Pair { a: from?.addresses(a, "a")?.start, b: to?.addresses(b, "b")?.start })
    };
    check_apart(&whole, Pair { a: 1, b: 1 }, Pair { a: width, b: width }, starts(a, b, &whole, 1)?)?;

    let threads = problem.threads()?;
    let _caller = Caller::Native { threads }.enter();
    let classes_along = |k: usize| {
        let either = whole.strides.a[whole.perm[k]] | whole.strides.b[k];
        width >> either.trailing_zeros().min(width.ilog2())
    };
    let counts = List::from_iter((0..whole.perm.len()).map(|k| classes_along(k).min(whole.size[whole.perm[k]])));
    for mut number in 0..counts.iter().product() {
        let (mut class, mut from, mut to) = (whole.clone(), a, b);
        for (k, (&axis, &count)) in whole.perm.iter().zip(&counts).enumerate() {
            let (remainder, step) = (number % count, classes_along(k));
            number /= count;
            from = from.wrapping_byte_offset(remainder as isize * whole.strides.a[axis]);
            to = to.wrapping_byte_offset(remainder as isize * whole.strides.b[k]);
            class.size[axis] = (whole.size[axis] - remainder).div_ceil(step);
            class.strides.a[axis] /= (width / step) as isize;
            class.strides.b[k] /= (width / step) as isize;
        }
        let lowest = starts(from, to, &class, width)?;
        let (from, to) = (from.with_addr(lowest.a).cast(), to.with_addr(lowest.b).cast());
        // SAFETY: a class has only elements of the tensors, which are aligned and lie apart. No gap is read.
        unsafe { class.strided(threads, true).run(&op, from, to, None) }?;
    }
    Ok(())
}
