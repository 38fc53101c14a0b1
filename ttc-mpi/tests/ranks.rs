//! Starts itself under `mpiexec` with several numbers of ranks, and compares with one `Plan` on the
//! whole tensor. Every rank draws the same random numbers.

mod faults;

use fastrand::Rng;
use std::ops::Range;
use std::process::Command;
use ttc::bytemuck::{Pod, cast_slice};
use ttc::{Complex32, Complex64, Permute};
use ttc_mpi::mpi::Threading;
use ttc_mpi::mpi::topology::SimpleCommunicator;
use ttc_mpi::mpi::traits::*;
use ttc_mpi::{Plan, PlanBuilder, slab};

type Region = Vec<Range<usize>>;

/// Bricks from random cuts, of which some are empty.
fn bricks(rng: &mut Rng, size: &[usize], ranks: usize) -> Vec<Region> {
    if !size.is_empty() && rng.bool() {
        let axis = rng.usize(..size.len());
        return (0..ranks).map(|rank| slab(size, axis, ranks, rank)).collect();
    }
    let mut bricks = vec![Region::from_iter(size.iter().map(|&extent| 0..extent))];
    while bricks.len() < ranks {
        let (k, axis) = (rng.usize(..bricks.len()), rng.usize(..size.len()));
        let (mut other, cut) = (bricks[k].clone(), rng.usize(bricks[k][axis].start..=bricks[k][axis].end));
        (bricks[k][axis].end, other[axis].start) = (cut, cut);
        bricks.push(other);
    }
    rng.shuffle(&mut bricks);
    bricks
}

/// A box of a whole tensor, densely.
fn part<T: Copy>(whole: &[T], size: &[usize], region: &Region, row_major: bool) -> Vec<T> {
    let mut places = vec![0];
    for axis in (0..size.len()).map(|k| if row_major { k } else { size.len() - 1 - k }) {
        places = places.iter().flat_map(|place| region[axis].clone().map(move |k| place * size[axis] + k)).collect();
    }
    places.into_iter().map(|place| whole[place]).collect()
}

/// A box in an array that has ghost cells around it.
struct Ghosted {
    outer: Vec<usize>,
    /// Where each of the box's elements lies in the array.
    places: Vec<usize>,
}

impl Ghosted {
    /// Some axes, and some boxes altogether, have no ghost cells.
    fn new(rng: &mut Rng, region: &Region, row_major: bool) -> Self {
        let most = rng.usize(..3);
        let inner = Region::from_iter(
            region.iter().map(|range| (rng.usize(..=most), range.len())).map(|(before, len)| before..before + len),
        );
        let outer = Vec::from_iter(inner.iter().map(|range| range.end + rng.usize(..=most)));
        Self { places: part(&Vec::from_iter(0..outer.iter().product()), &outer, &inner, row_major), outer }
    }

    /// The array from the box's first element on.
    fn holding<T: Copy>(&self, dense: &[T], ghost: T) -> Vec<T> {
        let mut array = vec![ghost; self.outer.iter().product()];
        self.places.iter().zip(dense).for_each(|(&place, &value)| array[place] = value);
        array.split_off(self.places.first().copied().unwrap_or(0))
    }
}

