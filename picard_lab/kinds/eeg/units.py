"""The units that people read EEG and MEG in."""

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


def squarable(unit: str) -> str:
    return f"({unit})" if "/" in unit else unit


def title_of(channel_type: str) -> str:
    return _TITLES.get(channel_type, channel_type.upper())
