"""The stored name of every class and field. They are the store's format: never change one.

The code's own names are free to change, as long as this table leads to them. A class that differs
from its entry raises `SchemaError`, and a stored record that differs from it raises `ValueError`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from functools import cache, cached_property
from pkgutil import resolve_name
from types import UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

_T = TypeVar("_T")


class SchemaError(Exception):
    """The code has a class or a field that the schema does not know."""


@dataclass(frozen=True)
class Entry:
    """A class. Fields are stored names, or `stored=attribute` where the code's name differs."""

    name: str
    place: str  # "module:class"
    required: str = ""
    added: str = ""  # absent means the default, as in a format from before the field
    retired: str = ""  # read past, in what earlier versions wrote
    unstored: str = ""  # attributes

    @cached_property
    def type(self) -> Any:
        return resolve_name(self.place)

    @cached_property
    def attributes(self) -> dict[str, str]:
        """By stored name."""
        words = f"{self.required} {self.added}".split()
        found = {word.split("=")[0]: word.split("=")[-1] for word in words}
        own = {item.name for item in fields(self.type) if item.init}
        if odd := own ^ {*found.values(), *self.unstored.split()}:
            raise SchemaError(f"{self.place} and {__name__} differ in: {', '.join(sorted(odd))}")
        return found

    def write(self, value: Any, convert: Callable[[Any], Any]) -> dict[str, Any]:
        return {name: convert(getattr(value, own)) for name, own in self.attributes.items()}

    def read(self, stored: Mapping[str, Any], convert: Callable[[str, Any], Any]) -> Any:
        """`convert` is given each attribute's name and what is stored for it."""
        known = self.attributes
        odd = {word.split("=")[0] for word in self.required.split()} - stored.keys()
        if odd := odd | (stored.keys() - {*known, *self.retired.split()}):
            raise ValueError(f"its {self.name} has missing or unknown {', '.join(sorted(odd))}")
        return self.type(
            **{own: convert(own, stored[name]) for name, own in known.items() if name in stored}
        )


def entry_of(cls: type, entries: list[Entry]) -> Entry:
    place = f"{cls.__module__}:{cls.__name__}"
    if (entry := next((each for each in entries if each.place == place), None)) is None:
        raise SchemaError(f"{place} is not in {__name__}")
    return entry


PROBLEM = (
    "matrix signal_names notes roles resolved cautions estimated_rank sample_rate true_sources "
    "true_mixing true_labels true_names"
)
ROLES = [
    Entry(
        "Assignment",
        "data_loaders.roles:Assignment",
        "name part role evidence allowed values in_doubt",
        added="reason",
    ),
    Entry("Role", "data_loaders.roles:Role"),
    Entry("Reason", "data_loaders.roles:Reason"),
]
_TABLES, _EEG, _FMRI = "data_loaders.tables", "data_loaders.eeg", "data_loaders.fmri"

# What a snapshot of each kind holds beside ROLES, with the kind's Problem first.
SNAPSHOTS = {
    "table": [
        Entry(
            "TableProblem",
            f"{_TABLES}.dataset:TableProblem",
            f"{PROBLEM} table fitted_columns fitted_rows",
        ),
        Entry(
            "Table",
            f"{_TABLES}.table:Table",
            "names columns roles units origin guesses sample_rate is_eeg "
            "kind_evidence resolved notes timing_notes questions",
            added="pauses",
            retired="rate_in_doubt",
        ),
        Entry("Origin", f"{_TABLES}.table:TableOrigin", "grid is_turned samples n_added"),
        Entry(
            "Grid",
            f"{_TABLES}.grid:CellGrid",
            "values words head column_names row_names units stated_roles times sample_rate "
            "signals_in is_array spelling notes skipped questions",
            unstored="verbatim",
        ),
        Entry("Spelling", f"{_TABLES}.grid:Spelling", "encoding decimal_mark"),
    ],
    "eeg": [
        Entry(
            "EegProblem",
            f"{_EEG}.problem:EegProblem",
            f"{PROBLEM} unfiltered filtered rows kept scale start",
        ),
        Entry(
            "Recording",
            f"{_EEG}.recording:Recording",
            "info data joins annotations trials first_sample units reference",
        ),
        Entry(
            "Trials",
            f"{_EEG}.trials:Trials",
            "events event_id tmin metadata baseline selection drop_log event_rate "
            "annotations marks",
        ),
        Entry("Mark", f"{_EEG}.trials:Mark", "onset duration text fields"),
    ],
    "fmri": [
        Entry(
            "FmriProblem",
            f"{_FMRI}.problem:FmriProblem",
            f"{PROBLEM} grid mask subjects repetition_times loadings unreduced_eigenvalues task "
            "dummies nuisance events confounds templates",
            added="attachment_notes",
        ),
        Entry(
            "Subject",
            f"{_FMRI}.problem:Subject",
            "name volumes repetition_time grid losses blanks",
            added="start_time",
        ),
        Entry("Grid", f"{_FMRI}.space:VoxelGrid", "shape affine code claims_template header"),
        Entry("Templates", f"{_FMRI}.confounds_events.templates:Templates", "source names maps"),
        Entry(
            "Confounds",
            f"{_FMRI}.confounds_events.confounds:Confounds",
            "source names values motion",
        ),
        Entry(
            "Events",
            f"{_FMRI}.confounds_events.events:Events",
            "source onsets durations weights conditions",
        ),
    ],
    "images": [
        Entry(
            "ImagesProblem",
            "data_loaders.images.dataset:ImagesProblem",
            f"{PROBLEM} patch_side images image_names origins",
        )
    ],
    "audio": [
        Entry("AudioProblem", "data_loaders.audio.dataset:AudioProblem", f"{PROBLEM} source_names")
    ],
}

