"""Sources and the cleaned recording, as WAV."""

from pathlib import Path

from scipy.io import wavfile

from data_loaders.audio.dataset import AudioDataset, AudioProblem
from picard_lab.kinds.audio.pictures import pictures
from picard_lab.kinds.audio.sound import wav
from picard_lab.model import removal
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.contract import Kind
from picard_lab.model.export import Export
from picard_lab.model.removal import clean

LABELS = ("speech", "music", "noise", "hum")


def _write_sources(analysis: AnalysisState[AudioProblem], path: Path) -> None:
    path.mkdir(exist_ok=True)
    for index in range(analysis.n_components):
        sound = wav(analysis.source(index), analysis.problem.sample_rate)
        (path / f"ic-{index}.wav").write_bytes(sound)


def _write_cleaned(analysis: AnalysisState[AudioProblem], path: Path) -> None:
    with path.open("wb") as stream:  # floating point, as cleaning can pass full scale
        wavfile.write(
            stream, round(analysis.problem.sample_rate), clean(analysis).T.astype("float32")
        )


EXPORTS = [
    Export("sources", "One WAV file a component, each near full scale.", _write_sources),
    Export("cleaned.wav", "All channels, without the marked components.", _write_cleaned),
]


KIND: Kind[AudioDataset, AudioProblem] = Kind(
    labels=LABELS, pictures=pictures, exports=EXPORTS, clean=removal.clean, apply=removal.apply
)
