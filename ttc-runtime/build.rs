//! Tells the crate whether it is compiled without the optimiser, which no built-in `cfg` does; whether the
//! target has a vector type for micro-kernels; and whether it has the assembler. It also shows the tuner how Cargo runs the compiler.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(unoptimised, vectors, assembler)");
    let has = |name: &str, word: &str| std::env::var(name).is_ok_and(|list| list.split(',').any(|item| item == word));
    if has("OPT_LEVEL", "0") {
        println!("cargo::rustc-cfg=unoptimised");
    }
    for name in ["RUSTC", "RUSTC_LINKER", "CARGO_ENCODED_RUSTFLAGS", "TARGET"] {
        if let Some(value) = std::env::var(name).ok().filter(|value| !value.contains('\n')) {
            println!("cargo::rustc-env=TTC_{name}={value}");
        }
    }
    let is_x86_64 = has("CARGO_CFG_TARGET_ARCH", "x86_64") && has("CARGO_CFG_TARGET_POINTER_WIDTH", "64");
    if is_x86_64 && std::env::var_os("CARGO_FEATURE_JIT").is_some() {
        println!("cargo::rustc-cfg=assembler");
    }
    let neon = has("CARGO_CFG_TARGET_ENDIAN", "little") && has("CARGO_CFG_TARGET_FEATURE", "neon");
    if has("CARGO_CFG_TARGET_ARCH", "x86_64") || (has("CARGO_CFG_TARGET_ARCH", "aarch64") && neon) {
        println!("cargo::rustc-cfg=vectors");
    }
}
