"""Draws calls over all that `transpose` accepts, each with the obvious way to write it in NumPy. `compare.py` times them."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import ttc_transpose as ttc
from numpy.typing import NDArray

DTYPES = ["?", "u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8", "c8", "c16", ">i2", ">f4"]
COMMON = ["u1", "i2", "f4", "f4", "f8", "f8", "c8", "c16"]
PAIRS = [(a, b) for a, b in itertools.product(DTYPES, DTYPES) if a != b and np.can_cast(a, b, "same_kind")]
SATURATED = ["u2", "i2", "i4", "i8", "f4", "f4", "f8", "f8"]
LEAST_BYTES, MOST_BYTES = 16 << 10, 8 << 20


class Call(NamedTuple):
    name: str
    ours: Callable[[], Any]
    obvious: Callable[[], Any]
    # Gives `out` its first values again.
    reset: Callable[[], Any]
    out: NDArray[Any]


def extents(rng: random.Random, elements: float) -> list[int]:
    rank = min(rng.choice([1, 2, 2, 2, 3, 3, 3, 4, 4, 5, 6, 8, 12, 20]), int(math.log2(elements)))
    shares = [rng.random() ** 2 + 0.02 for _ in range(rank)]
    shape = [round(2 * (elements / 2**rank) ** (share / sum(shares))) for share in shares]
    return [1 << round(math.log2(extent)) for extent in shape] if rng.random() < 0.15 else shape


def laid_out(rng: random.Random, shape: list[int], dtype: str, kinds: list[str]) -> tuple[NDArray[Any], str]:
    """An array of this shape, of which one axis may be special, and words for that."""
    kind, axis = rng.choice(["", "", *kinds]), rng.choice([len(shape) - 1, rng.randrange(len(shape))])
    outer, cut = {
        "": (shape[axis], slice(None)),
        "backwards": (shape[axis], slice(None, None, -1)),
        "gaps": (2 * shape[axis], slice(None, None, 2)),
        "padded": (shape[axis] + 1, slice(shape[axis])),
        "broadcast": (1, slice(None)),
    }[kind]
    whole = [outer if k == axis else extent for k, extent in enumerate(shape)]
    array = (np.arange(math.prod(whole)) % 7).astype(dtype).reshape(whole)[(slice(None),) * axis + (cut,)]
    return np.broadcast_to(array, shape) if kind == "broadcast" else array, kind and f" {kind} along {axis}"


def saturate(view: NDArray[Any], out: NDArray[Any]) -> None:
    limits = [np.iinfo(it.dtype) for it in (view, out) if it.dtype.kind in "iu"]
    least, most = max(it.min for it in limits), min(it.max for it in limits)
    whole = np.rint(view) if view.dtype.kind == "f" else view
    np.clip(whole, least, most, out=out, casting="unsafe")


def works(a: str, out: str) -> list[str]:
    """What a call can do with these types, each as often as it is to be drawn."""
    if np.dtype(out).kind in "fc":
        return ["copy"] * 3 + ["alpha", "beta", "channels", "in place"]
    wraps = np.result_type(a, out).kind in "iu"
    return ["copy"] * 7 + ["alpha", "beta", "in place"] * wraps + ["saturate"]


def drawn(rng: random.Random) -> Call:
    types = rng.choice(PAIRS) if rng.random() < 0.4 else (rng.choice(COMMON),) * 2
    work = rng.choice(works(*types))
    if work == "saturate":
        types = (rng.choice(SATURATED), types[1])
    shape = extents(rng, LEAST_BYTES * (MOST_BYTES / LEAST_BYTES) ** rng.random() / np.dtype(types[0]).itemsize)
    axes, is_real = rng.sample(range(len(shape)), len(shape)), np.dtype(types[1]).kind in "fc"
    if work == "in place":
        shape, types = [max(2, round(math.prod(shape) ** (1 / len(shape))))] * len(shape), (types[1], types[1])
    a, of_a = laid_out(rng, shape, types[0], ["backwards", "padded"] + ["gaps", "broadcast"] * (work != "in place"))
    view = a.transpose(axes)
    out, of_out = (
        (a, "") if work == "in place" else laid_out(rng, list(view.shape), types[1], ["backwards", "gaps", "padded"])
    )
    axis = rng.randrange(len(shape))
    scale = np.arange(shape[axis], dtype="f8" if types[1] in ("f8", "c16") else "f4") % 3
    along = scale.reshape([-1 if k == axis else 1 for k in axes])
    alpha, factor = (0.5, np.float32(0.5)) if is_real else (3, out.dtype.type(3))
    update = ({"beta": -1 if is_real else 1}, partial(np.subtract if is_real else np.add, view, out, out=out))
    ways: dict[str, tuple[dict[str, Any], Callable[[], Any]]] = {
        "copy": ({}, partial(np.copyto, out, view)),
        "alpha": ({"alpha": alpha}, partial(np.multiply, view, factor, out=out)),
        "beta": update,
        "in place": update,
        "saturate": ({"saturate": True}, partial(saturate, view, out)),
        "channels": ({"channel_axis": axis, "scale": scale}, partial(np.multiply, view, along, out=out)),
    }
    keywords, obvious = ways[work]
    words = f"{work} along {axis}" if work == "channels" else work
    name = f"{words}: {types[0]} {shape}{of_a}, axes {axes}, to {types[1]}{of_out}"
    reset = partial(np.copyto, out, out.copy())
    return Call(name, partial(ttc.transpose, a, axes, out, **keywords), obvious, reset, out)


def calls(seed: int, count: int) -> Iterator[Call]:
    """Each has been checked against its obvious way, and has zeros in `out`, which stay finite under any updates."""
    rng = random.Random(seed)
    for call in (drawn(rng) for _ in range(count)):
        call.ours()
        own = call.out.copy()
        call.reset()
        call.obvious()
        assert np.array_equal(own, call.out), call.name
        call.out[...] = 0
        yield call
