"""Pairs of numbers that go through casts, in every layout that takes another way through the library."""

import itertools
import random

import numpy as np
import pytest
import ttc_transpose as ttc
from test_against_numpy import assert_same
from test_arithmetic import INTEGERS, REAL, product, unaligned, values
from test_pieces import peak_bytes

NUMBERS = INTEGERS + REAL + ["c8", "c16"]
# Long rows, short ones, squares, and enough elements for a broadcast to be cast once.
SHAPES = [(5003,), (3, 1100), (700, 3), (67, 71), (130, 9, 8), (2, 3, 2, 5, 2, 7, 3)]
KINDS = ["dense", "dense", "backwards", "gaps", "padded", "unaligned"]


def laid_out(rng, array, kinds=KINDS):
    """A copy in a drawn layout and byte order."""
    kind, axis = rng.choice(kinds), rng.choice([array.ndim - 1, rng.randrange(array.ndim)])
    array = array.astype(array.dtype.newbyteorder(rng.choice("==S")), order="C")
    before = (slice(None),) * axis
    if kind == "broadcast":
        return np.broadcast_to(array[(*before, slice(1))], array.shape)
    if kind == "backwards":
        return np.flip(np.flip(array, axis).copy(), axis)
    if kind == "gaps":
        return np.repeat(array, 2, axis)[(*before, slice(None, None, 2))]
    if kind == "padded":
        return np.take(array, [*range(array.shape[axis]), 0], axis)[(*before, slice(-1))]
    return unaligned(array) if kind == "unaligned" else array


def calls(a_type, out_type, count=5):
    """A generator for further choices, `a`, its axes, and an `out`."""
    rng = random.Random(a_type + out_type)
    for shape in rng.sample(SHAPES, count):
        numbers, axes = np.random.default_rng(rng.randrange(99)), rng.sample(range(len(shape)), len(shape))
        a = laid_out(rng, values(numbers, a_type, shape), [*KINDS, "broadcast"])
        yield rng, a, axes, laid_out(rng, values(numbers, out_type, [shape[k] for k in axes]))


def check(a, axes, out, expected, **keywords):
    """One native pass gives the expected values, and leaves all else in `out`'s memory alone."""
    whole = out if out.base is None else out.base
    before, old = whole.tobytes(), out.copy()
    assert "NumPy" not in ttc.explain(a, axes, out, **keywords)
    assert_same(ttc.transpose(a, axes, out, **keywords), expected.astype(out.dtype))
    out[...] = old
    assert whole.tobytes() == before


def pairs(sources, targets):
    return [(a, b) for a, b in itertools.product(sources, targets) if np.can_cast(a, b, "same_kind")]


@pytest.fixture(autouse=True)
def quiet_overflow():
    with np.errstate(over="ignore"):
        yield


@pytest.mark.parametrize("types", pairs(NUMBERS, NUMBERS), ids=" ".join)
def test_a_conversion_is_numpy_s(types):
    for _, a, axes, out in calls(*types):
        check(a, axes, out, a.transpose(axes))


@pytest.mark.parametrize("types", pairs(NUMBERS, [*REAL, "c8", "c16"]), ids=" ".join)
def test_arithmetic_is_in_the_manual_s_type(types):
    working = [["f4", "f8"], ["c8", "c16"]][types[1][0] == "c"][bool({"f8", "c16"} & set(types))]
    for rng, a, axes, out in calls(*types):
        conj, axis, wide = rng.random() < 0.3, rng.randrange(a.ndim), a.transpose(axes).astype(working)
        wide = wide.conj() if conj else wide
        alpha, beta = rng.choice([0.1, 1] + [0.3 - 2j] * (types[1][0] == "c")), rng.choice([0, -0.7])
        expected = product(alpha, wide) + product(beta, out.astype(working))
        check(a, axes, out, expected, alpha=alpha, beta=beta, conj=conj)
        scale, offset = np.random.default_rng(0).uniform(-2, 2, (2, a.shape[axis])).astype(wide.real.dtype)
        along = [-1 if k == axis else 1 for k in axes]
        expected = wide * scale.reshape(along) + offset.reshape(along)
        check(a, axes, out, expected, channel_axis=axis, scale=scale, offset=offset, conj=conj)


