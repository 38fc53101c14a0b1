"""Seeded random arrays, with NumPy as the oracle."""

import itertools

import numpy as np
import pytest
import ttc_transpose as ttc
from hypothesis import given, settings
from hypothesis import strategies as st

seeded = settings(derandomize=True, deadline=None, max_examples=400, database=None)

DTYPES = ["?", "u1", ">i2", "<f4", ">f8", "c16", "f2", "g", "S3", "U5", "V7", "M8[ns]", "m8[s]", "i1,>f4,S2"]


@st.composite
def arrays(draw, dtypes=DTYPES, shape=None, broadcasts=True):
    """A view of random bytes: permuted, strided, reversed, broadcast and unaligned by chance."""
    dtype = np.dtype(draw(st.sampled_from(dtypes)))
    if shape is None:
        rank = draw(st.integers(0, 5))
        shape = draw(st.lists(st.integers(0, 70 if rank < 3 else 7), min_size=rank, max_size=rank))
    steps = [draw(st.sampled_from([1, 1, 1, -1, 2, -3])) for _ in shape]
    order = draw(st.permutations(range(len(shape))))
    outer = [shape[k] * abs(steps[k]) for k in order]
    offset, count = draw(st.sampled_from([0, 0, 1])), int(np.prod(outer))
    whole = np.zeros(offset + count * dtype.itemsize, "u1")[offset:].view(dtype)
    whole[...] = np.random.default_rng(count).integers(0, 100, count).astype("S7" if dtype.char == "V" else dtype)
    view = whole.reshape(outer).transpose(np.argsort(order))[(*(slice(None, None, step) for step in steps), ...)]
    if broadcasts and view.ndim and draw(st.integers(0, 5)) == 0:
        return np.broadcast_to(view[:1], view.shape)
    return view


def axes_of(array):
    negative = st.permutations(range(-array.ndim, 0))
    return st.none() | st.permutations(range(array.ndim)) | negative.map(tuple)


def assert_same(found, expected):
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    assert np.array_equal(found, expected)


@seeded
@given(arrays(), st.data())
def test_a_new_array(a, data):
    axes = data.draw(axes_of(a))
    b = ttc.transpose(a, axes)
    assert_same(b, a.transpose(axes))
    assert b.flags.c_contiguous and b.flags.writeable and not np.may_share_memory(a, b)


@seeded
@given(arrays())
def test_either_order(a):
    for ours, theirs in [(ttc.ascontiguousarray, np.ascontiguousarray), (ttc.asfortranarray, np.asfortranarray)]:
        found, expected = ours(a), theirs(a)
        assert_same(found, expected)
        assert (found.flags.c_contiguous, found.flags.f_contiguous) == (expected.flags["C"], expected.flags["F"])
        assert (found is a) == (expected is a)


@seeded
@given(arrays(["u1", "f2", "f4", "f8", ">f4", "c8", "c16"]), st.data())
def test_out_with_conversion_and_scalars(a, data):
    axes = data.draw(axes_of(a))
    types = ["c8", "c16"] if a.dtype.kind == "c" else ["f4", "f8", ">f8", "c8"]
    out = data.draw(arrays(types, a.transpose(axes).shape, broadcasts=False))
    alpha = data.draw(st.sampled_from([1, -2.0, 0.5] + [2j] * (out.dtype.kind == "c")))
    beta = data.draw(st.sampled_from([0, 1, -0.25]))
    expected = np.asarray(alpha * a.transpose(axes).astype(out.dtype) + beta * out).astype(out.dtype)
    assert ttc.transpose(a, axes, out, alpha, beta) is out
    assert_same(out, expected)


@pytest.mark.parametrize("beta", [0, 1])
@pytest.mark.parametrize("shift", [0, 1, 300])
def test_out_may_overlap(beta, shift):
    memory = np.arange(250_300.0)
    a, out = memory[:250_000].reshape(500, 500), memory[shift:][:250_000].reshape(500, 500)
    expected = a.T + beta * out
    assert_same(ttc.transpose(a, out=out, beta=beta), expected)


