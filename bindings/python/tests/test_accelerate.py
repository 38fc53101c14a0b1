"""`accelerate`: NumPy without it is the oracle, for all that a program can see."""

import re
import sys
import threading
import warnings

import numpy as np
import pytest
import ttc_transpose as ttc
from test_process import run
from ttc_transpose import _accelerate

pytestmark = pytest.mark.skipif(bool(_accelerate.obstacle()), reason="this NumPy is not served")
LARGE = np.arange(300 * 200.0).reshape(300, 200).T


def calls_in(copies):
    found = re.search(r"^ *([\d,]+) .* in all$", copies.report(), re.MULTILINE)
    return int(found[1].replace(",", "")) if found else 0


def described(result, source):
    if not isinstance(result, np.ndarray):
        return result
    layout = result.shape, result.strides, str(result.flags), result.dtype, result.dtype.char, result.dtype.metadata
    relations = result is source, np.may_share_memory(result, source), result.dtype is source.dtype
    base = result.base is source or (type(result.base), getattr(result.base, "strides", None))
    values = result.tolist() if result.dtype.hasobject or result.dtype.names else result.tobytes()
    return type(result), layout, relations, base, values, getattr(result, "filename", None)


def outcome(call, a):
    """The call's result or exception, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = call(a)
        except Exception as error:  # noqa: BLE001
            result = type(error), str(error)
    return result, [(it.category, str(it.message)) for it in caught]


def into(a, dtype=None, order="C", lead=(), **keywords):
    out = np.zeros(lead + a.shape, dtype or a.dtype, order)
    assert np.copyto(out, a, **keywords) is None
    return out


def onto_itself(a):
    a = a.copy("C")
    np.copyto(a, a[(slice(None, None, -1),) * a.ndim])
    return a


ORDERS = ["'C'", "'F'", "'K'", "'A'", "'f'", "None", "'Z'", "b'C'", "1"]
DTYPES = [
    "a.dtype",
    "None",
    "float",
    "'f4'",
    "np.int64",
    "'q'",
    "'>i4'",
    "'u1'",
    "complex",
    "'U'",
    "np.floating",
    "'?'",
]
COPIES = ["True", "False", "None", "1"]
CALLS = [
    *(f"a.{name}({order})" for name in ["copy", "ravel", "flatten", "tobytes"] for order in ["", "'C', 1", *ORDERS]),
    *(f"a.astype({dtype}, {order})" for dtype in DTYPES for order in ORDERS[:4]),
    *(f"a.astype(a.dtype, order={order}, copy={copy})" for order in ORDERS[:3] for copy in COPIES),
    *(f"a.astype('i8', 'C', '{rule}', subok=False)" for rule in ["no", "equiv", "safe", "same_kind", "unsafe", "x"]),
    *(f"a.reshape({shape}, order={order})" for shape in ["-1", "(2, -1)", "a.shape", "[-1, 1, 3]"] for order in ORDERS),
    *(
        f"a.reshape({shape})"
        for shape in ["", "-1, -1", "7, 7", "-2", "0, -1", "a.size, 1", "*a.shape[::-1]", "True, -1"]
    ),
    *(f"a.reshape(-1, copy={copy})" for copy in COPIES),
    *(f"np.{name}(a, {dtype})" for name in ["array", "ascontiguousarray", "asfortranarray"] for dtype in DTYPES),
    *(f"np.{name}(a, order={order})" for name in ["array", "asarray", "asanyarray"] for order in ORDERS),
    *(f"np.{name}(a, order='C', copy={copy})" for name in ["array", "asarray"] for copy in COPIES),
    *(f"np.array(a, order='F', {more})" for more in ["subok=True", "ndmin=5", "like=a", "other=1", "dtype='f8'"]),
    *(f"into(a, {dtype}, casting='{rule}')" for dtype in DTYPES[:8] for rule in ["no", "same_kind"]),
    *["into(a, order='F', lead=(2,))", "into(a, where=a == a.flat[0])", "np.copyto(a[:1], a)", "onto_itself(a)"],
    *["np.array(a, None, 'C')", "np.asarray(a, 'f8', dtype='f8')", "np.copy(a, 'C')", "np.require(a, None, 'C')"],
]


def sources(folder):
    rng = np.random.default_rng(0)
    whole = rng.integers(-100, 100, (6, 4, 40))
    for dtype in [
        "u1",
        "i2",
        ">i4",
        "l",
        "f4",
        "f8",
        "c16",
        "?",
        "S3",
        "m8[s]",
        "O",
        "u1,f4",
        np.dtype("i4", metadata={}),
    ]:
        yield whole.astype(dtype).transpose(2, 0, 1)
    a = whole.astype("i2")
    yield from [a, a.T, a[:, ::2], a[::-1, :, :3], a[:, :1].transpose(1, 2, 0), a[:0].T, a[0, 0, ::2], a[:, :, 0]]
    yield from [np.broadcast_to(a[:, :1, :2], (6, 3, 2)), a.T.view(np.recarray), np.ma.masked_less(a, 0).T]
    yield np.array([[1e300, np.nan, -0.0], [np.inf, 1.5, 3e9]]).T
    yield np.ndarray((20, 30), "f8", rng.bytes(4801), 1).T
    mapped = np.memmap(folder / "mapped", "i2", "w+", shape=a.shape)
    mapped[...] = a
    yield from [mapped.T, mapped.transpose(1, 2, 0)]


def test_nothing_changes(tmp_path):
    calls, copies = {text: eval(f"lambda a: {text}") for text in CALLS}, ttc.accelerate(1)
    for a in sources(tmp_path):
        for text, call in calls.items():
            expected, expected_warnings = outcome(call, a)
            with copies:
                found, found_warnings = outcome(call, a)
            context = text, type(a), a.dtype, a.shape, a.strides
            assert (described(found, a), found_warnings) == (described(expected, a), expected_warnings), context
    assert calls_in(copies) > 800


@pytest.mark.parametrize("mapped", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        *["a.copy()", "a.astype(a.dtype, 'C')", "a.astype('f4', order='C')", "a.reshape(-1)", "np.reshape(a, (2, -1))"],
        *["a.ravel()", "a.flatten()", "a.tobytes()", "np.array(a, order='C')", "np.asarray(a, None, 'C')", "into(a)"],
        *["np.asanyarray(a, order='C')", "np.ascontiguousarray(a, float)", "np.asfortranarray(a.T)"],
    ],
)
def test_each_function_is_served(text, mapped, tmp_path):
    a = np.memmap(tmp_path / "mapped", "i2", "w+", shape=(300, 200)) if mapped else np.zeros((300, 200), "i2")
    with ttc.accelerate() as copies:
        eval(text, globals(), {"a": a.T})
        eval(text, globals(), {"a": a[:30].T})
    assert calls_in(copies) == 1


def test_blocks_nest_and_are_undone():
    with ttc.accelerate() as outer:
        with pytest.raises(KeyError), ttc.accelerate(1) as inner:
            LARGE[:9, :9].copy()
            raise KeyError
        LARGE[:9, :9].copy()
        LARGE.copy()
    LARGE.copy()
    assert (calls_in(inner), calls_in(outer)) == (1, 2)
    with pytest.raises(ValueError, match="min_bytes"):
        ttc.accelerate(-1)


def test_threads_enter_and_leave_in_any_order():
    expected, faults = LARGE.tolist(), []

    def work():
        for _ in range(20):
            with ttc.accelerate() as copies:
                result = LARGE.copy()
            faults.append(result.tolist() != expected or calls_in(copies) == 0)

    threads = [threading.Thread(target=work) for _ in range(4)]
    for step in [threading.Thread.start, threading.Thread.join]:
        for thread in threads:
            step(thread)
    assert faults == [False] * 80


def test_the_report_names_numpy_s_caller_and_the_costliest_line_first():
    larger = np.zeros((2000, 1000)).T
    with ttc.accelerate() as copies:
        line = sys._getframe().f_lineno
        np.reshape(LARGE, -1)
        for _ in range(3):
            larger.copy()
    rows = [row.split(maxsplit=4) for row in copies.report().splitlines()[2:]]
    assert [(row[0], row[1], row[4]) for row in rows] == [
        ("3", "48,000,000", f"{__file__}:{line + 3}"),
        ("1", "480,000", f"{__file__}:{line + 1}"),
        ("4", "48,480,000", "in all"),
    ]
    assert 30 < float(rows[2][3].rstrip("%")) <= 100
    assert "no copies" in ttc.accelerate().report()


ROW = """
import ctypes
class Row(ctypes.Structure):
    _fields_ = [("name", ctypes.c_char_p), ("function", ctypes.c_void_p), ("flags", ctypes.c_int), ("doc", ctypes.c_void_p)]
