"""What the native module leaves to Python: unusual arguments, and calls that no single native pass can do."""

from __future__ import annotations

import functools
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._exchange import as_array, as_out
from ._native import transpose

# What the native module calls.
__all__ = ["as_array", "as_out", "assign", "field_bytes", "is_masked", "masked", "permutation", "result_type"]

NATIVE_ARITHMETIC = "fdFD"


def is_masked(a: Any) -> bool:
    """Importing `numpy.ma` is slow, and without it there is no masked array."""
    return "numpy.ma" in sys.modules and isinstance(a, np.ma.MaskedArray)


def permutation(axes: Any, rank: int) -> tuple[int, ...]:
    """What NumPy makes of `axes`, read from an array whose strides are its axes' numbers."""
    return np.ndarray((1,) * rank, "u1", b"0", strides=tuple(range(rank))).transpose(axes).strides


@functools.lru_cache
def field_bytes(dtype: np.dtype[Any]) -> list[tuple[int, int]]:
    """The stretches of a record that its fields cover: the first byte and the length of each."""

    def covered(dtype: np.dtype[Any]) -> NDArray[np.bool_]:
        if dtype.subdtype:
            return np.resize(covered(dtype.base), dtype.itemsize)
        own = np.full(dtype.itemsize, dtype.fields is None)
        for field, start, *_ in (dtype.fields or {}).values():
            own[start : start + field.itemsize] |= covered(field)
        return own

    edges = np.flatnonzero(np.diff(covered(dtype), prepend=False, append=False)).tolist()
    return [(start, end - start) for start, end in zip(edges[::2], edges[1::2])]


def result_type(a: np.dtype[Any], alpha: Any, scale: Any, offset: Any) -> np.dtype[Any]:
    """The type of the result: a's own if that is floating-point and can hold it, or else NumPy's choice."""
    if scale is None and offset is None:
        chosen: np.dtype[Any] = (alpha * np.zeros(1, a)).dtype
    else:
        given = [np.asarray(numbers).dtype for numbers in (scale, offset) if numbers is not None]
        chosen = np.result_type(a, np.float32, *given)
        chosen = np.result_type(a, np.complex64) if a.kind == "f" and chosen.kind == "c" else chosen
    return a if a.kind in "fc" and a.kind == chosen.kind else chosen


def arithmetic_type(a: np.dtype[Any], out: np.dtype[Any], floats: bool) -> np.dtype[Any]:
    """The type that the result is computed in. `floats` asks for floating point even if `out` holds integers."""
    if out.kind in "fc" and a.kind in "biufc":
        return np.result_type(np.float32, out, *([a] if a.kind in "fc" else []))
    return np.result_type(np.float32, a, out) if floats else np.result_type(a, out)


def dense(view: NDArray[Any], threads: int | None) -> NDArray[Any]:
    """An aligned, C-ordered copy. The permutation is done natively where the elements are plain bytes."""
    if view.dtype.hasobject or view.nbytes == 0:
        return view.copy(order="C")
    return transpose(view, range(view.ndim), threads=threads)


def combined(a: NDArray[Any], out: NDArray[Any], alpha: Any, beta: Any, **keywords: Any) -> NDArray[Any]:
    """The result, for an `a` that is dense and has the type of the arithmetic."""
    old = out.astype(a.dtype, order="C") if beta != 0 else np.empty_like(a)
    axis, lists = keywords["channel_axis"], {name: keywords[name] for name in ("scale", "offset")}
    if a.dtype.char in NATIVE_ARITHMETIC:
        for name, numbers in {"alpha": alpha, "beta": beta, **lists}.items():
            if a.dtype.kind != "c" and numbers is not None and np.asarray(numbers, complex).imag.any():
                raise TypeError(f"`{name}` is complex, but the result has dtype {out.dtype}; make it complex")
        return transpose(a, range(a.ndim), old, alpha, beta, **keywords)
    if axis is not None:
        scale, offset = (np.reshape(it, [-1] + [1] * (a.ndim - 1 - axis)) for it in lists.values())
        product = a if lists["scale"] is None else a * scale
        return np.asarray(product if lists["offset"] is None else product + offset)
    product = a if alpha == 1 else alpha * a
    return np.asarray(product if beta == 0 else product + beta * old)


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
    threads: int | None,
) -> None:
    """Makes `out` from `view`, which has its shape, in several passes."""
    scales, saturate = alpha != 1 or beta != 0 or channel_axis is not None, saturate and out.dtype.kind in "iu"
    result = dense(view, threads)
    if conj and result.dtype.kind in "cO":
        result = np.asarray(result.conj())
    # Integers are rounded to the type of the arithmetic even if there is none, as a native pass rounds them.
    if (scales or (view.dtype.kind in "iu" and out.dtype.kind in "fc")) and view.size > 0:
        floats = saturate or channel_axis is not None
        result = result.astype(arithmetic_type(view.dtype, out.dtype, floats), copy=False)
        if scales:
            keywords = {"channel_axis": channel_axis, "scale": scale, "offset": offset, "threads": threads}
            result = combined(result, out, alpha, beta, **keywords)
    if saturate and result.dtype.kind in "iuf":
        result = saturated(result, out.dtype)
    elif result.dtype.kind == "f" and out.dtype.kind in "iu":
        raise TypeError(f"{result.dtype} does not fit {out.dtype}; pass `saturate=True` to round and clamp it")
    np.copyto(out, result, casting="same_kind")


def masked(view: Any, out: Any, dtype: np.dtype[Any] | None, **keywords: Any) -> Any:
    """Makes the result from a masked array that has its shape, and gives it that array's mask."""
    axes, mask = range(view.ndim), np.ma.getmask(view)
    if out is None:
        data = transpose(view.data, axes, dtype=dtype, **keywords)
        fill_value = view.fill_value if data.dtype == view.dtype else None
        mask = mask if mask is np.ma.nomask else transpose(mask, axes)
        return np.ma.MaskedArray(data, mask, fill_value=fill_value, hard_mask=view.hardmask)
    hides = mask is not np.ma.nomask and transpose(mask, axes).reshape(-1).view(bool).any()
    if hides and not is_masked(out):
        raise TypeError("`a` has masked values, and `out` has no mask; pass a masked `out`, or `a.filled()`")
    updates = keywords.get("beta", 0) != 0
    if is_masked(out) and (out.hardmask or (hides and updates)):
        raise ValueError("`a` is masked, and `out` has a hard mask or there is a `beta`; pass `a.filled()`")
    mask = transpose(np.ma.getmaskarray(view), axes)
    transpose(view.data, axes, out, dtype=dtype, **keywords)
    if is_masked(out) and not updates:
        out.mask = mask
    return out
