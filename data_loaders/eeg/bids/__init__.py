"""What a BIDS dataset says of a recording, in the files beside and above it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from data_loaders.eeg.bids import channels, electrodes, events, files
from data_loaders.eeg.recording import Recording
from data_loaders.roles import Assignment, LoadOptions, Role

_DESCRIPTIONS = (
    *("participants.tsv", "participants.json", "scans.tsv", "scans.json", "sessions.tsv"),
    *("sessions.json", "channels.json", "electrodes.json"),
)


def is_sidecar(path: Path) -> bool:
    """Whether BIDS gives this name to a description of recordings."""
    described = files.kind_of(path) in files.SIDECARS + _DESCRIPTIONS
    return described or path.name == "dataset_description.json"


def with_sidecars(
    recording: Recording,
    header: Path,
    given: Sequence[Path],
    load_options: LoadOptions,
    notes: list[str],
) -> tuple[Recording, list[Path]]:
    """The recording as its sidecars describe it, and those that were used."""
    unwanted = {
        path.resolve() for path, role in load_options.files.items() if role == Role.not_used
    }

    def find(kind: str) -> list[Path]:
        return [p for p in files.sidecars(header, given, kind) if p.resolve() not in unwanted]

    used = []
    for path in find("channels.tsv")[-1:]:  # of tables, only the nearest applies
        recording = channels.described(recording, path, notes)
        used.append(path)
    if tables := find("electrodes.tsv"):
        info, paths = electrodes.placed(recording.info, tables, find("coordsystem.json"), notes)
        recording = replace(recording, info=info)
        used += paths
    for path in find("events.tsv")[-1:] if recording.trials is None else ():
        recording = events.add_events(recording, path, notes)
        used.append(path)
    if paths := find(files.kind_of(header).partition(".")[0] + ".json"):
        recording = _with_settings(recording, files.fields(paths), notes)
        used += paths
    return recording, used


def roles(used: Sequence[Path]) -> list[Assignment]:
    """A sidecar may be wrong, so each can be left out."""
    allowed = (Role.sidecar, Role.not_used)
    return [
        Assignment(str(path), "file", Role.sidecar, "describes the recording, by BIDS", allowed)
        for path in dict.fromkeys(filter(is_sidecar, used))
    ]


def _with_settings(recording: Recording, fields: Mapping[str, Any], notes: list[str]) -> Recording:
    if reference := fields.get("EEGReference") or fields.get("iEEGReference"):
        notes.append(f"The dataset gives the reference as: {str(reference).rstrip('.')}.")
        recording = replace(recording, reference=str(reference))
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
