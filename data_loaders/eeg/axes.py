"""Which way the axes of positions point: by a file's statement, and by the electrodes' names."""

from collections.abc import Sequence

import mne
import numpy as np
from mne.io.constants import FIFF

from data_loaders.dataset import Array
from data_loaders.eeg import montages
from data_loaders.wording import listed

# Which way x, y and z point: right or left, anterior or posterior, superior or inferior.
SYSTEMS = {
    **dict.fromkeys(("captrak", "elektaneuromag", "neuromagelektamegin", "chietiitab"), "RAS"),
    **dict.fromkeys(("eeglab", "eeglab-hj", "ctf", "4dbti", "kityokogawa"), "ALS"),
    **dict.fromkeys(("4d", "bti", "yokogawa"), "ALS"),  # as FieldTrip spells them
    "dicom": "LPS",
}
_DIRECTIONS = dict(zip("RASLPI", [*np.eye(3), *-np.eye(3)], strict=True))
_FEWEST = 4
# A match is the correlation of the positions with those that the names imply. Real heads and
# spherical caps reach 0.95, and a turn of 35 degrees costs about 0.12.
_GOOD_MATCH, _POOR_MATCH, _CLEARLY_BETTER, _AS_GOOD = 0.9, 0.7, 0.12, 0.04
_FARTHEST_ORIGIN = 0.07  # metres. A sphere's centre lies 0.04 above the ears.


def of_system(name: str) -> str | None:
    """The axes of a coordinate system that is named, or spelt out as in "als"."""
    letters = name.upper()
    is_spelt = len(letters) == 3 and set(letters) <= _DIRECTIONS.keys()
    return letters if is_spelt and np.linalg.det(to_ras(letters)) else SYSTEMS.get(name.lower())


def to_ras(axes: str) -> Array:
    """Rows of points times this are in MNE's axes: x to the right ear, and y to the nose."""
    return np.array([_DIRECTIONS[letter] for letter in axes])


def move_sensors(
    info: mne.Info, rows: Sequence[int], turn: Array, shift: Array | float = 0.0
) -> None:
    """In place, with a coil's axes, and the digitised points that belong with electrodes."""
    coils = set(mne.pick_types(info, meg=True, ref_meg=True, exclude=()))
    is_placed = montages.has_position(info)
    for row in (row for row in rows if is_placed[row]):
        location = np.array(info["chs"][row]["loc"], np.float64).reshape(4, 3)
        location[0] = location[0] @ turn + shift
        if row in coils:
            location[1:] = location[1:] @ turn
        info["chs"][row]["loc"] = location.ravel()
    for point in (info["dig"] or ()) if set(rows) - coils else ():
        if point["kind"] in (FIFF.FIFFV_POINT_EEG, FIFF.FIFFV_POINT_EXTRA):
            point["r"] = point["r"] @ turn + shift
        elif point["kind"] == FIFF.FIFFV_POINT_CARDINAL:  # these stay on the head's own axes
            point["r"] = point["r"] * np.linalg.norm(turn[0])


def checked_against_names(info: mne.Info, notes: list[str]) -> mne.Info:
    """Turned, scaled or centred, if the electrodes' names prove that the head is not MNE's."""
    is_placed, types = montages.has_position(info), np.array(info.get_channel_types())
    names = np.array(info.ch_names)[types == "eeg"].tolist()
    if is_placed[types == "eeg"].sum() < _FEWEST or (cap := montages.implied(names)) is None:
        return info
    standard = montages.placed(info, montages.standard(cap, info))
    rows = np.flatnonzero(is_placed & montages.has_position(standard) & (types == "eeg"))
    own, usual = montages.positions(info)[rows], montages.positions(standard)[rows]
    if len(rows) < _FEWEST or not np.ptp(own, axis=0).any() or not np.ptp(usual, axis=0).any():
        return info
    centred = [points - points.mean(axis=0) for points in (own, usual)]
    sizes = np.linalg.norm(centred, axis=(1, 2))
    turn, match = _best_turn(centred[0].T @ centred[1] / sizes.prod())
    some = listed([info.ch_names[row] for row in rows], 3)
    if match < _POOR_MATCH:
        notes.append(
            f"The positions of {some} do not agree with their names, however the head is turned. "
            f"If the names are right, set `montage={cap!r}`."
        )
    if match < _GOOD_MATCH:
        return info
    scale = 1.0 if 0.5 < sizes[1] / sizes[0] < 2 else sizes[1] / sizes[0]
    shift = usual.mean(axis=0) - own.mean(axis=0) @ (scale * turn)
    shift *= np.linalg.norm(shift) > _FARTHEST_ORIGIN
    needed = {"turned": (turn != np.eye(3)).any(), "scaled": scale != 1, "centred": shift.any()}
    if not (changes := [change for change, is_needed in needed.items() if is_needed]):
        return info
    notes.append(f"The positions were {' and '.join(changes)} to put {some} where their names say.")
    info = info.copy()
    on_skin = np.isin(types, ["eeg", "eog", "ecg", "emg", "misc"])
    move_sensors(info, np.flatnonzero(on_skin).tolist(), scale * turn, shift)
    return info


def _best_turn(correlations: Array) -> tuple[Array, float]:
    """No turn if that will do, else an exchange of axes, else any rotation; and its match."""

    def match(turn: Array) -> float:
        return float(np.sum(turn * correlations))

    left, _, right = np.linalg.svd(correlations)
    best = left @ right
    # Electrodes near one plane match their mirror image as well, which proves no mirror.
    unmirrored = left @ np.diag([1, 1, np.linalg.det(best).round()]) @ right
    best = unmirrored if match(unmirrored) > match(best) - _AS_GOOD else best
    if match(np.eye(3)) > match(best) - _CLEARLY_BETTER:
        return np.eye(3), match(best)
    exchange = np.sign(best) * (np.abs(best) > np.sqrt(0.5))
    is_exchange = np.linalg.det(exchange) and match(exchange) > match(best) - _AS_GOOD
    return exchange if is_exchange else best, match(best)
