//! Plain Rust for every target: a line is an array, and the compiler vectorises what it can.

use super::{Lanes, Simd};
use std::ptr::copy_nonoverlapping;
use ttc_plan::{Isa, LANE, LINE};

pub struct Portable;

type Lane = [u8; LANE];
type Line = [[Lane; 2]; 2];

#[inline(always)]
fn zip_cells<T: bytemuck::Pod, const N: usize>(a: Lane, b: Lane) -> (Lane, Lane) {
    let (a, b): ([T; N], [T; N]) = (bytemuck::cast(a), bytemuck::cast(b));
    let (mut low, mut high) = (a, b);
    for k in 0..N / 2 {
        (low[2 * k], low[2 * k + 1]) = (a[k], b[k]);
        (high[2 * k], high[2 * k + 1]) = (a[N / 2 + k], b[N / 2 + k]);
    }
    (bytemuck::cast(low), bytemuck::cast(high))
}

impl Lanes for Lane {
    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        (u128::from_ne_bytes(self) ^ u128::from_ne_bytes(other)).to_ne_bytes()
    }

    #[inline(always)]
    unsafe fn zip(self, other: Self, width: usize) -> (Self, Self) {
        match width {
            1 => zip_cells::<u8, 16>(self, other),
            2 => zip_cells::<u16, 8>(self, other),
            4 => zip_cells::<u32, 4>(self, other),
            _ => zip_cells::<u64, 2>(self, other),
        }
    }
}

/// Fills `lane` with the bytes of `window` that `indices` name. It stays a call, to keep the code small.
#[inline(never)]
fn shuffle(lane: &mut Lane, window: &Lane, indices: &[u8]) {
    for (byte, &index) in lane.iter_mut().zip(indices) {
        *byte = window[usize::from(index) % LANE];
    }
}

impl Simd for Portable {
    type Line = Line;
    type Vector = Lane;

    const ISA: Isa = Isa::Portable;

    fn detected() -> bool {
        true
    }

    #[inline(always)]
    unsafe fn transpose_lanes(lines: [Line; 4]) -> [Line; 4] {
        super::transpose_separate_lanes(lines)
    }

    #[inline(always)]
    unsafe fn spread(from: *const u8, pitch: usize, indices: &[u8; LINE]) -> Line {
        let mut line = Line::default();
        for (k, lane) in line.as_flattened_mut().iter_mut().enumerate() {
            // SAFETY: `pitch` is at most 16, so the last lane ends within the 64 bytes that the micro-tile may access.
            shuffle(lane, unsafe { &*from.add(k * pitch).cast() }, indices);
        }
        line
    }

    #[inline(always)]
    unsafe fn pack(to: *mut u8, line: Line, pitch: usize, indices: &[u8; LINE]) {
        for (k, lane) in line.as_flattened().iter().enumerate() {
            let mut packed = Lane::default();
            shuffle(&mut packed, lane, indices);
            // SAFETY: `pitch` is at most 16, so the last lane ends within the 64 bytes that the micro-tile may access.
            unsafe { copy_nonoverlapping(packed.as_ptr(), to.add(k * pitch), LANE) }
        }
    }

    #[cfg(feature = "half")]
    #[inline(always)]
    unsafe fn widen_f16(halves: [u16; 8]) -> [f32; 8] {
        halves.map(|bits| half::f16::from_bits(bits).to_f32_const())
    }

    #[cfg(feature = "half")]
    #[inline(always)]
    unsafe fn narrow_f16(singles: [f32; 8]) -> [u16; 8] {
        singles.map(|single| half::f16::from_f32_const(single).to_bits())
    }
}
