//! `alpha` and `beta`: literals are read in both precisions, so that neither is rounded twice.

use crate::constant::{Constant, bare, integer};
use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote};
use syn::{BinOp, Expr, ExprLit, Lit, Result, UnOp};

/// A coefficient, with its value if it is literal.
pub struct Scalar<'a> {
    pub given: &'a Constant,
    value: Option<(f32, f64)>,
}

/// The value of arithmetic on float literals without suffixes.
fn real(expr: &Expr) -> Option<(f32, f64)> {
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
                _ => None,
            }
        }
        _ => None,
    }
}

impl<'a> Scalar<'a> {
    /// `None` if the argument is absent, or is literally its `default`.
    pub fn new(given: &'a Option<Constant>, default: f64) -> Result<Option<Self>> {
        let Some(given) = given else { return Ok(None) };
        if let Expr::Lit(ExprLit { lit, .. }) = bare(&given.expr)
            && !matches!(lit, Lit::Int(_) | Lit::Float(_))
        {
            return Err(given.error("expected a number, or a constant"));
        }
        let value = integer(&given.expr).map(|whole| (whole as f32, whole as f64)).or_else(|| real(&given.expr));
        Ok((value != Some((default as f32, default))).then_some(Self { given, value }))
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
            _ => self.given.to_token_stream(),
        }
    }
}
