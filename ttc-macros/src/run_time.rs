//! Points an argument that is not constant to the interface that takes it at run time.

use crate::constant::bare;
use syn::{Error, Expr, Result};

/// The first part of `expr` that is `found`. Blocks are not entered: they may have variables of their own.
fn find<'e>(expr: &'e Expr, found: &dyn Fn(&Expr) -> bool) -> Option<&'e Expr> {
    let within = |parts: &mut dyn Iterator<Item = &'e Expr>| parts.filter_map(|part| find(part, found)).next();
    match bare(expr) {
        expr if found(expr) => Some(expr),
        Expr::Array(array) => within(&mut array.elems.iter()),
        Expr::Call(call) => within(&mut call.args.iter()),
        Expr::MethodCall(call) => within(&mut std::iter::once(&*call.receiver).chain(&call.args)),
        Expr::Binary(binary) => within(&mut [&*binary.left, &*binary.right].into_iter()),
        Expr::Unary(syn::ExprUnary { expr, .. })
        | Expr::Cast(syn::ExprCast { expr, .. })
        | Expr::Reference(syn::ExprReference { expr, .. })
        | Expr::Repeat(syn::ExprRepeat { expr, .. })
        | Expr::Index(syn::ExprIndex { expr, .. })
        | Expr::Field(syn::ExprField { base: expr, .. }) => find(expr, found),
        _ => None,
    }
}

fn name(expr: &Expr) -> Option<String> {
    if let Expr::Path(path) = expr { path.path.get_ident().map(ToString::to_string) } else { None }
}

/// Refuses what can never be constant. A name in lower case is probably a variable, but may be a
/// constant, so it gets only a note beside the compiler's own verdict.
pub fn check(key: &str, value: &Expr) -> Result<()> {
    let way_out = match key {
        "order" | "dtype" | "out_dtype" => return Ok(()),
        "alpha" | "beta" => "pass run-time scalars to `run_scaled`, or use `ttc::Plan`",
        _ => "use `ttc::Plan` for values that are known only at run time",
    };
    let never = |expr: &Expr| match expr {
        Expr::Try(_) | Expr::Await(_) => true,
        Expr::Macro(call) => call.mac.path.is_ident("vec"),
        other => name(other).is_some_and(|name| name == "self"),
    };
    if let Some(expr) = find(value, &never) {
        return Err(Error::new_spanned(expr, format!("`{key}` must be a constant; {way_out}")));
    }
    let variable = |expr: &Expr| name(expr).is_some_and(|name| !name.contains(char::is_uppercase));
    if let Some(name) = find(value, &variable).and_then(name) {
        eprintln!("note: `{key}` in `transpose!` must be a constant; if `{name}` is a variable, {way_out}");
    }
    Ok(())
}