_MODEL, _STORE = "picard_lab.model", "picard_lab.store"

# The JSON files. They hold no class's name: the annotations tell which entry applies.
RECORDS = [
    Entry(
        "run",
        f"{_STORE}.spec:RunSpec",
        "kind data data_label data_kind matrix shared=fit_options fits layout",
        added="is_lesson problem resolved boundaries",
    ),
    Entry("data", f"{_MODEL}.spec:DataRef", "source name", added="seed files options kind"),
    Entry("limits", f"{_MODEL}.spec:FitOptions", "tol max_iter max_seconds n_components kernel"),
    Entry(
        "fit",
        f"{_MODEL}.spec:FitSpec",
        "solver settings seed data_seed resample_seed",
        added="resample_block search_only after samples",
    ),
    Entry(
        "layout",
        f"{_STORE}.spec:Layout",
        added="grid best_of recommended=reasons origin edition checked_run",
    ),
    Entry("grid", f"{_MODEL}.plans:SweepGrid", "solvers x xs y ys", added="starts map refine seed"),
    Entry("origin", f"{_MODEL}.imported:IcaFile", "name sha256 method mean"),
    Entry(
        "finish",
        f"{_MODEL}.output_options:OutputOptions",
        "band original_rate interpolate",
        added="targeted",
    ),
    Entry(
        "suggestions",
        f"{_MODEL}.analysis:Suggestions",
        "model score_name components caveats",
        added="unjudged",
    ),
    Entry(
        "suggestion",
        f"{_MODEL}.analysis:Suggestion",
        "label score scores",
        added="reasons needs_check detail wording",
    ),
    Entry(
        "split half",
        f"{_MODEL}.split_half:SplitHalf",
        "cut correlations n_reappearing n_reappearing_by_sphering converged unseen",
    ),
    Entry("unseen MIR", f"{_MODEL}.split_half:UnseenMir", "mir sphering blocks"),
    Entry("step", f"{_STORE}.history:UndoStep", "id description changes runs"),
    Entry("change", f"{_STORE}.history:Change", "key before after"),
    Entry("note key", f"{_STORE}.history:NoteKey", "part name fit"),
    Entry(
        "request",
        f"{_MODEL}.config:Config",
        "options kind recommended solver settings seed starts shared=fit_options remove "
        "threshold exclude finish=output ica",
        added="split_half thresholds edition is_max_iter_given",
        unstored="bootstrap reasons",
    ),
    Entry(
        "study",
        f"{_STORE}.study:Plan",
        "folder kind request=config exports members passed_over dashboard",
        added="absent join",
    ),
    Entry("join", f"{_STORE}.study:Join", "level pattern"),
    Entry(
        "recording",
        f"{_STORE}.study:Member",
        "name files prefix",
        added="id fingerprint sidecars former_prefixes namesake_run note is_discarded group peers",
    ),
    Entry(
        "outcome",
        f"{_STORE}.study:Outcome",
        "run given stamp written files row error",
        added="fingerprint unread exports has_moved other_runs peers apart",
    ),
    Entry(
        "fit request",
        f"{_STORE}.study:FitRequest",
        "request=config earlier reason by_hand",
        added="joined note",
    ),
]


def to_json(value: Any) -> Any:
    """One of RECORDS, or a list of them, as plain JSON."""
    if is_dataclass(value):
        return entry_of(type(value), RECORDS).write(value, to_json)
    return list(map(to_json, value)) if isinstance(value, list | tuple) else value


def from_json(cls: type[_T], stored: Mapping[str, Any]) -> _T:
    hints = _hints(cls)
    return entry_of(cls, RECORDS).read(stored, lambda name, each: _typed(hints[name], each))


_hints: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


def _typed(hint: Any, stored: Any) -> Any:
    if isinstance(hint, type) and is_dataclass(hint):
        return from_json(hint, stored)
    if isinstance(stored, str):
        return stored
    if stored is not None and get_origin(hint) in (UnionType, Union):
        return _typed(get_args(hint)[0], stored)
    if get_origin(hint) in (list, tuple):
        return get_origin(hint)(_typed(get_args(hint)[0], each) for each in stored)
    return stored
