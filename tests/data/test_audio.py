import numpy as np
import pytest
import soundfile
from scipy.io import wavfile
from scipy.stats import kurtosis

from data_loaders import DataError, load, load_builtin
from picard_core import fit
from tests.support.mixtures import matched_correlations
from tests.support.tables import said

COUNTS = np.random.default_rng(0).integers(-32768, 32768, (4000, 3)).astype(np.int16)


def tone(frequency, rate, seconds):
    return 0.5 * np.sin(2 * np.pi * frequency * np.arange(int(seconds * rate)) / rate)


@pytest.mark.parametrize(
    ("name", "subtype"),
    [("a.wav", "PCM_16"), ("a.WAV", "PCM_24"), ("a.wav", "FLOAT"), ("a.flac", "PCM_16")],
)
def test_the_channels_of_one_file_are_the_mixtures(tmp_path, name, subtype):
    soundfile.write(tmp_path / name, COUNTS / 32768, 8000, subtype)
    problem = load(tmp_path / name).prepare()
    np.testing.assert_allclose(problem.matrix, COUNTS.T / 32768, atol=1e-9)
    assert (problem.sample_rate, problem.true_sources, problem.notes) == (8000, None, [])


def test_several_files_are_brought_to_one_rate_and_mixed(tmp_path):
    wavfile.write(tmp_path / "a.wav", 8000, tone(440, 8000, 1))
    wavfile.write(tmp_path / "b.wav", 44_100, np.column_stack([tone(700, 44_100, 2)] * 2))
    dataset = load(tmp_path / "b.wav", tmp_path / "a.wav")
    problem = dataset.prepare()
    expected = np.array([tone(440, 8000, 1), tone(700, 8000, 1)])
    np.testing.assert_allclose(problem.true_sources[:, 50:-50], expected[:, 50:-50], atol=2e-3)
    np.testing.assert_allclose(problem.matrix, problem.true_mixing @ problem.true_sources)
    assert "Resampled b.wav to 8,000 Hz" in said(problem)
    assert "the length of a.wav" in said(problem)

    apart = dataset.prepare(mix=False, start=0.25, stop=0.75, resample=4000)
    assert apart.signal_names == ["a.wav", "b.wav, channel 1", "b.wav, channel 2"]
    np.testing.assert_allclose(apart.matrix[0, 50:-50], tone(440, 4000, 1)[1050:2950], atol=2e-3)


def test_unusable_sounds_are_refused_by_name(tmp_path):
    wavfile.write(tmp_path / "mono.wav", 8000, COUNTS[:, 0])
    wavfile.write(tmp_path / "quiet.wav", 8000, 0 * COUNTS[:, 0])
    with pytest.raises(DataError, match=r"mono\.wav has one channel"):
        load(tmp_path / "mono.wav")
    pair = load(tmp_path / "mono.wav", tmp_path / "quiet.wav")
    with pytest.raises(DataError, match=r"only silence in the part of quiet\.wav"):
        pair.prepare()
    with pytest.raises(DataError, match=r"it lasts 0\.5 s"):
        pair.prepare(start=3)
    for name in ("cut.wav", "cut.flac"):
        soundfile.write(tmp_path / name, COUNTS, 8000)
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:9000])
        with pytest.raises(DataError, match=f"{name} is (cut off|not a whole)"):
            load(tmp_path / name)


@pytest.mark.parametrize("seed", [0, 1])
def test_picard_separates_the_cocktail_party(seed):
    problem = load_builtin("cocktail-party", seed).prepare()
    assert kurtosis(problem.true_sources, axis=1).min() > 1
    found = fit(problem.matrix).sources(problem.matrix)
    assert matched_correlations(problem.true_sources, found).min() > 0.999


def test_the_waveforms_need_a_density_for_sub_gaussian_sources():
    problem = load_builtin("waveforms").prepare()
    found = [fit(problem.matrix, solver=solver) for solver in ("picard", "picard-extended")]
    plain, extended = (
        matched_correlations(problem.true_sources, each.sources(problem.matrix)) for each in found
    )
    assert plain.min() < 0.9 < 0.99 < extended.min()
