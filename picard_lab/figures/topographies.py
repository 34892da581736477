"""Scalp maps, drawn by MNE."""

import io
from collections.abc import Sequence

import mne
from matplotlib.figure import Figure

from picard_core.arrays import Array


def topography_grid(maps: Array, info: mne.Info, titles: Sequence[str]) -> bytes:
    rows = -(-len(titles) // 8)
    canvas = Figure(figsize=(12, 1.6 * rows))
    for index, title in enumerate(titles):
        axes = canvas.add_subplot(rows, 8, index + 1)
        limit = abs(maps[:, index]).max()
        mne.viz.plot_topomap(maps[:, index], info, axes=axes, vlim=(-limit, limit), show=False)
        axes.set_title(title, fontsize=9)
    stream = io.BytesIO()
    canvas.savefig(stream, format="png", bbox_inches="tight")
    return stream.getvalue()
