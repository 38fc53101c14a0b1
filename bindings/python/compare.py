"""Times ttc beside NumPy, and beside PyTorch, JAX and OpenCV where they are installed.

The allocation of the result is included. OMP_NUM_THREADS gives ttc, PyTorch and OpenCV the same threads.
`--against FOLDER` adds another build of ttc_transpose, installed there.
"""

from __future__ import annotations

import argparse
import csv
import importlib
import importlib.machinery
import importlib.util
import itertools
import math
import random
import statistics
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import drawn_calls
import numpy as np
import programs
import ttc_transpose as ttc
from numpy.typing import NDArray

CASES = Path(__file__).resolve().parents[2] / "benchmarks/cases/workloads.tsv"
DTYPES = {"u8": "u1", "i16": "i2", "f16": "f2", "bf16": "i2", "f32": "f4", "f64": "f8", "c32": "c8", "c64": "c16"}
LEAST_BYTES = 100_000
ROUNDS = 5
DRAWN = 800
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


Contenders = dict[str, Callable[[], Any]]


def race(contenders: Contenders, turn: float = 0.005, pause: float = PAUSE_SECONDS) -> dict[str, float]:
    """Each contender's best seconds, over some turns of about `turn` seconds."""
    counts = {name: math.ceil(turn / min(timeit.repeat(it, number=1, repeat=3))) for name, it in contenders.items()}
    best = dict.fromkeys(contenders, math.inf)
    for _ in range(ROUNDS):
        for name, contender in contenders.items():
            best[name] = min(best[name], timeit.timeit(contender, number=counts[name]) / counts[name])
            time.sleep(pause)
    return best


def report(title: str, rows: Iterator[tuple[str, Callable[[], Any], Contenders]]) -> None:
    """Checks each peer's result against ttc's, and prints ttc's speed over each peer's. Of several ways of one peer,
    named as in "numpy 2", the fastest counts."""
    table: list[dict[str, float]] = []
    for name, ours, peers in rows:
        own = np.asarray(ours()).copy()
        for peer, way in peers.items():
            other = np.asarray(way()).reshape(own.shape)
            assert np.array_equal(own, other) or np.allclose(own, other, atol=1e-5), (name, peer)
        seconds = race({"ttc": ours, **peers})
        names = list(dict.fromkeys(peer.split()[0] for peer in peers))
        if not table:
            print(f"\n{title:32}{'ttc, µs':>10}" + "".join(f"{peer:>9}" for peer in names))
        table.append(
            {peer: min(seconds[it] for it in peers if it.split()[0] == peer) / seconds["ttc"] for peer in names}
        )
        print(f"{name:32}{seconds['ttc'] * 1e6:10.2f}" + "".join(f"{ratio:9.2f}" for ratio in table[-1].values()))
    for label, summary in SUMMARIES.items() if table else []:
        print(f"{label:42}" + "".join(f"{summary([row[peer] for row in table]):9.2f}" for peer in table[0]))


def optional(name: str) -> Any:
    return importlib.import_module(name) if importlib.util.find_spec(name) else None


def other_build(folder: Path) -> Any:
    """The native module of a ttc_transpose that is installed in this folder."""
    spec = importlib.machinery.PathFinder.find_spec("_native", [str(folder / "ttc_transpose")])
    if spec is None or spec.loader is None:
        sys.exit(f"{folder} has no ttc_transpose; install one with `pip install --target`")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def with_numpy(a: NDArray[Any], axes: Sequence[int]) -> object:
    return a.transpose(axes).copy()


def workloads(other: Any) -> Iterator[tuple[str, Callable[[], Any], Contenders]]:
    torch, jax = optional("torch"), optional("jax")
    if jax:
        jax.config.update("jax_enable_x64", True)
    for name, a, axes in (case for case in cases() if case[1].nbytes > LEAST_BYTES):
        peers: Contenders = {"numpy": partial(with_numpy, a, axes)}
        if other:
            peers["other"] = partial(other.transpose, a, axes)
        if torch:
            peers["torch"] = partial(lambda t, axes: t.permute(axes).contiguous(), torch.from_numpy(a), axes)
        if jax:
            compiled = jax.jit(partial(jax.numpy.transpose, axes=axes))
            peers["jax"] = partial(lambda run, x: run(x).block_until_ready(), compiled, jax.device_put(a))
        yield name, partial(ttc.transpose, a, axes), peers


