"""The cleaned recording: at the chosen rate and band, without the excluded components."""

from dataclasses import replace

import numpy as np

from data_loaders.arrays import memmap
from data_loaders.eeg import channel_roles, references, selection
from data_loaders.eeg.dataset import EegDataset
from data_loaders.eeg.preprocessing import (
    Context,
    Target,
    apply_filters,
    replay_changes,
    replay_options,
    run_steps,
)
from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.quiet import quiet
from data_loaders.eeg.recording import Recording
from data_loaders.roles import Reason
from data_loaders.wording import listed
from picard_core.arrays import Array
from picard_errors import UserError
from picard_lab.kinds.eeg import interpolation
from picard_lab.kinds.eeg.evoked import Windows
from picard_lab.kinds.eeg.targeted import describe_targeted, spared_maps, spared_sources
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.output_options import band_in_words

_BLOCK = 8192  # samples


@quiet()
def cleaned_recording(analysis: AnalysisState[EegProblem], filtered: bool = True) -> Recording:
    """It costs one copy of the samples, and none if nothing changes."""
    problem, band = analysis.problem, analysis.output.band
    recording, is_own = _replay(analysis, filtered)
    # The offsets that the fit saw do not pass the export's high-pass.
    has_offsets = analysis.origin or not problem.resolved.get("high_pass")
    is_centred = bool(filtered and band and band[0] and has_offsets)
    return _clean(analysis, recording, is_own, is_centred)


@quiet()
def apply_to(analysis: AnalysisState[EegProblem], dataset: EegDataset) -> Recording:
    """Remove the excluded components from other data from the same sensors.

    Parameters
    ----------
    analysis
        Its added reference, reference and bad channels are replayed, and bad channels are
        interpolated if its output options say so.
    dataset
        Continuous or in epochs, at any rate, with the fitted channels in any order. It is neither
        cropped, resampled nor filtered, and it is never changed.

    Returns
    -------
    Recording
        With the dataset's channels in their order, and after them an added reference.
    """
    problem, recording = analysis.problem, dataset.recording
    target = Target(original_rate=True, unfiltered=True, other_data=True)
    options = replay_options(problem.resolved, target)
    _check_channels(problem, dataset)
    types = dict(zip(problem.unfiltered.names, problem.unfiltered.types, strict=True))
    recording = channel_roles.with_types(
        recording, list(map(types.get, recording.names, recording.types))
    )
    rows = [row for row, name in enumerate(recording.names) if name in problem.signal_names]
    options = replace(options, bad_channels=problem.unfiltered.info["bads"])
    recording = run_steps(recording, Context(options, rows, selection.Health.of(recording).flat))
    if np.may_share_memory(recording.data, dataset.recording.data):
        recording = replace(recording, data=memmap.copy_of(recording.data))
    return _clean(analysis, recording, is_own=True)


def _check_channels(problem: EegProblem, dataset: EegDataset) -> None:
    fitted, names, options = problem.signal_names, problem.unfiltered.names, problem.resolved
    reference = options.get("reference") or ""
    linked = [reference] if reference in names else references.pairs(names).get(reference, [])
    present = {*dataset.recording.names, options.get("add_reference")}
    if missing := [name for name in dict.fromkeys([*fitted, *linked]) if name not in present]:
        raise UserError(
            f"{dataset.name} lacks {listed(missing)}, which the ICA needs. Use data with those "
            "channels, or fit again without them."
        )
    wanted = {*(options.get("channels") or ())}
    wanted |= {each.name for each in problem.roles if each.reason is Reason.chosen}
    if bad := [name for name in dataset.recording.info["bads"] if name in {*fitted} - wanted]:
        raise UserError(
            f"{dataset.name} marks {listed(bad)} as bad, and the ICA would spread that to every "
            "channel. Interpolate first, or fit again with these among `bad_channels`."
        )


