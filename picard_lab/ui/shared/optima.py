"""The optima that a run's fits reached: their losses, how often, and how they differ."""

import plotly.graph_objects as go
import streamlit as st

from data_loaders.wording import counted
from picard_lab.figures.style import BLUE, GREY, LEGEND_ON_TOP, axis, figure
from picard_lab.runs.optima import Optimum, optima_of
from picard_lab.store.run import Run
from picard_lab.ui.shared.agreement import agreement
from picard_lab.ui.shared.chart import chart
from picard_lab.ui.shared.frame import link_to


def _optima_figure(run: Run, optima: list[Optimum]) -> go.Figure:
    """A stem for each optimum, at its loss."""
    stems = go.Scatter(
        x=[x for each in optima for x in (each.loss, each.loss, None)],
        y=[y for each in optima for y in (0, len(each.fits), None)],
        mode="lines",
        line={"color": GREY, "width": 1},
        hoverinfo="skip",
        showlegend=False,
    )
    traces = [stems]
    for by_default, name, marker in (
        (True, "Reached with the default settings", {"color": BLUE, "symbol": "diamond"}),
        (False, "Reached only with others", {"color": GREY}),
    ):
        shown = {
            rank: each
            for rank, each in enumerate(optima, 1)
            if any(not run.spec.fits[index].changes for index in each.fits) == by_default
        }
        traces.append(
            go.Scatter(
                x=[each.loss for each in shown.values()],
                y=[len(each.fits) for each in shown.values()],
                hovertext=[_name(rank, each) for rank, each in shown.items()],
                hoverinfo="text",
                name=name,
                mode="markers",
                marker=marker | {"size": 11},
            )
        )
    most = max(len(each.fits) for each in optima)
    counts = axis("Fits that reached it", rangemode="tozero", dtick=max(1, round(most / 5)))
    losses = axis("Loss (lower is better)")
    return figure(traces, 280, xaxis=losses, yaxis=counts, legend=LEGEND_ON_TOP, showlegend=True)


def _name(rank: int, optimum: Optimum) -> str:
    return f"Optimum {rank}: {optimum.loss:.6f}, {counted(len(optimum.fits), 'fit')}"


def optima_view(run: Run) -> None:
    optima = optima_of(run.spec, run.records())
    if not optima:
        st.info("No fit has converged, so there is no optimum to show.")
        return
    best, n_fits = optima[0], sum(len(each.fits) for each in optima)
    found = "one optimum" if len(optima) == 1 else f"{len(optima)} optima"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            f"**{counted(n_fits, 'converged fit')} reached {found}.** The best, at a loss of "
            f"{best.loss:.6f}, was reached by {len(best.fits)}.",
            help=f"By the criterion '{run.spec.fits[0].method.criterion.name}'. Losses within "
            "1e-6, or the tolerance if that is larger, count as one optimum.",
        )
        query = {"run": run.id, "fit": str(best.fits[0])}
        link_to("Components", "Open the best in Components", query, icon="arrow_forward")
    chart(_optima_figure(run, optima), "optima", view=run.id)
    if len(optima) > 1:
        st.subheader("Which components differ?", anchor=False)
        agreement({_name(rank, each): (run, each.fits[0]) for rank, each in enumerate(optima, 1)})
