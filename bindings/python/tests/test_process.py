"""Calls that would end or corrupt the process if they went wrong. Each runs in a process of its own."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="they use Linux's own calls")


def run(source, **variables):
    command = [sys.executable, "-c", "import numpy as np, ttc_transpose as ttc\n" + source]
    result = subprocess.run(command, capture_output=True, text=True, env={**os.environ, **variables}, check=False)
    assert (result.returncode, result.stderr) == (0, "")


def test_unmapped_gaps_are_not_read():
    run("""
import ctypes, mmap
page, rows = mmap.PAGESIZE, 70
memory = np.frombuffer(mmap.mmap(-1, 2 * page * rows), "u1").reshape(rows, 2 * page)
memory[:] = np.random.default_rng(0).integers(0, 60, memory.shape)
for row in memory:
    assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(row.ctypes.data + page), page, 0) == 0
for dtype in ["u1", "i2", "f4", "f8"]:
    for width in [1, 3, 5, 17, 40]:
        a = memory[:, :page].view(dtype)[:, -width:]
        for _ in range(100):
            assert np.array_equal(ttc.transpose(a), a.T) and np.array_equal(ttc.ascontiguousarray(a[::-1]), a[::-1])
            assert np.array_equal(ttc.transpose(a, out=np.empty(a.T.shape, "f4")), a.T.astype("f4"))
""")


def test_it_works_where_no_thread_can_start():
    source = """
a = np.arange(2048 * 2048, dtype="u4").reshape(2048, 2048)
assert np.array_equal(ttc.transpose(a), a.T)
"""
    run(source, RUST_MIN_STACK=str(1 << 60))


def test_the_shape_of_out_may_change_during_a_call():
    """`alpha` stands in for another thread: its conversion runs after the call has begun."""
    run("""
import warnings
warnings.simplefilter("ignore", DeprecationWarning)
memory = np.arange(60_000.0)
a, out = memory.reshape(200, 300), memory.reshape(300, 200)
expected, before = 2 * a.T, memory.copy()

class Reshaping:
    def __complex__(self):
        out.shape = (2, 30_000)
        return 2 + 0j

try:
    ttc.transpose(a, out=out, alpha=Reshaping())
except ValueError:
    expected = before
assert np.array_equal(memory, expected.ravel())
""")


THREADS = """
import os
def started():
    before = len(os.listdir("/proc/self/task"))
    a = np.arange(1 << 22).reshape(2048, 2048)
    assert np.array_equal(ttc.transpose(a, **keywords), a.T)
    return len(os.listdir("/proc/self/task")) - before
keywords = {}
"""


@pytest.mark.parametrize(("rayon", "openmp", "expected"), [("", "1", 1), ("", "3,2", 3), ("2", "5", 2), ("x", "4", 4)])
def test_the_environment_sets_the_threads(rayon, openmp, expected):
    checks = f"assert ttc.get_num_threads() == {expected} and started() == {expected if expected > 1 else 0}"
    run(THREADS + checks, RAYON_NUM_THREADS=rayon, OMP_NUM_THREADS=openmp)


def test_a_call_or_a_setting_overrides_the_environment():
    checks = """
keywords["threads"] = 1
assert started() == 0
keywords.clear()
ttc.set_num_threads(1)
assert ttc.get_num_threads() == 1 and started() == 0
keywords["threads"] = 2
assert started() == 2
"""
    run(THREADS + checks, RAYON_NUM_THREADS="3")


def test_threadpoolctl_limits_it():
    pytest.importorskip("threadpoolctl")
    checks = """
import threadpoolctl
with threadpoolctl.threadpool_limits(1):
    assert ttc.get_num_threads() == 1 and started() == 0
assert [it["num_threads"] for it in threadpoolctl.threadpool_info() if it["user_api"] == "ttc"] == [3]
"""
    run(THREADS + checks, RAYON_NUM_THREADS="3")


def test_pytorch_is_not_imported():
    run("import sys\nttc.transpose([[1]])\nassert 'torch' not in sys.modules")
