"""A sweep's map: by Plotly for the page, and by Matplotlib for a file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from picard_lab.figures.style import GREY, ORANGE, axis, figure, translucent

Place = tuple[int, int]
_COLOURS = "Viridis_r"
_BARRED = "#b8b8b8"
_MOST_LABELLED = 12  # columns or rows


@dataclass(frozen=True)
class Tile:
    shade: float | None = None  # from 0 to 1 on the colour bar. None is grey, or empty
    text: str = ""
    hover: str = ""
    is_empty: bool = False
    is_default: bool = False
    is_on_plateau: bool = False

    @property
    def ink(self) -> str:
        """Black or white, whichever contrasts more (WCAG): at least 4.5 to 1."""
        if self.shade is None:
            return GREY if self.is_empty else "#000000"
        rgb = np.array(sample_colorscale(_COLOURS, self.shade, colortype="tuple")[0])
        linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
        return "#000000" if linear @ [0.2126, 0.7152, 0.0722] > 0.179 else "#ffffff"


@dataclass(frozen=True)
class Map:
    title: str
    x: str
    xs: list[str]
    y: str
    ys: list[str]
    tiles: dict[Place, Tile]
    metric: str
    ticks: list[str]  # of the colour bar, evenly spaced from end to end

    @property
    def labelled(self) -> dict[Place, Tile]:
        return self.tiles if max(len(self.xs), len(self.ys)) <= _MOST_LABELLED else {}

    def rows(self) -> list[list[Tile]]:
        return [[self.tiles[i, j] for i in range(len(self.xs))] for j in range(len(self.ys))]

    def shore(self) -> Iterator[tuple[list[float], list[float]]]:
        """The plateau's outline, as the x and y of one edge after another."""
        inside = {place for place, tile in self.tiles.items() if tile.is_on_plateau}
        for i, j in sorted(inside):
            for di, dj in ((1, 0), (-1, 0), (0, 1), (0, -1)):
                if (i + di, j + dj) not in inside:
                    x, y = i + di / 2, j + dj / 2
                    yield [x - dj / 2, x + dj / 2], [y - di / 2, y + di / 2]


def _frame(place: Place, reach: float) -> tuple[list[float], list[float]]:
    i, j = place
    return [i + reach * k for k in (-1, 1, 1, -1, -1)], [j + reach * k for k in (-1, -1, 1, 1, -1)]


def _cell_axis(name: str, labels: Sequence[str]) -> dict[str, Any]:
    ticks: dict[str, Any] = {"tickvals": list(range(len(labels))), "ticktext": list(labels)}
    return axis(name, range=[-0.55, len(labels) - 0.45], showgrid=False, fixedrange=True, **ticks)


def map_figure(shown: Map, chosen: Place | None = None) -> go.Figure:
    rows = shown.rows()
    hovers = [[tile.hover for tile in row] for row in rows]
    common: dict[str, Any] = {"zmin": 0, "zmax": 1, "xgap": 2, "ygap": 2, "hoverongaps": False}
    common |= {"hovertext": hovers, "hoverinfo": "text"}
    traces = [
        go.Heatmap(
            z=[[int(not t.is_empty) if t.shade is None else None for t in row] for row in rows],
            colorscale=[[0, translucent(GREY, 0.12)], [1, _BARRED]],
            showscale=False,
            **common,
        ),
        go.Heatmap(
            z=[[tile.shade for tile in row] for row in rows],
            name="costs",
            colorscale=_COLOURS,
            showscale=bool(shown.ticks),
            colorbar={
                "title": {"text": shown.metric, "side": "right"},
                "thickness": 12,
                "tickvals": np.linspace(0, 1, len(shown.ticks)).tolist(),
                "ticktext": shown.ticks,
            },
            **common,
        ),
    ]

    def draw(name: str, parts: Sequence[tuple[list[float], list[float]]], **line: Any) -> None:
        x, y = ([value for part in parts for value in (*part[k], None)] for k in (0, 1))
        traces.append(go.Scatter(x=x, y=y, name=name, mode="lines", line=line, hoverinfo="skip"))

    draw("", list(shown.shore()), color="#ffffff", width=6)  # so that it shows on dark too
    draw("plateau", list(shown.shore()), color="#000000", width=3)
    for place, tile in shown.tiles.items():
        if tile.is_default:
            draw("default", [_frame(place, 0.36)], color=tile.ink, width=2, dash="dot")
    draw("chosen", [_frame(chosen, 0.43)] if chosen else [], color=ORANGE, width=3)
    traces.append(
        go.Scatter(
            x=[i for i, _ in shown.labelled],
            y=[j for _, j in shown.labelled],
            text=[tile.text for tile in shown.labelled.values()],
            textfont={"color": [tile.ink for tile in shown.labelled.values()]},
            name="labels",
            mode="text",
            hoverinfo="skip",
        )
    )
    return figure(
        traces,
        350,
        title=shown.title,
        showlegend=False,
        xaxis=_cell_axis(shown.x, shown.xs),
        yaxis=_cell_axis(shown.y, shown.ys),
    )


def map_text(shown: Map) -> str:
    """For a terminal, in ASCII."""

    def text(tile: Tile) -> str:
        value = tile.text.rpartition(" ")[2] if tile.shade is not None else "-"
        value = f"({value})" if tile.is_default else value
        return f"{value}{'*' if tile.is_on_plateau else ' '}"

    lines = [[f"{shown.y} \\ {shown.x}", *(f"{label} " for label in shown.xs)]]
    lines += [[y, *map(text, row)] for y, row in zip(shown.ys, shown.rows(), strict=True)][::-1]
    widths = [max(map(len, column)) + 2 for column in zip(*lines, strict=True)]
    key = "* is on the plateau, ( ) is the default, and - cannot win."
    table = ("".join(map(str.rjust, line, widths)) for line in lines)
    return "\n".join([f"\n{shown.title}, in {shown.metric.lower()}. {key}", *table])


def save_maps(maps: Sequence[Map], caption: str, paths: Sequence[Path]) -> None:
    """Side by side, in the format of each path's suffix."""
    from matplotlib import colormaps
    from matplotlib.figure import Figure

    sheet = Figure((1.5 + 6.5 * len(maps), 5.8), layout="constrained")
    colours = colormaps[_COLOURS.lower()].with_extremes(bad=_BARRED)
    for shown, plot in zip(maps, sheet.subplots(1, len(maps), squeeze=False)[0], strict=True):
        shades = np.array([[tile.shade for tile in row] for row in shown.rows()], float)
        image = plot.imshow(shades, colours, vmin=0, vmax=1, origin="lower", aspect="auto")
        for colour, width in (("white", 4.5), ("black", 2.2)):
            for edge in shown.shore():
                plot.plot(*edge, color=colour, linewidth=width, clip_on=False, zorder=3)
        for place, tile in shown.tiles.items():
            if tile.is_default:
                plot.plot(*_frame(place, 0.38), ":", color=tile.ink)
        for (i, j), tile in shown.labelled.items():
            plot.text(i, j, tile.text, color=tile.ink, ha="center", va="center", size=9)
        plot.set(title=shown.title, xlabel=shown.x, ylabel=shown.y)
        plot.set_xticks(range(len(shown.xs)), shown.xs)
        plot.set_yticks(range(len(shown.ys)), shown.ys)
    bar = sheet.colorbar(image, label=shown.metric)
    bar.set_ticks(np.linspace(0, 1, len(shown.ticks)).tolist(), labels=shown.ticks)
    sheet.supxlabel(fill(caption, 115 * len(maps)), size=9)
    for path in paths:
        sheet.savefig(path, dpi=200)
