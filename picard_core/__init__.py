"""Independent component analysis by maximum likelihood: arrays in, arrays out."""

from picard_core.fitting import fit
from picard_core.result import Result, Status, Trace

__all__ = ["Result", "Status", "Trace", "fit"]
