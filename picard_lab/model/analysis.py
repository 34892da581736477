"""One result on its data, with the user's marks: what Components shows and exports write."""

import base64
import hashlib
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
from cachetools import LRUCache, cached

from data_loaders import Dataset, Problem
from picard_core import Result
from picard_core.arrays import Array
from picard_core.metrics import explained_variance
from picard_lab.model.config import Config
from picard_lab.model.decomposition import Decomposition
from picard_lab.model.imported import IcaFile
from picard_lab.model.output_options import OutputOptions
from picard_lab.model.spec import DataRef, FitSpec
from picard_lab.model.split_half import SplitHalf

P_co = TypeVar("P_co", bound=Problem, covariant=True)


@dataclass(frozen=True)
class Picture:
    """A small image of one component, legible on a white card about 130 pixels wide."""

    png: bytes
    caption: str = ""  # a few words of plain text, such as "peak at FPz"

    @property
    def address(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


@dataclass(frozen=True)
class Suggestion:
    """The verdict on one component."""

    label: str
    score: float  # from 0 to 1, which a rule holds against its threshold
    scores: dict[str, float]  # the model's own, for every label that it considered
    reasons: tuple[str, ...] = ()  # in plain words, such as "beats 70 times a minute"
    needs_check: bool = False  # the evidence conflicts, so no rule marks it
    detail: str = ""  # a few words that tell it apart, for its card
    wording: str = ""  # shown for the label where that is wider, such as "side glances"

    @property
    def name(self) -> str:
        return self.wording or self.label

    @property
    def verdict(self) -> str:
        return f"check: {self.name}?" if self.needs_check else f"{self.name} {self.score:.2f}"

    @property
    def why(self) -> str:
        return "; ".join(self.reasons)


@dataclass(frozen=True)
class Suggestions:
    """Model-labelled components. They never remove anything by themselves."""

    model: str
    score_name: str  # "probability", or "score" where it is not one
    components: list[Suggestion]
    caveats: list[str]
    unjudged: dict[str, str] = field(default_factory=dict)  # labels that could not be given: why

    def unjudged_in_words(self) -> list[str]:
        return [f'"{label}" could not be judged: {why}.' for label, why in self.unjudged.items()]


def suggestion_columns(suggestions: Suggestions) -> dict[str, list[Any]]:
    """The reasons for each verdict, and the model's own score for each label."""
    found = suggestions.components
    labels = dict.fromkeys(label for each in found for label in each.scores)
    return {
        "needs_check": [each.needs_check for each in found],
        "reasons": [each.why for each in found],
        **{
            f"model_{'_'.join(label.lower().split())}": [
                each.scores.get(label, np.nan) for each in found
            ]
            for label in labels
        },
    }


@dataclass(frozen=True, eq=False)
class Measure:
    """Something that tells components apart, such as their fit to a task."""

    name: str
    values: Array  # the largest is sorted first
    texts: list[str]  # a few words for each component's card, or ""
    summary: str  # a sentence on them all


@dataclass(frozen=True, eq=False)
class AnalysisState(Generic[P_co]):
    problem: P_co
    result: Result | Decomposition
    fit: FitSpec  # that gave the result
    excluded: tuple[int, ...] = ()  # marked for removal by the user
    labels: Mapping[int, str] = field(default_factory=dict)  # given by the user
    suggestions: Suggestions | None = None
    data_key: str = ""  # tells apart problems that share a matrix, as with another montage
    output: OutputOptions = field(default_factory=OutputOptions)
    origin: IcaFile | None = None  # if the ICA was made elsewhere
    dataset: Callable[[], Dataset] | None = None  # reads what the problem was prepared from
    config: Config = field(default_factory=Config)  # resolved
    data: DataRef = DataRef("memory", "")
    name: str = ""  # that the user gave its run
    note: str = ""
    split_half: SplitHalf | None = None  # if it was checked on two halves

    @property
    def solver(self) -> str:
        return self.fit.solver

    @property
    def title(self) -> str:
        return self.name or f"{self.fit.solver_label} on {self.data.label}"

    @property
    def iterated(self) -> Result | None:
        """The result, if it has a trace."""
        return self.result if isinstance(self.result, Result) else None

    @property
    def removal_mean(self) -> Array:
        """What the signals are centred by, when components are removed from them."""
        return np.array(self.origin.mean) if self.origin else self.problem.spectrum.mean

    @property
    def n_components(self) -> int:
        return len(self.result.unmixing)

    @cached_property
    def key(self) -> str:
        """For caches and chart views: it stands for the problem and result, not the marks."""
        content = self.result.unmixing.tobytes() + self.result.mean.tobytes()
        return hashlib.sha256(content + self.data_key.encode()).hexdigest()[:24]

    def source(self, index: int) -> Array:
        weights = self.result.unmixing[index]
        return weights @ self.problem.matrix - weights @ self.result.mean

    def sources(self) -> Array:
        return self.result.sources(self.problem.matrix)

    def closest_truth(self, index: int) -> tuple[int, float] | None:
        """The true source that a component is most like, and their correlation, if known."""
        if (truth := self.problem.true_sources) is None:
            return None
        source = self.source(index)
        scales = len(source) * source.std() * np.maximum(truth.std(axis=1), 1e-150)
        correlations = truth @ (source - source.mean()) / scales
        closest = int(np.abs(correlations).argmax())
        return closest, float(correlations[closest])

    @cached_property
    def explained_variance(self) -> Array:
        return explained_variance(self.result.unmixing, self.result.mixing, self.problem.spectrum)

    @property
    def kurtosis(self) -> Array:
        """Excess kurtosis: 0 for a Gaussian."""
        return _kurtosis(self)

    def label_name(self, index: int) -> str:
        suggested = self.suggestions.components[index].label if self.suggestions else ""
        return self.labels.get(index, suggested)

    @property
    def to_check(self) -> list[int]:
        """The components whose evidence conflicts, and which the user has not labelled."""
        found = self.suggestions.components if self.suggestions else []
        return [i for i, each in enumerate(found) if each.needs_check and i not in self.labels]

    def label(self, index: int) -> str:
        """The user's label, or else the model's, marked as such."""
        if index in self.labels or self.suggestions is None:
            return self.labels.get(index, "")
        return f"{self.suggestions.components[index].verdict} (model-labelled)"


@cached(LRUCache(64), key=lambda analysis: analysis.key, lock=threading.Lock())
def _kurtosis(analysis: AnalysisState[Problem]) -> Array:
    matrix, sums = analysis.problem.matrix, np.zeros((2, analysis.n_components))
    for start in range(0, matrix.shape[1], 4096):  # the sources never exist whole
        squares = analysis.result.sources(matrix[:, start : start + 4096]) ** 2
        sums += squares.sum(axis=1), np.vecdot(squares, squares)
    return matrix.shape[1] * sums[1] / sums[0] ** 2 - 3


def component_name(index: int) -> str:
    return f"IC {index}"
