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
    let is_x86_64 = has("CARGO_CFG_TARGET_ARCH", "x86_64");
    let has_neon = has("CARGO_CFG_TARGET_ARCH", "aarch64")
        && has("CARGO_CFG_TARGET_ENDIAN", "little")
        && has("CARGO_CFG_TARGET_FEATURE", "neon");
    if is_x86_64 || has_neon {
        println!("cargo::rustc-cfg=vectors");
    }
    let is_x86_64_system = has("CARGO_CFG_TARGET_FAMILY", "unix") || has("CARGO_CFG_TARGET_FAMILY", "windows");
    let is_aarch64_system = has("CARGO_CFG_TARGET_OS", "linux") || has("CARGO_CFG_TARGET_OS", "macos");
    if (is_x86_64 && is_x86_64_system || has_neon && is_aarch64_system)
        && has("CARGO_CFG_TARGET_POINTER_WIDTH", "64")
        && std::env::var_os("CARGO_FEATURE_JIT").is_some()
    {
        println!("cargo::rustc-cfg=assembler");
    }
}
