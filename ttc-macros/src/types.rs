//! `dtype` and `out_dtype`: the types to emit, and what their names suggest to the planner.
//!
//! A name is only a guess. The expansion checks it against the real type's size at compile time.

use crate::arguments::Arguments;
use crate::constant::{Constant, integer};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{GenericArgument, PathArguments, Result, Type};
use ttc_plan::Dtype;

/// An element type.
#[derive(Clone)]
pub struct Element {
    pub tokens: TokenStream,
    /// `None` for an alias, a generic or a user's own type.
    pub dtype: Option<Dtype>,
}

fn guess(written: &Type) -> Option<Dtype> {
    let segment = match written {
        Type::Group(inner) => return guess(&inner.elem),
        Type::Paren(inner) => return guess(&inner.elem),
        Type::Array(array) => {
            let len = usize::try_from(integer(&array.len)?).ok()?;
            return guess(&array.elem)?.size().checked_mul(len).filter(|&size| size > 0).map(Dtype::Pod);
        }
        Type::Path(path) => path.path.segments.last()?,
        _ => return None,
    };
    match (segment.ident.to_string().as_str(), &segment.arguments) {
        ("Complex", PathArguments::AngleBracketed(generics)) => match generics.args.first()? {
            GenericArgument::Type(part) if guess(part) == Some(Dtype::F32) => Some(Dtype::C32),
            GenericArgument::Type(part) if guess(part) == Some(Dtype::F64) => Some(Dtype::C64),
            _ => None,
        },
        ("Complex32", _) => Some(Dtype::C32),
        ("Complex64", _) => Some(Dtype::C64),
        ("bool", _) => Some(Dtype::Pod(1)),
        ("char", _) => Some(Dtype::Pod(4)),
        ("Swapped", PathArguments::AngleBracketed(generics)) => match generics.args.first()? {
            GenericArgument::Type(number) => Dtype::from_name(&format!("swapped-{}", guess(number)?)),
            _ => None,
        },
        ("u128" | "i128", _) => Some(Dtype::Pod(16)),
        (name, _) => Dtype::from_name(name).filter(|dtype| !matches!(dtype, Dtype::Pod(_))),
    }
}

/// The types that one argument gives: two for a mixed code such as `"sd"`, or else the same twice.
fn read(given: &Constant, root: &TokenStream) -> Result<[Element; 2]> {
    let Some(code) = given.string() else {
        let written = syn::parse2::<Type>(given.expr.to_token_stream()).map_err(|_| given.error("expected a type"))?;
        let element = Element { dtype: guess(&written), tokens: written.into_token_stream() };
        return Ok([element.clone(), element]);
    };
    let unknown = || {
        given.error(format!(
            "{code:?} is not one of the codes s, d, c, z, sd, ds, cz and zc; write a type without quotes"
        ))
    };
    Ok(<[Dtype; 2]>::from(Dtype::from_code(&code).ok_or_else(unknown)?).map(|dtype| built_in(dtype, root)))
}

fn built_in(dtype: Dtype, root: &TokenStream) -> Element {
    let tokens = match dtype {
        Dtype::F64 => quote!(#root::__private::f64),
        Dtype::C32 => quote!(#root::Complex32),
        Dtype::C64 => quote!(#root::Complex64),
        _ => quote!(#root::__private::f32),
    };
    Element { tokens, dtype: Some(dtype) }
}

/// Most types that take no arithmetic of their own are known by their size, unless they are converted.
fn by_size_if_moved([a, b]: [Element; 2]) -> [Element; 2] {
    let keeps_name = |dtype: Dtype| dtype.is_float() || matches!(dtype, Dtype::U8 | Dtype::U16 | Dtype::I16);
    let converts = b.dtype.is_some_and(Dtype::is_float);
    let known = |dtype: Dtype| if converts || keeps_name(dtype) { dtype } else { Dtype::Pod(dtype.size()) };
    [a, b].map(|element| Element { dtype: element.dtype.map(known), ..element })
}

/// The element types of A and B.
pub fn elements(arguments: &Arguments, root: &TokenStream) -> Result<[Element; 2]> {
    let [a, b] = match &arguments.dtype {
        Some(given) => read(given, root)?,
        None => [Dtype::F32; 2].map(|dtype| built_in(dtype, root)),
    };
    let Some(given) = &arguments.out_dtype else { return Ok(by_size_if_moved([a, b])) };
    let [first, second] = read(given, root)?;
    if a.dtype != b.dtype || first.dtype != second.dtype {
        return Err(given.error("a two-letter code gives both types; put it in `dtype`, and leave out `out_dtype`"));
    }
    Ok(by_size_if_moved([a, first]))
}
