"""The class's answers to each prediction, to project."""

from textwrap import wrap

import plotly.graph_objects as go
import streamlit as st

from picard_lab.figures.style import BLUE, GREEN, axis, figure
from picard_lab.ui.learn import lesson_names
from picard_lab.ui.learn.predictions import Prediction, all_predictions
from picard_lab.ui.shared.chart import chart
from picard_lab.ui.teacher.room import LIVE_SECONDS
from picard_lab.ui.workshop.classroom import CLASSROOM


def _bars(prediction: Prediction, counts: list[int], shows_answer: bool) -> go.Figure:
    is_marked = [shows_answer and option == prediction.right for option in prediction.options]
    names = [
        "<br>".join(wrap("✓ " * marked + option, 26))
        for option, marked in zip(prediction.options, is_marked, strict=True)
    ]
    bars = go.Bar(
        x=counts,
        y=names,
        orientation="h",
        text=counts,
        textposition="outside",
        marker_color=[GREEN if marked else BLUE for marked in is_marked],
        hoverinfo="skip",
    )
    most = max(4, *counts)
    return figure(
        [bars],
        300,
        font={"size": 20},
        xaxis=axis("Votes", range=[0, 1.12 * most], dtick=-(-most // 6)),
        yaxis=axis("", autorange="reversed", ticksuffix=" "),
    )


def votes() -> None:
    names, choices = lesson_names(), {each.id: (lesson, each) for lesson, each in all_predictions()}
    linked = st.query_params.get("question", "")
    left, right = st.columns([3, 2], vertical_alignment="bottom")
    chosen = left.selectbox(
        "Prediction",
        list(choices),
        list(choices).index(linked) if linked in choices else 0,
        format_func=lambda key: f"{names[choices[key][0]]}: {choices[key][1].question}",
        key="question",
        help="Each lesson asks the class to predict something.",
    )
    if chosen != linked:
        st.query_params["question"] = chosen
    st.session_state["holding"] = CLASSROOM.holding  # another of the teacher's tabs may have set it
    right.toggle(
        "Hold the answers back",
        key="holding",
        on_change=lambda: CLASSROOM.hold(st.session_state["holding"]),
        help="Visitors can vote and change their minds, and see an answer once you reveal it.",
    )
    prediction = choices[chosen][1]
    st.subheader(prediction.question, anchor=False)
    is_held = CLASSROOM.is_held(chosen)

    @st.fragment(run_every=LIVE_SECONDS)
    def tally() -> None:
        given = CLASSROOM.votes(chosen)
        chart(_bars(prediction, [given[each] for each in prediction.options], not is_held), "votes")
        st.markdown(f"**{given.total()}** voted. Votes are anonymous.")

    tally()
    if is_held:
        st.button("Reveal the answer", type="primary", on_click=CLASSROOM.reveal, args=(chosen,))
    else:
        st.success(f"**{prediction.right}.** {prediction.answer}")
