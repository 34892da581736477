"""BrainVision: a text header that names a data file and a marker file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import mne
import numpy as np

from data_loaders.dataset import DataError
from data_loaders.eeg.channels import is_electrode
from data_loaders.eeg.formats.base import (
    LazyRecording,
    base_name,
    check_length,
    companion,
    cut_off,
    find_companion,
    loaded,
    mislabelled,
)
from data_loaders.eeg.recording import Recording
from data_loaders.eeg.references import in_header
from data_loaders.errors import foreign_code

_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


def inspect(path: Path, given: Sequence[Path]) -> LazyRecording:
    header = _text(path)
    if not re.match(r".{0,40}(Data Exchange|Header File)", header):
        raise mislabelled(path, "a BrainVision header")

    def entry(key: str) -> str:
        match = re.search(rf"^{key}[ \t]*=(.*)$", header, re.MULTILINE | re.IGNORECASE)
        return match[1].strip() if match else ""

    def names(key: str, *suffixes: str) -> list[str]:
        """Folders in a reference are never followed. Renamed files keep a common stem."""
        own = base_name(entry(key)).replace("$b", path.stem)
        return [name for name in (own, *(path.stem + each for each in suffixes)) if name]

    if not entry("NumberOfChannels").isdigit() or "[Channel Infos]" not in header:
        raise cut_off(path, "it does not list its channels")
    n_channels = int(entry("NumberOfChannels"))
    if not 0 < n_channels <= len(re.findall(r"^Ch\d+\s*=", header, re.MULTILINE | re.IGNORECASE)):
        raise cut_off(path, f"it does not list all of its {n_channels:,} channels")
    data = companion(path, names("DataFile", ".eeg", ".dat"), given)
    markers = find_companion(path, names("MarkerFile", ".vmrk", ".amrk"), given)
    suffix = path.suffix.lower()
    files, notes = {f"recording{suffix}": path, "recording.eeg": data}, []
    if markers:
        files["recording.vmrk"] = markers
    elif entry("MarkerFile"):
        notes.append(
            f"{names('MarkerFile')[0]} is missing, so there are no markers or bad spans: open it "
            f"with {path.name} to have them."
        )
    n_values = data.stat().st_size // 4  # about right for text
    if entry("DataFormat") == "BINARY" and (width := _BYTES.get(entry("BinaryFormat"))):
        promised = int(entry("DataPoints") or 0)
        n_channels += suffix == ".ahdr"  # whose data have one channel more than it lists
        n_values = n_channels * _n_samples(data, width * n_channels, promised, markers)
    # Each channel's entry names its reference. The recorder's comment may do so for all.
    channels = header.partition("[Channel Infos]")[2].partition("\n[")[0]
    reference = in_header(re.findall(r"^Ch\d+\s*=[^,\n]*,([^,\n]*)", channels, re.MULTILINE))
    reference = reference or in_header([entry("Reference Channel Name")])
    read = partial(_read, has_markers=markers is not None, reference=reference)
    if entry("DataFormat").upper() == "ASCII":
        text = _TextLayout(
            data.name,
            n_channels,
            entry("DataOrientation").upper() == "VECTORIZED",
            *(int(entry(key) or 0) for key in ("SkipLines", "SkipColumns", "DataPoints")),
        )
        read = partial(read, text=text)
    return LazyRecording(files, n_values, read, notes)


@dataclass(frozen=True)
class _TextLayout:
    """Of samples in text, which MNE reads only with a line a sample, and nothing beside them."""

    name: str
    n_channels: int
    is_by_channel: bool
    skipped_lines: int
    skipped_columns: int
    n_samples: int  # 0 if the header does not say

    def write_binary(self, source: Path, target: Path) -> None:
        with source.open(encoding="latin-1") as stream:
            lines = filter(str.strip, islice(stream, self.skipped_lines, None))
            rows = [self._numbers(line) for line in lines]
        lengths = {len(row) for row in rows}
        shape = (len(rows), min(lengths, default=0))[:: 1 if self.is_by_channel else -1]
        if len(lengths) != 1 or shape[0] != self.n_channels or shape[1] < self.n_samples:
            raise cut_off(Path(self.name), "it lacks values that the header promises")
        (np.transpose(rows) if self.is_by_channel else np.array(rows)).tofile(target)

    def _numbers(self, line: str) -> Any:
        cells = line.split() if " " in line.strip() or "\t" in line else line.split(",")
        expected = self.n_samples if self.is_by_channel else self.n_channels
        first = self.skipped_columns
        if first and expected:  # a channel's name may hold spaces
            first = max(first, len(cells) - expected)
        try:
            return np.array([cell.rstrip(",").replace(",", ".") for cell in cells[first:]], "<f4")
        except ValueError as error:
            raise DataError(
                f"{self.name} is cut off, or has text among its numbers. Export it again."
            ) from error


def _text(path: Path) -> str:
    if path.stat().st_size > 2**26:
        raise DataError(f"{path.name} is too large for a BrainVision text file. Export it again.")
    content = path.read_bytes()
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _n_samples(data: Path, frame_bytes: int, promised: int, markers: Path | None) -> int:
    """The header need not give a length, so the markers bear witness too."""
    check_length(data, max(promised, 1) * frame_bytes)
    n_samples, rest = divmod(data.stat().st_size, frame_bytes)
    if rest:
        raise cut_off(data, f"it ends in the middle of sample {n_samples + 1:,}")
    if markers and not promised:
        places = re.findall(r"^Mk\d+=[^,]*,[^,]*,(\d+)", _text(markers), re.MULTILINE)
        if (last := max(map(int, places), default=0)) > 1.01 * n_samples + 1:
            raise cut_off(data, f"it has {n_samples:,} samples, but a marker at sample {last:,}")
    return n_samples


def _staged_header(path: Path, has_markers: bool, is_text: bool) -> Path:
    """A copy that names the staged files, and no others. `path` is a link to the user's own."""
    path.with_name("none.vmrk").write_text("Brain Vision Data Exchange Marker File, Version 1.0\n")
    markers = b"recording.vmrk" if has_markers else b"none.vmrk"
    header = re.sub(rb"(?im)^(Data|Marker)File[ \t]*[=:].*\n?", b"", path.read_bytes())
    data = b"binary.eeg" if is_text else b"recording.eeg"
    entries = rb"\g<0>DataFile=" + data + rb"\nMarkerFile=" + markers + rb"\n"
    if is_text:
        keys = rb"DataFormat|DataOrientation|DataPoints|BinaryFormat"
        header = re.sub(rb"(?im)^((" + keys + rb")[ \t]*=|\[Binary Infos\]).*\n?", b"", header)
        binary = rb"[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        entries = binary + entries + rb"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
    copy = path.with_stem("header")
    copy.write_bytes(re.sub(rb"(?im)^\[Common Infos\].*\n", entries, header, count=1))
    return copy


def _read(
    path: Path, has_markers: bool, reference: str, text: _TextLayout | None = None
) -> Recording:
    if text:
        text.write_binary(path.with_name("recording.eeg"), path.with_name("binary.eeg"))
    read = partial(foreign_code()(mne.io.read_raw_brainvision), eog=())
    try:
        raw = read(_staged_header(path, has_markers, bool(text)))
    except UnicodeDecodeError:  # MNE seeks the date in the markers without minding their code page
        raw = read(_staged_header(path, False, bool(text)))
        with foreign_code():
            raw.set_annotations(mne.read_annotations(path.with_suffix(".vmrk"), raw.info["sfreq"]))
    loaded(raw)
    # MNE takes a voltage channel without coordinates for an auxiliary one.
    unplaced = [
        name
        for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
        if kind == "misc" and raw._orig_units[name].endswith("V")
    ]
    electrodes = filter(is_electrode, unplaced) if "eeg" in raw else unplaced
    raw.set_channel_types(dict.fromkeys(electrodes, "eeg"), on_unit_change="ignore")
    return replace(Recording.of(raw), reference=reference)
