"""Bad channels and spans, line noise and a missing reference, planted in real recordings."""

from dataclasses import replace
from itertools import pairwise

import mne
import numpy as np
import pytest

import data_loaders
from data_loaders.eeg import references
from data_loaders.eeg.screening.mains import line_noise
from picard_lab.analysis.workflow import resolve
from picard_lab.model.config import Config
from tests.support.eeg import assert_same, make_raw, prepared, saved, told, write_edf

SEARCH = {"find_bad_channels": True, "find_bad_spans": True, "reference": "average"}


def recommended(dataset, options):
    return resolve(dataset, Config(options=options, recommended=True))[0]


@pytest.fixture
def dataset(shared):
    """Its samples are there to be spoilt."""
    return data_loaders.load(shared / "eeg" / "S001R03.edf")


def row(dataset, name):
    return dataset.recording.data[dataset.recording.names.index(name)]


def test_each_kind_of_bad_channel_is_found_and_named(dataset):
    rng, n = np.random.default_rng(0), dataset.recording.n_samples
    row(dataset, "C3..")[:] = row(dataset, "C3..").std() * rng.standard_normal(n)
    row(dataset, "F4..")[:] = 4e-6 * np.cumsum(rng.standard_normal(n))  # slow, as EEG is
    row(dataset, "P4..")[:] *= 20
    row(dataset, "O1..")[:] *= 0.01
    row(dataset, "Cz..")[n // 2 :] = 1e-5
    row(dataset, "Po4.")[:] = row(dataset, "P2..") + 5e-7 * rng.standard_normal(n)
    row(dataset, "Iz..")[:] = 0.2
    problem = dataset.prepare(**SEARCH)
    found = {e.name: e.evidence.split()[0] for e in problem.roles if e.role == "not used"}
    assert found.pop("C3..") in ("uncorrelated", "noisy,")
    assert found == {
        **{"F4..": "uncorrelated", "P4..": "noisy,", "O1..": "nearly", "Cz..": "flat"},
        **{"Po4.": "bridged", "Iz..": "flat"},
    }
    assert set(problem.filtered.info["bads"]) == {*found, "C3.."}
    assert "P4.." in dataset.prepare(**SEARCH, roles={"P4..": "signal"}).signal_names


@pytest.mark.parametrize("burst", ["noise everywhere", "a pop at the back"])
def test_a_burst_is_left_out_and_the_resolved_options_repeat_it(dataset, burst):
    during = slice(50 * 160, 52 * 160)
    if burst == "noise everywhere":
        dataset.recording.data[:, during] += np.random.default_rng(0).normal(0, 3e-4, (64, 320))
    else:
        row(dataset, "O2..")[during] += 4e-3 * np.sin(np.linspace(0, 8 * np.pi, 320))
    problem = dataset.prepare(**SEARCH, start=10.0)
    ((start, stop),) = problem.resolved["bad_spans"]
    assert 48.5 < start <= 50
    assert 52 <= stop < 53.5
    assert problem.matrix.shape == (64, round((115 - (stop - start)) * 160))
    assert np.array_equal(problem.filtered.annotated_bad(), ~problem.kept)
    assert not problem.resolved["find_bad_spans"]
    assert np.array_equal(dataset.prepare(**problem.resolved).matrix, problem.matrix)


def test_a_huge_rare_blink_is_kept_and_the_same_wave_elsewhere_is_not(shared):
    def left_out(name):
        dataset = data_loaders.load(shared / "eeg" / "eeglab_data.set")
        row(dataset, name)[12_800:12_851] += 1.5e-3 * np.hanning(51)
        return dataset.prepare(find_bad_spans=True).resolved["bad_spans"]

    assert left_out("FPz") is None
    assert left_out("Oz")[0][0] == pytest.approx(100, abs=1)


@pytest.mark.parametrize(
    "name",
    ["eeg/S001R08.edf", "eeg/eeglab_data.set", "eeg/eeglab_data_epochs_ica.set",
     "formats/scan41_short.cnt", "formats/muse_lsl_P300.csv",
     "formats/141027_cropped_90Hz_raw.fif"],
)  # fmt: skip
def test_little_of_an_untouched_recording_is_flagged(shared, name):
    dataset = data_loaders.load(shared / name)
    plain, problem = dataset.prepare(), dataset.prepare(**recommended(dataset, {}).options)
    assert np.all(np.array(problem.matrix.shape) >= 0.9 * np.array(plain.matrix.shape))
    assert "Found no span" in told(problem) or not problem.kept.all()


def test_marked_spans_count_from_the_start_of_the_file(tmp_path):
    path = saved(make_raw(), tmp_path / "a_raw.fif")
    problem = prepared(path, start=2.0, resample=100.0, bad_spans="3-4.5, 11 to 99")
    assert np.flatnonzero(~problem.kept).tolist() == [*range(100, 250), *range(900, 1000)]
    for wrong in ("4-3", "3", [[1, 2, 3]], 5, [[0, float("inf")]]):
        with pytest.raises(ValueError, match="start and its later stop"):
            prepared(path, bad_spans=wrong)
    with pytest.raises(ValueError, match="leave nothing"):
        prepared(path, bad_spans=[[0, 12]])


@pytest.mark.parametrize("line", [None, 50, 60])
def test_line_noise_is_named_where_there_is_any(tmp_path, line):
    recording = prepared(saved(make_raw(), tmp_path / "a_raw.fif")).filtered
    hum = recording.data.std() * np.sin(2 * np.pi * (line or 0) * np.arange(2400) / 200)
    found = line_noise(replace(recording, data=recording.data + hum), range(8))
    assert (found and found.frequency) == line


def test_a_stated_reference_is_put_back_as_mne_does_it(tmp_path):
    raw = make_raw()
    names = [f"{name}-M2" for name in raw.ch_names]
    dataset = data_loaders.load(write_edf(tmp_path / "a.edf", raw.get_data(), names))
    options = recommended(dataset, {"high_pass": None}).options
    assert options["add_reference"] == "M2"
    problem = dataset.prepare(**options | {"find_bad_channels": False})
    theirs = mne.add_reference_channels(dataset.recording.to_mne(), "M2").set_eeg_reference()
    assert (problem.signal_names[-1], problem.rank) == ("M2", 8)
    assert_same(problem.matrix, theirs.get_data())
    with pytest.raises(ValueError, match="Set `reference` too"):
        dataset.prepare(add_reference="M2")


def test_a_reference_is_read_from_a_datasets_words_and_placed_among_its_electrodes(shared):
    recording = data_loaders.load(shared / "eeg" / "eeglab_data.set").recording
    said = {"placed on FCz, ground AFz": "FCz", "Cz": None, "M1 and M2": None, "CMS": None}
    assert {text: references.stated(replace(recording, reference=text)) for text in said} == said
    info = references.add_reference_channel(recording, "FCz").info
    at = {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}
    assert np.linalg.norm(at["FCz"] - (at["Fz"] + at["Cz"]) / 2) < 0.02


def test_a_bipolar_chain_is_not_averaged(tmp_path):
    sites = ["Fp1", "F7", "T7", "P7", "O1", "O2", "P8", "T8", "F8"]
    names = [f"{a}-{b}" for a, b in pairwise(sites)]
    dataset = data_loaders.load(write_edf(tmp_path / "a.edf", make_raw().get_data(), names))
    assert "reference" not in recommended(dataset, {}).options


def test_railed_electrodes_are_flat_and_reading_prints_nothing(shared, capfd):
    roles = data_loaders.load(shared / "vendors" / "test_egi_pns.mff").roles()
    assert [each.name for each in roles if each.role == "marker"] == ["sync"]
    assert {each.evidence for each in roles if each.name in ("E15", "E43", "E119")} == {"flat"}
    assert capfd.readouterr() == ("", "")
