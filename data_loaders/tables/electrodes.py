"""Whether a table's columns are EEG electrodes. T3 and P1 are also a rig's sensors."""

import re
from collections import defaultdict

from data_loaders.tables.devices import is_exg
from data_loaders.tables.vocabulary import SENSOR

# Only MNE knows the sites. This spares importing it for names that cannot be one.
_MAYBE_ELECTRODE = re.compile(r"(?i)(?<![a-z])(?:[afctpoin][fpcto]{0,2}|m)(?:\d\d?|z)")
_BODY_SIGNAL = re.compile(r"(?i)(?<![a-z])(?:[hv]?(eog)|(e[ck]g)|(emg))")
_VOLTS = {r"nv": 1e-9, r"[uµμ]v|microvolts?": 1e-6, r"mv|millivolts?": 1e-3, r"v|volts?": 1.0}
_OTHER_UNITS = r"°.*|deg.*|k|[hkm]?pa|m?bar|psi|mmhg|k?n|n.?m|%|pp[mb]|g|m/s.*|[cm]?m|m?a|rpm"


def electrodes_among(names: dict[int, str], units: list[str]) -> list[int]:
    """The columns that are named as electrodes, unless their unit or their company says no."""
    found = [index for index, name in names.items() if is_exg(name)]
    likely = [
        index
        for index, name in names.items()
        if _MAYBE_ELECTRODE.search(name)
        and not re.fullmatch(_OTHER_UNITS, _unit(name, units[index]))
    ]
    if len(likely) < 2:
        return found
    from data_loaders.eeg.channels import is_electrode
    from data_loaders.eeg.channels import sites as sites_of

    bare = dict(zip(names, sites_of(list(names.values())), strict=True))
    every, sites = {*bare.values()}, {i: bare[i] for i in likely if is_electrode(bare[i])}
    # Beside Fx and Fy, Fz is a force.
    sites = {i: each for i, each in sites.items() if each[:-1] + "x" not in every}
    numbered = _numbered(every)
    telling = [i for i, each in sites.items() if each not in numbered or "eeg" in names[i].lower()]
    return found + list(sites) * (len(telling) >= max(1, len(sites) / 5))


def _numbered(names: set[str]) -> set[str]:
    """T1, T2, T3 and so on count sensors. Of the sites, only Fp and O begin so in a small cap.

    Sites come in pairs, left and right, so an odd number in a row counts sensors too.
    """
    families = defaultdict(set)
    for name in names:
        if match := re.fullmatch(r"([a-z]+)(\d+)", name):
            families[match[1]].add(int(match[2]))
    return {
        f"{letters}{number}"
        for letters, numbers in families.items()
        if not (letters == "fp" and numbers <= {1, 2}) and (letters, numbers) != ("o", {1, 2})
        if len(numbers) > max(numbers) - min(numbers)
        if min(numbers) <= 1 or (len(numbers) > 1 and len(numbers) % 2)
        for number in numbers
    }


def body_signal(name: str) -> str | None:
    """The channel type of an electrode that is not on the scalp."""
    match = _BODY_SIGNAL.search(name)
    return match and match[match.lastindex or 0].lower().replace("k", "c")


def may_be_electrode(name: str) -> bool:
    """Beside a few sites, "E12" or "Fp1-F7" is one more electrode. Band powers are not."""
    if re.match(SENSOR, name):
        return False
    return bool(re.fullmatch(r"(?i)[a-z]{1,3} ?\d*z?(?:-[a-z]{1,3}\d*)?", name))


def volts(name: str, unit: str) -> float | None:
    """The size of the unit that the file states, if that is a voltage."""
    stated = _unit(name, unit)
    return next((scale for units, scale in _VOLTS.items() if re.fullmatch(units, stated)), None)


def _unit(name: str, unit: str) -> str:
    in_name = re.search(r"[(\[](.*)[)\]]$", name)
    return (unit or (in_name[1] if in_name else "")).strip("()[] ").lower()
