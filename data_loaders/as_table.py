"""A recording or a sound as a plain table: no units, no filter, no map."""

from typing import Any

import numpy as np

from data_loaders.dataset import Dataset
from data_loaders.tables.dataset import TableDataset


def as_table(dataset: Any) -> Dataset:
    raise NotImplementedError
