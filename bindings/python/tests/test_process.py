"""Calls that would end or corrupt the process if they went wrong. Each runs in a process of its own."""

import os
import platform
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
    checks = f"assert ttc.get_num_threads() == {expected} and started() == {expected - 1}"
    run(THREADS + checks, RAYON_NUM_THREADS=rayon, OMP_NUM_THREADS=openmp)


def test_a_call_or_a_setting_overrides_the_environment():
    checks = """
keywords["threads"] = 1
assert started() == 0
keywords.clear()
ttc.set_num_threads(1)
assert ttc.get_num_threads() == 1 and started() == 0
keywords["threads"] = 2
assert started() == 1 and "own pool" in ttc.explain(np.ones((999, 999)), **keywords)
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


def test_a_failed_allocation_is_an_error():
    run("""
import resource
a = np.arange(6000 * 5000, dtype="u4").reshape(6000, 5000)
def refused(call):
    try:
        call()
    except MemoryError:
        return True
assert refused(lambda: ttc.transpose(np.empty((0, 2**41), "u1"), channel_axis=1, scale=range(2**41)))
ttc.set_num_threads(1)
ttc.transpose_in_place(np.ones((3, 2)))
# The heap's free room is used up too, but for a little that small allocations need.
reserve, ballast = bytearray(24 << 10), []
resource.setrlimit(resource.RLIMIT_AS, (0, resource.RLIM_INFINITY))
while not refused(lambda: ballast.append(bytearray(32 << 10))):
    pass
del reserve
failed = refused(lambda: ttc.transpose_in_place(a))
resource.setrlimit(resource.RLIMIT_AS, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
assert failed
assert np.array_equal(a.ravel(), np.arange(a.size, dtype="u4"))
""")


@pytest.mark.parametrize("keywords", ["", "dtype=np.clongdouble"])
def test_a_daemon_thread_may_be_in_a_call_at_exit(keywords):
    source = f"""
import threading, time
a = np.ones((300, 300), np.longdouble)
def work():
    while True:
        ttc.transpose(a, {keywords})
for _ in range(3):
    threading.Thread(target=work, daemon=True).start()
time.sleep(0.1)
"""
    for _ in range(4):
        run(source)


def test_a_child_may_be_forked_during_first_calls():
    run("""
import os, signal, threading, warnings
warnings.simplefilter("ignore", DeprecationWarning)
a = np.arange(1200 * 1100, dtype="f4").reshape(1200, 1100)
def work(calls):
    return all(np.array_equal(ttc.transpose(a[k:], alpha=np.float32(2)), 2 * a[k:].T) for k in range(calls))
thread = threading.Thread(target=work, args=(100,))
thread.start()
for _ in range(15):
    child = os.fork()
    if child == 0:
        signal.alarm(30)
        os._exit(not work(2))
    assert os.waitpid(child, 0)[1] == 0
thread.join()
""")


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the mode's number is x86's")
def test_the_rounding_mode_changes_no_result():
    """The first goes through a native pass, and the second through NumPy's."""
    run("""
import ctypes, ctypes.util
library, toward_zero = ctypes.CDLL(ctypes.util.find_library("m") or "libm.so.6"), 0xC00
for narrow, wide in [("u1", "f4"), ("i8", "f8")]:
    a = np.resize(np.array([0.5, 1.5, 2.5, 2.75], wide), (1200, 1100))
    assert library.fesetround(toward_zero) == 0
    found = ttc.transpose(a, dtype=narrow, saturate=True)
    assert library.fegetround() == toward_zero and library.fesetround(0) == 0
    assert np.array_equal(found, np.resize([0, 2, 2, 3], a.shape).T)
""")


def test_a_small_call_starts_no_thread():
    run("""
import os
before = len(os.listdir("/proc/self/task"))
for _ in range(5000):
    ttc.transpose(np.ones((100, 100)))
assert len(os.listdir("/proc/self/task")) == before
""")


def test_one_scale_or_offset_takes_no_memory_for_each_channel():
    run("""
import resource
a, out, listed = np.ones(20_000_000, "i2"), np.ones(20_000_000, "f4"), np.ones(20_000_000, "f4")
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
for scale, offset, expected in [(0.5, 1.0, 1.5), (listed, 2, 3), (np.broadcast_to(4, a.shape), listed, 5)]:
    ttc.transpose(a, out=out, channel_axis=0, scale=scale, offset=offset)
    assert out.min() == out.max() == expected
assert resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before < 15_000
""")


def test_numpy_s_names_may_be_bound_to_ttc_s():
    run("""
for name in ["ascontiguousarray", "asfortranarray", "reshape", "stack", "tensordot"]:
    setattr(np, name, getattr(ttc, name))
assert np.tensordot([1, 2], [3, 4], 1) == 11 and np.reshape([1, 2], (2, 1)).tolist() == [[1], [2]]
assert np.stack([[1], [2]]).tolist() == [[1], [2]]
assert np.ascontiguousarray([1], "f4").dtype == np.asfortranarray([1], "f4").dtype == "f4"
""")


def test_an_interrupted_call_in_place_says_that_the_array_has_moved():
    run("""
import signal
signal.signal(signal.SIGALRM, signal.default_int_handler)
expected = np.arange(4000 * 3001).reshape(4000, 3001).T
for delay in [0.004, 0.002, 0.01, 0.001, 0.02] * 3:
    a = expected.T.copy()
    try:
        signal.setitimer(signal.ITIMER_REAL, delay)
        ttc.transpose_in_place(a)
        signal.pause()
    except KeyboardInterrupt as interruption:
        if hasattr(interruption, "transposed"):
            assert "has moved" in str(interruption) and np.array_equal(interruption.transposed, expected)
            break
else:
    raise AssertionError("no exception had the view")
""")


@pytest.mark.parametrize("variables", [{}, {"OMP_PROC_BIND": "true"}])
def test_pytorch_s_copies_run_on_its_team_and_numpy_s_on_every_core(variables):
    pytest.importorskip("torch")
    checks = """
cores = os.sched_getaffinity(0)
import torch, ttc_transpose.torch
t = torch.rand(1500, 1400, dtype=torch.complex64) + 1
before = set(os.listdir("/proc/self/task"))
for view in [t, t.conj()]:
    assert torch.equal(ttc.torch.permute(view, (1, 0)), view.T)
assert set(os.listdir("/proc/self/task")) == before
assert started() == 1
(helper,) = set(os.listdir("/proc/self/task")) - before
assert os.sched_getaffinity(int(helper)) == cores
child = os.fork()
if child == 0:
    os._exit(not np.array_equal(ttc.torch.permute(t, (1, 0)).numpy(), t.numpy().T))
assert os.waitpid(child, 0)[1] == 0
"""
    run(THREADS + checks, OMP_NUM_THREADS="2", MKL_DYNAMIC="false", PYTHONWARNINGS="ignore", **variables)


def test_ctrl_c_ends_a_huge_call_between_two_sections():
    run("""
import signal
a = np.broadcast_to(np.arange(1, 40_001, dtype=">i4"), (12_000, 40_000))
out = np.zeros(a.shape[::-1], "i4")
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_REAL, 0.01)
try:
    ttc.transpose(a, out=out)
except KeyboardInterrupt:
    assert (out[0] == 1).all() and not out[-1].any()
else:
    assert False
ttc.transpose(a, out=out)
assert (out[::7] == a.T[::7]).all()
""")
