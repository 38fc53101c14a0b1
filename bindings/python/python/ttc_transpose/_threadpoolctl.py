"""Lets threadpoolctl, where it is installed, see and limit this library's threads."""

from __future__ import annotations

import re

from ._native import get_num_threads, set_num_threads


def register() -> None:
    try:
        import threadpoolctl
    except ImportError:
        return
    # Versions before 3.3 take no controllers, or cannot tell this `_native` from another package's.
    if [int(number) for number in re.findall(r"\d+", threadpoolctl.__version__)[:2]] < [3, 3]:
        return

    class Controller(threadpoolctl.LibController):  # type: ignore[misc]
        user_api = internal_api = "ttc"
        filename_prefixes = ("_native",)
        check_symbols = ("ttc_python_threads",)

        def get_num_threads(self) -> int:
            return get_num_threads()

        def set_num_threads(self, num_threads: int) -> None:
            set_num_threads(max(num_threads, 1))

        def get_version(self) -> None:
            return None

    threadpoolctl.register(Controller)
