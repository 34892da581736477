"""One form for continuous data, joined runs and epochs, so that each step is written once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Self, cast

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.typing import NDArray

from data_loaders.arrays import memmap
from data_loaders.dataset import Array
from data_loaders.eeg.quiet import quiet
from data_loaders.eeg.trials import Trials as Trials
from data_loaders.eeg.trials import shifted as shifted

Mask = NDArray[np.bool_]

# How MNE, EEGLAB and BrainVision mark a jump in time.
_JUMPS = ("edge", "boundary", "bad boundary", "new segment", "dc correction")
_NEW_EPOCH = 2**16  # the bit of BioSemi's Status that rises where saving resumes
_SKIP = "bad_acq_skip"


def no_annotations() -> mne.Annotations:
    return mne.Annotations([], [], [])


def spans(mask: Mask) -> NDArray[np.intp]:
    """The start and stop of each stretch of True, one row a stretch."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def joins_of(annotations: mne.Annotations, rate: float, n_samples: int) -> tuple[int, ...]:
    """The samples at which these annotations say that time jumps."""
    jumps = []
    for mark in annotations:
        if mark["description"].lower().startswith(_JUMPS):
            jumps.append(mark["onset"])
        elif mark["description"].lower() == _SKIP:
            jumps += [mark["onset"], mark["onset"] + mark["duration"]]
    samples = {int(np.floor(jump * rate + 0.75)) for jump in jumps}  # EEGLAB: n - 0.5
    return tuple(sorted(sample for sample in samples if 1 < sample < n_samples - 1))


def with_joins(recording: "Recording", samples: Sequence[int]) -> "Recording":
    """With further joins, annotated as MNE marks one, so that every export has them too."""
    new = sorted({at for at in samples if 0 < at < recording.n_samples} - {*recording.joins})
    if not new:
        return recording
    annotations = no_annotations() + recording.annotations
    onsets = np.repeat(new, 2) / recording.rate
    annotations.append(onsets, np.zeros(len(onsets)), ["BAD boundary", "EDGE boundary"] * len(new))
    joins = tuple(sorted([*recording.joins, *new]))
    return replace(recording, joins=joins, annotations=annotations)


def _resumptions(recording: "Recording") -> list[int]:
    """Where a BioSemi amplifier went on saving after a pause, whatever file now holds the data."""
    found = []
    for row in recording.rows_of(["stim"]):
        if recording.names[row].lower() == "status":
            is_new = np.nan_to_num(recording.data[row]) // _NEW_EPOCH % 2 == 1
            found += spans(is_new)[:, 0].tolist()
    if len(found) > max(4, recording.n_samples / recording.rate / 2):  # the bit is part of a code
        return []
    known = np.array([0, *recording.joins])  # resampling may have moved the bit by a sample
    return [at for at in found if np.abs(known - at).min() > 1]


def _units(inst: Any) -> dict[str, str]:
    stated, units = getattr(inst, "_orig_units", None) or {}, {}
    for channel in inst.info["chs"]:
        name = channel["ch_name"]
        unit = stated.get(name, "µV" if channel["unit"] == FIFF.FIFF_UNIT_V else "")
        if name in stated and unit == "n/a" and channel["range"] == 1e-6:
            unit = "µS"  # BrainVision's "uS", which MNE converts but cannot name
        if unit not in ("", "n/a"):
            units[name] = unit
    return units


@dataclass(frozen=True, eq=False)
class Recording:
    """Never changed in place: steps return a new one, which may share its arrays."""

    info: mne.Info
    data: Array  # (channels, samples) in SI units. Runs and epochs lie end to end; NaN is a gap.
    joins: tuple[int, ...] = ()  # the samples at which time jumps
    annotations: mne.Annotations = field(default_factory=no_annotations)  # from the first sample
    trials: Trials | None = None
    first_sample: int = 0
    # The file's unit, by channel name. `data` holds voltages in volts, and others as MNE read it.
    units: Mapping[str, str] = field(default_factory=dict)
    reference: str = ""  # in the words of the dataset, if it says

    @classmethod
    def of(cls, inst: Any) -> Self:
        """From MNE's Raw or Epochs. A reader that knows more than those hold makes its own."""
        if isinstance(inst, cls):
            return inst
        info, data = inst.info.copy(), getattr(inst, "_data", None)
        if data is None or not memmap.is_mapped(data):  # which only a reader of ours has made
            # Rows by number: given "all" or a type, MNE's Epochs leave out the bad channels.
            data = inst.get_data(picks=np.arange(len(inst.ch_names)))
        if isinstance(inst, mne.BaseEpochs):
            n_epochs, _, length = data.shape
            joins = tuple(range(length, n_epochs * length, length))
            return cls(info, np.hstack(data), joins, trials=Trials.of(inst), units=_units(inst))
        annotations = shifted(inst.annotations, -inst.first_time)
        joins = joins_of(annotations, info["sfreq"], data.shape[1])
        read = cls(info, data, joins, annotations, first_sample=inst.first_samp, units=_units(inst))
        return cast(Self, with_joins(read, _resumptions(read)))

    @quiet()
    def to_mne(self, copy: bool = True) -> Any:
        """A Raw or an Epochs. Without `copy`, a Raw shares these samples."""
        if (trials := self.trials) is not None:
            data = self.data.reshape(len(self.data), len(trials.events), -1).swapaxes(0, 1)
            return trials.to_mne(data.copy(), self.info)
        samples = np.array(self.data, np.float64, copy=copy or None)
        raw = mne.io.RawArray(samples, self.info, self.first_sample, copy="info")
        return raw.set_annotations(self.annotations, on_missing="ignore")

    @property
    def rate(self) -> float:
        return float(self.info["sfreq"])

    @property
    def names(self) -> list[str]:
        return list(self.info.ch_names)

    @property
    def types(self) -> list[str]:
        return list(self.info.get_channel_types())

    @property
    def n_samples(self) -> int:
        return int(self.data.shape[1])

    def rows_of(self, types: Sequence[str]) -> list[int]:
        return [row for row, kind in enumerate(self.types) if kind in types]

    def pieces(self) -> list[slice]:
        """The stretches within which time runs on."""
        return [slice(*ends) for ends in pairwise([0, *self.joins, self.n_samples])]

    def annotated_bad(self) -> Mask:
        bad = np.zeros(self.n_samples, dtype=bool)
        for mark in self.annotations:
            if mark["description"].lower().startswith("bad"):
                ends = np.array([mark["onset"], mark["onset"] + mark["duration"]]) * self.rate
                bad[slice(*np.maximum(ends.round().astype(int), 0))] = True
        return bad

    def info_with(self, **entries: Any) -> mne.Info:
        """A copy of `info`. MNE locks the entries that describe processing."""
        info = self.info.copy()
        with info._unlock():
            info.update(entries)
        return info
