"""One component."""

from typing import Any

import numpy as np
import streamlit as st

from picard_core.arrays import Array
from picard_lab.figures.traces import around_largest, overlaid_traces
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState, Suggestions, component_name
from picard_lab.model.spec import digest_of
from picard_lab.model.text import for_markdown
from picard_lab.store.marks import change_excluded, set_label
from picard_lab.store.run import Run
from picard_lab.ui.components.distribution import distribution
from picard_lab.ui.components.likes import likes_panel
from picard_lab.ui.components.overview import KURTOSIS_HELP, VARIANCE_HELP
from picard_lab.ui.kinds import views_of
from picard_lab.ui.shared.chart import chart, zoomable
from picard_lab.ui.shared.stored_inputs import saving, stored_input

_SAMPLES = 600  # shown of the true source at first, around the component's largest value


def open_component(index: int | None) -> None:
    if index is None:
        st.query_params.pop("ic", None)
    else:
        st.query_params["ic"] = str(index)


def detail(
    run: Run,
    fit: int,
    analysis: AnalysisState[Any],
    index: int,
    order: list[int],
    stability: Array | None,
) -> None:
    views, place = views_of(analysis.problem.kind), order.index(index)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader(component_name(index), anchor=False, width=70)
        st.button("All", icon=":material/grid_view:", on_click=open_component, args=(None,))
        for label, key, step in (("Previous", "Left", -1), ("Next", "Right", 1)):
            target = order[(place + step) % len(order)]
            st.button(label, shortcut=key, on_click=open_component, args=(target,))
        _marks(run, fit, analysis, index)
        st.markdown(f"Variance **{analysis.explained_variance[index]:.1%}**", help=VARIANCE_HELP)
        st.markdown(f"Kurtosis **{analysis.kurtosis[index]:z.1f}**", help=KURTOSIS_HELP)
        if stability is not None:
            text = "From the latest stability run on Tune. Above 0.8 is stable."
            st.markdown(f"Stability **{stability[index]:.2f}**", help=text)
    if analysis.suggestions is not None:
        _suggestion(analysis.suggestions, index)
    likes_panel(run, index)
    views.detail(analysis, index)
    left, right = st.columns(2)
    with left:
        st.markdown("**Distribution**", help="ICA looks for what is least Gaussian.")
        figure = distribution(analysis, index)
        chart(figure, "distribution", view=f"{analysis.key}{index}")
    if not views.shows_truth and (closest := analysis.closest_truth(index)):
        with right:
            _true_source(analysis, index, *closest)


def _suggestion(model: Suggestions, index: int) -> None:
    own = model.components[index]
    if own.reasons:
        st.markdown(f"**{for_markdown(own.verdict)}**: {for_markdown(own.why)}.")
    scores = sorted(own.scores.items(), key=lambda pair: -pair[1])[:4]
    said = ", ".join(f"{label} {score:.2f}" for label, score in scores)
    st.caption(for_markdown(f"Model-labelled by {model.model}{': ' * bool(said)}{said}."))


def _marks(run: Run, fit: int, analysis: AnalysisState[Any], index: int) -> None:
    own, key = analysis.labels.get(index), f"{run.id}-{fit}-{index}"
    kind = kind_of(analysis.problem.kind)
    st.selectbox(
        "Label",
        list(dict.fromkeys([*kind.labels, *filter(None, [own])])),
        None,
        placeholder="Your label",
        accept_new_options=True,
        label_visibility="collapsed",
        width=190,
        **stored_input(f"label-{key}", own, lambda _, label: set_label(run, fit, index, label)),
    )
    if kind.clean:
        was = index in analysis.excluded
        st.button(
            "Keep" if was else "Remove",
            f"{'keep' if was else 'remove'}-{key}",
            "Marks it for removal. Clean shows the effect, and Export writes the cleaned data.",
            on_click=saving(change_excluded, run, fit, {index: not was}),
            shortcut="X",
        )
        if was:
            st.badge("Marked for removal", color="orange")


def _name(analysis: AnalysisState[Any], index: int) -> str:
    model = analysis.suggestions
    return analysis.labels.get(index, model.components[index].name if model else "")


def removal_picker(run: Run, fit: int, analysis: AnalysisState[Any], order: list[int]) -> None:
    def change(before: list[int], after: list[int]) -> None:
        change_excluded(run, fit, {each: each in after for each in sorted({*before} ^ {*after})})

    st.multiselect(
        "Components to remove",
        order,
        format_func=lambda index: f"{component_name(index)} {_name(analysis, index)}".strip(),
        placeholder="Choose the components to remove",
        label_visibility="collapsed",
        # The browser names a choice by its text, so other labels need another widget.
        **stored_input(
            f"removed-{run.id}-{fit}-{digest_of([_name(analysis, i) for i in sorted(order)])}",
            list(analysis.excluded),
            change,
        ),
    )


def _true_source(analysis: AnalysisState[Any], index: int, number: int, correlation: float) -> None:
    names, rate = analysis.problem.true_names, analysis.problem.sample_rate
    name = for_markdown(names[number]) if names else f"number {number}"
    st.markdown(f"**Closest true source**: {name}, correlation {abs(correlation):.3f}")
    source = analysis.source(index)
    shown = around_largest(source, _SAMPLES)
    pair = {
        "True source": np.sign(correlation) * analysis.problem.true_sources[number],
        component_name(index): source,
    }
    signals = {name: (each - each.mean()) / each.std() for name, each in pair.items()}
    zoomable(
        lambda span: overlaid_traces(signals, rate, span, "Standard deviations", 260),
        "true-source",
        view=f"{analysis.key}{index}",
        span=(shown.start / (rate or 1), shown.stop / (rate or 1)),
    )
