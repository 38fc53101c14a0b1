//! Tells the macro what it is generating code for, which a procedural macro cannot see.

/// Defines `with_target!`, which calls a macro with `$word` before its arguments. `$d` is a dollar sign.
macro_rules! define {
    ($d:tt $word:ident) => {
        #[doc(hidden)]
        #[macro_export]
        macro_rules! with_target {
                                                                    ([$d($d callee:tt)*] $d($d arguments:tt)*) => {
                                                                        $d($d callee)*!($word $d($d arguments)*)
                                                                    };
                                                                }
    };
}

#[cfg(unoptimised)]
define!($ unoptimised);
#[cfg(all(not(unoptimised), target_arch = "x86_64"))]
define!($ x86_64);
#[cfg(all(not(unoptimised), vectors, target_arch = "aarch64"))]
define!($ neon);
#[cfg(all(not(unoptimised), not(vectors)))]
define!($ portable);
