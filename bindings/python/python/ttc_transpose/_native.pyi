from collections.abc import Sequence
from typing import Any, SupportsIndex

from numpy.typing import ArrayLike, DTypeLike, NDArray

__all__ = [
    "_copy_tensor",
    "_matrices",
    "_stack",
    "_unstack",
    "ascontiguousarray",
    "asfortranarray",
    "explain",
    "get_num_threads",
    "set_num_threads",
    "transpose",
    "transpose_in_place",
]

__version__: str

def transpose(
    a: ArrayLike,
    axes: Sequence[SupportsIndex] | None = None,
    out: NDArray[Any] | None = None,
    alpha: complex = 1,
    beta: complex = 0,
    *,
    dtype: DTypeLike | None = None,
    conj: bool = False,
    saturate: bool = False,
    channel_axis: SupportsIndex | None = None,
    scale: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    threads: int | None = None,
) -> NDArray[Any]: ...
def explain(
    a: ArrayLike,
    axes: Sequence[SupportsIndex] | None = None,
    out: NDArray[Any] | None = None,
    alpha: complex = 1,
    beta: complex = 0,
    *,
    dtype: DTypeLike | None = None,
    conj: bool = False,
    saturate: bool = False,
    channel_axis: SupportsIndex | None = None,
    scale: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    threads: int | None = None,
) -> str: ...
def ascontiguousarray(a: ArrayLike, dtype: DTypeLike | None = None, *, like: Any = None) -> NDArray[Any]: ...
def asfortranarray(a: ArrayLike, dtype: DTypeLike | None = None, *, like: Any = None) -> NDArray[Any]: ...
def transpose_in_place(a: NDArray[Any], axes: Sequence[SupportsIndex] | None = None) -> NDArray[Any]: ...
def set_num_threads(n: int) -> None: ...
def get_num_threads() -> int: ...
def _stack(
    arrays: tuple[Any, ...], axis: int, out: Any, dtype: DTypeLike | None, converts: bool
) -> NDArray[Any] | None: ...
def _unstack(a: NDArray[Any], axis: int, out: tuple[Any, ...] | None) -> tuple[NDArray[Any], ...] | None: ...
def _copy_tensor(
    size: tuple[int, ...],
    source: tuple[int, tuple[int, ...]],
    target: tuple[int, tuple[int, ...]],
    width: int,
    conj: bool,
    threads: int,
) -> None: ...
def _matrices(a: Any, b: Any, axes: Any) -> tuple[NDArray[Any], NDArray[Any], tuple[int, ...]] | None: ...
