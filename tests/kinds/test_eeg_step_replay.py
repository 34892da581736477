"""Exports, and other data from the same sensors, go through the fit's own list of steps."""

from dataclasses import replace

import mne
import numpy as np
import pytest

import data_loaders
from data_loaders.eeg import preprocessing
from data_loaders.eeg.channels import make_montage
from data_loaders.eeg.dataset import EegDataset
from data_loaders.eeg.preprocessing import STEPS, PreprocessingStep, as_fitted
from data_loaders.eeg.recording import Recording
from picard_errors import UserError
from picard_lab.cli import main
from picard_lab.kinds.eeg.cleaning import apply_to, cleaned_recording
from picard_lab.kinds.eeg.mne_ica import as_mne_ica
from picard_lab.model.output_options import OutputOptions
from tests.support.eeg import NAMES, RATE, analysed, assert_same, flat, make_raw, saved, signals

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

LIMIT = 1e-5


def clip(recording, context):
    return replace(recording, data=np.clip(recording.data, -LIMIT, LIMIT))


@pytest.fixture
def insert_step():
    original = list(STEPS)
    yield STEPS.insert
    STEPS[:] = original


def export(raw, folder, *arguments):
    path, out = saved(raw, folder / "a_raw.fif"), folder / "out"
    command = ["fit", path, "--out", out, "--exports", "*.fif", *arguments]
    assert main(list(map(str, command))) == 0
    return lambda name="cleaned": mne.io.read_raw_fif(out / f"{name}-raw.fif", preload=True)


def as_dataset(inst):
    return EegDataset(name="other", recording=Recording.of(inst))


@pytest.mark.parametrize("place", range(len(STEPS) + 1))
def test_a_new_nonlinear_step_is_in_the_export_at_another_rate_and_band(
    place, insert_step, tmp_path
):
    order = [step.run for step in STEPS]
    insert_step(place, PreprocessingStep(clip, as_fitted))
    raw = make_raw()
    fit = ["--prepare", "resample=100", "--prepare", "reference=average"]
    read = export(raw, tmp_path, *fit, "--original-rate", "--clean-band", 2, 70)

    def by_mne(filtered, clipped=True):
        theirs = raw.copy()
        for run in [*order[:place], clip, *order[place:]]:
            if run is clip and clipped:
                theirs.apply_function(lambda signal: np.clip(signal, -LIMIT, LIMIT))
            elif run is preprocessing.set_reference:
                theirs.set_eeg_reference()
            elif run is preprocessing.apply_filters and filtered:
                theirs.apply_function(lambda signal: signal - signal.mean()).filter(2, 70)
        return theirs.get_data()

    assert read().info["sfreq"] == RATE
    assert_same(read().get_data(), by_mne(filtered=True), 1e-6)
    assert_same(read("cleaned-unfiltered").get_data(), by_mne(filtered=False), 1e-6)
    assert np.abs(read().get_data() - by_mne(True, clipped=False)).max() > LIMIT


def test_a_new_step_reaches_the_fit_another_band_without_files_and_other_data(insert_step):
    insert_step(len(STEPS), PreprocessingStep(clip, as_fitted))
    analysis = analysed(as_dataset(make_raw()).prepare(), max_iter=1)
    in_band = cleaned_recording(replace(analysis, output=OutputOptions(band=(2, 70))))
    other = apply_to(analysis, as_dataset(make_raw(1)))
    for data in (analysis.problem.matrix, in_band.data, other.data):
        assert np.abs(data).max() == LIMIT


def test_a_step_must_say_how_it_is_replayed():
    with pytest.raises(TypeError, match="replay"):
        PreprocessingStep(clip)


@pytest.mark.parametrize("more", [[], ["--prepare", "resample=250", "--original-rate"]])
def test_the_notch_stays_in_another_band(more, tmp_path):
    raw = mne.io.RawArray(signals(seconds=60), mne.create_info(NAMES, 400, "eeg"))
    hum = np.exp(2j * np.pi * 50 * raw.times)
    raw.apply_function(lambda signal: signal + 1e-4 * hum.real)
    read = export(raw, tmp_path, "--prepare", "notch=50", "--clean-band", 0.5, 100, *more)

    def amplitude(name):
        return 2 * np.abs(read(name).get_data() @ hum) / len(hum)

    assert amplitude("cleaned").max() < 5e-6
    assert amplitude("cleaned-unfiltered").min() > 9e-5


def with_offsets():
    raw = make_raw()
    return mne.io.RawArray(raw.get_data() + np.linspace(-0.01, 0.01, 8)[:, None], raw.info)


