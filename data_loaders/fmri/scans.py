"""One NIfTI file or Analyze pair: its header at once, and its voxels on demand."""

import logging
import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from nibabel import imageglobals
from nibabel.arrayproxy import ArrayProxy
from nibabel.openers import ImageOpener
from numpy.typing import NDArray

from data_loaders.dataset import Array, DataError
from data_loaders.errors import as_data_error, foreign_code
from data_loaders.files.names import ending, shared_name, stem
from data_loaders.fmri.space import SECONDS, VoxelGrid

_SINGLE = (nib.Nifti1Image, nib.Nifti2Image)
_PAIRED = (nib.Nifti1Pair, nib.Nifti2Pair, nib.Spm2AnalyzeImage)
_TEMPLATE_CODES = (3, 4)  # Talairach, MNI
_BLOCK = 2**21  # values
_SERIES_INTENTS = (0, 2001)  # none, time series


@dataclass(frozen=True, eq=False)
class Scan:
    path: Path
    image: Any
    files: tuple[Path, ...]
    has_gradients: bool  # a .bval lies beside it

    @property
    def grid(self) -> tuple[int, ...]:
        return (*self.image.shape, 1, 1)[:3]

    @property
    def n_volumes(self) -> int:
        return math.prod(self.image.shape[3:])

    @property
    def n_values(self) -> int:
        return math.prod(self.image.shape)

    @property
    def affine(self) -> Array:
        return self.image.affine

    @property
    def dtype(self) -> np.dtype[Any]:
        """The smallest type that holds the values, once the header's scaling is applied."""
        stored, proxy = self.image.get_data_dtype().newbyteorder("="), self.image.dataobj
        is_scaled = (proxy.slope, proxy.inter) != (1, 0)
        is_far = abs(proxy.inter) > 2**17 * abs(proxy.slope)  # float32 would blur the steps
        return np.result_type(stored, np.float64 if is_far else np.float32) if is_scaled else stored

    @property
    def space_code(self) -> int:
        """NIfTI's code for what the affine means, or 0 if the files give no orientation."""
        header = self.image.header
        if isinstance(header, nib.Nifti1Header):
            return int(header["sform_code"] or header["qform_code"])
        return 2 if any(ending(path) == ".mat" for path in self.files) else 0

    @property
    def claims_template(self) -> bool:
        return self.space_code in _TEMPLATE_CODES or "mni" in self.path.name.lower()

    @cached_property
    def space(self) -> VoxelGrid:
        header = self.image.header if isinstance(self.image.header, nib.Nifti1Header) else None
        return VoxelGrid(self.grid, self.affine, self.space_code, self.claims_template, header)

    @property
    def intent(self) -> str | None:
        """What the header says that the values are, unless that is a plain series."""
        header = self.image.header
        if not isinstance(header, nib.Nifti1Header) or header["intent_code"] in _SERIES_INTENTS:
            return None
        label: str | None = nib.nifti1.intent_codes.label.get(int(header["intent_code"]))
        return label

    @property
    def sides_conflict(self) -> bool:
        """Whether the header's two affines disagree about left and right."""
        header = self.image.header
        if not (isinstance(header, nib.Nifti1Header) and header["sform_code"]):
            return False
        is_mirrored = np.linalg.det(header.get_sform()) * (header["pixdim"][0] or 1) < 0
        return bool(header["qform_code"] and is_mirrored)

    def repetition_time(self) -> float | None:
        """In seconds, as the header has it."""
        header = self.image.header
        if len(self.image.shape) < 4 or self.image.shape[3] == 1:
            return None
        step = float(f"{header['pixdim'][4]:.6g}")
        if isinstance(header, nib.Nifti1Header):
            step *= SECONDS.get(self.space.units[1], 1.0)
        if step >= 50:  # milliseconds, whatever the header calls them
            step /= 1000
        return step if 0.01 <= step < 50 else None

    def volumes(self) -> NDArray[Any]:
        """Of shape (x, y, z, time)."""
        _check_length(self)
        stored, values = self.image.dataobj, np.empty(self.n_values, self.dtype)
        # In blocks: unpacking or scaling it all at once would take a second copy.
        with _explained(self.path), ImageOpener(self.path) as stream:
            for start in range(0, len(values), _BLOCK):
                block, at = values[start : start + _BLOCK], start * stored.dtype.itemsize
                layout = block.shape, stored.dtype, stored.offset + at, stored.slope, stored.inter
                block[:] = np.asarray(ArrayProxy(stream, layout, mmap=False), dtype=self.dtype)
        return values.reshape((*self.grid, self.n_volumes), order="F")

    def volume(self, index: int) -> Array:
        """One volume, read alone, with zero for whatever is not finite."""
        _check_length(self)
        place = [index if size > 1 else 0 for size in self.image.shape[3:]]
        with _explained(self.path):
            values = np.asarray(self.image.dataobj[(..., *place)], dtype=np.float64)
        return np.nan_to_num(values.reshape(self.grid), posinf=0, neginf=0)


