//! Executable memory from `mmap`.
//!
//! On Linux, small functions share a page, though none is written twice. To add one, a copy of the page is made with the new function
//! after the old ones. The copy is made executable, and then takes the page's address in one step. A thread that is
//! running there meanwhile sees the same bytes before and after.

use crate::machine::caches::page_bytes;
use crate::machine::new_code::publish;
use memmap2::{Mmap, MmapMut};
use std::io::{ErrorKind, Result};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Linux gives a process 65,530 mappings by default. Past this many, plans run directly, and the program keeps the rest.
const MOST_MAPPINGS: usize = 24_000;

/// The mapped bytes that follow each image. Valgrind's decoder reads past a function's last instruction, and ends the
/// process if that is past the mapping too.
const SPARE_BYTES: usize = 16;

static MAPPINGS: AtomicUsize = AtomicUsize::new(0);

/// One executable mapping.
pub(in crate::engines::generated::jit) struct Pages(Mmap);

impl Pages {
    pub fn len(&self) -> usize {
        self.0.len()
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        MAPPINGS.fetch_sub(1, Relaxed);
    }
}

/// New executable pages that hold these parts, one after the other.
fn executable(parts: [&[u8]; 2]) -> Result<Mmap> {
    let [first, second] = parts.map(<[u8]>::len);
    let mut map = MmapMut::map_anon((first + second + SPARE_BYTES).next_multiple_of(page_bytes()))?;
    map[..first].copy_from_slice(parts[0]);
    map[first..][..second].copy_from_slice(parts[1]);
    map.make_exec().inspect(|map| publish(&map[..first + second]))
}

fn alone(image: &[u8]) -> Result<Arc<Pages>> {
    if MAPPINGS.load(Relaxed) >= MOST_MAPPINGS {
        return Err(ErrorKind::OutOfMemory.into());
    }
    let map = executable([&[], image])?;
    MAPPINGS.fetch_add(1, Relaxed);
    Ok(Arc::new(Pages(map)))
}

#[cfg(not(target_os = "linux"))]
pub(in crate::engines::generated::jit) fn place(image: &[u8]) -> Result<(Arc<Pages>, *const u8)> {
    let pages = alone(image)?;
    let start = pages.0.as_ptr();
    Ok((pages, start))
}

#[cfg(target_os = "linux")]
pub(in crate::engines::generated::jit) fn place(image: &[u8]) -> Result<(Arc<Pages>, *const u8)> {
    use std::sync::{Mutex, Weak};
    /// The page that has the most room left, and its bytes that are taken.
    static OPEN: Mutex<(Weak<Pages>, usize)> = Mutex::new((Weak::new(), 0));

    /// After one failure it never tries again, since a hook that ignores the address might overwrite any other.
    static FAILED_TO_SHARE: std::sync::atomic::AtomicBool = std::sync::atomic::AtomicBool::new(false);

    let page_bytes = page_bytes();
    // Nobody waits for the lock: after a `fork`, its holder may not exist.
    let mut open = OPEN.try_lock().ok();
    let len = (image.len() + SPARE_BYTES).next_multiple_of(ttc_plan::LINE);
    if let Some((page, taken)) =
        open.as_deref_mut().filter(|(_, taken)| taken + len <= page_bytes && !FAILED_TO_SHARE.load(Relaxed))
        && let Some(page) = page.upgrade()
    {
        let (copy, address) = (executable([&page.0[..*taken], image])?, page.0.as_ptr());
        let flags = libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED;
        // SAFETY: both are mappings of one page that this function owns or keeps alive, and the lock keeps others
        // from replacing `page`. Every byte of it that is in use is the same in the copy.
        let moved = unsafe { libc::mremap(copy.as_ptr().cast_mut().cast(), page_bytes, page_bytes, flags, address) };
        if moved != libc::MAP_FAILED {
            // Its page is at another address now, and its own may be given to someone else.
            std::mem::forget(copy);
            if std::ptr::addr_eq(moved, address) {
                let start = std::mem::replace(taken, *taken + len);
                // An instruction cache may tell the two addresses apart.
                publish(&page.0[..*taken]);
                return Ok((page, address.wrapping_add(start)));
            }
            // A library that hooks `mremap` may drop the last argument. The shared page is then as it was.
            // SAFETY: the copy lies there, and nothing refers to it.
            unsafe { libc::munmap(moved, page_bytes) };
        }
        FAILED_TO_SHARE.store(true, Relaxed);
    }
    let pages = alone(image)?;
    if let Some(open) =
        open.as_deref_mut().filter(|(page, taken)| len < if page.strong_count() > 0 { *taken } else { page_bytes })
    {
        *open = (Arc::downgrade(&pages), len);
    }
    let start = pages.0.as_ptr();
    Ok((pages, start))
}

#[test]
fn no_image_ends_where_its_mapping_does() {
    let page = page_bytes();
    // Some fill a page alone, and the short ones fill one together.
    let lens = (page - 70..=page + 1).chain([ttc_plan::LINE].repeat(page / 16));
    let placed = Vec::from_iter(lens.map(|len| (len, place(&vec![0; len]).expect("there is executable memory"))));
    for (len, (pages, start)) in placed {
        assert!(start.addr() + len < pages.0.as_ptr_range().end.addr(), "{len}");
    }
}
