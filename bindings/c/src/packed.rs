//! `ttc_run_packed`.

use crate::problem::Problem;
use crate::status::{Failure, Status, counts, guarded, invalid, null};
use std::ffi::{c_int, c_void};
use ttc::__bindings::{Caller, PackedCall, Pair};
use ttc::BitOrder;

/// `ttc_bit_order`. It has no 0, so that a field which was never set is refused.
fn bit_order(given: c_int) -> Result<BitOrder, Failure> {
    match given {
        1 => Ok(BitOrder::Little),
        2 => Ok(BitOrder::Big),
        _ => Err(invalid(format!("`order` is {given}; use TTC_BITS_LITTLE or TTC_BITS_BIG"))),
    }
}

/// The length of a tensor, which may be null only if that is 0.
fn length(tensor: *const c_void, bytes: i64, name: &str) -> Result<usize, Failure> {
    let bytes = usize::try_from(bytes).map_err(|_| invalid(format!("`{name}_bytes` is {bytes}; use 0 or more")))?;
    if tensor.is_null() && bytes > 0 { Err(null(name)) } else { Ok(bytes) }
}

/// # Safety
/// `problem` is null or well formed. `a` and `b` are null, or have their numbers of bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ttc_run_packed(
    problem: *const Problem,
    bits: c_int,
    order: c_int,
    a: *const c_void,
    a_bytes: i64,
    b: *mut c_void,
    b_bytes: i64,
) -> Status {
    guarded(|| {
        // SAFETY: `ttc.h` has the user pass a well-formed problem.
        let (problem, given) = unsafe {
            let problem = problem.as_ref().ok_or_else(|| null("problem"))?;
            (problem, problem.given()?)
        };
        if !problem.only_permutes() {
            return Err(invalid(
                "a packed problem is dense, and has no scalars and no tuning file; leave those out".into(),
            ));
        }
        let call = PackedCall {
            perm: &counts(given.perm, "perm")?,
            size: &counts(given.size, "size")?,
            bits: usize::try_from(bits).map_err(|_| invalid(format!("`bits` is {bits}; use 1, 2 or 4")))?,
            order: bit_order(order)?,
            row_major: problem.is_row_major(),
            threads: problem.threads()?,
        };
        let lengths = Pair { a: length(a, a_bytes, "a")?, b: length(b, b_bytes, "b")? };
        let _caller = Caller::Native { threads: call.threads }.enter();
        // SAFETY: `ttc.h` has the user pass tensors of these lengths.
        Ok(unsafe { call.run(a.cast(), b.cast(), lengths) }?)
    })
}
