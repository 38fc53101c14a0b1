//! Turns the types and the scalars into the expression for a call's arithmetic.

use crate::arguments::Arguments;
use crate::constant::Constant;
use crate::scalar::Scalar;
use crate::types::{Element, elements};
use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::Result;
use syn::spanned::Spanned;
use ttc_plan::{Dtype, Work};

/// What happens to each element.
pub struct Arithmetic {
    /// An `Op`.
    pub op: TokenStream,
    /// An `Option<Channels>`.
    pub channels: TokenStream,
    /// What the planner needs to know, if the macro can tell.
    pub work: Option<Work>,
    /// If it cannot tell, as with a type alias: what the work is likely to be.
    pub guesses: Vec<Work>,
    /// Whether any argument asks for arithmetic.
    pub scales: bool,
    /// Whether alpha and beta are real literals, and nothing is conjugated.
    pub literal: bool,
}

/// One of the lists `scale` and `offset`, as an optional slice of the type of the arithmetic.
fn coefficients(given: &Option<Constant>, op: &TokenStream, private: &TokenStream) -> Result<TokenStream> {
    let Some(given) = given else { return Ok(quote!(#private::None)) };
    let scalar = |item: &Constant| Scalar::new(item).map(|it| it.tokens(private)).map(|it| quote!(#op::scalar(#it)));
    let array = given.array(scalar).transpose()?.unwrap_or_else(|| given.to_token_stream());
    Ok(quote!(#private::Some(const { &#array })))
}

impl Arithmetic {
    pub fn new(arguments: &Arguments, root: &TokenStream) -> Result<Self> {
        arguments.check_channels()?;
        let private = quote!(#root::__private);
        let [Element { tokens: a, dtype: a_dtype }, Element { tokens: b, dtype: b_dtype }] = elements(arguments, root)?;
        let (alpha, beta) = (Scalar::optional(&arguments.alpha, 1.0)?, Scalar::optional(&arguments.beta, 0.0)?);
        let conj = match &arguments.conj {
            Some(given) if given.boolean()? != Some(false) => Some(given),
            _ => None,
        };
        let scalars = [("alpha", &alpha), ("beta", &beta)].into_iter();
        let scalars =
            scalars.filter_map(|(name, scalar)| scalar.as_ref().map(|it| (name, it.given, it.tokens(&private))));
        let by_channel = arguments.channel_axis.as_ref().map(|given| ("per_channel", given, quote!()));
        let steps: Vec<_> =
            scalars.chain(conj.map(|given| ("conj", given, given.to_token_stream()))).chain(by_channel).collect();
        // One span for the whole chain makes an unsupported pair of types one error.
        let blamed = steps.first().map(|step| step.1).or(arguments.out_dtype.as_ref()).or(arguments.dtype.as_ref());
        let span = blamed.map_or_else(Span::call_site, |given| Span::call_site().located_at(given.expr.span()));
        let located = |mut token: TokenTree| {
            token.set_span(token.span().located_at(span));
            token
        };
        let path: TokenStream = private.clone().into_iter().map(located).collect();
        let methods = steps.iter().map(|(name, _, value)| {
            let method = syn::Ident::new(name, span);
            quote_spanned!(span=> .#method(#value))
        });
        let op_type = quote_spanned!(span=> #path::Op::<#a, #b>);
        let channels = match &arguments.channel_axis {
            Some(axis) => {
                let [scale, offset] =
                    [&arguments.scale, &arguments.offset].map(|it| coefficients(it, &op_type, &private));
                let (scale, offset) = (scale?, offset?);
                quote!(#private::Some(#op_type::channels(#axis, [#scale, #offset])))
            }
            None => quote!(#private::None),
        };
        let update = beta.as_ref().map_or(Some(false), |beta| beta.is_nonzero().then_some(true));
        let (scales, per_channel) = (!steps.is_empty(), arguments.channel_axis.is_some());
        // Of the integers that are known by their size, these two can be converted.
        let converted = |a: Dtype, b: Dtype| match a {
            Dtype::Pod(1) if b == Dtype::F32 => Dtype::I8,
            Dtype::Pod(4) if b == Dtype::F32 => Dtype::I32,
            other => other,
        };
        let work = || Some(Work { per_channel, ..Work::new(converted(a_dtype?, b_dtype?), b_dtype?, scales, update?) });
        let guess = |a: Dtype, b: Dtype| Work::new(converted(a, b), b, scales, update.unwrap_or(true));
        let guesses = match (a_dtype, b_dtype, &arguments.out_dtype) {
            _ if per_channel || work().is_some() => Vec::new(),
            (Some(a), Some(b), _) => vec![guess(a, b)],
            (_, _, Some(_)) => Vec::new(),
            _ if scales => [Dtype::F32, Dtype::F64, Dtype::C64].map(|it| guess(it, it)).into(),
            _ => [1, 2, 4, 8, 16].map(|size| Work::plain(Dtype::Pod(size))).into(),
        };
        let literal = conj.is_none() && [&alpha, &beta].into_iter().flatten().all(Scalar::is_real);
        Ok(Self {
            op: quote_spanned!(span=> #op_type::plain() #(#methods)*),
            channels,
            work: work(),
            guesses,
            scales,
            literal,
        })
    }
}
