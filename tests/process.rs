//! What a call does to its process: allocations, the stack, and the variables that it reads.

#![allow(unexpected_cfgs, reason = "`short_corpus` is set by hand")]

mod again;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use ttc::{Plan, transpose};

thread_local! {
    /// The bytes that this thread holds, and the most that it has held.
    static HELD: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
    /// The most bytes that it is granted at once.
    static LARGEST: Cell<usize> = const { Cell::new(usize::MAX) };
}

struct Counting;

fn count(bytes: isize) {
    let (now, most) = HELD.get();
    HELD.set((now + bytes, most.max(now + bytes)));
}

// SAFETY: every call goes on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.size() > LARGEST.get() {
            return std::ptr::null_mut();
        }
        count(layout.size() as isize);
        // SAFETY: the layout and any pointer are passed on as they came, and all memory is from the system allocator.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: the layout and any pointer are passed on as they came, and all memory is from the system allocator.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn peak_bytes(work: impl FnOnce()) -> usize {
    // Each variable is read once. That allocates if it is set, and on Windows always.
    ttc_runtime::Cpu::current().unwrap();
    ttc_runtime::cache_of_call(1);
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
        transpose!(perm = [1, 0], size = [40, 30]).run_scaled(2.0, &a[..1200], 1.0, &mut b[..1200]);
        plan.run(&a, &mut b);
        let view = ttc::View::new(&a, &[40, 30], &[30, 1]).unwrap().permuted(&[1, 0]).unwrap();
        ttc::ViewMut::new(&mut b, &[30, 40], &[40, 1]).unwrap().accumulate(2.0, &view, 1.0).unwrap();
    });
    assert_eq!(bytes, 0);
}

#[test]
fn up_to_64_separate_buffers_never_allocate() {
    fn peak<T: ttc::Pod + Send + Sync>(count: usize) -> usize {
        let (mut planes, mut frames) = (vec![vec![T::zeroed(); 256]; count], vec![T::zeroed(); 256 * count]);
        let originals = planes.clone();
        let sources = Vec::from_iter(originals.iter().map(Vec::as_slice));
        let mut targets = Vec::from_iter(planes.iter_mut().map(Vec::as_mut_slice));
        peak_bytes(|| {
            for _ in 0..2500 {
                ttc::interleave(&sources, &mut frames).unwrap();
                ttc::deinterleave(&frames, &mut targets).unwrap();
            }
        })
    }
    for count in [2, 6, 64] {
        assert_eq!([peak::<i16>(count), peak::<[u8; 3]>(count), peak::<f32>(count)], [0; 3], "{count}");
    }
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
    let cycles = |lens: &[usize]| {
        let starts = lens.iter().scan(0, |start, len| Some((std::mem::replace(start, *start + len), *len)));
        Vec::from_iter(starts.flat_map(|(start, len)| (1..=len).map(move |k| start + k % len)))
    };
    for (perm, size) in [(vec![1, 0], vec![1001; 2]), (cycles(&[20]), vec![2; 20]), (cycles(&[3, 4, 13]), vec![2; 20])]
    {
        let mut data = vec![1.0; size.iter().product()];
        let update = Plan::<f32>::builder(&perm, &size).beta(1.0).threads(1).build().unwrap();
        assert!(peak_bytes(|| update.run_in_place(&mut data)) <= size_of_val(&data[..]) / 30 + (512 << 10), "{perm:?}");
    }
}

/// Only Python's calls may overlap.
#[test]
fn a_shift_takes_no_temporary_tensor() {
    use ttc::__bindings::{Base, Copying, Dtype, Gaps, Operation, RawOp, RawView, Sharing};
    for (columns, most) in [(1000, 0), (999, 300 << 10)] {
        let mut data = Vec::from_iter(0..1000 * 1001u32);
        let (start, size) = (data.as_mut_ptr(), [1000, columns]);
        let view = |first: *mut u32| RawView::typed::<u32>(Base::First(first.cast()), &size, &[1000, 1]);
        let apart = Copying::new(view(start.wrapping_add(1000)), view(start), Gaps::Readable);
        let copying = Copying { sharing: Sharing::ALLOWED, ..apart };
        // SAFETY: the vector holds both views.
        let bytes = peak_bytes(|| unsafe { copying.run(Operation::of(&RawOp::moving(Dtype::Pod(4)))) }.unwrap());
        assert!(bytes <= most + (32 << 10), "{bytes}");
        assert!((0..1_000_000).all(|k| data[k] as usize == if k % 1000 < columns { k + 1000 } else { k }));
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
        let mut child = again::this_program();
        let output = child.arg("ttc_isa").env("TTC_ISA", word).env("EXPECTED", expected).output().unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        assert!(report.contains("ok. 1 passed"), "{word}: {report}");
    }
}

#[test]
fn a_copy_allocates_only_in_the_one_call_that_plans_it() {
    let (a, mut b) = (vec![1u8; 1 << 18], vec![0; 1 << 18]);
    let mut copy = |side: isize| {
        let (size, [square, line]) = ([side as usize; 3], [side * side, side]);
        peak_bytes(|| ttc::copy_strided(&size, &a, &[1, line, square], &mut b, &[square, 1, line]).unwrap())
    };
    assert!((2..=64).all(|side| copy(side) == 0));
    assert_eq!((0..10_000).filter(|_| copy(16) > 0).count(), 1);
}

