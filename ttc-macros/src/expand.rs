//! Turns a call's arguments into a constant expression: validates, plans, and puts the parts together.
//!
//! The user's own expressions never stand inside `unsafe`, nor beside an item that could shadow them. Two
//! copies of one expression can have two values, as when it holds a macro that counts. So whatever
//! addresses memory comes from one copy, and the checks see that copy.

use crate::arguments::Arguments;
use crate::arithmetic::Arithmetic;
use crate::constant::Constant;
use crate::environment::Environment;
use crate::schedules::Schedules;
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{Error, Result};
use ttc_plan::{Call, DEFAULT_IMPLEMENTATIONS, Work, record};

/// The first of `error`'s messages. The compiler takes it for an expression of any type.
pub fn failure(error: &Error) -> TokenStream {
    error.into_iter().take(1).map(Error::into_compile_error).collect()
}

/// The arguments as a `Call`.
fn call_tokens(arguments: &Arguments, channels: &TokenStream, private: &TokenStream) -> Result<TokenStream> {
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
        let orders = given.array(|order| Ok(list(order)));
        let unreadable = || given.error("write `loop_orders` as a list; each order in it may be a constant");
        Ok::<_, Error>(list(&orders.ok_or_else(unreadable)??))
    };
    let (perm, size) = arguments.required()?;
    let (perm, size, row_major) = (list(perm), list(size), arguments.row_major()?);
    let (a, b, threads) = (layout(&arguments.lda), layout(&arguments.ldb), value(&arguments.threads));
    let (blockings, distances) = (values(&arguments.blockings), values(&arguments.prefetch_distances));
    let loop_orders = some(arguments.loop_orders.as_ref().map(orders).transpose()?);
    let flip = arguments.flip.as_ref().map_or(quote!(#private::list(&[])), |given| list(given));
    let streaming = value(&arguments.streaming_stores);
    let limit =
        arguments.max_implementations.as_ref().map_or(quote!(#DEFAULT_IMPLEMENTATIONS), ToTokens::to_token_stream);
    let schedule = some(arguments.schedule()?.map(|text| quote!(#private::Borrowed(#text))));
    Ok(quote! {
        {
            #private::Call {
                shape: #private::Shape { perm: #perm, size: #size, row_major: #row_major, flip: #flip, a: #a, b: #b },
                channels: #channels,
                threads: #threads,
                cold: false,
                private_gaps: false,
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
    let arithmetic = Arithmetic::new(&arguments, root)?;
    let (op, work) = (&arithmetic.op, arithmetic.work);
    let call = call_tokens(&arguments, &arithmetic.channels, &private)?;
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

    let compiled = match known.zip(lengths).filter(|((call, _), _)| !call.is_tiny()) {
        Some(((call, work), lengths)) => Schedules::new(&environment.build, call, arithmetic.scaling, tuning.as_ref())
            .compiled(&private, &call.problem(work), lengths)
            .map_err(|error| arguments.blame(error))?,
        None => None,
    };
    // A literal call is never assembled. Where its code is not printed, as in an unoptimised crate, precompiled code runs.
    let code = if known.is_some() && compiled.is_none() { quote!(Precompiled) } else { quote!(Generated) };
    let compiled = compiled.map_or(quote!(#private::None), |code| quote!(#private::Some(#code)));
    // A recording build keeps whatever the closures name, once for each instantiation.
    let recorded = number
        .filter(|_| known.is_none())
        .map(|number| quote!(#private::record::keep(const { &#private::record::write(#number, const { &#call }, #op.op.raw().work()) });));
    let tiny = match &literal_call {
        Some(call) if !call.is_tiny() => quote!(#private::None),
        // The macro has printed every number of a literal call itself, so a second copy is the same call.
        Some(_) => quote! {
            #private::Some(|__op, _, __a, __b| {
                #recorded
                let __arguments = const { &#private::Arguments::new(#call) };
                unsafe { __op.run_tiny(&__arguments.tiny, __a, __b) }
            })
        },
        // Inlined into a call on a constant kernel, this sees a constant table too. A closure would not be inlined.
        None if recorded.is_none() => quote!(#private::Some(#private::MacroOp::run_tiny)),
        None => quote! {
            #private::Some(|__op, __tiny, __a, __b| {
                #recorded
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
                arguments: const { &#private::Arguments::new(#call) },
                tiny: #tiny,
                compiled: #compiled,
                planned: |__call, __work, __cpu| {
                    #recorded
                    {
                        static PLANS: #private::SitePlans = #private::SitePlans::new();
                        PLANS.get(__call, __work, __cpu, #private::Code::#code, #tuning_text)
                    }
                },
            };
            unsafe { __site.kernel() }
        }
    })
}
