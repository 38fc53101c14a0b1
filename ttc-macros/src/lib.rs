//! The procedural half of `ttc::transpose!`: `arguments` parses, `schedules` plans, `print` writes the
//! loops and micro-kernels, and `expand` puts the parts together. Use it through `ttc-transpose`.

#![forbid(unsafe_code)]

mod arguments;
mod arithmetic;
mod build;
mod constant;
mod environment;
mod expand;
#[cfg(test)]
mod fuzz;
mod print;
mod run_time;
mod scalar;
mod schedules;
mod types;

use proc_macro::TokenStream;

/// Takes a word for the target, then `$crate`, then the arguments of `ttc::transpose!`.
#[doc(hidden)]
#[proc_macro]
pub fn expand(input: TokenStream) -> TokenStream {
    let first_argument =
        input.clone().into_iter().nth(2).map_or_else(proc_macro::Span::call_site, |token| token.span());
    let mut tokens = proc_macro2::TokenStream::from(input).into_iter();
    let build = build::Build::of_rustc(&tokens.next().map(|word| word.to_string()).unwrap_or_default());
    let environment = environment::Environment::of_build(first_argument, build);
    let root = tokens.next().into_iter().collect();
    expand::expand(&root, tokens.collect(), &environment).unwrap_or_else(|error| expand::failure(&error)).into()
}
