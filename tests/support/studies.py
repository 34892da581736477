"""Small studies of simulated people, each of whom can be told by their data."""

import contextlib
import io
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

import mne
import numpy as np

from picard_lab.cli import main
from picard_lab.runs.study import running
from picard_lab.store.marks import excluded_in
from picard_lab.store.study import Study

CHANNELS = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
RATE, N_SAMPLES = 100, 4000
FEW = ["--exports", "result.npz", "cleaned-raw.fif"]


def fit_in_this_process(monkeypatch):
    """A pool's start would take longer than all the fits."""

    @contextlib.contextmanager
    def place(scheduler):
        with ThreadPoolExecutor(1) as pool:
            yield running._Place(pool.submit, lambda: 1, float("inf"))

    monkeypatch.setattr(running, "_place", place)


def mixing_of(person):
    return np.random.default_rng([person, 0]).normal(size=(len(CHANNELS), len(CHANNELS)))


def signals_of(person):
    sources = np.random.default_rng([person, 1]).laplace(size=(len(CHANNELS), N_SAMPLES))
    return 1e-5 * mixing_of(person) @ sources


def save(path, person, samples=slice(None)):
    path.parent.mkdir(parents=True, exist_ok=True)
    info = mne.create_info(CHANNELS, RATE, "eeg")
    raw = mne.io.RawArray(signals_of(person)[:, samples], info, verbose="error")
    raw.save(path, overwrite=True, verbose="error")
    return path


def run_of(person, number):
    """Each of a person's runs has its own length, offsets, first sample, date and events."""
    rng = np.random.default_rng([person, 2, number])
    sources = rng.laplace(size=(len(CHANNELS), 2000 + 51 * number))
    signals = 1e-5 * (mixing_of(person) @ sources + rng.normal(size=(len(CHANNELS), 1)))
    info = mne.create_info(CHANNELS, RATE, "eeg")
    raw = mne.io.RawArray(signals, info, first_samp=300 * number, verbose="error")
    raw.set_meas_date(datetime(2020, 1 + person, 1 + number, tzinfo=UTC))
    texts = ["start", f"task {number}", "end"]
    return raw.set_annotations(mne.Annotations([0, number, raw.times[-3]], [0, 2, 0], texts))


def save_run(path, person, number):
    path.parent.mkdir(parents=True, exist_ok=True)
    run_of(person, number).save(path, overwrite=True, verbose="error")
    return path


def person_in(path, among=range(8)):
    """Whose data a cleaned recording holds, by its first seconds."""
    data = mne.io.read_raw(path, verbose="error").get_data()[:, :1000].ravel()
    likeness = [np.corrcoef(data, signals_of(each)[:, :1000].ravel())[0, 1] for each in among]
    assert max(likeness) > 0.5
    return among[int(np.argmax(likeness))]


def source_of(run, component, person):
    """Which of a person's true sources a component is."""
    weights = run.record(0).result.unmixing[component]
    return int(np.abs(weights @ mixing_of(person)).argmax())


def contents(folder):
    """Every file's bytes, but for locks."""
    paths = [path for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock"]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


class Lab:
    """A folder of recordings, and the command that makes a study of it."""

    def __init__(self, folder, out):
        self.folder, self.out = Path(folder), Path(out)

    def command(self, *options):
        return ["study", str(self.folder), "--out", str(self.out), *FEW, *options]

    def run(self, *options, code=0):
        """The rows of `--json`, by recording."""
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            assert main(self.command("--json", *options)) == code
        self.printed = json.loads(printed.getvalue())
        return {row["recording"]: row for row in self.printed["recordings"]}

    def runs(self):
        return Study(self.out).runs()

    def ids(self):
        return {name: run.id for name, run in self.runs().items()}

    def marks(self):
        return {name: list(excluded_in(run, 0)) for name, run in self.runs().items()}

    def cleaned(self, row):
        return self.out / f"{row['derivatives']}_desc-clean_raw.fif"
