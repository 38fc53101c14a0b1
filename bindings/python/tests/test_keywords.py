"""Conversions, conjugation, saturation and channels, as properties over dtypes and layouts."""

import importlib.metadata

import numpy as np
import pytest
import ttc_transpose as ttc
from hypothesis import given
from hypothesis import strategies as st
from test_against_numpy import arrays, assert_same, axes_of, seeded
from test_arithmetic import INTEGERS, LAYOUTS, REAL, product, values

COMPLEX = ["c8", "c16"]
RNGS = st.integers(0, 99).map(np.random.default_rng)
# A new shape runs plain loops, unless it is large.
SHAPES = st.sampled_from([(5, 3, 4), (2, 301, 3), (37, 3, 1900)])


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("a_type", INTEGERS + REAL + COMPLEX)
def test_every_conversion_is_numpy_s(a_type, order):
    for shape in [(7, 9), (1030, 1021)]:
        a = values(np.random.default_rng(0), a_type, shape).astype(order + a_type)
        for dtype in COMPLEX + REAL * (a_type[0] != "c") + [a_type, ">" + a_type]:
            with np.errstate(over="ignore"):
                assert_same(ttc.transpose(a, dtype=dtype), a.T.astype(dtype))


@seeded
@given(arrays(["u1", "i2", ">i2", "f4", ">f4", "f8", "c8"]), st.sampled_from(["u1", "i4", "f4", "f8", "c16", "S", "O"]))
@pytest.mark.filterwarnings("ignore:Casting complex")
def test_either_order_takes_a_dtype(a, dtype):
    for ours, theirs in [(ttc.ascontiguousarray, np.ascontiguousarray), (ttc.asfortranarray, np.asfortranarray)]:
        found, expected = ours(a, dtype), theirs(a, dtype)
        assert_same(found, expected)
        assert (found.flags["C"], found.flags["F"], found is a) == (
            expected.flags["C"],
            expected.flags["F"],
            expected is a,
        )


@seeded
@given(st.sampled_from(COMPLEX + ["f4", "i2", "G"]), LAYOUTS, RNGS, st.sampled_from([1, 2]))
def test_conjugation(dtype, layout, rng, alpha):
    a = layout(values(rng, dtype, (19, 23)) if dtype != "G" else values(rng, "c16", (19, 23)).astype("G"))
    assert np.array_equal(ttc.transpose(a, alpha=alpha, conj=True), alpha * a.T.conj())


@seeded
@given(st.sampled_from(INTEGERS[1:] + REAL), st.sampled_from(INTEGERS[1:]), LAYOUTS, RNGS)
def test_saturation(a_type, dtype, layout, rng):
    a, limits = values(rng, a_type, (12, 9)), np.iinfo(dtype)
    if a_type in REAL:
        with np.errstate(over="ignore"):
            a[:, 0] = [0.5, 1.5, 2.5, -0.5, -1.5, np.nan, np.inf, -np.inf, limits.max, limits.min, 1e30, -1e30]

    def nearest(value):
        """Python's `round` takes ties to even, and its integers are exact."""
        return 0 if np.isnan(value) else round(min(max(value, limits.min), limits.max))

    found = ttc.transpose(layout(a), dtype=dtype, saturate=True)
    assert found.dtype == dtype and found.tolist() == [[nearest(it) for it in row] for row in a.T.tolist()]


@seeded
@given(st.sampled_from(["u1", "i2", "i8", "f2", "f4", "f8", "c8"]), LAYOUTS, RNGS, SHAPES, st.data())
def test_channels(a_type, layout, rng, shape, data):
    a, axis = values(rng, a_type, shape), data.draw(st.integers(-3, 2))
    dtype = data.draw(st.sampled_from(COMPLEX if a_type == "c8" else ["f4", "f8"]))
    axes, (scale, offset) = data.draw(axes_of(a)), rng.uniform(-2, 2, (2, shape[axis]))
    given = data.draw(
        st.sampled_from([{"scale": scale}, {"offset": offset.tolist()}, {"scale": 0.5, "offset": offset}])
    )
    working = np.result_type(dtype, a_type if a_type in REAL else dtype)
    real = np.zeros((), working).real.dtype
    last = np.moveaxis(a, axis, -1).astype(working)
    expected = product(1, last) * np.asarray(given.get("scale", 1), real) + np.asarray(given.get("offset", 0), real)
    found = ttc.transpose(layout(a), axes, dtype=dtype, channel_axis=axis, **given)
    assert_same(found, np.moveaxis(expected, -1, axis).transpose(axes).astype(dtype))


