"""A trace as a small image, for a component's card."""

import io

import numpy as np
from PIL import Image, ImageDraw

from picard_core.arrays import Array
from picard_lab.figures.style import BLUE
from picard_lab.figures.traces import extremes

_WIDTH, _HEIGHT = 260, 130
_OVERSAMPLING = 2  # Pillow draws lines without anti-aliasing


def png(image: Image.Image) -> bytes:
    stream = io.BytesIO()
    image.save(stream, "PNG")
    return stream.getvalue()


def sparkline(signal: Array) -> bytes:
    width, height = _OVERSAMPLING * _WIDTH, _OVERSAMPLING * _HEIGHT
    shown = extremes(signal, _WIDTH)
    x = shown / (len(signal) - 1) * (width - 1)
    y = (0.96 - 0.92 * (signal[shown] - signal.min()) / (np.ptp(signal) or 1.0)) * height
    image = Image.new("RGB", (width, height), "white")
    ImageDraw.Draw(image).line(np.column_stack([x, y]).ravel().tolist(), fill=BLUE, width=3)
    return png(image.reduce(_OVERSAMPLING))
