"""Lab Streaming Layer's XDF: one stream of samples, with the markers of all the others."""

import gzip
import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pyxdf

from data_loaders.arrays.limits import check_size
from data_loaders.arrays.time_stamps import find_pauses
from data_loaders.dataset import Array, DataError
from data_loaders.eeg.formats.base import LazyRecording, first_bytes, mislabelled, volts_per_unit
from data_loaders.errors import foreign_code
from data_loaders.roles import Assignment, Role
from data_loaders.wording import counted, listed

logging.getLogger("pyxdf").addHandler(logging.NullHandler())  # its findings go in the notes

_TYPES = {kind: kind for kind in ("eeg", "eog", "ecg", "emg", "ecog", "seeg")} | {
    **dict.fromkeys(("exg", "signal", "data"), "eeg"),
    **dict.fromkeys(("stim", "trigger", "trg", "marker", "markers"), "stim"),
    "ieeg": "seeg",
}
_VOLTS = {
    **dict.fromkeys(("microvolts", "microvolt", "uv", "µv", "μv", "-6"), 1e-6),
    **dict.fromkeys(("millivolts", "millivolt", "mv", "-3"), 1e-3),
    **dict.fromkeys(("nanovolts", "nanovolt", "nv", "-9"), 1e-9),
    **dict.fromkeys(("volts", "volt", "v"), 1.0),
}
_RATE_TOLERANCE = 0.01  # two clocks differ by far less


def _first(node: Any, *keys: str) -> Any:
    """pyxdf makes a list of each XML element, and None of an empty one."""
    for key in keys:
        node = (node.get(key) or [None])[0] if isinstance(node, dict) else None
    return node


@dataclass(frozen=True)
class _Stream:
    name: str
    info: dict[str, Any]
    values: Any  # (samples, channels)
    stamps: Array
    is_closed: bool

    @property
    def type(self) -> str:
        return str(_first(self.info, "type") or "").strip().lower()

    @property
    def nominal_rate(self) -> float:
        return float(_first(self.info, "nominal_srate") or 0)

    @property
    def holds_markers(self) -> bool:
        if _first(self.info, "channel_format") == "string":
            return True
        is_named = self.type in ("marker", "markers", "event", "events", "trigger", "stim")
        return not self.nominal_rate and (is_named or np.shape(self.values)[1] == 1)

    @property
    def holds_signals(self) -> bool:
        return not self.holds_markers and len(self.stamps) > 1

    @property
    def precedence(self) -> tuple[bool, int]:
        return _TYPES.get(self.type) in ("eeg", "ecog", "seeg"), int(np.size(self.values))


def inspect(path: Path, given: Sequence[Path], wished: Mapping[Path, Role]) -> LazyRecording:
    """Each stream has a role, as if it were a file beside this one."""
    streams = {path.with_name(f"{path.name}, stream {s.name}"): s for s in _streams(path)}
    free = [p for p, s in streams.items() if s.holds_signals and wished.get(p) != Role.not_used]
    picked = [place for place in free if wished.get(place) == Role.series]
    if len(picked) > 1 or not free:
        names = [stream.name for stream in streams.values() if stream.holds_signals]
        if not names:
            raise DataError(f"{path.name} holds no stream with samples. Record it again.")
        raise DataError(
            f"One stream of {path.name} is read at a time. Give the role of series to just one "
            f"of {listed(names)}."
        )
    chosen = max(picked or free, key=lambda place: streams[place].precedence)
    stream, rivals = streams[chosen], [streams[place] for place in free if place != chosen]
    in_doubt = not picked and any(r.precedence[0] == stream.precedence[0] for r in rivals)
    markers = [p for p, s in streams.items() if s.holds_markers and wished.get(p) != Role.not_used]
    roles = [_role(p, s, p == chosen or p in markers, in_doubt) for p, s in streams.items()]
    notes = []
    if rivals:
        notes.append(
            f"Read the stream {stream.name}, and not {listed([each.name for each in rivals])}. "
            "To read another, give it the role of series."
        )
    if not stream.is_closed:
        notes.append(f"{path.name} was not closed properly, so its end may be missing.")

    def read(staged: Path) -> Any:
        return _raw(stream, [streams[place] for place in markers], notes)

    return LazyRecording({"recording.xdf": path}, np.size(stream.values), read, notes, roles)


