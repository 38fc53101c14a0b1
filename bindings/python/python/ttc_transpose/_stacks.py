"""Separate arrays to one, and back."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._exchange import as_array, as_out
from ._native import _stack, _unstack, transpose


def stack(
    arrays: Sequence[ArrayLike], axis: int = 0, out: NDArray[Any] | None = None, *, dtype: DTypeLike | None = None
) -> NDArray[Any]:
    """A faster `numpy.stack`. C-ordered arrays of the result's type take one pass, and NumPy does the rest."""
    if type(arrays) in (list, tuple) and type(axis) is int and abs(axis) <= 64:
        converts = dtype is not None and (
            out is not None or any(getattr(it, "dtype", 0) is not np.dtype(dtype) for it in arrays)
        )
        result = None if converts else _stack(tuple(arrays), axis, out)
        if result is not None:
            return result
    # NumPy takes `dtype` from version 1.24 on.
    keywords: dict[str, Any] = {} if dtype is None else {"dtype": dtype}
    stacked: NDArray[Any] = np.stack(arrays, axis, out, **keywords)
    return stacked


def unstack(a: ArrayLike, axis: int = 0, out: Sequence[NDArray[Any]] | None = None) -> tuple[NDArray[Any], ...]:
    """The slices of `a` along an axis, as separate C-ordered copies, or in the arrays of `out`."""
    array, axis = a if isinstance(a, np.ndarray) else as_array(a), operator.index(axis)
    given = None if out is None else tuple(out)
    if type(array) is np.ndarray and abs(axis) <= 64:
        parts = _unstack(array, axis, given)
        if parts is not None:
            return parts
    if array.ndim == 0:
        raise ValueError("`a` has no axis; pass an array of at least one")
    moved, axes = np.moveaxis(array, axis, 0), range(array.ndim - 1)
    if given is None:
        return tuple(transpose(moved[k, ...], axes) for k in range(len(moved)))
    targets = [as_out(target) for target in given]
    if len(targets) != len(moved) or any(target.shape != moved.shape[1:] for target in targets):
        raise ValueError(f"`out` must be {len(moved)} arrays of shape {moved.shape[1:]}")
    if not all(target.flags.writeable for target in targets):
        raise ValueError("an array of `out` is read-only")
    if not all(np.can_cast(array.dtype, target.dtype, "same_kind") for target in targets):
        raise TypeError(f"an array of `out` cannot take elements of dtype {array.dtype}")
    if any(np.may_share_memory(array, target) for target in targets):
        moved = transpose(moved, range(array.ndim))
    return tuple(transpose(moved[k, ...], axes, target) for k, target in enumerate(given))
