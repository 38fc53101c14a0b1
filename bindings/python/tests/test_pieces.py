"""Calls that go through NumPy piece by piece, long lists of channels, and arithmetic on an array itself."""

import tracemalloc

import numpy as np
import pytest
import ttc_transpose as ttc

RNG = np.random.default_rng(0)


def peak_bytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("types", ["i8 f4", "u4 i2", "? c8", "i2 i8", "f8 >f4", "f2 c16", "u2 i2"])
@pytest.mark.parametrize("alpha, beta", [(1, 0), (3, 0), (2, 1)])
def test_no_temporary_has_the_array_s_size(types, alpha, beta):
    a_type, out_type = types.split()
    a, out = RNG.integers(0, 99, (7, 601, 503)).astype(a_type), RNG.integers(0, 9, (503, 7, 601)).astype(out_type)
    expected = (alpha * a.transpose(2, 0, 1).astype("c16") + beta * out).real
    assert peak_bytes(lambda: ttc.transpose(a, (2, 0, 1), out, alpha, beta)) < 2 << 20
    assert np.array_equal(out, expected)


@pytest.mark.parametrize("axis", [0, 1])
def test_each_piece_gets_its_own_channels(axis):
    a, out = RNG.integers(0, 99, (700, 500)), np.empty((500, 700), "f4")[::-1]
    scale, offset = RNG.integers(0, 9, (2, a.shape[axis])).astype("f4")
    ttc.transpose(a, out=out, channel_axis=axis, scale=scale, offset=offset.tolist())
    assert np.array_equal(out, (a * np.expand_dims(scale, 1 - axis) + np.expand_dims(offset, 1 - axis)).T)


def test_a_refusal_comes_before_the_first_piece():
    a, out = np.ones((700, 500), "i8"), np.zeros((500, 700), "f4")
    with pytest.raises(TypeError, match="complex"):
        ttc.transpose(a, out=out, channel_axis=0, scale=[1] * 699 + [1j])
    with pytest.raises(TypeError, match="saturate"):
        ttc.transpose(a.astype("f8"), out=out.view("i4"))
    assert not out.any()


@pytest.mark.parametrize("keywords", [{}, {"alpha": 2, "beta": 1}, {"channel_axis": 1, "scale": np.arange(499.0)}])
@pytest.mark.parametrize("dtype", ["f8", ">f4", "c16"])
def test_a_shift_needs_no_temporary(dtype, keywords):
    for source, target in [
        (np.s_[1:, 1:], np.s_[:-1, 1:]),
        (np.s_[1:, :-1], np.s_[1:, 1:]),
        (np.s_[::2, 1:], np.s_[1::2, 1:]),
    ]:
        f = RNG.integers(0, 99, (600, 500)).astype(dtype)
        expected = f.copy()
        factor = keywords.get("alpha", 1) * keywords.get("scale", 1)
        expected[target] = factor * f[source] + keywords.get("beta", 0) * f[target]
        assert "copied into a temporary" not in ttc.explain(f[source], (0, 1), f[target], **keywords)
        ttc.transpose(f[source], (0, 1), f[target], **keywords)
        assert np.array_equal(f, expected)


def test_a_field_of_packed_records_takes_one_pass():
    records, out = np.zeros((300, 200), "u1,f8"), np.ones((200, 300), "f4,u1")
    records["f1"] = RNG.integers(0, 99, records.shape)
    assert "direct" in ttc.explain(records["f1"], out=out["f0"], alpha=2, beta=1)
    ttc.transpose(records["f1"], out=out["f0"], alpha=2, beta=1)
    assert np.array_equal(out["f0"], 2 * records["f1"].T + 1) and out["f1"].all()


def test_pieces_of_arrays_that_overlap():
    x = np.arange(600 * 600).reshape(600, 600)
    expected = 2 * x.T + x
    assert np.array_equal(ttc.transpose(x, out=x, alpha=2, beta=1), expected)


