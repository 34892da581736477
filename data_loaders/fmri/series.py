"""Which 3D volumes belong to one series, judged by their names."""

import re
from collections.abc import Hashable
from itertools import pairwise
from pathlib import Path
from statistics import mode

from data_loaders.files.names import natural_order, stem

FEWEST_VOLUMES = 4  # centring and detrending take two dimensions
_NUMBER = re.compile(r"[0-9]+")


def split_into_series(paths: list[Path]) -> list[list[Path]]:
    """Volumes of a series share a folder, and a name but for its numbers. Each is in order."""
    alike: dict[Hashable, list[Path]] = {}
    for path in sorted(paths, key=natural_order):
        pattern = _NUMBER.sub("0", stem(path).casefold())
        alike.setdefault((path.parent, pattern), []).append(path)
    return [series for group in alike.values() for series in _split_by_numbers(group)]


def _split_by_numbers(paths: list[Path]) -> list[list[Path]]:
    """The last number that varies counts volumes. Where it starts again, so does a series."""
    if not (varying := _varying_numbers(paths)):
        return [paths]
    counter = varying[-1]
    # A second counter that runs in step with the first does not tell series apart.
    telling = [f for f in varying if len(set(zip(f, counter, strict=True))) > len(set(counter))]
    series: dict[Hashable, list[Path]] = {}
    for index, path in enumerate(paths):
        series.setdefault(tuple(field[index] for field in telling), []).append(path)
    return list(series.values())


def _varying_numbers(paths: list[Path]) -> list[tuple[int, ...]]:
    numbers = zip(*(map(int, _NUMBER.findall(stem(path))) for path in paths), strict=False)
    return [field for field in numbers if len(set(field)) > 1]


def after_gaps(series: list[Path]) -> list[Path]:
    """The volumes whose number does not follow from the one before by the usual step."""
    if not (varying := _varying_numbers(series)):
        return []
    steps = [later - earlier for earlier, later in pairwise(varying[-1])]
    usual = mode(steps)
    return [path for path, step in zip(series[1:], steps, strict=True) if step != usual]
