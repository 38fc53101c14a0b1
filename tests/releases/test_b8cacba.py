"""What the release at b8cacba added to the Python interface. Never edit this file."""

import numpy as np
import pytest
import ttc_transpose as ttc
from ttc_transpose import backend

A = np.arange(6.0).reshape(2, 3)


def test_names():
    assert {"explain", "reshape", "stack", "tensordot", "unstack"} <= set(ttc.__all__)
    assert [part.isdigit() for part in ttc.__version__.split(".")] == [True] * 3


def test_contractions():
    assert ttc.reshape(a=A.T, shape=6, order="C").tolist() == [0, 3, 1, 4, 2, 5]
    assert np.shares_memory(ttc.reshape(A.T, (6,), "F"), A)
    assert ttc.tensordot(a=A, b=A, axes=([1], [1])).tolist() == [[5, 14], [14, 50]]
    assert ttc.tensordot(A, A) == 55


def test_separate_arrays():
    assert ttc.stack(arrays=list(A), axis=-1, out=None, dtype=None).tolist() == A.T.tolist()
    out = np.zeros((2, 3))
    assert ttc.stack(tuple(A), 0, out) is out and out.tolist() == A.tolist()
    assert [part.tolist() for part in ttc.unstack(a=A, axis=1, out=None)] == A.T.tolist()
    parts = [np.zeros(3), np.zeros(3)]
    assert ttc.unstack(A, 0, parts)[1] is parts[1] and parts[1].tolist() == [3, 4, 5]


def test_explain_writes_nothing():
    out = np.zeros((3, 2))
    text = ttc.explain(a=A, axes=(1, 0), out=out, alpha=2, beta=1, dtype=None, conj=False, saturate=False, threads=1)
    assert "engine:" in text and not out.any()
    assert "engine:" in ttc.explain(A, channel_axis=0, scale=[1, 2], offset=3)


def test_the_backend():
    for name in ["ascontiguousarray", "asfortranarray", "reshape", "stack", "tensordot"]:
        assert getattr(backend, name) is getattr(ttc, name)
    assert np.shares_memory(backend.transpose(A), A) and backend.einsum("ij->", A) == 15


def test_out_may_be_a_itself():
    x = np.arange(400.0).reshape(20, 20)
    expected = x + x.T
    assert ttc.transpose(x, out=x, beta=1) is x and np.array_equal(x, expected)


def test_bfloat16():
    bfloat16 = pytest.importorskip("ml_dtypes").bfloat16
    assert ttc.transpose(A.astype("f4"), dtype=bfloat16).astype("f4").tolist() == A.T.tolist()


def test_threadpoolctl_knows_it():
    threadpoolctl = pytest.importorskip("threadpoolctl", minversion="3.3")
    with threadpoolctl.threadpool_limits(1, user_api="ttc"):
        assert ttc.get_num_threads() == 1
