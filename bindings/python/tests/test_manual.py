"""The manual's examples run."""

import importlib.util
import re
import subprocess
import sys
from pathlib import Path

import pytest

DOCS = Path(__file__).resolve().parents[3] / "docs"
MANUAL = (DOCS / "python.md").read_text() + (DOCS / "recipes.md").read_text()


@pytest.mark.parametrize("example", re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL))
def test_example(example):
    if "import torch" in example and not importlib.util.find_spec("torch"):
        pytest.skip("PyTorch is not installed")
    assert "assert" in example
    subprocess.run([sys.executable, "-c", example], check=True)
