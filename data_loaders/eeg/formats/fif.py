"""FIF: raw or epochs, compressed or not, in one part or several."""

import gzip
import io
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import mne
from mne._fiff.open import _get_next_fname, fiff_open  # MNE's own view of which part comes next
from mne._fiff.tree import dir_tree_find
from mne.io.constants import FIFF

from data_loaders.arrays.limits import check_readable
from data_loaders.dataset import DataError
from data_loaders.eeg.formats.base import (
    TOO_LONG,
    LazyRecording,
    NoRecordingError,
    check_is_beside,
    companion,
    cut_off,
    first_bytes,
    loaded,
    mislabelled,
)
from data_loaders.errors import foreign_code

_RAW_BLOCKS = (FIFF.FIFFB_RAW_DATA, FIFF.FIFFB_CONTINUOUS_DATA, FIFF.FIFFB_IAS_RAW_DATA)
_BYTES = {FIFF.FIFFT_DAU_PACK16: 2, FIFF.FIFFT_SHORT: 2, FIFF.FIFFT_DOUBLE: 8}
_FILE_ID = FIFF.FIFF_FILE_ID.to_bytes(4, "big")


def inspect(path: Path, given: Sequence[Path]) -> LazyRecording:
    name = path.name[: path.name.lower().rindex(".fif")]
    name += path.name[len(name) :].lower()
    files, notes = {name: path}, list[str]()
    tree, n_values, following = _part(path, name)
    while following is not None:
        check_is_beside(path, following)
        if following in files:
            raise DataError(
                f"The parts of {path.name} refer to each other in a circle. Save it again."
            )
        files[following] = companion(path, [following], given)
        _, more, following = _part(files[following], following)
        n_values += more
    if any(dir_tree_find(tree, block) for block in _RAW_BLOCKS):
        return LazyRecording(files, n_values, partial(_read_raw, notes=notes), notes)
    if dir_tree_find(tree, FIFF.FIFFB_MNE_EPOCHS):
        return LazyRecording(files, n_values, partial(foreign_code()(mne.read_epochs), proj=False))
    raise NoRecordingError(
        f"{path.name} holds neither continuous data nor epochs, but something else, such as "
        "averages or a fitted ICA. Open the recording that it was made from."
    )


def _part(path: Path, name: str) -> tuple[Any, int, str | None]:
    """One file's tree, its number of values, and the name of the next part."""
    check_readable(path.name, path.stat().st_size // 8, TOO_LONG)
    is_packed = name.endswith(".gz")
    if is_packed and first_bytes(path, 2) != b"\x1f\x8b":
        raise mislabelled(path, "a gzip")
    try:
        with gzip.open(path) if is_packed else path.open("rb") as stream:
            if stream.read(4) != _FILE_ID:
                raise mislabelled(path, "a FIF")
            with foreign_code():
                file, tree, tags = fiff_open(stream)
                following = _get_next_fname(file, Path(name), tree)
            size = stream.seek(0, io.SEEK_END)
    except DataError:
        raise
    except (EOFError, ValueError) as error:
        raise cut_off(path, "it ends in the middle of an entry") from error
    kinds = [tag.kind for tag in tags]
    is_open = kinds.count(FIFF.FIFF_BLOCK_START) > kinds.count(FIFF.FIFF_BLOCK_END)
    if is_open or max(tag.pos + tag.size for tag in tags) > size:
        raise cut_off(path, f"it ends after {size:,} bytes, before its data do")
    data = [tag for tag in tags if tag.kind in (FIFF.FIFF_DATA_BUFFER, FIFF.FIFF_EPOCH)]
    n_values = sum(int(tag.size) // _BYTES.get(tag.type & 0xFFFF, 4) for tag in data)
    return tree, n_values, None if following is None else str(following)


def _read_raw(path: Path, notes: list[str]) -> Any:
    raw = loaded(foreign_code()(mne.io.read_raw_fif)(path, allow_maxshield="yes"))
    if raw.info.get("maxshield"):
        notes.append("Active shielding was on, which distorts the data until Maxwell filtering.")
    return raw
