"""One simulated head with blinks, and the ways in which other labs' files would disguise it."""

import json
from dataclasses import dataclass, field, replace
from functools import cache
from unittest.mock import patch

import mne
import numpy as np
from scipy.io import savemat
from scipy.signal import lfilter

from data_loaders.eeg.channels import make_montage
from tests.support import makers
from tests.support.eeg import saved, write_edf

RATE, SECONDS = 250, 40
TIMES = np.arange(RATE * SECONDS) / RATE
PAUSE = len(TIMES) // 2 + RATE
CAP = [
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz"),
    *("C4", "T8", "P7", "P3", "Pz", "P4", "P8", "O1", "O2"),
]
_OLD_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
# Rows of MNE's positions times these are what the file holds.
AXES = {
    "ras": np.eye(3),
    "als": np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]]),
    "lps": np.diag([-1, -1, 1]),
    "las": np.diag([-1, 1, 1]),
}
LABELS = {
    "plain": lambda site, against, number: site,
    "old": lambda site, against, number: _OLD_NAMES.get(site, site).upper(),
    "dotted": lambda site, against, number: site.ljust(4, "."),
    "clinical": lambda site, against, number: f"EEG {site}-Ref",
    "against": lambda site, against, number: f"EEG {site}-{against}",
    "numbered": lambda site, against, number: f"EEG Channel {number}",
    "named by the user": lambda site, against, number: f"EEG Channel {number}",
}
# Against Cz or O1, the search for bad channels takes a sound neighbour for an uncorrelated one.
REFERENCES = ("ground", "average", "mastoids", "Pz", "Pz", "Pz as zeros")
EXTRAS = ("chest", "belt", "pair")


@cache
def places():
    info = mne.create_info([*CAP, "M1", "M2"], RATE, "eeg").set_montage(make_montage())
    return {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}


@cache
def head():
    """The brain's signal and the blinks, in µV at each of `places`."""
    rng, at = np.random.default_rng(5), np.array(list(places().values()))

    def field_of(origin, moment):
        apart = at - origin
        values = apart @ moment / np.linalg.norm(apart, axis=1) ** 3
        return values / np.abs(values).max()

    brain = 0.5 * rng.standard_normal((len(at), len(TIMES)))
    for _ in range(12):
        outward = rng.standard_normal(3)
        outward = np.array([*outward[:2], abs(outward[2])]) / np.linalg.norm(outward)
        noise = rng.standard_normal((3, len(TIMES)))
        pole = 0.98 * np.exp(2j * np.pi * rng.uniform(9, 12) / RATE)
        rhythm = lfilter([1], [1, -pole], noise[0]).real + lfilter([1], [1, -0.95], noise[1])
        loudness = lfilter([1], [1, -0.995], noise[2])
        course = rhythm * np.exp(0.5 * loudness / loudness.std())
        weights = field_of([0, 0.015, 0.045] + 0.04 * outward, outward + rng.normal(0, 0.4, 3))
        brain += np.outer(weights, 9 * course / course.std())
    onsets = np.arange(1.5, SECONDS - 1, 2.5)
    onsets += rng.uniform(-0.6, 0.6, len(onsets))
    course = np.exp(-(((TIMES - onsets[:, None]) / 0.09) ** 2)).sum(axis=0)
    eyes = sum(field_of([side, 0.075, -0.01], [0, 0.8, 0.6]) for side in (-0.032, 0.032))
    return brain, np.outer(170 * eyes / eyes.max(), course)


@dataclass(frozen=True)
class Disguise:
    format: str = "fif"
    axes: str | None = None  # None if no positions are given
    labels: str = "plain"
    reference: str = "ground"
    pause: str | None = None  # "marked", where the format can, or "unmarked"
    extras: tuple[str, ...] = ()
    mains: int | None = None
    railed: str | None = None

    @classmethod
    def drawn(cls, seed):
        """The formats take turns, and all else is drawn."""
        rng = np.random.default_rng(seed)

        def one(*choices):
            return choices[rng.integers(len(choices))]

        form, axes, labels = list(WRITERS)[seed % len(WRITERS)], one(None, *AXES), one(*LABELS)
        drawn = cls(
            form,
            axes,
            labels,
            one(*REFERENCES),
            one(None, "marked", "unmarked"),
            tuple(each for each in EXTRAS if rng.random() < 0.35),
            one(None, 50, 60),
            one(None, None, "C4", "P3", "T7"),
        )
        # A table's derived pair is still fitted with its electrodes.
        extras = tuple(each for each in drawn.extras if (form, each) != ("csv", "pair"))
        return replace(drawn, extras=extras)


