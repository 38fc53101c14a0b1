"""Whole programs that know nothing of ttc, and drawn calls of NumPy's, for `compare.py` to run under `accelerate()`."""

from __future__ import annotations

import importlib
import importlib.util
import math
import random
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Program = Callable[[], Any]


def scans(nibabel: Any, folder: Path) -> Program:
    series = np.random.default_rng(0).random((96, 96, 60, 100), "f4")

    def run() -> Any:
        nibabel.save(nibabel.Nifti1Image(series, np.eye(4)), folder / "series.nii")
        return np.asarray(nibabel.load(folder / "series.nii").dataobj).reshape(-1, series.shape[-1])

    return run


def cube(h5py: Any, folder: Path) -> Program:
    field = np.random.default_rng(0).random((256, 256, 256)).T

    def run() -> None:
        with h5py.File(folder / "cube.h5", "w") as file:
            file["field"] = field

    return run


def table(pandas: Any, _: Path) -> Program:
    matrix = np.random.default_rng(0).random((200_000, 100))
    return lambda: np.ascontiguousarray(pandas.DataFrame(matrix, copy=True).copy().to_numpy())


def patches(einops: Any, _: Path) -> Program:
    frames = np.random.default_rng(0).integers(0, 256, (64, 224, 224, 3), "u1")
    return partial(einops.rearrange, frames, "t (h p) (w q) c -> t (h w) (c p q)", p=16, q=16)


def ground_state(quimb: Any, _: Path) -> Program:
    def run() -> None:
        start = quimb.MPS_rand_state(40, 32, seed=0)
        quimb.DMRG2(quimb.MPO_ham_heis(40), bond_dims=64, cutoffs=1e-12, p0=start).solve(tol=0, max_sweeps=2)

    return run


def installed(folder: Path) -> Iterator[tuple[str, Program]]:
    """Those whose package is there. They write their files into the folder."""
    for module, name, make in [
        ("nibabel", "save, load and reshape a 4-D series", scans),
        ("h5py", "write a Fortran-ordered cube", cube),
        ("pandas", "a frame from a matrix, and back", table),
        ("einops", "frames into patches", patches),
        ("quimb.tensor", "two sweeps of a DMRG", ground_state),
    ]:
        if importlib.util.find_spec(module.split(".")[0]):
            yield f"{module}: {name}", make(importlib.import_module(module), folder)


def calls_on(a: NDArray[Any]) -> dict[str, Program]:
    out = np.empty(a.shape, a.dtype)
    return {
        "copy": lambda: a.copy(),
        "reshape": lambda: a.reshape(-1),
        "tobytes": lambda: a.tobytes(),
        "astype": lambda: a.astype("f8" if a.dtype.kind in "iu" else a.dtype, "C"),
        "array": lambda: np.array(a),
        "asarray": lambda: np.asarray(a, order="C"),
        "copyto": lambda: np.copyto(out, a),
    }


def drawn_view(rng: random.Random) -> NDArray[Any]:
    """A view of 32 KiB to 8 MiB, with permuted and perhaps sliced axes. The small ones come most often."""
    dtype = np.dtype(rng.choice(["u1", "i2", "i4", "f4", "f8", "c16"]))
    elements = 2 ** (15.1 + 8 * rng.random() ** 2) / dtype.itemsize
    shares = [0.1 + rng.random() for _ in range(rng.randint(2, 5))]
    shape = [math.ceil(elements ** (share / sum(shares))) for share in shares]
    steps = [rng.choice([1] * 10 + [2, -1]) for _ in shape]
    whole = np.ones([extent * abs(step) for extent, step in zip(shape, steps)], dtype)
    view: NDArray[Any] = whole[tuple(slice(None, None, step) for step in steps)]
    return view.transpose(rng.sample(range(len(shape)), len(shape)))


def drawn_contraction(rng: random.Random, count: int) -> tuple[str, list[NDArray[Any]]]:
    """A chain of `count` tensors of 1 KiB to 4 MiB, which all have one or two batch labels."""
    letters = iter("abcdefghijklmnopqrstuvwxyz")
    batch, *bonds = ([next(letters) for _ in range(rng.randint(1, 2))] for _ in range(count + 2))
    terms = [batch + bonds[k] + bonds[k + 1] for k in range(count)] + [batch + bonds[0] + bonds[-1]]
    side = 2 ** (rng.uniform(7, 18) / max(map(len, terms)))
    extents = {label: max(2, round(side * rng.uniform(0.6, 1.4))) for term in terms for label in term}
    *inputs, result = ("".join(rng.sample(term, len(term))) for term in terms)
    dtype = rng.choice(["f4", "f8", "c16"])
    arrays = [np.random.default_rng(0).random([extents[label] for label in term]).astype(dtype) for term in inputs]
    return f"{','.join(inputs)}->{result}", arrays


def circuit(quimb: Any, qubits: int) -> Any:
    """The network of a state after layers of rotations and CZ gates, in which those have become hyper indices."""
    gates, rng = quimb.Circuit(qubits), random.Random(0)
    for layer in range(10):
        for qubit in range(qubits):
            gates.rx(rng.random(), qubit)
        for qubit in range(layer % 2, qubits - 1, 2):
            gates.cz(qubit, qubit + 1)
    return gates.psi.full_simplify("DR", output_inds=gates.psi.outer_inds()), gates.psi.outer_inds()
