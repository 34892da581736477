"""Marking by rule: "eye blink and heart beat above 0.8"."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from picard_errors import UserError
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState, Suggestion
from picard_lab.model.config import THRESHOLD, Config


@dataclass(frozen=True)
class Rule:
    labels: tuple[str, ...]
    threshold: float = THRESHOLD

    def __post_init__(self) -> None:
        if not 0 <= self.threshold <= 1:
            raise UserError(
                f"The threshold {self.threshold:g} is not allowed. Use a number from 0 to 1, "
                f"such as {THRESHOLD}."
            )

    @classmethod
    def of(cls, kind: str, words: Iterable[str], threshold: float | None = None) -> Self:
        """From what a user typed: "eye", "Eye-blink" and "eye blink" all name one label."""
        labels = kind_of(kind).labels
        named = dict.fromkeys(_named(word, labels) for word in words)
        return cls(tuple(named), THRESHOLD if threshold is None else threshold)

    def marks(self, suggestion: Suggestion) -> bool:
        is_sure = suggestion.score > self.threshold and not suggestion.needs_check
        return suggestion.label in self.labels and is_sure


def rule_of(kind: str, config: Config) -> Rule:
    return Rule.of(kind, config.remove, config.threshold)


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
