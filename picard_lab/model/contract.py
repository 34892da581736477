"""What a kind of data provides. An optional ability is a field that may be None."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from data_loaders import Problem
from picard_core.arrays import Array
from picard_lab.model.analysis import AnalysisState, Measure, Picture, Suggestions
from picard_lab.model.export import Export
from picard_lab.model.imported import Imported
from picard_lab.model.maps import Maps, by_signal
from picard_lab.model.recommendation import Recommendation, adaptive_fit

P = TypeVar("P", bound=Problem)


@dataclass(frozen=True, kw_only=True)
class Kind(Generic[P]):
    """The part for analysis: `KIND` in `kinds/<kind>/kind.py`. No Streamlit."""

    labels: Sequence[str]  # offered to the user
    pictures: Callable[[AnalysisState[P], Sequence[int]], list[Picture]]  # of these components
    exports: Sequence[Export]
    # From a problem, its unmixing, its mixing and the components to remove.
    clean: Callable[[P, Array, Array, Sequence[int]], object] | None = None
    removal_doubts: Callable[[AnalysisState[P]], list[str]] | None = (
        None  # given that some are marked
    )
    suggest: Callable[[AnalysisState[P]], Suggestions] | None = None
    artefacts: Sequence[str] = ()  # the labels that a rule for marking starts with
    measures: Callable[[AnalysisState[P]], list[Measure]] | None = None
    facts: Callable[[AnalysisState[P]], dict[str, Any]] | None = None  # for a study's summary
    maps: Callable[[AnalysisState[P]], Maps] = by_signal  # to find a component in other recordings
    # From the kind's Dataset and the user's explicit options, which it should take as given.
    recommend: Callable[[Any, Mapping[str, Any]], Recommendation] = adaptive_fit
    # If its cleaned data follow `Analysis.finish`: what that does, or ValueError if it cannot.
    describe_output: Callable[[AnalysisState[P]], list[str]] | None = None
    # From the file of an ICA made elsewhere, the kind's Dataset and the user's options.
    read_ica: Callable[[Path, Any, Mapping[str, Any]], Imported] | None = None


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
