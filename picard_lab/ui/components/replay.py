"""Watching components form out of the whitened data."""

from dataclasses import replace
from typing import Any

import streamlit as st

from picard_lab.figures.curves import Curve, convergence
from picard_lab.figures.style import GREY
from picard_lab.model.analysis import Analysis
from picard_lab.store.run import Run
from picard_lab.ui.shared.chart import chart
from picard_lab.ui.shared.gallery import cards_of, gallery
from picard_lab.ui.shared.player import player

_SHOWN = 10


def replay(run: Run, fit: int, analysis: Analysis[Any], order: list[int]) -> None:
    if (frames := run.replay(fit)) is None:
        st.info("Only a race keeps its iterations, once its solver has ended. Run one on Compare.")
        return
    result = analysis.result
    curve = Curve(run.spec.fits[fit].label, analysis.solver, result.trace)

    def show(frame: int) -> None:
        iteration = int(frames.iterations[frame])
        then = frames.result_at(frame, result)
        left, right = st.columns([3, 2])
        with left:
            gallery(cards_of(replace(analysis, result=then), order[:_SHOWN]), "replay")
        plot = convergence([curve], height=340).update_layout(showlegend=False)
        plot.add_scatter(
            x=[iteration],
            y=[result.trace.gradient_norm[iteration]],
            mode="markers",
            name="Shown",
            marker={"size": 18, "symbol": "circle-open", "color": GREY, "line": {"width": 4}},
        )
        with right:
            chart(plot, "replay", view=analysis.key)

    st.caption(
        "Iteration 0 is the start: whitened data. Components keep their final order and sign."
    )
    player(frames.iterations.tolist(), show, f"replay-{analysis.key}")
