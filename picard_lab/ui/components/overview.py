"""All the components of a result."""

from dataclasses import replace
from typing import Any

import numpy as np
import streamlit as st

from picard_core.arrays import Array
from picard_lab.analysis.components import measures_of, suggested_labels
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState, component_name
from picard_lab.model.text import for_markdown
from picard_lab.store.marks import change_excluded, set_suggestions
from picard_lab.store.run import Run
from picard_lab.store.store import Store
from picard_lab.ui.components.chips import label_chip
from picard_lab.ui.components.rules import rule_row
from picard_lab.ui.kinds import views_of
from picard_lab.ui.shared.controls import view_switch
from picard_lab.ui.shared.gallery import Card, cards_of, gallery
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.stored_inputs import saving

VARIANCE_HELP = (
    "The variance of this component's projection onto the signals, as a share of their total. "
    "Components need not be uncorrelated, and PCA may have dropped some, so the shares need not "
    "add up to 100%."
)
KURTOSIS_HELP = "0 for a Gaussian. High for rare, large events such as blinks; negative for a hum."
_PAGE = 64


def sort_control(analysis: AnalysisState[Any]) -> list[int]:
    """The components in the chosen order. They keep their numbers."""
    values = {each.name: each.values for each in measures_of(analysis)}
    ways = [*values, "Variance", "Kurtosis", "Label"]
    by = view_switch("Sort by", ways, "sort", lambda name: f"By {name.lower()}")
    indices = list(range(analysis.n_components))
    if by == "Label":
        return sorted(indices, key=lambda index: analysis.label_name(index).casefold() or "\uffff")
    if by == "Variance":
        return indices
    return np.argsort(-values.get(by, analysis.kurtosis), kind="stable").tolist()


def suggest_button(run: Run, fit: int, analysis: AnalysisState[Any]) -> None:
    """After Recommended there is nothing to press."""
    if kind_of(analysis.problem.kind).suggest is None or analysis.suggestions is not None:
        return
    text = "A model proposes what each component is. It removes nothing."
    if analysis.config.recommended or st.button(
        "Suggest labels", icon=":material/label:", help=text
    ):
        with plain_errors():
            with st.spinner("Labelling", show_time=True):
                set_suggestions(run, fit, suggested_labels(analysis))
            st.rerun()


def additions(run: Run, fit: int, analysis: AnalysisState[Any]) -> None:
    """What a kind can add to the data of a finished run, such as a task's events."""
    add = views_of(analysis.problem.kind).additions
    if add is None or run.spec.fits[fit].data_seed is not None or run.state().active:
        return
    if (problem := add(analysis.problem)) is not None:
        Store.of(run).amend_run(run, problem)
        if analysis.suggestions is not None:
            set_suggestions(run, fit, suggested_labels(replace(analysis, problem=problem)))
        st.rerun()


def overview(
    run: Run, fit: int, analysis: AnalysisState[Any], order: list[int], stability: Array | None
) -> int | None:
    """Return the component that was just clicked."""
    model = analysis.suggestions
    if model and (caveats := [*model.caveats, *model.unjudged_in_words()]):
        st.info(for_markdown(" ".join(caveats)))
    proposed, measures = rule_row(run, fit, analysis), measures_of(analysis)
    if measures:
        st.markdown(for_markdown(" ".join(each.summary for each in measures)))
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
    cleans, said = kind_of(analysis.problem.kind).clean is not None, ""
    if model:
        said = f"Model-labelled by {model.model}, with its {model.score_name}: check each. "
        if any(each.reasons for each in model.components):
            said = f"Model-labelled by {model.model}, and weighed against the evidence. "
    st.caption(
        for_markdown(said)
        + "Click a component to open it. The arrow keys move"
        + (", and X marks." if cleans else "."),
        help=f"**Variance**: {VARIANCE_HELP}\n\n**Kurtosis**: {KURTOSIS_HELP}",
    )
    with st.spinner("Drawing"):
        cards = cards_of(analysis, order)
    for place, index in enumerate(order):
        detail = model.components[index].detail if model else ""
        lines = [
            *(each.texts[index] for each in measures),
            f"{analysis.explained_variance[index]:.1%} of variance",
            detail or f"kurtosis {analysis.kurtosis[index]:z.1f}",
            "" if stability is None else f"stability {stability[index]:.2f}",
        ]
        card, marks = cards[place], (index in analysis.excluded, index in proposed)
        chip = label_chip(analysis.problem.kind, analysis.labels, analysis.suggestions, index)
        cards[place] = Card(card.title, card.picture, lines, *marks, chip.text, chip.colour)
    numbers = {component_name(index): index for index in range(analysis.n_components)}

    def mark(name: str, is_out: bool) -> None:
        change_excluded(run, fit, {numbers[name]: is_out})

    on_toggle = saving(mark) if cleans else None
    if clicked := gallery(cards, f"overview-{run.id}-{fit}", clicks=True, on_toggle=on_toggle):
        return numbers[clicked]
    views.overview(analysis)
    return None
