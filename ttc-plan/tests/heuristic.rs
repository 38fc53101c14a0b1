//! What matters in the heuristic's choice for typical shapes, on machines that never change.

use ttc_plan::{Code, Dtype, Isa, Layout, Machine, Problem, Search, Shape, Space, Work};

/// Each row has the instruction set, the types, the mode, `perm` and `size`. After the bar come what the schedule's text
/// must have, and after `!` what it must not.
const CASES: &str = "
avx2     f32     move    1,0       32,32          | tile=block prefetch=0 stores=direct threaded=false
avx2     f32     move    1,0       300,200        | tile=block prefetch=1 stores=direct threaded=false
avx2     f32     move    1,0       900,700        | tile=block stores=direct threaded=true
avx2     f32     move    1,0       7000,7000      | tile=square stores=streaming threaded=true !prefetch=0
avx512   f32     move    1,0       7000,7000      | tile=square stores=streaming threaded=true !prefetch=0
neon     f32     move    1,0       7000,7000      | tile=square stores=aligned threaded=true
portable f32     move    1,0       7000,7000      | threaded=true !stores=streaming
avx2     f32     move    0,2,1     400,350,380    | stores=streaming threaded=true !tile=square
avx2     f32     move    1,0       3,9000000      | tile=block:3x stores=streaming threaded=true
neon     f32     move    1,0       3,9000000      | tile=block:3x !stores=streaming
avx2     f32     move    1,0       1024,1024      | tile=square stores=aligned
avx512   f32     update  1,0       1024,1024      | tile=square stores=aligned
avx512   f32     move    1,0       512,512        | walk=diagonal lag=0x0 stores=aligned
avx512   f32     move    1,0       1024,1024      | walk=diagonal lag=0x4
avx512   f32     move    1,0       128,512        | walk=diagonal
avx512   f64     move    1,0       256,256        | walk=diagonal
avx2     f32     move    1,0       128,512        | !walk=
avx512   f32     move    1,0       256,256        | !walk=
avx512   f32     move    2,1,0     2,64,64        | !walk=
avx512   f32     move    1,0       16384,64       | !walk=
avx512   c64     move    1,0       4096,64        | !walk=
avx512   f64     move    2,1,0     24,384,16      | !walk=
avx512   u16     move    1,0       192,4096       | walk=diagonal lag=1x1
avx512   c64     move    2,1,0     64,32,64       | walk=diagonal lag=0x0 prefetch=0
avx512   f32     move    1,0       1008,1040      | !walk=
avx2     u8      move    1,0       2048,1024      | walk=diagonal lag=1x1 threaded=true
neon     u16     move    2,1,0     128,64,128     | walk=diagonal
avx2     f64     move    1,0       512,512        | !walk=
avx2     u8      move    1,0       256,8192       | !walk=
avx2     u8      move    1,0       4096,2048      | !walk=
avx2     u8      move    1,0       8192,8192      | walk=straight stores=streaming
avx512   f64     update  2,1,0     64,64,64       | tile=block stores=staged threaded=true
avx512   c64     move    1,0       257,513        | tile=block loops=0,1
avx512   u8      move    1,0       7,2000         | synthesis=permutes prefetch=0
avx2     u8      move    1,0       7,2000         | tile=block:7x !synthesis=permutes !synthesis=copies
avx2     u8      move    1,0       3,50176        | tile=block:3x stores=direct !synthesis=copies
neon     u8      move    1,0       50176,3        | stores=direct synthesis=cheapest
avx2     u8>f32  move    1,0       3,50176        | tile=block:3x stores=direct
neon     u8>f32  move    1,0       3,50176        | tile=block:3x stores=direct
portable u8>f32  move    1,0       3,50176        | stores=staged
avx2     f64     update  2,0,1     20,30,25       | stores=direct edges=exact threaded=false
avx2     c64     move    1,2,0,3   7,12,9,13      | tile=block:1x108x1 prefetch=0 synthesis=copies
avx512   c64     move    2,1,0,4,3 7,5,3,12,7     | tile=block:7x5x3x1x1 prefetch=0 synthesis=copies
avx512   f32     move    0,2,1     12,30,40       | tile=block:12x1x40 prefetch=0 synthesis=copies
";

