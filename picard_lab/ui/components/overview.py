"""All the components of a result."""

from dataclasses import replace
from typing import Any

import numpy as np
import streamlit as st

from picard_core.arrays import Array
from picard_lab.analysis.components import suggested_labels
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import Analysis
from picard_lab.model.text import for_markdown
from picard_lab.store.marks import set_suggestions
from picard_lab.store.run import Run
from picard_lab.ui.kinds import views_of
from picard_lab.ui.shared.controls import view_switch
from picard_lab.ui.shared.gallery import cards_of, gallery

VARIANCE_HELP = (
    "The variance of this component's projection onto the signals, as a share of their total. "
    "Components need not be uncorrelated, and PCA may have dropped some, so the shares need not "
    "add up to 100%."
)
KURTOSIS_HELP = "0 for a Gaussian. High for rare, large events such as blinks; negative for a hum."
_PAGE = 64


def sort_control(analysis: Analysis[Any]) -> list[int]:
    """The components in the chosen order. They keep their numbers."""
    by = view_switch(
        "Sort by", ["Variance", "Kurtosis", "Label"], "sort", lambda name: f"By {name.lower()}"
    )
    indices = list(range(analysis.n_components))
    if by == "Kurtosis":
        return np.argsort(-analysis.kurtosis).tolist()
    if by == "Label":
        return sorted(indices, key=lambda index: analysis.label_name(index).casefold() or "\uffff")
    return indices


def suggest_button(run: Run, fit: int, analysis: Analysis[Any]) -> None:
    if kind_of(analysis.problem.kind).suggest is None or analysis.suggestions is not None:
        return
    text = "A model proposes what each component is. It removes nothing."
    if st.button("Suggest labels", icon=":material/label:", help=text):
        with st.spinner("Labelling"):
            set_suggestions(run, fit, suggested_labels(analysis))
        st.rerun()


def overview(analysis: Analysis[Any], order: list[int], stability: Array | None) -> int | None:
    """Return the component that was just clicked."""
    if analysis.suggestions is not None:
        said = f"Model-labelled by {analysis.suggestions.model}; numbers are its "
        said += f"{analysis.suggestions.score_name}. Check each before you remove it."
        st.info(for_markdown(" ".join([said, *analysis.suggestions.caveats])))
    if len(order) > _PAGE:
        starts = list(range(0, len(order), _PAGE))
        start = st.segmented_control(
            "Page",
            starts,
            default=0,
            required=True,
            format_func=lambda first: f"Page {first // _PAGE + 1}",
            label_visibility="collapsed",
            wrap=True,
        )
        order = order[start or 0 :][:_PAGE]
    views = views_of(analysis.problem.kind)
    if views.headline:
        views.headline(analysis)
    st.caption(
        "Click a component to open it.",
        help=f"**Variance**: {VARIANCE_HELP}\n\n**Kurtosis**: {KURTOSIS_HELP}",
    )
    with st.spinner("Drawing"):
        cards = cards_of(analysis, order)
    for place, index in enumerate(order):
        removed = index in analysis.excluded
        lines = [
            f"{analysis.explained_variance[index]:.1%} of variance",
            f"kurtosis {analysis.kurtosis[index]:z.1f}",
            "" if stability is None else f"stability {stability[index]:.2f}",
            analysis.label(index),
            "marked for removal" * removed,
        ]
        cards[place] = replace(cards[place], lines=lines, marked=removed)
    if (clicked := gallery(cards, "overview", clicks=True)) is not None:
        return order[clicked]
    views.overview(analysis)
    return None
