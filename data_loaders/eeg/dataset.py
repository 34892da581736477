"""From a recording to the matrix for ICA."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import mne
import numpy as np

from data_loaders.arrays import checks, limits, memmap
from data_loaders.dataset import Array, DataError, Dataset
from data_loaders.eeg import channel_roles, left_out, montages, references, rounding, selection
from data_loaders.eeg.channel_types import ChannelType, infer_channel_types
from data_loaders.eeg.channels import montage_names, short_names
from data_loaders.eeg.discontinuities import describe_jumps, with_found
from data_loaders.eeg.doubts import describe_doubts
from data_loaders.eeg.electrode_names import spelled_out
from data_loaders.eeg.options import EegOptions, named_as_in_file
from data_loaders.eeg.preprocessing import (
    STEPS,
    Context,
    add_reference,
    apply_filters,
    resample,
    run_steps,
)
from data_loaders.eeg.problem import EegProblem, type_scales
from data_loaders.eeg.quiet import quiet
from data_loaders.eeg.recording import Mask, Recording
from data_loaders.eeg.screening.channels import bad_channels
from data_loaders.eeg.screening.jumps import Jumps, find_jumps
from data_loaders.eeg.screening.mains import find_mains, line_noise
from data_loaders.eeg.screening.spans import high_amplitude_samples
from data_loaders.options import Options
from data_loaders.roles import Assignment, Reason, Role, overruled
from data_loaders.wording import listed
from picard_errors import UserError


@dataclass(eq=False, kw_only=True)
class EegDataset(Dataset):
    kind = "eeg"
    options = EegOptions

    recording: Recording
    true_sources: Array | None = None
    true_mixing: Array | None = None
    true_labels: list[str] = field(default_factory=list)
    true_names: list[str] = field(default_factory=list)
    _health: dict[tuple[int, ...], selection.Health] = field(default_factory=dict, init=False)
    _searches: dict[tuple[Any, ...], tuple[dict[int, str], list[str]]] = field(
        default_factory=dict, init=False
    )

    @cached_property
    def _channel_types(self) -> list[ChannelType]:
        with quiet():
            return infer_channel_types(self.recording)

    @cached_property
    def _jumps(self) -> Jumps:
        rows = [row for row, each in enumerate(self._channel_types) if each.role is Role.signal]
        return find_jumps(self.recording, rows)

    def _with_jumps(self, options: EegOptions) -> EegOptions:
        is_asked = options.find_discontinuities
        return with_found(options, self.recording, self._jumps) if is_asked else options

    @property
    def n_values(self) -> int:
        return int(self.recording.data.size)

    @property
    def _electrodes(self) -> list[str]:
        channels = zip(self.recording.names, self._channel_types, strict=True)
        return [name for name, channel_type in channels if channel_type.type == "eeg"]

    def choices(self) -> Mapping[str, Sequence[str]]:
        names, electrodes = self.recording.names, self._electrodes
        linked = ["mastoids"] if references.mastoids(electrodes) else []
        linked += references.pairs(electrodes)
        caps = [cap for cap in montage_names() if "artinis" not in cap]
        return {
            "channels": names,
            "bad_channels": names,
            "channel_types": list(
                dict.fromkeys(channel_type.type for channel_type in self._channel_types)
            ),
            "reference": ["average", *linked, *electrodes] if electrodes else [],
            "add_reference": references.absent(names) if electrodes else [],
            "montage": caps if electrodes else [],
        }

    def captions(self) -> Mapping[str, str]:
        pairs = zip(self.recording.names, short_names(self.recording.names), strict=True)
        return {name: own for name, own in pairs if own != name}

    def _settled(self, options: Mapping[str, Any]) -> tuple[Dataset, Options]:
        options = named_as_in_file(options, self.captions())
        if options.get("reference") == "mastoids":
            if (pair := references.mastoids(self._electrodes)) is None:
                raise references.no_mastoids(self._electrodes)
            options = {**options, "reference": pair}
        return super()._settled(options)

    def _guesses(self, options: EegOptions) -> list[Assignment]:
        return self._screen(options)[0]

    def _screen(self, options: EegOptions) -> tuple[list[Assignment], list[int], list[str]]:
        """The guesses, the rows among them that were found bad, and notes on that search."""
        part = self.recording
        with suppress(ValueError):  # `prepare` refuses such a span
            part = self._span(self._with_jumps(options), [])
        health = self._health_of(part)
        guesses = channel_roles.guesses(part, self._channel_types, health, options)
        if not options.find_bad_channels:
            return guesses, [], []
        rows = [r for r, each in enumerate(guesses) if each.role is Role.signal]
        rows = [row for row in rows if not health.flat[row]]  # the original reference
        key = (options.robust_search, part.first_sample, part.n_samples, part.joins, *rows)
        if key not in self._searches:
            with quiet():
                self._searches[key] = bad_channels(part, rows, options.robust_search)
        faults, notes = self._searches[key]
        for row, fault in faults.items():
            guesses[row] = replace(guesses[row], role=Role.not_used, evidence=fault, in_doubt=False)
        return guesses, sorted(faults), notes

    def _span(self, options: EegOptions, notes: list[str]) -> Recording:
        return run_steps(self.recording, Context(options, notes=notes), stop=add_reference)

    def _health_of(self, part: Recording) -> selection.Health:
        span = part.first_sample, part.n_samples, *part.joins
        if span not in self._health:
            self._health[span] = selection.Health.of(part)
        return self._health[span]

    def _channels(
        self, options: EegOptions, notes: list[str]
    ) -> tuple[Recording, list[Assignment], EegOptions]:
        """The span to use, typed by its channels' roles; those; and options that need no search."""
        part = self._span(options, notes)
        guesses, faulty, remarks = self._screen(options)
        roles = overruled(guesses, options.roles)
        for each in roles:
            if each.role is Role.signal and each.name in (options.bad_channels or ()):
                raise UserError(
                    f"{each.name} is among the bad channels, and has the role of a signal. Take "
                    "it out of one of the two."
                )
        part = channel_roles.set_channel_types(part, self._channel_types, guesses, roles)
        notes += channel_roles.describe_roles(roles, part.types, options)
        if not options.find_bad_channels:
            return part, roles, options
        found = [guesses[row] for row in faulty if roles[row].role is Role.not_used]
        if told := [f"{each.name} ({each.evidence})" for each in found]:
            notes.append(f"Found bad, and left out: {listed(told, 12)}.")
        notes += remarks or ["Found no noisy, uncorrelated or bridged channel."] * (not faulty)
        # A flat electrode is bad too, so that it can be interpolated.
        bad = {*(options.bad_channels or ()), *(each.name for each in found)}
        bad |= {each.name for each in roles if each.reason is Reason.flat}
        names = tuple(name for name in part.names if name in bad)
        return part, roles, replace(options, bad_channels=names or None, find_bad_channels=False)

    def _check_room(self, options: EegOptions) -> None:
        """Before any pass over the samples, so that a refusal is quick."""
        part = self._span(options, [])
        share = min(1.0, (options.resample or part.rate) / part.rate)
        remedy = "Use a part of it, with `start` and `stop`, or a lower rate, with `resample`."
        limits.check_recording(self.name, int(share * part.data.size), remedy)

    @quiet()
    def _prepare(self, options: EegOptions) -> EegProblem:
        notes: list[str] = []
        self._check_room(options)
        options = self._with_jumps(options)
        notes += describe_jumps(options, self.recording, self._jumps)
        is_searched = options.find_bad_channels
        stored, roles, options = self._channels(options, notes)
        rows = [row for row, each in enumerate(roles) if each.role is Role.signal]
        if self._montage:
            stored = replace(stored, info=montages.placed(stored.info, self._montage))
        options = replace(options, montage=options.montage or montages.standard_for(stored.info))
        if given := options.electrode_names:  # a table's other columns keep their turn in a list
            channels = list(self.choices().get("columns") or stored.names)
            named = spelled_out(given, self._electrodes, channels)
            options = replace(options, electrode_names=named)
        if options.find_mains and not (options.mains or options.notch):
            options = replace(options, mains=find_mains(stored, rows, notes))
        context = Context(options, rows, self._health_of(stored).flat, notes)
        stored = run_steps(stored, context, add_reference, resample)
        recording = run_steps(stored, context, resample, apply_filters)
        names, types, rows, reference = stored.names, stored.types, context.rows, context.reference
        notes += describe_doubts(stored, rows)
        if len(rows) < 2:
            raise DataError(
                f"ICA needs at least 2 channels, and {self.name} leaves {len(rows)}. "
                f"{' '.join(notes)} Choose more channels or types."
            )
        kept = selection.kept_samples(self.name, recording, rows, options.skip_bad_spans, notes)
        filtered = run_steps(recording, context, apply_filters)
        start = (stored.first_sample - self.recording.first_sample) / stored.rate
        skipped = _find_bad_samples(filtered, rows, start, options, notes)
        if not (kept := kept & ~skipped).any():
            raise UserError(f"`bad_spans` leave nothing of {self.name}. Mark fewer.")
        if is_searched and not options.mains and (mains := line_noise(filtered, rows)):
            notes.append(f"{mains}. ICA can take it out as a component, or a notch can.")
        is_filtered = filtered is not recording
        recording = left_out.annotated(recording, skipped)
        filtered = left_out.annotated(filtered, skipped) if is_filtered else recording
        matrix = filtered.data
        is_whole = len(rows) == len(names) and kept.all() and len(set(types)) == 1
        if np.may_share_memory(matrix, stored.data) or not is_whole:
            matrix = _pick_samples(matrix, rows, kept)
        scale = _scale(matrix, [types[row] for row in rows], notes)
        if (scale != 1).any():
            matrix /= scale[:, None]
        memmap.release()

        def prepared(patterns: Array) -> Array:
            return reference.apply(patterns)[rows] / scale[:, None]

        if filtered.data is not stored.data:  # filters hide clipping and the storage's grid
            intact = ~stored.annotated_bad() if options.discontinuities else slice(None)
            notes += checks.clipping(  # a dropout is no clipping
                (signal[intact] for signal in memmap.rows_of(stored.data, rows)),
                [names[row] for row in rows],
            )
            space = rounding.signal_space(stored, sorted({*rows, *reference.zero}))
            if space is not None:
                matrix = rounding.confined(matrix, prepared(space))
        sources, mixing = self._true_sources(options), self.true_mixing
        if mixing is not None and options.add_reference:
            mixing = np.pad(mixing, ((0, 1), (0, 0)))
        return EegProblem(
            matrix=matrix,
            signal_names=[names[row] for row in rows],
            notes=notes,
            resolved={
                "montage": options.montage,
                "electrode_names": options.electrode_names,
                "bad_channels": options.bad_channels,
                "bad_spans": left_out.in_seconds(skipped, start, recording.rate) or None,
                "find_bad_channels": False,
                "find_bad_spans": False,
                "discontinuities": options.discontinuities,
                "find_discontinuities": False,
                "mains": options.mains,
                "find_mains": False,
                "robust_search": False,
            },
            sample_rate=recording.rate,
            unfiltered=recording,
            filtered=filtered,
            rows=rows,
            kept=kept,
            scale=scale,
            start=start,
            true_sources=None if sources is None else sources[:, kept],
            true_mixing=None if mixing is None else prepared(mixing),
            true_labels=self.true_labels,
            true_names=self.true_names,
        )

    def _true_sources(self, options: EegOptions) -> Array | None:
        if self.true_sources is None:
            return None
        info = mne.create_info(len(self.true_sources), self.recording.rate, "eeg")
        truth = replace(self.recording, info=info, data=self.true_sources)
        for step in STEPS:
            truth = step.run(truth, Context(options)) if step.on_true_sources else truth
        return truth.data


def _find_bad_samples(
    filtered: Recording, rows: list[int], start: float, options: EegOptions, notes: list[str]
) -> Mask:
    skipped = left_out.marked_samples(filtered, start, options.bad_spans or ())
    if skipped.any():
        notes.append(f"Left out {skipped.sum() / filtered.rate:.4g} s marked as bad spans.")
    elif options.bad_spans:
        notes.append("The bad spans lie outside the data that are used.")
    if options.find_bad_spans:
        skipped |= high_amplitude_samples(filtered, rows, notes)
    return skipped


def _pick_samples(data: Array, rows: list[int], kept: Mask) -> Array:
    matrix = memmap.zeros(len(rows), int(kept.sum()))
    for picked, signal in zip(matrix, memmap.rows_of(data, rows), strict=True):
        picked[:] = signal[kept]
    return matrix


def _scale(matrix: Array, types: list[str], notes: list[str]) -> Array:
    if len(set(types)) == 1:
        return np.ones(len(types))
    notes.append(f"Scaled each sensor type ({', '.join(dict.fromkeys(types))}) to unit variance.")
    return type_scales(matrix, types)
