"""Separate arrays to one, and back."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _numpy
from ._exchange import as_array, as_out
from ._general import check_masked, is_masked
from ._native import _stack, _unstack, transpose
from ._numpy import is_plain
from ._pieces import may_fail

CASTINGS = ("no", "equiv", "safe", "same_kind", "unsafe")


def stacked_subclasses(arrays: Sequence[Any], axis: int, out: Any, dtype: Any, converts: bool) -> NDArray[Any] | None:
    """`_stack` for arrays whose classes change nothing about it. As in NumPy, the result's has the highest priority."""
    if not all(is_plain(it, "__getitem__") for it in arrays) or not (out is None or is_plain(out)):
        return None
    result = _stack(
        tuple(np.asarray(it) for it in arrays), axis, None if out is None else np.asarray(out), dtype, converts
    )
    if result is None or out is not None:
        return None if result is None else out
    first = max(arrays, key=lambda it: it.__array_priority__)
    return result.view(type(first)) if first.__array_priority__ > 0 else result


def stack(
    arrays: Sequence[ArrayLike],
    axis: int = 0,
    out: NDArray[Any] | None = None,
    *,
    dtype: DTypeLike | None = None,
    casting: Any = "same_kind",
) -> NDArray[Any]:
    """A faster `numpy.stack`. C-ordered arrays of numbers, or of the result's type, take one pass, and NumPy does the rest."""
    is_listed = type(arrays) in (list, tuple)
    if is_listed and type(axis) is int and abs(axis) <= 64 and casting in CASTINGS:
        converts = casting in ("same_kind", "unsafe")
        result = _stack(tuple(arrays), axis, out, dtype, converts)
        if result is None and any(type(it) not in (np.ndarray, type(None)) for it in (*arrays, out)):
            result = stacked_subclasses(arrays, axis, out, dtype, converts)
        if result is not None:
            return result
    # NumPy takes both keywords from version 1.24 on.
    keywords: dict[str, Any] = {} if dtype is None else {"dtype": dtype}
    keywords.update({} if casting == "same_kind" else {"casting": casting})
    if is_listed and isinstance(out, np.ndarray):
        # NumPy would find a cast that fails only after it has written the arrays before that one.
        arrays = [castable(it, out.dtype, casting) for it in arrays]
    stacked: NDArray[Any] = _numpy.stack(arrays, axis, out, **keywords)
    return stacked


def castable(a: Any, dtype: np.dtype[Any], casting: Any) -> Any:
    """An array with `a`'s values whose cast to this type cannot fail. Another package's array stays as it is."""
    if hasattr(a, "__array_function__") and not is_plain(a):
        return a
    array = np.asanyarray(a)
    is_sure = np.can_cast(array.dtype, dtype, casting) and not may_fail(array.dtype, dtype)
    return array if is_sure else array.astype(dtype, casting=casting)


def without_subclass(a: Any) -> NDArray[Any]:
    """A plain array, or a masked one over a plain one. The slices of a `numpy.matrix` would keep two axes."""
    if not is_masked(a):
        return as_array(a)
    data, mask = np.asarray(a.data), np.ma.getmask(a)
    masked: NDArray[Any] = np.ma.MaskedArray(data, mask, fill_value=a.fill_value, hard_mask=a.hardmask)
    return masked


def unstack(a: ArrayLike, axis: int = 0, out: Sequence[NDArray[Any]] | None = None) -> tuple[NDArray[Any], ...]:
    """The slices of `a` along an axis, as separate C-ordered copies, or in the arrays of `out`."""
    array, axis = a if type(a) is np.ndarray else without_subclass(a), operator.index(axis)
    given = None if out is None else tuple(out)
    if type(array) is np.ndarray and abs(axis) <= 64:
        parts = _unstack(array, axis, given)
        if parts is not None:
            return parts
    if array.ndim == 0:
        raise ValueError("`a` has no axis; pass an array of at least one")
    moved, axes = np.moveaxis(array, axis, 0), range(array.ndim - 1)
    slices = [moved[k, ...] for k in range(len(moved))]
    if given is None:
        return tuple(transpose(it, axes) for it in slices)
    targets = [as_out(target) for target in given]
    if len(targets) != len(moved) or any(target.shape != moved.shape[1:] for target in targets):
        raise ValueError(f"`out` must be {len(moved)} arrays of shape {moved.shape[1:]}")
    if not all(target.flags.writeable for target in targets):
        raise ValueError("an array of `out` is read-only")
    if not all(np.can_cast(array.dtype, target.dtype, "same_kind") for target in targets):
        raise TypeError(f"an array of `out` cannot take elements of dtype {array.dtype}")
    if is_masked(array):
        for source, target in zip(slices, given):
            check_masked(source, target, updates=False)
    if any(np.may_share_memory(array, target) or may_fail(array.dtype, target.dtype) for target in targets):
        slices = [transpose(it, axes, dtype=target.dtype) for it, target in zip(slices, targets)]
    return tuple(transpose(it, axes, target) for it, target in zip(slices, given))
