"""Which components come back in every fit: ICASSO (Himberg, Hyvärinen and Esposito, 2004)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.spatial.distance import squareform

from picard_core.arrays import Array
from picard_core.metrics import match, source_correlations
from signal_rank import Spectrum


@dataclass(frozen=True, eq=False)
class Stability:
    """Clusters of the estimates of all fits. Cluster k goes with the first fit's component k."""

    index: Array  # mean similarity within a cluster, less mean similarity to all other estimates
    best_match: Array  # the component's mean best correlation with each other fit
    cluster_of: NDArray[np.intp]  # for each estimate
    similarity: Array  # absolute correlations between all estimates


def stability_of(unmixings: Sequence[Array], data: Spectrum) -> Stability:
    n = len(unmixings[0])
    estimates = np.vstack(unmixings)
    similarity = np.abs(source_correlations(estimates, estimates, data))
    tree = linkage(squareform(1 - similarity, checks=False), "average")
    found = cut_tree(tree, n_clusters=n).ravel()
    closeness = np.column_stack([similarity[:n, found == k].mean(axis=1) for k in range(n)])
    cluster_of = np.argsort(match(closeness).second)[found]
    index = np.zeros(n)
    for k in range(n):
        inside = cluster_of == k
        within, size = similarity[np.ix_(inside, inside)], inside.sum()
        # An estimate's likeness to itself is left out, or a lone one would look perfectly stable.
        cohesion = (within.sum() - size) / (size * (size - 1)) if size > 1 else 0.0
        leak = similarity[np.ix_(inside, ~inside)].mean() if n > 1 else 0.0
        index[k] = max(0.0, cohesion - leak)
    ends = np.cumsum([len(each) for each in unmixings])
    others = np.split(similarity[:n], ends[:-1], axis=1)[1:]
    best_match = np.mean([block.max(axis=1) for block in others], axis=0)
    return Stability(index, best_match, cluster_of, similarity)
