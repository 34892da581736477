"""Whatever is drawn, independent readers get it back from each export, or the loss is stated."""

import re
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymatreader import read_mat

from data_loaders.eeg.dataset import EegDataset
from data_loaders.eeg.quiet import quiet
from data_loaders.eeg.recording import Recording
from tests.support.drawn_recordings import recordings
from tests.support.eeg import analysed, assert_same, exported, flat

SI = {"": 1, "V": 1, "mV": 1e-3, "uV": 1e-6, "µV": 1e-6, "fT": 1e-15, "fT/cm": 1e-13}
NAMES = ["Öl", "Ol", "a:b", "左", "右", " x", "a rather long name 1", "a rather long name 2"]
TEXTS = ["go", "a:b;c", "größer 左", "two\nlines", "word boundary", "BAD_x", "boundary"]

quirks = st.fixed_dictionaries(
    {},
    optional={
        "rate": st.sampled_from([99.5, 1000 / 7, 600.614990234375, 256, 1000]),
        "cut": st.integers(1, 40),
        "names": st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True),
        "text": st.sampled_from(TEXTS),
        "date": st.sampled_from([1970, 2021]),
        "gap": st.integers(0, 60),
        "spike": st.sampled_from([1e-3, 2.0]),
        "codes": st.sampled_from([-1, 300, 2**16 + 1]),
        "size": st.sampled_from([1e-9, 1e-3, 1e4, 1e9]),
    },
)
options = st.fixed_dictionaries(
    {"high_pass": st.sampled_from([None, None, 5])},
    optional={
        "reference": st.just("average"),
        "resample": st.sampled_from([64, 90.5, 300]),
        "start": st.just(0.13),
    },
)


def built(drawn, quirks):
    plain = drawn.raw()
    data, types = plain.get_data()[:, : plain.n_times - quirks.get("cut", 0)], np.array(drawn.types)
    data[types == "stim"] *= quirks.get("codes", 1)
    data[np.isin(types, ["misc", "resp"])] *= quirks.get("size", 1)
    data[types == "eeg", 30] += quirks.get("spike", 0)
    if "gap" in quirks:
        data[0, drawn.rate + quirks["gap"] :][:4] = np.nan
    names = [*quirks.get("names", []), *drawn.names[len(quirks.get("names", [])) :]]
    info = mne.create_info(names, rate := quirks.get("rate", drawn.rate), drawn.types)
    info["bads"] = [names[drawn.names.index(name)] for name in drawn.bads]
    if "date" in quirks:
        info.set_meas_date(datetime(quirks["date"], 3, 4, 5, 6, 7, 890_000, UTC))
    marks = [
        (at * drawn.rate / rate, span * drawn.rate / rate, text)
        for at, span, text in drawn.annotations
    ]
    marks += [(25 / rate, 10 / rate, quirks["text"])] if "text" in quirks else []
    raw = mne.io.RawArray(data, info, drawn.first_sample)
    raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)) if marks else None)
    if drawn.window is None:
        return raw
    events = np.array([[drawn.first_sample + at, 0, code] for at, code in drawn.events])
    tmin, tmax = (edge * drawn.rate / rate for edge in drawn.window)
    event_id = {f"{quirks.get('text', 'c')} {code}": code for _, code in drawn.events}
    metadata = pd.DataFrame({"reaction time": np.arange(len(events)) / 4})
    baseline = (None, 0) if tmin < 0 and "gap" not in quirks else None
    return mne.Epochs(
        raw, events, event_id, tmin, tmax, baseline, metadata=metadata, reject_by_annotation=False
    ).load_data()


def events_in(inst):
    """(sample, text), with epochs end to end."""
    rate = inst.info["sfreq"]
    if isinstance(inst, mne.io.BaseRaw):
        return [((m["onset"] - inst.first_time) * rate, m["description"]) for m in inst.annotations]
    names, length = {code: name for name, code in inst.event_id.items()}, len(inst.times)
    return [
        (at * length + (onset - inst.tmin) * rate, text)
        for at, own in enumerate(inst.get_annotations_per_epoch())
        for onset, _, text in [(0, 0, names[inst.events[at, 2]]), *own]
        if inst.tmin <= onset <= inst.tmax
    ]


