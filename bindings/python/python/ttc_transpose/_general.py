"""Calls that no single native pass can do. They are brought into a form that one can, or else left to NumPy."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._native import transpose

NATIVE_ARITHMETIC = "fdFD"


def arithmetic_type(a: np.dtype[Any], out: np.dtype[Any]) -> np.dtype[Any]:
    """The type that alpha * a + beta * out is computed in."""
    if out.kind not in "fc" or a.kind not in "biufc":
        return np.result_type(a, out)
    return np.result_type(np.float32, out, *([a] if a.kind in "fc" else []))


def result_type(a: np.dtype[Any], alpha: Any) -> np.dtype[Any]:
    """The type of alpha * a: a's own if that is floating-point and can hold the product, or else NumPy's choice."""
    product: np.dtype[Any] = (alpha * np.zeros(1, a)).dtype
    return a if a.kind in "fc" and a.kind == product.kind else product


def dense(view: NDArray[Any]) -> NDArray[Any]:
    """An aligned, C-ordered copy. The permutation is done natively where the elements are plain bytes."""
    return view.copy(order="C") if view.dtype.hasobject or view.nbytes == 0 else transpose(view, range(view.ndim))


def combined(a: NDArray[Any], out: NDArray[Any], alpha: Any, beta: Any) -> NDArray[Any]:
    """alpha * a + beta * out, for an `a` that is dense and has the type of the arithmetic."""
    old = out.astype(a.dtype, order="C") if beta != 0 else np.empty_like(a)
    if a.dtype.char in NATIVE_ARITHMETIC:
        if a.dtype.kind != "c" and (complex(alpha).imag or complex(beta).imag):
            raise TypeError(f"`alpha` or `beta` is complex, but the result has dtype {out.dtype}; make it complex")
        return transpose(a, range(a.ndim), old, alpha, beta)
    product = a if alpha == 1 else alpha * a
    return np.asarray(product if beta == 0 else product + beta * old)


def assign(view: NDArray[Any], out: NDArray[Any] | None, alpha: Any, beta: Any) -> NDArray[Any]:
    """Gives alpha * view + beta * out, in `out` or else in a new C-ordered array."""
    result, scales = dense(view), alpha != 1 or beta != 0
    if out is None:
        if not scales:
            return result
        out = np.empty(view.shape, result_type(view.dtype, alpha))
    # Integers are rounded to the type of the arithmetic even if there is none, as a native pass rounds them.
    if (scales or (view.dtype.kind in "iu" and out.dtype.kind in "fc")) and view.size > 0:
        result = result.astype(arithmetic_type(view.dtype, out.dtype), copy=False)
        result = combined(result, out, alpha, beta) if scales else result
    np.copyto(out, result, casting="same_kind")
    return out
