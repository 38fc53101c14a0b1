//! The procedural half of `ttc::transpose!`: `arguments` parses, `expand` plans, and `emit` writes
//! the loop nests. Use it through `ttc-transpose`.

#![forbid(unsafe_code)]

mod arguments;
mod constant;
mod emit;
mod environment;
mod expand;
#[cfg(test)]
mod fuzz;
mod scalar;
mod types;

use proc_macro::TokenStream;

/// Takes `$crate`, then the arguments of `ttc::transpose!`.
#[doc(hidden)]
#[proc_macro]
pub fn expand(input: TokenStream) -> TokenStream {
    let first_argument =
        input.clone().into_iter().nth(1).map_or_else(proc_macro::Span::call_site, |token| token.span());
    let environment = environment::Environment::of_build(first_argument);
    let mut tokens = proc_macro2::TokenStream::from(input).into_iter();
    let root = tokens.next().into_iter().collect();
    expand::expand(&root, tokens.collect(), &environment).unwrap_or_else(|error| expand::failure(&error)).into()
}
