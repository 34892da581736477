"""What a script gave to analyse, kept so that results can be given back in its form."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import data_loaders
from data_loaders import Dataset, Problem, in_memory
from picard_errors import UserError


@dataclass(frozen=True, eq=False)
class Source:
    dataset: Dataset
    copy: Any = None  # of what was in memory, since the script may go on to change it

    @classmethod
    def open(cls, given: Any, kind: str | None, options: Mapping[str, Any]) -> Self:
        if isinstance(given, Dataset):
            if kind not in (None, given.kind):
                raise UserError(f"{given.name} is loaded as {given.kind}. Give `kind` to `load`.")
            return cls(given.with_options(options))
        items = in_memory.as_list(given) or [given]
        dataset = data_loaders.load(*items, kind=kind).with_options(options)
        is_held = dataset.kind == "eeg" and hasattr(items[0], "ch_names")  # whole, by the dataset
        return cls(
            dataset, deepcopy(given) if in_memory.is_in_memory(given) and not is_held else None
        )

    def save(self, folder: Path) -> list[Path]:
        """For data in memory."""
        if self.copy is None and (recording := getattr(self.dataset, "recording", None)):
            return in_memory.save_source(recording.to_mne(copy=False), folder)
        if self.copy is None:
            raise UserError(
                "The data are in no file. Give `run_ica` the image or table itself, and not "
                "the Dataset that was loaded from it."
            )
        return in_memory.save_source(self.copy, folder)

    def in_own_form(self, problem: Problem, cleaned: Any) -> Any:
        if self.copy is not None:
            return in_memory.like_source(self.copy, problem, cleaned)
        if isinstance(cleaned, dict):  # a table's columns
            import pandas as pd

            return pd.DataFrame(cleaned)
        return cleaned
