"""From files or a built-in name to a Dataset, and from that to the matrix for ICA."""

from data_loaders.built_in import load_builtin
from data_loaders.dataset import DataError, Dataset, Problem
from data_loaders.loading import load

__all__ = ["DataError", "Dataset", "Problem", "load", "load_builtin"]
