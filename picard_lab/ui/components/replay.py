"""Watching components form out of the whitened data."""

from dataclasses import replace
from typing import Any

import streamlit as st

from picard_lab.figures.curves import Curve, convergence
from picard_lab.figures.style import GREY
from picard_lab.model.analysis import AnalysisState
from picard_lab.store.run import Run
from picard_lab.ui.components.distribution import density_strip
from picard_lab.ui.shared.frames import Frame, Panel
from picard_lab.ui.shared.gallery import cards_of
from picard_lab.ui.shared.player import iteration_slider, player

_SHOWN = 10


def replay(run: Run, fit: int, analysis: AnalysisState[Any], order: list[int]) -> None:
    if (result := analysis.iterated) is None or (frames := run.replay(fit)) is None:
        st.info("Only a race keeps its iterations, once its solver has ended. Run one on Compare.")
        return
    iterations, shown = frames.iterations.tolist(), order[:_SHOWN]
    curve = Curve(run.spec.fits[fit].label, analysis.solver, result.trace)

    def draw(iteration: int) -> Frame:
        then = replace(analysis, result=frames.result_at(iterations.index(iteration), result))
        plot = convergence([curve], height=340).update_layout(showlegend=False)
        plot.add_scatter(
            x=[iteration],
            y=[result.trace.gradient_norm[iteration]],
            mode="markers",
            name="Shown",
            marker={"size": 18, "symbol": "circle-open", "color": GREY, "line": {"width": 4}},
        )
        rows = [[Panel(cards=cards_of(then, shown), share=3), Panel("replay", plot, share=2)]]
        if frames.densities is not None:
            rows.append([Panel("replay-densities", density_strip(then, shown))])
        return rows

    st.caption(
        "Iteration 0 is the start: whitened data. Components keep their final order and sign."
    )
    slider = iteration_slider(iterations, "replay", in_link=False)
    player(f"replay-{analysis.key}", [slider], draw, (curve.label, shown), holds_data=True)
