import io
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import wavfile

from data_loaders import load
from picard_core import fit
from picard_lab.kinds.audio.kind import EXPORTS
from picard_lab.kinds.audio.pictures import closest_sound
from picard_lab.kinds.audio.sound import playable
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.spec import FitSpec
from picard_lab.ui.kinds.audio.spectrograms import spectrogram
from tests.support.mixtures import matched_correlations

pytestmark = pytest.mark.filterwarnings("ignore::scipy.io.wavfile.WavFileWarning")


@pytest.fixture(scope="module")
def analysis(shared):
    problem = load(*(shared / "audio").glob("*.wav")).prepare()
    return AnalysisState(problem, fit(problem.matrix), FitSpec("picard"))


def export(analysis, folder):
    for each in EXPORTS:
        each.write(analysis, folder / each.name)


def test_the_three_sounds_come_back_in_the_exported_files(analysis, tmp_path):
    export(analysis, tmp_path)
    rates, sounds = zip(*map(wavfile.read, sorted(tmp_path.glob("sources/*.wav"))), strict=True)
    assert rates == (22_050,) * 3
    assert matched_correlations(analysis.problem.true_sources, sounds).min() > 0.99
    for sound, source in zip(sounds, analysis.sources(), strict=True):
        np.testing.assert_allclose(sound / 32768, 0.9 * source / np.abs(source).max(), atol=1e-4)


def test_removing_nothing_returns_the_recording(analysis, tmp_path):
    export(analysis, tmp_path)
    _, cleaned = wavfile.read(tmp_path / "cleaned.wav")
    np.testing.assert_allclose(cleaned.T, analysis.problem.matrix, atol=1e-7)


def test_removing_the_strings_leaves_the_voices(analysis, tmp_path):
    index = [closest_sound(analysis, index) for index in range(3)].index("brahms.wav")
    export(replace(analysis, excluded=(index,)), tmp_path)
    voices = analysis.problem.true_mixing[:, 1:] @ analysis.problem.true_sources[1:]
    assert np.std(wavfile.read(tmp_path / "cleaned.wav")[1].T - voices) < 0.02 * voices.std()


def test_a_slow_signal_is_made_playable_at_its_own_pitch():
    rate, sound = wavfile.read(io.BytesIO(playable(np.sin(np.arange(1000) * np.pi / 5), 1000)))
    assert (rate, len(sound), np.abs(np.fft.rfft(sound)).argmax()) == (8000, 8000, 100)


def test_the_spectrogram_follows_a_chirp_and_a_zoom():
    t = np.arange(80_000) / 8000
    (heat,) = spectrogram(np.sin(np.pi * 300 * t**2), 8000, (4, 6)).data
    assert (heat.x[0], heat.x[-1]) == pytest.approx((4, 6), abs=0.01)
    np.testing.assert_allclose(heat.y[heat.z.argmax(axis=0)], 0.3 * heat.x, atol=0.05)
