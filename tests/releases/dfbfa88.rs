//! What the release at dfbfa88 added to the Rust interface of 6aabe58.rs. Never edit this file.

#![forbid(unsafe_code)]
#![allow(dead_code, clippy::all)]

use std::time::Duration;
use ttc::{Error, Isa, Plan, PlanBuilder, Pod, Scale, Swapped, TuningFile, f16, transpose};

fn builder<'t, A, B>() {
    let _: fn(PlanBuilder<'t, A, B>, Duration) -> PlanBuilder<'t, A, B> = PlanBuilder::measure;
    let _: fn(PlanBuilder<'t, A, B>, bool) -> PlanBuilder<'t, A, B> = PlanBuilder::private_gaps;
    let _ = Error::InPlaceUpdate;
}

fn pairs() {
    fn pair<A: Scale<B, Scalar = T>, B, T>() {}
    fn plain<T: Pod + std::fmt::Debug + Send + Sync>() {}
    macro_rules! to {
        ($b:ty, $scalar:ty: $($a:ty),*) => { $(pair::<$a, $b, $scalar>();)* };
    }
    to!(f64, f64: u8, i8, u16, i16, u32, i32, u64, i64, f16);
    to!(f64, f64: Swapped<i16>, Swapped<u16>, Swapped<i32>, Swapped<f32>, Swapped<f64>);
    to!(f32, f32: Swapped<i16>, Swapped<u16>, Swapped<i32>, Swapped<f32>);
    let _ = (pair::<Swapped<f64>, f32, f64>, pair::<u8, f16, f32>, pair::<f64, f16, f64>, plain::<Swapped<f32>>);
    let _: fn(Swapped<i16>) -> i16 = Swapped::<i16>::get;
    let _: fn(Swapped<u16>) -> u16 = Swapped::<u16>::get;
    let _: fn(Swapped<i32>) -> i32 = Swapped::<i32>::get;
    let _: fn(Swapped<f32>) -> f32 = Swapped::<f32>::get;
    let _: fn(Swapped<f64>) -> f64 = Swapped::<f64>::get;
}

fn plans_are_shared<A: 'static, B: 'static>() {
    fn shared<T: Clone + Send + Sync + std::panic::RefUnwindSafe + std::panic::UnwindSafe + Unpin>() {}
    shared::<Plan<A, B>>();
}

#[test]
fn swapped_numbers_and_updates_in_place() {
    let samples: &[Swapped<i16>] = ttc::bytemuck::cast_slice(&[0x0100i16, 0x0200]);
    assert_eq!(transpose!(perm = [0], size = [2], dtype = Swapped<i16>, out_dtype = f32).to_vec(samples), [1.0, 2.0]);
    let mut corner = [1.0, 2.0, 9.0, 3.0, 4.0];
    transpose!(perm = [1, 0], size = [2, 2], lda = [3, 2], ldb = [3, 2], beta = 1).run_in_place(&mut corner);
    assert_eq!(corner, [2.0, 5.0, 9.0, 5.0, 8.0]);
}

#[test]
fn the_words_of_explain() -> Result<(), Error> {
    let builder = || Plan::<f32>::builder(&[1, 0], &[50, 60]).threads(1);
    let text = builder().isa(Isa::Portable).build()?.explain();
    assert!(text.starts_with("problem:  perm [1, 0] size [50, 60] f32 overwrite\nschedule: tile="), "{text}");
    for words in ["isa:      portable\n", "threads:  1\n", "choice:   heuristic", "block:    "] {
        assert!(text.contains(words), "{text}");
    }
    assert!(!text.contains("assembled") && !transpose!(perm = [1, 0], size = [50, 60]).explain().contains("assembled"));

    let schedule = text.lines().nth(1).unwrap().strip_prefix("schedule: ").unwrap();
    let pinned = builder().schedule(schedule).build()?.explain();
    assert!(pinned.contains(schedule) && pinned.contains("choice:   pinned"), "{pinned}");
    assert!(builder().measure(Duration::from_millis(50)).build()?.explain().contains("choice:   measured"));
    assert!(builder().measure(Duration::ZERO).build()?.explain().contains("nothing was measured"));
    assert!(builder().streaming_stores(true).build()?.explain().contains("stores=streaming"));

    let usual = builder().build()?.explain();
    let has_assembler = cfg!(all(target_arch = "x86_64", target_os = "linux")) && usual.contains("isa:      avx");
    if has_assembler {
        assert_eq!(usual.contains("assembled"), std::env::var("TTC_JIT").map_or(true, |word| word == "1"), "{usual}");
    }
    Ok(())
}

#[test]
fn a_tuning_file_of_format_3() -> Result<(), Error> {
    let file = TuningFile::parse(include_str!("../fixtures/format-3.toml"), "format-3.toml")?;
    let plan = Plan::<Swapped<i16>, f32>::builder(&[1, 0], &[300, 200]).isa(Isa::Portable).tuning(&file).build()?;
    assert!(plan.explain().contains("blocking=150x200") && plan.explain().contains("choice:   tuned"));
    let samples = Vec::from_iter((0..60_000).map(|k| ((k % 300) as i16).swap_bytes()));
    let b = plan.to_vec(ttc::bytemuck::cast_slice(&samples));
    assert!(b.iter().enumerate().all(|(k, &value)| value == (k / 200) as f32));
    Ok(())
}
