"""NumPy's own functions, as they were at import, since a program may put ttc's in their place. And which arrays are
plain enough for ttc's."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy import (
    ascontiguousarray,
    asfortranarray,
    copyto,
    einsum,
    einsum_path,
    matmul,
    multiply,
    reshape,
    stack,
    tensordot,
)

__all__ = [
    "ascontiguousarray",
    "asfortranarray",
    "copyto",
    "einsum",
    "einsum_path",
    "is_plain",
    "matmul",
    "multiply",
    "reshape",
    "stack",
    "tensordot",
]


def is_plain(a: Any, *methods: str) -> bool:
    """Whether it is an array whose class leaves NumPy's functions, and these methods, as they are."""
    kind = type(a)
    if kind is np.ndarray or kind is np.memmap:
        return True
    names = ("__array_function__", *methods)
    return issubclass(kind, np.ndarray) and all(getattr(kind, name) is getattr(np.ndarray, name) for name in names)
