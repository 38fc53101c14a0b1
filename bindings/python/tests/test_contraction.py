"""`reshape`, `tensordot` and the backend, with NumPy as the oracle."""

import numpy as np
import pytest
import ttc_transpose as ttc
from ttc_transpose import backend


def view(rng, shape, dtype="f8"):
    """Small whole numbers, whose sums are exact in any order, with permuted and perhaps stepped or reversed axes."""
    order, steps = rng.permutation(len(shape)), rng.choice([1, 1, 1, 1, 1, 2, -1], len(shape))
    whole = rng.integers(-4, 5, [shape[k] * abs(steps[k]) for k in order]).astype(dtype)
    return whole.transpose(np.argsort(order))[(*(slice(None, None, step) for step in steps), ...)]


def assert_same(found, expected):
    assert (type(found), found.dtype, found.shape) == (type(expected), expected.dtype, expected.shape)
    assert np.array_equal(found, expected)


def test_reshape_copies_just_when_numpy_does():
    rng, views = np.random.default_rng(0), 0
    for _ in range(400):
        factors = rng.permutation([1, 2, 2, 3, 4, 5, 16])
        old, new = ([int(it.prod()) for it in np.split(factors, sorted(rng.choice(8, 2)))] for _ in range(2))
        a, order = view(rng, old, "c16"), rng.choice(["C", "F", "A"]).item()
        new[0] = rng.choice([new[0], -1]).item()
        found, expected = ttc.reshape(a, new, order), np.reshape(a, new, order=order)
        assert_same(found, expected)
        assert np.shares_memory(found, a) == np.shares_memory(expected, a)
        assert (found.flags.c_contiguous, found.flags.f_contiguous) == (expected.flags["C"], expected.flags["F"])
        views += np.shares_memory(found, a)
    assert 40 < views < 360


@pytest.mark.parametrize("dtypes", [("f8", "f8"), ("c16", "f4"), ("i2", "i8"), ("f2", "f2"), ("O", "O"), (">f8", "?")])
def test_tensordot(dtypes):
    rng = np.random.default_rng(0)
    for _ in range(150):
        shared, *free = (rng.choice([0, 1, 2, 2, 2, 3, 3, 3, 5, 5, 6], rng.integers(4)).tolist() for _ in range(3))
        orders = [rng.permutation(len(shared) + len(own)).tolist() for own in free]
        a, b = (view(rng, [(shared + own)[k] for k in order], dtype) for own, order, dtype in zip(free, orders, dtypes))
        axes = [[order.index(k) - len(order) * int(rng.integers(2)) for k in range(len(shared))] for order in orders]
        assert_same(ttc.tensordot(a, b, axes), np.tensordot(a, b, axes))


SQUARE, LARGE = np.arange(9.0).reshape(3, 3), np.ones((200, 300)).T


def outcome(function, arguments):
    try:
        return function(*arguments).tolist()
    except Exception as error:  # noqa: BLE001
        return type(error), str(error)


@pytest.mark.parametrize(
    "axes",
    [0, 1, 2, 3, -1, (0, 1), (-1, 0), ([0, 0], [0, 1]), ([0], [0, 1]), ([2], [0]), (0.5, 1), None, np.int8(1), "ab"],
)
def test_any_axes_give_what_numpy_gives(axes):
    for a, b in [(SQUARE, SQUARE.T), (SQUARE, SQUARE[:2]), (SQUARE.tolist(), SQUARE)]:
        assert outcome(ttc.tensordot, (a, b, axes)) == outcome(np.tensordot, (a, b, axes))


@pytest.mark.parametrize("arguments", [(7,), ((-1, -1),), ((7, -1),), (1.5,), (-1, "K"), (-1, None), (60_000, "c")])
def test_any_shape_gives_what_numpy_gives(arguments):
    assert outcome(ttc.reshape, (LARGE, *arguments)) == outcome(np.reshape, (LARGE, *arguments))


@pytest.mark.parametrize("package", ["opt_einsum", "cotengra"])
def test_the_backend(package):
    library, rng = pytest.importorskip(package), np.random.default_rng(0)
    contract = getattr(library, "contract" if package == "opt_einsum" else "einsum")
    arrays = [view(rng, shape) for shape in [(9, 20, 30), (30, 4, 9), (4, 20, 5), (5, 4)]]
    for equation in ["abc,cda,dbe,ef->f", "abc,cda,dbe,ed->db"]:
        assert_same(contract(equation, *arrays, backend="ttc_transpose.backend"), np.einsum(equation, *arrays))
    assert backend.tensordot is ttc.tensordot and backend.linalg is np.linalg


@pytest.mark.parametrize("module", [ttc, backend])
@pytest.mark.parametrize("a", [SQUARE.T, LARGE])
def test_numpy_s_keywords(module, a):
    for order in "CFA":
        copy = module.reshape(a, -1, order, copy=True)
        assert np.array_equal(copy, a.reshape(-1, order=order)) and not np.shares_memory(copy, a)
    assert np.shares_memory(module.reshape(a, newshape=-1, order="F", copy=False), a)
    with pytest.raises(ValueError, match="avoid"):
        module.reshape(a, -1, copy=False)
    assert module.ascontiguousarray(a, like=a).flags.c_contiguous and module.asfortranarray(a, like=None) is a

    class Other:
        def __array_function__(self, function, *_):
            return function.__name__

    assert module.asfortranarray(a, like=Other()) == "asfortranarray"
