"""What the formats share: companions, and the promise that a header makes."""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from data_loaders.arrays import memmap
from data_loaders.arrays.limits import check_readable
from data_loaders.dataset import Array, DataError
from data_loaders.errors import foreign_code
from data_loaders.roles import Assignment

TOO_LONG = "Free some disk space, open fewer runs, or crop or resample the recording first."


class NoRecordingError(DataError):
    """A sound file of a recording's format that holds something else, such as a fitted ICA."""


@dataclass(frozen=True)
class LazyRecording:
    """A recording whose header has been checked, and whose data are still unread."""

    files: Mapping[str, Path]  # by the names that MNE expects; the header comes first
    n_values: int
    read: Callable[[Path], Any]  # from the header, among those names, to Raw or Epochs
    notes: list[str] = field(default_factory=list)  # reading may add to them
    streams: Sequence[Assignment] = ()  # of a file that holds several recordings


def loaded(raw: Any) -> Any:
    """MNE's Raw with its samples. A long one's are mapped from disk, and so may exceed memory."""
    if not raw.preload:
        check_readable("This recording", len(raw.ch_names) * int(raw.n_times), TOO_LONG)
        with foreign_code():
            raw._preload_data(memmap.zeros(len(raw.ch_names), raw.n_times))
        memmap.release()
    return raw


@contextmanager
def staged(files: Mapping[str, Path]) -> Iterator[Path]:
    """A folder with just these files under these names, however they are spelt or scattered."""
    with tempfile.TemporaryDirectory(prefix="picard-lab-", ignore_cleanup_errors=True) as folder:
        for name, path in files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            try:
                Path(folder, name).symlink_to(path.resolve())
            except OSError:  # Windows allows links only in developer mode
                shutil.copyfile(path, Path(folder, name))
        yield Path(folder)


def base_name(reference: str) -> str:
    """The last part of a path that a header gives, whichever system wrote it."""
    return PureWindowsPath(reference.strip()).name


def check_is_beside(header: Path, reference: str) -> None:
    if base_name(reference) != reference.strip() or reference.strip() == "..":
        raise DataError(
            f"{header.name} refers to {reference}, outside its own folder, which is never "
            "followed. Save the recording again, with its files side by side."
        )


def find_companion(header: Path, names: Sequence[str], given: Sequence[Path]) -> Path | None:
    """The first of `names`, in any letter case, beside `header` or else among the files given."""
    folder = header.parent.resolve()
    wanted = {name.casefold() for name in names}
    beside = [
        path
        for path in sorted(header.parent.iterdir())
        if path.name.casefold() in wanted
        and path.is_file()
        and (path in given or path.resolve().parent == folder)  # a link may lead anywhere
    ]
    for paths in (beside, given):
        for name in names:
            if matches := [path for path in paths if path.name.casefold() == name.casefold()]:
                return min(matches, key=lambda path: path.name != name)
    return None


def companion(header: Path, names: Sequence[str], given: Sequence[Path]) -> Path:
    if (found := find_companion(header, names, given)) is None:
        raise DataError(
            f"{header.name} needs {names[0]}, which is missing. Open the two together, or put "
            "them in one folder."
        )
    return found


def cut_off(path: Path, evidence: str) -> DataError:
    return DataError(f"{path.name} is cut off: {evidence}. Copy or export it again.")


def check_length(path: Path, n_bytes: int) -> None:
    if (size := path.stat().st_size) < n_bytes:
        raise cut_off(path, f"it has {size:,} bytes of the {n_bytes:,} that the header promises")


def mislabelled(path: Path, expected: str) -> DataError:
    return DataError(
        f"{path.name} is not {expected} file, whatever its name says. Give it the ending of its "
        "real format, or export it again."
    )


def first_bytes(path: Path, count: int) -> bytes:
    with path.open("rb") as stream:
        return stream.read(count)


def volts_per_unit(values: Array) -> float:
    """For EEG whose unit is not stated. From one sample to the next, it never moves by 1 mV."""
    moves = np.abs(np.diff(values[:, :5000]))
    moves = moves[np.isfinite(moves) & (moves > 0)]
    return 1e-6 if moves.size and np.median(moves) > 1e-3 else 1.0
