"""Marking by rule: "eye blink and heart beat above 0.8"."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, Self

from data_loaders.wording import listed
from picard_errors import UserError
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState, Suggestion, component_name
from picard_lab.model.config import THRESHOLD, Config


@dataclass(frozen=True)
class Rule:
    labels: tuple[str, ...]
    threshold: float = THRESHOLD
    thresholds: Mapping[str, float] = field(default_factory=dict)  # by label, in its place

    def __post_init__(self) -> None:
        for threshold in (self.threshold, *self.thresholds.values()):
            if not (isinstance(threshold, Real) and 0 <= threshold <= 1):
                shown = f"{threshold:g}" if isinstance(threshold, Real) else repr(threshold)
                raise UserError(
                    f"The threshold {shown} is not allowed. Use a number from 0 to 1, "
                    f"such as {THRESHOLD}."
                )
        if idle := [label for label in self.thresholds if label not in self.labels]:
            raise UserError(
                f"`threshold` names {listed(idle)}, which is not to be removed. Add that to "
                "`remove`, or leave out its threshold."
            )

    @classmethod
    def of(cls, kind: str, words: Iterable[str], threshold: float | None = None) -> Self:
        """From what a user typed: "eye", "Eye-blink" and "eye blink" all name one label."""
        labels = kind_of(kind).labels
        named = dict.fromkeys(_named(word, labels) for word in words)
        return cls(tuple(named), THRESHOLD if threshold is None else threshold)

    def threshold_of(self, label: str) -> float:
        return self.thresholds.get(label, self.threshold)

    def marks(self, suggestion: Suggestion) -> bool:
        is_sure = suggestion.score > self.threshold_of(suggestion.label)
        return suggestion.label in self.labels and is_sure and not suggestion.needs_check


def rule_of(kind: str, config: Config) -> Rule:
    own = {_named(word, kind_of(kind).labels): value for word, value in config.thresholds.items()}
    return replace(Rule.of(kind, config.remove, config.threshold), thresholds=own)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold())


def _named(typed: str, labels: Sequence[str]) -> str:
    words = _words(typed)
    whole = [label for label in labels if "".join(_words(label)) == "".join(words)]
    found = whole or [label for label in labels if words and set(words) <= set(_words(label))]
    if len(found) != 1:
        fault = "names several labels" if found else "is not a label for these data"
        raise UserError(f"{typed!r} {fault}. Use one of: {', '.join(found or labels)}.")
    return found[0]


def picked(analysis: AnalysisState[Any], rule: Rule) -> tuple[int, ...]:
    """The components whose label is one of the rule's, with a score above its threshold.

    A label that the user gave overrules the model's, and counts as certain.
    """

    def is_picked(index: int) -> bool:
        if index in analysis.labels:
            return analysis.labels[index] in rule.labels
        model = analysis.suggestions
        return model is not None and rule.marks(model.components[index])

    return tuple(filter(is_picked, range(analysis.n_components)))


def not_found(analysis: AnalysisState[Any], rule: Rule | None = None) -> dict[str, str]:
    """The rule's labels that mark nothing, each with a sentence. By default, the rule asked for."""
    rule, model = rule or rule_of(analysis.problem.kind, analysis.config), analysis.suggestions
    marked, found = {analysis.label_name(index) for index in picked(analysis, rule)}, {}
    for label in (each for each in rule.labels if each not in marked):
        if model and label in model.unjudged:
            why = model.unjudged[label]
            found[label] = f"Nothing was removed as {label}, which could not be judged: {why}."
            continue
        threshold = rule.threshold_of(label)
        found[label] = f"No component is {label} above {threshold:g}, so that label marked none."
        if near := [i for i in range(analysis.n_components) if analysis.label_name(i) == label]:
            found[label] += f" Look at {listed(list(map(component_name, near)))}."
    return found


def removal_warnings(analysis: AnalysisState[Any]) -> list[str]:
    """A recording need not hold every artefact, so one label that finds nothing is only a note."""
    rule, missing = rule_of(analysis.problem.kind, analysis.config), not_found(analysis)
    unjudged = analysis.suggestions.unjudged if analysis.suggestions else {}
    is_idle = len(missing) == len(rule.labels)
    return [sentence for label, sentence in missing.items() if is_idle or label in unjudged]


def check_components(indices: Iterable[int], n_components: int) -> None:
    for index in indices:
        if isinstance(index, bool) or index not in range(n_components):
            raise UserError(f"{index!r} is no component. Use numbers from 0 to {n_components - 1}.")


def exclude_components(analysis: AnalysisState[Any], indices: Sequence[int]) -> AnalysisState[Any]:
    """Marked for removal, beside those that already are."""
    check_components(indices, analysis.n_components)
    return replace(analysis, excluded=tuple(sorted({*analysis.excluded, *map(int, indices)})))


def exclude_by_rule(analysis: AnalysisState[Any], rule: Rule) -> AnalysisState[Any]:
    return exclude_components(analysis, picked(analysis, rule))
