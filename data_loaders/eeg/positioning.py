"""The one step that settles positions, whichever format or file they came from."""

from collections.abc import Mapping, Sequence

import mne
import numpy as np

from data_loaders.eeg import axes, electrode_names, montages
from data_loaders.eeg.channels import is_electrode, make_montage
from data_loaders.eeg.options import EegOptions
from data_loaders.wording import listed

FEWEST_FOR_LABELS = 4


def positioned(
    info: mne.Info, options: EegOptions, rows: Sequence[int], notes: list[str]
) -> mne.Info:
    """`rows` are fitted, and `electrode_names` has been spelled out."""
    if cap := options.montage:
        info = montages.placed(info, montages.standard(cap, info))
        notes.append(f"Electrode positions come from the standard montage {cap}.")
    else:
        info = axes.checked_against_names(info, notes)
    if isinstance(named := options.electrode_names, Mapping):
        info = _with_named(info, named, options.add_reference, notes)
    known = montages.has_position(info)
    if unplaced := [info.ch_names[row] for row in rows if not known[row]]:
        notes.append(f"No position is known for {listed(unplaced)}{_consequence(info, rows)}")
    return info


def lacks_positions(info: mne.Info, rows: Sequence[int]) -> bool:
    """Whether `rows` are scalp electrodes, of which too few are placed to label components."""
    types, known = info.get_channel_types(), montages.has_position(info)
    placed = [known[row] for row in rows if types[row] == "eeg"]
    return sum(placed) < min(FEWEST_FOR_LABELS, len(placed))


def _with_named(
    info: mne.Info, named: Mapping[str, str], restored: str | None, notes: list[str]
) -> mne.Info:
    types = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    named = {name: own for name, own in named.items() if types.get(name) == "eeg"}
    if not named:
        return info
    told = [f"{name} at {own}" for name, own in named.items()]
    notes.append(f"Placed as you named them: {listed(told, 16)}.")
    own_places = zip(types, montages.positions(info), montages.has_position(info), strict=True)
    places = {name: at for name, at, is_placed in own_places if is_placed and types[name] == "eeg"}
    if restored and restored in types and restored not in places and is_electrode(restored):
        named[restored] = restored
    wanted = list(dict.fromkeys(named.values()))
    cap = montages.placed(mne.create_info(wanted, 1.0, "eeg"), make_montage())
    for name, own in named.items():
        among_others = montages.estimated(own, info)
        is_estimated = np.isfinite(among_others).all()
        places[name] = among_others if is_estimated else montages.positions(cap)[wanted.index(own)]
    montage = mne.channels.make_dig_montage(places, coord_frame="head")
    return info.copy().set_montage(montage, on_missing="ignore")


def _consequence(info: mne.Info, rows: Sequence[int]) -> str:
    if not lacks_positions(info, rows):
        return ", which only the maps need: choose a montage, or open a file of positions."
    electrodes = [info.ch_names[row] for row in mne.pick_types(info, eeg=True, exclude=())]
    row = electrode_names.in_order(electrodes, info.ch_names)
    offers = [
        f"`electrode_names={name!r}` ({' '.join(layout.sites)})"
        for name, layout in electrode_names.layouts_for(row).items()
    ]
    return (
        ", so there are no scalp maps, and ICLabel cannot label the components. Say where the "
        "electrodes were with `electrode_names` or `montage`, or open a file of positions."
    ) + f" If they were worn in a headset's usual order: {', or '.join(offers)}." * bool(offers)
