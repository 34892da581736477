"""Lesson 9: name EEG components from their map, spectrum and trace."""

import threading
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st
from cachetools import LRUCache, cached

import data_loaders
from picard_lab.analysis.components import pictures_of, suggested_labels
from picard_lab.figures.spectra import spectra
from picard_lab.figures.traces import around_largest, overlaid_traces
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState, Picture
from picard_lab.model.spec import DataRef, FitSpec
from picard_lab.model.text import for_markdown
from picard_lab.store.marks import analysis_of
from picard_lab.ui.learn.answers import answers, keep_answers
from picard_lab.ui.learn.common import full_tool_button, quick_fit
from picard_lab.ui.learn.cues import cues, signs_of
from picard_lab.ui.learn.predictions import Prediction, predict
from picard_lab.ui.learn.recordings import picard_on, recording_picker
from picard_lab.ui.shared.chart import chart
from picard_lab.ui.shared.gallery import Card, gallery
from picard_lab.ui.shared.workspace import store

QUESTION = "Brain, eye, muscle, heart, mains or a bad channel: which is it?"
PREDICTIONS = [
    Prediction(
        "naming",
        "Which picture best tells muscle from brain?",
        "The spectrum",
        ["The map", "The spectrum", "Neither"],
        "Both can make a patch on the map. But the brain's power falls with frequency, and most "
        "of a muscle's lies above 20 Hz.",
    )
]
SOLVER = "picard-extended"  # mains hum is flatter than a Gaussian
_BUILTIN = "simulated-head"
_RECOVERED = 0.9  # a component takes a true source's label only if it correlates this well
_SURE = 0.6  # a model's guesses below this would make unfair questions
_MOST_OF_A_LABEL = 4
_TRACE_SECONDS = 10


@dataclass(frozen=True, eq=False)
class Case:
    index: int
    label: str
    grounds: str  # who says so
    cues: list[str]
    picture: Picture
    spectrum: go.Figure
    trace: go.Figure


@dataclass(frozen=True, eq=False)
class Quiz:
    key: str
    cases: list[Case]
    model: str = ""  # that labelled them, where the truth is not known
    caveats: tuple[str, ...] = ()


def _cases(
    analysis: AnalysisState[Any], labelled: dict[int, tuple[str, str]], seed: int
) -> list[Case]:
    """The strongest few of each label, shuffled."""
    rate, seen, cases = analysis.problem.sample_rate, Counter[str](), []
    for index, (label, grounds) in sorted(labelled.items()):
        seen[label] += 1
        if seen[label] > _MOST_OF_A_LABEL:
            continue
        source = analysis.source(index)
        source /= source.std()
        shown = source[around_largest(source, int(_TRACE_SECONDS * rate))]
        trace = overlaid_traces({"": shown}, rate, None, "Std. deviations", 150)
        spectrum = spectra({"": source}, rate, height=190)
        spectrum.update_layout(xaxis_range=[0, min(80, rate / 2)])
        (picture,), signs = pictures_of(analysis, [index]), signs_of(analysis, index)
        cases.append(Case(index, label, grounds, cues(signs, label), picture, spectrum, trace))
    return [cases[place] for place in np.random.default_rng(seed).permutation(len(cases))]


def simulated_analysis(seed: int) -> AnalysisState[Any]:
    problem = data_loaders.load_builtin(_BUILTIN, seed).prepare()
    # In the page, once for the class: a run would copy the recording into every visitor's store.
    result = quick_fit(problem.matrix[:, ::3], SOLVER, tol=1e-3, max_iter=150)
    return AnalysisState(problem, result, FitSpec(SOLVER))


@cached(LRUCache(32), condition=threading.Condition())
def simulated_quiz(seed: int) -> Quiz:
    analysis, labelled = simulated_analysis(seed), {}
    problem, n = analysis.problem, analysis.n_components
    likeness = np.abs(np.corrcoef(analysis.sources(), problem.true_sources)[:n, n:])
    for index, source in enumerate(likeness.argmax(axis=1)):
        if likeness[index, source] > _RECOVERED:
            grounds = f"True source: {problem.true_names[source]}."
            labelled[index] = problem.true_labels[source], grounds
    return Quiz(f"{_BUILTIN}-{seed}", _cases(analysis, labelled, seed))


