"""What a kind of data provides. An optional ability is a field that may be None."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

from data_loaders import Dataset, Problem
from picard_core.arrays import Array
from picard_lab.model.analysis import AnalysisState, Measure, Picture, Suggestions
from picard_lab.model.export import Export
from picard_lab.model.imported import Imported
from picard_lab.model.maps import Maps, by_signal

D = TypeVar("D", bound=Dataset)
P = TypeVar("P", bound=Problem)
WHY_ADAPTIVE = "Adaptive Picard, which learns each source's density and so assumes none."


@dataclass(frozen=True)
class Recommendation:
    """What an expert would choose. The user's explicit choices overrule it."""

    options: Mapping[str, Any] = field(default_factory=dict)  # for `prepare`, as plain JSON
    # A sentence on each choice, under the name of its option, or "solver". Where the user
    # overrules the choice, its sentence is dropped. One under any other name is always told.
    reasons: Mapping[str, str] = field(default_factory=dict)
    solver: str = "picard-adaptive"
    settings: Mapping[str, float] = field(default_factory=dict)  # beside the two shortcuts
    most_components: int | None = None  # for the fit's own PCA
    max_iter: int | None = None  # in place of the usual limit

    @classmethod
    def of(cls, advice: Mapping[str, tuple[Any, str]], **more: Any) -> Self:
        """From each option's value and reason. A value of None gives a reason alone."""
        options = {name: value for name, (value, _) in advice.items() if value is not None}
        return cls(options, {name: reason for name, (_, reason) in advice.items()}, **more)


def adaptive_fit(dataset: Dataset, options: Mapping[str, Any], edition: int) -> Recommendation:
    """For a kind whose default preparation is already the best that is known."""
    return Recommendation(reasons={"solver": WHY_ADAPTIVE})


def source_and_rate(analysis: AnalysisState[Any], index: int) -> tuple[Array, float | None]:
    return analysis.source(index), analysis.problem.sample_rate


@dataclass(frozen=True, kw_only=True)
class Kind(Generic[D, P]):
    """The part for analysis: `KIND` in `kinds/<kind>/kind.py`. No Streamlit."""

    labels: Sequence[str]  # offered to the user
    pictures: Callable[[AnalysisState[P], Sequence[int]], list[Picture]]  # of these components
    exports: Sequence[Export]
    clean: Callable[[AnalysisState[P]], object] | None = None  # without the excluded components
    # The same removal on other data: the problem that describes them, and what `clean` gives.
    apply: Callable[[AnalysisState[P], D], tuple[P, object]] | None = None
    to_mne: Callable[[AnalysisState[P]], Any] | None = None
    time_course: Callable[[AnalysisState[P], int], tuple[Array, float | None]] = source_and_rate
    # Given that some components are marked.
    removal_doubts: Callable[[AnalysisState[P]], list[str]] | None = None
    suggest: Callable[[AnalysisState[P]], Suggestions] | None = None
    artefacts: Sequence[str] = ()  # the labels that a rule for marking starts with
    first_artefacts: Sequence[str] | None = None  # and in edition 1, if those were others
    measures: Callable[[AnalysisState[P]], list[Measure]] | None = None
    facts: Callable[[AnalysisState[P]], dict[str, Any]] | None = None  # for a study's summary
    maps: Callable[[AnalysisState[P]], Maps] = by_signal  # to find a component in other recordings
    # From the dataset, the user's options, which it should take as given, and the edition.
    recommend: Callable[[D, Mapping[str, Any], int], Recommendation] = adaptive_fit
    # If its cleaned data follow `AnalysisState.output`: what that does, or ValueError if it cannot.
    describe_output: Callable[[AnalysisState[P]], list[str]] | None = None
    # From the file of an ICA made elsewhere, the dataset and the user's options.
    read_ica: Callable[[Path, D, Mapping[str, Any]], Imported[P]] | None = None

    def artefacts_in(self, edition: int) -> Sequence[str]:
        return self.first_artefacts if edition == 1 and self.first_artefacts else self.artefacts

    # If such an ICA is a folder, which brings its own signals: the files that a path leads to.
    ica_files: Callable[[Path], list[Path]] | None = None


@dataclass(frozen=True, kw_only=True)
class Views(Generic[P]):
    """The part for the pages: `VIEWS` in `ui/kinds/<kind>/views.py`."""

    preview: Callable[[P], None]  # on the Data page
    overview: Callable[[AnalysisState[P]], None]  # below the pictures
    detail: Callable[[AnalysisState[P], int], None]  # of one component
    headline: Callable[[AnalysisState[P]], None] | None = None  # above the pictures
    # What removal does, if the kind can `clean`.
    cleaning: Callable[[AnalysisState[P]], None] | None = None
    # Controls that add to a problem and leave its matrix. It returns the new one, if there is one.
    additions: Callable[[P], P | None] | None = None
    prepare_preview: Callable[[P], None] | None = None  # its slow parts, ahead of time
    shows_truth: bool = False  # `detail` shows the true source in a way of its own
