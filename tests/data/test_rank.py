import mne
import numpy as np
import pytest

import data_loaders
import picard_core
from signal_rank import spectrum
from tests.support.eeg import prepared, told, write_edf


@pytest.fixture(scope="module")
def raw(shared):
    whole = mne.io.read_raw_eeglab(shared / "eeg" / "eeglab_data.set", preload=True)
    return whole.crop(0, 100, include_tmax=False)


def interpolated(raw):
    raw.info["bads"] = ["Fz", "FC1", "T7"]
    return raw.interpolate_bads()


LOSSES = {
    "none": (lambda raw: raw, 32),
    "average": (lambda raw: raw.set_eeg_reference(), 31),
    "linked": (lambda raw: raw.set_eeg_reference(["T7", "T8"]), 31),
    "interpolated": (interpolated, 29),
    "both": (lambda raw: interpolated(raw).set_eeg_reference(), 28),
}


def n_components(matrix):
    return len(picard_core.fit(matrix, max_iter=1).unmixing)


@pytest.mark.parametrize("loss", LOSSES)
def test_lost_rank_is_found_in_a_bare_array_however_it_was_stored(raw, tmp_path, loss):
    lose, rank = LOSSES[loss]
    lost = lose(raw.copy())
    lost.export(tmp_path / "x.edf")
    for stored in (mne.io.read_raw(tmp_path / "x.edf").get_data(), lost.get_data().astype("f4")):
        assert n_components(stored) == rank
        for band in ((1, None), (1, 30)):
            assert n_components(mne.filter.filter_data(stored.astype("f8"), 128, *band)) == rank
    assert prepared(tmp_path / "x.edf").rank == rank


@pytest.mark.parametrize("loss", LOSSES)
def test_a_coarse_edf_keeps_its_rank_through_preparation(raw, tmp_path, loss):
    lose, rank = LOSSES[loss]
    volts = lose(raw.copy()).get_data()
    path = write_edf(tmp_path / "x.edf", volts, raw.ch_names, rate=128, limit=16384)  # 0.5 µV steps
    problem = prepared(path, low_pass=40)
    assert problem.rank == n_components(problem.matrix) == rank
    assert np.abs(problem.matrix - mne.filter.filter_data(volts, 128, 1, 40)).max() < 2e-6
    assert (f"Using {rank} components" in told(problem)) == (rank < 32)


def test_maxwell_filtering_leaves_the_rank_in_the_header(shared):
    meg = mne.io.read_raw(shared / "formats" / "sample_audvis_trunc_raw_sss.fif")
    rank = meg.info["proc_history"][0]["max_info"]["sss_info"]["nfree"]
    single = meg.get_data("grad")
    step = np.ptp(single) / 65535
    for stored in (single, np.round(single / step) * step):
        assert n_components(stored) == rank
        assert n_components(mne.filter.filter_data(stored, 300, 1, None, verbose="error")) == rank
    assert spectrum(meg.get_data("meg")).rank == rank


def test_full_rank_recordings_are_never_called_deficient(raw):
    volts = raw.get_data()
    assert spectrum(volts * np.repeat([1, 1e-8], 16)[:, None]).rank == 32
    assert spectrum(volts + 0.05 * np.sin(raw.times / 20)).rank == 32  # a huge common drift


def test_a_weak_blend_of_unlike_sources_is_not_noise():
    rng, time = np.random.default_rng(0), np.arange(4000) / 200
    for _ in range(60):
        waves = np.sin(2 * np.pi * rng.uniform(1, 9, (5, 1)) * time)
        sources = np.vstack([waves, rng.laplace(size=4000)])
        U, _, V = np.linalg.svd(rng.standard_normal((6, 6)))
        assert spectrum(U * np.array([1] * 5 + [1e-4]) @ V @ sources).rank == 6


@pytest.mark.parametrize("name", ["experiment-a", "experiment-c", "waveforms"])
def test_the_experiments_have_full_rank_at_any_seed(name):
    for seed in range(25):
        signals = data_loaders.load_builtin(name, seed).signals
        assert spectrum(signals).rank == len(signals)
