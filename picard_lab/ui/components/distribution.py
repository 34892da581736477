"""A source's distribution, beside a Gaussian and the solver's model of it."""

import numpy as np
import plotly.graph_objects as go

from picard_core.arrays import Array
from picard_core.criterion import Criterion
from picard_lab.figures.style import BLUE, GREY, LEGEND_ON_TOP, ORANGE, axis, figure, translucent


def distribution(source: Array, criterion: Criterion, height: int = 260) -> go.Figure:
    """On a log axis, where the tails that ICA relies on can be seen."""
    deviation = source.std()
    reach = max(4 * deviation, np.quantile(np.abs(source), 0.9995))
    counts, edges = np.histogram(source, 81, (-reach, reach))
    y, width = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
    density = counts / (len(source) * width)
    score = np.tanh(source)
    sign = np.sign(np.mean(1 - score**2) * deviation**2 - np.mean(score * source))
    wide = np.linspace(-40, 40, 4001)
    total = np.trapezoid(np.exp(criterion.log_density(wide, sign)), wide)
    model = np.exp(criterion.log_density(y, sign)) / total
    gaussian = np.exp(-((y / deviation) ** 2) / 2) / (deviation * np.sqrt(2 * np.pi))
    floor = 0.5 / (len(source) * width)
    return figure(
        [
            go.Bar(x=y, y=density, name="Source", marker_color=translucent(BLUE, 0.5)),
            go.Scatter(x=y, y=gaussian, name="Gaussian", line={"color": GREY, "dash": "dash"}),
            go.Scatter(x=y, y=model, name="Model", line={"color": ORANGE}),
        ],
        height,
        xaxis=axis("Amplitude (a.u.)"),
        yaxis=axis(
            "Density", log=True, range=np.log10([floor, 2 * max(density.max(), model.max())])
        ),
        legend=LEGEND_ON_TOP,
        bargap=0,
    )
