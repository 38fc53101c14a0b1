"""NumPy's `einsum`, as steps that each contract two arrays natively."""

from __future__ import annotations

import functools
import re
import string
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _numpy
from ._native import _contract
from ._numpy import is_plain

Shape = tuple[int, ...]
TERM = r"[a-zA-Z]*(?:\.\.\.)?[a-zA-Z]*"
SUBSCRIPTS = re.compile(rf"{TERM}(?:,{TERM})*(?:->{TERM})?")
KEPT_PLANS = 4096


class Operand(NamedTuple):
    """What a step takes from the list of arrays, and what it does to that alone."""

    place: int
    # Its axes of one element that are broadcast against longer ones.
    dropped: Shape
    # The subscripts that take its diagonals, and sum over the labels that nothing else has.
    reduction: str | None


class Step(NamedTuple):
    operands: tuple[Operand, ...]
    subscripts: str


def explicit(subscripts: str, shapes: tuple[Shape, ...]) -> tuple[list[str], str] | None:
    """The labels of each operand and of the result, with letters for an ellipsis. None unless they are plainly valid."""
    subscripts = subscripts.replace(" ", "") if not re.search(r"[-.] +[>.]", subscripts) else "?"
    inputs, arrow, result = subscripts.partition("->")
    terms = inputs.split(",")
    if not SUBSCRIPTS.fullmatch(subscripts) or len(terms) != len(shapes):
        return None
    hidden = [len(shape) - len(term.replace("...", "")) for term, shape in zip(terms, shapes)]
    spare = [letter for letter in string.ascii_letters if letter not in subscripts][: max(hidden)]
    if not arrow:
        result = "..." + "".join(sorted(label for label in set(inputs) if label.isalpha() and inputs.count(label) == 1))
    if min(hidden) < 0 or len(spare) < max(hidden) or (spare and "..." not in result):
        return None
    terms = [term.replace("...", "".join(spare[len(spare) - count :])) for term, count in zip(terms, hidden)]
    result = result.replace("...", "".join(spare))
    has_ranks = all(len(term) == len(shape) for term, shape in zip(terms, shapes))
    has_result = len(set(result)) == len(result) and set(result) <= set("".join(terms))
    return (terms, result) if has_ranks and has_result else None


def extents_of(terms: list[str], shapes: tuple[Shape, ...]) -> dict[str, int] | None:
    """Each label's extent. None unless the operands agree on it, but for broadcasting, and have elements."""
    extents: dict[str, int] = {}
    for term, shape in zip(terms, shapes):
        own = dict(zip(term, shape))
        for label, extent in zip(term, shape):
            known = extents.get(label, 1)
            if extent == 0 or own[label] != extent or (known != extent and 1 not in (known, extent)):
                return None
            extents[label] = max(known, extent)
    return extents


def order_of_steps(terms: list[str], result: str, shapes: tuple[Shape, ...], optimize: Any) -> list[Any]:
    """NumPy's path: for each step, the places of its operands in the list of arrays. Its result goes to the end."""
    if len(terms) == 2:
        return [(0, 1)]
    stand_ins = [np.broadcast_to(0.0, shape) for shape in shapes]
    choice = list(optimize) if isinstance(optimize, tuple) else optimize
    path: list[Any] = _numpy.einsum_path(f"{','.join(terms)}->{result}", *stand_ins, optimize=choice)[0]
    return path[1:]


@functools.lru_cache(KEPT_PLANS)
def plan(subscripts: str, shapes: tuple[Shape, ...], optimize: Any) -> list[Step] | None:
    """The steps. None leaves the call to NumPy."""
    labels = explicit(subscripts, shapes)
    extents = labels and extents_of(labels[0], shapes)
    if labels is None or extents is None:
        return None
    terms, result = labels
    path = order_of_steps(terms, result, shapes, optimize)
    dropped = [tuple(k for k, it in enumerate(term) if shape[k] != extents[it]) for term, shape in zip(terms, shapes)]
    terms = ["".join(it for k, it in enumerate(term) if k not in own) for term, own in zip(terms, dropped)]
    steps = []
    for places in (sorted(places, reverse=True) for places in path):
        taken = [(place, terms.pop(place), dropped.pop(place)) for place in places]
        needed = set(result).union(*terms)
        counts = Counter(label for _, term, _ in taken for label in set(term))
        kept = ["".join(it for it in dict.fromkeys(term) if it in needed or counts[it] > 1) for _, term, _ in taken]
        made = "".join(it for it in dict.fromkeys("".join(kept)) if it in needed) if terms else result
        operands = [
            Operand(place, own, None if new == term else f"{term}->{new}")
            for (place, term, own), new in zip(taken, kept)
        ]
        steps.append(Step(tuple(operands), f"{','.join(kept)}->{made}"))
        terms.append(made)
        dropped.append(())
    return steps if len(terms) == 1 else None


def run(steps: list[Step], arrays: list[NDArray[Any]], out: Any) -> Any:
    for step in steps:
        taken = []
        for place, dropped, reduction in step.operands:
            array = arrays.pop(place)
            array = array.squeeze(dropped) if dropped else array
            taken.append(np.asarray(_numpy.einsum(reduction, array)) if reduction else array)
        target = None if arrays else out
        made = _contract(step.subscripts, taken[0], taken[1], target) if len(taken) == 2 else None
        if made is None:
            made = _numpy.einsum(step.subscripts, *taken, **({} if target is None else {"out": target}))
        arrays.append(np.asarray(made))
    return made


def in_one_type(operands: tuple[Any, ...]) -> list[NDArray[Any]] | None:
    """The operands as plain arrays of their common type. None unless they are all arrays of numbers."""
    if not all(is_plain(x) and x.dtype.kind in "iufc" for x in operands):
        return None
    dtypes = {x.dtype for x in operands}
    # NumPy 1 looks at the value of an array without axes to find the type.
    if len(dtypes) > 1 and any(x.ndim == 0 for x in operands):
        return None
    common = np.result_type(*dtypes)
    return [np.asarray(x, common) for x in operands]


def hashable(optimize: Any) -> Any:
    """`optimize` as a key for the plans, or None if it is no plain choice of a path."""
    if optimize is True or (type(optimize) is str and optimize in ("greedy", "optimal")):
        return optimize
    is_path = type(optimize) is list and optimize[:1] == ["einsum_path"]
    return tuple(optimize) if is_path and all(type(it) is tuple for it in optimize[1:]) else None


def einsum(subscripts: Any, *operands: Any, out: Any = None, optimize: Any = True, **keywords: Any) -> Any:
    """A faster `numpy.einsum`, by NumPy's matrix product. The terms of a sum may come in another order."""
    if optimize is True and not keywords:
        if len(operands) == 2:
            made = _contract(subscripts, operands[0], operands[1], out)
            if made is not None:
                return made
        elif len(operands) == 1 and out is None and type(operands[0]) is np.ndarray:
            return _numpy.einsum(subscripts, operands[0])
    choice = hashable(optimize)
    if type(subscripts) is str and len(operands) > 1 and choice and not keywords:
        arrays = in_one_type(operands)
        suits_out = arrays and (out is None or (type(out) is np.ndarray and out.dtype == arrays[0].dtype))
        steps = arrays and suits_out and plan(subscripts, tuple(x.shape for x in arrays), choice)
        if arrays and steps:
            return run(steps, arrays, out)
    # NumPy judges all that is not plainly valid, so that its exceptions stay.
    keywords.update({} if out is None else {"out": out})
    return _numpy.einsum(subscripts, *operands, optimize=optimize, **keywords)
