import mne
import numpy as np
import pytest

import data_loaders
from data_loaders import DataError
from data_loaders.eeg.channels import is_electrode, make_montage
from data_loaders.eeg.montages import has_position, positions
from tests.support.eeg import (
    NAMES,
    RATE,
    assert_same,
    from_signals,
    make_raw,
    prepared,
    saved,
    signals,
    told,
    write_edf,
)
from tests.support.links import make_link

X = signals()


def dataset(values=X, names=NAMES):
    return from_signals("x", values, names, RATE)


@pytest.mark.parametrize(
    ("options", "in_mne"),
    [
        ({}, lambda raw: raw.filter(1, None)),
        ({"high_pass": 2, "low_pass": 30}, lambda raw: raw.filter(2, 30)),
        ({"notch": 50}, lambda raw: raw.filter(1, None).notch_filter(50)),
        ({"resample": 125}, lambda raw: raw.resample(125).filter(1, None)),
        ({"start": 2, "stop": 9}, lambda raw: raw.crop(2, 9, include_tmax=False).filter(1, None)),
        ({"reference": "average"}, lambda raw: raw.set_eeg_reference().filter(1, None)),
        (
            {"reference": "Cz", "high_pass": None},
            lambda raw: raw.set_eeg_reference(["Cz"]).drop_channels("Cz"),
        ),
        (
            {"reference": "average", "bad_channels": ["C3"], "high_pass": 0},
            lambda raw: raw.drop_channels("C3").set_eeg_reference(),
        ),
        ({"channels": ["O1", "C3"], "high_pass": None}, lambda raw: raw.pick(["C3", "O1"])),
    ],
)
def test_each_option_does_what_mne_does(options, in_mne):
    data, expected = dataset(X.copy()), in_mne(make_raw())
    problem = data.prepare(**options)
    assert (problem.signal_names, problem.sample_rate) == (
        expected.ch_names,
        expected.info["sfreq"],
    )
    assert_same(problem.matrix, expected.get_data())
    np.testing.assert_array_equal(data.recording.data, X)


def test_linked_mastoids_cost_one_dimension():
    problem = dataset(names=[*NAMES[:6], "M1", "M2"]).prepare(reference="mastoids", high_pass=None)
    assert_same(problem.matrix, X - X[6:].mean(axis=0))
    assert problem.rank == 7


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"low_pass": 100}, "`low_pass=100` is too high.*200 Hz"),
        ({"notch": 60, "resample": 100}, "`notch=60` is too high"),
        ({"high_pass": 30, "low_pass": 20}, "leaves nothing"),
        ({"high_pass": 1e-9}, "too low"),
        ({"start": 20}, "leave nothing of the 12 s"),
        ({"channels": ["Cz"]}, "at least 2 channels"),
        ({"channels": ["Qz"]}, "'Qz'` is not allowed"),
        ({"reference": "Cz", "bad_channels": ["Cz"]}, "marked as bad"),
        ({"montage": "EGI_256"}, "none of the electrodes"),
    ],
)
def test_impossible_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        dataset().prepare(**options)


def test_channels_are_recognised_by_type_or_name(tmp_path):
    names = ["EEG Fp1-Ref", "Fc5.", "T3", "EOG1", "EOG left", "EEG EKG1-REF", "Status", "Chin EMG"]
    values = X.copy()
    values[6] = 3e-6 * (np.arange(X.shape[1]) % 400 < 5)
    data = data_loaders.load(write_edf(tmp_path / "x.edf", values, names))
    problem = data.prepare()
    assert problem.filtered.types == ["eeg"] * 4 + ["eog", "ecg", "stim", "emg"]
    assert problem.signal_names == names[:4]
    standard = make_raw(names=["Fp1", "FC5", "T7"]).set_montage(make_montage())
    np.testing.assert_allclose(positions(problem.info)[:3], positions(standard.info), atol=1e-6)
    assert "No position is known for EOG1" in told(problem)
    assert data.prepare(channel_types=["eeg", "eog"]).signal_names == names[:5]
    assert not any(map(is_electrode, ["Fp1-F7", "x1", "Right AUX", "time", "ch3", ""]))


def test_a_numbered_cap_is_not_taken_for_the_10_20_system():
    cap = mne.channels.make_standard_montage("biosemi128")
    problem = dataset(signals(n_channels=128), cap.ch_names).prepare(high_pass=None)
    expected = make_raw(names=cap.ch_names).set_montage(cap)
    np.testing.assert_allclose(positions(problem.info), positions(expected.info), atol=1e-6)


def test_a_file_of_positions_places_the_electrodes(shared, tmp_path):
    locs = shared / "eeg" / "eeglab_chan32.locs"
    names = ["FPz", "EOG1", "F3", "Fz", "F4", "EOG2", "T7", "Oz"]
    path = write_edf(tmp_path / "x.edf", X, names)
    assert has_position(prepared(path).info).sum() == 6
    make_link(tmp_path / "CAP.LOCS", locs)
    expected = make_raw(names=names).set_montage(mne.channels.read_custom_montage(locs))
    placed = prepared(tmp_path / "CAP.LOCS", path)
    np.testing.assert_allclose(positions(placed.info), positions(expected.info), atol=1e-6)
    with pytest.raises(DataError, match=r"eeglab_chan32\.locs names FPz"):
        prepared(write_edf(tmp_path / "y.edf", X, list("abcdefgh")), locs)
    (tmp_path / "bad.locs").write_text("no positions here")
    with pytest.raises(DataError, match=r"bad\.locs cannot be read as electrode positions"):
        prepared(path, tmp_path / "bad.locs")


