"""`transpose_packed`, with `np.packbits` as the oracle."""

import numpy as np
import pytest
import ttc_transpose as ttc


def packed(elements, bits, bitorder):
    shifts = np.arange(bits)[:: 1 if bitorder == "little" else -1]
    single = (elements[..., None] >> shifts & 1).reshape(*elements.shape[:-1], elements.shape[-1] * bits)
    return np.packbits(single, axis=-1, bitorder=bitorder)


@pytest.mark.parametrize("bitorder", ["little", "big"])
@pytest.mark.parametrize("bits", [1, 2, 4])
def test_drawn_shapes(bits, bitorder):
    rng = np.random.default_rng(bits)
    shapes = [rng.choice([0, 1, 2, 3, 5, 8, 9, 16, 33, 70], rng.integers(1, 5)).tolist() for _ in range(80)]
    for shape in [*(it for it in shapes if np.prod(it) < 1e6), [64, 64], [128, 128], [1501, 1203]]:
        elements, axes = rng.integers(0, 1 << bits, shape, "u1"), rng.permutation(len(shape)).tolist()
        filled = packed(elements, bits, bitorder) | ~packed(np.full(shape, 255, "u1"), bits, bitorder)
        found = ttc.transpose_packed(filled, shape, axes, bits=bits, bitorder=bitorder)
        assert found.dtype == np.uint8 and np.array_equal(found, packed(elements.transpose(axes), bits, bitorder))


def test_views_and_an_out_that_overlaps():
    elements, keywords = np.random.default_rng(0).integers(0, 2, (64, 64), "u1"), {"bits": 1, "bitorder": "big"}
    a, expected = np.packbits(elements, axis=-1), np.packbits(elements.T, axis=-1)
    for source, out in [(np.asfortranarray(a), np.empty_like(a)), (a, np.empty((8, 64), "u1").T), (a, a)]:
        assert ttc.transpose_packed(source, (64, 64), out=out, **keywords) is out
        assert np.array_equal(out, expected)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"bits": 3}, "1, 2 or 4"),
        ({"bits": -1}, "1, 2 or 4"),
        ({"bitorder": "native"}, "little"),
        ({"shape": (3, 17)}, "`a` has shape"),
        ({"shape": (2, 9)}, "`a` has shape"),
        ({"shape": (3, -9)}, "negative"),
        ({"shape": ()}, "`shape`"),
        ({"axes": (0, 0)}, "repeated"),
        ({"axes": (0, 1)}, "`out` has shape"),
        ({"a": np.zeros((3, 2), "i1")}, "uint8"),
        ({"threads": 0}, "threads"),
    ],
)
def test_a_mistake_writes_nothing(changes, words):
    out = np.full((9, 1), 7, "u1")
    arguments = {"a": np.zeros((3, 2), "u1"), "shape": (3, 9), "out": out, "bits": 1, "bitorder": "big"}
    with pytest.raises((TypeError, ValueError), match=words):
        ttc.transpose_packed(**arguments | changes)
    assert (out == 7).all()