def assigned(out: NDArray[Any], value: NDArray[Any]) -> NDArray[Any]:
    out[...] = value
    return out


def calls() -> Iterator[tuple[str, Callable[[], Any], Contenders]]:
    """Calls beyond a plain permutation, each with the fastest ways that we know to write it in NumPy."""
    rng, f4 = np.random.default_rng(0), np.float32
    stereo, ints = rng.integers(-30_000, 30_000, (4_000_000, 2), "i2"), rng.integers(0, 999, (1500, 1300), "i4")
    weights, fits = rng.random((2000, 1500), f4), rng.integers(0, 999, (160, 200, 120)).astype(">i2")
    waves, table = rng.random((1100, 1800)).view("c16"), rng.random((2_000_000, 12))
    records = np.ones((900, 800), "f8,i4,u1,u1")
    rows, padded = np.empty((800, 900), records.dtype), np.ones((900, 800), np.dtype("f8,u1,i4", align=True))
    padded_rows, field = np.empty((800, 900), padded.dtype), np.ones(2_000_000, "f8,f4,i2,S10")["f1"]
    yield (
        "stereo int16 to float32 planes",
        lambda: ttc.transpose(stereo, alpha=2**-15, dtype=f4),
        {"numpy": lambda: np.multiply(stereo.T, f4(2**-15), dtype=f4, order="C")},
    )
    conversions: list[tuple[str, NDArray[Any], str]] = [
        ("int32 to float64", ints, "f8"),
        ("float32 to float16", weights, "f2"),
        ("big-endian int16 to float32", fits, "f4"),
        ("big-endian to native int16", fits, "i2"),
    ]
    for name, a, dtype in conversions:
        yield name, partial(ttc.transpose, a, dtype=dtype), {"numpy": partial(a.T.astype, dtype, order="C")}
    yield "conjugate", lambda: ttc.transpose(waves, conj=True), {"numpy": lambda: np.conjugate(waves.T, order="C")}
    for name, a, out in [("records into out", records, rows), ("padded records into out", padded, padded_rows)]:
        yield name, partial(ttc.transpose, a, out=out), {"numpy": partial(assigned, out, a.T)}
    for name, column in [("one column", table[:, 3]), ("one field", field)]:
        yield name, partial(ttc.ascontiguousarray, column), {"numpy": column.copy}


def cliffs() -> Iterator[tuple[str, Callable[[], Any], Contenders]]:
    """Ordinary calls of kinds that are easy to make slow, each into an `out`. The peer is NumPy, or for images OpenCV."""
    rng, cv2, ml_dtypes = np.random.default_rng(0), optional("cv2"), optional("ml_dtypes")

    def into(way: Callable[..., Any], out: NDArray[Any], *arguments: Any, **keywords: Any) -> NDArray[Any]:
        way(out, *arguments, **keywords)
        return out

    for rows, columns in [(2000, 100), (100_000, 4)]:
        a, scale, out = rng.random((rows, columns), "f4"), rng.random(rows, "f4"), np.empty((columns, rows), "f4")
        ours = partial(ttc.transpose, a, out=out, channel_axis=0, scale=scale)
        yield f"a scale for each of {rows} rows", ours, {"peer": partial(np.multiply, a.T, scale, out=out)}
    floats, gaps = rng.random((1000, 700), "f4"), np.empty((8, 3000, 8), "f4")[..., ::2]
    copies: list[tuple[str, NDArray[Any], Any]] = [
        ("one byte to 2,000,000", np.broadcast_to(np.uint8(7), 2_000_000), "u1"),
        ("4096 bytes to rows of 4096", np.broadcast_to(rng.integers(0, 99, (4096, 1), "u1"), (4096, 4096)), "u1"),
        ("one float32 to 100 cubed", np.broadcast_to(np.float32(7), (100, 100, 100)), "f4"),
        ("int16 into every second float32", rng.integers(0, 99, (8, 4, 3000), "i2").transpose(0, 2, 1), gaps),
        ("int64 to float32", rng.integers(0, 99, (1000, 700)).T, "f4"),
        ("int64 to float32, in order", rng.integers(0, 99, (1000, 700)), "f4"),
        *([("float32 to bfloat16", floats.T, ml_dtypes.bfloat16)] if ml_dtypes else []),
        ("300 x 300 objects", rng.integers(0, 999, (300, 300)).astype(object).T, object),
    ]
    for name, view, target in copies:
        out = target if isinstance(target, np.ndarray) else np.empty(view.shape, target)
        yield name, partial(ttc.transpose, view, range(view.ndim), out), {"peer": partial(into, np.copyto, out, view)}
    for channels, code in [(3, "BGR2RGB"), (4, "BGRA2RGB")] if cv2 else []:
        image, out = rng.integers(0, 256, (1080, 1920, channels), "u1"), np.empty((1080, 1920, 3), "u1")
        peer = partial(cv2.cvtColor, image, getattr(cv2, f"COLOR_{code}"), out)
        yield f"1080p, {code}", partial(ttc.transpose, image[..., 2::-1], (0, 1, 2), out), {"peer": peer}


