"""The six panels of the paper's figures."""

from dataclasses import dataclass

from picard_core.criterion import LIKELIHOOD
from picard_core.solvers import SOLVERS
from picard_lab.model.plans import repeated
from picard_lab.model.spec import DataRef, FitOptions, FitSpec

QUICK_SEEDS, FULL_SEEDS = 3, 100


@dataclass(frozen=True)
class Panel:
    label: str
    data: DataRef  # what stands in when the user has no data of this kind
    kind: str | None = None


PANELS = {
    "a": Panel("A", DataRef("builtin", "experiment-a")),
    "b": Panel("B", DataRef("builtin", "experiment-b")),
    "c": Panel("C", DataRef("builtin", "experiment-c")),
    "eeg": Panel("EEG", DataRef("builtin", "simulated-eeg"), "eeg"),
    "fmri": Panel("fMRI", DataRef("builtin", "simulated-fmri"), "fmri"),
    "patches": Panel("Patches", DataRef("builtin", "photographs"), "images"),
}


def panel_fits(data: DataRef, seeds: int, more: tuple[FitSpec, ...] = ()) -> list[FitSpec]:
    nine = [FitSpec(name) for name, solver in SOLVERS.items() if solver.criterion is LIKELIHOOD]
    return repeated([*nine, *more], data, seeds)


def panel_limits(quick: bool) -> FitOptions:
    """The paper stops at 1e-8."""
    return FitOptions(1e-8, 200, max_seconds=1.0) if quick else FitOptions(1e-8, 500)
