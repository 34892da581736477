"""The six panels of the paper's figures."""

from dataclasses import dataclass

from picard_core.criterion import LIKELIHOOD
from picard_core.solvers import SOLVERS
from picard_lab.model.plans import repeated
from picard_lab.model.spec import DataRef, FitOptions, FitSpec

QUICK_SEEDS, FULL_SEEDS = 3, 100


@dataclass(frozen=True)
class PaperPanel:
    label: str
    data: DataRef  # what stands in when the user has no data of this kind
    kind: str | None = None


PANELS = {
    "a": PaperPanel("A", DataRef("builtin", "experiment-a")),
    "b": PaperPanel("B", DataRef("builtin", "experiment-b")),
    "c": PaperPanel("C", DataRef("builtin", "experiment-c")),
    "eeg": PaperPanel("EEG", DataRef("builtin", "simulated-eeg"), "eeg"),
    "fmri": PaperPanel("fMRI", DataRef("builtin", "simulated-fmri"), "fmri"),
    "patches": PaperPanel("Patches", DataRef("builtin", "photographs"), "images"),
}


def panel_fits(data: DataRef, seeds: int, more: tuple[FitSpec, ...] = ()) -> list[FitSpec]:
    nine = [FitSpec(name) for name, solver in SOLVERS.items() if solver.criterion is LIKELIHOOD]
    return repeated([*nine, *more], data, seeds)


def panel_limits(quick: bool) -> FitOptions:
    """The paper stops at 1e-8."""
    return FitOptions(1e-8, 200, max_seconds=1.0) if quick else FitOptions(1e-8, 500)