def open_scans(
    paths: list[Path], declined: Collection[Path] = ()
) -> tuple[list[Scan], dict[Path, DataError]]:
    """The scans, and why others do not open. Companions are also looked for beside their file."""
    beside: dict[Path, dict[str, Path]] = {}
    for folder in {path.parent for path in paths}:
        for path in sorted(folder.iterdir()):
            beside.setdefault(shared_name(path), {})[_role(path)] = path
    for path in paths:
        beside.setdefault(shared_name(path), {})[_role(path)] = path
    scans: dict[Path, Scan] = {}
    failures = {}
    for path in paths:
        found = beside[shared_name(path)]
        if found.get(".mat") in declined:
            del found[".mat"]
        try:
            if _role(path) == ".nii":
                scans[path] = _open(_SINGLE, {"image": path}, ".bval" in found)
            elif _role(path) in (".hdr", ".img"):
                pair = _pair(found | {_role(path): path})
                if pair["image"] not in scans:
                    scans[pair["image"]] = _open(_PAIRED, pair, ".bval" in found)
        except DataError as error:
            failures[path] = error
    return list(scans.values()), failures


def _role(path: Path) -> str:
    return ending(path).removesuffix(".gz")


def _pair(found: dict[str, Path]) -> dict[str, Path]:
    for present, absent in ((".hdr", ".img"), (".img", ".hdr")):
        if absent not in found:
            path = found[present]
            raise DataError(f"{path.name} needs {stem(path)}{absent}. Give the two files together.")
    pair = {"image": found[".img"], "header": found[".hdr"]}
    return pair | {"mat": found[".mat"]} if ".mat" in found else pair


def _open(formats: tuple[Any, ...], parts: dict[str, Path], has_gradients: bool) -> Scan:
    path, header_path = parts["image"], parts.get("header", parts["image"])
    for part in parts.values():
        _check_compression(part)
    with _explained(header_path):
        with ImageOpener(header_path) as stream:
            start = stream.read(540)
        matches = [each for each in formats if each.header_class.may_contain_header(start)]
        if not matches:
            raise DataError(
                f"{header_path.name} does not begin with a NIfTI or Analyze header. It is cut off, "
                "or of another type than its name says. Export it again."
            )
        file_map = matches[0].make_file_map()
        parts = {role: part for role, part in parts.items() if role in file_map}
        for role, holder in file_map.items():
            holder.filename = str(parts[role] if role in parts else path / "absent")
        image = matches[0].from_file_map(file_map, mmap=False)
    scan = Scan(path, image, tuple(parts.values()), has_gradients)
    _check_header(scan)
    return scan


def _check_compression(path: Path) -> None:
    with path.open("rb") as stream:
        is_compressed = stream.read(3) == b"\x1f\x8b\x08"
    if is_compressed and not ending(path).endswith(".gz"):
        raise DataError(f"{path.name} is compressed. Rename it to {path.name}.gz.")
    if not is_compressed and ending(path).endswith(".gz"):
        raise DataError(
            f"{path.name} is not compressed, though its name says so. Rename it to "
            f"{path.name[:-3]}, or export it again."
        )


def _check_header(scan: Scan) -> None:
    name, shape, stored = scan.path.name, scan.image.shape, scan.image.get_data_dtype()
    if stored.kind not in "iuf":
        raise DataError(f"{name} holds complex or colour values. Save the magnitude images.")
    if min(shape, default=0) < 1 or sum(size > 1 for size in shape[3:]) > 1:
        raise DataError(
            f"{name} has shape {shape}, which is not a series of volumes. Give a 3D or 4D image; "
            "CIFTI and other surface data cannot be read."
        )
    if not np.isfinite(scan.affine).all() or np.linalg.matrix_rank(scan.affine) < 4:
        raise DataError(f"{name} has no valid voxel positions in its header. Export it again.")


def _check_length(scan: Scan) -> None:
    name, stored = scan.path.name, scan.image.get_data_dtype()
    expected, size = scan.n_values * stored.itemsize, scan.path.stat().st_size
    if not ending(scan.path).endswith(".gz") and size < scan.image.dataobj.offset + expected:
        raise DataError(
            f"{name} is cut off: its header promises {expected:,} bytes of voxels, and the file "
            f"has {size:,} in all. Copy or export it again."
        )


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    def silence(record: logging.LogRecord) -> bool:
        return False

    def message(cause: str) -> str:
        cause = cause.replace(str(path), path.name)
        return f"{path.name} is cut off or damaged ({cause}). Copy or export it again."

    imageglobals.logger.addFilter(silence)  # it prints each header field that it mends
    try:
        with as_data_error(message), foreign_code():
            yield
    finally:
        imageglobals.logger.removeFilter(silence)
