"""Unpacking a ZIP, once its list of entries has shown that this is safe."""

import shutil
import stat
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePath, PureWindowsPath

from data_loaders.arrays import limits
from data_loaders.errors import FAULTS, DataError, cause_of
from data_loaders.files.formats import is_known
from data_loaders.files.names import is_litter
from data_loaders.files.signatures import mislabelling

# No recording of this size shrinks so much.
_SUSPECT_BYTES, _SUSPECT_RATIO = 5 * 10**8, 200
_REMEDY = "Unpack it yourself and open fewer files, or use --data."


def unpack(path: Path, folder: Path, is_wanted: Callable[[Path], bool] = is_known) -> list[Path]:
    """Every entry's place in `folder`. Only the wanted are written: by default, for a reader."""
    try:
        with zipfile.ZipFile(path) as archive:
            entries = _checked_entries(path, archive)
            wanted = {name: entry for name, entry in entries.items() if is_wanted(Path(name))}
            _check_size(path, sum(entry.file_size for entry in wanted.values()), folder)
            for name, entry in wanted.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                # zipfile yields no more than the size that the entry declares.
                with archive.open(entry) as source, (folder / name).open("xb") as copy:
                    shutil.copyfileobj(source, copy, 2**20)
    except (DataError, MemoryError, *FAULTS):
        raise
    except NotImplementedError as error:
        raise DataError(f"{path.name} is packed by a method that is unknown. {_REMEDY}") from error
    except Exception as error:  # from zipfile, zlib, lzma and the file system
        raise DataError(
            mislabelling(path)
            or f"{path.name} is cut off, damaged or no ZIP ({cause_of(error)}). "
            "Copy or pack it again."
        ) from error
    return [folder / name for name in entries]


def _checked_entries(path: Path, archive: zipfile.ZipFile) -> dict[PurePath, zipfile.ZipInfo]:
    if len(archive.infolist()) > limits.MAX_FILES:
        raise DataError(f"{path.name} has more than {limits.MAX_FILES:,} entries. {_REMEDY}")
    entries: dict[PurePath, zipfile.ZipInfo] = {}
    for entry in archive.infolist():
        name = PureWindowsPath(entry.filename)  # takes either slash, and compares in any case
        if name.anchor or ".." in name.parts or stat.S_ISLNK(entry.external_attr >> 16):
            raise DataError(
                f"{path.name} has an entry that points outside it ({entry.filename}). "
                "Pack the files themselves, with no links or absolute paths."
            )
        if entry.filename.endswith(("/", "\\")) or is_litter(name):
            continue
        if entry.flag_bits & 1:
            raise DataError(f"{path.name} needs a password. Pack it again without one.")
        if entries.setdefault(name, entry) is not entry:
            raise DataError(f"{path.name} holds {entry.filename} twice. Rename one of them.")
    if not entries:
        raise DataError(f"{path.name} holds no files. Pack it again.")
    return {PurePath(*name.parts): entry for name, entry in entries.items()}


def _check_size(path: Path, n_bytes: int, folder: Path) -> None:
    said = f"{path.name} would unpack to {n_bytes / 1e9:,.1f} GB"
    if n_bytes > limits.MAX_UNPACKED_BYTES:
        raise DataError(f"{said}; the limit is {limits.MAX_UNPACKED_BYTES / 1e9:g} GB. {_REMEDY}")
    if n_bytes > max(_SUSPECT_BYTES, _SUSPECT_RATIO * path.stat().st_size):
        raise DataError(f"{said}, over {_SUSPECT_RATIO} times its own size. {_REMEDY}")
    if n_bytes > (free := shutil.disk_usage(folder).free):
        raise DataError(f"{said}, and {free / 1e9:.1f} GB of the disk is free. Free some space.")
