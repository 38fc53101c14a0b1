//! What the release at b8cacba added to the Rust interface of dfbfa88.rs. Never edit this file.

#![forbid(unsafe_code)]
#![allow(dead_code, clippy::all)]

use std::mem::MaybeUninit;
use ttc::bytemuck::NoUninit;
use ttc::{Error, Isa, Operand, Permute, Plan, TuningFile};

type Copied<'b, B> = Result<Option<&'b mut [B]>, Error>;

fn signatures<A: Permute<B>, B, T: NoUninit + Send + Sync>() {
    let _: for<'b> fn(&[usize], &[A], &[isize], &'b mut [MaybeUninit<B>], &[isize], Option<usize>) -> Copied<'b, B> =
        ttc::copy_strided_uninit::<A, B>;
    let _: fn(&[&[T]], &mut [T]) -> Result<(), Error> = ttc::interleave::<T>;
    let _: fn(&[T], &mut [&mut [T]]) -> Result<(), Error> = ttc::deinterleave::<T>;
}

fn missing_bytes(error: Error) -> Option<usize> {
    if let Error::OutOfMemory { bytes, .. } = error { Some(bytes) } else { None }
}

#[test]
fn a_copy_into_uninitialised_memory() -> Result<(), Error> {
    let mut memory = [MaybeUninit::<f32>::uninit(); 8];
    let dense = ttc::copy_strided_uninit(&[2, 3], &[1u8, 2, 3, 4, 5, 6], &[3, 1], &mut memory, &[1, 2], Some(1))?;
    assert_eq!(dense.unwrap(), [1.0, 4.0, 2.0, 5.0, 3.0, 6.0]);
    assert!(ttc::copy_strided_uninit(&[2], &[1f32, 2.0], &[1], &mut memory, &[3], None)?.is_none());
    assert!(ttc::copy_strided_uninit(&[2], &[1f32, 2.0], &[1], &mut memory, &[1], Some(0)).is_err());
    Ok(())
}

#[test]
fn separate_buffers() -> Result<(), Error> {
    let (mut left, mut right, mut frames) = ([1, 2, 3], [-1, -2, -3], [0; 6]);
    ttc::interleave(&[&left[..], &right[..]], &mut frames)?;
    assert_eq!(frames, [1, -1, 2, -2, 3, -3]);
    frames.reverse();
    ttc::deinterleave(&frames, &mut [&mut left[..], &mut right[..]])?;
    assert_eq!((left, right), ([-3, -2, -1], [3, 2, 1]));
    assert!(matches!(ttc::interleave(&[&left[..]], &mut frames), Err(Error::Length { operand: Operand::B, .. })));
    Ok(())
}

#[test]
fn a_tuning_file_of_format_4() -> Result<(), Error> {
    let file = TuningFile::parse(include_str!("../fixtures/format-4.toml"), "format-4.toml")?;
    let builder = || Plan::<i16, f32>::builder(&[1, 0], &[300, 200]).tuning(&file);
    if let Ok(plan) = builder().isa(Isa::Avx512).build() {
        assert!(plan.explain().contains("synthesis=permutes") && plan.explain().contains("choice:   tuned"));
    }
    let b = builder().build()?.to_vec(&Vec::from_iter((0..60_000).map(|k| (k % 300) as i16)));
    assert!(b.iter().enumerate().all(|(k, &value)| value == (k / 200) as f32));
    Ok(())
}
