"""Maps on a brain: small images for a gallery, and charts to explore.

nilearn's own plots take some tenths of a second each and go through pyplot, which two sessions
cannot share. These only sample three planes.
"""

import io
from functools import cache
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from picard_core.arrays import Array
from picard_lab.figures.style import GREEN, GREY, axis, figure, on_a_phone
from picard_lab.kinds.fmri.anatomy import PLANE_AXES, Anatomy, Point

_COLD = ((120, 240, 255), (20, 80, 230))  # from the limit to the threshold
_HOT = ((220, 30, 0), (255, 240, 60))  # from the threshold to the limit
_CHART_POINTS = 120
_THUMBNAIL, _MOSAIC = (340, 230), (7, 3)
_CLEAR = "rgba(0,0,0,0)"


def colour_limit(volume: NDArray[Any], threshold: float) -> float:
    return max(0.9 * float(np.abs(volume).max()), threshold + 0.5)


def _coloured(grey: Array, values: Array, threshold: float, limit: float) -> Image.Image:
    pixels = np.repeat(225 * grey[..., None], 3, axis=2)
    shown, stops = np.abs(values) > threshold, [-limit, -threshold, threshold, limit]
    for band, levels in enumerate(zip(*_COLD, *_HOT, strict=True)):
        pixels[shown, band] = np.interp(values[shown], stops, levels)
    return Image.fromarray(pixels[::-1].astype(np.uint8))


@cache
def _letter(text: str) -> Image.Image:
    stamp = Image.new("L", (24, 22))
    ImageDraw.Draw(stamp).text((12, 11), text, 255, ImageFont.load_default(19), "mm")
    return stamp


