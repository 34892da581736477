"""A small table, and ways to write it."""

import json

import numpy as np
import pandas as pd

from data_loaders import load
from data_loaders.tables.text import EXACT_FLOATS

NAMES = ["alpha", "beta", "gamma"]
RATE = 100
SIGNALS = (np.random.default_rng(0).laplace(size=(3, 120)) * [[1], [40], [3000]]).round(4)
TIMES = np.arange(120) / RATE


def read_csv(path, **reading):
    """To the last digit, in any version of pandas."""
    return pd.read_csv(path, **EXACT_FLOATS, **reading)


def rows(times=None):
    times = [f"{time:.2f}" for time in TIMES] if times is None else times
    return [
        [str(time), *map(repr, row)] for time, row in zip(times, SIGNALS.T.tolist(), strict=True)
    ]


def text(table=None, separator=",", header=("time", *NAMES)):
    lines = [header] * bool(header) + (rows() if table is None else table)
    return "".join(separator.join(line) + "\n" for line in lines)


def opened(folder, content, name="table.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return load(folder / name)


def said(problem):
    return " ".join(problem.notes)


def roles_of(problem):
    """Of the columns and rows that are not signals."""
    parts = [each for each in problem.roles if each.part != "file"]
    return {each.name: each.role for each in parts if each.role != "signal"}


def assert_resolved(path, problem):
    """The resolved options, after a trip through JSON, give the same problem."""
    again = load(path, kind=problem.kind).prepare(**json.loads(json.dumps(problem.resolved)))
    np.testing.assert_array_equal(again.matrix, problem.matrix)
    assert (again.kind, again.signal_names) == (problem.kind, problem.signal_names)
    assert again.sample_rate == problem.sample_rate


def spectra(rng, count, length):
    """Smooth curves, one a row: mixtures of three bands."""
    bands = np.exp(-(((np.linspace(0, 1, length) - np.c_[[0.2, 0.5, 0.8]]) / 0.3) ** 2))
    return (rng.random((count, 3)) @ bands + 1e-3 * rng.normal(size=(count, length))).round(6)
