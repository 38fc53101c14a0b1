//! Executable memory from `VirtualAlloc`.
//!
//! Windows hands out addresses in *regions* of 64 KiB. Functions therefore share a region, and each commits only its
//! own pages.

use std::ffi::c_void;
use std::io::{Error, ErrorKind, Result};
use std::sync::{Arc, Mutex, Weak};

const PAGE: usize = 4 << 10;
const REGION: usize = 64 << 10;

const MEM_COMMIT: u32 = 0x1000;
const MEM_RESERVE: u32 = 0x2000;
const MEM_DECOMMIT: u32 = 0x4000;
const MEM_RELEASE: u32 = 0x8000;
const PAGE_NOACCESS: u32 = 0x01;
const PAGE_READWRITE: u32 = 0x04;
const PAGE_EXECUTE_READ: u32 = 0x20;

/// The error of a process whose policy forbids new code.
const ERROR_DYNAMIC_CODE_BLOCKED: i32 = 1655;

#[link(name = "kernel32")]
unsafe extern "system" {
    fn VirtualAlloc(start: *mut c_void, len: usize, kind: u32, protection: u32) -> *mut c_void;
    fn VirtualFree(start: *mut c_void, len: usize, kind: u32) -> i32;
    fn VirtualProtect(start: *mut c_void, len: usize, protection: u32, old: *mut u32) -> i32;
    fn FlushInstructionCache(process: *mut c_void, start: *const c_void, len: usize) -> i32;
    safe fn GetCurrentProcess() -> *mut c_void;
}

fn check(succeeded: bool) -> Result<()> {
    match (!succeeded).then(Error::last_os_error) {
        Some(error) if error.raw_os_error() == Some(ERROR_DYNAMIC_CODE_BLOCKED) => {
            Err(ErrorKind::PermissionDenied.into())
        }
        Some(error) => Err(error),
        None => Ok(()),
    }
}

/// Reserved addresses, by the first one.
struct Region(usize);

impl Region {
    fn new(len: usize) -> Result<Arc<Self>> {
        // SAFETY: without an address, the call touches nothing that is in use.
        let start = unsafe { VirtualAlloc(std::ptr::null_mut(), len, MEM_RESERVE, PAGE_NOACCESS) };
        check(!start.is_null()).map(|()| Arc::new(Self(start.expose_provenance())))
    }

    fn at(&self, offset: usize) -> *mut c_void {
        std::ptr::with_exposed_provenance_mut(self.0 + offset)
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: all pages in it have been dropped.
        unsafe { VirtualFree(self.at(0), 0, MEM_RELEASE) };
    }
}

/// One function's part of a region.
pub(in crate::engines::generated::jit) struct Pages {
    region: Arc<Region>,
    offset: usize,
    len: usize,
}

impl Pages {
    /// Room for `len` bytes, which are whole pages. Nothing is committed yet.
    fn new(len: usize) -> Result<Self> {
        /// The newest region of the usual size, and its bytes that have been handed out.
        static OPEN: Mutex<(Weak<Region>, usize)> = Mutex::new((Weak::new(), 0));
        // Nobody waits for the lock: as a process ends, its holder may not exist.
        let Some(mut open) = OPEN.try_lock().ok().filter(|_| len < REGION) else {
            return Ok(Self { region: Region::new(len)?, offset: 0, len });
        };
        let (region, offset) = match open.0.upgrade().filter(|_| open.1 + len <= REGION) {
            Some(region) => (region, open.1),
            None => (Region::new(REGION)?, 0),
        };
        *open = (Arc::downgrade(&region), offset + len);
        Ok(Self { region, offset, len })
    }

    pub fn len(&self) -> usize {
        self.len
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        // SAFETY: the pages are this function's alone, and nothing runs it any more.
        unsafe { VirtualFree(self.region.at(self.offset), self.len, MEM_DECOMMIT) };
    }
}

pub(in crate::engines::generated::jit) fn place(image: &[u8]) -> Result<(Arc<Pages>, *const u8)> {
    let pages = Pages::new(image.len().next_multiple_of(PAGE))?;
    let (start, mut old) = (pages.region.at(pages.offset), 0);
    // SAFETY: the pages are reserved, have room for the image, and have been handed to nobody else. Microsoft's
    // documentation of `VirtualProtect` asks for the flush.
    unsafe {
        check(!VirtualAlloc(start, pages.len, MEM_COMMIT, PAGE_READWRITE).is_null())?;
        std::ptr::copy_nonoverlapping(image.as_ptr(), start.cast(), image.len());
        check(VirtualProtect(start, pages.len, PAGE_EXECUTE_READ, &raw mut old) != 0)?;
        check(FlushInstructionCache(GetCurrentProcess(), start, image.len()) != 0)?;
    }
    Ok((Arc::new(pages), start.cast_const().cast()))
}

#[test]
fn small_functions_share_a_region() {
    let placed = Vec::from_iter((0..64).map(|number| place(&[number; 100]).unwrap()));
    let regions = std::collections::HashSet::<usize>::from_iter(placed.iter().map(|(_, start)| start.addr() / REGION));
    // Tests on other threads take some pages, and now and then hold the lock.
    assert!(regions.len() <= 16, "{}", regions.len());
    // SAFETY: the pages are alive and readable.
    assert!(placed.iter().zip(0..).all(|((_, start), number)| unsafe { *start.add(99) } == number));
}
