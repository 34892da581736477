"""Maps of known networks, to name components by."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from data_loaders.dataset import DataError
from data_loaders.errors import as_data_error
from data_loaders.files.names import ending, shared_name, stem
from data_loaders.fmri.confounds_events.text import lines_of
from data_loaders.fmri.scans import Scan, open_scans
from data_loaders.fmri.space import Mask, VoxelGrid, template_brain

MOST_MAPS = 128
_LEAST_IN_SERIES = 0.95  # correlation of a volume with the next
SMITH_CREDIT = "Smith et al., PNAS 106(31), 2009. They are in MNI space."
NAME_ENDINGS = (".tsv", ".txt", ".csv")
# In the order of figure 1 of Smith et al. (2009).
_SMITH = (
    *("Medial visual", "Occipital pole", "Lateral visual", "Default mode", "Cerebellum"),
    *("Sensorimotor", "Auditory", "Executive control"),
    *("Right frontoparietal", "Left frontoparietal"),
)


@dataclass(frozen=True, eq=False)
class Templates:
    """On the voxels of a problem's mask."""

    source: str
    names: list[str]
    maps: NDArray[np.float32]  # (networks, voxels)

    def __add__(self, other: "Templates") -> "Templates":
        maps = np.vstack([self.maps, other.maps])
        return Templates(f"{self.source}, {other.source}", self.names + other.names, maps)