def assert_among(expected, found):
    for sample, text in expected:
        assert any(text == other and abs(sample - at) < 0.76 for at, other in found), (sample, text)


def assert_names(found, names, told):
    assert len(set(found)) == len(names)
    for new, name in zip(found, names, strict=True):
        assert new == name or f"{name} is {new}" in told


def check_fif(path, truth, told):
    is_cut = isinstance(truth, mne.BaseEpochs)
    read = mne.read_epochs(str(path).replace("-raw", "-epo")) if is_cut else mne.io.read_raw(path)
    assert_names(read.ch_names, truth.ch_names, told)
    assert read.get_channel_types() == truth.get_channel_types()
    bads = [[inst.ch_names.index(name) for name in inst.info["bads"]] for inst in (read, truth)]
    assert bads[0] == bads[1]
    np.testing.assert_allclose(flat(read), flat(truth), rtol=1e-6)
    triggers = np.array(truth.get_channel_types()) == "stim"
    np.testing.assert_array_equal(flat(read)[triggers], flat(truth)[triggers])
    assert read.info["meas_date"] == truth.info["meas_date"]
    if truth.annotations:
        texts = zip(read.annotations.description, truth.annotations.description, strict=True)
        assert all(new == text or f"{text} is {new}" in told for new, text in texts)
        np.testing.assert_allclose(read.annotations.duration, truth.annotations.duration, atol=1e-4)
    if not is_cut:
        assert read.first_samp == truth.first_samp
        np.testing.assert_allclose(
            *([at for at, _ in events_in(x)] for x in (read, truth)), atol=0.1
        )
        return
    assert abs(read.tmin - truth.tmin) < 2e-6 or "the epochs start at" in told
    np.testing.assert_array_equal(read.events, truth.events)
    np.testing.assert_array_equal(read.selection, truth.selection)
    assert_names(list(read.event_id), list(truth.event_id), told)
    assert read.drop_log == truth.drop_log
    np.testing.assert_allclose(read.baseline or 9, truth.baseline or 9, atol=1e-6)
    np.testing.assert_array_equal(read.metadata, truth.metadata)
    if truth.annotations:
        np.testing.assert_allclose(read.annotations.onset, truth.annotations.onset, atol=1e-4)


def check_ica(path, analysis, truth, told):
    ica, before = mne.preprocessing.read_ica(path), analysis.problem.filtered.to_mne()
    names = analysis.problem.signal_names
    assert_names(ica.ch_names, names, told)
    before.rename_channels(dict(zip(names, ica.ch_names, strict=True)))
    whole = np.isfinite(flat(truth)).all(axis=0)
    assert_same(flat(ica.apply(before))[:, whole], flat(truth)[:, whole], 1e-5)


def check_edf(path, truth, told):
    edf, values, rate = edfio.read_edf(path), flat(truth), truth.info["sfreq"]
    assert_names(edf.labels, truth.ch_names, told)
    assert abs(edf.signals[0].sampling_frequency / rate - 1) < 1e-9 or "The rate of" in told
    assert 0.09 < edf.data_record_duration < 2.1
    assert len(edf.signals[0].data) == values.shape[1] or "to fill the last record" in told
    assert np.isfinite(values).all() or "BAD_gap" in told
    assert not truth.info["bads"] or "bad channels" in told
    bad = np.zeros(values.shape[1], bool)
    for mark in edf.annotations:
        if mark.text.lower().startswith("bad"):
            bad[round(mark.onset * rate) : round((mark.onset + mark.duration) * rate)] = True
    rows = zip(edf.signals, truth.ch_names, truth.get_channel_types(), values, strict=True)
    for signal, name, kind, row in rows:
        power, unit = re.fullmatch(r"(1e-?\d+)?(.*)", signal.physical_dimension).groups()
        size, name = float(power or 1) * SI[unit], re.escape(name)
        error = np.nan_to_num(np.abs(signal.data[: len(row)] * size - row))
        if re.search(rf"Clipped[^:]*:(.*,|.* and)? {name} \(from", told):
            error[bad] = 0
        if kind == "stim":
            assert error.max() == 0 or "low 16 bits" in told
        elif stated := re.search(rf"(?:[:,]| and) {name} \(by up to ([^ )]+)", told):
            assert error.max() <= 1.1 * float(stated[1]) * size
        else:
            assert error.max() <= (1e-7 if kind == "eeg" else 0.01 * np.ptp(row[np.isfinite(row)]))
    expected = [(at, text.replace("\n", " ")) for at, text in events_in(truth)]
    assert_among(expected, [(mark.onset * rate, mark.text) for mark in edf.annotations])


