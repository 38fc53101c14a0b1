"""The Python interface as released at 6aabe58. Never edit this file: it must pass against every later release."""

import inspect

import numpy as np
import ttc_transpose as ttc

EMPTY = inspect.Parameter.empty
SIGNATURES = {
    "transpose": {"a": EMPTY, "axes": None, "out": None, "alpha": 1, "beta": 0},
    "ascontiguousarray": {"a": EMPTY},
    "asfortranarray": {"a": EMPTY},
}


def test_parameters_keep_their_names_places_and_defaults():
    for name, released in SIGNATURES.items():
        assert name in ttc.__all__
        parameters = list(inspect.signature(getattr(ttc, name)).parameters.values())
        old, new = parameters[: len(released)], parameters[len(released) :]
        assert [(it.name, it.default) for it in old] == list(released.items())
        assert all(it.kind == it.POSITIONAL_OR_KEYWORD for it in old)
        assert all(it.default is not EMPTY for it in new)


def test_arguments_keep_their_meaning():
    a, out = np.array([[1.0, 2.0], [3.0, 4.0]]), np.ones((2, 2))
    assert ttc.transpose(a, (1, 0), out, 2, 10) is out
    assert out.tolist() == [[12, 16], [14, 18]]
    assert ttc.transpose(a=a, axes=None, out=out, alpha=-1, beta=1).tolist() == [[11, 13], [12, 14]]
    assert ttc.transpose(a, None, None, None, None).tolist() == [[1, 3], [2, 4]]
    assert ttc.ascontiguousarray(a=a) is a
    assert ttc.asfortranarray(a=a).flags.f_contiguous
