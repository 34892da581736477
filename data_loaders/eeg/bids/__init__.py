"""What a BIDS dataset says of a recording, in the files beside and above it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from data_loaders.eeg.bids import channels, electrodes, events, files
from data_loaders.eeg.recording import Recording

_DESCRIPTIONS = (
    *("participants.tsv", "participants.json", "scans.tsv", "scans.json", "sessions.tsv"),
    *("sessions.json", "channels.json", "electrodes.json"),
)


def is_sidecar(path: Path) -> bool:
    """Whether BIDS gives this name to a description of recordings."""
    described = files.ending(path) in files.SIDECARS + _DESCRIPTIONS
    return described or path.name == "dataset_description.json"


def with_sidecars(
    recording: Recording, header: Path, given: Sequence[Path], notes: list[str]
) -> tuple[Recording, list[Path]]:
    """The recording as its sidecars describe it, and those that were used."""
    find, used = partial(files.sidecars, header, given), []
    for path in find("channels.tsv")[-1:]:  # of tables, only the nearest applies
        recording = channels.described(recording, path, notes)
        used.append(path)
    if tables := find("electrodes.tsv"):
        info, paths = electrodes.placed(recording.info, tables, find("coordsystem.json"), notes)
        recording = replace(recording, info=info)
        used += paths
    for path in find("events.tsv")[-1:] if recording.trials is None else ():
        recording = events.marked(recording, path, notes)
        used.append(path)
    if paths := find(files.ending(header).partition(".")[0] + ".json"):
        recording = _with_settings(recording, files.fields(paths), notes)
        used += paths
    return recording, used


def _with_settings(recording: Recording, fields: Mapping[str, Any], notes: list[str]) -> Recording:
    if reference := fields.get("EEGReference") or fields.get("iEEGReference"):
        notes.append(f"The dataset gives the reference as: {str(reference).rstrip('.')}.")
    rate = fields.get("SamplingFrequency")
    if isinstance(rate, int | float) and abs(rate / recording.rate - 1) > 1e-3:
        notes.append(
            f"The dataset gives the rate as {rate:g} Hz, but the recording's own "
            f"{recording.rate:g} Hz is used."
        )
    line = fields.get("PowerLineFrequency")
    if not isinstance(line, int | float) or not line > 0:
        return recording
    notes.append(f"The mains ran at {line:g} Hz, which a notch at {line:g} Hz removes.")
    return replace(recording, info=recording.info_with(line_freq=float(line)))
