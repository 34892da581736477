"""Where on the head a component's map lies."""

from dataclasses import dataclass

import mne
import numpy as np

from data_loaders.eeg.montages import has_position, positions
from data_loaders.eeg.recording import Mask
from picard_core.arrays import Array
from picard_lab.kinds.eeg.head import flattened

FEWEST_SENSORS = 6


@dataclass(frozen=True)
class MapShape:
    peak: int  # the row at which it is strongest
    focus: float  # the share of its power in that row. NaN with few sensors.
    frontality: float  # the share next to the eyes. NaN if no sensor is known to be there.
    is_sideways: bool  # opposite at the two eyes


def map_shapes(mixing: Array, info: mne.Info) -> list[MapShape]:
    types, mixing = np.array(info.get_channel_types()), mixing.copy()
    if (is_eeg := types == "eeg").sum() >= FEWEST_SENSORS:
        mixing[is_eeg] -= np.median(mixing[is_eeg], axis=0)  # whatever the reference
    power = mixing**2 + 1e-300
    focus = power.max(axis=0) / power.sum(axis=0) if len(power) >= FEWEST_SENSORS else np.nan
    frontality, is_sideways = np.full(mixing.shape[1], np.nan), np.zeros(mixing.shape[1], bool)
    electrodes, magnetic = (
        np.flatnonzero(np.isin(types, kinds) & has_position(info))
        for kinds in (["eeg"], ["mag", "grad"])
    )
    if len(electrodes) >= FEWEST_SENSORS:
        places = flattened(mne.pick_info(info, electrodes))
        if (is_near := _near_the_eyes(places)).any():
            near = electrodes[is_near]
            frontality = power[near].sum(axis=0) / power[electrodes].sum(axis=0)
            sides = np.sign(places[is_near, 0].round(1))
            left, right = (mixing[near[sides == side]].sum(axis=0) for side in (-1, 1))
            is_across = np.abs(left - right) > 0.6 * np.abs(mixing[near]).sum(axis=0)
            is_sideways = (left * right < 0) & is_across
    elif len(magnetic) >= FEWEST_SENSORS:
        forward = positions(info)[magnetic, 1]
        # The eyes' field is strongest at the temples.
        near = magnetic[forward >= forward.max() - 0.45 * np.ptp(forward)]
        frontality = power[near].sum(axis=0) / power[magnetic].sum(axis=0)
    return [
        MapShape(int(peak), float(own), float(front), bool(sideways))
        for peak, own, front, sideways in np.broadcast(
            power.argmax(axis=0), focus, frontality, is_sideways
        )
    ]


def _near_the_eyes(places: Array) -> Mask:
    """The front of the cap's rim, from F7 to F8, or else its foremost row."""
    is_front = places[:, 1] > 0.35
    is_rim = is_front & (np.hypot(*places.T) > 0.76)
    is_foremost = is_front & (places[:, 1] > places[:, 1].max() - 0.15)
    return np.asarray(is_rim | is_foremost)
