//! Plain loops for an array that they copy in less time than the library takes to look its plan up.

/// The lookup takes about as long as this many elements do, and the start of a row as long as the second number.
const LOOKUP: usize = 300;
const ROW: usize = 4;

/// Copies the elements that extents and strides address into C order, and gives the place after the last.
pub type Loops = unsafe fn(&[usize], &[isize], *const u8, *mut u8) -> *mut u8;

/// # Safety
/// There is an axis, the elements at `from` are readable, and `to` has room for them elsewhere.
unsafe fn copy<const WIDTH: usize>(size: &[usize], strides: &[isize], from: *const u8, to: *mut u8) -> *mut u8 {
    let along = |axis: usize, start: *const u8| {
        let step = strides[axis] * WIDTH as isize;
        (0..size[axis] as isize).map(move |k| start.wrapping_offset(k * step))
    };
    // SAFETY: each place is an element's, and `to` moves on by one element for each.
    let element = |to: *mut u8, from: *const u8| unsafe {
        to.copy_from_nonoverlapping(from, WIDTH);
        to.add(WIDTH)
    };
    match size.len() {
        1 => along(0, from).fold(to, element),
        2 => along(0, from).fold(to, |to, row| along(1, row).fold(to, element)),
        // SAFETY: the other axes address a part of the elements.
        _ => along(0, from).fold(to, |to, part| unsafe { copy::<WIDTH>(&size[1..], &strides[1..], part, to) }),
    }
}

/// The loops for this many elements of this width, if they are the faster way. Strides count elements.
#[inline(always)]
pub fn loops(size: &[usize], elements: usize, width: usize) -> Option<Loops> {
    let &len = size.last()?;
    (elements <= LOOKUP && elements * (len + ROW) <= LOOKUP * len).then_some(())?;
    match width {
        1 => Some(copy::<1>),
        2 => Some(copy::<2>),
        4 => Some(copy::<4>),
        8 => Some(copy::<8>),
        16 => Some(copy::<16>),
        _ => None,
    }
}
