"""Scalp maps, with MNE's outline and interpolation.

`mne.viz.plot_topomap` works both out again for every map, and draws through matplotlib. Here
the interpolation becomes one matrix for each set of sensors, and Pillow paints the result.
"""

import io
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import mne
import numpy as np
from cachetools import LRUCache, cached
from matplotlib import colormaps
from mne.viz.topomap import _get_pos_outlines, _make_head_outlines, _setup_interp
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import distance_transform_edt
from scipy.spatial import QhullError
from scipy.spatial.distance import cdist

from data_loaders.eeg.montages import has_position, positions
from data_loaders.eeg.quiet import quiet
from data_loaders.wording import listed
from picard_core.arrays import Array
from picard_lab.kinds.eeg.head import flattened

_GRID = 64  # MNE's default
_SAME_PLACE = 5e-4  # metres
_MARGIN = 1.17  # room for the nose, in head radii
_INK = (70, 70, 70, 255)
_COLOURS = colormaps["RdBu_r"](np.linspace(0, 1, 256), bytes=True)
_FEWEST = 3
_SPHERE = (0.0, 0.0, 0.0, 0.095)  # MNE's standard head, in metres


@dataclass(frozen=True, eq=False)
class Scalp:
    """The sensors of one type, flattened. Sensors in one place count as one site."""

    kind: str
    pooling: Array  # (sites, channels): the mean of each site's channels
    sites: Array  # (sites, 2)
    outlines: dict[str, Any]

    @cached_property
    def _frame(self) -> tuple[Array, float]:
        """The centre of the picture and half its width."""
        head, cap = (np.column_stack(self.outlines[key]) for key in ("head", "mask_pos"))
        centre = (head.min(axis=0) + head.max(axis=0)) / 2
        reach = np.abs(np.vstack([_MARGIN * (head - centre), cap - centre, self.sites - centre]))
        return centre, 1.02 * float(reach.max())

    @cached_property
    def _interpolation(self) -> tuple[Array, Array]:
        """The matrix from sites to pixels, and the border of the area that it covers."""
        (x, y), half = self._frame
        steps = half * ((np.arange(_GRID) + 0.5) * 2 / _GRID - 1)
        extrapolation = "head" if self.kind in ("eeg", "csd") else "local"
        *_, surface = _setup_interp(self.sites, 2, "cubic", extrapolation, self.outlines, "mean")
        surface.set_locations(*np.meshgrid(x + steps, y - steps))
        matrix = np.column_stack([surface.set_values(v)().ravel() for v in np.eye(len(self.sites))])
        if not (known := np.isfinite(matrix[:, 0])).all():  # so that enlarging leaves no rim
            outside = ~known.reshape(_GRID, _GRID)
            rows, columns = distance_transform_edt(outside, return_indices=True)[1]
            matrix = matrix[(rows * _GRID + columns).ravel()]
        if extrapolation == "local":
            return matrix, surface.mask_pts
        angles = np.linspace(0, 2 * np.pi, 120)
        circle = np.column_stack([np.cos(angles), np.sin(angles)])
        return matrix, self.outlines["clip_origin"] + self.outlines["clip_radius"][0] * circle

    @cached_property
    def _stencils(self) -> dict[int, tuple[Image.Image, Image.Image]]:
        return {}

    def _stencil(self, pixels: int) -> tuple[Image.Image, Image.Image]:
        """The map's shape, and the head and sensors to lay over it. Drawn large, to be smooth."""
        if pixels not in self._stencils:
            side, (centre, half) = 3 * pixels, self._frame

            def on_canvas(points: Array) -> list[tuple[float, float]]:
                return [(x, y) for x, y in side / 2 * (1 + (points - centre) * [1, -1] / half)]

            shape, head = Image.new("L", (side, side)), Image.new("RGBA", (side, side))
            ImageDraw.Draw(shape).polygon(on_canvas(self._interpolation[1]), fill=255)
            pen = ImageDraw.Draw(head)
            for part in ("head", "nose", "ear_left", "ear_right"):
                line = on_canvas(np.column_stack(self.outlines[part]))
                pen.line(line, _INK, max(3, side // 130), joint="curve")
            for site in on_canvas(self.sites):
                pen.circle(site, side / (140 + len(self.sites)), _INK)
            self._stencils[pixels] = shape.reduce(3), head.reduce(3)
        return self._stencils[pixels]

    def at_sites(self, weights: Array) -> Array:
        """Planar gradiometers come in pairs, shown by their root mean square as in MNE."""
        return np.sqrt(self.pooling @ weights**2) if self.kind == "grad" else self.pooling @ weights

    def field(self, weights: Array) -> Array:
        """The map on the grid, from -1 to 1 at the sensors. The nose is up."""
        values = self.at_sites(weights)
        values = values / (np.abs(values).max() or 1.0)
        return (self._interpolation[0] @ values).reshape(_GRID, _GRID)

    def image(self, weights: Array, pixels: int) -> Image.Image:
        coarse = Image.fromarray(self.field(weights).astype(np.float32))
        field = np.asarray(coarse.resize((pixels, pixels), Image.Resampling.BICUBIC))
        colours = _COLOURS[np.clip(128 * (field + 1), 0, 255).astype(np.uint8)]
        slope = np.hypot(*np.gradient(4 * field)) + 1e-9
        to_contour = np.abs(4 * field - np.rint(4 * field)) / slope  # in pixels
        shade = 1 - 0.3 * np.clip(1 - to_contour, 0, 1)
        colours[..., :3] = colours[..., :3] * shade[..., None]
        shape, head = self._stencil(pixels)
        picture = Image.fromarray(colours)
        picture.putalpha(shape)
        return Image.alpha_composite(picture, head)


def _sensors_key(info: mne.Info) -> tuple[Any, ...]:
    head = info["dev_head_t"] and info["dev_head_t"]["trans"].tobytes()
    return positions(info).tobytes(), head, *info.ch_names, *info.get_channel_types()


@cached(LRUCache(6), key=_sensors_key, condition=threading.Condition())
@quiet()
def scalps(info: mne.Info) -> tuple[list[Scalp], list[str]]:
    """A scalp for each sensor type that can be mapped, and notes on whatever cannot."""
    types, names = np.array(info.get_channel_types()), np.array(info.ch_names)
    is_placed, found, notes = has_position(info), [], []
    for kind in (kind for kind in ("eeg", "csd", "mag", "grad") if kind in types):
        rows = np.flatnonzero((types == kind) & is_placed)
        near = cdist(*[positions(info)[rows]] * 2) < _SAME_PLACE
        firsts, site_of = np.unique([row.argmax() for row in near], return_inverse=True)
        if (scalp := _scalp(info, kind, rows, firsts, site_of)) is None:
            notes.append(
                f"There is no {kind.upper()} map, because fewer than {_FEWEST} channels have "
                "distinct, usable positions. Set `montage`, or open a file of "
                "positions with the recording."
            )
            continue
        found.append(scalp)
        if unplaced := names[(types == kind) & ~is_placed].tolist():
            notes.append(
                f"The maps leave out {listed(unplaced)}, for want of a position. A `montage` or a "
                "file of positions can add them."
            )
        if kind != "grad" and (shared := names[rows[near.sum(axis=1) > 1]].tolist()):
            notes.append(
                f"{listed(shared)} share positions, so the maps show their mean. Another "
                "`montage` can part them."
            )
    if not found and not notes:
        notes.append("There are no maps, because these channels do not lie on the scalp.")
    return found, notes


def _scalp(info: mne.Info, kind: str, rows: Any, firsts: Any, site_of: Any) -> Scalp | None:
    if len(firsts) < _FEWEST:
        return None
    pooling = np.zeros((len(firsts), len(info.ch_names)))
    pooling[site_of, rows] = 1 / np.bincount(site_of)[site_of]
    try:
        own = mne.pick_info(info, rows[firsts])
        if kind in ("eeg", "csd"):
            sites = _SPHERE[3] * flattened(own)
            outlines = _make_head_outlines(np.array(_SPHERE), sites, "head", (0.0, 0.0))
        else:
            sites, outlines = _get_pos_outlines(own, None, _SPHERE)
        scalp = Scalp(kind, pooling, sites, outlines)
        return scalp if np.isfinite(scalp.field(np.ones(len(info.ch_names)))).all() else None
    except (QhullError, ValueError, IndexError):  # such as sensors in one line
        return None


def map_picture(surfaces: Sequence[Scalp], weights: Array, pixels: int) -> Image.Image:
    """A component's maps, or its weights as bars if there is no scalp to draw them on."""
    return _side_by_side(surfaces, weights, pixels) if surfaces else _weight_bars(weights, pixels)


def _side_by_side(surfaces: Sequence[Scalp], weights: Array, pixels: int) -> Image.Image:
    """One map, or several two abreast, each named by its sensor type."""
    if len(surfaces) == 1:
        return surfaces[0].image(weights, pixels)
    half, caption = pixels * 2 // 3, pixels // 11
    sheet = Image.new("RGBA", (2 * half, (half + caption) * -(-len(surfaces) // 2)))
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(caption - 3)
    for place, scalp in enumerate(surfaces):
        x, y = half * (place % 2), (half + caption) * (place // 2)
        sheet.paste(scalp.image(weights, half), (x, y))
        pen.text((x + half / 2, y + half - 4), scalp.kind, _INK, font, "ma")
    return sheet


def _weight_bars(weights: Array, pixels: int) -> Image.Image:
    """In place of a map: one bar a channel, in the file's order."""
    picture, width = Image.new("RGBA", (pixels, pixels)), pixels / len(weights)
    pen, middle = ImageDraw.Draw(picture), pixels / 2
    for place, weight in enumerate(weights / (np.abs(weights).max() or 1.0)):
        top, bottom = sorted([middle, middle * (1 - 0.9 * weight)])
        colour = tuple(_COLOURS[230 if weight > 0 else 25].tolist())
        pen.rectangle([(place + 0.1) * width, top, (place + 0.9) * width, bottom], colour)
    pen.line([(0, middle), (pixels, middle)], _INK)
    return picture


def as_png(picture: Image.Image) -> bytes:
    """On white, so that the outline shows in a dark theme too."""
    card, stream = Image.new("RGB", picture.size, "white"), io.BytesIO()
    card.paste(picture, mask=picture)
    card.save(stream, format="png", compress_level=1)
    return stream.getvalue()
