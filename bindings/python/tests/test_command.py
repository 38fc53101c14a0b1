"""`python -m ttc_transpose`, with `python` itself as the oracle."""

import subprocess
import sys

import pytest
from ttc_transpose import _accelerate

pytestmark = pytest.mark.skipif(bool(_accelerate.obstacle()), reason="this NumPy is not served")
PROGRAM = """
import atexit, os, pickle, sys
import numpy as np
class Own: ...
np.zeros((300, 200)).T.copy()
print(__name__, __file__, __package__, __spec__ and __spec__.name, sys.argv, os.path.abspath(sys.path[0]))
atexit.register(lambda: print(type(pickle.loads(pickle.dumps(Own())))))
exec(sys.argv[-1])
"""


@pytest.fixture
def python(tmp_path):
    (tmp_path / "folder").mkdir()
    for name in ["program.py", "folder/program.py", "folder/__main__.py"]:
        (tmp_path / name).write_text(PROGRAM)
    return lambda *words: subprocess.run(
        [sys.executable, *words], cwd=tmp_path, capture_output=True, text=True, check=False
    )


@pytest.mark.parametrize("program", [["folder/program.py"], ["-m", "program"], ["-mfolder"], ["folder"]])
@pytest.mark.parametrize("end", ["pass", "sys.exit(7)", "sys.exit('words')", "1 / 0", "raise KeyboardInterrupt"])
def test_a_program_runs_as_under_python(python, program, end):
    words = [*program, "--report", "--", "-m", end]
    found, expected = python("-m", "ttc_transpose", "--min-bytes", "9", *words), python(*words)
    assert (found.returncode, found.stdout) == (expected.returncode, expected.stdout)
    assert found.stderr.splitlines()[-1:] == expected.stderr.splitlines()[-1:]


def test_the_report_comes_at_any_end(python):
    done = python("-m", "ttc_transpose", "--report", "program.py", "sys.exit(3)")
    assert done.returncode == 3 and "program.py:5" in done.stderr and "480,000" in done.stderr
    assert "no copies" in python("-m", "ttc_transpose", "--min-bytes=999999", "--report", "program.py", "0").stderr


@pytest.mark.parametrize(
    "words", [[], ["-m"], ["absent.py"], ["--min-bytes", "-1", "program.py"], ["-x", "program.py"]]
)
def test_a_wrong_command_is_refused(python, words):
    done = python("-m", "ttc_transpose", *words)
    assert (done.returncode, done.stdout) == (2, "") and "usage:" in done.stderr
