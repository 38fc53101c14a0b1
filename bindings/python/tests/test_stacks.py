"""`stack` and `unstack`, with NumPy as the oracle."""

import numpy as np
import pytest
import ttc_transpose as ttc


def arrays(count, shape, dtype):
    return [np.asarray(np.random.default_rng(k).integers(0, 99, shape)).astype(dtype) for k in range(count)]


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4", ">f4", "f8", "c16", "S3", "O", "u1,f4"])
@pytest.mark.parametrize("count", [1, 2, 3, 4, 7, 70])
def test_both_ways(dtype, count):
    for shape in [(), (0, 3), (301,), (5, 40, 3)]:
        for parts in [arrays(count, shape, dtype), [part.T for part in arrays(count, shape[::-1], dtype)]]:
            for axis in range(-1, len(shape) + 1):
                found, expected = ttc.stack(parts, axis), np.stack(parts, axis)
                assert found.dtype == expected.dtype and np.array_equal(found, expected)
                out, outs = np.zeros_like(expected), [np.zeros(shape, dtype) for _ in parts]
                assert ttc.stack(parts, axis, out) is out and np.array_equal(out, expected)
                assert all(it is own for it, own in zip(ttc.unstack(expected, axis, outs), outs))
                for copies in [ttc.unstack(expected, axis), tuple(outs)]:
                    assert type(copies) is tuple and len(copies) == count
                    for copy, part in zip(copies, parts):
                        assert np.array_equal(copy, part) and copy.flags.c_contiguous and copy.flags.owndata


def test_conversions_and_large_arrays():
    parts = arrays(3, (700, 900), "u1")
    assert np.array_equal(ttc.unstack(ttc.stack(parts, -1), -1), parts)
    assert ttc.stack(parts, dtype="f4").dtype == "f4" and ttc.stack([parts[0], 0.5 * parts[1]]).dtype == "f8"


@pytest.mark.parametrize("types", ["u1 u1 u1", "i2 f4 ?", ">f4 f8", "f2 u4 c8 i1", "u1 i1"])
@pytest.mark.parametrize("dtype", [None, "f4", "c16", "i8", ">f8"])
def test_any_numbers_are_converted_as_by_numpy(types, dtype, monkeypatch):
    for shape, axis in [
        ((), 0),
        ((0, 3), 1),
        ((301,), 1),
        ((5, 400), 0),
        ((5, 400), 1),
        ((400, 300), 2),
        ((9000, 3), 1),
    ]:
        parts = [arrays(k + 1, shape, own)[k] for k, own in enumerate(types.split())]
        try:
            expected = np.stack(parts, axis, dtype=dtype)
        except TypeError:
            with pytest.raises(TypeError):
                ttc.stack(parts, axis, dtype=dtype)
            continue
        with monkeypatch.context() as patch:
            if dtype != ">f8":
                patch.delattr(ttc._numpy, "stack")
            found, out = ttc.stack(parts, axis, dtype=dtype), np.zeros_like(expected)
            assert found.dtype == expected.dtype and np.array_equal(found, expected)
            assert ttc.stack(parts, axis, out) is out and np.array_equal(out, expected)


def test_a_stricter_casting_is_heeded():
    parts = arrays(2, (9,), "f8")
    for keywords in [{"dtype": "f4"}, {"out": np.zeros((2, 9), "f4")}]:
        with pytest.raises(TypeError):
            ttc.stack(parts, casting="safe", **keywords)


def test_overlap():
    memory = np.arange(6000)
    expected = memory.reshape(3000, 2).T.copy()
    ttc.unstack(memory.reshape(3000, 2), 1, list(memory.reshape(2, 3000)))
    assert np.array_equal(memory, expected.ravel())


def test_mistakes_write_nothing():
    a, good, frozen = np.ones((4, 2)), np.zeros(4), np.broadcast_to(0.0, 4)
    for out in [[good], [good, np.zeros(5)], [good, frozen], [good, np.zeros(4, int)], [good, [0] * 4]]:
        with pytest.raises((TypeError, ValueError)):
            ttc.unstack(a, 1, out)
    for call in [
        lambda: ttc.unstack(a, 2),
        lambda: ttc.unstack(np.array(1)),
        lambda: ttc.stack([]),
        lambda: ttc.stack([good, a]),
        lambda: ttc.stack([good, good], 2),
        lambda: ttc.stack([good, good], 0, a),
    ]:
        with pytest.raises(ValueError):
            call()
    assert not good.any() and a.all()


def test_a_later_refusal_leaves_the_earlier_arrays_unwritten():
    masked, text = np.ma.array([[1, 2], [3, 4]], mask=[[0, 0], [0, 1]]), np.array([[b"a", b"b"], [b"c", b"\xff"]])
    frozen = np.ma.array([0, 0], mask=[0, 0])
    frozen.mask.base.flags.writeable = False
    for a, second in [(masked, np.zeros(2, int)), (masked, np.ma.zeros(2, int).harden_mask()), (masked, frozen)]:
        first = np.zeros(2, int)
        with pytest.raises((TypeError, ValueError)):
            ttc.unstack(a, 0, [first, second])
        assert not first.any() and not np.asarray(second).any()
    out = np.zeros((2, 2), "U1")
    for call in [
        lambda: ttc.unstack(text, 0, list(out)),
        lambda: ttc.stack(list(text), 0, out),
        lambda: ttc.transpose(text, out=out),
    ]:
        with pytest.raises((UnicodeDecodeError, RuntimeError)):
            call()
        assert (out == "").all()
    out = np.zeros((2, 2), int)
    with pytest.raises(TypeError):
        ttc.stack([np.ones(2, int), np.ones(2)], 0, out)
    assert not out.any()


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_the_slices_of_a_matrix_have_one_axis():
    matrix = np.matrix([[1, 2], [3, 4]])
    assert [it.tolist() for it in ttc.unstack(matrix, 1)] == [[1, 3], [2, 4]]
    assert [it.tolist() for it in ttc.unstack(np.ma.array(matrix, mask=matrix == 3), 1)] == [[1, None], [2, 4]]


def test_casting_is_numpy_s():
    parts = [np.array([1.5]), np.array([2.5])]
    assert ttc.stack(parts, dtype="i4", casting="unsafe").tolist() == [[1], [2]]
    assert ttc.stack(parts, casting="no").tolist() == [[1.5], [2.5]]
    with pytest.raises(TypeError):
        ttc.stack(parts, dtype="f4", casting="safe")
    with pytest.raises(ValueError):
        ttc.stack(parts, casting="any")
