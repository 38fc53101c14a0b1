//! Separate buffers, against indexing.

use fastrand::Rng;
use ttc::{Error, Operand, deinterleave, interleave};

fn both_ways<const N: usize>(rng: &mut Rng, count: usize, len: usize) {
    let item = |rng: &mut Rng| std::array::from_fn::<u8, N, _>(|_| rng.u8(..));
    let buffers = Vec::from_iter((0..count).map(|_| Vec::from_iter((0..len).map(|_| item(rng)))));
    let expected = Vec::from_iter((0..count * len).map(|k| buffers[k % count][k / count]));
    let mut frames = vec![[0; N]; count * len];
    interleave(&Vec::from_iter(buffers.iter().map(Vec::as_slice)), &mut frames).unwrap();
    assert!(frames == expected, "{count} buffers of {len} items of {N} bytes");
    let mut found = vec![vec![[0; N]; len]; count];
    deinterleave(&expected, &mut Vec::from_iter(found.iter_mut().map(Vec::as_mut_slice))).unwrap();
    assert!(found == buffers, "{count} buffers of {len} items of {N} bytes");
}

#[test]
fn any_number_of_buffers_of_any_item() {
    let rng = &mut Rng::with_seed(0);
    let kinds = [both_ways::<0>, both_ways::<1>, both_ways::<2>, both_ways::<3>, both_ways::<4>, both_ways::<8>];
    for check in kinds.into_iter().chain([
        both_ways::<6>,
        both_ways::<12>,
        both_ways::<16>,
        both_ways::<17>,
        both_ways::<32>,
        both_ways::<63>,
        both_ways::<70>,
    ]) {
        for count in [0, 1, 2, 3, 4, 5, 7, 8, 15, 16, 23, 64, 65, 200] {
            for len in [0, 1, rng.usize(2..70), rng.usize(..6000 / count.max(1))] {
                check(rng, count, len);
            }
        }
    }
}

#[test]
fn large_buffers_give_the_same_items_on_any_threads() {
    for threads in [1, 3] {
        crate::threads::pool(threads)(&|| {
            let rng = &mut Rng::with_seed(1);
            both_ways::<2>(rng, 3, 100_003);
            both_ways::<3>(rng, 6, 30_011);
            both_ways::<1>(rng, 5, 130_003);
            both_ways::<4>(rng, 7, 20_011);
            both_ways::<70>(rng, 5, 1_601);
        });
    }
}

#[test]
fn a_wrong_length_writes_nothing() {
    let (mut frames, mut short, mut long) = ([7; 6], [1; 2], [2; 3]);
    let wrong = |operand, expected, actual| Err(Error::Length { operand, expected, actual, at_least: false });
    assert_eq!(interleave(&[&long, &short], &mut frames), wrong(Operand::A, 3, 2));
    assert_eq!(interleave(&[&short, &short], &mut frames), wrong(Operand::B, 4, 6));
    assert_eq!(deinterleave(&frames, &mut [&mut long, &mut short]), wrong(Operand::B, 3, 2));
    assert_eq!(deinterleave(&frames, &mut [&mut long]), wrong(Operand::A, 3, 6));
    assert_eq!((frames, short, long), ([7; 6], [1; 2], [2; 3]));
}

/// Linux counts a page's fault for the thread that first writes it.
#[cfg(all(feature = "rayon", target_os = "linux"))]
#[test]
fn large_buffers_are_shared_by_threads() {
    fn faults() -> i64 {
        // SAFETY: the structure is all numbers, and the call writes just that.
        unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            assert_eq!(libc::getrusage(libc::RUSAGE_THREAD, &raw mut usage), 0);
            usage.ru_minflt
        }
    }
    const LEN: usize = 1 << 20;
    let (plane, pool) = (vec![7u32; LEN], rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap());
    let both_write = || {
        let mut memory = crate::guards::Guarded::new(2 * 4 * LEN);
        let frames = memory.untouched();
        let before = pool.broadcast(|_| faults());
        pool.install(|| interleave(&[&plane, &plane], frames)).unwrap();
        pool.broadcast(|_| faults()).into_iter().zip(before).all(|(after, before)| after - before > 100)
    };
    // On a busy machine the second thread may come too late.
    assert!((0..200).any(|_| both_write()));
}

/// Some loops move more than an item at once. Each buffer, and the frames, end at an inaccessible page.
#[cfg(unix)]
#[test]
fn no_move_runs_past_a_buffer() {
    use crate::guards::Guarded;
    fn check<const N: usize>(count: usize, len: usize) {
        let mut memory = Vec::from_iter((0..=count).map(|_| Guarded::new(N * count * len)));
        let (for_frames, for_buffers) = memory.split_first_mut().unwrap();
        let frames = bytemuck::cast_slice_mut::<u8, [u8; N]>(for_frames.holding(&vec![0; N * count * len], true));
        let filled = for_buffers.iter_mut().zip(1u8..).map(|(pages, k)| pages.holding(&vec![k; N * len], true));
        let mut buffers = Vec::from_iter(filled.map(bytemuck::cast_slice_mut::<u8, [u8; N]>));
        interleave(&Vec::from_iter(buffers.iter().map(|buffer| &**buffer)), frames).unwrap();
        assert!(frames.iter().enumerate().all(|(k, item)| *item == [(k % count) as u8 + 1; N]));
        frames.reverse();
        deinterleave(frames, &mut buffers).unwrap();
        assert!(buffers.iter().rev().zip(1u8..).all(|(buffer, k)| buffer.iter().all(|item| *item == [k; N])));
    }
    for (count, len) in itertools::iproduct!([2, 5, 7, 15, 17], [1, 8, 9, 16, 17, 18, 19, 64]) {
        [check::<1>, check::<2>, check::<3>, check::<5>, check::<33>].into_iter().for_each(|check| check(count, len));
    }
}