@pytest.mark.parametrize("list_type", ["f4", "f8", ">f4", "i2"])
@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
def test_a_long_list_of_any_type(dtype, list_type):
    a, scale = RNG.integers(0, 99, (3000, 5)).astype(dtype), RNG.integers(0, 9, 3000).astype(list_type)
    for _ in range(3):
        assert np.array_equal(ttc.transpose(a, channel_axis=0, scale=scale, dtype=dtype), a.T * scale)
        assert np.array_equal(ttc.transpose(a, channel_axis=0, offset=scale[::-1], dtype=dtype), a.T + scale[::-1])
        scale += 1


def test_a_long_list_may_be_a_part_of_out():
    a, out = RNG.random((3000, 5), "f4"), RNG.random((5, 3000), "f4")
    expected = a.T * out[0]
    assert np.array_equal(ttc.transpose(a, out=out, channel_axis=0, scale=out[0]), expected)


@pytest.mark.parametrize("view", [np.s_[:], np.s_[::-1], np.s_[:, ::2]])
def test_an_array_is_scaled_where_it_lies(view):
    whole = RNG.random((700, 600))
    expected = whole.copy()
    expected[view] = 3 * whole[view] - whole[view]
    ttc.transpose(whole[view], (0, 1), whole[view], alpha=3, beta=-1)
    assert np.array_equal(whole, expected)


def test_bfloat16_takes_one_pass_each_way():
    bfloat16 = pytest.importorskip("ml_dtypes").bfloat16
    a = RNG.standard_normal((300, 200), "f4")
    narrow = ttc.transpose(a, dtype=bfloat16)
    assert narrow.tobytes() == a.T.astype(bfloat16, order="C").tobytes()
    assert np.array_equal(ttc.transpose(narrow, dtype="f4"), narrow.T.astype("f4"))
    assert "NumPy" not in ttc.explain(a, dtype=bfloat16) + ttc.explain(narrow, dtype="f4")


@pytest.mark.parametrize("dtype", ["f8", "c16", np.longdouble, np.clongdouble])
def test_an_infinity_stays_in_its_part(dtype):
    a, old = np.array([np.inf, 1], dtype), np.array([1, complex(0, np.inf)])
    assert ttc.transpose(a, alpha=2, dtype="c16").tolist() == [complex(np.inf, 0), 2]
    assert ttc.transpose(a, out=old, alpha=2 + 0j, beta=3).tolist() == [complex(np.inf, 0), complex(2, np.inf)]
    assert ttc.transpose(a, dtype="c16", channel_axis=0, scale=[2, 1j]).tolist() == [complex(np.inf, 0), 1j]


def test_an_overflow_in_a_late_piece_does_not_raise():
    a, out = np.ones((400, 400), np.longdouble), np.zeros((400, 400), "f4")
    a[-1, -1] = 1e300
    with np.errstate(all="raise"):
        ttc.transpose(a, out=out, alpha=2)
    assert out[0, 0] == 2 and out[-1, -1] == np.inf


@pytest.mark.parametrize("dtype", ["f4", "c8", "c16"])
@pytest.mark.parametrize("shape", [(3, 50), (700, 3), (5000, 1)])
def test_one_number_serves_every_channel(dtype, shape):
    a, numbers = np.arange(np.prod(shape)).reshape(shape).astype(dtype), np.arange(shape[0]) % 7
    # A shape that comes back gets a plan.
    for _ in range(2500):
        found = ttc.transpose(a, channel_axis=0, scale=2, offset=3)
    assert np.array_equal(found, 2 * a.T + 3)
    assert np.array_equal(ttc.transpose(a, channel_axis=0, scale=numbers, offset=3), numbers * a.T + 3)
    assert np.array_equal(ttc.transpose(a[::-1], channel_axis=0, scale=2, offset=numbers), 2 * a[::-1].T + numbers)