def _clean(
    analysis: AnalysisState[EegProblem], recording: Recording, is_own: bool, centred: bool = False
) -> Recording:
    """`recording` may have other channels than the fit's, and in another order."""
    problem, names = analysis.problem, analysis.problem.unfiltered.names
    interpolated = interpolation.interpolated_names(problem) if analysis.output.interpolate else []
    if not (analysis.excluded or interpolated):
        return recording
    data = recording.data if is_own else memmap.copy_of(recording.data)
    shared = [row for row, name in enumerate(recording.names) if name in names]
    as_fitted = [names.index(recording.names[row]) for row in shared]
    spared = spared_sources(analysis, recording, centred)
    for start in range(0, recording.n_samples, _BLOCK):
        block = np.zeros((len(names), min(_BLOCK, recording.n_samples - start)))
        block[as_fitted] = data[shared, start : start + _BLOCK]
        clean_in_place(analysis, block, spared[:, start : start + _BLOCK], centred)
        data[shared, start : start + _BLOCK] = block[as_fitted]
    memmap.release()
    bads = [name for name in recording.info["bads"] if name not in interpolated]
    return replace(recording, data=data, info=recording.info_with(bads=bads))


def clean_in_place(
    analysis: AnalysisState[EegProblem], samples: Array, spared: Array, centred: bool = False
) -> None:
    """Any stretch of all the recording's channels, at any rate and in any band.

    `spared` is the same stretch of `spared_sources`.
    """
    problem, result = analysis.problem, analysis.result
    mean = np.zeros(len(problem.rows)) if centred else analysis.removal_mean
    problem.subtract(samples, result.unmixing, result.mixing, analysis.excluded, mean)
    if len(spared):
        samples[problem.rows] += spared_maps(analysis) @ spared
    for each in interpolation.interpolations(problem) if analysis.output.interpolate else ():
        samples[each.targets] = each.weights @ samples[each.sources]


def averages_before_and_after(
    analysis: AnalysisState[EegProblem], windows: Windows, kind: str
) -> tuple[Array, Array]:
    """Of the fitted channels of one type. Cleaning is linear, as averaging is."""
    problem, recording = analysis.problem, analysis.problem.filtered
    before = windows.mean(recording.data)
    spared = windows.mean(spared_sources(analysis, recording))
    clean_in_place(analysis, after := before.copy(), spared)
    rows = sorted(set(problem.rows) & set(recording.rows_of([kind])))
    return before[rows], after[rows]


def _dataset_to_replay(analysis: AnalysisState[EegProblem]) -> EegDataset | None:
    """The dataset, if the fit's rate is not its own and that is wanted back."""
    if not (analysis.output.original_rate and analysis.problem.resolved.get("resample")):
        return None
    dataset = analysis.dataset and analysis.dataset()
    if not isinstance(dataset, EegDataset):
        raise UserError("The recording at its original rate is not at hand. Use the fit's rate.")
    return dataset


def _replay(analysis: AnalysisState[EegProblem], filtered: bool) -> tuple[Recording, bool]:
    """The preprocessed recording, and whether its samples are a copy that nothing else holds."""
    problem, band = analysis.problem, analysis.output.band
    recording = held = problem.unfiltered
    if dataset := _dataset_to_replay(analysis):
        recording, held = _prepare_at_original_rate(dataset, problem), dataset.recording
    elif filtered and band is None:
        return problem.filtered, False
    if filtered:
        _check_band(analysis, recording.rate)
    options = replay_options(problem.resolved, Target(dataset is not None, band, not filtered))
    recording = run_steps(recording, Context(options, problem.rows), apply_filters)
    return recording, not np.may_share_memory(recording.data, held.data)


def _prepare_at_original_rate(dataset: EegDataset, problem: EegProblem) -> Recording:
    changes = replay_changes(Target(original_rate=True, unfiltered=True))
    again = dataset.prepare(**problem.resolved | changes)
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
    if dataset := _dataset_to_replay(analysis):
        own = dataset.recording.rate
        if own != rate:
            sentences.append(f"Fitted at {rate:g} Hz, and cleaned at the original {own:g} Hz.")
        rate = own
    _check_band(analysis, rate)
    if output.band is not None:
        sentences.append(f"The cleaned recording keeps the band {band_in_words(output.band)}.")
    sentences += describe_targeted(analysis)
    return sentences + (interpolation.describe_interpolation(problem) if output.interpolate else [])
