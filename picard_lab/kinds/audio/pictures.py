"""Each component as its waveform."""

from collections.abc import Sequence

from data_loaders.audio.dataset import AudioProblem
from picard_lab.figures.sparklines import sparkline
from picard_lab.model.analysis import AnalysisState, Picture


def closest_sound(analysis: AnalysisState[AudioProblem], index: int) -> str:
    """The name of the sound that makes up most of a component, if the sounds were mixed here."""
    closest = analysis.closest_truth(index)
    return analysis.problem.source_names[closest[0]] if closest else ""


def pictures(analysis: AnalysisState[AudioProblem], indices: Sequence[int]) -> list[Picture]:
    names = [closest_sound(analysis, index) for index in indices]
    return [
        Picture(sparkline(analysis.source(index)), name and f"mostly {name}")
        for index, name in zip(indices, names, strict=True)
    ]
