"""Subclasses of NumPy's array are as fast as arrays, unless they override a function, and have NumPy's results."""

import numpy as np
import pytest
import ttc_transpose as ttc
from ttc_transpose import _contraction, _numpy

NUMBERS = np.arange(30 * 40 * 20.0).reshape(30, 40, 20)


class Tagged(np.ndarray):
    def __array_finalize__(self, parent):
        self.tag = getattr(parent, "tag", None)


class Preferred(np.ndarray):
    __array_priority__ = 1.0


@pytest.fixture(params=["memmap", "tagged", "preferred"])
def array(request, tmp_path, monkeypatch):
    for name in ["reshape", "stack", "tensordot"]:
        monkeypatch.setattr(_numpy, name, lambda *_, **__: pytest.fail("the call went to NumPy"))
    if request.param == "memmap":
        np.save(tmp_path / "a.npy", NUMBERS)
        return np.load(tmp_path / "a.npy", mmap_mode="r")
    result = NUMBERS.view(Tagged if request.param == "tagged" else Preferred)
    result.tag = "metres"
    return result


def assert_same(found, expected):
    assert type(found) is type(expected) and np.array_equal(found, expected) and found.strides == expected.strides
    assert getattr(found, "__dict__", None) == getattr(expected, "__dict__", None)


@pytest.mark.parametrize("order", ["C", "F"])
def test_reshape_copies_natively_and_keeps_the_type(array, order, monkeypatch):
    calls, view = [], array.transpose(1, 0, 2)
    monkeypatch.setattr(_contraction, "transpose", lambda *given: calls.append(ttc.transpose(*given)))
    assert_same(ttc.reshape(view, (100, -1), order), np.reshape(view, (100, -1), order=order))
    assert len(calls) == 1


def test_stack_and_tensordot(array):
    assert_same(ttc.stack([array, NUMBERS], -1), np.stack([array, NUMBERS], -1))
    assert_same(ttc.tensordot(array, array, ([1, 2], [1, 2])), np.tensordot(array, array, ([1, 2], [1, 2])))


def test_an_override_is_called():
    class Own(np.ndarray):
        def reshape(self, *_, **__):
            return "its own"

    masked = np.ma.masked_less(NUMBERS, 100).T
    assert ttc.reshape(NUMBERS.T.view(Own), -1) == "its own"
    assert np.array_equal(ttc.reshape(masked, -1).mask, masked.mask.ravel())
