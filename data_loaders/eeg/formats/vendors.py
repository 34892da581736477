"""Makers' formats of one file, or a few like-named ones, which MNE reads as they are."""

import logging
import re
import struct
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import mne

from data_loaders.dataset import DataError
from data_loaders.eeg.formats.base import (
    LazyRecording,
    base_name,
    check_length,
    companion,
    cut_off,
    find_companion,
    first_bytes,
    loaded,
)
from data_loaders.files.names import stem

_CURRY_COMPRESSED = "{2912E8D8-F5C8-4E25-A8E7-A1385967DA09}"
_UNSCALED = "MNE reads {} in the recorder's own units, so amplitudes are not in true volts."


def through_mne(
    label: str,
    header: Path,
    files: Mapping[str, Path],
    open_raw: Callable[[Path], Any],
    notes: Sequence[str] = (),
) -> LazyRecording:
    """MNE's errors speak of its own code, and of the copies that it was given."""

    def read(path: Path) -> Any:
        try:
            raw = open_raw(path)
            return loaded(raw) if isinstance(raw, mne.io.BaseRaw) else raw.load_data()
        except (DataError, MemoryError):
            raise
        except Exception as error:
            raise DataError(
                f"{header.name} cannot be read as {label}. It may be cut off or damaged, or of a "
                "version that MNE does not know. Copy it again, or export it as EDF or FIF."
            ) from error

    return LazyRecording(
        files, sum(path.stat().st_size for path in files.values()) // 4, read, [*notes]
    )


def _like_named(
    path: Path, given: Sequence[Path], own: str, needed: str = "", optional: str = ""
) -> dict[str, Path]:
    """Under endings that are spelt as MNE expects them."""
    files = {f"recording{own}": path}
    for end in needed.split():
        files[f"recording{end}"] = companion(path, [stem(path) + end], given)
    for end in optional.split():
        if found := find_companion(path, [stem(path) + end], given):
            files[f"recording{end}"] = found
    return files


def _check_whole_samples(data: Path, frame_bytes: int, start: int = 0) -> None:
    n_samples, rest = divmod(data.stat().st_size - start, frame_bytes)
    if rest or n_samples < 1:
        raise cut_off(data, f"it ends in the middle of sample {max(n_samples, 0) + 1:,}")


def _ragged_end(data: Path, frame_bytes: int, start: int = 0) -> list[str]:
    """For formats that a recorder streams to disk, where a crash leaves all before it sound."""
    is_ragged = (data.stat().st_size - start) % max(frame_bytes, 1) > 0
    return [f"{data.name} ends in the middle of a sample, so it may be cut off."] * is_ragged


def _entry(header: Path, key: str) -> str:
    text = first_bytes(header, 2**20).decode("latin-1")
    match = re.search(rf"(?:^|\s){key}[ \t]*=[ \t]*(.*)$", text, re.MULTILINE | re.IGNORECASE)
    return match[1].strip() if match else ""


def _count(header: Path, key: str) -> int:
    if not (digits := re.match(r"\d+", _entry(header, key))):
        raise DataError(f"{header.name} is damaged: it does not give {key}. Export it again.")
    return int(digits[0])


def ant(path: Path, given: Sequence[Path]) -> LazyRecording:
    head = first_bytes(path, 12)
    check_length(path, int.from_bytes(head[4 : 12 if head[:4] == b"RF64" else 8], "little"))
    files = _like_named(path, given, ".cnt", optional=".evt")
    return through_mne("ANT Neuro CNT", path, files, mne.io.read_raw_ant)


def curry(path: Path, given: Sequence[Path]) -> LazyRecording:
    files = _like_named(path, given, ".cdt", optional=".cdt.dpa .cdt.dpo .cdt.cef .cdt.ceo")
    header = companion(path, [f"{path.name}.dpa", f"{path.name}.dpo"], given)
    _check_curry(header, path)
    return through_mne("Curry", path, files, _open_curry)


def curry_7(path: Path, given: Sequence[Path]) -> LazyRecording:
    files = _like_named(path, given, ".dap", ".dat .rs3", ".cef .ceo")
    _check_curry(path, files["recording.dat"])
    return through_mne("Curry", path, files, _open_curry)


def _check_curry(header: Path, data: Path) -> None:
    if _entry(header, "DataGuid") == _CURRY_COMPRESSED:
        raise DataError(f"{data.name} is compressed. In Curry, save it in the raw float format.")
    is_binary = _entry(header, "DataFormat") not in ("2", "ASCII")
    if is_binary and _entry(header, "NumSamples").isdigit():
        check_length(data, 4 * _count(header, "NumSamples") * _count(header, "NumChannels"))


def _open_curry(path: Path) -> Any:
    """curryreader sets up the whole program's logging, unless that seems to have been done."""
    logging.root.addHandler(handler := logging.NullHandler())
    try:
        return mne.io.read_raw_curry(path, preload=True)
    finally:
        logging.root.removeHandler(handler)


