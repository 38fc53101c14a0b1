//! `alpha` and `beta`: literals are read in both precisions, so that neither is rounded twice.
//! Division is that of real numbers, even between integers.

use crate::constant::{Constant, bare, integer};
use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote};
use syn::{BinOp, Expr, ExprLit, Lit, Result, Stmt, UnOp};

/// A coefficient, with its value if it is literal.
pub struct Scalar<'a> {
    pub given: &'a Constant,
    value: Option<(f32, f64)>,
}

/// The operands of `expr`'s `+`, `-`, `*`, `/` or `%`.
fn operands(expr: &Expr) -> Option<(&Expr, BinOp, &Expr)> {
    let Expr::Binary(binary) = bare(expr) else { return None };
    let arithmetic = matches!(binary.op, BinOp::Add(_) | BinOp::Sub(_) | BinOp::Mul(_) | BinOp::Div(_) | BinOp::Rem(_));
    arithmetic.then_some((&binary.left, binary.op, &binary.right))
}

/// Whether `expr`'s own arithmetic has a division. What is inside a cast or a call is the user's affair.
fn divides(expr: &Expr) -> bool {
    match (operands(expr), bare(expr)) {
        (Some((left, op, right)), _) => matches!(op, BinOp::Div(_)) || divides(left) || divides(right),
        (None, Expr::Unary(unary)) => matches!(unary.op, UnOp::Neg(_)) && divides(&unary.expr),
        (None, Expr::Block(block)) => matches!(&block.block.stmts[..], [Stmt::Expr(only, None)] if divides(only)),
        _ => false,
    }
}

/// `expr`, with each operand of a division as an `f64`.
fn as_reals(expr: &Expr, private: &TokenStream) -> TokenStream {
    match (operands(expr).filter(|_| divides(expr)), bare(expr)) {
        (Some((left, op, right)), _) => {
            let (left, right) = (as_reals(left, private), as_reals(right, private));
            quote!((#left #op #right))
        }
        (None, Expr::Unary(unary)) if divides(expr) => {
            let operand = as_reals(&unary.expr, private);
            quote!(-#operand)
        }
        (None, Expr::Block(block)) if divides(expr) => match &block.block.stmts[..] {
            [Stmt::Expr(only, None)] => as_reals(only, private),
            _ => expr.to_token_stream(),
        },
        _ => quote!(#private::Number::real(#expr)),
    }
}

/// The value of arithmetic on literals. A float with a suffix is left to the compiler.
fn real(expr: &Expr) -> Option<(f32, f64)> {
    if let Some(whole) = integer(expr).filter(|_| !divides(expr)) {
        return Some((whole as f32, whole as f64));
    }
    match bare(expr) {
        Expr::Lit(ExprLit { lit: Lit::Float(float), .. }) if float.suffix().is_empty() => {
            float.base10_parse().ok().zip(float.base10_parse().ok())
        }
        Expr::Unary(unary) if matches!(unary.op, UnOp::Neg(_)) => real(&unary.expr).map(|(x, y)| (-x, -y)),
        Expr::Binary(binary) => {
            let (left, right) = (real(&binary.left)?, real(&binary.right)?);
            match binary.op {
                BinOp::Add(_) => Some((left.0 + right.0, left.1 + right.1)),
                BinOp::Sub(_) => Some((left.0 - right.0, left.1 - right.1)),
                BinOp::Mul(_) => Some((left.0 * right.0, left.1 * right.1)),
                BinOp::Div(_) => Some((left.0 / right.0, left.1 / right.1)),
                BinOp::Rem(_) => Some((left.0 % right.0, left.1 % right.1)),
                _ => None,
            }
        }
        _ => None,
    }
}

impl<'a> Scalar<'a> {
    /// `None` if the argument is absent, or is literally its `default`.
    pub fn optional(given: &'a Option<Constant>, default: f64) -> Result<Option<Self>> {
        Ok(given.as_ref().map(Self::new).transpose()?.filter(|it| it.value != Some((default as f32, default))))
    }

    pub fn new(given: &'a Constant) -> Result<Self> {
        if let Expr::Lit(ExprLit { lit, .. }) = bare(&given.expr)
            && !matches!(lit, Lit::Int(_) | Lit::Float(_))
        {
            return Err(given.error("expected a number, or a constant"));
        }
        let value = real(&given.expr);
        Ok(Self { given, value })
    }

    /// Whether it is known to have no imaginary part.
    pub fn is_real(&self) -> bool {
        self.value.is_some()
    }

    /// Whether it is known not to be 0, in either precision.
    pub fn is_nonzero(&self) -> bool {
        self.value.is_some_and(|(single, double)| single != 0.0 && double != 0.0)
    }

    pub fn tokens(&self, private: &TokenStream) -> TokenStream {
        match self.value {
            Some((single, double)) if single.is_finite() && double.is_finite() => {
                let (single, double) = (Literal::f32_suffixed(single), Literal::f64_suffixed(double));
                quote!(#private::Number(#single, #double))
            }
            _ if divides(&self.given.expr) => {
                let (written, real) = (&self.given.expr, as_reals(&self.given.expr, private));
                quote!(#private::Number::quotient(#written, #real))
            }
            _ => self.given.to_token_stream(),
        }
    }
}
