"""Runs a Python program as `python` does, with ttc making NumPy's reordering copies."""

from __future__ import annotations

import argparse
import atexit
import builtins
import importlib.machinery
import os
import pkgutil
import runpy
import sys
import types
from typing import Any

from ._accelerate import MIN_BYTES, Copies, accelerate

USAGE = "python -m ttc_transpose [--report] [--min-bytes N] (SCRIPT | -m MODULE) [ARGUMENTS]"
# What `python -m` itself calls. Unlike `runpy.run_module`, it leaves the module in place as `__main__`.
run_as_main: Any = vars(runpy)["_run_module_as_main"]


def own_options(arguments: list[str]) -> int:
    """How many of the arguments come before the program's."""
    count = 0
    while count < len(arguments) and arguments[count].startswith("-") and not arguments[count].startswith("-m"):
        count += 2 if arguments[count] == "--min-bytes" else 1
    return count


def run_script(path: str, main: types.ModuleType) -> None:
    whole = os.path.abspath(path)
    if not (sys.flags.isolated or getattr(sys.flags, "safe_path", False)):
        sys.path[0] = os.path.dirname(os.path.realpath(path))
    if pkgutil.get_importer(whole):
        # A folder or an archive has its own `__main__.py`.
        sys.path[0] = whole
        run_as_main("__main__", False)
        return
    loader = importlib.machinery.SourceFileLoader("__main__", whole)
    vars(main).update(__file__=whole, __cached__=None, __loader__=loader)
    exec(compile(loader.get_data(whole), whole, "exec", dont_inherit=True), vars(main))  # noqa: S102


def print_report(copies: Copies, process: int) -> None:
    """A forked child has the same handlers for its exit."""
    if os.getpid() == process:
        print(copies.report(), file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser("python -m ttc_transpose", USAGE, __doc__, allow_abbrev=False)
    parser.add_argument("--report", action="store_true", help="at the end, list the copies on standard error")
    parser.add_argument("--min-bytes", type=int, default=MIN_BYTES, metavar="N", help="leave smaller copies to NumPy")
    count = own_options(sys.argv[1:])
    options, program = parser.parse_args(sys.argv[1 : 1 + count]), sys.argv[1 + count :]
    if program and program[0].startswith("-m") and program[0] != "-m":
        program[:1] = ["-m", program[0][2:]]
    if program in ([], ["-m"]):
        parser.error("name a script, or a module after -m")
    if options.min_bytes < 0:
        parser.error("--min-bytes must be 0 or more")
    if program[0] != "-m" and not os.path.exists(program[0]):
        parser.error(f"can't open file {program[0]!r}: No such file or directory")
    # The block is never left, since the program's threads and exit handlers may go on after its last line.
    copies = accelerate(options.min_bytes).__enter__()
    if options.report:
        atexit.register(print_report, copies, os.getpid())
    sys.modules["ttc_transpose.__main__"] = sys.modules["__main__"]
    module = sys.modules["__main__"] = types.ModuleType("__main__")
    vars(module).update(__builtins__=builtins)
    if program[0] == "-m":
        sys.argv = ["-m", *program[2:]]
        run_as_main(program[1])
    else:
        sys.argv = program
        run_script(program[0], module)


if __name__ == "__main__":
    main()
