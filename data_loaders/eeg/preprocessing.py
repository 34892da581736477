"""The ordered list of preprocessing steps. Fits and exports run this list, and no other."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from mne.io.constants import FIFF

from data_loaders.eeg import mains, references, steps
from data_loaders.eeg.channels import SENSOR_TYPES
from data_loaders.eeg.discontinuities import split_at
from data_loaders.eeg.options import EegOptions
from data_loaders.eeg.positioning import positioned
from data_loaders.eeg.recording import Recording
from data_loaders.wording import listed
from picard_errors import UserError


@dataclass
class Context:
    """What the steps are told, and what they leave for those after them."""

    options: EegOptions
    rows: list[int] = field(default_factory=list)  # fitted; known from `add_reference` on
    flat: list[bool] = field(default_factory=list)  # of each channel
    notes: list[str] = field(default_factory=list)
    reference: steps.Reference = field(default_factory=lambda: steps.Reference([], []))


@dataclass(frozen=True)
class Target:
    """How the recording that the steps are replayed for differs from the fitted one."""

    original_rate: bool = False
    band: tuple[float | None, float | None] | None = None
    unfiltered: bool = False
    other_data: bool = False  # from the same sensors


Operation = Callable[[Recording, Context], Recording]


@dataclass(frozen=True)
class PreprocessingStep:
    """One step of preprocessing.

    Attributes
    ----------
    run
        Returns a new recording, or the same one if its option is None or False.
    replay
        The options that it changes for a target. Every step runs for every target, so only this
        can turn it off. Use `as_fitted` to change none.
    on_true_sources
        Whether it is linear and alike on every channel, so that known sources go through it too.
    """

    run: Operation
    replay: Callable[[Target], Mapping[str, Any]]
    on_true_sources: bool = False


def as_fitted(target: Target) -> Mapping[str, Any]:
    return {}


def split(recording: Recording, context: Context) -> Recording:
    breaks = context.options.discontinuities
    return split_at(recording, breaks) if breaks else recording


def crop(recording: Recording, context: Context) -> Recording:
    options = context.options
    if not options.start and options.stop is None:
        return recording
    part = steps.cropped(recording, options.start, options.stop)
    start = (part.first_sample - recording.first_sample) / part.rate
    stop = start + part.n_samples / part.rate
    context.notes.append(f"Kept the span from {start:.6g} to {stop:.6g} s.")
    return part


def add_reference(recording: Recording, context: Context) -> Recording:
    if not (name := context.options.add_reference) or name in recording.names:
        return recording
    if not context.options.reference:
        raise UserError(
            f"`add_reference={name!r}` would only add a flat channel. Set `reference` too, such "
            "as to the average."
        )
    context.notes.append(f"Restored the original reference, {name}.")
    context.rows = [*context.rows, len(recording.data)]
    return references.add_reference_channel(recording, name)


def resample(recording: Recording, context: Context) -> Recording:
    if (rate := context.options.resample) is None or rate == recording.rate:
        return recording
    context.notes.append(f"Resampled from {recording.rate:g} to {rate:g} Hz.")
    return steps.resampled(recording, rate)


def mark_bad_channels(recording: Recording, context: Context) -> Recording:
    names, bad = recording.names, {*recording.info["bads"], *(context.options.bad_channels or ())}
    bads = [name for row, name in enumerate(names) if name in bad and row not in context.rows]
    return replace(recording, info=recording.info_with(bads=bads))


def set_montage(recording: Recording, context: Context) -> Recording:
    info = positioned(recording.info, context.options, context.rows, context.notes)
    return replace(recording, info=info)


def set_reference(recording: Recording, context: Context) -> Recording:
    if not (name := context.options.reference):
        return recording
    dead = [row for row, flat in enumerate(context.flat) if flat and row not in context.rows]
    context.reference = references.chosen(recording, context.rows, dead, name, context.notes)
    info = recording.info_with(custom_ref_applied=FIFF.FIFFV_MNE_CUSTOM_REF_ON)
    return replace(recording, info=info, data=context.reference.apply(recording.data))


def apply_filters(recording: Recording, context: Context) -> Recording:
    """The mains, the band and the notch are one step, so that they cost one copy."""
    options, notes, rate = context.options, context.notes, recording.rate
    high, low, notch = options.high_pass, options.low_pass, options.notch
    for name, edge in (("high_pass", high), ("low_pass", low), ("notch", notch)):
        if edge and (edge >= rate / 2 or (name == "notch" and not steps.harmonics(edge, rate))):
            raise UserError(
                f"`{name}={edge:g}` is too high for data sampled at {rate:g} Hz. "
                f"Use a frequency well below {rate / 2:g} Hz, or none."
            )
        if edge and edge < min(0.01, rate / recording.n_samples):  # the filter would fill memory
            raise UserError(f"`{name}={edge:g}` is too low to filter by. Use 0.01 Hz or more.")
    if high and low and low <= high:
        raise UserError(f"`low_pass={low:g}` leaves nothing above `high_pass={high:g}`. Raise it.")
    if high:
        notes.append(f"High-passed at {high:g} Hz.")
        longest = max(piece.stop - piece.start for piece in recording.pieces()) / rate
        if longest < (needed := 3.3 / min(max(high / 4, 2), high)):  # MNE's filter length
            notes.append(
                f"The high-pass filter lasts {needed:.2g} s and the data run on for only "
                f"{longest:.2g} s, so it is inexact: filter before cutting, if you can."
            )
    if low:
        notes.append(f"Low-passed at {low:g} Hz.")
    if notch:
        lines = [f"{line:g}" for line in steps.harmonics(notch, rate)]
        notes.append(f"Notched at {listed(lines, 4)} Hz.")
    if hum := [f"{line:g}" for line in mains.lines(options.mains, rate)] if options.mains else []:
        notes.append(f"Subtracted the mains at {listed(hum, 4)} Hz.")
    sensors = {*context.rows, *recording.rows_of([*SENSOR_TYPES, "ref_meg"])}
    return steps.filtered(recording, sorted(sensors), high, low, notch, options.mains)


def _replay_filters(target: Target) -> Mapping[str, Any]:
    if target.unfiltered:
        return dict.fromkeys(("high_pass", "low_pass", "notch", "mains"))
    return {"high_pass": target.band[0], "low_pass": target.band[1]} if target.band else {}


# Channels get their roles before `add_reference`, clipping and rounding are looked for before
# `resample`, and a problem's `unfiltered` recording is the one before `apply_filters`.
STEPS = [
    PreprocessingStep(split, lambda to: {"discontinuities": None} if to.other_data else {}, True),
    PreprocessingStep(
        crop, lambda to: {"start": None, "stop": None} if to.other_data else {}, True
    ),
    PreprocessingStep(add_reference, as_fitted),
    PreprocessingStep(resample, lambda to: {"resample": None} if to.original_rate else {}, True),
    PreprocessingStep(mark_bad_channels, as_fitted),
    PreprocessingStep(
        set_montage, lambda to: {"montage": None, "electrode_names": None} if to.other_data else {}
    ),
    PreprocessingStep(set_reference, as_fitted),
    PreprocessingStep(apply_filters, _replay_filters, True),
]


def run_steps(
    recording: Recording,
    context: Context,
    start: Operation | None = None,
    stop: Operation | None = None,
) -> Recording:
    """Run the steps from `start` up to, but without, `stop`."""
    order = [step.run for step in STEPS]
    for run in order[order.index(start) if start else 0 : order.index(stop) if stop else None]:
        recording = run(recording, context)
    return recording


def replay_changes(target: Target) -> dict[str, Any]:
    return {name: value for step in STEPS for name, value in step.replay(target).items()}


def replay_options(resolved: Mapping[str, Any], target: Target) -> EegOptions:
    """A fit's options for `target`. A step that is newer than the fit is off."""
    fitted: dict[str, Any] = {each.name: resolved.get(each.name) for each in fields(EegOptions)}
    return EegOptions(**fitted | replay_changes(target))