@dataclass
class Disguised:
    """What a writer is given, and what it says of the file that it wrote."""

    disguise: Disguise
    rows: dict[str, np.ndarray]  # µV by label
    labels: dict[str, str]  # of the scalp electrodes, by site
    positions: dict[str, np.ndarray]  # by label. A writer takes out those that it stores.
    reference: str  # the absent electrode, if the data are against one
    states_reference: bool = False
    states_axes: bool = False
    options: dict = field(default_factory=dict)

    @property
    def values(self):
        return np.array(list(self.rows.values()))

    @property
    def is_marked(self):
        return self.disguise.pause == "marked"

    def take_positions(self, states_axes):
        taken, self.positions, self.states_axes = self.positions, {}, states_axes
        return taken


def disguised(disguise):
    rng = np.random.default_rng(1)
    scalp = dict(zip(places(), sum(head()), strict=True))
    against = disguise.reference.split()[0]
    zero = {
        "ground": 30 * np.sin(2 * np.pi * 3.1 * TIMES) * np.sin(2 * np.pi * 0.13 * TIMES),
        "average": np.mean([scalp[site] for site in CAP], axis=0),
        "mastoids": (scalp["M1"] + scalp["M2"]) / 2,
    }.get(against, scalp.get(against))
    absent = against if disguise.reference in CAP else ""

    def amplified(signal):
        if disguise.mains:
            hum = 2 * np.pi * disguise.mains * TIMES + rng.normal(0, 0.5)
            signal = signal + rng.uniform(15, 60) * (np.sin(hum) + 0.2 * np.sin(2 * hum))
        return signal + bool(disguise.pause) * rng.normal(0, 500) * (TIMES >= PAUSE / RATE)

    rows = {site: amplified(scalp[site] - zero) for site in CAP if site != absent}
    if disguise.reference == "Pz as zeros":
        rows["Pz"] = 0 * TIMES
    if disguise.railed:
        rows[disguise.railed] = np.where(TIMES < 2, rows[disguise.railed], 3000.0)
    suffix = {"ground": "G2", "average": "Avg", "mastoids": "LM"}.get(against, against)
    style = LABELS[disguise.labels]
    labels = {site: style(site, suffix, number) for number, site in enumerate(rows, 1)}
    extras = {}
    if "chest" in disguise.extras:
        beats = np.cumsum(rng.normal(0.85, 0.03, 46))[:, None]
        heart = sum(
            height * np.exp(-(((TIMES - beats - lag) / width) ** 2)).sum(axis=0)
            for height, lag, width in ((1, 0, 0.014), (-0.2, 0.03, 0.014), (0.2, 0.25, 0.05))
        )
        extras["EXG3"] = amplified(900 * heart - zero + rng.normal(0, 4, len(TIMES)))
    if "belt" in disguise.extras:
        extras["RIP Sum"] = 300 * np.sin(2 * np.pi * 0.24 * TIMES) + rng.normal(0, 1, len(TIMES))
    if "pair" in disguise.extras:
        extras["F7-F8"] = rows["F7"] - rows["F8"]
    turn = AXES.get(disguise.axes)
    case = Disguised(
        disguise,
        {labels[site]: row for site, row in rows.items()} | extras,
        labels,
        {} if turn is None else {label: places()[site] @ turn for site, label in labels.items()},
        absent,
        states_reference=disguise.labels == "against",
    )
    if disguise.labels == "named by the user":
        case.options["electrode_names"] = {label: site for site, label in labels.items()}
    return case


def write(case, folder):
    """The inputs. Positions that the format cannot hold are in a file of their own."""
    inputs = [WRITERS[case.disguise.format](case, folder)]
    if case.positions:
        lines = [f"{label},{x},{y},{z}" for label, (x, y, z) in case.positions.items()]
        (folder / "cap.csv").write_text("\n".join(["name,x,y,z", *lines]))
        inputs.append(folder / "cap.csv")
    return inputs


def _raw(case):
    raw = mne.io.RawArray(1e-6 * case.values, mne.create_info(list(case.rows), RATE, "eeg"))
    if case.is_marked:
        raw.annotations.append(PAUSE / RATE, 0, "EDGE boundary")
    return raw


def _is_numbered(case):
    return case.disguise.labels == "numbered"


def _fif(case, folder):
    raw = _raw(case)
    # A FIF states MNE's axes, so without names a turned head is beyond anyone's telling.
    if case.positions and not _is_numbered(case):
        montage = mne.channels.make_dig_montage(case.take_positions(False), coord_frame="head")
        raw.set_montage(montage, on_missing="ignore")
    return saved(raw, folder / "a_raw.fif")


def _edf(case, folder):
    marks = [(PAUSE / RATE, None, "boundary")] * case.is_marked
    rows = 1e-6 * case.values
    return write_edf(folder / "a.edf", rows, list(case.rows), None, RATE, 6000, marks)


def _bdf(case, folder):
    import edfio

    shared = {"sampling_frequency": RATE, "physical_range": (-262144, 262143)}
    signals = [
        edfio.BdfSignal(row, label=label, physical_dimension="uV", **shared)
        for label, row in case.rows.items()
    ]
    status = np.full(len(TIMES), 2.0**20)
    for start in [0, PAUSE][: 1 + case.is_marked]:  # bit 16 rises where saving starts
        status[start : start + RATE] += 2**16
    whole = (-(2**23), 2**23 - 1)
    signals.append(edfio.BdfSignal(status, RATE, label="Status", physical_range=whole))
    edfio.Bdf(signals).write(folder / "a.bdf")
    return folder / "a.bdf"


