//! Turns the types and the scalars into the expression for a call's arithmetic.

use crate::arguments::Arguments;
use crate::constant::Constant;
use crate::scalar::Scalar;
use crate::types::{Element, elements};
use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::Result;
use syn::spanned::Spanned;
use ttc_plan::{Dtype, Factor, Scaling, Work};

/// What happens to each element.
pub struct Arithmetic {
    /// A `MacroOp`.
    pub op: TokenStream,
    /// An `Option<Channels>`.
    pub channels: TokenStream,
    /// What the planner needs to know, if the macro can tell.
    pub work: Option<Work>,
    /// The kind of the scalars, if the macro can tell.
    pub scaling: Option<Scaling>,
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
        let op_type = quote_spanned!(span=> #path::MacroOp::<#a, #b>);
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
        let work = || Some(Work { per_channel, ..Work::new(a_dtype?, b_dtype?, scales, update?) });
        let factor = |scalar: &Option<Scalar<'_>>| match scalar {
            None => Some(Factor::Neutral),
            Some(scalar) => (scalar.is_real() || !b_dtype?.is_complex()).then_some(Factor::Real),
        };
        let conj = match conj {
            Some(given) if b_dtype.is_some_and(Dtype::is_complex) => given.boolean()?,
            _ => Some(false),
        };
        let scaling = || Some(Scaling { alpha: factor(&alpha)?, beta: factor(&beta)?, conj: conj? });
        Ok(Self {
            op: quote_spanned!(span=> #op_type::plain() #(#methods)*),
            channels,
            work: work(),
            scaling: scaling(),
        })
    }
}
