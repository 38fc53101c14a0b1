"""The manual's examples run."""

import importlib.util
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]
PAGES = ["docs/python.md", "docs/recipes.md", "bindings/python/DESCRIPTION.md"]
MANUAL = "".join((ROOT / page).read_text() for page in PAGES)


@pytest.mark.parametrize("example", re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL))
def test_example(example):
    if "import torch" in example and not importlib.util.find_spec("torch"):
        pytest.skip("PyTorch is not installed")
    assert "assert" in example
    subprocess.run([sys.executable, "-c", example], check=True)
