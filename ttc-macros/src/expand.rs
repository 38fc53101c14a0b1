//! Turns a call's arguments into a constant expression: validates, plans, and puts the parts together.
//!
//! The user's own expressions never stand inside `unsafe`, nor beside an item that could shadow them.

use crate::arguments::Arguments;
use crate::constant::Constant;
use crate::emit;
use crate::environment::Environment;
use crate::scalar::Scalar;
use crate::types::{Element, elements};
use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Error, Result};
use ttc_plan::{Call, DEFAULT_IMPLEMENTATIONS, Isa, Problem, Work, record};

/// The first of `error`'s messages. The compiler takes it for an expression of any type.
pub fn failure(error: &Error) -> TokenStream {
    error.into_iter().take(1).map(Error::into_compile_error).collect()
}

/// The arithmetic as an `Op`, and as the planner sees it, if the macro can tell.
fn arithmetic(arguments: &Arguments, root: &TokenStream) -> Result<(TokenStream, Option<Work>)> {
    let private = quote!(#root::__private);
    let [Element { tokens: a, dtype: a_dtype }, Element { tokens: b, dtype: b_dtype }] = elements(arguments, root)?;
    let (alpha, beta) = (Scalar::new(&arguments.alpha, 1.0)?, Scalar::new(&arguments.beta, 0.0)?);
    let conj = match &arguments.conj {
        Some(given) if given.boolean()? != Some(false) => Some(given),
        _ => None,
    };
    let scalars = [("alpha", &alpha), ("beta", &beta)].into_iter();
    let scalars = scalars.filter_map(|(name, scalar)| scalar.as_ref().map(|it| (name, it.given, it.tokens(&private))));
    let steps: Vec<_> = scalars.chain(conj.map(|given| ("conj", given, given.to_token_stream()))).collect();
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
    let op = quote_spanned!(span=> #path::Op::<#a, #b>::plain() #(#methods)*);
    let update = beta.as_ref().map_or(Some(false), |beta| beta.is_nonzero().then_some(true));
    let work =
        || Some(Work { a: a_dtype?, b: b_dtype?, scaled: !steps.is_empty() || a_dtype != b_dtype, update: update? });
    Ok((op, work()))
}

/// The arguments as a `&'static Call`.
fn call_tokens(arguments: &Arguments, private: &TokenStream) -> Result<TokenStream> {
    let list = |items: &dyn ToTokens| quote!(#private::list(const { &#items }));
    let some =
        |value: Option<TokenStream>| value.map_or(quote!(#private::None), |value| quote!(#private::Some(#value)));
    let value = |given: &Option<Constant>| some(given.as_ref().map(ToTokens::to_token_stream));
    let values = |given: &Option<Constant>| some(given.as_ref().map(|given| list(given)));
    let layout = |outer: &Option<Constant>| match outer.as_ref().map(|outer| list(outer)) {
        Some(outer) => quote!(#private::Layout::Outer(#outer)),
        None => quote!(#private::Layout::Dense),
    };
    let orders = |given: &Constant| {
        let orders = given
            .items()
            .ok_or_else(|| given.error("write `loop_orders` as a list; each order in it may be a constant"))?;
        let orders = orders.iter().map(|order| list(order));
        Ok::<_, Error>(list(&quote!([#(#orders),*])))
    };
    let (perm, size) = arguments.required()?;
    let (perm, size, row_major) = (list(perm), list(size), arguments.row_major()?);
    let (a, b, threads) = (layout(&arguments.lda), layout(&arguments.ldb), value(&arguments.threads));
    let (blockings, distances) = (values(&arguments.blockings), values(&arguments.prefetch_distances));
    let loop_orders = some(arguments.loop_orders.as_ref().map(orders).transpose()?);
    let streaming = value(&arguments.streaming_stores);
    let limit =
        arguments.max_implementations.as_ref().map_or(quote!(#DEFAULT_IMPLEMENTATIONS), ToTokens::to_token_stream);
    let schedule = some(arguments.schedule()?.map(|text| quote!(#private::Borrowed(#text))));
    Ok(quote! {
        const {
            &#private::Call {
                shape: #private::Shape { perm: #perm, size: #size, row_major: #row_major, a: #a, b: #b },
                threads: #threads,
                search: #private::Search {
                    blockings: #blockings,
                    loop_orders: #loop_orders,
                    prefetch_distances: #distances,
                    streaming_stores: #streaming,
                    max_implementations: #limit,
                },
                schedule: #schedule,
            }
        }
    })
}

/// `root` is the path of the `ttc` crate.
pub fn expand(root: &TokenStream, input: TokenStream, environment: &Environment) -> Result<TokenStream> {
    let private = quote!(#root::__private);
    let number = environment.site_number(&input);
    let arguments = Arguments::parse(input)?;
    let literal_call = arguments.call()?;
    arguments.check_perm()?;
    let (op, work) = arithmetic(&arguments, root)?;
    let call = call_tokens(&arguments, &private)?;
    // Elements of one byte let through every shape that some type would.
    let checked = |call: &Call| call.check(work.unwrap_or(Work::plain(ttc_plan::Dtype::U8)));
    let lengths = literal_call.as_ref().map(checked).transpose().map_err(|error| arguments.blame(error))?;
    let known = literal_call.as_ref().zip(work);
    if arguments.schedule.is_some() && known.is_none() {
        let message = "a pinned `schedule` is checked against the shape, so it needs literal arguments and a built-in type's own name";
        return Err(arguments
            .schedule
            .as_ref()
            .map_or(Error::new(Span::call_site(), message), |given| given.error(message)));
    }
    let tuning = environment.tuning_file()?;

    let compiled = match known.zip(lengths) {
        Some(((call, work), lengths)) if !call.is_tiny() => {
            let problem = Problem::new(&call.shape, work);
            let choices = Isa::ALL.iter().map(|&isa| call.choose(&problem, isa, tuning.as_ref()));
            let choices =
                choices.collect::<std::result::Result<Vec<_>, _>>().map_err(|error| arguments.blame(error))?;
            let compiled = emit::compiled(&private, work, lengths, problem.thread_limit(call.threads), &choices);
            quote!(#private::Some(#compiled))
        }
        _ => quote!(#private::None),
    };
    // A recording build keeps whatever the closures name, once for each instantiation.
    let recorded = number
        .filter(|_| known.is_none())
        .map(|number| quote!(#private::record::keep(const { &#private::record::write(#number, #call, #op.work()) });));
    let tiny = match &literal_call {
        Some(call) if !call.is_tiny() => quote!(#private::None),
        _ => quote! {
            #private::Some(|__op, __a, __b| {
                #recorded
                let __tiny = const { &#private::Tiny::new(#call) };
                unsafe { __op.run_tiny(__tiny, __a, __b) }
            })
        },
    };
    if let Some(number) = number {
        let text = known.map(|(call, work)| record::write(number, call, work));
        environment.announce(number, text.as_ref().map_or("", |text| text.as_str()))?;
    }
    let (dependencies, tuning_text) = (environment.dependencies(&private), environment.tuning_text(&private));
    Ok(quote! {
        const {
            #dependencies
            let __site = #private::Site {
                op: #op,
                call: #call,
                tiny: #tiny,
                compiled: #compiled,
                deferred: |__call, __work, __cpu| {
                    #recorded
                    {
                        static SCHEDULES: #private::Deferred = #private::Deferred::new();
                        SCHEDULES.get(__call, __work, __cpu, #tuning_text)
                    }
                },
            };
            unsafe { __site.kernel() }
        }
    })
}
