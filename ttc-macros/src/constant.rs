//! An argument's value: worked out where it is literal, and left to the compiler where it is not.

use darling::FromMeta;
use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote};
use std::fmt::Display;
use syn::{BinOp, Error, Expr, ExprLit, Lit, Result, UnOp};
use ttc_plan::{List, MAX_RANK};

/// `[item; count]` is written out up to this count, which leaves room to report too high a rank.
const MAX_REPEAT: i128 = 4 * MAX_RANK as i128;

#[derive(Clone)]
enum Value {
    Integer(i128),
    List(Vec<Constant>),
    /// `[item; count]`, written out.
    Repeat(Vec<Constant>),
    Tuple(Vec<Constant>),
    /// Another literal, or an expression that only the compiler can evaluate.
    Other,
}

/// A constant expression. As tokens, it has every integer worked out.
#[derive(Clone)]
pub struct Constant {
    pub expr: Expr,
    value: Value,
}

/// `expr` without parentheses, or the invisible ones around a `macro_rules!` fragment.
pub fn bare(expr: &Expr) -> &Expr {
    match expr {
        Expr::Group(inner) => bare(&inner.expr),
        Expr::Paren(inner) => bare(&inner.expr),
        other => other,
    }
}

/// The value of arithmetic on integer literals. What overflows is left for the compiler to report.
pub fn integer(expr: &Expr) -> Option<i128> {
    match bare(expr) {
        Expr::Lit(ExprLit { lit: Lit::Int(int), .. }) if !int.suffix().starts_with('f') => int.base10_parse().ok(),
        Expr::Unary(unary) if matches!(unary.op, UnOp::Neg(_)) => integer(&unary.expr)?.checked_neg(),
        Expr::Binary(binary) => {
            let (left, right) = (integer(&binary.left)?, integer(&binary.right)?);
            match binary.op {
                BinOp::Add(_) => left.checked_add(right),
                BinOp::Sub(_) => left.checked_sub(right),
                BinOp::Mul(_) => left.checked_mul(right),
                BinOp::Div(_) => left.checked_div(right),
                BinOp::Rem(_) => left.checked_rem(right),
                BinOp::Shl(_) => left.checked_mul(2i128.checked_pow(right.try_into().ok()?)?),
                _ => None,
            }
        }
        _ => None,
    }
}

impl FromMeta for Constant {
    fn from_expr(expr: &Expr) -> darling::Result<Self> {
        Ok(Self::new(expr, 1))
    }
}

impl Constant {
    /// `copies` is how often the lists around it repeat it.
    fn new(expr: &Expr, copies: i128) -> Self {
        let each = |item| Self::new(item, copies);
        let value = match bare(expr) {
            Expr::Array(array) => Value::List(array.elems.iter().map(each).collect()),
            Expr::Tuple(tuple) => Value::Tuple(tuple.elems.iter().map(each).collect()),
            Expr::Reference(reference) => each(&reference.expr).value,
            Expr::Repeat(repeat) => match integer(&repeat.len) {
                Some(count @ 0..=MAX_REPEAT) if count * copies <= MAX_REPEAT => {
                    Value::Repeat(vec![Self::new(&repeat.expr, count.max(1) * copies); count as usize])
                }
                _ => Value::Other,
            },
            other => integer(other).map_or(Value::Other, Value::Integer),
        };
        Self { expr: expr.clone(), value }
    }

    pub fn error(&self, message: impl Display) -> Error {
        Error::new_spanned(&self.expr, message)
    }

    fn literal(&self) -> Option<&Lit> {
        if let Expr::Lit(literal) = bare(&self.expr) { Some(&literal.lit) } else { None }
    }

    /// `None` if the compiler may yet find it to be what is `expected`.
    fn unknown<T>(&self, expected: &str) -> Result<Option<T>> {
        match (&self.value, bare(&self.expr)) {
            (Value::Other, expr) if !matches!(expr, Expr::Lit(_)) => Ok(None),
            _ => Err(self.error(format!("expected {expected}"))),
        }
    }

    pub fn integer<T: TryFrom<i128>>(&self) -> Result<Option<T>> {
        let Value::Integer(value) = self.value else { return self.unknown("a whole number") };
        let fault = if value < 0 { "negative; use 0 or more" } else { "too large; it overflows `usize`" };
        T::try_from(value).map(Some).map_err(|_| self.error(format!("{value} is {fault}")))
    }

    pub fn boolean(&self) -> Result<Option<bool>> {
        match self.literal() {
            Some(Lit::Bool(flag)) => Ok(Some(flag.value)),
            _ => self.unknown("`true` or `false`"),
        }
    }

    pub fn pair(&self) -> Result<Option<(usize, usize)>> {
        match &self.value {
            Value::Tuple(items) if items.len() == 2 => Ok(items[0].integer()?.zip(items[1].integer()?)),
            _ => self.unknown("a pair, as in `(32, 64)`"),
        }
    }

    pub fn list<T: Clone>(&self, item: impl Fn(&Self) -> Result<Option<T>>) -> Result<Option<List<T>>> {
        let Some(items) = self.items() else { return self.unknown("a list in square brackets") };
        Ok(items.iter().map(item).collect::<Result<Vec<_>>>()?.into_iter().collect())
    }

    pub fn items(&self) -> Option<&[Self]> {
        if let Value::List(items) | Value::Repeat(items) = &self.value { Some(items) } else { None }
    }

    /// The list as an array expression, with each item through `print`. A repeated item is printed once.
    pub fn array(&self, print: impl Fn(&Self) -> Result<TokenStream>) -> Option<Result<TokenStream>> {
        Some(match (&self.value, self.items()?) {
            (Value::Repeat(_), items @ [item, ..]) => {
                let count = items.len();
                print(item).map(|item| quote!([const { #item }; #count]))
            }
            (_, items) => items.iter().map(print).collect::<Result<Vec<_>>>().map(|items| quote!([#(#items),*])),
        })
    }

    pub fn string(&self) -> Option<String> {
        if let Some(Lit::Str(text)) = self.literal() { Some(text.value()) } else { None }
    }

    /// A bare word, or the same in quotes.
    pub fn word(&self) -> Option<String> {
        match bare(&self.expr) {
            Expr::Path(path) => path.path.get_ident().map(ToString::to_string),
            _ => self.string(),
        }
    }
}

impl ToTokens for Constant {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        match &self.value {
            Value::Integer(value) => Literal::i128_unsuffixed(*value).to_tokens(tokens),
            Value::List(_) | Value::Repeat(_) => {
                tokens.extend(self.array(|item| Ok(quote!(#item))).and_then(Result::ok))
            }
            Value::Tuple(items) => tokens.extend(quote!((#(#items,)*))),
            Value::Other => self.expr.to_tokens(tokens),
        }
    }
}
