"""Independent component analysis by maximum likelihood: arrays in, arrays out."""

from typing import TYPE_CHECKING, Any

from picard_core.fitting import fit
from picard_core.result import Result, Status, Trace

if TYPE_CHECKING:
    from picard_core.estimator import Picard

__all__ = ["Picard", "Result", "Status", "Trace", "fit"]


def __getattr__(name: str) -> Any:
    if name == "Picard":  # scikit-learn takes a second to import
        from picard_core.estimator import Picard

        return Picard
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
