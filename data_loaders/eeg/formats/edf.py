"""EDF, BDF and GDF: one header design, in text or in binary."""

import struct
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from data_loaders.dataset import Array, DataError
from data_loaders.eeg import values
from data_loaders.eeg.channels import is_electrode, type_by_name
from data_loaders.eeg.formats import edf_records
from data_loaders.eeg.formats.base import (
    LazyRecording,
    check_length,
    first_bytes,
    loaded,
    mislabelled,
)
from data_loaders.errors import foreign_code
from data_loaders.wording import listed

_MAGIC = {".edf": b"0  ", ".bdf": b"\xffBIOSEMI", ".gdf": b"GDF"}
_GDF_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "nv": 1e-9}
_GDF_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_GDF_NEW_SEGMENT = str(0x7FFE)  # the event that follows a break
_MICRO = ("\xc2\xb5", "\xce\xbc", "\x83\xca", "\xb5", "\xe6", "micro")  # in several code pages
_TRIGGER_BITS = 2**17 - 1  # as MNE keeps them; the higher ones tell the amplifier's state
_LABEL_TYPES = {"EOG": "eog", "ECOG": "ecog", "SEEG": "seeg", "DBS": "dbs"}


def inspect(path: Path, given: Sequence[Path]) -> LazyRecording:
    suffix, head = path.suffix.lower(), first_bytes(path, 256)
    if not head.replace(b"\0", b" ").startswith(_MAGIC[suffix]):
        for other, magic in _MAGIC.items():
            if head.startswith(magic):
                raise DataError(
                    f"{path.name} holds {other[1:].upper()} data. Rename it to {other}."
                )
        raise mislabelled(path, {".edf": "an EDF", ".bdf": "a BDF", ".gdf": "a GDF"}[suffix])
    check_length(path, 256)
    try:
        layout = _gdf_layout(path, head) if suffix == ".gdf" else _edf_layout(path, head)
    except DataError:
        raise
    except (ValueError, KeyError) as error:
        raise DataError(f"{path.name} has a damaged header. Export it again.") from error
    start, n_records, labels, units, counts, record_bytes = layout
    check_length(path, start + max(n_records, 1) * record_bytes)  # -1 records: never closed
    signals = [row for row, label in enumerate(labels) if label[1:] != "DF Annotations"]
    if not signals or record_bytes <= 0:
        raise DataError(f"{path.name} holds no signals. Open the recording that goes with it.")
    fastest, notes = max(counts[row] for row in signals), []
    if slower := [labels[row] for row in signals if counts[row] < fastest]:
        notes.append(f"Resampled slower channels up to the fastest one's rate: {listed(slower)}.")
    n_values = (path.stat().st_size - start) // record_bytes * fastest * len(signals)
    records = None if suffix == ".gdf" else edf_records.Records(path, start, counts, record_bytes)
    may_pause = head[192:197] in (b"EDF+D", b"BDF+D")
    read = partial(
        _read, signals=signals, units=units, records=records, may_pause=may_pause, notes=notes
    )
    return LazyRecording({f"recording{suffix}": path}, n_values, read, notes)


_Layout = tuple[int, int, list[str], list[str], list[int], int]


def _channel_table(path: Path, n_channels: int) -> bytes:
    if n_channels < 0:
        raise ValueError(n_channels)
    check_length(path, 256 * (1 + n_channels))
    return first_bytes(path, 256 * (1 + n_channels))[256:]


def _texts(table: bytes, offset: int, width: int) -> list[str]:
    """One field of every channel. `offset` is the sum of the widths of the fields before it."""
    n_channels = len(table) // 256
    starts = range(offset * n_channels, (offset + width) * n_channels, width)
    return [table[at : at + width].split(b"\0")[0].strip().decode("latin-1") for at in starts]


def _edf_layout(path: Path, head: bytes) -> _Layout:
    start, n_records, n_channels = (
        int(text.split(b"\0")[0]) for text in (head[184:192], head[236:244], head[252:256])
    )
    table = _channel_table(path, n_channels)
    counts = [int(text) for text in _texts(table, 216, 8)]
    record_bytes = sum(counts) * (3 if head.startswith(_MAGIC[".bdf"]) else 2)
    return start, n_records, _texts(table, 0, 16), _texts(table, 96, 8), counts, record_bytes


def _gdf_layout(path: Path, head: bytes) -> _Layout:
    is_first_version = float(head[4:8]) < 1.9
    (start,) = struct.unpack_from("<q" if is_first_version else "<H", head, 184)
    n_records, _, n_channels = struct.unpack_from("<qqH", head, 236)
    table = _channel_table(path, n_channels)
    counts, types = np.frombuffer(table, "<i4", 2 * n_channels, 216 * n_channels).reshape(2, -1)
    record_bytes = sum(int(n) * _GDF_BYTES[kind] for n, kind in zip(counts, types, strict=True))
    if is_first_version:
        units = _texts(table, 96, 8)
    else:
        codes = np.frombuffer(table, "<u2", n_channels, 102 * n_channels)
        units, start = [_GDF_UNITS.get(code, "") for code in codes], 256 * start
    return start, n_records, _texts(table, 0, 16), units, counts.tolist(), record_bytes


