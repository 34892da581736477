"""Image patches and atoms. They are enlarged pixel by pixel, so they stay sharp."""

import numpy as np
import plotly.graph_objects as go
from numpy.typing import NDArray
from PIL import Image

from picard_core.arrays import Array
from picard_lab.figures.sparklines import png
from picard_lab.figures.style import axis, figure

_GUTTER, _GUTTER_GREY = 3, 40
_TILE_SIDE, _MAP_HEIGHT = 256, 280  # pixels


def _levels(patch: Array, zoom: int) -> NDArray[np.uint8]:
    """Mid-grey is zero, and the patch's largest value is white or black."""
    levels = np.round(127.5 + 127.5 * patch / (np.abs(patch).max() or 1.0)).astype(np.uint8)
    return levels.repeat(zoom, axis=0).repeat(zoom, axis=1)


def tile(patch: Array) -> bytes:
    return png(Image.fromarray(_levels(patch, _TILE_SIDE // len(patch))))


def mosaic(patches: Array, width: int) -> bytes:
    """Patches of shape (count, side, side), row by row, each at its own contrast."""
    count, side, _ = patches.shape
    columns = int(np.ceil(np.sqrt(count)))
    zoom = max(1, round((width / columns - _GUTTER) / side))
    pitch = zoom * side + _GUTTER
    shape = -(-count // columns) * pitch + _GUTTER, columns * pitch + _GUTTER
    canvas = np.full(shape, _GUTTER_GREY, dtype=np.uint8)
    for index, patch in enumerate(patches):
        top, left = (_GUTTER + pitch * place for place in divmod(index, columns))
        canvas[top : top + zoom * side, left : left + zoom * side] = _levels(patch, zoom)
    return png(Image.fromarray(canvas))


def photograph(
    image: NDArray[np.floating], like: NDArray[np.floating], longest: int = 640
) -> bytes:
    """In the grey range of `like`. What is transparent comes out black."""
    visible = like[:: 1 + len(like) // 500][np.isfinite(like[:: 1 + len(like) // 500])]
    low, high = (visible.min(), visible.max()) if visible.size else (0, 1)
    levels = np.clip(np.nan_to_num((image - low) / ((high - low) or 1.0)), 0, 1)
    picture = Image.fromarray(np.round(255 * levels).astype(np.uint8))
    picture.thumbnail((longest, longest))
    return png(picture)


def _square(heat: go.Heatmap, x_title: str, y_title: str) -> go.Figure:
    return figure(
        [heat],
        _MAP_HEIGHT,
        xaxis=axis(x_title, constrain="domain", showgrid=False),
        yaxis=axis(
            y_title, autorange="reversed", scaleanchor="x", constrain="domain", showgrid=False
        ),
    )


def patch_map(patch: Array) -> go.Figure:
    limit = float(np.abs(patch).max())
    heat = go.Heatmap(
        z=patch.tolist(),
        zmin=-limit,
        zmax=limit,
        colorscale=[[0, "black"], [1, "white"]],
        showscale=False,
        hovertemplate="Row %{y}, column %{x}: %{z:.3f}<extra></extra>",
    )
    return _square(heat, "Column (pixels)", "Row (pixels)")


def fourier_map(magnitude: Array) -> go.Figure:
    """A magnitude with zero frequency at its centre."""
    frequencies = np.fft.fftshift(np.fft.fftfreq(len(magnitude)))
    heat = go.Heatmap(
        z=(magnitude / magnitude.max()).astype(np.float32),
        x=frequencies,
        y=frequencies,
        zmin=0,
        colorscale="Viridis",
        showscale=False,
        hovertemplate="%{x:.2f}, %{y:.2f}: %{z:.0%} of the peak<extra></extra>",
    )
    return _square(heat, "Across (cycles per pixel)", "Down (cycles per pixel)")
