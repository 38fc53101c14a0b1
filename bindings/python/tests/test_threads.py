"""The GIL, and fork."""

import multiprocessing
import sys
import threading

import numpy as np
import pytest
import ttc_transpose as ttc

LARGE = np.arange(1500 * 1400, dtype="f4").reshape(1500, 1400)


def transposes_correctly(_=None):
    return np.array_equal(ttc.transpose(LARGE), LARGE.T)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no fork")
def test_a_child_works_after_its_parent_has_used_threads():
    assert transposes_correctly()
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert all(pool.map_async(transposes_correctly, range(8)).get(timeout=60))


def test_other_threads_run_meanwhile():
    """With switches all but off, the second thread can run only if the first releases the GIL."""
    started, ran, out = threading.Event(), [], np.empty((1400, 1500), "f4")
    thread = threading.Thread(target=lambda: (started.wait(), ran.append(True)))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        thread.start()
        started.set()
        assert any(ttc.transpose(LARGE, out=out) is out and ran for _ in range(500))
    finally:
        sys.setswitchinterval(interval)
        thread.join()
