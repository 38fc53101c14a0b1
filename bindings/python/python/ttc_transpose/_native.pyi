from collections.abc import Sequence
from typing import Any, SupportsIndex, final

from numpy.typing import ArrayLike, DTypeLike, NDArray

__all__ = [
    "_Tally",
    "_contract",
    "_copy_tensor",
    "_enter_acceleration",
    "_has_view",
    "_leave_acceleration",
    "_matrices",
    "_prepare_acceleration",
    "_stack",
    "_unstack",
    "ascontiguousarray",
    "asfortranarray",
    "copyto",
    "explain",
    "get_num_threads",
    "set_num_threads",
    "transpose",
    "transpose_in_place",
    "transpose_packed",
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
def copyto(dst: NDArray[Any], src: ArrayLike, casting: str = "same_kind", where: ArrayLike = True) -> None: ...
def transpose_in_place(a: NDArray[Any], axes: Sequence[SupportsIndex] | None = None) -> NDArray[Any]: ...
def transpose_packed(
    a: ArrayLike,
    shape: Sequence[SupportsIndex],
    axes: Sequence[SupportsIndex] | None = None,
    out: NDArray[Any] | None = None,
    *,
    bits: int,
    bitorder: str,
    threads: int | None = None,
) -> NDArray[Any]: ...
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
def _contract(subscripts: Any, a: Any, b: Any, out: Any) -> Any: ...
def _has_view(array: NDArray[Any], new: Sequence[int], fortran: bool) -> bool: ...

@final
class _Tally:
    def __new__(cls, min_bytes: int) -> _Tally: ...
    def lines(self) -> list[tuple[str, int, int, int, float]]: ...

def _prepare_acceleration(known: Any) -> str | None: ...
def _enter_acceleration(tally: _Tally) -> None: ...
def _leave_acceleration(tally: _Tally) -> None: ...