@pytest.mark.parametrize("more", [[], ["--prepare", "resample=100", "--original-rate"]])
def test_offsets_that_were_fitted_do_not_return_after_a_high_pass(more, tmp_path):
    raw = with_offsets()
    fit = ["--prepare", "high_pass=none", "--exclude", 0, 2]
    read = export(raw, tmp_path, *fit, "--clean-band", 1, 40, *more)
    assert np.abs(read().get_data().mean(axis=1)).max() < 1e-6
    means = read("cleaned-unfiltered").get_data().mean(axis=1)
    np.testing.assert_allclose(means, raw.get_data().mean(axis=1), atol=1e-6)


def test_nor_do_those_of_an_imported_ica(tmp_path):
    raw = with_offsets()
    ica = mne.preprocessing.ICA(method="infomax", max_iter=3, random_state=0).fit(raw)
    ica.save(tmp_path / "a-ica.fif")
    more = ["--ica", tmp_path / "a-ica.fif", "--exclude", 0, 2, "--clean-band", 1, 40]
    assert np.abs(export(raw, tmp_path, *more)().get_data().mean(axis=1)).max() < 1e-6


def fitted(names=NAMES, **options):
    raw = make_raw(names=names).set_montage(make_montage())
    problem = as_dataset(raw).prepare(resample=100, start=1, low_pass=40, notch=25, **options)
    return analysed(problem, excluded=(0, 2), max_iter=5)


@pytest.mark.parametrize("interpolate", [False, True])
@pytest.mark.parametrize("in_epochs", [False, True])
@pytest.mark.parametrize("reference", [None, "average", "T7"])
def test_other_data_are_cleaned_as_by_mne(reference, in_epochs, interpolate):
    analysis = fitted(reference=reference, bad_channels=["C3"])
    analysis = replace(analysis, output=OutputOptions((2, 30), interpolate=interpolate))
    other = make_raw(1, rate=320).set_montage(make_montage())
    if in_epochs:
        other = mne.make_fixed_length_epochs(other, 1.5, preload=True)
    theirs = other.copy()
    theirs.info["bads"] = ["C3"]
    if reference:
        theirs.set_eeg_reference(reference if reference == "average" else [reference])
    as_mne_ica(analysis).apply(theirs)
    if interpolate:
        unfitted = ["T7"] if reference == "T7" else []  # so it is no neighbour either
        theirs.info["bads"] += unfitted
        theirs.interpolate_bads(exclude=unfitted)
    order = NAMES[3:] + NAMES[2::-1]
    dataset = as_dataset(other.reorder_channels(order))
    before = dataset.recording.data.copy()
    ours = apply_to(analysis, dataset).to_mne()
    assert (ours.ch_names, ours.info["sfreq"]) == (order, 320)
    assert ours.info["bads"] == ([] if interpolate else ["C3"])
    assert_same(flat(ours), flat(theirs.reorder_channels(order)), 1e-3 if interpolate else 1e-9)
    np.testing.assert_array_equal(dataset.recording.data, before)


def test_the_original_reference_is_restored_and_a_new_channel_stays_out_of_the_average():
    names = [*NAMES[:4], "Pz", *NAMES[5:]]
    analysis = fitted(names, reference="average", add_reference="Cz")
    other = make_raw(1, names=[*names, "F3"])
    theirs = mne.add_reference_channels(other, "Cz").set_eeg_reference([*names, "Cz"])
    as_mne_ica(analysis).apply(theirs)
    for given in (other, mne.add_reference_channels(other, "Cz")):
        ours = apply_to(analysis, as_dataset(given))
        assert ours.names == theirs.ch_names
        assert_same(ours.data, theirs.get_data())


def test_on_its_own_recording_it_gives_the_unfiltered_export(shared):
    dataset = data_loaders.load(shared / "eeg" / "S001R03.edf")
    problem = dataset.prepare(reference="average", find_bad_channels=True, bad_channels=["C3.."])
    analysis = analysed(problem, excluded=(1,), max_iter=1)
    analysis = replace(analysis, output=OutputOptions(interpolate=True))
    expected = cleaned_recording(analysis, filtered=False)
    np.testing.assert_array_equal(apply_to(analysis, dataset).data, expected.data)


def test_other_data_need_the_fitted_channels_and_the_reference_but_no_others():
    analysis = fitted(reference="T7", bad_channels=["C3"])
    analysis = replace(analysis, output=OutputOptions(interpolate=True))
    assert "C3" not in apply_to(analysis, as_dataset(make_raw(1).drop_channels("C3"))).names
    with pytest.raises(UserError, match="other lacks O1 and T7, which the ICA needs"):
        apply_to(analysis, as_dataset(make_raw(1).drop_channels(["O1", "T7"])))
    other = make_raw(1)
    other.info["bads"] = ["O2"]
    with pytest.raises(UserError, match="other marks O2 as bad"):
        apply_to(analysis, as_dataset(other))
