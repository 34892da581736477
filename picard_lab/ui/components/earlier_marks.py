"""On a study's recording that was fitted again: the marks of its earlier fit."""

import streamlit as st

from data_loaders.wording import counted
from picard_lab.model.text import for_markdown
from picard_lab.runs.study.offers import OfferedMark, accept_marks, dismiss_marks, offered_marks
from picard_lab.store.run import Run
from picard_lab.store.study import Study, kept_picture
from picard_lab.ui.shared.frame import link_to
from picard_lab.ui.shared.messages import plain_errors


def earlier_marks(run: Run) -> None:
    if (study := Study.of_run(run)) is None:
        return
    with plain_errors():
        if offers := offered_marks(study, run):
            with st.container(border=True, key="earlier-marks"):
                _offer(study, run, offers)


def _offer(study: Study, run: Run, offers: list[OfferedMark]) -> None:
    st.markdown(
        "**This file was fitted again, and its earlier fit had marks.** Each earlier map is "
        "beside the new one that matches it. Nothing is applied until you choose."
    )
    chosen = []
    with st.container(horizontal=True):
        for offer in offers:
            with st.container(width=250, gap=None):
                if _is_ticked(study, run, offer):
                    chosen.append(offer)
    with st.container(horizontal=True, vertical_alignment="center"):
        if any(offer.component is not None for offer in offers):
            label = f"Apply {counted(len(chosen), 'earlier mark')}"
            if st.button(label, "apply-earlier", type="primary", disabled=not chosen):
                accept_marks(run, chosen)
                st.rerun()
        text = "Ends this offer. The earlier fit keeps its marks."
        if st.button("Dismiss", "dismiss-earlier", help=text):
            dismiss_marks(study, run)
            st.rerun()
        link_to("Components", "Open the earlier fit", {"run": offers[0].earlier_run}, "history")


def _is_ticked(study: Study, run: Run, offer: OfferedMark) -> bool:
    shown = [(study.store.run(offer.earlier_run), offer.earlier_component), (run, offer.component)]
    st.image([kept_picture(r, i).png for r, i in shown if r and i is not None], width=72)
    if offer.component is None:
        st.caption(for_markdown(str(offer)))
        return False
    key = f"earlier-{run.id}-{offer.earlier_run}-{offer.earlier_component}"
    text = "r is the correlation of the two maps. Untick it to leave this mark out."
    return st.checkbox(for_markdown(str(offer)), True, key, text)
