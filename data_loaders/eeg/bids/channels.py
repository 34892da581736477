"""channels.tsv: each channel's type, unit and status."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from data_loaders.eeg import values
from data_loaders.eeg.bids import files
from data_loaders.eeg.channel_roles import with_types
from data_loaders.eeg.channels import site
from data_loaders.eeg.recording import Recording
from data_loaders.eeg.references import in_header
from data_loaders.wording import listed

_TYPES = {
    **{kind.upper(): kind for kind in ("eeg", "seeg", "ecog", "dbs", "eog", "ecg", "emg", "resp")},
    **{"VEOG": "eog", "HEOG": "eog", "EKG": "ecg", "TRIG": "stim", "GSR": "gsr"},
    "TEMP": "temperature",
}
_BETTER_IN_THE_FILE = ("MEG", "HLU", "NIRS", "EYEGAZE", "PUPIL")  # their types imply coils and such
_VOLTS = {"V": 1.0, "mV": 1e-3, "µV": 1e-6, "μV": 1e-6, "uV": 1e-6, "microV": 1e-6, "nV": 1e-9}
_ELECTRODES = ("eeg", "seeg", "ecog", "dbs")
_LIFELIKE = (1e-7, 2e-2)  # an electrode's standard deviation, in volts


def described(recording: Recording, path: Path, notes: list[str]) -> Recording:
    rows = _by_channel(files.table(path, ["name"]), recording.names)
    if unlisted := [name for name in recording.names if name not in rows]:
        notes.append(f"{path.name} does not list {listed(unlisted)}: the recording's types stand.")
    stated = {name: row.get("type", "").upper() for name, row in rows.items()}
    types = {
        name: _TYPES.get(kind, "misc")
        for name, kind in stated.items()
        if kind and not kind.startswith(_BETTER_IN_THE_FILE)
    }
    recording = with_types(recording, list(map(types.get, recording.names, recording.types)))
    status = {name: row.get("status", "").lower() for name, row in rows.items()}
    bads = [
        name
        for name in recording.names
        if status.get(name) == "bad"
        or (name in recording.info["bads"] and status.get(name) != "good")
    ]
    if rows:
        notes.append(f"Channel types and bad channels come from {path.name}.")
    if reference := in_header([row.get("reference", "") for row in rows.values()]):
        recording = replace(recording, reference=recording.reference or reference)
    units = {name: row["units"] for name, row in rows.items() if row.get("units")}
    return _in_volts(replace(recording, info=recording.info_with(bads=bads)), units, notes)


def _by_channel(rows: list[dict[str, str]], names: list[str]) -> dict[str, dict[str, str]]:
    """By name, and never by order. A sidecar may leave off what a device adds to a name."""
    exact, bare = {row["name"]: row for row in rows}, {site(row["name"]): row for row in rows}
    found = {name: exact.get(name) or bare.get(site(name)) for name in names}
    return {name: row for name, row in found.items() if row}


def _in_volts(recording: Recording, units: dict[str, str], notes: list[str]) -> Recording:
    """EEGLAB's files state no unit, and others a wrong one. The values decide whom to believe."""
    names, data = recording.names, recording.data
    for unit in sorted(_VOLTS.keys() & units.values()):
        rows = [row for row in recording.rows_of(_ELECTRODES) if units.get(names[row]) == unit]
        size = np.median([values.size_and_pace(data[row])[0] for row in rows] or 0)
        if _LIFELIKE[0] < size < _LIFELIKE[1]:
            continue
        for assumed in (1e-6, 1.0):
            if _LIFELIKE[0] < size * (factor := _VOLTS[unit] / assumed) < _LIFELIKE[1]:
                alike = np.array([units.get(name) == unit for name in names])
                alike[recording.rows_of(["stim", "misc"])] = False
                data = data * np.where(alike, factor, 1.0)[:, None]
                notes.append(f"The values are read as {unit}, as the list of channels says.")
                break
    return replace(recording, data=data)
