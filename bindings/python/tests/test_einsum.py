"""`einsum` and `copyto`, with NumPy as the oracle, and the backend under autoray and quimb."""

import subprocess
import sys
import tracemalloc
import warnings

import numpy as np
import pytest
import ttc_transpose as ttc
from test_contraction import assert_same, view

BACKEND = "ttc_transpose.backend"


def drawn(rng, count, dtypes):
    """Subscripts with batch, summed, lone and repeated labels, and their operands, some of which are broadcast."""
    extents = dict(zip("abcdeF", rng.choice([1, 2, 2, 3, 5, 9], 6).tolist()))
    terms = ["".join(rng.choice(list(extents), rng.integers(5), replace=rng.random() < 0.15)) for _ in range(count)]
    result = "".join(label for label in rng.permutation(sorted(set("".join(terms)))) if rng.random() < 0.6)
    shapes = [[extents[it] if term.count(it) > 1 or rng.random() < 0.95 else 1 for it in term] for term in terms]
    if rng.random() < 0.2:
        lead = rng.integers(1, 4, 2).tolist()
        terms, result = [f"...{term}" for term in terms], f"{result}..."
        shapes = [lead[rng.integers(3) :] + shape for shape in shapes]
    subscripts = ",".join(terms) + (f"->{result}" if rng.random() < 0.85 else "")
    return subscripts, [view(rng, shape, dtypes[k % len(dtypes)]) for k, shape in enumerate(shapes)]


@pytest.mark.parametrize("dtypes", [["f8"], ["c8"], ["i2"], ["f4", "c16"], ["i1", ">f8"], ["?"]])
@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_drawn_contractions(count, dtypes):
    rng = np.random.default_rng(count)
    for _ in range(120):
        subscripts, operands = drawn(rng, count, dtypes)
        if len(dtypes) > 1 and any(x.ndim == 0 for x in operands):
            continue
        expected = np.asarray(np.einsum(subscripts, *operands))
        assert_same(np.asarray(ttc.einsum(subscripts, *operands)), expected)
        out = view(rng, expected.shape, expected.dtype)
        assert ttc.einsum(subscripts, *operands, out=out) is out or count == 1
        assert_same(out, expected)


def test_paths_keywords_and_other_operands():
    a = np.arange(9.0).reshape(3, 3)
    for optimize in [False, "greedy", "optimal", ["einsum_path", (1, 2), (0, 1)], ("greedy", 99)]:
        assert_same(ttc.einsum("ab,bc,cd", a, a.T, a, optimize=optimize), a @ a.T @ a)
    assert_same(ttc.einsum(a, [0, 1], a, [1, 2]), a @ a)
    assert_same(ttc.einsum("ab,,b", a.tolist(), 2, a[0]), 2 * a @ a[0])
    assert_same(ttc.einsum("ab,bc", a, a, dtype="c16"), np.einsum("ab,bc", a, a, dtype="c16", optimize=True))
    assert_same(ttc.einsum("ab,bc->ac", a[:, :0], a[:0]), np.zeros((3, 3)))
    assert type(ttc.einsum("ab,ab->", a, a)) is np.float64 and ttc.einsum("ab,bc->ca", a, a).flags.writeable
    expected = (a @ a).T
    assert_same(ttc.einsum("ab,bc->ca", a, a, out=a), expected)


@pytest.mark.parametrize(
    "subscripts",
    [
        "ab,bc->ad",
        "ab,bc->aa",
        "ab,b->a",
        "ab->ab",
        "ab,ab->ab",
        "a1,bc",
        "ab,bc- >ac",
        "a..b,bc",
        "...b,bc->c",
        "aa,bc",
    ],
)
def test_any_subscripts_give_what_numpy_gives(subscripts):
    def outcome(function):
        try:
            return function(subscripts, np.ones((2, 3)), np.ones((3, 4)), optimize=True).tolist()
        except Exception as error:  # noqa: BLE001
            return type(error), str(error)

    assert outcome(ttc.einsum) == outcome(np.einsum)


