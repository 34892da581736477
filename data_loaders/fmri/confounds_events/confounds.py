"""Head motion and other nuisance signals, as fMRIPrep, FSL, SPM and AFNI write them."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from data_loaders.dataset import Array, DataError
from data_loaders.fmri.confounds_events.text import numbers_in, table_of
from data_loaders.wording import counted, listed

STRATEGIES = ("motion", "motion-24", "motion-wm-csf", "all")
_MOTION = re.compile(r"(trans|rot)?[-_ ]?[xyz]|[tr][xyz]|pitch|roll|yaw|motion-(pitch|roll|yaw)")
_TISSUES = re.compile(r"white_?matter|wm|csf")


@dataclass(frozen=True, eq=False)
class Confounds:
    source: str
    names: list[str]
    values: Array  # (the file's volumes, columns)
    motion: list[int]  # which columns are the six of head motion, if any

    def describe(self) -> str:
        columns = counted(len(self.names), "column")
        return f"{columns}, {'with' if self.motion else 'without'} the six of head motion"

    def check(self, name: str, n_volumes: int) -> None:
        if len(self.values) != n_volumes:
            raise DataError(
                f"{self.source} has {counted(len(self.values), 'row')}, and {name} has "
                f"{n_volumes:,} volumes. Give this run's own file, with a row for each volume."
            )

    def regressors(self, strategy: str) -> Array:
        if strategy == "all":
            return self.values
        if not self.motion:
            raise DataError(
                f"{self.source} lacks the 6 columns of head motion: it has {len(self.names)}, "
                f'{listed(self.names, 4)}. Set confounds to "all", or give another file.'
            )
        motion = self.values[:, self.motion]
        if strategy == "motion-24":
            both = np.hstack([motion, np.diff(motion, axis=0, prepend=motion[:1])])
            return np.hstack([both, both**2])
        if strategy == "motion":
            return motion
        tissues = [at for at, name in enumerate(self.names) if _TISSUES.fullmatch(name)]
        if len(tissues) < 2:
            raise DataError(
                f"{self.source} lacks the columns white_matter and csf. Set confounds to "
                '"motion", or give fMRIPrep\'s table.'
            )
        return np.hstack([motion, self.values[:, tissues]])


def read_confounds(path: Path) -> Confounds:
    """Six unnamed columns are motion. Nothing that is done with them needs their order or units."""
    names, rows = table_of(path)
    if not rows:
        raise DataError(f"{path.name} has headings and no values. Export it again.")
    width = len(rows[0])
    values = np.column_stack([numbers_in(path, rows, column) for column in range(width)])
    if names:
        motion = [at for at, name in enumerate(names) if _MOTION.fullmatch(name)]
    else:
        names = [f"column {at + 1}" for at in range(width)]
        motion = (
            list(range(6)) if width == 6 or (width == 12 and "move" in path.name.lower()) else []
        )
    motion = motion if len(motion) == 6 else []
    if np.isnan(values[1:, motion]).any():
        raise DataError(f"{path.name} has gaps in its columns of head motion. Export it again.")
    known = np.isfinite(values)  # a derivative has no first value
    means = np.where(known, values, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return Confounds(path.name, names, np.where(known, values, means), motion)
