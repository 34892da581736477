"""Tiny recordings whose every export tells whose data it holds, and the commands in one process."""

import hashlib
import json
import re
from concurrent.futures import Future
from functools import cache
from typing import NamedTuple

import jinja2
import numpy as np
from scipy.io import wavfile

from picard_lab.store import run
from tests.support.mixtures import laplace_mixture

N_VERSIONS = 20
_LEVEL, _STEP, _N_FRAMES = 100_000, 100, 3000
_EXPORT = re.compile(r"(.*)(result\.npz|settings\.json|cleaned\.(csv|wav)|sources/ic-\d+\.wav)")


class Take(NamedTuple):
    """One person's recording. A later version is the same one, cropped and shifted."""

    person: int
    version: int


def write_take(path, take):
    """A table's number is in its level, and a sound's in its length."""
    path.parent.mkdir(parents=True, exist_ok=True)
    number = take.person * N_VERSIONS + take.version
    values = laplace_mixture(3, 6000, take.person)[0].T
    if path.suffix == ".wav":
        wavfile.write(path, 8000, (values[: _N_FRAMES + number] / 50).astype("float32"))
        return
    values = values[: 100 - take.version] + _LEVEL + _STEP * number
    gap = "\t" if path.suffix == ".tsv" else ","
    np.savetxt(path, values, "%.4f", gap, header=gap.join("abc"), comments="")


def take_in(path, takes_by_digest):
    """Whose data an export holds, or whose digest it names. None if it cannot tell."""
    if path.suffix == ".json":
        digests = json.loads(path.read_bytes())["input_sha256"].values()
        return takes_by_digest.get(next(iter(digests)))
    if path.suffix == ".wav":
        return Take(*divmod(len(wavfile.read(path)[1]) - _N_FRAMES, N_VERSIONS))
    if path.suffix == ".npz":
        with np.load(path) as arrays:
            level = arrays["mean"][0] if list(arrays["signal_names"]) == list("abc") else 0
    else:
        header, first = path.read_text(encoding="utf-8").splitlines()[:2]
        level = float(first.split(",")[0]) if header == "a,b,c" else 0
    return Take(*divmod(round((level - _LEVEL) / _STEP), N_VERSIONS)) if level > _LEVEL else None


def result_of(name):
    """What the exports of one result have in common: a fit's folder, or a study's prefix."""
    return found[1] if (found := _EXPORT.fullmatch(name)) else None


def digest(data):
    return hashlib.sha256(data).hexdigest()


class InProcessPool:
    def submit(self, function, *arguments):
        future = Future()
        try:
            future.set_result(function(*arguments))
        except Exception as error:
            future.set_exception(error)
        return future

    def shutdown(self, **options):
        pass


def run_in_process(monkeypatch):
    """Without pools, pauses or a sweep's slow figure. Return what ends this "process"."""
    births = [0]

    def save_maps(maps, caption, paths):
        for path in paths:
            path.write_text(caption, encoding="utf-8")

    monkeypatch.setattr("loky.get_reusable_executor", lambda *_, **__: InProcessPool())
    monkeypatch.setattr("picard_lab.figures.sweep_map.save_maps", save_maps)
    monkeypatch.setattr(run, "process_identity", lambda pid: [pid, 10 * len(births)])
    monkeypatch.setattr(jinja2, "Template", cache(jinja2.Template))
    for name in ("time.sleep", "gc.collect", "os.fsync"):
        monkeypatch.setattr(name, lambda *_: None)
    return lambda: births.append(0)
