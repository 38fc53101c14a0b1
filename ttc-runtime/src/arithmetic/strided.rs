//! The writer for elements that are not contiguous. It takes them one by one, since gathering them into vectors and
//! scattering the results would take longer than the arithmetic.

use super::axpby::Axpby;
use super::element::Through;
use super::number::Scalar;
use super::scalars::Scalars;
use super::transfer::Transfer;

/// [`write_strided`] for one pair of types.
pub type StridedFn = unsafe fn(&Transfer<'_>, &Scalars);

/// # Safety
/// The transfer meets its contract for these types, and for an `UPDATE` its destination is initialised.
#[inline(never)]
pub unsafe fn write_strided<A: Through<T>, B: Through<T>, T: Scalar, const UPDATE: bool>(
    transfer: &Transfer<'_>,
    scalars: &Scalars,
) {
    Axpby::<T>::for_loops(scalars, UPDATE).by_kind(
        #[inline(always)]
        |axpby| {
            transfer.each(
                #[inline(always)]
                // SAFETY: these are one element's places, and any bits are an element.
                |from, to| unsafe {
                    let mut b = if UPDATE { to.cast::<B>().read_unaligned() } else { B::zeroed() };
                    axpby.element(from.cast::<A>().read_unaligned(), &raw mut b);
                    to.cast::<B>().write_unaligned(b);
                },
            );
        },
    );
}
