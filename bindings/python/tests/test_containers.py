"""Masked arrays, records, other packages' memory, and transposition in place."""

import array
import tracemalloc

import numpy as np
import pytest
import ttc_transpose as ttc
from hypothesis import given
from hypothesis import strategies as st
from test_against_numpy import DTYPES, arrays, assert_same, axes_of, seeded

MASKED = np.ma.masked_equal(np.arange(24.0).reshape(2, 3, 4) % 5, 3)


def test_a_mask_is_transposed_too():
    found, expected = ttc.transpose(MASKED, (2, 0, 1)), MASKED.transpose(2, 0, 1)
    assert found.tolist() == expected.tolist() and found.fill_value == MASKED.fill_value
    assert found.mask.flags.c_contiguous and not np.may_share_memory(found.mask, MASKED.mask)
    scaled = ttc.transpose(MASKED, (2, 0, 1), dtype="f4", channel_axis=0, scale=[2, 3])
    assert scaled.tolist() == (expected * [[2], [3]]).tolist()
    out = np.ma.masked_all((4, 3, 2))
    assert ttc.transpose(MASKED, out=out, alpha=2) is out and out.tolist() == (2 * MASKED.T).tolist()


def test_a_mask_is_never_dropped():
    plain, masked = np.zeros((4, 3, 2)), np.ma.zeros((4, 3, 2))
    with pytest.raises(TypeError, match="filled"):
        ttc.transpose(MASKED, out=plain)
    with pytest.raises(ValueError, match="beta"):
        ttc.transpose(MASKED, out=masked, beta=1)
    with pytest.raises(TypeError, match="masked"):
        ttc.transpose_in_place(MASKED.copy())
    assert not plain.any() and not masked.any()


@seeded
@given(
    st.lists(st.sampled_from(["u1", "i2", "f8", "S3", "3f4", "u1,f4"]), min_size=1, max_size=5),
    st.booleans(),
    st.data(),
)
def test_only_the_fields_of_out_are_written(types, align, data):
    dtype = np.dtype([(f"f{k}", np.dtype(it, align=align)) for k, it in enumerate(types)], align=align)
    names = data.draw(st.lists(st.sampled_from(dtype.names), min_size=1, unique=True))
    rows = data.draw(st.sampled_from([3, 900]))
    noise = np.random.default_rng(0).integers(0, 100, (2, rows * 40 * dtype.itemsize), "u1")
    a, found, expected = (
        it.copy().view(dtype).reshape(-1, side) for it, side in zip(noise[[0, 1, 1]], [40, rows, rows])
    )
    ttc.transpose(a[names], out=found[names])
    for name in names:
        for inner in dtype[name].names or [...]:
            expected[name][inner] = a.T[name][inner]
    assert np.array_equal(found.view("u1"), expected.view("u1"))


class OnlyDlpack:
    def __init__(self, source):
        self.source = source

    def __dlpack__(self, **keywords):
        return self.source.__dlpack__(**keywords)

    def __dlpack_device__(self):
        return self.source.__dlpack_device__()


def test_exported_memory_is_not_copied():
    a = np.arange(12.0).reshape(3, 4)
    for exporter in [OnlyDlpack(a), memoryview(a)]:
        assert np.shares_memory(ttc.ascontiguousarray(exporter), a)
        assert_same(ttc.transpose(exporter), a.T)
    out = array.array("d", [0] * 3)
    assert ttc.transpose(a[:, 1], out=out) is out and out.tolist() == [1, 5, 9]


def test_a_small_call_allocates_only_its_result():
    a, out = np.ones((4, 4)), np.ones((4, 4))
    ttc.transpose(a, (1, 0), out)
    tracemalloc.start()
    ttc.transpose(a, (1, 0), out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak == 0


@seeded
@given(arrays([*DTYPES, "u2"]), st.sampled_from("CF"), st.data())
def test_in_place(a, order, data):
    axes, own = data.draw(axes_of(a)), a.copy(order)
    found = ttc.transpose_in_place(own, axes)
    assert_same(found, a.transpose(axes))
    assert found.flags.c_contiguous and (a.size == 0 or found.ctypes.data == own.ctypes.data)


@pytest.mark.parametrize("dtype", ["u1", "f4", "c16", "O"])
@pytest.mark.parametrize("axes", [(2, 1, 0), (1, 2, 0), (1, 0, 2)])
def test_in_place_past_the_scratch_memory(dtype, axes):
    for shape in [(70, 90, 110), (80, 80, 80)]:
        a = (np.arange(np.prod(shape)) % 251).astype(dtype).reshape(shape)
        assert_same(ttc.transpose_in_place(a.copy(), axes), a.transpose(axes))


def test_in_place_refuses_with_the_reason():
    a, frozen = np.arange(12).reshape(3, 4), np.broadcast_to(1, (2, 2))
    for bad, error, words in [
        (a[:, :2], ValueError, "contiguous"),
        (frozen, ValueError, "read-only"),
        ([1], TypeError, "array"),
    ]:
        with pytest.raises(error, match=words):
            ttc.transpose_in_place(bad)
    with pytest.raises(ValueError, match="repeated"):
        ttc.transpose_in_place(a, (0, 0))
    assert a.ravel().tolist() == list(range(12))


class OlderDLPack:
    def __init__(self, array):
        self.array = array

    def __dlpack__(self, stream=None):
        return self.array.__dlpack__()

    def __dlpack_device__(self):
        return self.array.__dlpack_device__()


def test_out_may_export_only_the_older_dlpack():
    a, out = np.arange(6.0).reshape(2, 3), np.zeros((3, 2))
    ttc.transpose(a, out=OlderDLPack(out))
    assert np.array_equal(out, a.T)
    out.flags.writeable = False
    with pytest.raises((BufferError, TypeError, ValueError)):
        ttc.transpose(a + 1, out=OlderDLPack(out))
    assert np.array_equal(out, a.T)


@pytest.mark.parametrize(
    ("dtype", "result"), [("f8", "f8"), (">i4", "<i4"), (">c8", "<c8"), ("S3", "S3"), ("u1", "f4")]
)
@pytest.mark.parametrize("side", [2, 300])
def test_the_most_axes(dtype, result, side):
    rank = 64 if np.lib.NumpyVersion(np.__version__) >= "2.0.0" else 32
    a = np.arange(side * 3 * side).astype(dtype).reshape([side, 3] + [1] * (rank - 3) + [side])
    assert np.array_equal(ttc.transpose(a, dtype=result), a.T.astype(result))
    assert np.array_equal(ttc.transpose(a), a.T) and np.array_equal(ttc.transpose_in_place(a.copy()), a.T)


def test_a_scalar_that_does_not_fit_is_a_documented_error():
    a, out = np.ones((2, 2), "u1"), np.zeros((2, 2), "u1")
    for alpha in [-1, 10**400]:
        with pytest.raises((TypeError, ValueError)):
            ttc.transpose(a, out=out, alpha=alpha)
    assert not out.any()
