//! Reads an array's place in memory from the descriptor that a Fortran compiler passes for it.
//!
//! Fortran 2018 (18.5.3) fixes that a descriptor starts with the first element's address, the element's size and a
//! version, and ends with one record for each axis, which has its stride in bytes. Where the records start, and the order
//! of their fields, differ from one compiler to the next. So the module also passes an array whose strides are known,
//! and those show where strides lie.

use std::ffi::{c_int, c_void};

/// The strides, in bytes, of the known array's two axes. No other field of its descriptor has such a value.
const KNOWN_STRIDES: [isize; 2] = [37, 41 * 3];

/// The words before which no record starts.
const LEADING_WORDS: usize = 3;

/// Writes each axis's stride in bytes, and gives the first element's address.
///
/// # Safety
/// `array` is the descriptor of an array of this rank, and `known` that of the module's known array. `strides` has room
/// for `rank` items.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ttc_fortran_locate(
    array: *const isize,
    known: *const isize,
    rank: c_int,
    strides: *mut i64,
) -> *mut c_void {
    // SAFETY: each search ends at the latest at a stride of the known array, and so stays within its descriptor. A
    // volatile read takes whatever a word holds. The other descriptor has a record at the same place for each axis.
    unsafe {
        let find = |mut word: usize, stride: isize| {
            while known.add(word).read_volatile() != stride {
                word += 1;
            }
            word
        };
        let first = find(LEADING_WORDS, KNOWN_STRIDES[0]);
        let record = find(first, KNOWN_STRIDES[1]) - first;
        for axis in 0..rank.max(0) as usize {
            strides.add(axis).write(array.add(first + axis * record).read() as i64);
        }
        array.cast::<*mut c_void>().read()
    }
}