def check_eeglab(path, analysis, cleaned, told):
    EEG, truth = read_mat(path)["EEG"], analysis.problem.filtered.to_mne()
    assert EEG["chanlocs"]["labels"] == truth.ch_names
    assert [kind.lower() for kind in EEG["chanlocs"]["type"]] == truth.get_channel_types()
    assert (EEG["srate"], EEG["xmin"]) == (truth.info["sfreq"], pytest.approx(truth.times[0]))
    sizes = np.array([[SI[unit if len(unit) else ""]] for unit in EEG["chanlocs"]["unit"]])
    data = EEG["data"].reshape(len(sizes), -1, order="F").astype(float)
    np.testing.assert_allclose(data * sizes, flat(truth), rtol=1e-6)
    triggers = np.array(truth.get_channel_types()) == "stim"
    same = np.array_equal(data[triggers], flat(truth)[triggers], equal_nan=True)
    assert same or "rounded to 24 bits" in told
    events = EEG["event"] if isinstance(EEG["event"], dict) else {"latency": [], "type": []}
    found = zip(np.atleast_1d(events["latency"]) - 1, np.atleast_1d(events["type"]), strict=True)
    assert_among(events_in(truth), list(found))
    if isinstance(truth, mne.BaseEpochs):
        for field, column in ("code", truth.events[:, 2]), ("reaction_time", truth.metadata):
            stored = np.hstack(np.atleast_1d(np.array(events[field], object)))
            np.testing.assert_array_equal(stored, np.ravel(column))
    rows, weights, maps = EEG["icachansind"].astype(int) - 1, EEG["icaweights"], EEG["icawinv"]
    assert np.allclose(np.linalg.pinv(maps), weights, rtol=1e-6) or "pseudo-inverse" in told
    kept = analysis.problem.kept
    fitted = data[rows][:, kept]
    source = weights[0] @ (fitted - fitted.mean(axis=1, keepdims=True))
    removed = (flat(truth) - flat(cleaned))[rows][:, kept]
    size = np.abs(flat(truth)[rows][:, kept]).max(axis=1, keepdims=True)
    np.testing.assert_allclose(
        sizes[rows] * np.outer(maps[:, 0], source) / size, removed / size, rtol=1e-3, atol=1e-4
    )


@given(recordings(), quirks, options, st.sampled_from([None, 2]))
def test_every_export_is_faithful_or_says_what_it_lost(drawn, quirks, options, n_components):
    with quiet(), tempfile.TemporaryDirectory() as scratch:
        dataset = EegDataset(name="x", recording=Recording.of(built(drawn, quirks)))
        recording = dataset.recording
        first = round(options.get("start", 0) * recording.rate)
        if recording.trials and first > recording.pieces()[-1].start:  # no whole epoch is left
            with pytest.raises(ValueError, match="leave nothing"):
                dataset.prepare(**options)
            return
        problem = dataset.prepare(**options)
        analysis = analysed(problem, excluded=(0,), n_components=n_components, max_iter=1)
        folder, matrices = Path(scratch), (analysis.result.unmixing, analysis.result.mixing)
        told, truth = exported(analysis, folder), problem.cleaned(*matrices, [0])
        name = "cleaned-unfiltered-raw.fif"
        check_fif(folder / name, problem.cleaned(*matrices, [0], filtered=False), told[name])
        check_fif(folder / "cleaned-raw.fif", truth, told["cleaned-raw.fif"])
        check_ica(folder / "components-ica.fif", analysis, truth, told["components-ica.fif"])
        check_edf(folder / "cleaned.edf", truth, told["cleaned.edf"])
        check_eeglab(folder / "components.set", analysis, truth, told["components.set"])
