"""NumPy's `reshape` and `tensordot`, with the copies that hide in them made natively."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _numpy
from ._native import _has_view, _matrices, ascontiguousarray, asfortranarray, transpose
from ._numpy import is_plain

# NumPy copies fewer bytes than this before Python has found out whether it must.
LEAST_RESHAPED_BYTES = 16 << 10
NO_BYTES = np.dtype([])


def order_of(a: NDArray[Any], order: Any) -> str | None:
    """What `order` means for this array: "C" or "F". None leaves it to NumPy to judge."""
    if order in ("C", "c", None):
        return "C"
    if order in ("A", "a"):
        return "F" if np.isfortran(a) else "C"
    return "F" if order in ("F", "f") else None


def dense_copy(a: NDArray[Any], order: Any) -> NDArray[Any]:
    """`a.copy(order)`, for the order "C" or "F". A subclass gets to finalise the copy."""
    if type(a) is np.ndarray and not a.flags[order]:
        return ascontiguousarray(a) if order == "C" else asfortranarray(a)
    result = np.empty_like(a, order=order)
    if order == "C":
        transpose(np.asarray(a), range(a.ndim), np.asarray(result))
    else:
        transpose(np.asarray(a), None, np.asarray(result).T)
    return result


def needs_a_copy(a: NDArray[Any], shape: Any, order: str) -> bool:
    """Whether a reshape in the order "C" or "F" can give no view."""
    # NumPy checks and completes the shape, on an array that takes no memory.
    new = np.empty(a.shape, NO_BYTES).reshape(shape).shape
    return a.size > 0 and not _has_view(a, new, order == "F")


def reshape_with_copy(a: Any, shape: Any, order: Any, copy: Any) -> NDArray[Any]:
    """`reshape` with a `copy`, which NumPy itself takes from version 2.1 on."""
    letter = order_of(a, order) if type(copy) is bool and is_plain(a, "reshape") else None
    if letter is not None:
        if needs_a_copy(a, shape, letter) and not copy:
            raise ValueError("Unable to avoid creating a copy while reshaping.")
        return reshape(dense_copy(a, letter) if copy else a, shape, letter)
    keywords: dict[str, Any] = {"order": order, "copy": copy}
    reshaped: NDArray[Any] = _numpy.reshape(a, shape, **keywords)
    return reshaped


def reshape(
    a: ArrayLike, shape: Any = None, order: Any = "C", *, newshape: Any = None, copy: bool | None = None
) -> NDArray[Any]:
    """A faster `numpy.reshape`. Like it, it gives a view if there can be one. `newshape` is NumPy 1's name for `shape`."""
    if (shape is None) == (newshape is None):
        raise TypeError("`reshape` takes either `shape` or `newshape`")
    shape = newshape if shape is None else shape
    if copy is not None:
        return reshape_with_copy(a, shape, order, copy)
    array: Any = a
    if type(a) is not np.ndarray and not is_plain(a, "reshape"):
        judged: NDArray[Any] = _numpy.reshape(a, shape, order=order)
        return judged
    letter = order_of(array, order) if array.nbytes >= LEAST_RESHAPED_BYTES else None
    if letter is not None and not array.flags[letter] and needs_a_copy(array, shape, letter):
        array, order = dense_copy(array, letter), letter
    reshaped: NDArray[Any] = array.reshape(shape, order=order)
    return reshaped


def tensordot(a: ArrayLike, b: ArrayLike, axes: Any = 2) -> NDArray[Any]:
    """A faster `numpy.tensordot`, with NumPy's matrix product. The terms of a sum may come in another order."""
    matrices = _matrices(a, b, axes)
    if matrices is None and is_plain(a) and is_plain(b):
        # NumPy drops a subclass here too.
        matrices = _matrices(np.asarray(a), np.asarray(b), axes)
    if matrices is None:
        # NumPy judges all that is not plainly valid, so that its exceptions stay.
        arguments: Any = (a, b, axes)
        judged: NDArray[Any] = _numpy.tensordot(*arguments)
        return judged
    left, right, shape = matrices
    product: NDArray[Any] = left.dot(right).reshape(shape)
    return product