/// Options for both plans, and the values of A and of B.
struct Kind<A, B> {
    serial: fn(ttc::PlanBuilder<'_, A, B>) -> ttc::PlanBuilder<'_, A, B>,
    distributed: fn(PlanBuilder<'_, A, B>) -> PlanBuilder<'_, A, B>,
    values: (Draw<A>, Draw<B>),
}

type Draw<T> = fn(&mut Rng) -> T;

macro_rules! kind {
    ($values:expr $(, $($option:tt)*)?) => {
        Kind { serial: |it| it $($($option)*)?, distributed: |it| it $($($option)*)?, values: $values }
    };
}

fn random_case<A: Permute<B> + Permute<A>, B: Pod>(world: &SimpleCommunicator, rng: &mut Rng, kind: Kind<A, B>) {
    let (rank, ranks, axes) = (world.rank() as usize, world.size() as usize, rng.usize(1..5));
    let size = Vec::from_iter(
        (0..axes).map(|_| rng.usize(usize::from(rng.clone().u8(..30) > 0)..[300, 120, 25, 11][axes - 1])),
    );
    let (mut perm, row_major) = (Vec::from_iter(0..axes), rng.bool());
    rng.shuffle(&mut perm);
    let out_size = Vec::from_iter(perm.iter().map(|&axis| size[axis]));
    let (a_box, b_box) = (&bricks(rng, &size, ranks)[rank], &bricks(rng, &out_size, ranks)[rank]);
    let a = Vec::from_iter((0..size.iter().product()).map(|_| kind.values.0(rng)));
    let mut b = Vec::from_iter((0..a.len()).map(|_| kind.values.1(rng)));

    let (mut serial, mut builder) =
        (ttc::Plan::builder(&perm, &size), Plan::builder(world, &perm, &size).boxes(a_box, b_box));
    if row_major {
        (serial, builder) = (serial.row_major(), builder.row_major());
    }
    let chunk = [if a.len() < 500 { 1 } else { 200 }, 3000, 1 << 20][rng.usize(..3)];
    // Each rank has ghost cells of its own.
    let own_rng = &mut Rng::with_seed(rng.u64(..) ^ rank as u64);
    let [in_a, in_b] = [a_box, b_box].map(|region| Ghosted::new(own_rng, region, row_major));
    if in_a.outer.iter().copied().ne(a_box.iter().map(Range::len)) {
        builder = builder.lda(&in_a.outer);
    }
    if in_b.outer.iter().copied().ne(b_box.iter().map(Range::len)) {
        builder = builder.ldb(&in_b.outer);
    }
    let mut plan = (kind.distributed)(builder).chunk_bytes(chunk).threads(1 + rank % 2).build().unwrap();
    let (serial, ghosts) = ((kind.serial)(serial).build().unwrap(), (kind.values.0(rng), kind.values.1(rng)));
    let mut own = in_b.holding(&part(&b, &out_size, b_box, row_major), ghosts.1);
    for _ in 0..2 {
        plan.run(&in_a.holding(&part(&a, &size, a_box, row_major), ghosts.0), &mut own);
        serial.run(&a, &mut b);
        let expected = in_b.holding(&part(&b, &out_size, b_box, row_major), ghosts.1);
        assert!(cast_slice::<B, u8>(&own) == cast_slice(&expected), "{perm:?} {size:?} {a_box:?} {b_box:?} {chunk}");
    }
}

/// A's rows are short, and each ends at ghost cells that fill an inaccessible page.
fn ghost_cells_are_not_read(world: &SimpleCommunicator, width: usize) {
    /// A multiple of every page size.
    const PAGE: usize = 64 << 10;
    const ROWS: usize = 40;
    let (rank, ranks) = (world.rank() as usize, world.size() as usize);
    let (size, len) = ([width, ROWS * ranks], 2 * PAGE * ROWS);
    let (a_box, b_box) = (slab(&size, 1, ranks, rank), slab(&[size[1], width], 1, ranks, rank));
    let value = |column: usize, row: usize| (31 * column + row) as u8;
    // SAFETY: the mapping is new and is never unmapped. Only its accessible pages are written.
    let a = unsafe {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        let pages = libc::mmap(std::ptr::null_mut(), len, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0);
        assert_ne!(pages, libc::MAP_FAILED);
        let start = pages.cast::<u8>().add(PAGE - width);
        for (k, row) in a_box[1].clone().enumerate() {
            (0..width).for_each(|column| start.add(2 * PAGE * k + column).write(value(column, row)));
            assert_eq!(libc::mprotect(pages.byte_add((2 * k + 1) * PAGE), PAGE, libc::PROT_NONE), 0);
        }
        std::slice::from_raw_parts(start, len - 2 * PAGE + width)
    };
    let builder = Plan::<u8>::builder(world, &[1, 0], &size).boxes(&a_box, &b_box).lda(&[2 * PAGE, ROWS]);
    let expected = Vec::from_iter(b_box[1].clone().flat_map(|column| (0..size[1]).map(move |row| value(column, row))));
    let mut b = vec![0; expected.len()];
    builder.build().unwrap().run(a, &mut b);
    assert_eq!(b, expected);
}

/// Each is made on the last rank alone, and must be reported on all.
fn mistakes(world: &SimpleCommunicator) {
    let (rank, ranks) = (world.rank() as usize, world.size() as usize);
    let (last, size) = (rank + 1 == ranks, [3 * ranks, 2 * ranks]);
    let (a_box, b_box) = (slab(&size, 0, ranks, rank), slab(&[size[1], size[0]], 0, ranks, rank));
    let valid = || Plan::<f32>::builder(world, &[1, 0], &size).boxes(&a_box, &b_box);
    let moved = |change: fn(&mut Range<usize>)| {
        let mut region = b_box.clone();
        change(&mut region[0]);
        valid().boxes(&a_box, &region)
    };
    let mut builders = vec![
        (moved(|range| range.end -= 1), "leave a gap"),
        (moved(|range| range.end += 1), "lies outside"),
        (valid().boxes(&a_box[..1], &b_box), "has 1 axes"),
        (Plan::builder(world, &[1, 0], &size), "`boxes` is missing"),
        (Plan::builder(world, &[1, 1], &size).boxes(&a_box, &b_box), "appears twice"),
        (valid().chunk_bytes(0), "`chunk_bytes` is 0"),
        (valid().lda(&[2, size[1]]), "`lda[0]` is 2"),
        (valid().ldb(&[2]), "`ldb`"),
        (valid().lda(&[usize::MAX, size[1]]), "`lda`"),
        (valid().threads(0), "`threads` is 0"),
    ];
    if ranks > 1 {
        builders.extend([
            (moved(|range| range.start = range.start.saturating_sub(1)), "overlaps that of rank"),
            (valid().alpha(2.0), "disagree on `alpha`"),
            (valid().row_major(), "disagree on `row_major`"),
            (valid().chunk_bytes(64), "disagree on `chunk_bytes`"),
            (
                Plan::builder(world, &[1, 0, 2], &[1; 3]).boxes(&[0..0, 0..1, 0..1], &[0..0, 0..1, 0..1]),
                "disagree on `perm`",
            ),
        ]);
        let other_type = || Plan::<i32>::builder(world, &[1, 0], &size).boxes(&a_box, &b_box).build().unwrap_err();
        assert!(if last { other_type() } else { valid().build().unwrap_err() }.message.contains("element types"));
    }
    for (wrong, words) in builders {
        let error = if last { wrong } else { valid() }.build().unwrap_err();
        assert!(error.message.contains(words), "{error}");
    }
    let (mut plan, len) = (valid().beta(0.0).build().unwrap(), 6 * ranks);
    for (a_len, b_len) in [(len + usize::from(last), len), (len, len - usize::from(last))] {
        let mut b = vec![0.0; b_len];
        assert_eq!(plan.try_run(&vec![1.0; a_len], &mut b).unwrap_err().rank, ranks - 1);
        assert!(!b.contains(&1.0));
    }
    let mut padded = valid().lda(&[5, size[1]]).build().unwrap();
    assert_eq!(padded.lengths(), [5 * size[1] - 2, len]);
    let short = vec![1.0; 5 * size[1] - 2 - usize::from(last)];
    assert_eq!(padded.try_run(&short, &mut vec![0.0; len]).unwrap_err().rank, ranks - 1);
    let mut b = vec![0.0; len];
    plan.run(&vec![1.0; len], &mut b);
    assert!(!b.contains(&0.0));
}

/// At the level `Single`, no thread may run beside the one that calls MPI.
fn threads_need_their_level(world: &SimpleCommunicator, level: Threading) {
    let (size, threads) = ([1500, 1500], || std::fs::read_dir("/proc/self/task").unwrap().count());
    let (own, before) = (slab(&size, 0, world.size() as usize, world.rank() as usize), threads());
    let mut plan = Plan::<u32>::builder(world, &[1, 0], &size).boxes(&own, &own).threads(2).build().unwrap();
    let [a, b] = plan.lengths();
    plan.run(&vec![1; a], &mut vec![0; b]);
    assert_eq!(threads() > before, level != Threading::Single);
}

fn one_rank(level: Threading) {
    let (universe, level) = ttc_mpi::mpi::initialize_with_threading(level).unwrap();
    // A failure on one rank must end them all.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        report(info);
        std::process::abort()
    }));
    let (world, rng) =
        (&universe.world(), &mut Rng::with_seed(std::env::var("TTC_TEST_SEED").map_or(0, |it| it.parse().unwrap())));
    if cfg!(target_os = "linux") && world.size() <= 2 {
        threads_need_their_level(world, level);
    }
    for _ in 0..12 {
        let (complex, wide) = (
            |rng: &mut Rng| Complex32::new(rng.f32(), rng.f32()),
            |rng: &mut Rng| Complex64::new(rng.f64(), rng.f64()),
        );
        random_case::<[u8; 3], [u8; 3]>(world, rng, kind!((|rng| [rng.u8(..); 3], |_| [0; 3])));
        random_case::<f64, f64>(world, rng, kind!((Rng::f64, Rng::f64), .alpha(0.3).beta(-1.7)));
        random_case::<u8, f32>(world, rng, kind!((|rng| rng.u8(..), |_| f32::NAN), .alpha(0.1)));
        random_case(world, rng, kind!((wide, complex), .alpha(Complex64::new(0.3, 2.0)).conj(true)));
    }
    [5, 23].into_iter().for_each(|width| ghost_cells_are_not_read(world, width));
    mistakes(world);
    faults::a_run_during_unwinding(world);
    if world.size() > 1 {
        faults::failed_messages(world);
        faults::an_intercommunicator(world);
    }
}

fn main() {
    if std::env::args().any(|argument| argument == "--one-rank") {
        let single = std::env::var("OMPI_COMM_WORLD_SIZE").is_ok_and(|ranks| ranks == "2");
        return one_rank(if single { Threading::Single } else { Threading::Funneled });
    }
    let tcp = ["--mca", "btl", "tcp,self", "--mca", "btl_tcp_if_include", "lo", "--mca", "oob_tcp_if_include", "lo"];
    let jobs = [(1, &[][..]), (2, &[]), (3, &[]), (4, &[]), (5, &[]), (6, &[]), (7, &[]), (3, &tcp)];
    for (ranks, flags) in jobs {
        let mut job = Command::new("mpiexec");
        job.args([
            "--allow-run-as-root",
            "--oversubscribe",
            "--timeout",
            "200",
            "--mca",
            "pml",
            "ob1",
            "-n",
            &ranks.to_string(),
        ]);
        let status =
            job.args(flags).arg(std::env::current_exe().unwrap()).arg("--one-rank").status().expect("mpiexec runs");
        assert!(status.success(), "{ranks} ranks {flags:?}");
    }
    println!("{} passed, 0 failed", jobs.len());
}
