//! Reads an array's place in memory from the descriptor that a Fortran compiler passes for it.
//!
//! Fortran 2018 (18.5.3) fixes that a descriptor starts with the first element's address, the element's size and a
//! version, and ends with one record for each axis, which has its stride in bytes. Where the records start, and the order
//! of their fields, differ from one compiler to the next, and so does the name that the standard's `CFI_address` is
//! linked by. So the module also passes a *probe*, an array whose strides are known, and those show where strides lie.

use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

/// The strides, in bytes, of the probe's first axes. No other field of its descriptor has such a value.
const PROBE_STRIDES: [isize; 3] = [37, 41 * 3, 41 * 4 * 2];

/// The words before which no record starts.
const LEADING_WORDS: usize = 3;

/// The words that are searched. A record has at least three, so a descriptor of the probe's seven axes has these.
const SEARCHED_WORDS: usize = LEADING_WORDS + 7 * 3;

/// Where one compiler's descriptors have their strides, in words.
#[derive(Clone, Copy)]
pub struct StridePlaces {
    first: usize,
    record: usize,
}

impl StridePlaces {
    /// The places of the probe's first two strides, if it has them.
    ///
    /// # Safety
    /// `probe` is a descriptor that has both, or is as long as [`SEARCHED_WORDS`].
    #[inline]
    unsafe fn search(probe: *const isize) -> Option<Self> {
        let find = |start: usize, stride: isize| {
            // SAFETY: the search ends within the descriptor. A volatile read takes whatever a word holds.
            (start..SEARCHED_WORDS).find(|&word| unsafe { probe.add(word).read_volatile() } == stride)
        };
        let first = find(LEADING_WORDS, PROBE_STRIDES[0])?;
        Some(Self { first, record: find(first, PROBE_STRIDES[1])? - first })
    }

    /// `None` unless the descriptor is of the probe itself, which starts at `address`, and not of a copy; and its third
    /// stride is where the first two lead one to expect.
    ///
    /// # Safety
    /// `probe` is the descriptor of an array of seven axes.
    #[inline]
    unsafe fn of_probe(probe: *const isize, address: *const c_void) -> Option<Self> {
        // SAFETY: all that is read lies within the searched words, which such a descriptor has.
        unsafe {
            let places = Self::search(probe).filter(|it| it.first + 2 * it.record < SEARCHED_WORDS)?;
            (std::ptr::eq(first_element(probe), address) && places.stride(probe, 2) == PROBE_STRIDES[2])
                .then_some(places)
        }
    }

    /// What [`ttc_fortran_learn`] has left in the module's variable, if it has.
    #[inline]
    pub fn learnt(variable: &AtomicI32) -> Option<Self> {
        let number = variable.load(Relaxed) as usize;
        (number > 0).then_some(Self { first: number % SEARCHED_WORDS, record: number / SEARCHED_WORDS })
    }

    /// An axis's stride in bytes.
    ///
    /// # Safety
    /// `array` is a descriptor from the same compiler, and has this axis.
    #[inline]
    pub unsafe fn stride(self, array: *const isize, axis: usize) -> isize {
        // SAFETY: each of a compiler's descriptors has an axis's record at the same place.
        unsafe { array.add(self.first + axis * self.record).read_volatile() }
    }
}

/// # Safety
/// `array` is a descriptor.
#[inline]
pub unsafe fn first_element(array: *const isize) -> *mut c_void {
    // SAFETY: the standard puts the address first.
    unsafe { array.cast::<*mut c_void>().read() }
}

/// Keeps the places of the strides in the module's variable, if the probe shows them. Each compiler's module has its own.
///
/// # Safety
/// `probe` is the descriptor of the module's probe, which starts at `address`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ttc_fortran_learn(variable: &AtomicI32, probe: *const isize, address: *const c_void) {
    // SAFETY: the probe has seven axes.
    if let Some(StridePlaces { first, record }) = unsafe { StridePlaces::of_probe(probe, address) } {
        variable.store((record * SEARCHED_WORDS + first) as i32, Relaxed);
    }
}

/// Whether that has been done.
#[unsafe(no_mangle)]
pub extern "C" fn ttc_fortran_has_learnt(variable: &AtomicI32) -> bool {
    StridePlaces::learnt(variable).is_some()
}

/// For programs that were compiled with the module of version 0.1.1, whose probe has two axes. It writes each axis's
/// stride in bytes, and gives the first element's address. If it finds no strides it gives null, which `ttc_run` refuses.
///
/// # Safety
/// `array` is the descriptor of an array of this rank, and `probe` that of the module's probe. `strides` has room for
/// `rank` items.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ttc_fortran_locate(
    array: *const isize,
    probe: *const isize,
    rank: c_int,
    strides: *mut i64,
) -> *mut c_void {
    // SAFETY: this is the function's contract.
    unsafe {
        let places = StridePlaces::search(probe);
        for axis in 0..rank.max(0) as usize {
            strides.add(axis).write(places.map_or(0, |places| places.stride(array, axis)) as i64);
        }
        places.map_or(std::ptr::null_mut(), |_| first_element(array))
    }
}

#[test]
fn only_the_probe_s_own_descriptor_is_trusted() {
    let descriptor = |strides: [isize; 3]| {
        let records = (0..7).flat_map(|axis| [0, 2, strides.get(axis).copied().unwrap_or(1)]);
        Vec::from_iter([4096, 1, 1].into_iter().chain(records))
    };
    // SAFETY: each list has a descriptor's words for seven axes.
    let is_trusted = |words: Vec<isize>, address: usize| unsafe {
        StridePlaces::of_probe(words.as_ptr(), std::ptr::without_provenance(address)).is_some()
    };
    assert!(is_trusted(descriptor([37, 123, 328]), 4096));
    assert!(!is_trusted(descriptor([37, 123, 328]), 8192));
    assert!(!is_trusted(descriptor([1, 2, 4]), 4096));
    assert!(!is_trusted(descriptor([37, 123, 4]), 4096));
}
