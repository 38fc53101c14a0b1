//! Parses a call's arguments, and reads the values of those that are literal.

use crate::constant::Constant;
use crate::run_time;
use darling::FromMeta;
use darling::ast::NestedMeta;
use proc_macro2::{Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Error, Expr, Ident, Lit, Meta, MetaNameValue, Result, Token, Type};
use ttc_plan::{Argument, Call, Channels, DEFAULT_IMPLEMENTATIONS, InvalidArgument, Layout, List, Search, Shape};

/// The deepest nesting and the most tokens in a call. They bound the parser's recursion.
const MAX_DEPTH: usize = 32;
const MAX_TOKENS: usize = 1 << 16;
/// The most tokens between two commas, which bounds the length of a chain of operators.
const MAX_RUN: usize = 256;

/// The keys of [`Arguments`], for the message about an unknown one.
const KEYS: &str = "perm, size, dtype, out_dtype, order, flip, alpha, beta, conj, channel_axis, scale, offset, lda, ldb, \
    threads, blockings, loop_orders, prefetch_distances, streaming_stores, max_implementations, schedule";

/// A call's arguments. Each is optional here, so that a misspelt key is one error and not two.
#[derive(FromMeta)]
pub struct Arguments {
    pub perm: Option<Constant>,
    pub size: Option<Constant>,
    pub dtype: Option<Constant>,
    pub out_dtype: Option<Constant>,
    pub order: Option<Constant>,
    pub flip: Option<Constant>,
    pub channel_axis: Option<Constant>,
    pub scale: Option<Constant>,
    pub offset: Option<Constant>,
    pub alpha: Option<Constant>,
    pub beta: Option<Constant>,
    pub conj: Option<Constant>,
    pub lda: Option<Constant>,
    pub ldb: Option<Constant>,
    pub threads: Option<Constant>,
    pub blockings: Option<Constant>,
    pub loop_orders: Option<Constant>,
    pub prefetch_distances: Option<Constant>,
    pub streaming_stores: Option<Constant>,
    pub max_implementations: Option<Constant>,
    pub schedule: Option<Constant>,
}

/// Counts the tokens against `left`, and refuses input past the limits.
fn check_limits(tokens: TokenStream, depth: usize, left: &mut usize) -> Result<()> {
    let mut run = 0;
    for token in tokens {
        run = if matches!(&token, TokenTree::Punct(punct) if punct.as_char() == ',') { 0 } else { run + 1 };
        *left = left.saturating_sub(1);
        if depth > MAX_DEPTH || run > MAX_RUN || *left == 0 {
            return Err(Error::new(
                token.span(),
                "this argument is too long or too deeply nested; name a `const` for it",
            ));
        }
        if let TokenTree::Group(group) = token {
            check_limits(group.stream(), depth + 1, left)?;
        }
    }
    Ok(())
}

/// `key = value`. A type is no expression, so it is passed on verbatim.
fn pair(input: ParseStream<'_>) -> Result<NestedMeta> {
    let expected = |error: Error| Error::new(error.span(), "expected `key = value`, as in `perm = [1, 0]`");
    let key = Ident::parse_any(input).map_err(expected)?;
    if !KEYS.split(", ").any(|known| key == known) {
        return Err(Error::new(key.span(), format!("unknown argument `{key}`; the arguments are {KEYS}")));
    }
    let eq_token = input.parse().map_err(|_| expected(Error::new(key.span(), "")))?;
    let value = if (key == "dtype" || key == "out_dtype") && !input.peek(Lit) {
        Expr::Verbatim(input.parse::<Type>()?.into_token_stream())
    } else {
        input.parse()?
    };
    run_time::check(&key.to_string(), &value)?;
    Ok(NestedMeta::Meta(Meta::NameValue(MetaNameValue { path: key.into(), eq_token, value })))
}

/// `read` of an argument that may be absent. `None` if it is there, but not literal.
fn optional<T>(given: &Option<Constant>, read: impl Fn(&Constant) -> Result<Option<T>>) -> Result<Option<Option<T>>> {
    given.as_ref().map_or(Ok(Some(None)), |constant| Ok(read(constant)?.map(Some)))
}

fn numbers(constant: &Constant) -> Result<Option<List<usize>>> {
    constant.list(Constant::integer)
}

