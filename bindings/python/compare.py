"""Times ttc beside NumPy, and PyTorch if it is installed, with the allocation of the result included."""

from __future__ import annotations

import csv
import importlib
import importlib.util
import math
import statistics
import time
import timeit
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import ttc_transpose as ttc
from numpy.typing import NDArray

CASES = Path(__file__).resolve().parents[2] / "benchmarks/cases/workloads.tsv"
DTYPES = {"u8": "u1", "i16": "i2", "f16": "f2", "bf16": "i2", "f32": "f4", "f64": "f8", "c32": "c8", "c64": "c16"}
LEAST_BYTES = 100_000
ROUNDS = 5
SUMMARIES: dict[str, Callable[[Sequence[float]], float]] = {"mean": statistics.geometric_mean, "least": min}
# PyTorch's threads spin for a while after a call, and would slow the next contender.
PAUSE_SECONDS = 0.02


def cases() -> Iterator[tuple[str, NDArray[Any], tuple[int, ...]]]:
    """Each workload's name, its input and its axes, in row-major terms. Only the permutation is timed."""
    lines = [line for line in CASES.read_text().splitlines() if not line.startswith("#")]
    for row in csv.DictReader(lines, delimiter="\t"):
        perm, size = ([int(item) for item in row[key].split(",")] for key in ("perm", "size"))
        outer = size if row["lda"] == "-" else [int(item) for item in row["lda"].split(",")]
        if row["order"] == "col":
            perm, size, outer = [len(perm) - 1 - axis for axis in perm[::-1]], size[::-1], outer[::-1]
        whole = (np.arange(math.prod(outer)) % 251).astype(DTYPES[row["dtype"].split(">")[0]]).reshape(outer)
        yield row["name"], whole[tuple(slice(extent) for extent in size)], tuple(perm)


def race(contenders: list[Callable[[], object]]) -> list[float]:
    """Each contender's best seconds, over some turns."""
    counts = [math.ceil(0.005 / timeit.timeit(contender, number=1)) for contender in contenders]
    best = [math.inf] * len(contenders)
    for _ in range(ROUNDS):
        for k, contender in enumerate(contenders):
            best[k] = min(best[k], timeit.timeit(contender, number=counts[k]) / counts[k])
            time.sleep(PAUSE_SECONDS)
    return best


def with_numpy(a: NDArray[Any], axes: tuple[int, ...]) -> object:
    return np.ascontiguousarray(a.transpose(axes))


def with_torch(tensor: Any, axes: tuple[int, ...]) -> object:
    return tensor.permute(axes).contiguous()


def main() -> None:
    torch = importlib.import_module("torch") if importlib.util.find_spec("torch") else None
    print(f"{'ttc over':24}{'numpy':>8}{'torch' if torch else '':>8}")
    rows = []
    for name, a, axes in (case for case in cases() if case[1].nbytes > LEAST_BYTES):
        assert np.array_equal(ttc.transpose(a, axes), a.transpose(axes)), name
        peers = [partial(with_numpy, a, axes)] + ([partial(with_torch, torch.from_numpy(a), axes)] if torch else [])
        ours, *theirs = race([partial(ttc.transpose, a, axes), *peers])
        rows.append([seconds / ours for seconds in theirs])
        print(f"{name:24}" + "".join(f"{ratio:8.2f}" for ratio in rows[-1]))
    for label, summary in SUMMARIES.items():
        print(f"{label:24}" + "".join(f"{summary(column):8.2f}" for column in zip(*rows)))
    small = np.zeros((4, 4))
    ours, theirs_small = race([partial(ttc.transpose, small, (1, 0)), partial(with_numpy, small, (1, 0))])
    print(f"a 4 x 4 array: ttc {ours * 1e6:.2f} µs, NumPy {theirs_small * 1e6:.2f} µs")


if __name__ == "__main__":
    main()
