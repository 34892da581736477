"""Codes, units, events and detail that an export could lose without a sign."""

import edfio
import mne
import numpy as np
import pytest
from pymatreader import read_mat
from scipy.io import loadmat, savemat

from data_loaders.eeg.recording import Recording
from picard_lab.kinds.eeg.labels import suggest
from picard_lab.kinds.eeg.writing.edf_file import write_edf
from tests.support.eeg import analysed, exported, make_raw, prepared, saved


def exports_of(path, folder, **options):
    return exported(analysed(prepared(path, **options), max_iter=3), folder)


def test_a_plain_recording_loses_nothing(tmp_path):
    raw = make_raw(names=[f"E{at}" for at in range(8)])
    assert not any(exports_of(saved(raw, tmp_path / "x_raw.fif"), tmp_path).values())


def test_brainvision_conductances_leave_in_microsiemens(shared, tmp_path):
    exports_of(path := shared / "formats" / "test.vhdr", tmp_path)
    for name in ("CP6", "HR"):  # in "µS" and in "uS"
        signal = edfio.read_edf(tmp_path / "cleaned.edf").get_signal(name)
        assert signal.physical_dimension == "uS"
        np.testing.assert_allclose(signal.data, 1e6 * mne.io.read_raw(path)[name][0][0], atol=0.01)


def test_meg_opens_again_from_the_eeglab_file(tmp_path):
    raw = make_raw(types=["eeg"] * 4 + ["mag", "mag", "grad", "grad"])
    raw[4:, :] = 1e-7 * raw.get_data()[4:]
    exports_of(saved(raw, tmp_path / "x_raw.fif"), tmp_path, high_pass=None)
    again = prepared(tmp_path / "components.set", high_pass=None).filtered
    np.testing.assert_allclose(again.data, raw.get_data(), rtol=1e-6)


@pytest.mark.parametrize("is_annotated", [True, False])
def test_a_value_off_the_scale_costs_the_rest_no_detail_unless_it_is_told(tmp_path, is_annotated):
    raw = make_raw()
    raw[:2, 2200:2204] = -1.5
    raw.set_annotations(mne.Annotations(10.5, 1, "BAD_pop" if is_annotated else "pop"))
    told = " ".join(write_edf(Recording.of(raw), tmp_path / "x.edf"))
    error = np.abs(mne.io.read_raw(tmp_path / "x.edf").get_data() - raw.get_data())[:, :2100]
    if is_annotated:
        assert error.max() < 1e-8
        assert "Clipped" in told
    else:
        assert "Fp2 (by up to 11 µV)" in told
        assert 10e-6 < error.max() < 11.5e-6
    assert "Fp1" in told
    assert "C3" not in told


@pytest.mark.parametrize(("n_samples", "added"), [(300_007, 993), (300_500, 0), (50, 950)])
def test_edf_records_are_of_an_ordinary_length(tmp_path, n_samples, added):
    values = 1e-5 * np.random.default_rng(0).normal(size=(2, n_samples))
    told = write_edf(Recording(mne.create_info(2, 1000, "eeg"), values), tmp_path / "x.edf")
    edf = edfio.read_edf(tmp_path / "x.edf")
    assert 0.5 <= edf.data_record_duration <= 2
    assert len(edf.signals[0].data) == n_samples + added
    assert [line.split()[1] for line in told] == [str(added)] * bool(added)


@pytest.mark.parametrize(("name", "count"), [("eeglab_data_epochs_ica", 157), ("eeglab_data", 154)])
def test_eeglab_gets_its_events_back_with_their_fields(shared, tmp_path, name, count):
    exports_of(path := shared / "eeg" / f"{name}.set", tmp_path, high_pass=None)
    theirs, ours = (read_mat(each) for each in (path, tmp_path / "components.set"))
    theirs, ours = theirs.get("EEG", theirs), ours["EEG"]
    assert len(ours["event"]["type"]) == count
    assert ours["event"]["type"] == theirs["event"]["type"]
    for field in set(theirs["event"]) - {"type"}:
        for mine, original in zip(ours["event"][field], theirs["event"][field], strict=True):
            np.testing.assert_allclose(mine, original, atol=1e-3)
    if theirs["trials"] > 1:
        assert ours["epoch"]["eventtype"] == theirs["epoch"]["eventtype"]
        for field in ("event", "eventlatency", "eventposition"):
            np.testing.assert_allclose(
                *(np.hstack(e["epoch"][field]) for e in (ours, theirs)), atol=1e-3
            )


def test_events_follow_their_epochs_through_cropping_and_resampling(shared, tmp_path):
    path = shared / "eeg" / "eeglab_data_epochs_ica.set"
    exports_of(path, tmp_path, start=3, stop=30, resample=100)
    event = read_mat(tmp_path / "components.set")["EEG"]["event"]
    assert (event["type"][:3], event["epoch"][:4]) == (["square", "square", "rt"], [1, 1, 1, 2])
    seconds = np.array([-0.6953125, 0, 0.387026455])  # of the file's second epoch, from -1 s
    np.testing.assert_allclose(event["latency"][:3], 1 + 100 * (1 + seconds))


def test_one_event_and_a_boundary_keep_their_fields(tmp_path):
    exports_of(saved(make_raw(), tmp_path / "x_raw.fif"), tmp_path)
    EEG = loadmat(tmp_path / "components.set", appendmat=False)["EEG"]
    event = {"type": "boundary", "latency": 800.5, "duration": 90.0, "why": "cough"}
    savemat(
        tmp_path / "x.set", {name: EEG[0, 0][name] for name in EEG.dtype.names} | {"event": event}
    )
    exports_of(tmp_path / "x.set", tmp_path)
    assert read_mat(tmp_path / "components.set")["EEG"]["event"] == pytest.approx(event)


@pytest.mark.filterwarnings("error:Mismatch between icawinv", "ignore:Estimated head radius")
@pytest.mark.parametrize("n_components", [None, 4])
def test_eeglab_can_compute_the_maps_from_the_weights(tmp_path, n_components):
    problem = prepared(saved(make_raw(), tmp_path / "x_raw.fif"), reference="average")
    exported(analysed(problem, n_components=n_components, max_iter=3), tmp_path)
    EEG = read_mat(tmp_path / "components.set")["EEG"]
    maps = np.linalg.pinv(EEG["icaweights"] @ EEG["icasphere"])
    np.testing.assert_allclose(maps, EEG["icawinv"], atol=1e-9)
    assert EEG["ref"] == "average"
    mne.preprocessing.read_ica_eeglab(tmp_path / "components.set", verbose="warning")


@pytest.mark.parametrize("seconds", [0.7, 0.4])
def test_iclabel_finds_the_blink_in_short_epochs(shared, tmp_path, seconds):
    raw = mne.io.read_raw(shared / "eeg" / "eeglab_data.set", preload=True).filter(1, None)
    path = saved(mne.make_fixed_length_epochs(raw, seconds), tmp_path / "x-epo.fif")
    problem = prepared(path, high_pass=None, reference="average")
    analysis = analysed(problem, n_components=15, tol=1e-3)
    sources = analysis.sources()
    blink = np.argmax(np.mean(sources**4, axis=1) / sources.var(axis=1) ** 2)
    assert suggest(analysis).components[blink].label == "eye blink"
