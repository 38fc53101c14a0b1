"""NumPy's `reshape` and `tensordot`, with the copies that hide in them made natively."""

from __future__ import annotations

import itertools
import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._native import _matrices, ascontiguousarray, asfortranarray

# NumPy copies fewer bytes than this before Python has found out whether it must.
LEAST_RESHAPED_BYTES = 16 << 10
NO_BYTES = np.dtype([])


def has_view(shape: tuple[int, ...], strides: tuple[int, ...], new: tuple[int, ...]) -> bool:
    """Whether a reshape in C order needs no copy: wherever two axes do not continue each other, the new shape cuts too."""
    cuts, elements, outer = set(itertools.accumulate(new, operator.mul)), 1, 0
    for extent, stride in zip(shape, strides):
        if extent > 1:
            if elements > 1 and outer != extent * stride and elements not in cuts:
                return False
            elements, outer = elements * extent, stride
    return True


def reshape(a: ArrayLike, shape: Any, order: Any = "C") -> NDArray[Any]:
    """A faster `numpy.reshape`. Like it, it gives a view if there can be one."""
    if type(a) is not np.ndarray:
        reshaped: NDArray[Any] = np.reshape(a, shape, order=order)
        return reshaped
    if a.nbytes >= LEAST_RESHAPED_BYTES and order in ("C", "F") and not a.flags[order]:
        # NumPy checks and completes the shape, on an array that takes no memory.
        new = np.empty(a.shape, NO_BYTES).reshape(shape).shape
        if order == "C" and not has_view(a.shape, a.strides, new):
            return ascontiguousarray(a).reshape(new)
        if order == "F" and not has_view(a.shape[::-1], a.strides[::-1], new[::-1]):
            return asfortranarray(a).reshape(new, order="F")
    reshaped = a.reshape(shape, order=order)
    return reshaped


def tensordot(a: ArrayLike, b: ArrayLike, axes: Any = 2) -> NDArray[Any]:
    """A faster `numpy.tensordot`, with NumPy's matrix product. The terms of a sum may come in another order."""
    matrices = _matrices(a, b, axes)
    if matrices is None:
        # NumPy judges all that is not plainly valid, so that its exceptions stay.
        arguments: Any = (a, b, axes)
        judged: NDArray[Any] = np.tensordot(*arguments)
        return judged
    left, right, shape = matrices
    product: NDArray[Any] = left.dot(right).reshape(shape)
    return product