def test_gaps_and_other_fields_of_out_are_kept():
    records = np.zeros((3, 2), "i4,i4,i4")
    ttc.transpose(np.ones((2, 3), records.dtype)[["f0", "f2"]], out=records[["f0", "f2"]])
    assert records.tolist() == [[(1, 0, 1)] * 2] * 3
    image = np.zeros((40, 50, 3), "u1")
    ttc.transpose(np.ones((50, 40), "u1"), out=image[..., 1])
    assert (image == [0, 1, 0]).all()


def test_beta_zero_does_not_read_out():
    for dtype in ["f4", "f2"]:
        assert (ttc.transpose(np.ones((9, 9), dtype), out=np.full((9, 9), np.nan, dtype), alpha=2) == 2).all()


def test_alpha_keeps_a_float_type_and_promotes_an_integer():
    for dtype, alpha, expected in [("f4", 0.5, "f4"), (">f4", 2, ">f4"), ("i4", 0.5, "f8"), ("f4", 1j, "c8")]:
        assert_same(ttc.transpose(np.ones((2, 3), dtype), alpha=alpha), np.full((3, 2), alpha, expected))


def test_whatever_asarray_takes():
    for a in [[[1, 2], [3, 4]], 5.0, memoryview(b"abc"), np.ma.array([[1, 2]]), np.empty((3, 2), "S0")]:
        assert_same(ttc.transpose(a), np.asarray(a).T)


@pytest.mark.parametrize("dtype", ["S0", "U0", "V0", []])
def test_elements_of_no_bytes(dtype):
    a = np.ndarray((3, 2), dtype)
    for found in [ttc.transpose(a), ttc.transpose(a, out=np.ndarray((2, 3), dtype)), ttc.ascontiguousarray(a.T)]:
        assert found.tolist() == a.T.tolist()


def test_objects_keep_their_references():
    import sys

    item = object()
    a = np.full((30, 20), item)
    before = sys.getrefcount(item)
    copies = [ttc.transpose(a), ttc.asfortranarray(a), ttc.transpose(a, out=np.empty((20, 30), object))]
    assert sys.getrefcount(item) == before + 600 * len(copies)


@pytest.mark.parametrize("axes", [(0, 0, 1), (0, 1), (0, 1, 3), (0, 1, -4), (0, 1, 2.0), "abc"])
def test_bad_axes_raise_what_numpy_raises(axes):
    a = np.zeros((2, 3, 4))
    with pytest.raises(Exception) as theirs:
        a.transpose(axes)
    with pytest.raises(theirs.type):
        ttc.transpose(a, axes)


def test_a_bad_out_is_refused_and_unwritten():
    a, frozen = np.ones((2, 3)), np.zeros((3, 2))
    frozen.flags.writeable = False
    for out, error in [(np.zeros((2, 3)), ValueError), (frozen, ValueError), (np.zeros((3, 2), int), TypeError)]:
        with pytest.raises(error):
            ttc.transpose(a, out=out)
        assert not out.any()
    with pytest.raises(TypeError):
        ttc.transpose(a, out=[])
    with pytest.raises(ValueError, match="beta"):
        ttc.transpose(a, beta=1)


@pytest.mark.parametrize("dtype", ["u1", "i2", "S3", "f4", "f8", "c16"])
@pytest.mark.parametrize("shape", [(7,), (4, 4), (3, 1, 5), (2, 3, 2, 4), (11, 23), (17, 18)])
def test_tiny_arrays_with_any_strides(dtype, shape):
    whole = np.arange(np.prod(shape)).astype(dtype).reshape(shape)
    for a in [whole, whole[::-1], whole[..., ::-2], np.broadcast_to(whole[..., :1], shape)]:
        for axes in itertools.permutations(range(a.ndim)):
            expected = a.transpose(axes).copy()
            assert_same(ttc.transpose(a, axes), expected)
            assert_same(ttc.transpose(a, axes, np.zeros_like(expected)), expected)
