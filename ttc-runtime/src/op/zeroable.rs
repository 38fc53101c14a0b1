//! Finds out whether a type implements [`Zeroable`], in generic code that has no such bound.
//!
//! Stable Rust has no specialisation, but [`Iterator::fuse`] is documented to do nothing to an iterator
//! that implements [`FusedIterator`]. The probe implements that only for a `Zeroable` type, and yields an
//! item after its `None`. So the item comes through only if the compiler has found the implementation.
//! If `fuse` ever stopped telling the two apart, every answer would be "no", which is safe.

use bytemuck::Zeroable;
use std::iter::FusedIterator;
use std::marker::PhantomData;

struct Probe<T> {
    has_ended: bool,
    element: PhantomData<T>,
}

impl<T> Iterator for Probe<T> {
    type Item = ();

    fn next(&mut self) -> Option<()> {
        std::mem::replace(&mut self.has_ended, true).then_some(())
    }
}

impl<T: Zeroable> FusedIterator for Probe<T> {}

/// Whether `T` declares that all zeros are one of its values.
pub fn is_zeroable<T: 'static>() -> bool {
    let mut probe = Probe::<T> { has_ended: false, element: PhantomData }.fuse();
    probe.next().is_none() && probe.next().is_some()
}