def test_head_points_in_millimetres_place_the_electrodes(tmp_path):
    places = {"a": [-30, 80, 20], "b": [30, 80, 20], "c": [0, 0, 95], "d": [0, -90, 10]}
    lines = [f"eeg {name} {x} {y} {z}" for name, (x, y, z) in places.items()]
    (tmp_path / "cap.hpts").write_text("\n".join(lines))
    placed = prepared(write_edf(tmp_path / "x.edf", X[:4], list(places)), tmp_path / "cap.hpts")
    np.testing.assert_allclose(1000 * positions(placed.info), list(places.values()))


def test_bad_spans_and_channels_of_the_file_are_left_out(tmp_path):
    raw = make_raw(first_samp=700).set_annotations(mne.Annotations([2, 5], 1, ["BAD_move", "go"]))
    raw.info["bads"] = ["O1"]
    path = saved(raw, tmp_path / "x_raw.fif")
    expected = raw.copy().crop(1).filter(1, None).drop_channels("O1")
    assert_same(prepared(path, start=1).matrix, expected.get_data(reject_by_annotation="omit"))
    assert prepared(path, skip_bad_spans=False, channels=NAMES).matrix.shape == X.shape


@pytest.mark.parametrize("resample", [None, 100])
def test_gaps_are_left_out_and_never_filled(resample):
    holed = X + 0.01  # with an offset, zeros in a gap would ring loudly
    holed[2, 1000:1020], holed[5, :900], holed[7] = np.nan, np.inf, 0.3
    problem = dataset(holed).prepare(resample=resample)
    clean = dataset().prepare(resample=resample, bad_channels=["O1", "T7"])
    assert problem.signal_names == clean.signal_names
    assert (~problem.kept).sum() == (10 if resample else 20)
    assert_same(problem.matrix, clean.matrix[:, problem.kept], 0.1)
    for words in ("gaps (NaN) in C3, at 5 s", "of the samples: O1", "flat: T7"):
        assert words in told(problem)


def test_clipping_is_seen_before_the_filter_hides_it():
    assert "Clipping" in told(dataset(np.clip(X, -3e-5, 3e-5)).prepare())
    assert "Clipping" not in told(dataset().prepare())


def test_runs_are_matched_by_channel_name(tmp_path):
    runs = [make_raw(0), make_raw(1, names=[*NAMES[::-1], "Pz"])]
    paths = [saved(run, tmp_path / f"{at}_raw.fif") for at, run in enumerate(runs)]
    problem = prepared(*paths)
    assert_same(problem.matrix, np.hstack([run.filter(1, None).get_data(NAMES) for run in runs]))
    assert "not every run has: Pz" in told(problem)
    again = saved(problem.unfiltered.to_mne(), tmp_path / "both_raw.fif")
    assert_same(prepared(again).matrix, problem.matrix)
    with pytest.raises(DataError, match="200 and 250 Hz"):
        prepared(paths[0], saved(make_raw(rate=250), tmp_path / "fast_raw.fif"))
    with pytest.raises(DataError, match="0 channels in common"):
        prepared(paths[0], saved(make_raw(names="abc"), tmp_path / "other_raw.fif"))


def test_epochs_are_filtered_alone_joined_and_cropped_whole(tmp_path):
    runs = [mne.make_fixed_length_epochs(make_raw(at), 4, preload=True, id=at + 1) for at in (0, 1)]
    paths = [saved(run, tmp_path / f"{at}-epo.fif") for at, run in enumerate(runs)]
    problem = prepared(*paths, start=3, stop=21)
    expected = mne.concatenate_epochs(runs)[1:5].filter(1, None)
    assert_same(problem.matrix, np.hstack(expected.get_data()))
    assert problem.filtered.to_mne().events[:, 2].tolist() == [1, 1, 2, 2]
    with pytest.raises(DataError, match=r"epochs of 800 samples.*continuous"):
        prepared(paths[0], saved(make_raw(), tmp_path / "x_raw.fif"))


def test_resampling_keeps_every_trigger(tmp_path):
    raw = make_raw(types=["eeg"] * 7 + ["stim"])
    raw[7, :] = np.isin(np.arange(2400), [301, 1502]) * 5.0
    resampled = prepared(saved(raw, tmp_path / "x_raw.fif"), resample=50).filtered.to_mne()
    assert mne.find_events(resampled, "T7").tolist() == [[75, 0, 5], [375, 0, 5]]


def test_each_sensor_type_gets_unit_variance(shared):
    problem = prepared(shared / "formats" / "141027_cropped_90Hz_raw.fif")
    for kind in ("mag", "grad"):
        rows = mne.pick_types(problem.info, meg=kind)
        assert problem.matrix[rows].var(axis=1).mean() == pytest.approx(1)


@pytest.mark.parametrize(
    "options",
    [
        {"high_pass": None},
        {"start": 10, "stop": 60, "resample": 110, "low_pass": 40, "notch": 50},
        {"stop": 30, "reference": "average", "bad_channels": ["Cz"]},
        {"stop": 30, "reference": "Oz", "channels": ["Oz", "O1", "Fz"], "montage": "biosemi64"},
    ],
)
def test_the_simulations_truth_holds_under_every_option(options):
    problem = data_loaders.load_builtin("simulated-eeg").prepare(**options)
    assert_same(problem.true_mixing @ problem.true_sources, problem.matrix)
