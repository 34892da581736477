"""Hypothesis strategies for recordings. MNE builds and saves them, so it can judge our reading."""

from dataclasses import dataclass

import mne
import numpy as np
from hypothesis import strategies as st

ELECTRODES = ["Fp1", "Fp2", "F7", "Fz", "C3", "Cz", "C4", "Pz", "O1", "M1", "M2"]
OTHERS = {
    "VEOG": "eog",
    "ECG": "ecg",
    "EMG": "emg",
    "AUX1": "misc",
    "Resp": "resp",
    "STI 014": "stim",
    "MEG 0111": "mag",
    "MEG 0112": "grad",
    "LH1": "seeg",
}
CODES = [1, 2, 3, 20, 255, 4096]
_SIZES = {"ecg": 1e-3, "misc": 3.0, "resp": 0.1, "mag": 1e-12, "grad": 1e-11}


@dataclass(frozen=True)
class Drawn:
    """A plain description, so that a failing case prints whole."""

    names: list[str]
    bads: list[str]
    rate: int
    seconds: int
    first_sample: int
    events: list[tuple[int, int]]  # sample from the start, and code
    annotations: list[tuple[float, float, str]]  # seconds from the start, duration, text
    window: tuple[float, float] | None  # of the epochs, or None for a continuous recording
    seed: int

    @property
    def types(self):
        return [OTHERS.get(name, "eeg") for name in self.names]

    def raw(self):
        rng, n = np.random.default_rng(self.seed), len(self.names)
        data = (np.eye(n) + 0.2 * rng.normal(size=(n, n))) @ rng.laplace(
            size=(n, self.seconds * self.rate)
        )
        for row, kind in zip(data, self.types, strict=True):
            row *= 0 if kind == "stim" else _SIZES.get(kind, 1e-5)
            for sample, code in self.events if kind == "stim" else ():
                row[sample : sample + 3] = code
        info = mne.create_info(self.names, self.rate, self.types)
        info["bads"] = self.bads
        raw = mne.io.RawArray(data, info, self.first_sample, verbose="error")
        columns = zip(*self.annotations, strict=True) if self.annotations else ([], [], [])
        return raw.set_annotations(mne.Annotations(*columns))

    def built(self):
        """MNE's Raw, or Epochs."""
        if self.window is None:
            return self.raw()
        events = np.array([[self.first_sample + at, 0, code] for at, code in self.events])
        return mne.Epochs(
            self.raw(),
            events,
            tmin=self.window[0],
            tmax=self.window[1],
            baseline=None,
            reject_by_annotation=False,
            preload=True,
            verbose="error",
        )

    def saved(self, folder, suffix=".fif"):
        """Other suffixes are ".edf", ".vhdr" and ".set", for what `exportable` draws."""
        if suffix == ".fif":
            path = folder / ("drawn_raw.fif" if self.window is None else "drawn-epo.fif")
            self.built().save(path, fmt="double", overwrite=True, verbose="error")
        else:
            path = folder / f"drawn{suffix}"
            self.built().export(path, overwrite=True, verbose="error")
        return path


@st.composite
def recordings(draw, epochs=None, others=tuple(OTHERS)):
    """At least three electrodes are good. `epochs=None` draws either form."""
    electrodes = draw(st.lists(st.sampled_from(ELECTRODES), min_size=3, max_size=7, unique=True))
    extra = draw(st.lists(st.sampled_from(others), max_size=4, unique=True)) if others else []
    may_be_bad = electrodes[3:] + extra
    bads = draw(st.lists(st.sampled_from(may_be_bad), unique=True)) if may_be_bad else []
    rate, seconds = draw(st.sampled_from([100, 128, 250])), draw(st.integers(6, 9))
    in_epochs = draw(st.booleans()) if epochs is None else epochs
    slots = st.integers(rate // 10 + 1, (seconds - 2) * rate // 10)
    samples = draw(st.lists(slots, min_size=2 * in_epochs, max_size=5, unique=True))
    mark = st.tuples(
        st.integers(0, 4 * (seconds - 1)).map(lambda quarters: quarters / 4),
        st.sampled_from([0.0, 0.25, 0.5]),
        st.sampled_from(["go", "stop", "BAD_move", "bad blink"]),
    )
    return Drawn(
        names=draw(st.permutations(electrodes + extra)),
        bads=bads,
        rate=rate,
        seconds=seconds,
        first_sample=draw(st.sampled_from([0, 700])),
        events=[(10 * slot, draw(st.sampled_from(CODES))) for slot in sorted(samples)],
        annotations=draw(st.lists(mark, max_size=3, unique=True)),
        window=draw(st.sampled_from([(-0.2, 0.8), (0, 1.5), (-1, 1)])) if in_epochs else None,
        seed=draw(st.integers(0, 99)),
    )


def exportable():
    """What EDF, BrainVision and EEGLAB all hold: continuous electrodes."""
    return recordings(epochs=False, others=())
