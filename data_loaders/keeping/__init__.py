"""A Problem as plain data, and back, whatever a later reader makes of its files.

The matrix is not kept here. A kind with other large samples has a module with `KEEPER`, which
leaves fingerprints in their place, and later finds them again in what today's reader gives. Any
other kind is kept whole.
"""

from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from data_loaders.built_in import BUILT_INS
from data_loaders.keeping.keeper import Keeper
from data_loaders.keeping.plain import Arrays, from_plain, to_plain
from data_loaders.problem import Array, Problem

_MODULES = {"table": "tables", "eeg": "eeg", "fmri": "fmri", "images": "images"}


def _keeper(kind: str) -> Keeper[Any]:
    if kind in _MODULES:
        keeper: Keeper[Any] = import_module(f"{__name__}.{_MODULES[kind]}").KEEPER
        return keeper
    if kind not in {entry.kind for entry in BUILT_INS.values()} | _defined().keys():
        raise ValueError(f"{kind!r} is no kind of data")
    if kind not in _defined():
        import_module(f"data_loaders.{kind}.dataset")
    return Keeper(_defined()[kind], lambda whole: (whole, {}), lambda whole, extras, today: whole)


def _defined() -> dict[str, type[Problem]]:
    return {each.kind: each for each in Problem.__subclasses__()}


def kept(problem: Problem) -> tuple[dict[str, Any], Arrays]:
    """JSON, and the arrays that it names."""
    keeper, arrays = _keeper(problem.kind), Arrays()
    slim, extras = keeper.split(problem)
    parts = {
        "problem": replace(slim, matrix=np.empty((0, 0)), true_sources=None),
        "extras": extras,
        "truth": _truth(problem),
    }
    return {"kind": problem.kind, "parts": to_plain(parts, keeper.problem, arrays)}, arrays


def restored(tree: dict[str, Any], arrays: Arrays, matrix: Array, today: Problem | None) -> Problem:
    """`today` is today's reading of the same files, if there is one."""
    keeper = _keeper(tree["kind"])
    parts = from_plain(tree["parts"], keeper.problem, arrays)
    truth = parts["truth"]
    sources = truth["weights"] @ matrix if "weights" in truth else truth.get("sources")
    sources = None if sources is None else np.asarray(sources, np.float64)
    problem = replace(parts["problem"], matrix=matrix, true_sources=sources)
    whole: Problem = keeper.join(
        problem, parts["extras"], today if isinstance(today, keeper.problem) else None
    )
    return whole


def kept_field(tree: dict[str, Any], arrays: Arrays, name: str) -> Any:
    """One that all kinds have, without the imports that the kind's own would need."""
    parts = dict(zip(*tree["parts"]["mapping"], strict=True))
    return from_plain(parts["problem"]["object"][1][name], Problem, arrays)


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
