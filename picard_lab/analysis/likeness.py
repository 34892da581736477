"""Components that are alike in different recordings or fits, by the correlation of their maps."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from picard_core.arrays import Array
from picard_core.metrics import standard_rows
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.maps import Maps

_FEWEST_SITES = 3


@dataclass(frozen=True)
class Like:
    component: int
    correlation: float  # signed


def maps_of(analysis: AnalysisState[Any]) -> Maps:
    return kind_of(analysis.problem.kind).maps(analysis)


def _common(first: Maps, second: Maps) -> tuple[Any, Any]:
    return np.intersect1d(first.sites, second.sites, return_indices=True)[1:]


def map_correlations(first: Maps, second: Maps) -> Array | None:
    """Over the sites that both have. None if those are under half of the smaller set."""
    ours, theirs = _common(first, second)
    if len(ours) < max(_FEWEST_SITES, min(len(first.sites), len(second.sites)) / 2):
        return None
    products = standard_rows(first.values[:, ours]) @ standard_rows(second.values[:, theirs]).T
    return np.clip(products, -1, 1)


def likes(template: Maps, maps: Mapping[str, Maps], threshold: float) -> dict[str, list[Like]]:
    """As MNE's `corrmap`: the mean of the maps that pass `threshold` is a second, better template.

    For each recording: its components above the threshold, closest first, or else its closest.
    The list is empty if the recording shares too few sites with the template.
    """
    total, count = np.zeros(len(template.sites)), np.zeros(len(template.sites))
    for name, found in _closest(template, maps, threshold).items():
        ours, theirs = _common(template, maps[name])
        for like in found:
            if abs(like.correlation) > threshold:
                values = maps[name].values[like.component, theirs]
                size = np.copysign(np.sqrt(np.mean(values**2)), like.correlation)
                total[ours] += values / size
                count[ours] += 1
    if (seen := count > 0).any():
        template = Maps(template.sites[seen], (total[seen] / count[seen])[None])
    return _closest(template, maps, threshold)


def _closest(template: Maps, maps: Mapping[str, Maps], threshold: float) -> dict[str, list[Like]]:
    found: dict[str, list[Like]] = {name: [] for name in maps}
    for name, own in maps.items():
        if (correlations := map_correlations(template, own)) is not None:
            strengths = np.abs(correlations[0])
            order = np.argsort(-strengths)[: max(1, int(np.sum(strengths > threshold)))]
            found[name] = [Like(int(index), float(correlations[0, index])) for index in order]
    return found
