"""Tells autoray, where it is installed, to treat the backend as it treats NumPy."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

# What autoray wraps, or takes from elsewhere, for NumPy.
ADAPTED = ["complex", "linalg.expm", "linalg.lu", "linalg.svd", "random.normal", "random.uniform"]


def register(backend: str) -> None:
    try:
        import autoray
        from autoray.autoray import register_module_alias
    except ImportError:
        return

    def numpy_s(name: str) -> Callable[..., Any]:
        return lambda *arguments, **keywords: autoray.get_lib_fn("numpy", name)(*arguments, **keywords)

    # autoray may be importing the backend in the middle of a look-up. It has then yet to ask for a wrapper, and for this
    # second backend if the first lacks the name.
    fallback = f"{backend}[alt]"
    register_module_alias(f"{fallback}.scipy", "scipy")
    register_module_alias(fallback, "numpy")
    for name in ADAPTED:
        autoray.register_function(backend, name, wrapper=lambda _, name=name: numpy_s(name))
        autoray.register_function(fallback, name, numpy_s(name))