/// It runs itself again, since any other test may start the global pool.
#[cfg(feature = "rayon")]
#[test]
fn small_calls_and_calls_in_another_pool_leave_the_global_one_to_the_program() {
    if std::env::var_os("ALONE").is_some() {
        let (a, mut b) = (vec![1u8; 1 << 22], vec![0; 1 << 22]);
        let mut copy =
            |side: usize| ttc::copy_strided(&[side; 2], &a, &[1, side as isize], &mut b, &[side as isize, 1]).unwrap();
        (0..5000).for_each(|_| [4, 100, 700].into_iter().for_each(&mut copy));
        rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap().install(|| copy(2048));
        Plan::<u8>::builder(&[1, 0], &[5000, 5000]).build().unwrap();
        let mut memory = vec![std::mem::MaybeUninit::<u8>::uninit(); 1 << 22];
        ttc::copy_strided_uninit(&[2048; 2], &a, &[1, 2048], &mut memory, &[2048, 1], Some(1)).unwrap();
        return rayon::ThreadPoolBuilder::new().build_global().unwrap();
    }
    let output = again::this_program().arg("small_calls").env("ALONE", "1").output();
    let report = String::from_utf8(output.unwrap().stdout).unwrap();
    assert!(report.contains("ok. 1 passed"), "{report}");
}

#[test]
fn without_memory_for_scratch_nothing_is_written() {
    for (size, beta) in [([300, 200], 0.0), ([3001, 2003], 0.0), ([1001, 1001], 2.0)] {
        let plan = Plan::<f32>::builder(&[1, 0], &size).flip(&[0]).beta(beta).threads(1).build().unwrap();
        let before = Vec::from_iter((0..size[0] * size[1]).map(|k| k as f32));
        let mut data = before.clone();
        LARGEST.set(200_000);
        let result = plan.try_run_in_place(&mut data);
        LARGEST.set(usize::MAX);
        assert!(matches!(result, Err(ttc::Error::OutOfMemory { .. })) && data == before, "{size:?}");
    }
}

/// The bytes of stack that `work` writes, found by painting the stack below this call first.
#[inline(never)]
fn stack_bytes(work: &mut dyn FnMut()) -> usize {
    const PAINTED: usize = 256 << 10;
    #[inline(never)]
    fn paint() -> usize {
        std::hint::black_box(&mut [0xa5u8; PAINTED]).as_ptr().expose_provenance()
    }
    let lowest = paint();
    work();
    // SAFETY: this thread's stack is still mapped there, and a volatile read takes whatever it holds.
    let untouched = |&k: &usize| unsafe { std::ptr::with_exposed_provenance::<u8>(lowest + k).read_volatile() } == 0xa5;
    PAINTED - (0..PAINTED).take_while(untouched).count()
}

/// From docs/guarantees.md. The builds with the short corpus have `opt-level = 1`.
const STACK_BOUND: usize = if cfg!(short_corpus) { 64 << 10 } else { 48 << 10 };

/// x86-64 Linux leaves a tenth of the bound for other compilers and other calling conventions.
const STACK_ALLOWED: usize =
    if cfg!(all(target_os = "linux", target_arch = "x86_64")) { STACK_BOUND / 10 * 9 } else { STACK_BOUND };

#[test]
fn the_stack_keeps_to_its_bound() {
    use ttc::Complex64;
    let mut most = 0;
    let (a, mut b) = (vec![Complex64::ONE; 90_000], vec![Complex64::ONE; 270_000]);
    let matrix = || Plan::<Complex64>::builder(&[1, 0], &[300, 300]).threads(1).b_strides(&[1, 300]);
    let (lists, strided) = ([Complex64::I; 300], || matrix().b_strides(&[3, 900]));
    for builder in [
        matrix().prefetch_distances(&[4]).conj(true),
        strided().beta(Complex64::I),
        strided().per_channel(0, &lists, &lists),
    ] {
        let each = |isa| [builder.clone().isa(isa).build(), builder.clone().isa(isa).build_cached()];
        for plan in ttc::Isa::ALL.into_iter().flat_map(each).flatten() {
            let bytes = stack_bytes(&mut || plan.run(&a, &mut b));
            assert!(bytes <= STACK_ALLOWED, "{bytes} bytes for {}", plan.explain());
            most = most.max(bytes);
        }
    }
    let (a, mut b) = (vec![1u8; 1 << 20], vec![0; 1 << 20]);
    for isa in ttc::Isa::ALL {
        if let Ok(plan) = Plan::<u8>::builder(&[1, 0], &[1024, 1024]).threads(1).isa(isa).build() {
            let bytes = stack_bytes(&mut || plan.run(&a, &mut b));
            assert!(bytes <= STACK_ALLOWED && plan.explain().contains("walk="), "{bytes} bytes for {}", plan.explain());
        }
    }
    assert!(most > 24 << 10, "no case has used the buffer on the stack");
}

