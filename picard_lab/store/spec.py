"""What a run computes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from data_loaders import Problem
from data_loaders.arrays.boundaries import Boundaries
from picard_lab.model.config import Config
from picard_lab.model.imported import IcaFile
from picard_lab.model.plans import SweepGrid
from picard_lab.model.spec import DataRef, FitOptions, FitSpec
from picard_lab.store.schema import from_json
from picard_lab.store.snapshot import snapshot_of

KIND_NAMES = {
    "race": "Race",
    "repeats": "Repeated race",
    "sweep": "Sweep",
    "trials": "Slider trials",
    "stability": "Stability",
    "halves": "Check on halves",
    "imported": "Imported ICA",
    "study": "Study's fit",
    "script": "From Python",
}


@dataclass(frozen=True)
class Layout:
    """How a run's fits came about."""

    grid: SweepGrid | None = None  # of a sweep
    best_of: int = 1  # starts
    reasons: tuple[str, ...] = ()  # for each choice that Recommended made
    origin: IcaFile | None = None
    edition: int | None = None  # of the advice and the labels, if a workflow chose any
    checked_run: str | None = None  # the id of the run whose solvers it fits on two halves


@dataclass(frozen=True)
class RunSpec:
    kind: str  # a "race" is interleaved; any other kind is a batch of independent fits
    data: DataRef
    data_label: str
    data_kind: str
    matrix: str  # the digest of the prepared matrix
    fit_options: FitOptions
    fits: tuple[FitSpec, ...]
    layout: Layout = Layout()
    is_lesson: bool = False  # started by a lesson for its own pictures, and not by the user
    problem: str | None = None  # the digest of its snapshot; format 1 kept none
    resolved: dict[str, Any] | None = None  # the options, with every guess spelled out
    boundaries: Boundaries = ()  # of the matrix

    @classmethod
    def of(
        cls,
        kind: str,
        data: DataRef,
        problem: Problem,
        fits: Sequence[FitSpec],
        fit_options: FitOptions,
        layout: Layout | None = None,
    ) -> Self:
        snapshot = snapshot_of(problem)
        return cls(
            kind,
            data,
            data.label,
            problem.kind,
            snapshot.matrix,
            fit_options.on(problem),
            tuple(fits),
            layout or Layout(),
            problem=snapshot.digest,
            resolved=problem.resolved,
            boundaries=problem.boundaries,
        )

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        if stored.get("layout") == {"lesson": True}:  # as format 1 said it
            stored = stored | {"layout": {}, "is_lesson": True}
        if "solvers" in stored["layout"]:  # before format 3, a sweep's layout was its grid
            stored = stored | {"layout": {"grid": stored["layout"]}}
        layout = stored["layout"]
        if "edition" not in layout and "recommended" in layout:  # format 2 had only the first
            stored = stored | {"layout": layout | {"edition": 1}}
        if not stored["fits"] or stored["kind"] not in KIND_NAMES:
            raise ValueError("spec.json describes no known run")
        return from_json(cls, stored)

    @property
    def is_made_elsewhere(self) -> bool:
        """Stored with its result, and so never given to the worker."""
        return self.kind in ("imported", "study", "script")

    @property
    def kind_name(self) -> str:
        return (
            "Recommended" if self.layout.reasons and self.kind == "race" else KIND_NAMES[self.kind]
        )

    @property
    def config(self) -> Config:
        """What its fits have in common."""
        return Config(
            options=self.data.options,
            kind=self.data.kind,
            recommended=bool(self.layout.reasons),
            edition=self.layout.edition,
            starts=self.layout.best_of if self.is_made_elsewhere else 1,
            fit_options=self.fit_options,
            reasons=self.layout.reasons,
        )

    def labels(self) -> list[str]:
        """One for each fit, and never the same twice."""
        seen: Counter[str] = Counter()
        labels = []
        for label in (fit.label for fit in self.fits):
            seen[label] += 1
            labels.append(f"{label} [{seen[label]}]" if seen[label] > 1 else label)
        return labels
