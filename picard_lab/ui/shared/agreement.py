"""Did two solvers find the same thing?"""

from dataclasses import replace

import numpy as np
import streamlit as st

from picard_core.metrics import match, source_correlations
from picard_lab.figures.matrices import matched_correlations
from picard_lab.model.text import for_markdown
from picard_lab.store.marks import analysis_of
from picard_lab.store.run import Run
from picard_lab.ui.shared.chart import chart
from picard_lab.ui.shared.gallery import cards_of, gallery
from picard_lab.ui.shared.workspace import store

_AGREE, _PAIRS_SHOWN = 0.99, 3


def agreement(results: dict[str, tuple[Run, int]], second_choice: int = 1) -> None:
    """`results` are by name, and all on one matrix."""
    names = list(results)
    with st.container(horizontal=True):
        first = st.selectbox("This result", names, width=300, help="Its components are the rows.")
        second = st.selectbox(
            "Against this one",
            names,
            second_choice,
            width=300,
            help="Its components are the columns.",
        )
    a, b = (analysis_of(store(), *results[name]) for name in (first, second))
    correlations = source_correlations(a.result.unmixing, b.result.unmixing, a.problem.spectrum)
    matching = match(correlations)
    strength = np.abs(matching.correlation)
    st.markdown(
        f"**{np.sum(strength > _AGREE)} of {len(strength)} components agree above {_AGREE}.** "
        f"The weakest pair correlates {strength.min():.3f}. Components are paired one to one, "
        "whatever their order and sign."
    )
    left, right = st.columns(2)
    with left:
        chart(matched_correlations(correlations, matching, first, second), "agreement")
    weakest = np.argsort(strength)[:_PAIRS_SHOWN]
    # The second is shown with its partner's sign, so that only real differences catch the eye.
    signs = np.ones(b.n_components)
    signs[matching.second] = np.where(matching.correlation < 0, -1, 1)
    flipped = replace(
        b.result, unmixing=signs[:, None] * b.result.unmixing, mixing=b.result.mixing * signs
    )
    sides = [(first, a, matching.first), (second, replace(b, result=flipped), matching.second)]
    with right:
        for side, (name, analysis, indices) in enumerate(sides):
            st.caption(f"The least-matched pairs, in {for_markdown(name)}")
            cards = zip(
                cards_of(analysis, indices[weakest].tolist()), strength[weakest], strict=True
            )
            gallery(
                [replace(card, lines=[f"correlation {r:.3f}"]) for card, r in cards],
                f"pairs-{side}",
            )
