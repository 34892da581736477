"""Which components a rule picks."""

from dataclasses import replace

import numpy as np
import pytest

import picard_core
from data_loaders import Problem
from picard_lab.analysis.marking import Rule, exclude_by_rule, picked
from picard_lab.model.analysis import AnalysisState, Suggestion, Suggestions
from picard_lab.model.spec import FitSpec

SAID = [("eye blink", 0.95), ("eye blink", 0.8), ("brain", 0.99), ("heart beat", 0.81)]


@pytest.fixture(scope="module")
def analysis():
    matrix = np.random.default_rng(0).laplace(size=(4, 300))
    said = [Suggestion(label, score, {label: score}) for label, score in SAID]
    return AnalysisState(
        Problem(matrix=matrix, signal_names=list("abcd")),
        picard_core.fit(matrix, max_iter=1, kernel="numpy"),
        FitSpec("picard"),
        suggestions=Suggestions("a model", "probability", said, []),
    )


def test_a_rule_picks_its_labels_above_its_threshold(analysis):
    rule = Rule.of("eeg", ["eye blink", "heart beat"])
    assert picked(analysis, rule) == (0, 3)
    assert picked(analysis, replace(rule, threshold=0)) == (0, 1, 3)
    assert exclude_by_rule(replace(analysis, excluded=(2, 3)), rule).excluded == (0, 2, 3)


def test_no_rule_marks_what_needs_a_check(analysis):
    first, *rest = analysis.suggestions.components
    doubted = replace(analysis.suggestions, components=[replace(first, needs_check=True), *rest])
    analysis = replace(analysis, suggestions=doubted)
    assert picked(analysis, Rule.of("eeg", ["eye blink", "heart beat"], 0)) == (1, 3)
    assert analysis.label(0) == "check: eye blink? (model-labelled)"


def test_the_users_labels_overrule_the_models(analysis):
    corrected = replace(analysis, labels={0: "brain", 2: "eye blink"})
    assert picked(corrected, Rule(("eye blink",))) == (2,)
    assert picked(replace(corrected, suggestions=None), Rule(("eye blink",), 1)) == (2,)


@pytest.mark.parametrize("typed", ["eye", "blink", "Eye-Blink", "eye_blink", "eyeblink"])
def test_a_label_is_understood_as_people_type_it(typed):
    assert Rule.of("eeg", [typed, "eye blink"]).labels == ("eye blink",)


@pytest.mark.parametrize(
    ("words", "threshold", "message"),
    [
        (["noise"], None, "several labels. Use one of: line noise, channel noise"),
        (["nose"], None, "not a label for these data. Use one of: brain, "),
        ([""], None, "not a label"),
        (["eye"], 80, "from 0 to 1"),
        (["eye"], float("nan"), "from 0 to 1"),
    ],
)
def test_a_wrong_rule_names_the_remedy(words, threshold, message):
    with pytest.raises(ValueError, match=message):
        Rule.of("eeg", words, threshold)
