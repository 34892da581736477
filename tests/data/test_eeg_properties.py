"""Whatever is drawn, each named row is what MNE gives for the same steps."""

import json
import tempfile
from pathlib import Path

import mne
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import data_loaders
from data_loaders.eeg.quiet import quiet
from tests.support.drawn_recordings import exportable, recordings
from tests.support.eeg import assert_same

SENSORS = ("eeg", "mag", "grad", "seeg")


@st.composite
def cases(draw, drawn_recordings):
    drawn = draw(drawn_recordings)
    channels = list(zip(drawn.names, drawn.types, strict=True))
    good = [name for name, kind in channels if kind == "eeg" and name not in drawn.bads]
    spare = good[3:] + [name for name, kind in channels if kind not in ("eeg", "stim")]
    changes = st.dictionaries(
        st.sampled_from(spare or [""]), st.sampled_from(["bad", "signal", "not used"]), max_size=2
    )
    changed = draw(changes) if spare else {}
    usable = [name for name in good if name not in changed]
    linked = ["mastoids"] if {"M1", "M2"} <= set(usable) else []
    options = {
        "high_pass": draw(st.sampled_from([None, 1, 4])),
        "low_pass": draw(st.sampled_from([None, 25])),
        "notch": draw(st.sampled_from([None, 30])) if drawn.window is None else None,
        "resample": draw(st.sampled_from([None, 80, 200])),
        "reference": draw(st.sampled_from([None, "average", usable[0], *linked])),
        "bad_channels": [name for name, what in changed.items() if what == "bad"] or None,
        "roles": {name: what for name, what in changed.items() if what != "bad"},
        "skip_bad_spans": draw(st.booleans()),
    }
    if drawn.window is None:
        options |= draw(st.sampled_from([{}, {"start": 1}, {"start": 0.5, "stop": 5}]))
    return drawn, options


def by_mne(inst, options):
    """The recording after the same steps, and the names to fit."""
    roles, reference = options["roles"], options["reference"]
    types = dict(zip(inst.ch_names, inst.get_channel_types(), strict=True))
    inst.info["bads"] = list({*inst.info["bads"], *(options["bad_channels"] or ())})
    usual = [name for name in types if types[name] in SENSORS and name not in inst.info["bads"]]
    names = [
        name
        for name in types
        if roles.get(name, "signal" if name in usual else "") == "signal" and name != reference
    ]
    if "start" in options:
        inst.crop(options["start"], options.get("stop"), include_tmax="stop" not in options)
        beyond = inst.annotations.onset - inst.first_time > inst.duration - 1e-4
        inst.annotations.delete(np.flatnonzero(beyond))  # MNE keeps one just past the last sample
    if options["resample"]:
        start = getattr(inst, "first_time", None)
        inst.resample(options["resample"])
        if start:  # MNE rounds the first sample's time, which slides the data under the markers
            inst.annotations.onset += inst.first_time - start
    if reference:
        average = [name for name in names if types[name] == "eeg"]
        zero = {"average": average, "mastoids": ["M1", "M2"]}.get(reference, [reference])
        inst.set_eeg_reference(zero, ch_type="eeg")
    high, low = options["high_pass"], options["low_pass"]
    if high or low or options["notch"]:
        # MNE lets an offset leak through filters that are longer than the data, and we do not.
        offsets = inst.get_data(names).mean(axis=-1, keepdims=True)
        rows = [inst.ch_names.index(name) for name in names]
        inst._data[..., rows, :] -= offsets
        if high or low:
            inst.filter(high, low, picks=names)
        if options["notch"]:
            lines = np.arange(30, inst.info["sfreq"] / 2 - 1, 30)
            inst.notch_filter(lines, picks=names)
        inst._data[..., rows, :] += 0 if high else offsets
    return inst, names


def check(path, options):
    dataset = data_loaders.load(path)
    problem = dataset.prepare(**options)
    is_epochs = path.name.endswith("-epo.fif")
    inst = mne.read_epochs(path) if is_epochs else mne.io.read_raw(path, preload=True)
    inst, names = by_mne(inst, options)
    if is_epochs:
        expected = np.hstack(inst.get_data(names))
    else:
        omit = "omit" if options["skip_bad_spans"] else None
        expected = inst.get_data(names, reject_by_annotation=omit)
    assert (problem.signal_names, problem.sample_rate) == (names, inst.info["sfreq"])
    assert_same(problem.matrix * problem.scale[:, None], expected, 1e-6)

    ours = problem.filtered.to_mne()
    assert ours.get_channel_types() == inst.get_channel_types()
    if "STI 014" in inst.ch_names and is_epochs and options["resample"]:
        stored = mne.read_epochs(path).get_data(["STI 014"])  # MNE makes the codes of epochs ring
        for new, old in zip(ours.get_data(["STI 014"]), stored, strict=True):
            assert set(new.flat) == set(old.flat)
    elif "STI 014" in inst.ch_names:
        np.testing.assert_array_equal(ours.get_data(["STI 014"]), inst.get_data(["STI 014"]))
    if is_epochs:
        np.testing.assert_array_equal(ours.events, inst.events)
        np.testing.assert_allclose(ours.times, inst.times, atol=1e-9)
    else:
        assert marks(ours) == marks(inst)

    again = dataset.prepare(**json.loads(json.dumps(problem.resolved)))
    assert again.signal_names == names
    np.testing.assert_array_equal(again.matrix, problem.matrix)


def marks(raw):
    own = raw.annotations
    ends = np.round([own.onset - raw.first_time, own.duration], 4).tolist()
    return sorted(zip(*ends, own.description.tolist(), strict=True))


@given(cases(recordings()))
def test_each_named_row_of_a_fif_is_that_of_mne(case):
    with quiet(), tempfile.TemporaryDirectory() as folder:
        check(case[0].saved(Path(folder)), case[1])


@given(cases(exportable()), st.sampled_from([".edf", ".vhdr", ".set"]))
def test_each_named_row_of_another_format_is_that_of_mne(case, suffix):
    with quiet(), tempfile.TemporaryDirectory() as folder:
        check(case[0].saved(Path(folder), suffix), case[1])