impl Arguments {
    pub fn parse(tokens: TokenStream) -> Result<Self> {
        check_limits(tokens.clone(), 0, &mut { MAX_TOKENS })?;
        let pairs = (|input: ParseStream<'_>| input.parse_terminated(pair, Token![,])).parse2(tokens)?;
        Ok(Self::from_list(&Vec::from_iter(pairs))?)
    }

    /// `perm` and `size`, which every call needs.
    pub fn required(&self) -> Result<(&Constant, &Constant)> {
        let missing = |message: &str| Error::new(Span::call_site(), message);
        Ok((
            self.perm
                .as_ref()
                .ok_or_else(|| missing("`perm` is missing; give the output's axes, as in `perm = [1, 0]`"))?,
            self.size
                .as_ref()
                .ok_or_else(|| missing("`size` is missing; give the input's extents, as in `size = [64, 48]`"))?,
        ))
    }

    pub fn row_major(&self) -> Result<bool> {
        let Some(order) = &self.order else { return Ok(false) };
        match order.word().as_deref() {
            Some("row_major") => Ok(true),
            Some("col_major") => Ok(false),
            _ => Err(order.error("`order` is `col_major` (the default) or `row_major`")),
        }
    }

    pub fn schedule(&self) -> Result<Option<String>> {
        let text = |given: &Constant| given.string().ok_or_else(|| given.error("`schedule` must be a string literal"));
        self.schedule.as_ref().map(text).transpose()
    }

    /// The call, if every argument is literal. It has not been validated.
    pub fn call(&self) -> Result<Option<Call>> {
        let (perm, size) = self.required()?;
        let layout = |outer: Option<List<usize>>| outer.map_or(Layout::Dense, Layout::Outer);
        let (perm, size, row_major, schedule) = (numbers(perm)?, numbers(size)?, self.row_major()?, self.schedule()?);
        let (lda, ldb) = (optional(&self.lda, numbers)?, optional(&self.ldb, numbers)?);
        let threads = optional(&self.threads, Constant::integer)?;
        let blockings = optional(&self.blockings, |given| given.list(Constant::pair))?;
        let loop_orders = optional(&self.loop_orders, |given| given.list(numbers))?;
        let prefetch_distances = optional(&self.prefetch_distances, numbers)?;
        let streaming_stores = optional(&self.streaming_stores, Constant::boolean)?;
        let limit = optional(&self.max_implementations, Constant::integer)?;
        let (flip, channel_axis) = (optional(&self.flip, numbers)?, optional(&self.channel_axis, Constant::integer)?);
        // The planner needs only the lists' lengths. Those of named lists are left to the compiler.
        let placeholder = |given: &Option<Constant>| Some(vec![0; given.as_ref()?.items()?.len()].into());
        let channels =
            |axis| Channels { axis, width: 1, scale: placeholder(&self.scale), offset: placeholder(&self.offset) };
        let call = || {
            Some(Call {
                shape: Shape {
                    perm: perm?,
                    size: size?,
                    row_major,
                    flip: flip?.unwrap_or_default(),
                    a: layout(lda?),
                    b: layout(ldb?),
                },
                channels: channel_axis?.map(channels),
                threads: threads?,
                cold: false,
                private_gaps: false,
                search: Search {
                    blockings: blockings?,
                    loop_orders: loop_orders?,
                    prefetch_distances: prefetch_distances?,
                    streaming_stores: streaming_stores?,
                    max_implementations: limit?.unwrap_or(DEFAULT_IMPLEMENTATIONS),
                },
                schedule: schedule.map(Into::into),
            })
        };
        Ok(call())
    }

    /// Checks a literal `perm` against a `size` whose extents may have names.
    pub fn check_perm(&self) -> Result<()> {
        let (perm, size) = self.required()?;
        if let (Some(perm), Some(extents)) = (numbers(perm)?, size.items()) {
            Shape::dense(&perm, &vec![1; extents.len()]).check(1, 1).map_err(|error| self.blame(error))?;
        }
        Ok(())
    }

    /// Checks that the arguments for arithmetic by channel come together, and without alpha and beta.
    pub fn check_channels(&self) -> Result<()> {
        let (list, scalar) = (self.scale.as_ref().or(self.offset.as_ref()), self.alpha.as_ref().or(self.beta.as_ref()));
        Err(match (&self.channel_axis, list, scalar) {
            (_, Some(_), Some(scalar)) => scalar
                .error("`scale` and `offset` take the place of `alpha` and `beta`; leave those out, and multiply `scale` by alpha"),
            (None, Some(list), _) => list.error("`scale` and `offset` need a `channel_axis`: the axis of A that they count along"),
            (Some(axis), None, _) => axis.error("`channel_axis` needs a `scale` or an `offset`, with a number for each channel"),
            _ => return Ok(()),
        })
    }

    /// The planner's error, at the token that caused it.
    pub fn blame(&self, error: InvalidArgument) -> Error {
        let given = match error.argument {
            Argument::Perm => &self.perm,
            Argument::Flip => &self.flip,
            Argument::ChannelAxis => &self.channel_axis,
            Argument::Scale => &self.scale,
            Argument::Offset => &self.offset,
            Argument::Lda => &self.lda,
            Argument::Ldb => &self.ldb,
            Argument::Threads => &self.threads,
            Argument::Blockings => &self.blockings,
            Argument::LoopOrders => &self.loop_orders,
            Argument::PrefetchDistances => &self.prefetch_distances,
            Argument::MaxImplementations => &self.max_implementations,
            Argument::Schedule => &self.schedule,
            _ => &self.size,
        };
        let Some(given) = given else { return Error::new(Span::call_site(), error) };
        error.index.and_then(|index| given.items()?.get(index)).unwrap_or(given).error(error)
    }
}