def _read(
    path: Path,
    signals: list[int],
    units: list[str],
    records: edf_records.Records | None,
    may_pause: bool,
    notes: list[str],
) -> Any:
    """`signals` are the file's channels that are not annotations, which are MNE's rows."""
    if records is None:
        raw = loaded(foreign_code()(mne.io.read_raw_gdf)(path))
        starts = raw.annotations.onset[raw.annotations.description == _GDF_NEW_SEGMENT]
        for start in starts[starts > 1 / raw.info["sfreq"]]:
            raw.annotations.append([start] * 2, 0.0, ["BAD boundary", "EDGE boundary"])
    else:
        read = partial(
            foreign_code()(mne.io.read_raw), path, stim_channel=None
        )  # not by name alone
        try:
            raw = read()
        except Exception:  # annotations should be in UTF-8, and often are not
            raw = read(encoding="latin1")
        _restore_steps(loaded(raw), signals, records)
        if may_pause:
            edf_records.close_pauses(raw, records, signals, notes)
    _apply_units(raw, [units[channel] for channel in signals], notes)
    return raw


def _restore_steps(raw: Any, signals: list[int], records: edf_records.Records) -> None:
    """MNE scales codes as voltages, and makes them ring if they are slower than the rest."""
    header, fastest = raw._raw_extras[0], max(records.counts[channel] for channel in signals)
    for row, (name, channel) in enumerate(zip(raw.ch_names, signals, strict=True)):
        named = type_by_name(name) == "stim"
        if not named and records.counts[channel] == fastest:
            continue
        stored = records.samples(channel)
        held = stored[np.arange(raw.n_times) * len(stored) // raw.n_times]
        physical = held * header["cal"][row] + header["offsets"][row]
        if named and (values.n_levels(physical, expected=True) or not np.ptp(held)):
            if records.width == 3 and name.lower() in ("status", "trigger"):
                physical = held & _TRIGGER_BITS  # whatever range the header gives
            raw[row, :] = _whole(physical, header["cal"][row])
            raw.set_channel_types({name: "stim"}, on_unit_change="ignore")
        elif values.n_levels(stored.astype(float)):
            raw[row, :] = physical * header["units"][row]


def _whole(physical: Array, step: float) -> Array:
    """Codes, if every value is as near to a whole number as the file could store it."""
    codes = np.round(physical) + 0.0
    return codes if np.abs(physical - codes).max() <= min(abs(step), 0.5) else physical


def _apply_units(raw: Any, units: list[str], notes: list[str]) -> None:
    types, unstated = {}, []
    applied = raw._raw_extras[0]["units"]  # MNE takes any spelling that it does not know for volts
    raw._orig_units = dict(zip(raw.ch_names, map(_spelt, units), strict=True))
    for row, (name, own) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True)):
        if own != "eeg":
            raw._orig_units[name] = ""
            continue
        if " " in name and (kind := _LABEL_TYPES.get(name.split()[0].upper())):
            types[name] = kind  # EDF+ labels start with their type
        if (volts := _volts(units[row])) is not None:
            _rescale(raw, [row], volts / applied[row])
        elif units[row] and not is_electrode(name) and any(map(_volts, units)):
            types[name] = "misc"
        else:
            unstated.append(row)
    if unstated and (size := np.median([raw.get_data([row]).std() for row in unstated])) > 0.05:
        _rescale(raw, unstated, 1e-6)
        raw._orig_units |= {raw.ch_names[row]: "µV" for row in unstated}
        measured = [row for row in unstated if not values.n_levels(raw.get_data([row])[0])]
        if names := listed([raw.ch_names[row] for row in measured]):
            notes.append(
                f"No voltage unit is given for {names}; values near {size:.2g} are read as µV."
            )
    raw.set_channel_types(types, on_unit_change="ignore")


def _spelt(unit: str) -> str:
    """Voltages as MNE spells them, and any other unit as the file does."""
    return {1.0: "V", 1e-3: "mV", 1e-6: "µV", 1e-9: "nV"}.get(_volts(unit) or 0, unit)


def _volts(unit: str) -> float | None:
    for micro in _MICRO:
        unit = unit.replace(micro, "u")
    return _VOLTS.get(unit.lower().removesuffix("s").removesuffix("olt"))


def _rescale(raw: Any, rows: list[int], factor: float) -> None:
    if factor != 1:
        raw.apply_function(lambda signal: signal * factor, picks=rows)
