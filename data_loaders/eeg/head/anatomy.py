"""Where the sources lie, and their maps by MNE's spherical head model.

The maps are kept in a file, so that the built-in is quick and the same under any version of MNE.
`python -m data_loaders.eeg.head.anatomy` writes it again.
"""

from typing import Any

import mne
import numpy as np

from data_loaders.eeg.head.dataset import cap_info
from data_loaders.eeg.head.sources import CAP, MAPS_FILE, SOURCES
from data_loaders.eeg.montages import positions
from data_loaders.eeg.quiet import quiet
from data_loaders.problem import Array

_BRAIN_DEPTH = 0.68  # of the head's radius, from its centre
# Eyes and muscles lie outside the skull, so for them the shells all conduct almost alike.
_NO_SKULL = {"relative_radii": (0.97, 0.98, 0.99, 1.0), "sigmas": (0.33, 0.4, 0.2, 0.33)}


@quiet()
def _head(**shells: Any) -> Any:
    return mne.make_sphere_model("auto", "auto", cap_info(), **shells)


def _towards(direction: Array, depth: float) -> Array:
    head = _head()
    return np.asarray(head["r0"] + depth * head.radius * direction / np.linalg.norm(direction))


def place_under(site: str, depth: float = _BRAIN_DEPTH) -> Array:
    """In metres, in MNE's head coordinates."""
    return _towards(positions(cap_info())[CAP.index(site)] - _head()["r0"], depth)


@quiet()
def _lead_field(places: list[Array], head: Any) -> Array:
    """(places, electrodes, 3)"""
    points = {"rr": np.array(places), "nn": np.tile([0.0, 0, 1], (len(places), 1))}
    space = mne.setup_volume_source_space(pos=points)
    gain = mne.make_forward_solution(cap_info(), None, space, head, meg=False)["sol"]["data"]
    return np.asarray(gain.reshape(len(CAP), len(places), 3).swapaxes(0, 1), np.float64)


def maps() -> Array:
    """(sources, electrodes), each 1 at its peak."""
    rng, head = np.random.default_rng(0), _head()
    eyes = [_towards(np.array([side, 0.85, -0.4]), 0.85) for side in (-0.35, 0.35)]
    jaws = [place_under(site, 0.86) - [0, 0, 0.012] for site in ("T7", "T8")]
    outer = _lead_field([*eyes, *jaws], _head(**_NO_SKULL))
    found = {
        "blinks": (outer[0] + outer[1]) @ [0, 0.5, 1],
        "side glances": (outer[0] + outer[1]) @ [1, 0, 0],
        "left jaw muscle": outer[2] @ [-1, 0.3, 0.5],
        "right jaw muscle": outer[3] @ [1, 0.5, 0.5],
        # The heart is so far away that its field is even across the head.
        "heartbeat": (positions(cap_info()) - head["r0"]) @ [-0.8, -0.5, -0.3],
        "mains hum at 50 Hz": rng.lognormal(0, 0.5, len(CAP)),  # as the impedances differ
        "loose electrode P4": np.eye(len(CAP))[CAP.index("P4")],
    }
    brain = [each for each in SOURCES if each.under]
    places = [place_under(each.under) for each in brain]
    for each, place, gain in zip(brain, places, _lead_field(places, head), strict=True):
        outward = (place - head["r0"]) / np.linalg.norm(place - head["r0"])
        found[each.name] = gain @ (outward + 0.25 * rng.standard_normal(3))
    return np.array([found[each.name] / np.abs(found[each.name]).max() for each in SOURCES])


if __name__ == "__main__":
    header = f"Written by anatomy.py: a row for each source, and the columns {' '.join(CAP)}"
    np.savetxt(MAPS_FILE, maps(), "%.6f", ",", header=header)
