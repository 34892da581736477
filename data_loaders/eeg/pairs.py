"""Channels that hold the difference of two electrodes, among channels that hold one.

A pair has no reference to change, so it is neither averaged nor re-referenced.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from data_loaders.eeg import scalp
from data_loaders.eeg.channels import is_electrode, site, standard_sites
from data_loaders.eeg.recording import Recording

_FEWEST_ELECTRODES = 4
_LEAST_SHARING = 3  # labels that end in one electrode make it a reference
_ROUNDING = 1e-3  # of a derived pair's variance


def ends(name: str) -> tuple[str, str] | None:
    """The two sites of a label such as "EEG A2-A1"."""
    parts = re.split(r"\s*[-\u2013:_/]\s*", re.sub(r"(?i)^eeg[\s._:-]*", "", name.strip()))
    if len(parts) == 2 and all(map(is_electrode, parts)):
        return standard_sites()[site(parts[0])], standard_sites()[site(parts[1])]
    return None


def labelled_pairs(names: Sequence[str], rows: Sequence[int]) -> list[int]:
    """Empty for a bipolar chain, whose pairs are all that was recorded."""
    two = {row: found for row in rows if (found := ends(names[row]))}
    alone = {site(names[row]) for row in rows if row not in two and is_electrode(names[row])}
    counts = Counter(second for _, second in two.values())
    shared = {second for second, count in counts.items() if count >= _LEAST_SHARING}
    pairs = [
        row
        for row, (first, second) in two.items()
        if second not in shared or site(first) in alone or first in shared
    ]
    n_electrodes = len(alone) + len(two) - len(pairs)
    return pairs if n_electrodes >= max(_FEWEST_ELECTRODES, len(pairs) / 2) else []


def derived_pairs(recording: Recording, rows: Sequence[int]) -> dict[int, tuple[int, int]]:
    """For each channel whose values are one electrode's less another's, those two."""
    known = scalp.known_rows(recording, rows)
    unnamed = {*rows} - {*known} if scalp.is_cap(known, rows) else set()
    if not (suspects := sorted({*labelled_pairs(recording.names, rows), *unnamed})):
        return {}
    others = [row for row in rows if row not in suspects]
    excerpt = scalp.excerpt(recording, [*others, *suspects])
    if len(others) < 2 or excerpt.shape[1] < 50:
        return {}
    excerpt -= excerpt.mean(axis=1, keepdims=True)
    n, products = len(others), excerpt @ excerpt.T
    powers = np.diagonal(products)
    apart = powers[:n, None] + powers[:n] - 2 * products[:n, :n]
    found = {}
    for index, row in enumerate(suspects, n):
        rest = powers[index] + apart - 2 * (products[index, :n, None] - products[index, :n])
        first, second = np.unravel_index(rest.argmin(), rest.shape)
        if max(rest.min(), 0) < _ROUNDING * min(powers[[index, first, second]]):
            found[row] = others[first], others[second]
    return found


def pair_rows(recording: Recording, rows: Sequence[int]) -> set[int]:
    return {*labelled_pairs(recording.names, rows), *derived_pairs(recording, rows)}
