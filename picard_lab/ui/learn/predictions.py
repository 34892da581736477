"""A question that a lesson asks before it shows the answer. In a class, it is also a vote."""

from dataclasses import dataclass
from importlib import import_module

import streamlit as st

from picard_lab.ui.hosting.config import CONFIG
from picard_lab.ui.learn import TITLES
from picard_lab.ui.learn.answers import answers, keep_answers
from picard_lab.ui.workshop.classroom import CLASSROOM
from picard_lab.ui.workshop.door import is_teacher, visitor_name


@dataclass(frozen=True)
class Prediction:
    id: str  # answers and votes are kept under it
    question: str
    right: str
    options: list[str]
    answer: str


def all_predictions() -> list[tuple[str, Prediction]]:
    """Each with its lesson."""
    modules = {lesson: import_module(f"picard_lab.ui.learn.{lesson}") for lesson in TITLES}
    return [(lesson, each) for lesson, module in modules.items() for each in module.PREDICTIONS]


def predict(prediction: Prediction) -> None:
    """The answer shows only after a guess, and once the teacher allows it."""
    key, right = f"guess-{prediction.id}", prediction.right

    def keep() -> None:
        keep_answers({prediction.id: st.session_state[key]})
        if CONFIG.workshop and not is_teacher(st.context.cookies):
            CLASSROOM.vote(prediction.id, visitor_name(st.context.cookies), st.session_state[key])

    kept = answers().get(prediction.id)
    st.session_state[key] = kept if kept in prediction.options else None
    with st.container(border=True):
        label = f"**Predict.** {prediction.question}"
        if (guess := st.radio(label, prediction.options, None, key=key, on_change=keep)) is None:
            return
        if CLASSROOM.is_held(prediction.id):
            with st.container(key="held-back"):  # classmate.js looks for this
                st.info("Your vote is in. The answer appears when your teacher reveals it.")
            return
        if guess == right:
            st.success(f"**Yes.** {prediction.answer}")
        else:
            st.info(f"**Not quite: {right[0].lower()}{right[1:]}.** {prediction.answer}")
        forgotten = ({prediction.id: None},)
        st.button("Ask me again", type="tertiary", on_click=keep_answers, args=forgotten)