def egi(path: Path, given: Sequence[Path]) -> LazyRecording:
    check_length(path, 36)
    version, n_channels, n_samples, n_events = struct.unpack(">i18xh6xih", first_bytes(path, 36))
    width = {2: 2, 4: 4, 6: 8}[version]
    check_length(path, 36 + 4 * n_events + width * n_samples * (n_channels + n_events))
    return through_mne("EGI simple binary", path, {"recording.raw": path}, mne.io.read_raw_egi)


def nihon(path: Path, given: Sequence[Path]) -> LazyRecording:
    files = _like_named(path, given, ".EEG", optional=".PNT .21E .LOG")
    losses = {".21E": "the channels have the maker's usual names", ".LOG": "there are no markers"}
    notes = [
        f"{stem(path)}{end} is missing, so {loss}: open it with {path.name} if you have it."
        for end, loss in losses.items()
        if f"recording{end}" not in files
    ]
    return through_mne("Nihon Kohden", path, files, _open_nihon, notes)


def _open_nihon(path: Path) -> Any:
    """The text is in the code page of the computer that recorded it."""
    for encoding in ("utf-8", "cp932"):
        try:
            return mne.io.read_raw_nihon(path, encoding=encoding)
        except UnicodeDecodeError:
            continue
    return mne.io.read_raw_nihon(path, encoding="latin-1")


def persyst(path: Path, given: Sequence[Path]) -> LazyRecording:
    width = 4 if _count(path, "DataType") == 7 else 2
    named = _entry(path, "File")
    data = companion(path, [base_name(named) or f"{stem(path)}.dat", f"{stem(path)}.dat"], given)
    _check_whole_samples(data, width * max(_count(path, "WaveformCount"), 1))
    # MNE seeks what follows the last separator of this system, so a Windows path stays whole.
    files = {"recording.lay": path, Path(named).name: data}
    return through_mne("Persyst", path, files, mne.io.read_raw_persyst)


def nicolet(path: Path, given: Sequence[Path]) -> LazyRecording:
    files = _like_named(path, given, ".data", ".head")
    header = files["recording.head"]
    check_length(path, 2 * _count(header, "num_channels") * _count(header, "num_samples"))
    return through_mne("Nicolet", path, files, partial(mne.io.read_raw_nicolet, ch_type="eeg"))


def eximia(path: Path, given: Sequence[Path]) -> LazyRecording:
    _check_whole_samples(path, 2 * 64)
    files, notes = {"recording.nxe": path}, [_UNSCALED.format("eXimia")]
    return through_mne("eXimia", path, files, mne.io.read_raw_eximia, notes)


def nedf(path: Path, given: Sequence[Path]) -> LazyRecording:
    return through_mne("NEDF", path, {"recording.nedf": path}, mne.io.read_raw_nedf)


def bci2000(path: Path, given: Sequence[Path]) -> LazyRecording:
    start, width = _count(path, "HeaderLen"), 4 if "32" in _entry(path, "DataFormat")[:7] else 2
    check_length(path, start + 1)
    frame_bytes = width * _count(path, "SourceCh") + _count(path, "StatevectorLen")
    notes = [_UNSCALED.format("BCI2000"), *_ragged_end(path, frame_bytes, start)]
    read = partial(mne.io.read_raw_bci2k, preload=True)
    return through_mne("BCI2000", path, {"recording.dat": path}, read, notes)


def nsx(path: Path, given: Sequence[Path]) -> LazyRecording:
    files = {f"recording{path.suffix.lower()}": path}
    return through_mne("Blackrock NSx", path, files, mne.io.read_raw_nsx)


def kit(path: Path, given: Sequence[Path]) -> LazyRecording:
    files = {f"recording{path.suffix.lower()}": path}
    return through_mne("continuous KIT data", path, files, mne.io.read_raw_kit)


def fil(path: Path, given: Sequence[Path]) -> LazyRecording:
    root, files = path.name[: -len("_meg.bin")], {"recording_meg.bin": path}
    for end in ("_meg.json", "_channels.tsv"):
        files[f"recording{end}"] = companion(path, [root + end], given)
    for end in ("_positions.tsv", "_coordsystem.json"):
        if found := find_companion(path, [root + end], given):
            files[f"recording{end}"] = found
    n_channels = len(files["recording_channels.tsv"].read_bytes().strip().splitlines()) - 1
    notes = _ragged_end(path, 4 * n_channels)
    return through_mne("FIL OPM", path, files, mne.io.read_raw_fil, notes)


def artemis(path: Path, given: Sequence[Path]) -> LazyRecording:
    """The name holds the date. Fitting the head's position is slow, and ICA has no use for it."""
    header = companion(path, [f"{stem(path)}.txt"], given)
    files = {f"{stem(path)}.bin": path, f"{stem(path)}.txt": header}
    read = partial(mne.io.read_raw_artemis123, add_head_trans=False)
    return through_mne("Artemis 123", path, files, read)
