//! How many threads would divide the benchmarks' cases, counted on the planner's data.

use std::ops::Range;
use ttc_plan::{
    Code, Division, Dtype, Isa, LINE, Layout, Lowered, Machine, Nest, NestLoop, Problem, Schedule, Search, Shape,
    Space, TileLoop, Tiling, Work, each_tile, last_step, threads_for,
};

/// A large `vec!` starts this far into a cache line.
const MISALIGNMENT: usize = 16;

/// Each row of a table as it is listed, and as a plain overwrite.
fn cases(table: &str) -> Vec<(String, Problem)> {
    let mut cases = Vec::new();
    for row in table.lines().filter(|row| !row.starts_with('#')).skip(1) {
        let [name, order, types, perm, size, alpha, beta, lda, ldb] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("malformed: {row}")
        };
        let list = |text: &str| text.split(',').map(|item| item.parse().ok()).collect::<Option<Vec<usize>>>();
        let [a, b] = [lda, ldb].map(|text| list(text).map_or(Layout::Dense, |outer| Layout::Outer(outer.into())));
        let shape =
            Shape { row_major: order == "row", a, b, ..Shape::dense(&list(perm).unwrap(), &list(size).unwrap()) };
        let (a, b) = types.split_once('>').unwrap_or((types, types));
        let [a, b] = [a, b].map(|name| Dtype::from_name(name).unwrap());
        let mut works = vec![Work::new(a, b, alpha != "1", beta != "0"), Work::new(a, b, false, false)];
        works.dedup();
        cases.extend(works.into_iter().map(|work| (format!("{name} {}", work.mode()), Problem::new(&shape, work))));
    }
    cases
}

/// What the threads write of B.
struct Writes {
    /// For each thread, its bytes.
    bytes: Vec<usize>,
    /// The first thread to write a part of each line, counted from 1, or `SHARED`.
    owners: Vec<u8>,
}

const SHARED: u8 = u8::MAX;

impl Writes {
    /// Only the lines at the ends of a run can be another run's too.
    fn add(&mut self, thread: usize, start: isize, bytes: usize) {
        self.bytes[thread] += bytes;
        for byte in [start as usize, start as usize + bytes - 1] {
            let owner = &mut self.owners[(byte + MISALIGNMENT) / LINE];
            *owner = if [0, thread as u8 + 1].contains(owner) { thread as u8 + 1 } else { SHARED };
        }
    }
}

fn write_blocks(writes: &mut Writes, tiling: &Tiling, element: usize, threads: usize) {
    let division = Division::new(tiling.loops.iter().map(TileLoop::described), threads);
    let loops = Vec::from_iter(division.order().map(|k| tiling.loops[k]));
    for thread in 0..threads {
        each_tile(tiling.start, &loops, division.part(threads, thread), |tile, _| {
            let rows = &tiling.staged_rows[tile.last];
            let (len, stride) = tiling.pieces.map_or((rows.len, 0), |pieces| (pieces.len, pieces.stride));
            for row in rows.rows.iter() {
                for piece in 0..(rows.len / len) as isize {
                    writes.add(thread, tile.at.b + row + piece * stride, len * element);
                }
            }
        });
    }
}

