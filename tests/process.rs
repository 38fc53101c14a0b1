//! What a call does to its process: allocations, and the variable `TTC_ISA`.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use ttc::{Plan, transpose};

thread_local! {
    /// The bytes that this thread holds, and the most that it has held.
    static HELD: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
}

struct Counting;

fn count(bytes: isize) {
    let (now, most) = HELD.get();
    HELD.set((now + bytes, most.max(now + bytes)));
}

// SAFETY: every call goes on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn peak_bytes(work: impl FnOnce()) -> usize {
    // The instruction set is detected once, and reading `TTC_ISA` allocates if it is set.
    transpose!(perm = [], size = []).run(&[0.0], &mut [0.0]);
    HELD.set((0, 0));
    work();
    HELD.get().1 as usize
}

#[test]
fn a_call_on_one_thread_does_not_allocate() {
    let (a, mut b) = (vec![1.0; 1 << 22], vec![0.0; 1 << 22]);
    let plan = Plan::<f32>::builder(&[1, 0], &[2048, 2048]).threads(1).build().unwrap();
    let bytes = peak_bytes(|| {
        transpose!(perm = [2, 0, 1], size = [128, 256, 128], beta = 1, threads = 1).run(&a, &mut b);
        transpose!(perm = [1, 0], size = [40, 30]).run(&a[..1200], &mut b[..1200]);
        plan.run(&a, &mut b);
    });
    assert_eq!(bytes, 0);
}

#[test]
fn a_threaded_call_allocates_little() {
    let (a, mut b) = (vec![1.0; 1 << 22], vec![0.0; 1 << 22]);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    assert!(pool.install(|| peak_bytes(|| transpose!(perm = [1, 0], size = [2048, 2048]).run(&a, &mut b))) < 1024);
}

#[test]
fn scratch_memory_keeps_to_its_bound() {
    for (perm, size) in [(&[1, 0][..], &[2003, 3001][..]), (&[1, 0], &[3_000_017, 2]), (&[2, 1, 0], &[190, 170, 190])] {
        let mut data = vec![1u32; size.iter().product()];
        let plan = Plan::<u32>::builder(perm, size).threads(1).build().unwrap();
        let bound = size_of_val(&data[..]) / 30 + (512 << 10);
        assert!(peak_bytes(|| plan.run_in_place(&mut data)) <= bound, "{size:?}");
    }
}

/// It runs itself again with the variable set, since that is read once.
#[test]
fn ttc_isa_caps_the_instruction_set_or_is_an_error() {
    if let Ok(expected) = std::env::var("EXPECTED") {
        let (kernel, mut b) = (transpose!(perm = [1, 0], size = [20, 20]), [0.0; 400]);
        let result = kernel.try_run(&[1.0; 400], &mut b);
        assert_eq!(b.contains(&1.0), result.is_ok());
        assert_eq!(Plan::<u8>::builder(&[], &[]).build().err(), result.clone().err());
        let text = result.map_or_else(|error| error.to_string(), |()| kernel.explain());
        return assert!(text.contains(&expected), "{text}");
    }
    let foreign = if cfg!(target_arch = "aarch64") { "avx2" } else { "neon" };
    for (word, expected) in
        [("portable", "isa:      portable"), ("sse9", "TTC_ISA is `sse9`"), (foreign, "this CPU lacks")]
    {
        let mut child = std::process::Command::new(std::env::current_exe().unwrap());
        let output = child.arg("ttc_isa").env("TTC_ISA", word).env("EXPECTED", expected).output().unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        assert!(report.contains("ok. 1 passed"), "{word}: {report}");
    }
}
