//! The stage: a thread's buffer in L1, between the micro-tile and the writer.

use std::mem::MaybeUninit;
use ttc_plan::{Geometry, LINE, MAX_PANEL_ROWS, STAGE_BYTES};

#[repr(C, align(64))]
struct Memory {
    bytes: [u8; STAGE_BYTES],
    rows: [isize; MAX_PANEL_ROWS],
}

/// Initialised room for one panel.
#[derive(Clone, Copy)]
pub struct Stage<'a> {
    pub start: *mut u8,
    pub end: *const u8,
    /// The offsets of a full panel's rows.
    pub rows: &'a [isize],
}

impl Stage<'_> {
    /// Lends a stage for `geometry`. It is a call of its own, so that only those who need the large
    /// stack frame pay for it.
    #[inline(never)]
    pub fn with(geometry: &Geometry, work: &mut dyn FnMut(Stage<'_>)) {
        let (mut memory, count) = (MaybeUninit::<Memory>::uninit(), geometry.panel.0);
        let len = (count * geometry.pitch + LINE).min(STAGE_BYTES);
        // SAFETY: lowering has checked that a panel fits.
        work(unsafe {
            let memory = memory.as_mut_ptr();
            let (start, rows) = ((&raw mut (*memory).bytes).cast::<u8>(), (&raw mut (*memory).rows).cast::<isize>());
            start.write_bytes(0, len);
            (0..count).for_each(|row| rows.add(row).write((row * geometry.pitch) as isize));
            Stage { start, end: start.add(len), rows: std::slice::from_raw_parts(rows, count) }
        });
    }
}