def thumbnail(anatomy: Anatomy, volume: NDArray[Any], cut: Point, threshold: float) -> bytes:
    """An axial plane, with the sagittal and coronal ones at its side, as PNG."""
    (width, height), limit = _THUMBNAIL, colour_limit(volume, threshold)
    split, half = int(0.58 * width), height // 2
    frames = {
        2: (0, 0, split, height),
        0: (split, 0, width - split, half),
        1: (split, half, width - split, half),
    }
    sheet = Image.new("RGB", _THUMBNAIL)
    for fixed, (left, top, *room) in frames.items():
        step = float(np.max(np.ptp(anatomy.box, axis=1)[list(PLANE_AXES[fixed])] / room))
        grey = anatomy.background_plane(fixed, cut[fixed], step)
        tile = _coloured(grey, anatomy.plane(volume, fixed, cut[fixed], step), threshold, limit)
        sheet.paste(tile, (left + (room[0] - tile.width) // 2, top + (room[1] - tile.height) // 2))
    for side, left in zip(anatomy.sides, (0, split - 24), strict=True):
        sheet.paste("white", (left, 0), _letter(side))
    stream = io.BytesIO()
    sheet.save(stream, "PNG", compress_level=1)
    return stream.getvalue()


def mosaic(anatomy: Anatomy, volume: NDArray[Any], threshold: float) -> Image.Image:
    """Axial planes from the bottom to the top, each with its height."""
    (across, down), step, limit = _MOSAIC, anatomy.step(150), colour_limit(volume, threshold)
    size = len(anatomy.positions(0, step)), len(anatomy.positions(1, step))
    sheet = Image.new("RGB", (across * size[0], down * size[1]))
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(13)
    bottom, top = anatomy.box[2]
    for number, at in enumerate(np.linspace(bottom, top, across * down + 4)[2:-2]):
        grey, values = anatomy.background_plane(2, at, step), anatomy.plane(volume, 2, at, step)
        corner = number % across * size[0], number // across * size[1]
        sheet.paste(_coloured(grey, values, threshold, limit), corner)
        pen.text(corner, f"{at:z.0f}", "white", font)
    pen.text((0, size[1]), anatomy.sides[0], "white", font, "lb")
    return sheet


def planes(anatomy: Anatomy, volume: NDArray[Any], cut: Point, threshold: float) -> go.Figure:
    """Three planes through `cut`. A point's customdata is the axis that its plane is fixed on."""
    step, traces = anatomy.step(_CHART_POINTS), []
    for fixed in range(3):
        values = anatomy.plane(volume, fixed, cut[fixed], step)
        traces += [
            _background(anatomy, fixed, cut, step),
            _overlay(anatomy, fixed, step, values, threshold, colour_limit(volume, threshold)),
        ]
    return _three_views(anatomy, traces, shapes=_cross_hairs(cut))


def glass_brain(
    anatomy: Anatomy, volume: NDArray[Any], mask: NDArray[np.bool_], threshold: float
) -> go.Figure:
    """All of the map at once, seen through the brain's outline."""
    step, traces = anatomy.step(_CHART_POINTS), []
    for fixed in range(3):
        values = anatomy.projection(volume, fixed, step)
        depths = anatomy.positions(fixed, 5 * step)
        shadow = np.mean([anatomy.background_plane(fixed, at, step) for at in depths], axis=0)
        haze = [[0, "rgba(136,136,136,0)"], [1, "rgba(136,136,136,0.45)"]]
        traces += [
            _layer(anatomy, fixed, step, shadow, colorscale=haze, hoverinfo="skip"),
            _outline(anatomy, fixed, step, anatomy.projection(1.0 * mask, fixed, step), GREY),
            _overlay(anatomy, fixed, step, values, threshold, colour_limit(volume, threshold)),
        ]
    return _three_views(anatomy, traces, letters=GREY)


def masked_mean(anatomy: Anatomy, mask: NDArray[np.bool_]) -> go.Figure:
    """The background through the middle of the brain, with the mask's outline."""
    step, cut, traces = anatomy.step(_CHART_POINTS), anatomy.box.mean(axis=1).tolist(), []
    for fixed in range(3):
        inside = anatomy.plane(1.0 * mask, fixed, cut[fixed], step)
        traces += [_background(anatomy, fixed, cut, step), _outline(anatomy, fixed, step, inside)]
    return _three_views(anatomy, traces, title="Mean volume, with the mask outlined")


def _placed(anatomy: Anatomy, fixed: int, step: float, values: Array) -> dict[str, Any]:
    across, up = PLANE_AXES[fixed]
    return {
        "z": values.astype(np.float32),
        **{"x0": anatomy.box[across, 0], "dx": step, "y0": anatomy.box[up, 0], "dy": step},
        **{"xaxis": f"x{_suffix(fixed)}", "yaxis": f"y{_suffix(fixed)}", "showscale": False},
    }


def _layer(anatomy: Anatomy, fixed: int, step: float, values: Array, **style: Any) -> go.Heatmap:
    which = np.full(values.shape, fixed, np.uint8)
    return go.Heatmap(_placed(anatomy, fixed, step, values) | style, customdata=which)


def _background(anatomy: Anatomy, fixed: int, cut: Point, step: float) -> go.Heatmap:
    grey = anatomy.background_plane(fixed, cut[fixed], step)
    style = {"colorscale": [[0, "#000"], [1, "#e1e1e1"]], "zsmooth": "best", "hoverinfo": "none"}
    return _layer(anatomy, fixed, step, grey, zmin=0, zmax=1, **style)


def _overlay(
    anatomy: Anatomy, fixed: int, step: float, values: Array, threshold: float, limit: float
) -> go.Heatmap:
    low, high = 0.5 - threshold / limit / 2, 0.5 + threshold / limit / 2
    cold, hot = ([f"rgb{colour}" for colour in ramp] for ramp in (_COLD, _HOT))
    colours = [*cold, _CLEAR, _CLEAR, *hot]
    return _layer(
        anatomy,
        fixed,
        step,
        np.where(np.abs(values) > threshold, values, np.nan),
        colorscale=list(zip([0, low, low, high, high, 1], colours, strict=True)),
        zmin=-limit,
        zmax=limit,
        showscale=fixed == 2,
        colorbar={"title": {"text": "z score"}, "thickness": 10, "outlinewidth": 0},
        hoverongaps=False,
        hovertemplate="z score %{z:.1f}<extra></extra>",
    )


def _outline(
    anatomy: Anatomy, fixed: int, step: float, inside: Array, colour: str = "#ff8c2b"
) -> go.Contour:
    return go.Contour(
        _placed(anatomy, fixed, step, inside),
        contours={"start": 0.5, "end": 0.5, "size": 1, "coloring": "none"},
        line={"color": colour, "width": 1.5},
        hoverinfo="skip",
    )


def _suffix(fixed: int) -> str:
    return str(fixed + 1) if fixed else ""


def _cross_hairs(cut: Point) -> list[dict[str, Any]]:
    lines = []
    for fixed, (across, up) in enumerate(PLANE_AXES):
        x, y = f"x{_suffix(fixed)}", f"y{_suffix(fixed)}"
        lines += [
            {"xref": x, "x0": cut[across], "x1": cut[across], "yref": f"{y} domain"},
            {"yref": y, "y0": cut[up], "y1": cut[up], "xref": f"{x} domain"},
        ]
    whole = {"type": "line", "x0": 0, "x1": 1, "y0": 0, "y1": 1}
    return [whole | line | {"line": {"color": GREEN, "width": 1}} for line in lines]


def _three_views(
    anatomy: Anatomy, traces: list[Any], letters: str = "white", **layout: Any
) -> go.Figure:
    marks, narrow = [], {}
    for fixed, (across, up) in enumerate(PLANE_AXES):
        number, domain = _suffix(fixed), _domain(anatomy, fixed, gap=0.075)
        x_name, y_name = f"x{number}", f"y{number}"
        narrow[f"xaxis{number}"] = {"visible": False, "domain": _domain(anatomy, fixed, gap=0.01)}
        narrow[f"yaxis{number}"] = {"visible": False}
        layout[f"xaxis{number}"] = _ruler(anatomy, across, anchor=y_name, domain=domain)
        layout[f"yaxis{number}"] = _ruler(anatomy, up, anchor=x_name, scaleanchor=x_name)
        corner = {"xref": f"x{number} domain", "yref": f"y{number} domain", "y": 1}
        corner_style = {"showarrow": False, "yanchor": "top", "font": {"color": letters}}
        for x, text in enumerate(anatomy.sides if across == 0 else ("P", "A")):
            place = {"x": x, "xanchor": ("left", "right")[x], "text": text}
            marks.append(corner | corner_style | place)
    return figure(
        traces, 310, annotations=marks, showlegend=False, meta=on_a_phone(narrow), **layout
    )


def _domain(anatomy: Anatomy, fixed: int, gap: float) -> list[float]:
    """A plane's share of the chart's width, so that all three have one scale."""
    widths = np.ptp(anatomy.box, axis=1)[[across for across, _ in PLANE_AXES]]
    widths *= (1 - 2 * gap) / widths.sum()
    start = float(widths[:fixed].sum() + fixed * gap)
    return [start, min(1.0, start + float(widths[fixed]))]


def _ruler(anatomy: Anatomy, along: int, **more: Any) -> dict[str, Any]:
    span = anatomy.box[along].tolist()
    ruler = axis("", range=span, showgrid=False, fixedrange=True, constrain="domain", nticks=5)
    return ruler | more | {"title": {"text": f"{'xyz'[along]} (mm)", "standoff": 2}}
