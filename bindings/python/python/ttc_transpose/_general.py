"""What the native code leaves to NumPy: objects, other conversions, and arithmetic on other types."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._native import transpose


def assign(view: NDArray[Any], out: NDArray[Any] | None, alpha: complex, beta: complex) -> NDArray[Any]:
    """Gives alpha * view + beta * out, in `out` or else in a new C-ordered array."""
    # The permutation itself is still done natively, where the elements are plain bytes.
    result: NDArray[Any] = view.copy(order="C") if view.dtype.hasobject else transpose(view, range(view.ndim))
    if alpha != 1:
        result = np.asarray(alpha * result)
    if out is None:
        keeps_type = view.dtype.kind in "fc" and view.dtype.kind == result.dtype.kind
        return result.astype(view.dtype, copy=False) if keeps_type else result
    np.copyto(out, result + beta * out if beta != 0 else result, casting="same_kind")
    return out