def _streams(path: Path) -> list[_Stream]:
    if not first_bytes(path, 4).startswith((b"XDF:", b"\x1f\x8b")):
        raise mislabelled(path, "an XDF")
    check_size(path.name, path.stat().st_size // 8, "Record fewer streams, or shorter ones.")
    streams: dict[str, _Stream] = {}
    with path.open("rb") as file, foreign_code():
        is_packed = file.peek(2).startswith(b"\x1f\x8b")
        loaded, _ = pyxdf.load_xdf(  # it would smooth over any pause of under 500 samples
            gzip.GzipFile(fileobj=file) if is_packed else file, dejitter_timestamps=False
        )
    for each in loaded:
        info = each["info"]
        name = re.sub(r"[/\\]", "-", str(_first(info, "name") or "unnamed"))
        name += f" ({info['stream_id']})" * (name in streams)
        values, stamps = each["time_series"], each["time_stamps"]
        streams[name] = _Stream(name, info, values, stamps, "footer" in each)
    return list(streams.values())


def _role(place: Path, stream: _Stream, is_used: bool, in_doubt: bool) -> Assignment:
    if stream.holds_markers:
        role, evidence = Role.sidecar, counted(len(stream.stamps), "marker")
    elif stream.holds_signals:
        n_samples, n_channels = np.shape(stream.values)
        role = Role.series
        evidence = f"{counted(n_channels, 'channel')} x {n_samples:,} samples"
        evidence += f" of {_first(stream.info, 'type')}" * bool(stream.type)
    else:
        return Assignment(str(place), "file", Role.not_used, "holds no samples", (Role.not_used,))
    allowed, is_asked = (role, Role.not_used), in_doubt and is_used and role == Role.series
    role = role if is_used else Role.not_used
    return Assignment(str(place), "file", role, evidence, allowed, in_doubt=is_asked)


def _raw(stream: _Stream, markers: list[_Stream], notes: list[str]) -> Any:
    values, stamps = np.array(stream.values.T, np.float64, order="C"), stream.stamps
    if stream.nominal_rate:
        breaks = find_pauses(stamps)
        parts = np.split(stamps, breaks)
        if str(_first(stream.info, "desc", "synchronization", "can_drop_samples")) != "true":
            parts = [_without_jitter(part) for part in parts]
        stamps, rate = np.concatenate(parts), _rate(stream, _measured_rate(parts), notes)
    else:
        values, parts = _evenly_spaced(values, stamps)
        stamps, rate = np.concatenate(parts), _measured_rate(parts)
        breaks = np.cumsum([len(part) for part in parts[:-1]], dtype=int).tolist()
        notes.append(f"{stream.name} has no regular rate, and was interpolated at {rate:.4g} Hz.")
    raw = mne.io.RawArray(values, _info(stream, values, rate, notes))
    onsets, texts = _marks(markers, stamps, rate, notes)
    if breaks:
        notes.append(f"{stream.name} has {counted(len(breaks), 'break')} in time, each marked.")
        onsets += [start / rate for start in breaks for _ in range(2)]
        texts += ["BAD boundary", "EDGE boundary"] * len(breaks)
    return raw.set_annotations(mne.Annotations(onsets, 0.0, texts))


def _without_jitter(stamps: Array) -> Array:
    count = np.arange(len(stamps)) - (len(stamps) - 1) / 2
    middle = stamps.mean()
    return np.asarray(middle + count * (count @ (stamps - middle)) / (count @ count or 1))


def _measured_rate(parts: list[Array]) -> float:
    seconds = sum(part[-1] - part[0] for part in parts)
    return float(sum(len(part) - 1 for part in parts) / seconds) if seconds else 0.0


def _rate(stream: _Stream, measured: float, notes: list[str]) -> float:
    if measured <= 0 or abs(measured / stream.nominal_rate - 1) <= _RATE_TOLERANCE:
        return stream.nominal_rate
    notes.append(
        f"{stream.name} claims {stream.nominal_rate:g} Hz, but its time stamps give "
        f"{measured:.5g} Hz, which is used. Samples may have been lost."
    )
    return measured


def _evenly_spaced(values: Array, stamps: Array) -> tuple[Array, list[Array]]:
    """With the new stamps of each stretch between pauses."""
    order = np.argsort(stamps, kind="stable")
    parts = np.split(stamps[order], find_pauses(stamps[order]))
    rate = _measured_rate(parts)
    parts = [np.linspace(p[0], p[-1], 1 + round((p[-1] - p[0]) * rate)) for p in parts]
    even = np.concatenate(parts)
    return np.array([np.interp(even, stamps[order], row[order]) for row in values]), parts


def _info(stream: _Stream, values: Array, rate: float, notes: list[str]) -> mne.Info:
    """Also scales `values` to volts, in place."""
    described = (_first(stream.info, "desc", "channels") or {}).get("channel") or []
    channels = described if len(described) == len(values) else [None] * len(values)

    def entries(key: str) -> list[str]:
        return [str(_first(channel, key) or "").strip() for channel in channels]

    names = [name or f"Channel {index}" for index, name in enumerate(entries("label"), 1)]
    kinds = [_TYPES.get(kind.lower() or stream.type or "eeg", "misc") for kind in entries("type")]
    scales = np.array([_VOLTS.get(unit.lower(), np.nan) for unit in entries("unit")])
    scales[np.isin(kinds, ("misc", "stim"))] = 1
    if (unstated := np.isnan(scales)).any():
        scales[unstated] = scale = volts_per_unit(values[unstated])
        unit = "volts" if scale == 1 else "µV"
        notes.append(f"{stream.name} states no unit. By the size of its values it is in {unit}.")
    values *= scales[:, None]
    return mne.create_info(names, rate, kinds)


def _marks(
    markers: list[_Stream], stamps: Array, rate: float, notes: list[str]
) -> tuple[list[float], list[str]]:
    """A marker stays with the sample that has its time stamp, however the clocks drift."""
    onsets, texts, n_outside = [], [], 0
    for stream in markers:
        places = np.interp(stream.stamps, stamps, np.arange(len(stamps)), np.nan, np.nan)
        for place, row in zip(places, stream.values, strict=True):
            words = [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in row]
            n_outside += bool(np.isnan(place))
            if any(words) and not np.isnan(place):
                onsets.append(float(place) / rate)
                texts.append(" ".join(filter(None, words)))
    if n_outside:
        notes.append(f"Left out {counted(n_outside, 'marker')} from before or after the samples.")
    return onsets, texts
