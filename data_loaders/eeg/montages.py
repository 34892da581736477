"""Where the electrodes are."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray

from data_loaders.dataset import Array, DataError
from data_loaders.eeg.channels import STANDARD_MONTAGE, is_electrode, make_montage, site, sites
from data_loaders.eeg.formats.base import staged
from data_loaders.errors import as_data_error, foreign_code
from data_loaders.wording import listed
from picard_errors import UserError

TABLE_SUFFIXES = (".txt", ".csv", ".tsv")  # may hold positions, or anything else
HEAD_RADIUS = 0.095
LANDMARKS = {
    "nasion": ("nas", "nasion", "nz", "fidnz"),
    "lpa": ("lpa", "lhj", "fidt9"),
    "rpa": ("rpa", "rhj", "fidt10"),
}
_UNPLACED_ROW = re.compile(rb"(?im)^[^\t,\n]*([\t,] *(n/a|na|nan)? *){3}([\t,].*)?\r?$\n?")

# Caps that number their electrodes, largest first. BioSemi's C3 is not the 10-20 system's.
_NUMBERED_CAPS = (
    *("biosemi256", "biosemi160", "biosemi128", "GSN-HydroCel-257", "GSN-HydroCel-256"),
    *("GSN-HydroCel-129", "GSN-HydroCel-128", "GSN-HydroCel-65_1.0", "GSN-HydroCel-64_1.0"),
)
_SOCKETS = [f"{bank}{number}" for bank in "abcdefgh" for number in range(1, 33)]


def positions(info: mne.Info) -> Array:
    return np.array([channel["loc"][:3] for channel in info["chs"]], dtype=np.float64)


def has_position(info: mne.Info) -> NDArray[np.bool_]:
    places = positions(info)
    return np.asarray(np.isfinite(places).all(axis=1) & places.any(axis=1))


def _electrodes(info: mne.Info) -> list[str]:
    return [info.ch_names[row] for row in mne.pick_types(info, eeg=True, exclude=())]


def _are_sockets(names: Sequence[str]) -> bool:
    """Whether these are BioSemi's A1, A2, A3 and so on. The 10-20 system stops at A2."""
    return not {"a3", "a4"}.isdisjoint(map(site, names))


def read_montage(path: Path, info: mne.Info) -> mne.channels.DigMontage:
    """A file of positions, which must name some of the electrodes in `info`."""
    name = f"montage{path.suffix.lower()}"
    read = (
        mne.channels.read_dig_hpts if name.endswith(".hpts") else mne.channels.read_custom_montage
    )
    remedy = "Export it again, or leave it out."
    with (
        as_data_error(
            lambda cause: f"{path.name} cannot be read as electrode positions ({cause}). {remedy}"
        ),
        staged({name: path}) as folder,
    ):
        copy = folder / name
        if copy.suffix in (".csv", ".tsv"):  # MNE fails on a row of n/a
            (copy := copy.with_stem("placed")).write_bytes(
                _UNPLACED_ROW.sub(b"", path.read_bytes())
            )
        montage = foreign_code()(read)(copy)
    if landmarks := landmarks_among(places := montage.get_positions()["ch_pos"]):
        montage = mne.channels.make_dig_montage(places, **landmarks)
    if not matched(montage, _electrodes(info)):
        raise DataError(
            f"{path.name} names {listed(montage.ch_names, 3)}, but the recording's electrodes are "
            f"{listed(_electrodes(info), 3) or 'none'}. Use the same names in both."
        )
    return montage


def landmarks_among(places: Mapping[str, Array]) -> dict[str, Array]:
    """A file may list the nasion and the ears among its electrodes, and so state its axes."""
    found = {
        key: place
        for key, spellings in LANDMARKS.items()
        for name, place in places.items()
        if name.lower() in spellings and np.isfinite(place).all()
    }
    is_frame = len(found) == 3 and np.cross(*np.diff(list(found.values()), axis=0)).any()
    return found if is_frame else {}