@pytest.mark.parametrize("types", pairs(INTEGERS, INTEGERS[1:]), ids=" ".join)
def test_integers_wrap_around(types):
    for rng, a, axes, out in calls(*types, count=3):
        alpha, beta, wide = rng.choice([1, 3, 127]), rng.choice([0, 1, 5]), np.result_type(*types)
        if wide.kind != "f":
            expected = wide.type(alpha) * a.transpose(axes).astype(wide) + wide.type(beta) * out.astype(wide)
            check(a, axes, out, expected, alpha=alpha, beta=beta)
        else:
            with pytest.raises(TypeError, match="saturate"):
                ttc.transpose(a, axes, out, alpha=3)


@pytest.mark.parametrize("types", list(itertools.product(INTEGERS + REAL, INTEGERS[1:])), ids=" ".join)
def test_results_saturate(types):
    limits, working = np.iinfo(types[1]), np.result_type("f4", *types)
    # Python's `round` takes ties to even, and its integers are exact.
    nearest = np.frompyfunc(lambda value: round(min(max(value, limits.min), limits.max)), 1, 1)
    for rng, a, axes, out in calls(*types, count=2):
        view, beta = a.transpose(axes), rng.choice([0, 0.25])
        check(a, axes, out, nearest(view.astype(object)), saturate=True)
        expected = product(-1.5, view.astype(working)) + product(beta, out.astype(working))
        check(a, axes, out, nearest(expected.astype(object)), alpha=-1.5, beta=beta, saturate=True)


def test_any_byte_but_zero_is_true():
    a = np.arange(256, dtype="u1").view("?")
    for dtype in ["u1", "i4", "f4", "c16"]:
        assert ttc.transpose(a, dtype=dtype).tolist() == [0] + [1] * 255


@pytest.mark.parametrize("dtype", ["u1", "i4", "f2", "f4", "c16"])
def test_an_array_is_computed_where_it_lies(dtype):
    rng = random.Random(dtype)
    for shape, beta in itertools.product([*SHAPES, (400_000,)], [0, 2]):
        x = laid_out(rng, np.random.default_rng(0).integers(0, 9, shape).astype(dtype))
        expected = ((3 + beta) * x).astype(x.dtype)
        assert peak_bytes(lambda x=x, beta=beta: ttc.transpose(x, range(x.ndim), x, 3, beta)) < 100_000
        assert_same(x, expected)


def test_a_type_is_changed_where_it_lies():
    x = np.arange(-5000, 5000, dtype="i4")
    assert ttc.transpose(x, out=x.view("f4")).tolist() == list(range(-5000, 5000))
    assert ttc.transpose(x.view("u4"), out=x).view("f4").tolist() == list(range(-5000, 5000))


def test_a_plan_takes_each_call_s_own_channels():
    a, out = np.ones((300, 500, 3), "u1"), np.empty((3, 300, 500), "f4")
    for k in range(40):
        ttc.transpose(a, (2, 0, 1), out, channel_axis=2, scale=[k, k + 1, k + 2])
        assert out.min((1, 2)).tolist() == out.max((1, 2)).tolist() == [k, k + 1, k + 2]
    assert "schedule: none" not in ttc.explain(a, (2, 0, 1), out, channel_axis=2, scale=[-1, -2, -3])


def test_a_list_that_changes_its_length_is_refused():
    class Shrinking(list):
        def __len__(self):
            return 3

    out = np.zeros((3, 2), "f4")
    with pytest.raises(ValueError, match="each of the 3 channels"):
        ttc.transpose(np.ones((2, 3), "f4"), out=out, channel_axis=1, scale=Shrinking([1, 2]))
    assert not out.any()


def test_a_small_copy_into_an_array_that_it_overlaps():
    x = np.arange(40.0)
    assert ttc.transpose(x[:36].reshape(6, 6), out=x[4:].reshape(6, 6)).T.ravel().tolist() == list(range(36))


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", ">f4"])
def test_a_signalling_nan_stays_a_nan_and_keeps_its_bits_in_a_move(dtype):
    a = np.full((40, 30), 0x7C01, "u2").view("f2")
    assert np.isnan(ttc.transpose(a, dtype=dtype)).all() and (ttc.transpose(a).view("u2") == 0x7C01).all()