def drawn(seed: int) -> None:
    """The slowest of many drawn calls, each over the obvious way to write it in NumPy."""
    table = []
    for call in drawn_calls.calls(seed, DRAWN):
        seconds = race({"ttc": call.ours, "numpy": call.obvious}, turn=0.001, pause=0)
        # Among so many short timings a few are disturbed, and would fill the list. So a loss is timed again, for longer.
        if seconds["numpy"] < seconds["ttc"]:
            seconds = race({"ttc": call.ours, "numpy": call.obvious}, pause=0)
        table.append((seconds["numpy"] / seconds["ttc"], seconds["ttc"], call.name))
    print(f"\n{'numpy':>6}{'ttc, µs':>10}  the slowest of {DRAWN} drawn calls")
    for ratio, own, name in sorted(table)[: DRAWN // 20]:
        print(f"{ratio:6.2f}{own * 1e6:10.1f}  {name}")
    ratios = [ratio for ratio, _, _ in table]
    under = ", ".join(f"{sum(ratio < bound for ratio in ratios)} under {bound}" for bound in (1, 0.85, 0.7))
    print(f"mean {statistics.geometric_mean(ratios):.2f}; {under}")


def images() -> Iterator[tuple[str, Callable[[], Any], Contenders]]:
    cv2, mean, scale = optional("cv2"), np.array([123.5, 116.25, 103.5], "f4"), np.float32(1 / 64)

    def in_numpy(image: NDArray[Any]) -> NDArray[Any]:
        planes = image.transpose(2, 0, 1).astype("f4", order="C")
        planes -= mean[:, None, None]
        planes *= scale
        return planes

    for height, width in [(224, 224), (640, 640), (1080, 1920)]:
        image = np.random.default_rng(0).integers(0, 256, (height, width, 3), "u1")
        peers: Contenders = {"numpy": partial(in_numpy, image)}
        if cv2:
            peers["opencv"] = partial(cv2.dnn.blobFromImage, image, float(scale), mean=mean.tolist())
        ours = partial(ttc.transpose, dtype="f4", channel_axis=2, scale=float(scale), offset=(-mean * scale).tolist())
        yield f"{height} x {width}", partial(ours, image, (2, 0, 1)), peers


def float_images() -> Iterator[tuple[str, Callable[[], Any], Contenders]]:
    """Planes of float32 into an `out`. Their rows are multiples of 512 bytes apart in one of the two arrays."""
    cv2, sizes = optional("cv2"), [(720, 1280), (1080, 1920), (1440, 2560), (2160, 3840)]
    for shape in [size[::step] for size in sizes for step in (1, -1)] if cv2 else []:
        plane, out = np.random.default_rng(0).random(shape, "f4"), np.empty(shape[::-1], "f4")
        ours = partial(ttc.transpose, plane, out=out)
        yield f"{shape[0]} x {shape[1]}", ours, {"opencv": partial(cv2.transpose, plane, out)}


def packed_matrices() -> None:
    """Over a transposition of the same bytes, and over the bitshuffle library's own transposition of bits."""
    rng, bitshuffle = np.random.default_rng(0), optional("bitshuffle")
    sides = [
        (1024, 128),
        (1001, 777),
        (4096, 512),
        (65536, 32),
        (300, 30_001),
        (5120, 768),
        (7777, 3333),
        (14000, 7400),
    ]
    print(f"\n{'packed matrices: rows x bytes':32}{'bytes, µs':>10}{'1 bit':>9}{'2 bits':>9}{'4 bits':>9}")
    table = []
    for rows, width in sides:
        a = rng.integers(0, 256, (rows, width), "u1")
        ways: Contenders = {"bytes": partial(ttc.transpose, a, out=np.empty((width, rows), "u1"))}
        for bits in [1, 2, 4]:
            # An odd number of bytes stands for an odd number of elements too.
            shape = rows, width * 8 // bits - width % 2
            out = np.empty((shape[1], math.ceil(rows * bits / 8)), "u1")
            ways[f"{bits}"] = partial(ttc.transpose_packed, a, shape, out=out, bits=bits, bitorder="little")
        whole, *packed = race(ways, pause=0).values()
        table.append([whole / own for own in packed])
        print(f"{f'{rows} x {width}':32}{whole * 1e6:10.1f}" + "".join(f"{ratio:9.2f}" for ratio in table[-1]))
    for label, summary in SUMMARIES.items():
        print(f"{label:42}" + "".join(f"{summary(column):9.2f}" for column in zip(*table)))

    def shuffles() -> Iterator[tuple[str, Callable[[], Any], Contenders]]:
        for width, size in itertools.product([1, 2, 4, 8, 16], [1 << 17, 4_000_000]) if bitshuffle else []:
            a = rng.integers(0, 256, (size // width, width), "u1")
            peer = partial(bitshuffle.bitshuffle, a.view(f"V{width}").ravel(), len(a))
            ours = partial(ttc.transpose_packed, a, (len(a), 8 * width), bits=1, bitorder="little")
            yield f"{len(a)} rows of {8 * width} bits", ours, {"bitshuffle": partial(lambda it: it().view("u1"), peer)}

    report("bit planes", shuffles())


def small_arrays() -> Iterator[tuple[str, Callable[[], Any], Contenders]]:
    square, sliced = np.ones((4, 4)), np.ones((12, 10, 8))[::2, 1:6, :5]
    yield "4 x 4", lambda: ttc.transpose(square, (1, 0)), {"numpy": lambda: square.transpose(1, 0).copy()}
    yield "a slice", lambda: ttc.transpose(sliced, (2, 0, 1)), {"numpy": lambda: sliced.transpose(2, 0, 1).copy()}


def reshapes() -> Iterator[tuple[str, Callable[[], Any], Contenders]]:
    for name, a, axes in (case for case in cases() if LEAST_BYTES < case[1].nbytes < 64 << 20):
        view = a.transpose(axes)
        yield name, partial(ttc.reshape, view, -1), {"numpy": partial(np.reshape, view, -1)}


def stacks(joins: bool) -> Iterator[tuple[str, Callable[[], Any], Contenders]]:
    """Along the last axis."""
    cv2, rng = optional("cv2"), np.random.default_rng(0)
    for count, dtype, size in itertools.product([2, 3, 4, 8, 24, 64], ["u1", "i2", "f4", "f8"], [200_000, 6_000_000]):
        parts = [
            rng.integers(0, 99, (size // count // np.dtype(dtype).itemsize // 100, 100)).astype(dtype)
            for _ in range(count)
        ]
        whole = np.stack(parts, -1)
        peers: Contenders = {"numpy": partial(np.stack, parts, -1)}
        if not joins:
            peers["numpy"] = partial(lambda whole: [whole[..., k].copy() for k in range(whole.shape[-1])], whole)
        if cv2:
            peers["opencv"] = partial(cv2.merge, parts) if joins else partial(cv2.split, whole)
        ours = partial(ttc.stack, parts, -1) if joins else partial(ttc.unstack, whole, -1)
        yield f"{count} of {dtype}, {size // 1000} KB", ours, peers


def tensors(seed: int) -> Iterator[tuple[str, Callable[[], Any], Contenders]]:
    torch, rng = optional("torch"), random.Random(seed)
    for least in [50 << 10, 300 << 10, 2 << 20] if torch else []:
        for a, axes in fresh_views(rng, "random", least, 12):
            t, ours = torch.from_numpy(a), importlib.import_module("ttc_transpose.torch").permute
            peer = partial(lambda t, axes: t.permute(axes).contiguous(), t, axes)
            yield f"{a.ndim} axes of {a.dtype}, {a.nbytes >> 10} KiB", partial(ours, t, axes), {"torch": peer}
    for rows, columns in [(1500, 384), (12544, 384), (3000, 5000), (200_000, 24)] if torch else []:
        t = torch.rand(columns).expand(rows, columns)
        yield f"a row expanded to {rows} x {columns}", partial(ours, t, (0, 1)), {"torch": t.contiguous}


def after_pytorch() -> None:
    """A copy right after a threaded operation, whose threads are still spinning: all threads over one, and over PyTorch."""
    torch = optional("torch")
    if not torch:
        return
    ours, threads = importlib.import_module("ttc_transpose.torch").permute, torch.get_num_threads()

    def median_seconds(t: Any, copy: Callable[[], Any], copying_threads: int) -> float:
        times = []
        for _ in range(300):
            torch.set_num_threads(threads)
            t.add_(1)
            torch.set_num_threads(copying_threads)
            times.append(timeit.timeit(copy, number=1))
        torch.set_num_threads(threads)
        return statistics.median(times)

    print(f"\n{'after a threaded operation':32}{'ttc, µs':>10}{'1 thread':>9}{'torch':>9}")
    for shape, axes in [((100, 101, 102), (2, 0, 1)), ((6, 64, 56, 56), (0, 2, 3, 1)), ((1400, 1500), (1, 0))]:
        t = torch.rand(shape)
        own, peer = partial(ours, t, axes), partial(lambda t, axes: t.permute(axes).contiguous(), t, axes)
        rounds = [[median_seconds(t, *way) for way in [(own, threads), (own, 1), (peer, threads)]] for _ in range(3)]
        together, alone, theirs = map(min, zip(*rounds))
        name = f"{len(shape)} axes, {t.nbytes >> 10} KiB"
        print(f"{name:32}{together * 1e6:10.2f}{alone / together:9.2f}{theirs / together:9.2f}")


def contractions(seed: int) -> Iterator[tuple[str, Callable[[], Any], Contenders]]:
    """Drawn networks through opt_einsum, with the order of their steps chosen beforehand."""
    opt_einsum, rng = optional("opt_einsum"), random.Random(seed)
    for count, longest in itertools.product([2, 3, 5, 8], [2, 4, 8, 14]) if opt_einsum else []:
        pairs = [rng.sample(range(count), 2) for _ in range(3 * count // 2 + 1)] + [[k] for k in range(min(count, 3))]
        extents = [rng.randint(max(2, longest // 2), longest) for _ in pairs]
        labels = [[j for j in rng.sample(range(len(pairs)), len(pairs)) if k in pairs[j]] for k in range(count)]
        arrays = [np.random.default_rng(0).random([extents[j] for j in own]) for own in labels]
        equation = ",".join("".join(map(opt_einsum.get_symbol, own)) for own in labels)
        run = partial(opt_einsum.contract_expression(equation, *(a.shape for a in arrays)), *arrays)
        ours, theirs = (partial(run, backend=name) for name in ["ttc_transpose.backend", "numpy"])
        yield f"{count} tensors, axes of up to {longest}", ours, {"numpy": theirs}


def gain_under_accelerate(program: Callable[[], Any], turn: float) -> tuple[float, bool]:
    """Its speed under `accelerate()` over that without, and whether ttc has made any copy."""
    copies, count = ttc.accelerate(), math.ceil(turn / timeit.timeit(program, number=1))
    own, theirs = math.inf, math.inf
    for _ in range(ROUNDS):
        with copies:
            own = min(own, timeit.timeit(program, number=count))
        theirs = min(theirs, timeit.timeit(program, number=count))
    return theirs / own, "in all" in copies.report()


def whole_programs() -> None:
    print(f"\n{'whole programs':56}{'gain':>9}")
    with tempfile.TemporaryDirectory() as folder:
        for name, program in programs.installed(Path(folder)):
            print(f"{name:56}{gain_under_accelerate(program, 0.1)[0]:9.2f}")


def accelerated_calls(seed: int) -> None:
    """NumPy's calls on a 3 x 4 array, and the slowest of the drawn ones that ttc takes over."""
    rng, table = random.Random(seed), []
    print(f"\n{'calls under accelerate()':72}{'gain':>9}")
    for name, call in programs.calls_on(np.ones((4, 3)).T).items():
        print(f"{f'{name}, 3 x 4':72}{gain_under_accelerate(call, 0.1)[0]:9.2f}")
    for a in (programs.drawn_view(rng) for _ in range(DRAWN // 2)):
        name, call = rng.choice(list(programs.calls_on(a).items()))
        gain, is_taken = gain_under_accelerate(call, 0.001)
        # As in `drawn`, a loss is timed again, for longer.
        gain = gain_under_accelerate(call, 0.01)[0] if is_taken and gain < 1 else gain
        table += [(gain, f"{name}, {a.dtype} {a.shape}, strides {a.strides}")] if is_taken else []
    for gain, name in sorted(table)[:12]:
        print(f"{name:72}{gain:9.2f}")
    print(f"{f'the mean of {len(table)}':72}{statistics.geometric_mean(gain for gain, _ in table):9.2f}")


def einsums(seed: int) -> Iterator[tuple[str, Callable[[], Any], Contenders]]:
    rng = random.Random(seed)
    for subscripts, arrays in (programs.drawn_contraction(rng, count) for count in [2] * 24 + [3] * 8):
        peer = partial(np.einsum, subscripts, *arrays, optimize=True)
        yield subscripts, partial(ttc.einsum, subscripts, *arrays), {"numpy": peer}


def hyper_networks(seed: int) -> Iterator[tuple[str, Callable[[], Any], Contenders]]:
    """Drawn contractions through cotengra, and circuits through quimb, with the order of their steps chosen beforehand."""
    cotengra, rng = optional("cotengra"), random.Random(seed)
    runs = []
    for count in [2] * 16 + [3, 4] * 4 if cotengra else []:
        subscripts, arrays = programs.drawn_contraction(rng, count)
        runs.append((subscripts, partial(cotengra.einsum_expression(subscripts, *(a.shape for a in arrays)), *arrays)))
    for qubits in [12, 16, 20] if optional("quimb") else []:
        network, labels = programs.circuit(importlib.import_module("quimb.tensor"), qubits)
        tree = network.contraction_tree("greedy", output_inds=labels)
        run = partial(network.contract, all, output_inds=labels, optimize=tree)
        runs.append((f"CZ gates on {qubits} qubits", partial(lambda run, backend: run(backend=backend).data, run)))
    for name, run in runs:
        yield name[:31], partial(run, backend="ttc_transpose.backend"), {"numpy": partial(run, backend="numpy")}


def gates(seed: int) -> None:
    """Thirty two-qubit gates on random qubits. Every round draws other qubits, so the shapes are new."""
    rng, gate = random.Random(seed), np.linalg.qr(np.arange(16.0).reshape(4, 4) + 1j * np.eye(4))[0].reshape(2, 2, 2, 2)
    print(f"\n{'gates, by tensordot':32}{'ttc, µs':>10}{'numpy':>9}")
    for qubits in range(12, 21, 2):
        times: list[list[float]] = [[], []]
        for _ in range(ROUNDS):
            circuit, states = [rng.sample(range(qubits), 2) for _ in range(30)], []
            ways: list[Callable[..., NDArray[Any]]] = [ttc.tensordot, np.tensordot]
            for own, tensordot in zip(times, ways):
                state, start = np.arange(2.0**qubits, dtype="c16").reshape([2] * qubits), time.perf_counter()
                for pair in circuit:
                    state = np.moveaxis(tensordot(gate, state, ([2, 3], pair)), [0, 1], pair)
                own.append(time.perf_counter() - start)
                states.append(state)
            assert np.allclose(states[0], states[1], atol=1e-6)
        ours, theirs = map(statistics.median, times)
        print(f"{f'{qubits} qubits':32}{ours * 1e6:10.0f}{theirs / ours:9.2f}")


def drawn_shape(rng: random.Random, kind: str, elements: float) -> list[int]:
    if kind == "network":
        shape = [2]
        while 1.5 * math.prod(shape) < elements:
            shape.append(rng.choice([2, 2, 2, 3, 4, 5]))
        return shape
    weights = [rng.random() + 0.15 for _ in range(rng.choice([2, 2, 3, 3, 3, 4, 4, 5, 6, 8]))]
    return [max(2, round(elements ** (weight / sum(weights)))) for weight in weights]


def fresh_views(rng: random.Random, kind: str, least: int, count: int) -> list[tuple[NDArray[Any], tuple[int, ...]]]:
    """Arrays of `least` to 8 times as many bytes, over one buffer, and their axes. No two have the same layout."""
    memory = np.arange(4 * least + 4096, dtype="f8")
    views: dict[object, tuple[NDArray[Any], tuple[int, ...]]] = {}
    while len(views) < count:
        dtype = np.dtype(rng.choice(["u1", "i2", "f4", "f4", "f8", "f8", "c16"][0 if kind == "random" else 3 :]))
        elements = least * 8 ** rng.random() / dtype.itemsize
        if kind == "growing":
            # The filled rows of a cache of keys.
            heads, width = rng.choice([2, 3, 4, 6, 8]), rng.choice([16, 32, 64, 80, 128])
            rows = max(1, round(elements / (heads * width)))
            shape, axes, kept = [heads, rows + rng.randrange(1, 9), width], [1, 0, 2], rows
        else:
            shape = drawn_shape(rng, kind, elements)
            kept = shape[1]
            axes = rng.sample(range(len(shape)), len(shape))
        if axes != sorted(axes) and math.prod(shape) * dtype.itemsize <= memory.nbytes:
            a = memory.view(dtype)[: math.prod(shape)].reshape(shape)[:, :kept]
            views[dtype, a.shape, a.strides, tuple(axes)] = (a, tuple(axes))
    return list(views.values())


def first_calls(other: Any, seed: int) -> None:
    """Each contender sweeps shapes that it has never seen, and each call is timed once."""
    rng = random.Random(seed)
    ways: dict[str, Callable[[NDArray[Any], tuple[int, ...]], Any]] = {"ttc": ttc.transpose}
    ways["numpy"] = lambda a, axes: a.transpose(axes).copy()
    ways.update({"other": other.transpose} if other else {})
    print(f"\n{'first calls':32}{'ttc, µs':>10}" + "".join(f"{peer:>9}{'a tenth':>9}" for peer in list(ways)[1:]))
    for kind, least in itertools.product(
        ["random", "network", "growing"], [1 << 10, 8 << 10, 64 << 10, 512 << 10, 4 << 20]
    ):
        views = fresh_views(rng, kind, least, 300 if least < 1 << 20 else 30)
        # The allocator gets used to the sizes, so that the first contender does not pay for that.
        assert all(a.copy().shape == a.shape for a, _ in views)
        times: dict[str, list[int]] = {name: [] for name in ways}
        for (name, way), (a, axes) in itertools.product(ways.items(), views):
            start = time.perf_counter_ns()
            way(a, axes)
            times[name].append(time.perf_counter_ns() - start)
        assert all(ttc.transpose(a, axes).tobytes() == a.transpose(axes).tobytes() for a, axes in views)
        own = times.pop("ttc")
        gains = [sorted(theirs / ours for theirs, ours in zip(peer, own)) for peer in times.values()]
        figures = "".join(f"{statistics.geometric_mean(it):9.2f}{it[len(it) // 10]:9.2f}" for it in gains)
        print(f"{f'{kind}, from {least >> 10} KiB':32}{statistics.geometric_mean(own) / 1e3:10.2f}{figures}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="FOLDER")
    parser.add_argument("--seed", type=int, default=53)
    parser.add_argument("reports", nargs="*", metavar="REPORT", help="only these; a wrong name lists them")
    arguments = parser.parse_args()
    other = arguments.against and other_build(arguments.against)
    if cv2 := optional("cv2"):
        cv2.setNumThreads(ttc.get_num_threads())
    reports: dict[str, Callable[[], None]] = {
        "first-calls": lambda: first_calls(other, arguments.seed),
        "calls": lambda: report("calls", calls()),
        "cliffs": lambda: report("cliffs", cliffs()),
        "drawn": lambda: drawn(arguments.seed),
        "images": lambda: report("an image to normalised planes", images()),
        "planes": lambda: report("a plane of float32", float_images()),
        "packed": packed_matrices,
        "small": lambda: report("small arrays", small_arrays()),
        "gates": lambda: gates(arguments.seed),
        "reshape": lambda: report("reshape of a permuted array", reshapes()),
        "backend": lambda: report("contractions", contractions(arguments.seed)),
        "einsum": lambda: report("einsum", einsums(arguments.seed)),
        "hyper": lambda: report("batch and hyper indices", hyper_networks(arguments.seed)),
        "programs": whole_programs,
        "accelerate": lambda: accelerated_calls(arguments.seed),
        "stack": lambda: report("stack", stacks(True)),
        "unstack": lambda: report("unstack", stacks(False)),
        "torch": lambda: report("torch.permute", tensors(arguments.seed)),
        "after-torch": after_pytorch,
        "workloads": lambda: report("workloads", workloads(other)),
    }
    for name in arguments.reports or reports:
        reports.get(name, partial(parser.error, f"the reports are {', '.join(reports)}"))()


if __name__ == "__main__":
    main()