def matched(montage: mne.channels.DigMontage, names: Sequence[str]) -> dict[str, Array]:
    places = montage.get_positions()["ch_pos"]
    return by_site({name: at for name, at in places.items() if np.isfinite(at).all()}, names)


def by_site(places: Mapping[str, Array], names: Sequence[str]) -> dict[str, Array]:
    """The places of those of `names` that have one, however either side decorates a site."""
    known = dict(zip(sites(list(places)), places.values(), strict=True))
    known |= {site(name): place for name, place in places.items()}
    return {
        name: known[own if own in known else site(name)]
        for name, own in zip(names, sites(names), strict=True)
        if own in known or site(name) in known
    }


def placed(info: mne.Info, montage: mne.channels.DigMontage) -> mne.Info:
    """A copy with the montage's positions. Names stay as the file has them."""
    places, points = matched(montage, _electrodes(info)), montage.get_positions()
    if not places:
        raise UserError(
            f"That montage has none of the electrodes {listed(_electrodes(info), 3)}. Choose "
            "another, or open a file of positions with the recording."
        )
    radius = np.median(np.linalg.norm(list(places.values()), axis=1))
    to_metres = 1.0 if 0.04 < radius < 0.2 or radius == 0 else HEAD_RADIUS / radius
    landmarks = {key: points[key] for key in ("nasion", "lpa", "rpa") if points[key] is not None}
    renamed = mne.channels.make_dig_montage(
        {name: to_metres * place for name, place in places.items()},
        coord_frame=points["coord_frame"] if len(landmarks) == 3 else "head",
        **{key: to_metres * point for key, point in landmarks.items()},
    )
    return info.copy().set_montage(renamed, on_missing="ignore")


def estimated(name: str, info: mne.Info) -> Array:
    """Where a standard site lies among the electrodes that `info` places, or NaN."""
    cap = make_montage()
    names = np.array(info.ch_names)[has_position(info)].tolist()
    known = matched(cap, names)
    standard = np.array([[*place, 1] for place in known.values()]).reshape(-1, 4)
    if len(known) < 8 or _are_sockets(names):
        return np.full(3, np.nan)
    own = positions(info)[[info.ch_names.index(each) for each in known]]
    return np.asarray(np.append(matched(cap, [name])[name], 1) @ np.linalg.lstsq(standard, own)[0])


def standard_for(info: mne.Info) -> str | None:
    """The montage that the names imply, unless the file itself places most electrodes."""
    names = _electrodes(info)
    rows = mne.pick_types(info, eeg=True, exclude=())
    distinct = np.unique(positions(info)[rows][has_position(info)[rows]], axis=0)
    if 2 * len(distinct) >= len(names):
        return None
    return implied(names)


def implied(names: Sequence[str]) -> str | None:
    """The montage that electrodes of these names belong to."""
    present = sites(names)
    for cap in _NUMBERED_CAPS if len(names) >= 64 else ():
        own = {site(name) for name in make_montage(cap).ch_names}
        if own <= set(present) and len(own) > 0.85 * len(set(present)):
            return cap
    is_standard = names and 2 * sum(map(is_electrode, present)) >= len(names)
    return STANDARD_MONTAGE if is_standard else None


def standard(cap: str, info: mne.Info) -> mne.channels.DigMontage:
    """One of MNE's montages, under the names of BioSemi's sockets if the recording has those."""
    montage = make_montage(cap)
    if not cap.startswith("biosemi") or not _are_sockets(_electrodes(info)):
        return montage
    sockets = {site(name) for name in _electrodes(info)} & set(_SOCKETS)
    own = _SOCKETS[: len(montage.ch_names)]
    if beyond := sorted(sockets - set(own), key=_SOCKETS.index):
        raise UserError(
            f"`montage={cap!r}` has {len(own)} electrodes, but the recording's go on to "
            f"{beyond[-1].upper()}. Choose the cap that was worn."
        )
    if "A1" not in montage.ch_names:  # the small caps, which MNE lists in socket order
        montage.rename_channels(dict(zip(montage.ch_names, own, strict=True)))
    return montage
