"""How strong each dimension of the data is, and which are kept."""

import numpy as np
import plotly.graph_objects as go

from picard_core.arrays import Array
from picard_lab.figures.style import BLUE, GREY, ORANGE, axis, figure

_FLOOR = 1e-17  # where an eigenvalue of zero is drawn


def eigenvalue_spectrum(eigenvalues: Array, n_kept: int, estimate: int | None = None) -> go.Figure:
    shares = np.maximum(eigenvalues / eigenvalues[0], _FLOOR)
    numbers = np.arange(1, len(shares) + 1)
    parts = [("kept", slice(n_kept), BLUE, "circle"), ("dropped", slice(n_kept, None), GREY, "x")]
    points = [
        go.Scatter(
            x=numbers[part],
            y=shares[part],
            name=name,
            mode="markers",
            marker={"color": colour, "symbol": symbol, "size": 6 if len(shares) <= 64 else 4},
            hovertemplate="%{x}: %{y:.2e}",
        )
        for name, part, colour, symbol in parts
    ]
    decades = max(1, int(np.ceil(-np.log10(shares[-1]))))
    title = f"Eigenvalues: {n_kept} of {len(shares)} kept"
    marks = []
    if estimate and estimate <= len(shares):
        place = {"x": estimate, "y": np.log10(shares[estimate - 1]), "ax": 55, "ay": -16}
        marks = [place | {"text": f"estimate: {estimate}", "arrowhead": 2, "arrowcolor": GREY}]
    cut = {
        "type": "line",
        "x0": n_kept + 0.5,
        "x1": n_kept + 0.5,
        "yref": "paper",
        "y0": 0,
        "y1": 1,
    }
    return figure(
        points,
        210,
        title=title,
        xaxis=axis("Dimension", dtick=1 if len(shares) < 9 else None),
        yaxis=axis(
            "Share of the largest",
            log=True,
            range=[-1.06 * decades, 0.06 * decades],
            dtick=-(-decades // 4),
        ),
        shapes=[cut | {"line": {"color": ORANGE, "dash": "dash", "width": 1.5}}],
        annotations=marks,
        showlegend=False,
    )
