"""The units that people read EEG and MEG in."""

import mne

from data_loaders.eeg.recording import Recording

PER_VOLT = {"V": 1.0, "mV": 1e3, "µV": 1e6, "nV": 1e9}
_UNITS = {
    **dict.fromkeys(("eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs"), ("µV", 1e6)),
    "mag": ("fT", 1e15),
    "ref_meg": ("fT", 1e15),
    "grad": ("fT/cm", 1e13),
    "csd": ("mV/m²", 1e3),
}
_TITLES = {"mag": "Magnetometers", "grad": "Gradiometers", "misc": "Other channels"}


def unit_of(channel_type: str) -> tuple[str, float]:
    """The unit's name, and how many of it make MNE's SI unit."""
    return _UNITS.get(channel_type, ("a.u.", 1.0))


def own_unit(recording: Recording, row: int) -> tuple[str, float]:
    """As `unit_of`, but the unit that the channel's file gave it. Trigger codes have none."""
    kind = mne.channel_type(recording.info, row)
    stated = recording.units.get(recording.info.ch_names[row], "")
    voltage = stated.replace("u", "µ").replace("μ", "µ")
    if kind == "stim":
        return "", 1.0
    if voltage in PER_VOLT:
        return voltage, PER_VOLT[voltage]
    if stated == "µS" and recording.info["chs"][row]["range"] == 1e-6:  # MNE made them siemens
        return stated, 1e6
    return _UNITS.get(kind, (stated, 1.0))


def squarable(unit: str) -> str:
    return f"({unit})" if "/" in unit else unit


def title_of(channel_type: str) -> str:
    return _TITLES.get(channel_type, channel_type.upper())
