"""Where electrodes lie on a round head."""

import mne
import numpy as np

from data_loaders.eeg.montages import estimated, positions
from picard_core.arrays import Array

_EQUATOR = ("T8", "Fpz", "T7", "Oz")
_FEWEST_FOR_SPHERE = 8
_MEG_CENTRE, _MEG_RADIUS = np.array([0.0, 0.0, 0.04]), 0.09


def _sphere_through(places: Array) -> tuple[Array, float]:
    """Its centre and radius, by least squares."""
    design = np.column_stack([2 * places, np.ones(len(places))])
    centre = np.linalg.lstsq(design, np.sum(places**2, axis=1))[0][:3]
    return np.asarray(centre, np.float64), float(np.linalg.norm(places - centre, axis=1).mean())


def head_sphere(info: mne.Info, rows: list[int]) -> tuple[Array, float]:
    """Its centre and radius: MNE's if the head was digitised, or else to suit these sensors."""
    try:
        radius, centre, _ = mne.bem.fit_sphere_to_headshape(info, units="m")
    except (RuntimeError, ValueError):
        is_eeg = mne.channel_type(info, rows[0]) == "eeg"
        return _sphere_through(positions(info)[rows]) if is_eeg else (_MEG_CENTRE, _MEG_RADIUS)
    return centre, float(radius)


def flattened(info: mne.Info) -> Array:
    """Seen from above, as EEGLAB draws them: Fpz, T7, Oz and T8 lie on the circle of radius 1.

    MNE's origin lies between the ears, 4 cm below that circle and behind its centre.
    """
    places = positions(info)
    right, front, left, back = landmarks = np.array([estimated(name, info) for name in _EQUATOR])
    axes = np.array([right - left, front - back])
    if np.isfinite(landmarks).all() and np.linalg.norm(up := np.cross(*axes)) > 1e-4:
        up *= np.linalg.norm(axes, axis=1).mean() / np.linalg.norm(up)
        places = (places - landmarks.mean(axis=0)) @ np.linalg.inv(np.vstack([axes, up]))
    elif len(places) >= _FEWEST_FOR_SPHERE:
        centre, radius = _sphere_through(places)
        places = places - centre if np.linalg.norm(centre) < 0.8 * radius < 0.12 else places
    across = np.hypot(places[:, 0], places[:, 1])
    radii = np.arctan2(across, places[:, 2]) / (np.pi / 2)
    return np.asarray(places[:, :2] * (radii / np.maximum(across, 1e-12))[:, None])
