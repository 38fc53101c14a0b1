"""Calls that no single native pass can do. NumPy does their arithmetic, on pieces that stay in the cache."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._native import transpose

NATIVE_ARITHMETIC = "fdFD"


def arithmetic_type(a: np.dtype[Any], out: np.dtype[Any], floats: bool) -> np.dtype[Any]:
    """The type that the result is computed in. `floats` asks for floating point even if `out` holds integers."""
    if out.kind in "fc" and a.kind in "biufc":
        return np.result_type(np.float32, out, *([a] if a.kind in "fc" else []))
    return np.result_type(np.float32, a, out) if floats else np.result_type(a, out)


def check_real(name: str, numbers: Any, a: NDArray[Any], out: NDArray[Any]) -> None:
    """Refuses an imaginary part that neither array has room for."""
    if numbers is None or "c" in (a.dtype.kind, out.dtype.kind) or np.asarray(numbers).dtype.kind in "iuf":
        return
    if np.asarray(numbers, complex).imag.any():
        raise TypeError(f"`{name}` is complex, but the result has dtype {out.dtype}; make it complex")


def product(factor: Any, values: NDArray[Any]) -> NDArray[Any]:
    """As in a native pass, a factor without an imaginary part multiplies each part, so an infinity stays in its own."""
    result = np.asarray(factor * values)
    if result.dtype.kind == "c":
        is_real, real = np.imag(factor) == 0, np.real(factor)
        np.multiply(real, values.real, out=result.real, where=is_real)
        np.multiply(real, values.imag, out=result.imag, where=is_real)
    return result


def combined(a: NDArray[Any], out: NDArray[Any], alpha: Any, beta: Any, **keywords: Any) -> NDArray[Any]:
    """The result, for an `a` that is dense and has the type of the arithmetic."""
    old = out.astype(a.dtype, order="C") if beta != 0 else np.empty_like(a)
    axis, lists = keywords["channel_axis"], {name: keywords[name] for name in ("scale", "offset")}
    if a.dtype.char in NATIVE_ARITHMETIC:
        for name, numbers in {"alpha": alpha, "beta": beta, **lists}.items():
            check_real(name, numbers, a, out)
        return transpose(a, range(a.ndim), old, alpha, beta, **keywords)
    if axis is not None:
        scale, offset = (np.reshape(it, [-1] + [1] * (a.ndim - 1 - axis)) for it in lists.values())
        scaled = a if lists["scale"] is None else product(scale, a)
        return np.asarray(scaled if lists["offset"] is None else scaled + offset)
    scaled = a if alpha == 1 else product(alpha, a)
    return np.asarray(scaled if beta == 0 else scaled + product(beta, old))


def saturated(values: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    """Integers or floats as the nearest values of an integer type, ties to even. NaN gives 0."""
    limits = np.iinfo(dtype)
    if values.dtype.kind != "f":
        own = np.iinfo(values.dtype)
        return np.asarray(np.clip(values, max(limits.min, own.min), min(limits.max, own.max))).astype(dtype)
    # The largest integer may be no float, but the one after it is.
    whole = np.rint(values, dtype=np.result_type(values.dtype, np.float64))
    high, low = whole >= float(limits.max + 1), whole < float(limits.min)
    result = np.where(high | low | np.isnan(whole), 0, whole).astype(dtype)
    result[high], result[low] = limits.max, limits.min
    return result


def may_fail(source: np.dtype[Any], target: np.dtype[Any]) -> bool:
    """Whether a cast may raise for some value, as decoding bytes does."""
    return source != target and source.kind not in "biufc" and target.kind != "O"


def store(result: NDArray[Any], out: NDArray[Any]) -> None:
    if result.dtype.kind == "f" and out.dtype.kind in "iu":
        raise TypeError(f"{result.dtype} does not fit {out.dtype}; pass `saturate=True` to round and clamp it")
    with np.errstate(all="ignore"):
        if may_fail(result.dtype, out.dtype):
            result = result.astype(out.dtype, casting="same_kind")
        np.copyto(out, result, casting="same_kind")


def assign(
    view: NDArray[Any],
    out: NDArray[Any],
    *,
    alpha: Any = 1,
    beta: Any = 0,
    scale: Any = None,
    offset: Any = None,
    channel_axis: int | None,
    conj: bool,
    saturate: bool,
) -> None:
    """Makes `out` from `view`, which has its shape, through temporary arrays of that shape."""
    scales, saturate = alpha != 1 or beta != 0 or channel_axis is not None, saturate and out.dtype.kind in "iu"
    result = view if view.dtype.hasobject or view.nbytes == 0 else transpose(view, range(view.ndim))
    if conj and result.dtype.kind in "cO":
        result = np.asarray(result.conj())
    # Integers are rounded to the type of the arithmetic even if there is none, as a native pass rounds them.
    if (scales or (view.dtype.kind in "iu" and out.dtype.kind in "fc")) and view.size > 0:
        floats = saturate or channel_axis is not None
        result = result.astype(arithmetic_type(view.dtype, out.dtype, floats), copy=False)
        if scales:
            with np.errstate(all="ignore"):
                result = combined(result, out, alpha, beta, channel_axis=channel_axis, scale=scale, offset=offset)
    store(saturated(result, out.dtype) if saturate and result.dtype.kind in "iuf" else result, out)


def pieces(view: NDArray[Any], out: NDArray[Any], most: int) -> Iterator[tuple[slice, ...]]:
    """Boxes of at most so many elements, which have long runs in both arrays: the axes that span most are halved first."""
    steps = [min(abs(x) / view.itemsize or math.inf, abs(y) / out.itemsize) for x, y in zip(view.strides, out.strides)]
    extents = list(view.shape)
    while math.prod(extents) > most:
        _, axis = max([(step * extent, k) for k, (step, extent) in enumerate(zip(steps, extents)) if extent > 1])
        extents[axis] = (extents[axis] + 1) // 2
    cuts = [[slice(start, start + own) for start in range(0, whole, own)] for whole, own in zip(view.shape, extents)]
    return itertools.product(*cuts)


def in_pieces(view: NDArray[Any], out: NDArray[Any], most: int, **keywords: Any) -> None:
    """Makes `out` from `view`, which has its shape, by one call for each piece of at most so many elements."""
    axes, axis = tuple(range(view.ndim)), keywords["channel_axis"]
    if may_fail(view.dtype, out.dtype):
        return assign(view, out, **keywords)
    if np.may_share_memory(view, out):
        view = transpose(view, axes)
    lists = {name: np.asarray(keywords[name]) for name in ("scale", "offset") if np.ndim(keywords.get(name, 0)) > 0}
    for name, numbers in lists.items():
        check_real(name, numbers, view, out)
        lists[name] = numbers.copy() if np.may_share_memory(numbers, out) else numbers
    # An overflow that raised in a later piece would leave `out` written in part.
    with np.errstate(all="ignore"):
        for piece in pieces(view, out, most):
            keywords.update({name: numbers[piece[axis]] for name, numbers in lists.items()})
            transpose(view[piece], axes, out[piece], **keywords)
