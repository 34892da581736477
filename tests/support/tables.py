"""A small table, and ways to write it."""

import numpy as np

from data_loaders import load

NAMES = ["alpha", "beta", "gamma"]
RATE = 100
SIGNALS = (np.random.default_rng(0).laplace(size=(3, 120)) * [[1], [40], [3000]]).round(4)
TIMES = np.arange(120) / RATE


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