def test_an_image_goes_to_normalised_planes_and_back():
    image = np.random.default_rng(0).integers(0, 256, (480, 640, 3), "u1")
    mean, spread = np.array([123.7, 116.3, 103.5]), np.array([58.4, 57.1, 57.4])
    planes = ttc.transpose(image, (2, 0, 1), dtype="f4", channel_axis=2, scale=1 / spread, offset=-mean / spread)
    assert planes.dtype == "f4" and np.allclose(planes, ((image - mean) / spread).transpose(2, 0, 1), atol=1e-6)
    back = ttc.transpose(planes, (1, 2, 0), dtype="u1", saturate=True, channel_axis=0, scale=spread, offset=mean)
    assert_same(back, image)


def test_channels_without_a_dtype_keep_floats_and_promote_integers():
    for dtype, expected in [("f4", "f4"), ("u1", "f8")]:
        found = ttc.transpose(np.ones((2, 3), dtype), channel_axis=0, scale=[2, 0.5])
        assert_same(found, np.array([[2, 0.5]] * 3, expected))


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"dtype": "f8"}, TypeError, "leave `dtype` out"),
        ({"dtype": "no such type"}, TypeError, "not understood"),
        ({"scale": [1, 2]}, ValueError, "channel_axis"),
        ({"channel_axis": 0}, ValueError, "channel_axis"),
        ({"channel_axis": 2, "scale": 1}, ValueError, "one of the 2 axes"),
        ({"channel_axis": 1, "scale": [1, 2]}, ValueError, "each of the 3 channels"),
        ({"channel_axis": 0, "offset": ["a", "b"]}, TypeError, "numbers"),
        ({"channel_axis": 0, "scale": [1, 2], "alpha": 2}, ValueError, "take the place"),
        ({"channel_axis": 0, "scale": [1, 2j], "saturate": True}, TypeError, "complex"),
        ({"threads": 0}, ValueError, "at least 1"),
        ({"threads": 1.5}, TypeError, "integer"),
        ({}, TypeError, "saturate=True"),
    ],
)
def test_a_bad_keyword_is_refused_and_nothing_is_written(keywords, error, words):
    out = np.zeros((3, 2), "u1")
    with pytest.raises(error, match=words):
        ttc.transpose(np.ones((2, 3), "f4"), out=out, **keywords)
    assert not out.any()


def test_explain_says_what_would_run_and_writes_nothing():
    a, out = np.ones((40, 51), "f4"), np.zeros((51, 40), "f8")
    assert "engine:   direct" in ttc.explain(a, out=out, alpha=2) and "f32 -> f64" in ttc.explain(a, out=out)
    assert "NumPy" in ttc.explain(a.astype(object), out=out) and "nothing" in ttc.explain(a[:0])
    assert "temporary" in ttc.explain(out[:, :20], out=out.reshape(40, 51)[:20])
    assert not out.any()
    with pytest.raises(ValueError, match="shape"):
        ttc.explain(a, out=a)
    assert ttc.__version__ == importlib.metadata.version("ttc-transpose")


@pytest.mark.parametrize("dtype", ["f2", "f4", "c16", "i4", ">f8"])
@pytest.mark.parametrize(("shape", "axes"), [((300, 300), (1, 0)), ((3, 40, 40), (0, 2, 1)), ((33, 5, 33), (2, 1, 0))])
@pytest.mark.parametrize("scalars", [{}, {"beta": 1}, {"alpha": 2, "beta": -1}, {"alpha": 3, "conj": True}])
def test_a_square_array_into_itself(dtype, shape, axes, scalars):
    for order in "CF":
        x = np.random.default_rng(0).integers(0, 50, shape).astype(dtype, order=order)
        x += 1j if x.dtype.kind == "c" else 0
        turned = x.transpose(axes).conj() if "conj" in scalars else x.transpose(axes)
        expected = scalars.get("alpha", 1) * turned + scalars.get("beta", 0) * x
        assert "in place" in ttc.explain(x, axes, x, **scalars) or dtype in ("i4", ">f8")
        assert ttc.transpose(x, axes, x, **scalars) is x and np.array_equal(x, expected)
