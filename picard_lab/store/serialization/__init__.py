"""A Problem as plain data, and back, whatever a later reader makes of its files.

The matrix is not kept here. A kind with other large samples has a module with `SERIALIZER`, which
leaves fingerprints in their place, and later finds them again in what today's reader gives. Any
other kind is kept whole.
"""

from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from data_loaders.problem import Array, Problem
from picard_lab.store.schema import ROLES, SNAPSHOTS
from picard_lab.store.serialization.serializer import Serializer
from picard_lab.store.serialization.values import Arrays, from_plain, to_plain

_MODULES = {"table": "tables", "eeg": "eeg", "fmri": "fmri", "images": "images"}


def _serializer(kind: str) -> Serializer[Any]:
    if kind in _MODULES:
        return import_module(f"{__name__}.{_MODULES[kind]}").SERIALIZER
    return Serializer(lambda whole: (whole, {}), lambda whole, extras, today: whole)


def serialize(problem: Problem) -> tuple[dict[str, Any], Arrays]:
    """JSON, and the arrays that it names."""
    arrays, entries = Arrays(), [*SNAPSHOTS[problem.kind], *ROLES]
    slim, extras = _serializer(problem.kind).split(problem)
    parts = {
        "problem": replace(slim, matrix=np.empty((0, 0)), true_sources=None),
        "extras": extras,
        "truth": _truth(problem),
    }
    return {"kind": problem.kind, "parts": to_plain(parts, entries, arrays)}, arrays


def deserialize(
    tree: dict[str, Any], arrays: Arrays, matrix: Array, today: Problem | None
) -> Problem:
    """`today` is today's reading of the same files, if there is one."""
    kind = tree["kind"]
    parts = from_plain(tree["parts"], [*SNAPSHOTS[kind], *ROLES], arrays)
    truth = parts["truth"]
    sources = truth["weights"] @ matrix if "weights" in truth else truth.get("sources")
    sources = None if sources is None else np.asarray(sources, np.float64)
    problem = replace(parts["problem"], matrix=matrix, true_sources=sources)
    today = today if today and today.kind == kind else None
    return _serializer(kind).join(problem, parts["extras"], today)


def read_field(tree: dict[str, Any], arrays: Arrays, name: str) -> Any:
    """One that all kinds have, without the imports that the kind's own would need."""
    parts = dict(zip(*tree["parts"]["mapping"], strict=True))
    return from_plain(parts["problem"]["object"][1][name], ROLES, arrays)


def _truth(problem: Problem) -> dict[str, Any]:
    """Weights that give the true sources from the matrix, or else the sources at half the size."""
    if (sources := problem.true_sources) is None:
        return {}
    if problem.true_mixing is not None:
        weights = np.linalg.pinv(problem.true_mixing)
        some = np.s_[:, :: max(1, sources.shape[1] // 500)]
        error = np.abs(weights @ problem.matrix[some] - sources[some]).max(axis=1)
        if np.all(error <= 1e-7 * sources[some].std(axis=1)):
            return {"weights": weights}
    return {"sources": sources.astype(np.float32)}