def _brainvision(case, folder, name="a"):
    import pybv

    marks = [{"onset": PAUSE, "description": "boundary", "type": "Comment"}] * case.is_marked
    pybv.write_brainvision(
        data=1e-6 * case.values,
        sfreq=RATE,
        ch_names=list(case.rows),
        ref_ch_names=case.reference or None,
        fname_base=name,
        folder_out=folder,
        events=marks or None,
    )
    markers = folder / f"{name}.vmrk"
    text = markers.read_text("utf-8").replace("Comment,boundary", "New Segment,")
    markers.write_text(text, "utf-8")
    case.states_reference = True
    return folder / f"{name}.vhdr"


def _bids(case, folder):
    (folder := folder / "sub-01" / "eeg").mkdir(parents=True)
    about = {"EEGReference": case.disguise.reference.split()[0]}
    (folder / "sub-01_task-a_eeg.json").write_text(json.dumps(about))
    if case.positions:
        lines = [f"{name}\t{x}\t{y}\t{z}" for name, (x, y, z) in case.take_positions(True).items()]
        (folder / "sub-01_electrodes.tsv").write_text("\n".join(["name\tx\ty\tz", *lines]))
        system = {"EEGCoordinateSystem": "Other", "EEGCoordinateUnits": "m"}
        system["EEGCoordinateSystemDescription"] = case.disguise.axes.upper()
        (folder / "sub-01_coordsystem.json").write_text(json.dumps(system))
    case.states_reference = True
    return _edf(case, folder).rename(folder / "sub-01_task-a_eeg.edf")


def _eeglab(case, folder):
    nose = {"ras": "+Y", "als": "+X", "lps": "-Y"}.get(case.disguise.axes)
    at = case.take_positions(True) if nose else {}
    rows = [(name, *(1000 * at[name] if name in at else [[]] * 3)) for name in case.rows]
    events = [(-99.0, PAUSE + 0.5)] * case.is_marked + [(1.0, 700.0)]
    fields = {
        "chanlocs": np.array(rows, [(key, object) for key in ("labels", "X", "Y", "Z")]),
        "event": np.array(events, [("type", object), ("latency", object)]),
        "chaninfo": {"nosedir": nose or "+X"},
        "ref": case.reference or "common",
        "data": case.values.astype("f4"),
        **{"nbchan": float(len(rows)), "pnts": float(len(TIMES)), "trials": 1.0},
        **{"srate": float(RATE), "xmin": 0.0},
    }
    savemat(folder / "a.set", {"EEG": fields}, appendmat=False)
    case.states_reference = True
    return folder / "a.set"


def _fieldtrip(case, folder):
    data = {"label": np.array(list(case.rows), object)[:, None], "fsample": float(RATE)}
    for key, values in (("trial", case.values), ("time", TIMES[None])):
        data[key] = np.empty((1, 1), object)
        data[key][0, 0] = values
    if case.positions:
        at = case.take_positions(True)
        data["elec"] = {
            "label": np.array(list(at), object)[:, None],
            "chanpos": 100 * np.array(list(at.values())),
            "unit": "cm",
            "coordsys": {"als": "ctf"}.get(case.disguise.axes, case.disguise.axes),
        }
    savemat(folder / "a.mat", {"data": data})
    return folder / "a.mat"


def _stamps(case):
    return 1.6e9 + TIMES + 75 * case.is_marked * (TIMES >= PAUSE / RATE)


def _csv(case, folder):
    columns, header = np.c_[_stamps(case), case.values.T], ",".join(["timestamp", *case.rows])
    np.savetxt(folder / "a.csv", columns, "%.3f", ",", header=header, comments="")
    return folder / "a.csv"


def _xdf(case, folder):
    stream = ("amplifier", "EEG", RATE, _stamps(case), case.values.T)
    return makers.xdf(folder / "a.xdf", stream, labels=list(case.rows))


def _by_maker(maker):
    def write_counts(case, folder):
        counts = np.round(10 * case.values).clip(-32000, 32000).astype("<i2")
        content = {"COUNTS": counts, "FRAMES": counts.T.tobytes(), "NAMES": list(case.rows)}
        shape = dict(zip(("N_CHANNELS", "N_SAMPLES"), counts.shape, strict=True))
        with patch.multiple(makers, RATE=RATE, **content, **shape):
            return maker(folder)

    return write_counts


WRITERS = {
    **{"fif": _fif, "edf": _edf, "bdf": _bdf, "brainvision": _brainvision, "bids": _bids},
    **{"eeglab": _eeglab, "fieldtrip": _fieldtrip, "csv": _csv, "xdf": _xdf},
    **{maker.__name__: _by_maker(maker) for maker in (makers.persyst, makers.nicolet)},
}
