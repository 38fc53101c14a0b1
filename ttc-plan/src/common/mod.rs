//! What every phase uses: errors, instruction sets, sizes, and lists that a constant can hold.

pub(crate) mod invalid;
pub(crate) mod isa;
pub(crate) mod pairs;
pub mod sizes;
pub(crate) mod sort;
pub(crate) mod text;

/// Bytes in the shortest cache line. Micro-tiles work in these units on every CPU.
pub const LINE: usize = 64;

/// Bytes in a lane: the part of a vector within which every instruction set can shuffle.
pub const LANE: usize = 16;

/// A list that the macro borrows from constants and that `Plan` owns.
pub type List<T> = std::borrow::Cow<'static, [T]>;

/// Borrows a constant array or slice.
pub const fn list<T: Clone>(items: &'static [T]) -> List<T> {
    List::Borrowed(items)
}

/// A list's items, in a `const fn`, where `Deref` is not available.
pub const fn items<T: Clone>(list: &List<T>) -> &[T] {
    match list {
        List::Borrowed(items) => items,
        List::Owned(items) => items.as_slice(),
    }
}

/// The bytes that a list takes on the heap, with the allocator's own.
pub fn heap_bytes<T: Clone>(list: &List<T>) -> usize {
    const ALLOCATOR_BYTES: usize = 24;
    match list {
        List::Owned(items) if items.capacity() > 0 => items.capacity() * size_of::<T>() + ALLOCATOR_BYTES,
        _ => 0,
    }
}

/// The offsets of the first `limit` points of a box, given each axis's extent and stride, fastest first.
pub(crate) fn offsets(axes: &mut dyn Iterator<Item = (usize, isize)>, limit: usize) -> Vec<isize> {
    let mut offsets = vec![0];
    for (extent, stride) in axes {
        let inner = offsets.len();
        let total = inner.saturating_mul(extent).min(limit);
        // Doubling keeps the copies long even when the inner axes are short.
        while offsets.len() < total {
            let done = offsets.len();
            let shift = stride * (done / inner) as isize;
            offsets.extend_from_within(..done.min(total - done));
            offsets[done..].iter_mut().for_each(|offset| *offset += shift);
        }
    }
    offsets
}
