"""From sounds to the matrix for ICA: as they were recorded, or mixed here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from data_loaders.arrays.gaps import find_gaps
from data_loaders.arrays.limits import check_size
from data_loaders.dataset import Array, DataError, Dataset, Problem
from data_loaders.options import Options, flag, number
from data_loaders.roles import Assignment, Role, overruled
from data_loaders.wording import listed


@dataclass(frozen=True)
class AudioOptions(Options):
    mix: bool = flag(
        True,
        "Mix the files",
        "On: each file is one source, and they are mixed here. Off: the files are microphones "
        "that recorded together. A single file is never mixed.",
    )
    resample: int | None = number(
        None,
        1000,
        384_000,
        "Resample to (Hz)",
        "A lower rate is quicker to fit. Empty for the lowest rate among the files.",
        whole=True,
        empty="the lowest",
    )
    start: float | None = number(
        None, 0, 1e6, "Start (s)", "Leave out what comes before this.", empty="the start"
    )
    stop: float | None = number(
        None, 0, 1e6, "Stop (s)", "Leave out what comes after this.", empty="the end"
    )


@dataclass(frozen=True)
class Sound:
    name: str
    channels: Array  # (channels, samples); full scale is 1
    sample_rate: int


@dataclass(frozen=True, eq=False, kw_only=True)
class AudioProblem(Problem):
    kind = "audio"

    sample_rate: float
    source_names: Sequence[str] = ()  # of the true sources

    def cleaned(self, unmixing: Array, mixing: Array, excluded: Sequence[int]) -> Array:
        """The channels without the excluded components, as (channels, samples)."""
        removed = unmixing[list(excluded)] @ self.matrix
        removed -= removed.mean(axis=1, keepdims=True)
        return self.matrix - mixing[:, list(excluded)] @ removed


@dataclass(eq=False, kw_only=True)
class AudioDataset(Dataset):
    kind = "audio"
    options = AudioOptions

    sounds: list[Sound]
    seed: int = 0

    def _guesses(self, options: AudioOptions) -> list[Assignment]:
        """A sound of one channel has its file's role."""
        allowed = (Role.signal, Role.not_used)
        return [
            Assignment(name, "channel", Role.signal, "a channel of sound", allowed, _shown(row))
            for sound in self.sounds
            if len(sound.channels) > 1
            for name, row in zip(self._channel_names(sound), sound.channels, strict=True)
        ]

    def as_recorded(
        self, options: AudioOptions, mono: bool = False
    ) -> tuple[Array, list[str], int, list[str]]:
        """The channels in use or each sound's mean, with their names, their rate and the notes."""
        roles = overruled(self._guesses(options), options.roles)
        unused = [each.name for each in roles if each.role == Role.not_used]
        sounds, names = [], []
        for sound in self.sounds:
            own = self._channel_names(sound)
            if rows := [row for row, name in enumerate(own) if name not in unused]:
                sounds.append(replace(sound, channels=sound.channels[rows]) if unused else sound)
                names += [sound.name] if mono else [own[row] for row in rows]
        if len(names) < 2:
            raise DataError(
                f"Fewer than two signals of {self.name} are left, and ICA needs at least two. Give "
                "more channels the role of signal."
            )
        rate = options.resample or min(sound.sample_rate for sound in sounds)
        signals, notes = self._aligned(sounds, options, rate, mono)
        if unused:
            notes.insert(0, f"Left out by your choice: {listed(unused)}.")
        return signals, names, rate, notes

    def _prepare(self, options: AudioOptions) -> Problem:
        mixed = options.mix and len(self.sounds) > 1
        signals, names, rate, notes = self.as_recorded(options, mono=mixed)
        gaps = find_gaps(signals, names, rate, self.name)
        if gaps.notes:
            signals = signals[np.ix_(gaps.signals, gaps.samples)]
            names = [name for name, kept in zip(names, gaps.signals, strict=True) if kept]
        notes += gaps.notes
        if not mixed:
            return AudioProblem(matrix=signals, signal_names=names, notes=notes, sample_rate=rate)
        if silent := [name for name, row in zip(names, signals, strict=True) if np.ptp(row) == 0]:
            raise DataError(
                f"There is only silence in the part of {listed(silent)} that would be "
                "mixed. Leave it out, or change start and stop."
            )
        mixing = _microphones(len(signals), self.seed) / signals.std(axis=1)
        mixing *= 0.9 / np.abs(mixing @ signals).max()
        notes.append(
            f"Mixed {len(signals)} sounds, made equally loud, into {len(signals)} simulated "
            "microphones, so the true sources are known."
        )
        return AudioProblem(
            matrix=mixing @ signals,
            signal_names=[f"Microphone {index + 1}" for index in range(len(signals))],
            notes=notes,
            sample_rate=rate,
            true_sources=signals,
            true_mixing=mixing,
            source_names=names,
        )

    def _channel_names(self, sound: Sound) -> list[str]:
        numbers = range(1, len(sound.channels) + 1)
        if len(self.sounds) == 1:
            return [f"Channel {number}" for number in numbers]
        return [sound.name + f", channel {number}" * (len(numbers) > 1) for number in numbers]

    def _aligned(
        self, sounds: list[Sound], options: AudioOptions, rate: int, mono: bool
    ) -> tuple[Array, list[str]]:
        """All channels at one rate and of one length."""
        durations = [sound.channels.shape[1] / sound.sample_rate for sound in sounds]
        shortest, start = min(durations), options.start or 0.0
        stop = shortest if options.stop is None else min(options.stop, shortest)
        if (stop - start) * rate < 2:
            raise DataError(
                f"Nothing of {self.name} is left from {start:g} s to {stop:.4g} s: it lasts "
                f"{shortest:.4g} s. Change start and stop."
            )
        n_values = int(sum(len(sound.channels) for sound in sounds) * (stop - start) * rate)
        check_size(self.name, n_values, "Crop it with `start` and `stop`, or `resample` it.")
        parts = [_part(sound, start, stop, rate, mono) for sound in sounds]
        length = min(part.shape[1] for part in parts)
        notes = []
        if other := [sound.name for sound in sounds if sound.sample_rate != rate]:
            notes.append(f"Resampled {listed(other)} to {rate:,} Hz.")
        if mono and (wide := [sound.name for sound in sounds if len(sound.channels) > 1]):
            notes.append(f"Averaged the channels of {listed(wide)} into one.")
        if start or stop < shortest:
            notes.append(f"Kept {start:g} s to {stop:.4g} s.")
        elif max(durations) > shortest:
            name = sounds[durations.index(shortest)].name
            notes.append(f"Cut the sounds to {shortest:.3g} s, the length of {name}.")
        return np.vstack([part[:, :length] for part in parts]), notes


def _shown(row: Array) -> tuple[str, ...]:
    return tuple(f"{value:.4g}" for value in row[:4])


def _part(sound: Sound, start: float, stop: float, rate: int, mono: bool) -> Array:
    part = sound.channels[:, round(start * sound.sample_rate) : round(stop * sound.sample_rate)]
    if mono:
        part = part.mean(axis=0, keepdims=True)
    if sound.sample_rate == rate:
        return part
    from scipy.signal import resample_poly

    return resample_poly(part, rate, sound.sample_rate, axis=1)


def _microphones(count: int, seed: int) -> Array:
    """Each hears every sound well, and is nearest to one of them."""
    weights = np.random.default_rng(seed).uniform(0.4, 0.75, (count, count))
    np.fill_diagonal(weights, 1.0)
    return weights
