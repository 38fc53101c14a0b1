"""Fast transposed copies of NumPy arrays."""

from . import _general as _general
from . import _threadpoolctl
from ._native import __version__ as __version__
from ._native import ascontiguousarray, asfortranarray, get_num_threads, set_num_threads, transpose, transpose_in_place

__all__ = [
    "ascontiguousarray",
    "asfortranarray",
    "get_num_threads",
    "set_num_threads",
    "transpose",
    "transpose_in_place",
]

_threadpoolctl.register()
