//! WebAssembly without a system: no threads, no clock, no files and no unwinding. `wasm.mjs` runs it under Node.

#[cfg(target_family = "wasm")]
#[path = "kernels"]
#[allow(dead_code, unused_imports, unused_macros, reason = "the kernel tests use the rest")]
mod shared {
    pub mod element;
    pub mod naive;
    pub mod random;
}

#[cfg(target_family = "wasm")]
use shared::{element, naive, random};

#[cfg(not(target_family = "wasm"))]
fn main() {}

#[cfg(target_family = "wasm")]
fn main() {
    use element::{Element, for_each_width};
    use naive::{Case, Trial, check_scaled};
    use ttc::{Complex64, Plan, transpose};

    #[link(wasm_import_module = "host")]
    unsafe extern "C" {
        safe fn print(text: *const u8, len: usize);
    }
    let say = |text: &str| print(text.as_ptr(), text.len());
    std::panic::set_hook(Box::new(move |panic| say(&panic.to_string())));

    fn moves<T: Element>(rng: &mut fastrand::Rng) {
        naive::check_move::<T>(&random::case(rng, 5000), rng);
    }
    let rng = &mut random::rng(120);
    for _ in 0..100 {
        for_each_width!(moves(rng));
        check_scaled::<u8, f32>(&random::case(rng, 5000), rng);
        check_scaled::<Complex64, Complex64>(&random::case(rng, 5000), rng);
    }

    // Elsewhere a tensor of this size gets threads.
    let large = Trial::<f32, f32>::moved(&Case::new(&[1, 0], &[700, 900]), rng);
    let builder = Plan::<f32>::builder(&[1, 0], &[700, 900]).measure(std::time::Duration::from_secs(1));
    let (plan, kernel) = (builder.build().unwrap(), transpose!(perm = [1, 0], size = [700, 900]));
    for expected in ["engine:   direct", "threads:  1\n", "no clock"] {
        assert!(plan.explain().contains(expected), "{}", plan.explain());
    }
    large.check((0, 1), |a, b| plan.run(a, b), || plan.explain());
    large.check((0, 1), |a, b| kernel.run(a, b), || kernel.explain());
    large.check((0, 1), |a, b| ttc::copy_strided(&[700, 900], a, &[1, 700], b, &[900, 1]).unwrap(), String::new);
    let mut data = large.a.clone();
    plan.run_in_place(&mut data);
    large.compare(&data, &String::new);
    say("passed");
}