fn write_panels(writes: &mut Writes, Nest { geometry, loops }: &Nest, threads: usize) {
    let division = Division::new(loops.iter().map(|each| geometry.described(each)), threads);
    let loops = Vec::from_iter(division.order().map(|k| loops[k]));
    for thread in 0..threads {
        for mut step in division.part(threads, thread) {
            let (mut b, mut row, mut column) = (geometry.start.b, 0, 0);
            for each in &loops {
                let count = step % each.count;
                step /= each.count;
                b += count as isize * each.b;
                row += count * each.row;
                column += count * each.column;
            }
            let step = geometry.walk.map_or(geometry.panel, |walk| walk.macro_tile);
            let rows: Range<usize> = row..geometry.rows.len.min(row + step.rows);
            let (len, cell) = (geometry.columns.len, geometry.cell.b);
            let columns = column..len.min(column + step.columns);
            // A walk moves its columns on to B's lines, and wraps round to those that it has skipped.
            let shift =
                if geometry.walk.is_some_and(|walk| walk.lies_alike.b) { (LINE - MISALIGNMENT) / cell } else { 0 };
            let runs =
                [columns.start + shift..len.min(columns.end + shift), 0..(columns.end + shift).saturating_sub(len)];
            for (row, run) in rows.flat_map(|row| runs.iter().filter(|run| !run.is_empty()).map(move |run| (row, run)))
            {
                let (base, offsets) = geometry.rows.window(row, 1);
                writes.add(thread, b + base + offsets[0] + (run.start * cell) as isize, run.len() * cell);
            }
        }
    }
}

/// The largest part over the mean, and the share of B's lines that two threads write.
fn divided(problem: &Problem, schedule: &Schedule, machine: Machine, threads: usize) -> [f64; 2] {
    let element = problem.work.b.size();
    let span = problem.axes.iter().map(|axis| (axis.extent - 1) * axis.b.unsigned_abs()).sum::<usize>() + 1;
    let mut writes = Writes { bytes: vec![0; threads], owners: vec![0; span * element / LINE + 2] };
    // A tiling lists its rows only if they are staged, which changes nothing else about it.
    let staged: Schedule = match schedule {
        Schedule::Blocks(_) => schedule.to_string().replace("stores=direct", "stores=staged").parse().unwrap(),
        Schedule::Panels(_) => schedule.clone(),
    };
    match staged.lower(problem, machine, threads, None).unwrap() {
        Lowered::Program(program) => write_blocks(&mut writes, &program.tiling, element, threads),
        Lowered::Panels(nest) => write_panels(&mut writes, &nest, threads),
        Lowered::Direct(_) => unreachable!("the code is generated"),
    }
    let bytes = problem.elements() * element;
    assert_eq!(writes.bytes.iter().sum::<usize>(), bytes);
    let largest = writes.bytes.iter().max().unwrap() * threads;
    let shared = writes.owners.iter().filter(|&&owner| owner == SHARED).count() * LINE;
    [largest as f64 / bytes as f64, shared as f64 / bytes as f64]
}

fn check(table: &str) {
    let (mut faults, mut checked, mut worst) = (Vec::new(), 0, [0f64; 2]);
    for (name, problem) in cases(table) {
        let mut counts = [24, 64, 192].map(|cores| threads_for(problem.bytes(), Some(cores))).to_vec();
        counts.dedup();
        for (threads, isa) in
            counts.into_iter().filter(|&it| it > 1).flat_map(|it| [(it, Isa::Avx2), (it, Isa::Avx512)])
        {
            let machine = Machine { threads, ..Machine::new(isa, 32 << 20, Code::Generated) };
            let schedule = Space::new(&problem, &Search::OPEN, machine).best();
            let [largest, shared] = divided(&problem, &schedule, machine, threads);
            if largest > 1.1 || shared >= 0.02 {
                faults.push(format!("{name}, {threads} threads, {isa}: {largest:.2} and {shared:.3} for {schedule}"));
            }
            checked += 1;
            worst = [worst[0].max(largest), worst[1].max(shared)];
        }
    }
    println!("the worst of {checked} has {worst:.3?}");
    assert!(checked > 50 && faults.is_empty(), "{} of {checked}:\n{}", faults.len(), faults.join("\n"));
}

#[test]
fn the_paper_s_cases_have_even_parts_that_share_few_lines() {
    check(include_str!("../../benchmarks/cases/ttc57.tsv"));
}

#[test]
fn the_workloads_have_even_parts_that_share_few_lines() {
    check(include_str!("../../benchmarks/cases/workloads.tsv"));
}

