//! Slices that start or end against an inaccessible page, so that one stray byte is a crash.

use crate::element::{Element, Pair, for_each_pair, for_each_width};
use crate::naive::{Case, Layout, Trial, isas, random_scalars, with_scalars};
use crate::random;
use fastrand::Rng;
use itertools::iproduct;
use ttc::PlanBuilder;

/// Pages between two inaccessible ones.
pub struct Guarded {
    start: *mut u8,
    len: usize,
}

/// A multiple of every system's page size.
const PAGE: usize = 64 << 10;

impl Guarded {
    pub fn new(bytes: usize) -> Self {
        let (len, flags) = (bytes.next_multiple_of(PAGE), libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: the mapping is new, and this value owns it.
        unsafe {
            let mapping = libc::mmap(std::ptr::null_mut(), len + 2 * PAGE, libc::PROT_NONE, flags, -1, 0);
            assert_ne!(mapping, libc::MAP_FAILED);
            assert_eq!(libc::mprotect(mapping.byte_add(PAGE), len, libc::PROT_READ | libc::PROT_WRITE), 0);
            Self { start: mapping.byte_add(PAGE).cast(), len }
        }
    }

    /// Its accessible pages, which are small ones, and which nothing has touched yet.
    #[cfg(all(feature = "rayon", target_os = "linux"))]
    pub fn untouched(&mut self) -> &mut [u32] {
        // SAFETY: these are the accessible pages, and they read as zeros.
        unsafe {
            libc::madvise(self.start.cast(), self.len, libc::MADV_NOHUGEPAGE);
            std::slice::from_raw_parts_mut(self.start.cast(), self.len / 4)
        }
    }

    pub fn holding<T: Element>(&mut self, values: &[T], at_end: bool) -> &mut [T] {
        // SAFETY: these are the accessible pages.
        let bytes = unsafe { std::slice::from_raw_parts_mut(self.start, self.len) };
        let start = if at_end { self.len - size_of_val(values) } else { 0 };
        let slice = bytemuck::cast_slice_mut(&mut bytes[start..][..size_of_val(values)]);
        slice.copy_from_slice(values);
        slice
    }
}

impl Drop for Guarded {
    fn drop(&mut self) {
        // SAFETY: this is the whole mapping, and nothing borrows it.
        unsafe { libc::munmap(self.start.sub(PAGE).cast(), self.len + 2 * PAGE) };
    }
}

/// Runs with both slices against the start of their pages, and then against the end.
pub fn check_run<A: Element, B: Element>(
    trial: &Trial<A, B>,
    run: &dyn Fn(&[A], &mut [B]),
    context: &dyn Fn() -> String,
) {
    let (mut a, mut b) = (Guarded::new(size_of_val(&trial.a[..])), Guarded::new(size_of_val(&trial.before[..])));
    for at_end in [false, true] {
        let output = b.holding(&trial.before, at_end);
        run(a.holding(&trial.a, at_end), output);
        trial.compare(output, context);
    }
}

pub fn check<A: Element, B: Element>(rng: &mut Rng, trial: &Trial<A, B>, builder: &PlanBuilder<'_, A, B>) {
    for (builder, isa) in iproduct!(random::pinned(rng, builder, 4).iter().chain([builder]), isas()) {
        let plan = builder.clone().isa(isa).build().unwrap();
        check_run(trial, &|a, b| plan.run(a, b), &|| plan.explain());
    }
}

#[test]
fn moves_stay_inside_their_slices() {
    fn test<T: Element>(rng: &mut Rng) {
        let case = random::case(rng, 20_000 / size_of::<T>());
        let trial = Trial::<T, T>::moved(&case, rng);
        check(rng, &trial, &case.builder());
    }
    let rng = &mut random::rng(30);
    for _ in random::rounds(80) {
        for_each_width!(test(rng));
    }
}

#[test]
fn arithmetic_stays_inside_its_slices() {
    fn test<A: Pair<B>, B: Element>(rng: &mut Rng) {
        let (case, scalars) = (random::case(rng, 4000), random_scalars(rng));
        let trial = Trial::<A, B>::scaled(&case, rng, scalars);
        check(rng, &trial, &with_scalars(&case, scalars));
    }
    let rng = &mut random::rng(31);
    for _ in random::rounds(25) {
        for_each_pair!(test(rng));
    }
}

/// Only a call that keeps no plan has the direct engine's loops for small tensors, which take up to 512 cells.
#[test]
fn small_copies_stay_inside_their_slices() {
    fn test<T: Element>(rng: &mut Rng) {
        let case = random::case(rng, 512);
        let (trial, [a_strides, b_strides]) = (Trial::<T, T>::moved(&case, rng), case.strides());
        check_run(&trial, &|a, b| ttc::copy_strided(&case.size, a, &a_strides, b, &b_strides).unwrap(), &String::new);
    }
    let rng = &mut random::rng(34);
    for _ in random::rounds(200) {
        for_each_width!(test(rng));
    }
}

/// The direct engine, the heuristic's schedule and random ones, on each instruction set.
fn every_engine<A: Clone, B: Clone>(rng: &mut Rng, builder: &PlanBuilder<'_, A, B>) -> Vec<ttc::Plan<A, B>> {
    let builders = [random::pinned(rng, builder, 20), vec![builder.clone()]].concat();
    let planned = iproduct!(builders, isas()).map(|(builder, isa)| builder.isa(isa).build().unwrap());
    planned.chain(crate::direct::unplanned(builder)).collect()
}

/// B's gap is an inaccessible page, so not even a write of the old value can go unseen.
#[test]
fn gaps_in_b_are_never_touched() {
    let rng = &mut random::rng(32);
    for (width, beta) in iproduct!([1, 3, 15, 17, 37, 100], [0.0, 1.0]) {
        let pitch = width + PAGE / 4;
        let case = Case { b: Layout::Outer(vec![pitch, 2]), ..Case::new(&[1, 0], &[2, width]) };
        let (trial, mut memory) = (Trial::scaled(&case, rng, (1.0, beta, false)), Guarded::new(3 * PAGE));
        let all = memory.holding::<f32>(&vec![0.0; 3 * PAGE / 4], false);
        let b = &mut all[PAGE / 4 - width..][..pitch + width];
        let builder = case.builder::<f32, f32>().beta(beta);
        for plan in every_engine(rng, &builder) {
            b.copy_from_slice(&trial.before);
            // SAFETY: the gap is a whole page of the mapping, and the test leaves it alone meanwhile.
            let protect = |b: &mut [f32], how| unsafe { libc::mprotect(b.as_mut_ptr().add(width).cast(), PAGE, how) };
            assert_eq!(protect(b, libc::PROT_NONE), 0);
            plan.run(&trial.a, b);
            assert_eq!(protect(b, libc::PROT_READ | libc::PROT_WRITE), 0);
            trial.compare(b, &|| plan.explain());
        }
    }
}

/// Each row of A ends at an inaccessible page.
#[test]
fn private_gaps_in_a_are_never_read() {
    let rng = &mut random::rng(33);
    let matrices = [1, 3, 5, 15, 17, 37, 100].map(|width| (vec![1, 0], vec![width, 37]));
    let channels = [(vec![1, 0], vec![500, 3]), (vec![1, 0, 2], vec![3, 101, 4]), (vec![2, 0, 1], vec![2, 200, 3])];
    for (perm, size) in matrices.into_iter().chain(channels) {
        let (&rows, row) = size.split_last().unwrap();
        let (width, strides) = (row.iter().product::<usize>(), [1, size[0] as isize]);
        let a = Layout::Strides([&strides[..row.len()], &[2 * PAGE as isize]].concat());
        let case = Case { a, ..Case::new(&perm, &size) };
        let mut memory = Guarded::new(2 * PAGE * rows);
        let (trial, a) = (Trial::<u8, u8>::moved(&case, rng), memory.start.wrapping_add(PAGE - width));
        memory.holding(&[vec![0; PAGE - width], trial.a.clone()].concat(), false);
        for gap in (0..rows).map(|row| memory.start.wrapping_add((2 * row + 1) * PAGE)) {
            // SAFETY: the page is one of the mapping's, and nothing borrows it.
            assert_eq!(unsafe { libc::mprotect(gap.cast(), PAGE, libc::PROT_NONE) }, 0);
        }
        let builder = case.builder::<u8, u8>().private_gaps(true);
        for plan in every_engine(rng, &builder) {
            let mut b = trial.before.clone();
            // SAFETY: A's elements are accessible, and B is a vector of its own.
            unsafe { plan.run_raw(a, b.as_mut_ptr()) }.unwrap();
            trial.compare(&b, &|| plan.explain());
        }
    }
}

/// The gaps of a C caller's tensor may be another thread's. Here each has an inaccessible page.
#[test]
fn a_call_in_place_touches_no_gap() {
    use ttc::__bindings::{Request, run_in_place};
    use ttc_plan::{Call, Dtype, Shape};
    // The tensor is copied whole; is exchanged; and goes in tiles.
    for (side, flip) in [(3, vec![]), (40, vec![]), (5, vec![0]), (260, vec![1])] {
        let strides = vec![1, (2 * PAGE / 8) as isize];
        let (a, b) = (Layout::Strides(strides.clone()), Layout::Strides(strides.clone()));
        let case = Case { a, b, flip: flip.clone(), ..Case::new(&[1, 0], &[side; 2]) };
        let memory = Guarded::new(2 * PAGE * side);
        let data = memory.start.wrapping_add(PAGE - 8 * side).cast::<usize>();
        let layout = || ttc_plan::Layout::Strides(strides.clone().into());
        let shape = Shape { a: layout(), b: layout(), flip: flip.into(), ..Shape::dense(&[1, 0], &[side; 2]) };
        let op = ttc_runtime::RawOp::moving(Dtype::Pod(8));
        let plan = Request::new(Call::new(shape)).build(&op).unwrap();
        // SAFETY: the pages are the mapping's, and each position is that of an element, which is accessible.
        unsafe {
            for row in 0..side {
                assert_eq!(libc::mprotect(memory.start.add((2 * row + 1) * PAGE).cast(), PAGE, libc::PROT_NONE), 0);
            }
            case.positions().into_iter().for_each(|(from, _)| data.add(from).write(from));
            run_in_place(&plan, &op, data.cast(), plan.lengths().a.span).unwrap();
            assert!(case.positions().into_iter().all(|(from, to)| data.add(to).read() == from), "{case:?}");
        }
    }
}