/// Only Python's calls have casts. They take the most with channels, and with a block that goes through the stage.
#[test]
fn casts_keep_to_the_stack_s_bound() {
    use ttc::__bindings::{Base, Copying, Gaps, Operation, RawView};
    use ttc::Scale;
    use ttc_runtime::{Cast, CastRule, Conversion, Cpu, RawOp, Scalars};
    struct Rounded;
    impl CastRule for Rounded {
        type From = i64;
        type To = f32;
        fn apply(value: i64, _: f32, _: [i64; 2]) -> f32 {
            value as f32
        }
    }
    let mut conversion = Conversion::new(ttc_plan::Pair { a: 8, b: 4 });
    conversion.before.push(Cast::new::<Rounded>(Cpu::current().unwrap(), [0; 2]));
    let (routines, scalars) =
        (<f32 as Scale<f32>>::ROUTINES, Scalars { alpha: [1.0, 0.0], beta: [0.0; 2], conj: false });
    let scale = Some(bytemuck::cast_slice(&[2f32; 300]).to_vec().into());
    let channels = ttc_plan::Channels { axis: 0, width: 4, scale, offset: None };
    let (size, a_strides, b_strides) = (&[300, 300], &[1, 300], &[600, 2]);
    let (a, mut b) = (vec![7i64; 90_000], vec![0f32; 180_000]);
    let from = RawView::typed::<i64>(Base::of(&a[..]), size, a_strides);
    let to = RawView::typed::<f32>(Base::of(&raw mut b[..]), size, b_strides);
    let copying = Copying { threads: Some(1), ..Copying::new(from, to, Gaps::Readable) };
    // SAFETY: the conversion takes A to the op's type, and the vectors cover both spans.
    let bytes = stack_bytes(&mut || unsafe {
        let op = RawOp::scaling_with(routines, scalars).by_channel(routines, <f32 as Scale<f32>>::CHANNEL_WRITER);
        copying.run(Operation { op: &op, conversion: Some(&conversion), channels: Some(channels.clone()) }).unwrap();
    });
    assert!(b.chunks(2).all(|pair| pair == [14.0, 0.0]));
    assert!(bytes <= STACK_ALLOWED, "{bytes} bytes");
}

/// It runs itself again with a stack size for new threads that no system grants.
/// Only on Unix does the test harness itself go on without threads.
#[cfg(all(feature = "rayon", unix, target_pointer_width = "64"))]
#[test]
fn a_process_that_cannot_start_threads_works_alone() {
    if let Ok(first) = std::env::var("FIRST_TO_START_THE_POOL") {
        assert!(std::thread::Builder::new().spawn(|| ()).is_err());
        if first == "user" {
            assert!(rayon::ThreadPoolBuilder::new().build_global().is_err());
        }
        let a = Vec::from_iter(0..2048 * 2048);
        let plan = Plan::<u32>::builder(&[1, 0], &[2048, 2048]).build().unwrap();
        for b in [plan.to_vec(&a), transpose!(perm = [1, 0], size = [2048, 2048], dtype = u32).to_vec(&a)] {
            assert!(b.iter().zip(0..).all(|(&value, k)| value == k % 2048 * 2048 + k / 2048));
        }
        return assert!(plan.explain().contains("threads:  1"));
    }
    for first in ["ttc", "user"] {
        let mut child = again::this_program();
        child.args(["a_process_that", "--test-threads=1", "--nocapture"]).env("FIRST_TO_START_THE_POOL", first);
        let output = child.env("RUST_MIN_STACK", (1u64 << 60).to_string()).output().unwrap();
        let [report, errors] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        assert!(report.contains("ok. 1 passed") && (first == "user" || errors.is_empty()), "{first}: {report}{errors}");
    }
}

/// It runs itself again with the variable set, since that is read once.
#[test]
fn the_cache_s_size_decides_between_cached_and_streaming_stores() {
    if let Ok(mib) = std::env::var("TTC_CACHE_MIB") {
        let (kernel, plan) =
            (transpose!(perm = [1, 0], size = [1200, 1100]), Plan::<f32>::builder(&[1, 0], &[1200, 1100]));
        for text in [kernel.explain(), plan.build().unwrap().explain()] {
            // Only x86 has streaming stores.
            let from_memory = if text.contains("isa:      avx") { "stores=streaming" } else { "stores=aligned" };
            assert_eq!(text.contains(from_memory), mib == "8", "{text}");
        }
        let b = kernel.to_vec(&Vec::from_iter((0..1200 * 1100).map(|k| k as f32)));
        return assert!(b.iter().zip(0..).all(|(&value, k)| value == (k % 1100 * 1200 + k / 1100) as f32));
    }
    for mib in ["8", "32"] {
        let output = again::this_program().arg("the_cache_s").env("TTC_CACHE_MIB", mib).output();
        let report = String::from_utf8(output.unwrap().stdout).unwrap();
        assert!(report.contains("ok. 1 passed"), "{mib}: {report}");
    }
}