#[test]
fn typical_shapes_get_their_engine_threads_and_stores() {
    let mut faults = Vec::new();
    for row in CASES.trim().lines() {
        let words = Vec::from_iter(row.split_whitespace());
        let [isa, types, mode, perm, size, "|", expected @ ..] = &words[..] else { panic!("malformed: {row}") };
        let list = |text: &str| Vec::from_iter(text.split(',').map(|item| item.parse().unwrap()));
        let (a, b) = types.split_once('>').unwrap_or((types, types));
        let work = Work::new(Dtype::from_name(a).unwrap(), Dtype::from_name(b).unwrap(), false, *mode == "update");
        let problem = Problem::new(&Shape::dense(&list(perm), &list(size)), work);
        let machine = Machine::new(Isa::from_name(isa).unwrap(), 32 << 20, Code::Generated);
        let text = Space::new(&problem, &Search::OPEN, machine).best().to_string();
        if !expected.iter().all(|word| text.contains(word.trim_start_matches('!')) != word.starts_with('!')) {
            faults.push(format!("{row}\n    {text}"));
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn a_broadcast_takes_no_room_in_the_cache() {
    let streams = |rows: usize| {
        let shape = Shape { a: Layout::Strides(vec![1, 0].into()), ..Shape::dense(&[0, 1], &[384, rows]) };
        let problem = Problem::new(&shape, Work::plain(Dtype::F32));
        let machine = Machine::new(Isa::Avx2, 32 << 20, Code::Generated);
        Space::new(&problem, &Search::OPEN, machine).best().to_string().contains("stores=streaming")
    };
    assert_eq!([12_544, 40_000].map(streams), [false, true]);
}

/// A macro-tile of 32 columns leaves most of its lines of B half written, and has half the speed on Zen 5.
#[test]
fn a_large_first_cache_still_gets_long_runs_of_a_crowded_b() {
    let problem = Problem::new(&Shape::dense(&[1, 0], &[513, 513]), Work::plain(Dtype::F32));
    let mut machine = Machine::new(Isa::Avx512, 32 << 20, Code::Generated);
    machine.profile.l1 = ttc_plan::Cache { bytes: 48 << 10, ways: 12 };
    machine.profile.l2 = ttc_plan::Cache { bytes: 1 << 20, ways: 16 };
    let text = Space::new(&problem, &Search::OPEN, machine).best().to_string();
    let blocking = text.split(' ').find_map(|field| field.strip_prefix("blocking=")).unwrap();
    let columns: usize = blocking.split_once('x').unwrap().1.parse().unwrap();
    assert!(columns >= 128, "{text}");
}

#[test]
fn a_small_tile_of_a_crowded_matrix_is_not_taken_to_fit_the_first_cache() {
    let walks = |pitch: isize| {
        let [a, b] = [(); 2].map(|()| Layout::Strides(vec![1, pitch].into()));
        let problem = Problem::new(&Shape { a, b, ..Shape::dense(&[1, 0], &[128, 128]) }, Work::plain(Dtype::U8));
        let machine = Machine::new(Isa::Avx2, 32 << 20, Code::Generated);
        Space::new(&problem, &Search::OPEN, machine).best().to_string().contains("walk=")
    };
    assert_eq!([128, 4096, 4160].map(walks), [false, true, false]);
}

/// Rows that are 512 bytes apart share 8 sets. A schedule for L1 would not prefetch them.
#[test]
fn many_short_rows_overflow_the_first_cache_at_a_short_pitch() {
    let prefetches = |pitch: isize| {
        let shape = Shape { b: Layout::Strides(vec![1, pitch].into()), ..Shape::dense(&[1, 0], &[400, 4]) };
        let problem = Problem::new(&shape, Work::plain(Dtype::F64));
        let machine = Machine::new(Isa::Avx2, 32 << 20, Code::Generated);
        Space::new(&problem, &Search::OPEN, machine).best().to_string().contains("prefetch=1")
    };
    assert_eq!([4, 24, 64].map(prefetches), [false, false, true]);
}

#[test]
fn one_thread_gets_the_schedule_for_two() {
    let cases = [(vec![2, 0, 1], vec![63, 17, 924], Dtype::I16), (vec![3, 2, 1, 0], vec![20; 4], Dtype::F64)];
    for (perm, size, dtype) in cases {
        let problem = Problem::new(&Shape::dense(&perm, &size), Work::plain(dtype));
        let machine = |threads| Machine { threads, ..Machine::new(Isa::Avx2, 32 << 20, Code::Generated) };
        let [alone, shared] = [1, 2].map(|threads| Space::new(&problem, &Search::OPEN, machine(threads)).best());
        assert_eq!(alone, shared);
    }
}