@dataclass(frozen=True, eq=False)
class Atlas:
    """On its own grid."""

    source: str
    names: list[str]
    grid: VoxelGrid
    values: NDArray[np.float32]  # (x, y, z, maps), or one volume of labels
    labels: list[int]  # none for maps

    def _map(self, index: int) -> NDArray[np.float32]:
        if self.labels:
            return (self.values[..., 0] == self.labels[index]).astype(np.float32)
        return self.values[..., index]

    def is_taken_from(self, series: NDArray[Any]) -> bool:
        """Whether it is that series or one of its volumes, even if the mean was taken out."""
        if series.shape[:3] != self.values.shape[:3]:
            return False
        middle = self.values[..., self.values.shape[3] // 2]
        peak = np.unravel_index(np.abs(middle).argmax(), middle.shape)
        alike = np.flatnonzero(np.isclose(series[peak], middle[peak], atol=0))
        return any(np.allclose(np.nan_to_num(series[..., at]), middle, atol=0) for at in alike)

    def on(self, name: str, grid: VoxelGrid, mask: Mask, is_in_mni: bool) -> Templates:
        is_same = self.grid.matches(grid)
        sizes = f"{self.source} has {self.grid}, and {name} has {grid}"
        if not (is_same or grid.turn_from(self.grid) is not None):
            if not is_in_mni:
                raise DataError(
                    f"{sizes}, and is not in MNI space. Normalise the scan to MNI, or give "
                    "templates on the scan's own grid."
                )
            strength = np.abs(self.values).max(axis=3)
            strong = strength > (0 if self.labels else 0.3 * strength.max())
            if not self.grid.code or template_brain(self.grid)[strong].mean() < 0.6:
                raise DataError(
                    f"{sizes} in MNI space, where the templates do not lie on the brain. Give "
                    "templates in MNI space."
                )
        each = map(self._map, range(len(self.names)))
        maps = np.array(
            [(one if is_same else grid.resampled(one, self.grid, "linear"))[mask] for one in each]
        )
        if not (inside := np.flatnonzero(np.ptp(maps, axis=1))).size:
            raise DataError(f"{sizes}, and no template reaches its mask. Give others.")
        return Templates(self.source, [self.names[at] for at in inside], maps[inside])


def smith_file(folder: Path) -> Path:
    """Where nilearn keeps it."""
    return folder / "smith_2009" / "PNAS_Smith09_rsn10.nii.gz"


def fetch_smith(folder: Path) -> Path:
    from nilearn.datasets import fetch_atlas_smith_2009

    remedy = f"Check the network, or upload {smith_file(folder).name} from another computer."
    with as_data_error(lambda cause: f"The networks could not be downloaded. {remedy}"):
        return Path(fetch_atlas_smith_2009(folder, verbose=0, dimension=10, resting=True).maps)


def open_atlas(path: Path) -> Atlas:
    if ending(path) not in (".nii", ".nii.gz", ".img", ".hdr"):
        raise DataError(f"{path.name} is no NIfTI image. Give the templates as .nii or .nii.gz.")
    scans, failures = open_scans([path])
    if failures:
        raise failures[path]
    return read_atlas(scans[0], names_beside(path))


def names_beside(path: Path) -> Path | None:
    near = sorted(path.parent.iterdir())
    own = (p for p in near if shared_name(p) == shared_name(path) and ending(p) in NAME_ENDINGS)
    return next(own, None)


def read_atlas(scan: Scan, names_file: Path | None) -> Atlas:
    """A volume for each network, or one volume with a whole number for each."""
    name = scan.path.name
    _check_count(name, scan.n_volumes)
    values = np.nan_to_num(scan.volumes().astype(np.float32), posinf=0, neginf=0)
    if not values.any():
        raise DataError(f"{name} holds only zeros. Give maps of networks.")
    if _is_series(values):
        raise DataError(
            f"{name} is a series, and not maps of networks: its {scan.n_volumes} volumes are all "
            "nearly the same picture. Give one map for each network."
        )
    labels = []
    if scan.n_volumes == 1 and values.min() >= 0 and np.all(values == values.round()):
        labels = [int(each) for each in np.unique(values) if each]
        _check_count(name, len(labels))
    numbers = labels or list(range(scan.n_volumes))
    if names_file is not None:
        names = _names(names_file, name, numbers, is_labelled=bool(labels))
    elif re.search("smith.*(rsn|bm)10", name.casefold()) and scan.n_volumes == len(_SMITH):
        names = list(_SMITH)
    else:
        names = [stem(scan.path) + f" {number}" * (len(numbers) > 1) for number in numbers]
    return Atlas(name, names, scan.space, values, labels)


def _is_series(values: NDArray[np.float32]) -> bool:
    """Each volume of a scan shows the same head, while networks lie in different places."""
    volumes = np.moveaxis(values, 3, 0)
    alike = sum(_correlate(*pair) > _LEAST_IN_SERIES for pair in pairwise(volumes))
    return alike > (len(volumes) - 1) / 2


def _correlate(one: NDArray[np.float32], other: NDArray[np.float32]) -> float:
    if not (np.ptp(one) and np.ptp(other)):
        return 0.0
    return float(np.corrcoef(one.ravel(), other.ravel())[0, 1])


def _check_count(name: str, count: int) -> None:
    if count > MOST_MAPS:
        raise DataError(
            f"{name} holds {count:,} maps or labels, and the limit is {MOST_MAPS}. Give networks, "
            "and not a series, an anatomy or a fine parcellation."
        )


def _names(path: Path, atlas: str, numbers: list[int], is_labelled: bool) -> list[str]:
    """A name a line, or a number and a name, as in BIDS's dseg.tsv."""
    lines = [line.strip() for line in lines_of(path)]
    if lines and re.match(r"(index|names?|labels?)($|[\t,])", lines[0].casefold()):
        lines = lines[1:]
    numbered = [found for line in lines if (found := re.match(r"(\d+)[\s,]+([^\t,]+)", line))]
    if len(numbered) == len(lines):
        by_number = {int(found[1]): found[2].strip() for found in numbered}
        if is_labelled and by_number.keys() >= set(numbers):
            return [by_number[number] for number in numbers]
        lines = [by_number[number] for number in sorted(by_number)]
    if len(lines) != len(numbers):
        raise DataError(
            f"{path.name} has {len(lines)} names, and {atlas} has {len(numbers)} maps. Write one "
            "name a line, in the maps' order."
        )
    return lines
