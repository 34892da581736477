"""What to analyse, and how."""

import hashlib
import json
import math
from dataclasses import dataclass, field, replace
from typing import Any

from data_loaders import Problem
from data_loaders.built_in import BUILT_INS
from picard_core.kernels import KERNELS
from picard_core.settings import Limits, Settings, checked_number, checked_seed
from picard_core.solvers import find_solver
from picard_core.solvers.base import Solver
from picard_core.whitening import is_share
from picard_errors import UserError

IMPORTED = "imported"  # in place of a solver's name, for an ICA that another program made


def digest_of(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


@dataclass(frozen=True)
class DataRef:
    """Enough to load and prepare a dataset again."""

    source: str  # "builtin", "upload" (kept in the store), "folder" (read in place) or "memory"
    name: str  # for people, or a built-in's registry name
    seed: int = 0
    files: dict[str, str] = field(default_factory=dict)  # upload: name; folder: path -> SHA-256
    options: dict[str, Any] = field(default_factory=dict)
    kind: str | None = None  # the user's, in place of the guess

    @property
    def label(self) -> str:
        if self.source != "builtin" or self.name not in BUILT_INS:
            return self.name
        return BUILT_INS[self.name].label + (f", seed {self.seed}" if self.seed else "")

    @property
    def content_key(self) -> str:
        return digest_of(self.files or [self.name, self.seed])

    @property
    def key(self) -> str:
        return digest_of([self.content_key, self.options, *filter(None, [self.kind])])


@dataclass(frozen=True)
class FitSpec:
    solver: str
    settings: dict[str, float] = field(default_factory=dict)
    seed: int | None = None  # of the start
    data_seed: int | None = None  # draw the built-in dataset again
    resample_seed: int | None = None  # draw the samples again, with replacement
    resample_block: int = 1  # so many neighbours at a time
    search_only: bool = False  # its result is the point where its last stretch would begin
    after: str | None = None  # start where this solver's search ends, with its defaults and `seed`
    samples: tuple[int, ...] | None = None  # fit only from this start to this stop

    def __post_init__(self) -> None:
        # Defaults are spelled out, so that a stored fit keeps its meaning if they ever change.
        settings = {} if self.solver == IMPORTED else vars(self.configured())
        object.__setattr__(self, "settings", dict(settings))
        for seed in (self.seed, self.data_seed, self.resample_seed):
            checked_seed(seed)
        checked_number("resample_block", self.resample_block, 1, math.inf, whole=True)

    @property
    def key(self) -> tuple[Any, ...]:
        data = (self.data_seed, self.resample_seed, self.resample_block, self.samples)
        return (self.solver, *self.settings.values(), self.seed, data, self.search_only, self.after)

    @property
    def search(self) -> "FitSpec | None":
        """The fit that this one goes on from."""
        if self.after is None:
            return None
        return replace(self, solver=self.after, settings={}, search_only=True, after=None)

    @property
    def method(self) -> Solver:
        return find_solver(self.solver)

    @property
    def solver_label(self) -> str:
        return "Imported ICA" if self.solver == IMPORTED else self.method.label

    def starts(self, count: int) -> list["FitSpec"]:
        """From its own start, and then from those of the following seeds."""
        checked_number("starts", count, 1, math.inf, whole=True)
        return [self, *(replace(self, seed=(self.seed or 0) + n) for n in range(1, count))]

    def configured(self) -> Settings:
        return self.method.configure(self.settings)

    @property
    def changes(self) -> dict[str, float]:
        """The settings that are not the solver's defaults."""
        return {k: v for k, v in self.settings.items() if v != getattr(self.method.settings, k)}

    @property
    def label(self) -> str:
        changed = [
            f"{name}={value if isinstance(value, bool) else format(value, '.4g')}"
            for name, value in self.changes.items()
        ]
        return f"{self.solver_label} ({', '.join(changed)})" if changed else self.solver_label


@dataclass(frozen=True)
class FitOptions:
    """What all the fits of a run have in common."""

    tol: float = 1e-7
    max_iter: int = 500
    max_seconds: float | None = None
    n_components: float | None = None  # a count, or until `on` a share of the variance
    kernel: str = "tuned"

    def __post_init__(self) -> None:
        self.limits()
        if self.kernel not in KERNELS:
            raise UserError(
                f"`kernel={self.kernel!r}` is unknown. Use one of: {', '.join(KERNELS)}."
            )

    def on(self, problem: Problem) -> "FitOptions":
        """With a count of components that these data can give."""
        if self.n_components and is_share(self.n_components):
            return replace(self, n_components=problem.spectrum.n_holding(self.n_components))
        if self.n_components and self.n_components > problem.rank:
            raise UserError(
                f"{self.n_components} components were asked for, but the data span only "
                f"{problem.rank} dimensions. Use at most {problem.rank}."
            )
        return self

    def limits(self) -> Limits:
        seconds = math.inf if self.max_seconds is None else self.max_seconds
        return Limits(self.tol, self.max_iter, seconds)
