"""The type that the arithmetic is done in depends on the two dtypes alone."""

import numpy as np
import pytest
import ttc_transpose as ttc
from hypothesis import given
from hypothesis import strategies as st
from test_against_numpy import assert_same, seeded

REAL = ["f2", "f4", "f8"]
INTEGERS = ["?", "u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8"]


def unaligned(values):
    copy = np.zeros(values.nbytes + 1, "u1")[1:].view(values.dtype).reshape(values.shape)
    copy[...] = values
    return copy


def field(values):
    records = np.zeros(values.shape, [("before", "u1"), ("own", values.dtype)])
    records["own"] = values
    return records["own"]


def swapped(values):
    return values.astype(values.dtype.newbyteorder())


def strided(values):
    return np.repeat(values[::-1], 3, axis=-1)[::-1, ..., ::3]


LAYOUTS = st.sampled_from([np.array, np.asfortranarray, unaligned, field, swapped, strided])


def values(rng, dtype, shape):
    """Integers come from their whole range, where a product in their own type would wrap."""
    if dtype in INTEGERS:
        least, most = (0, 1) if dtype == "?" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
        return rng.integers(least, most, shape, dtype, endpoint=True)
    parts = rng.uniform(-300, 300, (2, *shape))
    return (parts[0] + 1j * parts[1] if dtype[0] == "c" else parts[0]).astype(dtype)


def product(scalar, array):
    """By real operations, since NumPy may fuse those of a complex product."""
    real = array.real.dtype.type
    if array.dtype.kind != "c":
        return real(scalar) * array
    re, im, result = real(scalar.real), real(scalar.imag), np.empty_like(array)
    result.real, result.imag = re * array.real - im * array.imag, re * array.imag + im * array.real
    return result


@seeded
@given(st.sampled_from(INTEGERS + REAL + ["c8", "c16"]), LAYOUTS, LAYOUTS, st.data())
def test_the_layout_never_changes_the_result(a_type, a_layout, out_layout, data):
    out_type = data.draw(st.sampled_from(["c8", "c16"] + REAL * (a_type[0] != "c")))
    alpha = data.draw(st.sampled_from([1, 3, -1, 0.1] + [0.3 - 2j] * (out_type[0] == "c")))
    beta, rng = data.draw(st.sampled_from([0, 2, -0.7])), np.random.default_rng(data.draw(st.integers(0, 99)))
    a, old = values(rng, a_type, (19, 23)), values(rng, out_type, (23, 19))
    double = bool({a_type, out_type} & {"f8", "c16"})
    working = [["f4", "f8"], ["c8", "c16"]][out_type[0] == "c"][double]
    with np.errstate(over="ignore"):
        expected = (product(alpha, a.T.astype(working)) + product(beta, old.astype(working))).astype(out_type)
        found = ttc.transpose(a_layout(a), out=out_layout(old), alpha=alpha, beta=beta)
    assert_same(found.astype(out_type), expected)


def test_integers_are_scaled_in_the_wider_type():
    out = np.ones((1, 1), "i4")
    assert ttc.transpose(np.full((1, 1), 250, "u1"), out=out, alpha=-3, beta=2).item() == -748


def test_a_complex_scalar_needs_a_complex_out():
    out = np.zeros((2, 2))
    with pytest.raises(TypeError, match="complex"):
        ttc.transpose(np.ones((2, 2)), out=out, alpha=1j)
    assert not out.any()
