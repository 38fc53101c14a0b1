"""NumPy, with faster copies. opt_einsum, cotengra and quimb can name this module as their backend."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _autoray
from ._contraction import reshape, tensordot
from ._einsum import einsum
from ._native import ascontiguousarray, asfortranarray, copyto
from ._stacks import stack

__all__ = ["ascontiguousarray", "asfortranarray", "copyto", "einsum", "reshape", "stack", "tensordot"]


def __getattr__(name: str) -> Any:
    """Every other name is NumPy's. `transpose` is among them, since a view costs nothing."""
    if name.startswith("__"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return globals().setdefault(name, getattr(np, name))


_autoray.register(__name__)
