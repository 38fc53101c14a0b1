fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "autotune")]
    ttc_bench::build_script();
}