@cached(LRUCache(8), lambda analysis, seed: (analysis.key, seed), condition=threading.Condition())
def model_quiz(analysis: AnalysisState[Any], seed: int) -> Quiz:
    found = suggested_labels(analysis)
    labelled = {
        index: (each.label, f"Model-labelled: {found.model}, {found.score_name} {each.score:.2f}.")
        for index, each in enumerate(found.components)
        if each.score >= _SURE and not each.needs_check
    }
    return Quiz(analysis.key, _cases(analysis, labelled, seed), found.model, tuple(found.caveats))


def _ask(quiz: Quiz) -> None:
    keys = [f"naming-{quiz.key}-{case.index}" for case in quiz.cases]
    given = list(map(answers().get, keys))
    n_right = sum(guess == case.label for guess, case in zip(given, quiz.cases, strict=True))
    n_answered = len(keys) - given.count(None)
    # An answer stays in view until Next is pressed.
    if (last := st.session_state.get("naming-last")) in keys and given[keys.index(last)]:
        place = keys.index(last)
    else:
        place = given.index(None) if None in given else len(keys) - 1
    case, guess = quiz.cases[place], given[place]
    score = f"you agree with {quiz.model} on" if quiz.model else "your score is"
    st.markdown(f"Component {place + 1} of {len(keys)}, and {score} **{n_right} of {n_answered}**.")
    left, right = st.columns([1, 3], vertical_alignment="center")
    with left:
        gallery([Card("Map", case.picture)], "naming")
    with right:
        chart(case.spectrum, "naming-spectrum", view=keys[place])
    chart(case.trace, "naming-trace", view=keys[place])

    def answer(label: str) -> None:
        keep_answers({keys[place]: label})
        st.session_state["naming-last"] = keys[place]

    if guess is None:
        with st.container(horizontal=True, key="labels"):
            for label in kind_of("eeg").labels:
                if quiz.model or label != "other":
                    st.button(_named(label), f"name-{label}", on_click=answer, args=(label,))
        return
    if quiz.model:
        verdict = f"You said {_named(guess).lower()}, and the model says"
    else:
        verdict = "Yes:" if guess == case.label else f"Not {_named(guess).lower()}, but"
    found = case.cues or ["None of the usual cues is clear in this one."]
    lines = "".join(f"\n- {for_markdown(cue)}" for cue in found)
    message, button = st.columns([5, 1])
    (message.success if guess == case.label else message.info)(
        f"**{verdict} {_named(case.label).lower()}.** {for_markdown(case.grounds)}\n{lines}"
    )
    if None in given:
        button.button(
            "Next", type="primary", on_click=st.session_state.pop, args=("naming-last", 0)
        )
    else:
        button.button("Start again", on_click=keep_answers, args=(dict.fromkeys(keys),))
        st.caption("That was the last. Another seed gives another simulated recording.")


def _named(label: str) -> str:
    """ICLabel's "eye blink" covers every movement of the eyes."""
    short = {"eye blink": "eye", "muscle artifact": "muscle", "heart beat": "heart"}
    return short.get(label, label).capitalize()


def _quiz_on(data: DataRef, seed: int) -> Quiz | None:
    if data.source == "builtin":
        with st.spinner("Simulating a recording, and unmixing it"):
            return simulated_quiz(seed)
    if (run := picard_on(data, SOLVER)) is None:
        return None
    with st.spinner("Labelling the components"):
        return model_quiz(analysis_of(store(), run, 0), seed)


def show(seed: int) -> None:
    text, stage = st.columns([1, 2], gap="large")
    with text:
        st.write(
            "To clean an EEG, you must tell its components apart. The map says where one is, the "
            "spectrum how fast it moves, and the trace when. The trace shows the ten seconds "
            "around its largest value. Look at all three, then name it."
        )
        predict(PREDICTIONS[0])
        data = recording_picker("eeg", _BUILTIN, seed, simulated_first=True)
        full_tool_button(lambda: data, [FitSpec(SOLVER)])
    with stage:
        if (quiz := _quiz_on(data, seed)) is None:
            return
        if quiz.cases:
            _ask(quiz)
        else:
            st.info("The model is sure of none of these components. Choose other data.")
    if quiz.model:
        doubts = " ".join(["The answers are model-labelled, and can be wrong.", *quiz.caveats])
        text.caption(for_markdown(doubts))
