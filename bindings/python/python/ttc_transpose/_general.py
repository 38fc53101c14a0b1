"""What the native module leaves to Python: unusual arguments, and masked arrays."""

from __future__ import annotations

import functools
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _numpy
from ._exchange import as_array, as_out
from ._native import transpose
from ._numpy import copyto, is_plain, matmul, multiply
from ._pieces import assign, in_pieces, store

# What the native module calls.
__all__ = [
    "as_array",
    "as_out",
    "assign",
    "common_type",
    "copyto",
    "field_bytes",
    "in_order",
    "in_pieces",
    "is_masked",
    "is_plain",
    "masked",
    "matmul",
    "multiply",
    "permutation",
    "result_type",
    "store",
    "transpose",
]


def is_masked(a: Any) -> bool:
    """Importing `numpy.ma` is slow, and without it there is no masked array."""
    return "numpy.ma" in sys.modules and isinstance(a, np.ma.MaskedArray)


def in_order(a: Any, dtype: Any, fortran: bool, like: Any) -> Any:
    """NumPy's own `ascontiguousarray` or `asfortranarray`."""
    function: Any = _numpy.asfortranarray if fortran else _numpy.ascontiguousarray
    return function(a, dtype) if like is None else function(a, dtype, like=like)


def common_type(dtypes: tuple[np.dtype[Any], ...]) -> np.dtype[Any]:
    """The type that NumPy joins arrays of these in."""
    return np.result_type(*set(dtypes))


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


def check_masked(view: Any, out: Any, updates: bool) -> None:
    """Refuses an `out` that cannot take a masked array's mask."""
    mask = np.ma.getmask(view)
    hides = mask is not np.ma.nomask and transpose(mask, range(view.ndim)).reshape(-1).view(bool).any()
    if hides and not is_masked(out):
        raise TypeError("`a` has masked values, and `out` has no mask; pass a masked `out`, or `a.filled()`")
    if is_masked(out) and (out.hardmask or (hides and updates)):
        raise ValueError("`a` is masked, and `out` has a hard mask or there is a `beta`; pass `a.filled()`")
    if is_masked(out) and not updates and out.mask is not np.ma.nomask and not out.mask.flags.writeable:
        raise ValueError("the mask of `out` is read-only")


def masked(view: Any, out: Any, dtype: np.dtype[Any] | None, **keywords: Any) -> Any:
    """Makes the result from a masked array that has its shape, and gives it that array's mask."""
    axes, mask = range(view.ndim), np.ma.getmask(view)
    if out is None:
        data = transpose(view.data, axes, dtype=dtype, **keywords)
        fill_value = view.fill_value if data.dtype == view.dtype else None
        mask = mask if mask is np.ma.nomask else transpose(mask, axes)
        return np.ma.MaskedArray(data, mask, fill_value=fill_value, hard_mask=view.hardmask)
    updates = keywords.get("beta", 0) != 0
    check_masked(view, out, updates)
    mask = transpose(np.ma.getmaskarray(view), axes)
    transpose(view.data, axes, out, dtype=dtype, **keywords)
    if is_masked(out) and not updates:
        out.mask = mask
    return out
