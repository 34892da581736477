"""The one configuration of an analysis, from what the user asked to what was resolved."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from data_loaders.options import AUTO
from picard_core.settings import checked_number
from picard_errors import UserError
from picard_lab.model.keywords import SETTINGS
from picard_lab.model.output_options import OutputOptions
from picard_lab.model.spec import FitOptions, FitSpec

THRESHOLD = 0.8
OTHER_LABELS = "default"  # in a dict of thresholds
EDITION = 2  # of Recommended's advice and of the labels: the newest
_PLAIN = ("kind", "recommended", "edition", "solver", "seed", "starts", "threshold", "split_half")
_LISTS = ("remove", "exclude", "bootstrap")
_OUTPUT = {"clean_band": "band"} | {x: x for x in ("original_rate", "interpolate", "targeted")}
_LIMITS = [item.name for item in fields(FitOptions)]
KEYWORDS = {*_PLAIN, *_LISTS, *_OUTPUT, *_LIMITS, *SETTINGS, "ica", "prepare"}


def as_tuple(value: Any) -> tuple[Any, ...]:
    """One label or number stands for a list of it."""
    return (value,) if isinstance(value, str) or not np.iterable(value) else tuple(value)


@dataclass(frozen=True, kw_only=True)
class Config:
    """As it is asked for, it suits many datasets. `resolve` fills in the choices for one."""

    options: dict[str, Any] = field(default_factory=dict)  # for `prepare`
    kind: str | None = None  # as it was given to `load`
    recommended: bool = False
    edition: int | None = None  # None for the newest, until it is resolved
    solver: str | None = None
    settings: dict[str, float] = field(default_factory=dict)
    seed: int | None = None
    starts: int = 1  # the best is kept
    bootstrap: tuple[int, int] | None = None  # the seed and block length of a draw of the samples
    split_half: bool = False  # also fit two halves of the samples, and try each on the other
    fit_options: FitOptions = field(default_factory=FitOptions)
    is_max_iter_given: bool = False  # so that even the usual limit overrules the advice
    remove: tuple[str, ...] = ()  # labels
    threshold: float = THRESHOLD
    thresholds: dict[str, float] = field(default_factory=dict)  # of the labels that have their own
    exclude: tuple[int, ...] = ()  # components, by number
    output: dict[str, Any] = field(default_factory=dict)  # some fields of `OutputOptions`
    ica: Path | None = None  # one made elsewhere, in place of a fit
    reasons: tuple[str, ...] = ()  # once resolved: a sentence on each choice of Recommended's

    def __post_init__(self) -> None:
        if self.solver or not self.recommended:
            self.fit_spec()  # it refuses bad ones
        self.output_options()  # and so does this
        checked_number("starts", self.starts, 1, math.inf, whole=True)
        if self.edition is not None:
            checked_number("edition", self.edition, 1, EDITION, whole=True)
        is_a_fit = self.solver or self.settings or self.seed or self.starts > 1 or self.bootstrap
        if self.ica and (is_a_fit or self.fit_options != FitOptions()):
            raise UserError(
                "`ica` opens an ICA that is already fitted. Leave out the solver, its settings "
                "and the number of components."
            )
        if self.ica and self.split_half:
            raise UserError(
                "`ica` opens an ICA that is already fitted, so there is no solver to fit its "
                "halves with. Leave out `split_half`."
            )

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """From those of `run_ica`, or the command's flags. Any other is an option of `prepare`."""
        rest = dict(keywords)

        def take(*names: str) -> dict[str, Any]:
            return {name: v for name in names if (v := rest.pop(name, None)) is not None}

        own = take(*_PLAIN)
        if "threshold" in own and not rest.get("remove"):
            raise UserError("`threshold` only qualifies `remove`. Add the labels to remove.")
        if isinstance(own.get("threshold"), Mapping):
            own["thresholds"] = dict(own.pop("threshold"))
            own["threshold"] = own["thresholds"].pop(OTHER_LABELS, THRESHOLD)
        own |= {name: as_tuple(v) for name, v in take(*_LISTS).items()}
        own |= {name: Path(path) for name, path in take("ica").items()}
        own["settings"] = take(*SETTINGS)
        own["output"] = {_OUTPUT[name]: value for name, value in take(*_OUTPUT).items()}
        limits = take(*_LIMITS)
        own["is_max_iter_given"] = "max_iter" in limits
        options = dict(rest.pop("prepare", None) or {})
        if limits.get("n_components") == AUTO:  # it is estimated as the data are prepared
            options.setdefault("n_components", limits.pop("n_components"))
        return cls(options=options | rest, fit_options=FitOptions(**limits), **own)

    @property
    def edition_used(self) -> int:
        return self.edition or EDITION

    def fit_spec(self) -> FitSpec:
        """Of the first start."""
        seed, block = self.bootstrap or (None, 1)
        return FitSpec(self.solver or "picard", self.settings, self.seed, None, seed, block)

    def output_options(self) -> OutputOptions:
        return replace(OutputOptions(None, self.recommended, self.recommended), **self.output)
