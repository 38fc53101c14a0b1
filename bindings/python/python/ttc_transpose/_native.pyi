from collections.abc import Sequence
from typing import Any, SupportsIndex

from numpy.typing import ArrayLike, NDArray

def transpose(
    a: ArrayLike,
    axes: Sequence[SupportsIndex] | None = None,
    out: NDArray[Any] | None = None,
    alpha: complex = 1,
    beta: complex = 0,
) -> NDArray[Any]: ...
def ascontiguousarray(a: ArrayLike) -> NDArray[Any]: ...
def asfortranarray(a: ArrayLike) -> NDArray[Any]: ...
