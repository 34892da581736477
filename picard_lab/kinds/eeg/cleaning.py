"""The recording as it leaves: at the chosen rate and band, without the marked components."""

from dataclasses import replace

import numpy as np

from data_loaders.arrays import memmap
from data_loaders.eeg import steps
from data_loaders.eeg.channels import SENSOR_TYPES
from data_loaders.eeg.dataset import EegDataset
from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.quiet import quiet
from data_loaders.eeg.recording import Recording
from picard_core.arrays import Array
from picard_errors import UserError
from picard_lab.kinds.eeg import interpolation
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.output_options import band_in_words

_BLOCK = 8192  # samples


@quiet()
def cleaned_recording(analysis: AnalysisState[EegProblem], filtered: bool = True) -> Recording:
    """It costs one copy of the samples, and none if nothing changes."""
    problem, output = analysis.problem, analysis.output
    recording, is_own = _before_cleaning(analysis, filtered)
    mended = interpolation.interpolated_names(problem) if output.interpolate else []
    if not (analysis.excluded or mended):
        return recording
    data = recording.data if is_own else memmap.copy_of(recording.data)
    for start in range(0, recording.n_samples, _BLOCK):
        clean_in_place(analysis, data[:, start : start + _BLOCK])
    memmap.release()
    info = recording.info.copy()
    info["bads"] = [name for name in info["bads"] if name not in mended]
    return replace(recording, data=data, info=info)


def clean_in_place(analysis: AnalysisState[EegProblem], samples: Array) -> None:
    """Any stretch of all the recording's channels, at any rate and in any band."""
    problem, result = analysis.problem, analysis.result
    mean = np.array(analysis.origin.mean) if analysis.origin else None
    problem.subtract(samples, result.unmixing, result.mixing, analysis.excluded, mean)
    for each in interpolation.interpolations(problem) if analysis.output.interpolate else ():
        samples[each.targets] = each.weights @ samples[each.sources]


def _resampling_undone(analysis: AnalysisState[EegProblem]) -> EegDataset | None:
    """The dataset, if the fit's rate is not its own and that is wanted back."""
    if not (analysis.output.original_rate and analysis.problem.resolved.get("resample")):
        return None
    dataset = analysis.dataset and analysis.dataset()
    if not isinstance(dataset, EegDataset):
        raise UserError("The recording at its original rate is not at hand. Use the fit's rate.")
    return dataset


def _before_cleaning(analysis: AnalysisState[EegProblem], filtered: bool) -> tuple[Recording, bool]:
    """The recording, and whether its samples are a copy that nothing else holds."""
    problem, band = analysis.problem, analysis.output.band
    recording, is_own = problem.unfiltered, False
    if dataset := _resampling_undone(analysis):
        recording = _at_own_rate(dataset, problem)
        is_own = not np.may_share_memory(recording.data, dataset.recording.data)
    elif filtered and band is None:
        return problem.filtered, False
    if not filtered:
        return recording, is_own
    _check_band(analysis, recording.rate)
    fitted = problem.resolved
    high, low = band or (fitted.get("high_pass"), fitted.get("low_pass"))
    notch = None if band else fitted.get("notch")
    rows = sorted({*problem.rows, *recording.rows_of([*SENSOR_TYPES, "ref_meg"])})
    result = steps.filtered(recording, rows, high, low, notch)
    return result, is_own or result is not recording


def _at_own_rate(dataset: EegDataset, problem: EegProblem) -> Recording:
    plain = dict.fromkeys(("resample", "high_pass", "low_pass", "notch"))
    again = dataset.prepare(**problem.resolved | plain)
    if not isinstance(again, EegProblem) or again.unfiltered.names != problem.unfiltered.names:
        raise UserError("The files give other channels today than this fit saw. Run it again.")
    return again.unfiltered


def _check_band(analysis: AnalysisState[EegProblem], rate: float) -> None:
    for edge in filter(None, analysis.output.band or ()):
        if not 0.01 <= edge < rate / 2:
            raise UserError(
                f"The cleaned recording cannot be filtered at {edge:g} Hz, as it is sampled at "
                f"{rate:g} Hz. Use a band from 0.01 to below {rate / 2:g} Hz."
            )


def describe_output(analysis: AnalysisState[EegProblem]) -> list[str]:
    """A sentence on each way in which the cleaned recording departs from the fitted one."""
    problem, output, sentences = analysis.problem, analysis.output, []
    rate = problem.filtered.rate
    if dataset := _resampling_undone(analysis):
        own = dataset.recording.rate
        if own != rate:
            sentences.append(f"Fitted at {rate:g} Hz, and cleaned at the original {own:g} Hz.")
        rate = own
    _check_band(analysis, rate)
    if output.band is not None:
        sentences.append(f"The cleaned recording keeps the band {band_in_words(output.band)}.")
    return sentences + (interpolation.describe_interpolation(problem) if output.interpolate else [])
