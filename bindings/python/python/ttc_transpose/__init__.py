"""Fast transposed copies of NumPy arrays."""

from . import _general as _general
from . import _threadpoolctl
from ._accelerate import accelerate
from ._contraction import reshape, tensordot
from ._einsum import einsum
from ._native import __version__ as __version__
from ._native import (
    ascontiguousarray,
    asfortranarray,
    copyto,
    explain,
    get_num_threads,
    set_num_threads,
    transpose,
    transpose_in_place,
    transpose_packed,
)
from ._stacks import stack, unstack

__all__ = [
    "accelerate",
    "ascontiguousarray",
    "asfortranarray",
    "copyto",
    "einsum",
    "explain",
    "get_num_threads",
    "reshape",
    "set_num_threads",
    "stack",
    "tensordot",
    "transpose",
    "transpose_in_place",
    "transpose_packed",
    "unstack",
]

_threadpoolctl.register()
