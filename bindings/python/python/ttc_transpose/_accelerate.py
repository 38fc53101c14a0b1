"""`accelerate`, and its report of the copies."""

from __future__ import annotations

import functools
import operator
import os
import re
import sys
import sysconfig
import time
import types
import warnings
from typing import Any

import numpy as np

from ._native import _enter_acceleration, _leave_acceleration, _prepare_acceleration, _Tally

MIN_BYTES = 32 << 10
# The first and the last release of each that is served. Another may give these functions another meaning.
NUMPYS = (1, 26), (2, 5)
PYTHONS = (3, 10), (3, 14)
REPORTED_LINES = 20


def numpy_release() -> tuple[int, ...]:
    return tuple(int(number) for number in re.findall(r"\d+", np.__version__)[:2])


def plain_dtypes() -> dict[Any, np.dtype[Any]]:
    """The spellings of NumPy's numbers that need no thought, each with its dtype."""
    spellings: list[Any] = [bool, int, float, complex]
    for dtype in map(np.dtype, "?bBhHiIlLqQefdFD"):
        spellings += [dtype.type, dtype.name, dtype.char, *(order + dtype.str[1:] for order in ["", "<", ">", "="])]
    return {spelling: np.dtype(spelling) for spelling in spellings}


@functools.cache
def obstacle() -> str | None:
    """Why this Python and this NumPy cannot be served, if they cannot."""
    is_known = sys.implementation.name == "cpython" and PYTHONS[0] <= sys.version_info[:2] <= PYTHONS[1]
    if not is_known or sysconfig.get_config_var("Py_GIL_DISABLED"):
        return "it does not know this Python"
    if not NUMPYS[0] <= numpy_release() <= NUMPYS[1]:
        return f"it does not know NumPy {np.__version__}"
    is_second = numpy_release() >= (2, 0)
    known = types.SimpleNamespace(
        numpy=np,
        multiarray=sys.modules.get(f"numpy.{'_core' if is_second else 'core'}._multiarray_umath"),
        memmap=np.memmap,
        dtypes=plain_dtypes(),
        copies_if_none=is_second,
        hidden_folders=[os.path.dirname(file) + os.sep for file in (np.__file__, __file__)],
    )
    reason = _prepare_acceleration(known)
    return reason and f"this NumPy is not as it expects: {reason}"


class Copies:
    """A block in which ttc makes NumPy's reordering copies, and the count of those."""

    has_warned = False

    def __init__(self, min_bytes: int) -> None:
        self._tally = _Tally(min_bytes)
        self._depth = 0
        # The seconds in the block are the sum of these and, while it is open, the clock's.
        self._seconds = 0.0

    def __enter__(self) -> Copies:  # noqa: PYI034
        if obstacle() and not Copies.has_warned:
            Copies.has_warned = True
            message = f"ttc_transpose.accelerate() leaves all copies to NumPy, since {obstacle()}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        self._depth += 1
        if self._depth == 1:
            self._seconds -= time.perf_counter()
            if not obstacle():
                _enter_acceleration(self._tally)
        return self

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            _leave_acceleration(self._tally)
            self._seconds += time.perf_counter()

    def report(self) -> str:
        """The lines of source whose copies ttc has made, the costliest first, as a text for people."""
        run = self._seconds + (time.perf_counter() if self._depth else 0)
        lines = sorted(self._tally.lines(), key=lambda line: -line[4])
        if not lines:
            reason = obstacle() or "NumPy made no reordering copy that is large enough"
            return f"ttc made no copies in {run:.3f} s, since {reason}."

        def row(place: str, rows: list[tuple[str, int, int, int, float]]) -> str:
            calls, size, seconds = map(sum, zip(*(row[2:] for row in rows)))
            return f"{calls:>9,} {size:>17,} {seconds:>10.6f} {seconds / run:>7.1%}  {place}"

        table = [row(f"{line[0]}:{line[1]}", [line]) for line in lines[:REPORTED_LINES]]
        if len(lines) > REPORTED_LINES:
            table.append(row(f"{len(lines) - REPORTED_LINES} more lines", lines[REPORTED_LINES:]))
        heading = f"{'calls':>9} {'bytes':>17} {'seconds':>10} {'share':>7}  line"
        return "\n".join([f"The copies that ttc made in a run of {run:.3f} s:", heading, *table, row("in all", lines)])


def accelerate(min_bytes: int = MIN_BYTES) -> Copies:
    """Within `with accelerate():`, ttc makes NumPy's own reordering copies of `min_bytes` or more, in all threads.

    Nothing but the time changes. `with accelerate() as copies:` gives an object whose `report()` lists the copies.
    """
    min_bytes = operator.index(min_bytes)
    if min_bytes < 0:
        raise ValueError(f"`min_bytes` is {min_bytes}; use 0 or more")
    return Copies(min(min_bytes, sys.maxsize))
