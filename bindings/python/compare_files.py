"""Times a transposition from one mapped file into another, beside a plain copy of the file. It needs Linux.

Give it tensors that together are larger than the memory, and a folder with room for both.
"""

from __future__ import annotations

import argparse
import math
import os
import shutil
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import ttc_transpose as ttc


def forget(path: Path) -> None:
    """Writes the file's pages back, and drops them from the system's cache."""
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def traffic() -> list[int]:
    """The bytes that this process has had read from the disk, and written to it."""
    counts = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
    return [int(counts[name]) for name in ["read_bytes", "write_bytes"]]


def measure(name: str, work: Callable[[], object], source: Path, target: Path) -> float:
    forget(source)
    before, start = traffic(), time.perf_counter()
    work()
    forget(target)
    seconds = time.perf_counter() - start
    read, written = ((after - own) / source.stat().st_size for own, after in zip(before, traffic()))
    print(f"{name:28}{seconds:9.1f}{read:9.2f}{written:9.2f}", flush=True)
    target.unlink()
    return seconds


def reverse_axes(source: Path, target: Path, shape: list[int]) -> None:
    a, out = np.memmap(source, "u4", "r", shape=tuple(shape)), np.memmap(target, "u4", "w+", shape=tuple(shape[::-1]))
    ttc.transpose(a, out=out)
    out.flush()
    assert out[(-1,) * len(shape)] == a[(-1,) * len(shape)] and out.flat[1] == a[1].flat[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("shapes", nargs="+", metavar="SHAPE", help="of 4-byte elements, as in 14000x512x512")
    arguments = parser.parse_args()
    shapes = [[int(extent) for extent in text.split("x")] for text in arguments.shapes]
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        source, target, piece = Path(folder, "a"), Path(folder, "b"), np.arange(1 << 22, dtype="u4")
        with source.open("wb") as file:
            for _ in range(math.ceil(max(map(math.prod, shapes)) / piece.size)):
                piece.tofile(file)
        print(f"{'':28}{'seconds':>9}{'read':>9}{'written':>9}")
        plain = measure("a plain copy", partial(shutil.copyfile, source, target), source, target)
        for text, shape in zip(arguments.shapes, shapes):
            seconds = measure(text, partial(reverse_axes, source, target, shape), source, target)
            print(f"{'  over the copy':28}{seconds / plain:9.2f}")


if __name__ == "__main__":
    main()