#[test]
fn threads_grow_more_slowly_than_the_bytes() {
    assert_eq!([0, 1, 8, 64, 400].map(|mib| threads_for(mib << 20, Some(192))), [1, 4, 16, 64, 192]);
}

#[test]
fn the_parts_of_any_nest_cover_each_step_once() {
    let rng = &mut fastrand::Rng::with_seed(0);
    for _ in 0..2000 {
        let loops = Vec::from_iter((0..rng.usize(..5)).map(|_| {
            let [count, a, b, last] = [12, 20, 30, 10].map(|bits| rng.usize(..1 << rng.clone().u8(..bits)) + 1);
            NestLoop {
                count: count.min(100),
                a,
                b,
                last: last_step(last, rng.usize(1..300)),
                side: rng.bool().then(|| rng.u8(..2)),
            }
        }));
        let (division, parts) = (Division::new(loops.iter().copied(), rng.usize(1..200)), rng.usize(1..500));
        let end = (0..parts).map(|part| division.part(parts, part)).fold(0, |end, part| {
            assert!(part.start == end && part.end >= end, "{loops:?}");
            part.end
        });
        assert_eq!(end, loops.iter().map(|each| each.count).product::<usize>());
    }
}

#[test]
fn a_part_of_a_matrix_is_one_stretch_of_b() {
    let along_b = NestLoop { a: 1 << 30, b: 4096, ..NestLoop::even(256) };
    let along_a = NestLoop { a: 4096, b: 1 << 30, ..NestLoop::even(256) };
    for threads in [2, 24, 64] {
        assert!(Division::new([along_a, along_b].into_iter(), threads).order().eq([1, 0]));
    }
}

/// The inner loop goes along B's slowest axis, and the outer one over rows of B that have this many bytes.
#[test]
fn two_threads_change_the_order_only_for_short_runs_or_between_huge_pages() {
    let outermost = |row: usize, rows: usize, side: Option<u8>| {
        let slowest = ttc_plan::NestLoop { a: 1024, b: row * rows / 4, side, ..ttc_plan::NestLoop::even(4) };
        let along = ttc_plan::NestLoop { a: 1 << 20, b: row / 8, ..ttc_plan::NestLoop::even(8) };
        Division::new([slowest, along].into_iter(), 2).order().last()
    };
    assert_eq!(outermost(8 << 10, 100, None), Some(0));
    assert_eq!(outermost(32 << 10, 100, None), Some(1));
    assert_eq!(outermost(32 << 10, 8000, None), Some(0));
    assert_eq!(outermost(32 << 10, 8000, Some(0)), Some(1));
}

#[test]
fn two_threads_keep_long_runs_of_a_in_a_large_tensor() {
    let order = |loops: [(usize, usize, usize); 3]| {
        let described = loops.map(|(count, a, b)| ttc_plan::NestLoop { a, b, ..ttc_plan::NestLoop::even(count) });
        Vec::from_iter(Division::new(described.into_iter(), 2).order())
    };
    // Each thread has many of the outer steps to itself.
    assert_eq!(order([(24, 64, 148_480), (5, 712_704, 1856), (59, 3_563_520, 3_563_520)]), [0, 1, 2]);
    // Only the innermost loop has whole huge pages of B, and it reads 256 bytes of A in a step.
    assert_eq!(order([(8, 256, 268_697_600), (8, 268_435_456, 1024), (64, 2048, 8200)]), [0, 1, 2]);
    // The middle loop has them, and it leaves long runs.
    assert_eq!(order([(2, 18_432, 192), (75, 36_864, 2_764_800), (75, 2_764_800, 36_864)]), [0, 2, 1]);
    // The outermost loop has them already, though it is not B's slowest.
    assert_eq!(order([(15, 921_600, 4096), (15, 61_440, 13_824_000), (15, 13_824_000, 921_600)]), [0, 1, 2]);
}
