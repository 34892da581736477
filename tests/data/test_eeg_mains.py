"""The mains is found in the spectrum and subtracted, and the signal under it stays."""

import mne
import numpy as np
import pytest

import data_loaders
import picard_lab
from data_loaders.eeg.mains import subtract_mains
from picard_lab.analysis.workflow import resolve
from picard_lab.cli import main
from picard_lab.model.config import Config
from tests.support.eeg import NAMES, from_signals, saved, told


def brain(rate, seconds=20):
    """Under 30 Hz, but for a faint floor."""
    rng, n = np.random.default_rng(0), round(rate * seconds)
    slow = mne.filter.filter_data(rng.laplace(size=(8, n)), rate, None, 25, verbose="error")
    return 2e-5 * slow / slow.std() + 1e-7 * rng.standard_normal((8, n))


def hum(rate, line, multiples=(1, 2, 3), seconds=20):
    """Some 100 µV, a little off its frequency, with its own size and phase on each channel."""
    rng, time = np.random.default_rng(1), np.arange(round(rate * seconds)) / rate
    waves = [
        rng.uniform(0.5, 2, (8, 1))
        * np.sin(2 * np.pi * k * (line - 0.03) * time + rng.uniform(0, 6, (8, 1)))
        for k in multiples
        if k * line <= rate / 2
    ]
    return 1e-4 * sum(waves)


@pytest.mark.parametrize(
    ("rate", "line"), [(250, 50), (500, 60), (128, 60), (121, 60), (100, 50), (200, 50)]
)
def test_the_hum_goes_at_every_sample_and_at_the_nyquist_frequency(rate, line):
    dataset = from_signals("a", brain(rate) + hum(rate, line), NAMES, rate)
    problem = dataset.prepare(find_mains=True, high_pass=None)
    assert (problem.resolved["mains"], problem.resolved["find_mains"]) == (line, False)
    left = np.abs(problem.matrix - brain(rate)) / np.abs(hum(rate, line)).max()
    assert left[:, rate:-rate].max() < 0.01
    assert left.max() < 0.1  # at the ends, where a notch leaves most of it
    assert np.array_equal(dataset.prepare(**problem.resolved).matrix, problem.matrix)


@pytest.mark.parametrize("n_samples", [499, 500, 501, 750, 1249])
def test_a_piece_may_have_any_length(n_samples):
    signals = (brain(250) + hum(250, 50))[:, :n_samples]
    subtract_mains(signals, 250, 50)
    assert np.abs(signals - brain(250)[:, :n_samples]).max() < 4e-6


def test_a_recording_without_hum_is_left_as_it_is():
    dataset = from_signals("a", brain(250), NAMES, 250)
    problem = dataset.prepare(find_mains=True)
    assert np.array_equal(problem.matrix, dataset.prepare().matrix)
    assert "no mains" in told(problem)


@pytest.mark.parametrize(
    "added", [hum(500, 50, multiples=(2, 3)), hum(500, 50) * (np.arange(8) == 3)[:, None]]
)
def test_harmonics_alone_and_hum_on_one_channel_are_found(added):
    problem = from_signals("a", brain(500) + added, NAMES, 500).prepare(find_mains=True)
    assert problem.resolved["mains"] == 50


def test_the_hum_goes_from_short_epochs_of_meg():
    def prepared(signals, **options):
        info = mne.create_info(8, 250, ["mag"] * 4 + ["grad"] * 4)
        epochs = mne.EpochsArray(1e-8 * signals.reshape(8, -1, 200).swapaxes(0, 1), info)
        return data_loaders.load(epochs).prepare(high_pass=None, **options).filtered.data

    error = prepared(brain(250) + hum(250, 60), find_mains=True) - prepared(brain(250))
    assert error.std() < 0.05 * 1e-8 * hum(250, 60).std()


@pytest.mark.parametrize("band", [("0.5", "200"), ("none", "none")])
def test_hum_above_the_fitted_band_stays_out_of_a_wider_export(tmp_path, band):
    raw = mne.io.RawArray(brain(500) + hum(500, 60), mne.create_info(NAMES, 500, "seeg"))
    words = ["fit", saved(raw, tmp_path / "a_raw.fif"), "--recommended", "--max-iter", 2]
    words += ["--prepare", "resample=100", "--original-rate", "--clean-band", *band]
    assert main([*map(str, words), "--out", str(tmp_path / "o"), "--exports", "*ed-raw.fif"]) == 0
    cleaned = mne.io.read_raw_fif(tmp_path / "o" / "cleaned-raw.fif", preload=True)
    assert cleaned.info["sfreq"] == 500
    assert cleaned.filter(45, None).get_data(tmin=1, tmax=19).std() < 1e-6


@pytest.mark.parametrize(
    ("edition", "options", "line"), [(2, {}, 50), (1, {}, None), (2, {"notch": 50}, None)]
)
def test_the_second_edition_subtracts_it_unless_the_user_notches(edition, options, line):
    dataset = from_signals("a", brain(250) + hum(250, 50), NAMES, 250)
    config = Config(options=options, recommended=True, edition=edition)
    assert resolve(dataset, config)[1].resolved["mains"] == line


def test_no_component_of_the_eeglab_recording_is_line_noise(shared):
    analysis = picard_lab.run_ica(shared / "eeg" / "eeglab_data.set", recommended=True)
    assert "line noise" not in {*analysis.components["label"]}
