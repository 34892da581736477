"""electrodes.tsv and coordsystem.json: positions, with their axes and units."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np

from data_loaders.dataset import Array
from data_loaders.eeg import axes, montages
from data_loaders.eeg.bids import files
from data_loaders.eeg.channels import make_montage
from data_loaders.files.bids import parse

_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_TEMPLATES = ("mni", "fsaverage", "icbm", "ixi", "talairach")

Places = dict[str, Array]


def placed(
    info: mne.Info, tables: Sequence[Path], systems: Sequence[Path], notes: list[str]
) -> tuple[mne.Info, list[Path]]:
    """Of several spaces, the one that places most electrodes is used, and a head's first."""
    types = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    scalp = [name for name, kind in types.items() if kind == "eeg"]
    inside = [name for name, kind in types.items() if kind in ("seeg", "ecog", "dbs")]
    spaces = []
    for space, path in {parse(path).entities.get("space"): path for path in tables}.items():
        own = [each for each in systems if parse(each).entities.get("space") == space]
        own = own or [each for each in systems if "space" not in parse(each).entities]
        system = _system(files.fields(own), space)
        given = places_in(path)
        system["landmarks"] = system["landmarks"] or montages.landmarks_among(given)
        spaces.append((montages.by_site(given, scalp + inside), system, [path, *own]))
    places, system, used = max(
        spaces, key=lambda s: (len(s[0]), s[1]["name"].lower() in axes.SYSTEMS)
    )
    if not places or system["name"].lower() == "pixels":
        notes.append(f"{used[0].name} gives no electrode a position in space.")
        return info, used
    on_scalp = {name: places[name] for name in scalp if name in places}
    info = info.copy()
    if on_scalp:
        in_head = _in_head(on_scalp, system)
        info = montages.placed(info, mne.channels.make_dig_montage(**in_head, coord_frame="head"))
    for name in places.keys() - on_scalp.keys():  # no map is drawn of these, so they stay as given
        place = places[name] * _METRES.get(system["unit"], 1e-3)
        info["chs"][info.ch_names.index(name)]["loc"][:3] = place
    stated = ", ".join(filter(None, [system["name"], system["unit"]]))
    notes.append(f"Electrode positions come from {used[0].name}{stated and f' ({stated})'}.")
    return info, used


def places_in(path: Path) -> Places:
    rows = files.table(path, ["name", "x", "y"])
    given = {
        row["name"]: np.array([files.number(row.get(axis, ""), path) for axis in "xyz"])
        for row in rows
    }
    return {name: at for name, at in given.items() if np.isfinite(at).all() and at.any()}


def _system(fields: Mapping[str, Any], space: str | None) -> dict[str, Any]:
    prefix = "iEEG" if "iEEGCoordinateSystem" in fields else "EEG"
    name = str(fields.get(f"{prefix}CoordinateSystem", space or ""))
    unit = str(fields.get(f"{prefix}CoordinateUnits", ""))
    description = str(fields.get(f"{prefix}CoordinateSystemDescription", ""))
    spelt = re.search(r"\b(RAS|ALS|ARS|LAS|LPS|PRS)\b", f"{name} {description}")
    stated = axes.SYSTEMS.get(name.lower()) or (spelt[1] if spelt else "RAS")
    return {"name": name, "unit": unit, "axes": stated, "landmarks": _landmarks(fields, name, unit)}


def _landmarks(fields: Mapping[str, Any], system: str, unit: str) -> Places:
    """The nasion and the ears, in the electrodes' unit, if they are in the same system."""
    for prefix in ("AnatomicalLandmark", "Fiducials"):
        points = fields.get(f"{prefix}Coordinates")
        if (
            not isinstance(points, dict)
            or fields.get(f"{prefix}CoordinateSystem", system) != system
        ):
            continue
        own = str(fields.get(f"{prefix}CoordinateUnits"))
        factor = _METRES[own] / _METRES[unit] if {own, unit} <= _METRES.keys() else 1.0
        found = {
            key: factor * np.array(point, dtype=float)
            for key, spellings in montages.LANDMARKS.items()
            for name, point in points.items()
            if name.lower() in spellings and _is_point(point)
        }
        if len(found) == 3 and np.cross(*np.diff(list(found.values()), axis=0)).any():
            return found
    return {}


def _is_point(point: Any) -> bool:
    is_triple = isinstance(point, list) and len(point) == 3
    return is_triple and all(isinstance(x, int | float) and np.isfinite(x) for x in point)


def _in_head(places: Places, system: Mapping[str, Any]) -> dict[str, Any]:
    """For MNE: in metres, with x to the right ear and y to the nose."""
    points, landmarks = np.array(list(places.values())), system["landmarks"]
    radius = np.median(np.linalg.norm(points - points.mean(axis=0), axis=1))
    factors = [_METRES.get(system["unit"], 1.0), *_METRES.values()]
    centre = (landmarks["lpa"] + landmarks["rpa"]) / 2 if landmarks else 0
    few = len(points) < 16  # these may lie close together, and so say little of the head's size
    reach = max(radius, np.median(np.linalg.norm(points - centre, axis=1)) if few else 0)
    metres = next((f for f in factors if 0.03 < f * reach < 0.2), montages.HEAD_RADIUS / reach)
    points, landmarks = metres * points, {key: metres * at for key, at in landmarks.items()}
    if not landmarks and system["name"].lower().startswith(_TEMPLATES):
        template = make_montage().get_positions()
        landmarks = {key: template[key] for key in montages.LANDMARKS}
    if landmarks:
        move = mne.transforms.get_ras_to_neuromag_trans(**landmarks)
        points = mne.transforms.apply_trans(move, points)
        landmarks = {key: mne.transforms.apply_trans(move, at) for key, at in landmarks.items()}
    else:
        points = points @ axes.to_ras(system["axes"])
    return {"ch_pos": dict(zip(places, points, strict=True)), **landmarks}
