"""A recording as ICA sees it, and the way back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import mne
import numpy as np

from data_loaders.dataset import Array, Problem
from data_loaders.eeg.channels import short_names
from data_loaders.eeg.pairs import derived_pairs
from data_loaders.eeg.recording import Mask, Recording
from data_loaders.roles import Reason
from picard_errors import UserError


def type_scales(signals: Array, types: Sequence[str]) -> Array:
    """For each channel, the pooled standard deviation of its sensor type."""
    variances, kinds = np.array([row.var() for row in signals]), np.array(types)
    pooled = {kind: np.sqrt(variances[kinds == kind].mean()) or 1.0 for kind in set(types)}
    return np.array([pooled[kind] for kind in types])


@dataclass(frozen=True, eq=False, kw_only=True)
class EegProblem(Problem):
    """`matrix` is `filtered.data[rows][:, kept] / scale[:, None]`."""

    kind = "eeg"

    unfiltered: Recording  # every channel: cropped, resampled and referenced
    filtered: Recording
    rows: list[int]
    kept: Mask
    scale: Array  # 1 unless sensor types are mixed
    start: float = 0.0  # of the first sample, in seconds from the start of the file

    @cached_property
    def info(self) -> mne.Info:
        """Of the matrix's rows."""
        return mne.pick_info(self.filtered.info, self.rows, verbose="error")

    @cached_property
    def captions(self) -> dict[str, str]:
        """What pages call each channel."""
        names, named = self.filtered.names, self.resolved.get("electrode_names") or {}
        captions = dict(zip(names, short_names(names), strict=True))
        return captions | {name: f"{own} ({name})" for name, own in named.items() if name in names}

    @cached_property
    def _derived_pairs(self) -> dict[int, tuple[int, int]]:
        """They stay the differences that they were, so they are cleaned with their electrodes."""
        recording = self.unfiltered
        left_out = {each.name for each in self.roles if each.reason is Reason.pair}
        if not (left_out := left_out - {*self.signal_names}):
            return {}
        found = derived_pairs(recording, recording.rows_of(["eeg"]))
        return {row: ends for row, ends in found.items() if recording.names[row] in left_out}

    def sources_in(self, recording: Recording, unmixing: Array) -> Array:
        """Sources at every sample, bad spans included. In a gap they are at their mean, 0."""
        weights = unmixing / self.scale
        whole = len(self.rows) == len(recording.data)
        sources = weights @ recording.data if whole else self._picked_product(weights, recording)
        sources -= (unmixing @ self.spectrum.mean)[:, None]
        sources[~np.isfinite(sources)] = 0.0
        return sources

    def _picked_product(self, weights: Array, recording: Recording) -> Array:
        """In blocks, or picking the rows would copy the recording."""
        starts = range(0, recording.n_samples, 8192)
        return np.hstack([weights @ recording.data[self.rows, at : at + 8192] for at in starts])

    def without(
        self, unmixing: Array, mixing: Array, excluded: Sequence[int], filtered: bool = True
    ) -> Recording:
        """Subtract components, so that all that ICA did not see stays as it is."""
        recording = self.filtered if filtered else self.unfiltered
        data = np.array(recording.data)
        self.subtract(data, unmixing, mixing, excluded)
        return replace(recording, data=data)

    def subtract(
        self,
        samples: Array,
        unmixing: Array,
        mixing: Array,
        excluded: Sequence[int],
        mean: Array | None = None,
    ) -> None:
        """In place, from samples of every channel. `mean` stands in for the matrix's own."""
        for index in excluded:
            if not 0 <= index < len(unmixing):
                raise UserError(f"There is no component {index}. Use 0 to {len(unmixing) - 1}.")
        chosen = sorted(set(excluded))
        weights, maps = unmixing[chosen] / self.scale, self.scale[:, None] * mixing[:, chosen]
        on_rows = np.zeros((len(samples), len(chosen)))
        on_rows[self.rows] = maps
        pairs = {row: on_rows[a] - on_rows[b] for row, (a, b) in self._derived_pairs.items()}
        offset = unmixing[chosen] @ (self.spectrum.mean if mean is None else mean)
        for start in range(0, samples.shape[1], 8192):
            block = samples[:, start : start + 8192]
            sources = weights @ block[self.rows] - offset[:, None]
            sources[~np.isfinite(sources)] = 0.0
            block[self.rows] -= maps @ sources
            for row, pattern in pairs.items():
                block[row] -= pattern @ sources

    def cleaned(
        self, unmixing: Array, mixing: Array, excluded: Sequence[int], filtered: bool = True
    ) -> Any:
        """The recording without the `excluded` components, as MNE's Raw or Epochs."""
        return self.without(unmixing, mixing, excluded, filtered).to_mne(copy=False)
