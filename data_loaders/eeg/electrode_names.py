"""The sites of electrodes that a file only numbers: the user's own, or a headset's layout."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from data_loaders.eeg.channels import is_electrode, site, sites, standard_sites
from data_loaders.wording import listed
from picard_errors import UserError

ElectrodeNames = str | Sequence[str] | Mapping[str, str]


@dataclass(frozen=True)
class Layout:
    title: str
    sites: tuple[str, ...]  # in the order of the channels


def _layout(title: str, names: str) -> Layout:
    return Layout(title, tuple(names.split()))


# As in BrainFlow's descriptions of its boards, and for the Muse its maker's. OpenBCI's wires can
# go anywhere, so a layout is only ever offered.
_CYTON = "Fp1 Fp2 C3 C4 P7 P8 O1 O2"
LAYOUTS = {
    "openbci-cyton": _layout("OpenBCI Cyton", _CYTON),
    "openbci-daisy": _layout("OpenBCI Cyton with Daisy", f"{_CYTON} F7 F8 F3 F4 T7 T8 P3 P4"),
    "unicorn": _layout("Unicorn", "Fz C3 Cz C4 Pz PO7 Oz PO8"),
    "neurosity-crown": _layout("Neurosity Crown", "CP3 C3 F5 PO3 PO4 F6 C4 CP4"),
    "muse": _layout("Muse", "TP9 AF7 AF8 TP10"),
}


def in_order(electrodes: Sequence[str], channels: Sequence[str]) -> list[str]:
    """The channels that a list of sites stands for.

    Where most electrodes are numbered alike, that is their whole row among `channels`, so that
    leaving one out shifts no other.
    """

    def stem(name: str) -> str:
        return re.sub(r"\d+", "#", name)

    stems = Counter(stem(name) for name in electrodes if stem(name) != name)
    for common, count in stems.most_common(1):
        if 2 * count > len(electrodes):
            return [name for name in channels if stem(name) == common]
    return list(electrodes)


def layouts_for(channels: Sequence[str]) -> dict[str, Layout]:
    """Those of as many electrodes, unless these have names of their own."""
    if any(map(is_electrode, sites(channels))):
        return {}
    return {name: each for name, each in LAYOUTS.items() if len(each.sites) == len(channels)}


def spelled_out(
    given: ElectrodeNames | None, electrodes: Sequence[str], channels: Sequence[str]
) -> dict[str, str] | None:
    """The site of each channel that is given one, from any form that the option takes."""
    if not given:
        return None
    if isinstance(given, str):
        given = _parsed(given)
    if not isinstance(given, Mapping):
        row = in_order(electrodes, channels)
        if len(given) != len(row):
            raise UserError(
                f"`electrode_names` gives {len(given)} sites for {len(row)} electrodes "
                f"({listed(row, 3) or 'none'}). Give one for each, or pairs of a channel and its "
                "site, as in Ch1=Fp1, Ch2=Fp2."
            )
        given = dict(zip(row, given, strict=True))
    in_file = {name.lower(): name for name in channels} | {name: name for name in channels}
    found = {}
    for name, own in ((name, own) for name, own in given.items() if own):
        if (channel := in_file.get(name, in_file.get(name.lower()))) is None:
            raise UserError(
                f"`electrode_names` names {name}, which is no channel here. Use "
                f"{listed(list(electrodes), 3) or 'a recording with electrodes'}."
            )
        if not is_electrode(own):
            raise UserError(
                f"`electrode_names` puts {name} at {own}, which is no site of the 10-05 system. "
                "Use a name such as Fp1, Cz or PO7."
            )
        found[channel] = standard_sites()[site(own)]
    if twice := [own for own, count in Counter(found.values()).items() if count > 1]:
        raise UserError(f"`electrode_names` puts two channels at {twice[0]}. Give each its own.")
    return found or None


def _parsed(text: str) -> Sequence[str] | Mapping[str, str]:
    if layout := LAYOUTS.get(text.strip().lower()):
        return layout.sites
    parts = [part.strip() for part in text.split(",")]
    if "=" in text:
        pairs = [part.rpartition("=") for part in parts if part]
        return {name.strip() or own: own.strip() for name, _, own in pairs}
    if len(parts := parts if len(parts) > 1 else text.split()) == 1:
        raise UserError(
            f"`electrode_names={text!r}` is no known layout. Use one of {', '.join(LAYOUTS)}; or "
            "a site for each electrode, as in Fp1, Fp2, C3."
        )
    return parts
