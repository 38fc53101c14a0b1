//! One problem's buffers, and the result that a naive loop gives for them.
//!
//! Elements are small whole numbers, so that any correct order of arithmetic gives the same bits.

use anyhow::{Context, Result};
use ttc_plan::{Dtype, LINE, Pair, Shape, Work};

/// B starts as a pattern that repeats after this many elements: a prime, so that no tile hides in it.
const B_PERIOD: usize = 1021;

/// Where buffers start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// 16 bytes past a cache line, where a large `vec!` starts.
    Vec,
    /// On a cache line.
    Line,
}

struct Buffer {
    memory: Vec<u8>,
    start: usize,
}

impl Buffer {
    fn new(bytes: usize, placement: Placement) -> Result<Self> {
        let mut memory = Vec::<u8>::new();
        memory.try_reserve_exact(bytes.saturating_add(LINE)).with_context(|| format!("no room for {bytes} bytes"))?;
        let past = if placement == Placement::Vec { 16usize } else { 0 };
        let start = past.wrapping_sub(memory.as_ptr().addr()) % LINE;
        memory.resize(start + bytes, 0);
        Ok(Self { memory, start })
    }

    fn bytes(&mut self) -> &mut [u8] {
        &mut self.memory[self.start..]
    }
}

/// The real and imaginary part of the element at `position`: from 1 to 127, which every type holds.
#[inline]
fn value(position: usize) -> [f32; 2] {
    let hash = (position as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let hash = (hash ^ hash >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    [hash >> 57, hash >> 50 & 127].map(|part| part.max(1) as f32)
}

#[inline]
fn encode(dtype: Dtype, [re, im]: [f32; 2], to: &mut [u8]) {
    match dtype {
        Dtype::F32 => to.copy_from_slice(&re.to_ne_bytes()),
        Dtype::F64 => to.copy_from_slice(&f64::from(re).to_ne_bytes()),
        Dtype::C32 => to.copy_from_slice(bytemuck::bytes_of(&[re, im])),
        Dtype::C64 => to.copy_from_slice(bytemuck::bytes_of(&[re, im].map(f64::from))),
        Dtype::F16 => to.copy_from_slice(&half::f16::from_f32(re).to_ne_bytes()),
        Dtype::Bf16 => to.copy_from_slice(&half::bf16::from_f32(re).to_ne_bytes()),
        Dtype::U16 | Dtype::I16 => to.copy_from_slice(&(re as u16).to_ne_bytes()),
        Dtype::I32 | Dtype::U32 => to.copy_from_slice(&(re as u32).to_ne_bytes()),
        Dtype::I64 | Dtype::U64 => to.copy_from_slice(&(re as u64).to_ne_bytes()),
        Dtype::SwappedI16 | Dtype::SwappedU16 | Dtype::SwappedI32 | Dtype::SwappedF32 | Dtype::SwappedF64 => {
            encode(dtype.unswapped().expect("these types are swapped"), [re, im], to);
            to.reverse();
        }
        Dtype::U8 | Dtype::I8 => to[0] = re as u8,
        Dtype::Pod(_) => {
            to.iter_mut().enumerate().for_each(|(k, byte)| *byte = (re as usize + k * im as usize) as u8);
        }
    }
}

/// A and B as bytes, with every page touched.
pub struct Workbench {
    a: Buffer,
    b: Buffer,
    /// One period of B's starting pattern.
    pattern: Vec<u8>,
    expected: Buffer,
}

impl Workbench {
    /// For B = alpha * perm(A) + beta * B. The scalars must be small powers of two, or 0.
    pub fn new(shape: &Shape, work: Work, [alpha, beta]: [f32; 2], placement: Placement) -> Result<Self> {
        let (a_size, b_size) = (work.a.size(), work.b.size());
        let Pair { a: a_len, b: b_len } = shape.check(a_size, b_size)?.map(|length| length.outer);
        let mut a = Buffer::new(a_len * a_size, placement)?;
        let (b, mut expected) = (Buffer::new(b_len * b_size, placement)?, Buffer::new(b_len * b_size, placement)?);
        let mut pattern = vec![0; B_PERIOD * b_size];
        a.bytes().chunks_exact_mut(a_size).enumerate().for_each(|(k, to)| encode(work.a, value(k), to));
        pattern.chunks_exact_mut(b_size).enumerate().for_each(|(k, to)| encode(work.b, value(k), to));
        repeat(&pattern, expected.bytes());
        let real_to_complex = matches!(work.a, Dtype::F32 | Dtype::F64);
        let result = expected.bytes();
        for_each_element(shape, |from, to| {
            let a = if real_to_complex { [value(from)[0], 0.0] } else { value(from) };
            let b = if beta == 0.0 { [0.0; 2] } else { value(to % B_PERIOD) };
            encode(work.b, [0, 1].map(|part| alpha * a[part] + beta * b[part]), &mut result[to * b_size..][..b_size]);
        });
        Ok(Self { a, b, pattern, expected })
    }

    /// A and B.
    pub fn slices(&mut self) -> (&[u8], &mut [u8]) {
        (self.a.bytes(), self.b.bytes())
    }

    /// Whether one call of `run` turns a fresh B into the naive loop's result.
    pub fn check(&mut self, run: impl FnOnce(&[u8], &mut [u8])) -> bool {
        repeat(&self.pattern, self.b.bytes());
        run(self.a.bytes(), self.b.bytes());
        self.b.bytes() == self.expected.bytes()
    }
}

fn repeat(pattern: &[u8], to: &mut [u8]) {
    to.chunks_mut(pattern.len()).for_each(|chunk| chunk.copy_from_slice(&pattern[..chunk.len()]));
}

/// Visits each element's position in A and in B, in B's order.
fn for_each_element(shape: &Shape, mut visit: impl FnMut(usize, usize)) {
    let Pair { a, b } = shape.strides();
    let mut axes: Vec<_> = shape.size.iter().enumerate().map(|(k, &extent)| (extent as isize, a[k], b[k])).collect();
    axes.sort_by_key(|&(_, _, b)| b.unsigned_abs());
    let mut from: isize = axes.iter().map(|&(extent, a, _)| -a.min(0) * (extent - 1)).sum();
    let mut to: isize = axes.iter().map(|&(extent, _, b)| -b.min(0) * (extent - 1)).sum();
    let mut indices = vec![0; axes.len()];
    for _ in 0..shape.elements() {
        visit(from as usize, to as usize);
        for (index, &(extent, a, b)) in indices.iter_mut().zip(&axes) {
            if *index + 1 < extent {
                (*index, from, to) = (*index + 1, from + a, to + b);
                break;
            }
            (*index, from, to) = (0, from - *index * a, to - *index * b);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_right_result_passes() {
        let (shape, work) = (Shape::dense(&[1, 0], &[2, 3]), Work::plain(Dtype::U8));
        let mut bench = Workbench::new(&shape, work, [1.0, 0.0], Placement::Vec).unwrap();
        assert!(bench.check(|a, b| b.copy_from_slice(&[0, 2, 4, 1, 3, 5].map(|k| a[k]))));
        assert!(!bench.check(|_, _| {}));
        assert!(!bench.check(|a, b| b.copy_from_slice(a)));
        assert_eq!(bench.slices().1.as_ptr().addr() % LINE, 16);
    }
}
