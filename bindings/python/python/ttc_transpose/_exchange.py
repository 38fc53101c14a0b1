"""Other packages' arrays as NumPy arrays over the same memory."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray


def is_tensor(a: Any) -> bool:
    """There is no PyTorch tensor unless the program has imported PyTorch."""
    return isinstance(a, getattr(sys.modules.get("torch"), "Tensor", ()))


def as_array(a: Any) -> NDArray[Any]:
    """A plain array, over the object's own memory if it exports any."""
    if is_tensor(a):
        # DLPack cannot say that a tensor is yet to be negated or conjugated.
        a = a.resolve_neg().resolve_conj()
    if not isinstance(a, np.ndarray) and hasattr(a, "__dlpack__"):
        try:
            return np.from_dlpack(a)
        except (BufferError, RuntimeError, TypeError):
            # NumPy would wrap an object that it cannot read in an array of one element.
            if not any(hasattr(a, name) for name in ("__array__", "__array_interface__")):
                raise
    return np.asarray(a)


class Writable:
    """An array's memory, for NumPy, without the mark that it is read-only."""

    def __init__(self, array: NDArray[Any]) -> None:
        self.array = array
        self.__array_interface__ = {**array.__array_interface__, "data": (array.ctypes.data, False)}


def may_be_written(exporter: Any) -> bool:
    """Whether an object that NumPy has imported as read-only is so only because the older DLPack has no such mark."""
    try:
        return not memoryview(exporter).readonly
    except (BufferError, TypeError, ValueError):
        pass
    try:
        # From this version on, NumPy takes the newer DLPack's word.
        if np.lib.NumpyVersion(np.__version__) >= "2.2.5" and "versioned" in repr(
            exporter.__dlpack__(max_version=(1, 0))
        ):
            return False
    except TypeError:
        pass
    try:
        # An exporter must refuse to give read-only memory through the older DLPack.
        exporter.__dlpack__()
    except (BufferError, TypeError):
        return False
    return True


def as_out(out: Any, name: str = "out", writes: bool = True) -> NDArray[Any]:
    """A plain array over the object's own memory. `writes` says that it is about to be written."""
    if isinstance(out, np.ndarray):
        return np.asarray(out)
    if is_tensor(out) and (out.is_neg() or out.is_conj()):
        raise ValueError(f"`{name}` is a lazily negated or conjugated tensor; pass the one that it is a view of")
    if hasattr(out, "__dlpack__"):
        array = np.from_dlpack(out)
        if writes and is_tensor(out) and not out.is_inference():
            # Autograd then refuses to use what it has saved of the old values.
            sys.modules["torch"].autograd.graph.increment_version(out)
        return array if array.flags.writeable or not may_be_written(out) else np.asarray(Writable(array))
    try:
        return np.asarray(memoryview(out))
    except TypeError:
        raise TypeError(f"`{name}` must be a NumPy array, or export its memory as a buffer or through DLPack") from None