def test_what_the_product_takes_is_not_copied():
    a, b, out = np.ones((100, 8, 120)), np.ones((8, 90, 120)), np.empty((8, 100, 90))
    tracemalloc.start()
    ttc.einsum("ibj,bkj->bik", a, b, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000 and (out == 120).all()


@pytest.mark.parametrize("casting", ["no", "equiv", "safe", "same_kind", "unsafe", None])
def test_copyto(casting):
    def outcome(function, dst, src):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            try:
                return function(dst, src, casting), dst.tobytes()
            except Exception as error:  # noqa: BLE001
                return type(error), str(error), dst.tobytes()

    rng, dtypes = np.random.default_rng(0), ["?", "u1", "i2", ">i2", "u8", "f2", "f4", "f8", "c8"]
    for _ in range(300):
        shape = rng.integers(1, 12, rng.integers(1, 4)).tolist()
        own = [[extent, extent, extent, 1, 2][rng.integers(5)] for extent in [1, *shape][rng.integers(3) :]]
        src, dtype = abs(view(rng, own, "i1")).astype(rng.choice(dtypes)), rng.choice(dtypes)
        found, expected = (outcome(way, np.zeros(shape[::-1], dtype).T, src) for way in [ttc.copyto, np.copyto])
        assert found == expected


def test_copyto_takes_scalars_masks_and_overlap():
    a = np.arange(40_000.0).reshape(200, 200)
    expected = a.T.copy()
    ttc.copyto(a, a.T)
    assert_same(a, expected)
    ttc.copyto(a, -1, where=a > 5)
    assert a.max() == 5
    a.flags.writeable = False
    with pytest.raises(ValueError, match="read-only"):
        ttc.copyto(a, expected.T)


@pytest.mark.parametrize(
    "call",
    ["'linalg.svd', x", "'complex', x, x", "'linalg.expm', x[:3]", "'linalg.lu', x", "'scipy.linalg.expm', x[:3]"],
)
def test_autoray_s_first_call_gives_what_numpy_gives(call):
    pytest.importorskip("quimb")
    source = f"""
import autoray, numpy as np
x = np.arange(15.0).reshape(5, 3) / 9
first, second, expected = (repr(autoray.do({call}, like=name)) for name in ["{BACKEND}"] * 2 + ["numpy"])
assert first == second == expected
"""
    subprocess.run([sys.executable, "-c", source], check=True)


def test_all_that_autoray_adapts_for_numpy_is_listed():
    tables = pytest.importorskip("autoray").autoray
    adapted = {
        name for table in [tables._CUSTOM_WRAPPERS, tables._SUBMODULE_ALIASES] for own, name in table if own == "numpy"
    }
    assert adapted <= set(pytest.importorskip(BACKEND)._autoray.ADAPTED)


def test_quimb_s_circuit_of_cz_gates():
    qtn, rng = pytest.importorskip("quimb.tensor"), np.random.default_rng(0)
    circuit, state = qtn.Circuit(8), np.eye(1, 256).reshape([2] * 8)
    for layer in range(6):
        for qubit, angle in enumerate(rng.random(8)):
            circuit.ry(2 * angle, qubit)
            gate = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
            state = np.moveaxis(np.tensordot(gate, state, (1, qubit)), 0, qubit)
        for qubit in range(layer % 2, 7, 2):
            circuit.cz(qubit, qubit + 1)
            state[(slice(None),) * qubit + (1, 1)] *= -1
    found = circuit.to_dense(backend=BACKEND, optimize="greedy", simplify_sequence="DR")
    assert np.allclose(np.ravel(found), state.ravel())


def test_quimb_s_dmrg():
    qtn = pytest.importorskip("quimb.tensor")
    with qtn.contract_backend(BACKEND):
        dmrg = qtn.DMRG2(qtn.MPO_ham_heis(4), bond_dims=8)
        dmrg.solve(tol=1e-9)
    # The ground state of four spins in an open Heisenberg chain.
    assert dmrg.energy == pytest.approx(-(3 + 2 * 3**0.5) / 4)
