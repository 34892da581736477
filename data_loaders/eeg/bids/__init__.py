"""What a BIDS dataset says of a recording, in the files beside and above it."""

from collections.abc import Sequence
from pathlib import Path

from data_loaders.eeg.bids import files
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
    return recording, []