slot = ctypes.pythonapi.PyType_GetSlot
slot.argtypes, slot.restype = [ctypes.py_object, ctypes.c_int], ctypes.POINTER(Row)
row = next(row for row in slot(np.ndarray, 64) if row.name == b"flatten")
"""


def test_numpy_s_table_is_changed_only_within_a_block():
    run(f"""{ROW}
before, copies = row.function, ttc.accelerate()
assert row.function == before
with copies:
    assert row.function != before
assert row.function == before
""")


@pytest.mark.parametrize("change", ["np.__version__ = '2.99.0'", "sys.version_info = 3, 99", f"{ROW}row.flags = 1"])
def test_what_is_not_known_warns_once_and_is_left_alone(change):
    run(f"""
import sys, warnings
{change}
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    for _ in range(2):
        with ttc.accelerate(1) as copies:
            assert np.eye(3, 2).T.copy().tolist() == [[1, 0, 0], [0, 1, 0]]
assert [it.category for it in caught] == [RuntimeWarning] and "no copies" in copies.report()
""")


@pytest.mark.parametrize("call", ["a.copy()", "a.T.copy()", "a.astype('f4')", "a.reshape(-1)"])
def test_a_daemon_thread_may_be_in_a_copy_at_exit(call):
    run(f"""
import threading, time
a = np.ones((700, 500)).T
def work():
    while True:
        {call}
ttc.accelerate().__enter__()
for _ in range(3):
    threading.Thread(target=work, daemon=True).start()
time.sleep(0.1)
""")


@pytest.mark.skipif(sys.platform == "win32", reason="it has no fork")
def test_a_child_may_be_forked_during_copies():
    run("""
import os, signal, threading, warnings
warnings.simplefilter("ignore", DeprecationWarning)
a = np.arange(350_000.0).reshape(700, 500).T
def work():
    while True:
        a.copy()
with ttc.accelerate():
    threading.Thread(target=work, daemon=True).start()
    for _ in range(20):
        if (child := os.fork()) == 0:
            signal.alarm(20)
            with ttc.accelerate() as copies:
                os._exit(a.copy()[3, 2] != 1003 or "in all" not in copies.report())
        assert os.waitpid(child, 0)[1] == 0
""")
