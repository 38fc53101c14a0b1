"""Fast transposed copies of NumPy arrays."""

from ._native import ascontiguousarray, asfortranarray, transpose

__all__ = ["ascontiguousarray", "asfortranarray", "transpose"]
