"""What the release at dfbfa88 added to the Python interface. Never edit this file."""

import inspect

import numpy as np
import pytest
import ttc_transpose as ttc

KEYWORDS = {
    "dtype": None,
    "conj": False,
    "saturate": False,
    "channel_axis": None,
    "scale": None,
    "offset": None,
    "threads": None,
}


def test_keywords_keep_their_names_and_defaults():
    parameters = inspect.signature(ttc.transpose).parameters
    assert {name: parameters[name].default for name in KEYWORDS} == KEYWORDS
    assert {"get_num_threads", "set_num_threads", "transpose_in_place"} <= set(ttc.__all__)


def test_keywords_keep_their_meaning():
    a = np.array([[0.5, 300.0], [1.5, np.nan]], "f4")
    assert ttc.transpose(a, dtype="u1", saturate=True, threads=1).tolist() == [[0, 2], [255, 0]]
    assert ttc.transpose(np.array([1j]), conj=True).tolist() == [-1j]
    assert ttc.transpose([[1.0, 2.0]], channel_axis=1, scale=[2, 3], offset=1).tolist() == [[3], [7]]
    assert ttc.ascontiguousarray(a=a.T, dtype="f8").dtype == ttc.asfortranarray(a=a, dtype="f8").dtype == "f8"
    assert ttc.transpose(np.ma.array([[1, 2]], mask=[[0, 1]])).mask.tolist() == [[False], [True]]


def test_in_place_and_threads():
    a = np.arange(6).reshape(2, 3)
    turned = ttc.transpose_in_place(a=a, axes=(1, 0))
    assert turned.tolist() == [[0, 3], [1, 4], [2, 5]] and np.shares_memory(a, turned)
    before = ttc.get_num_threads()
    ttc.set_num_threads(n=before + 1)
    assert ttc.get_num_threads() == before + 1
    ttc.set_num_threads(before)


def test_pytorch():
    torch = pytest.importorskip("torch")
    ours = pytest.importorskip("ttc_transpose.torch")
    t = torch.arange(60_000.0).reshape(2, 3, 100, 100).requires_grad_()
    result = ours.permute(t=t, dims=(0, 2, 3, 1))
    assert result.is_contiguous() and result.requires_grad and torch.equal(result, t.permute(0, 2, 3, 1))
    assert ours.contiguous(t=t, memory_format=torch.channels_last).stride(1) == 1
