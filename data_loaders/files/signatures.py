"""What a file is by its first bytes: to tell formats apart, and to say why a reader failed."""

import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from data_loaders.files.names import ending

# What it is, how it begins, and the endings under which that is no surprise.
_SIGNATURES = [
    ("a web page", rb"(?i)\s*<(!doctype html|html)", ""),
    ("a Git LFS pointer", rb"version https://git-lfs", ""),
    ("a git-annex pointer", rb"[./]*(\.git)?/annex/objects/", ""),
    ("a PDF document", rb"%PDF-", ""),
    ("a PNG image", rb"\x89PNG", ".png"),
    ("a JPEG image", rb"\xff\xd8\xff", ".jpg .jpeg"),
    ("a TIFF image", rb"II\*\0|MM\0\*", ".tif .tiff"),
    ("a WAV sound", rb"RIFF....WAVE", ".wav"),
    ("a WebP image", rb"RIFF....WEBP", ".webp"),
    ("a GIF image", rb"GIF8[79]a", ".gif"),
    ("an AIFF sound", rb"FORM....AIF[FC]", ".aiff .aif .aifc"),
    ("an OGG sound", rb"OggS", ".ogg .oga .opus"),
    ("a Parquet table", rb"PAR1", ".parquet .pq"),
    ("an XDF recording", rb"XDF:", ".xdf"),
    ("a FLAC sound", rb"fLaC", ".flac"),
    ("a ZIP archive", rb"PK\x03\x04", ".zip .xlsx .npz"),
    ("a NumPy array", rb"\x93NUMPY", ".npy"),
    ("a MATLAB file", rb"MATLAB \d", ".mat .set"),
    ("a NIfTI image", rb".{344}n\+1\0", ".nii"),
    ("an EDF recording", rb"0 {7}.{160}\d\d.\d\d.\d\d", ".edf"),
    ("a BDF recording", rb"\xffBIOSEMI", ".bdf"),
    ("a GDF recording", rb"GDF \d", ".gdf"),
]
_FIELDTRIP = ("trial", "time", "label")


def _start(path: Path) -> bytes:
    """Empty for a file that cannot be opened, which its reader will say."""
    with suppress(OSError), path.open("rb") as stream:
        return stream.read(4096)
    return b""


def begins(pattern: bytes) -> Callable[[Path], bool]:
    return lambda path: re.match(pattern, _start(path)) is not None


def named(pattern: str) -> Callable[[Path], bool]:
    return lambda path: re.fullmatch(pattern, path.name, re.IGNORECASE) is not None


def is_text(path: Path) -> bool:
    """UTF-16 and UTF-32 have zeros between their letters."""
    start = _start(path)
    filled = start.replace(b"\0", b"")
    controls = len(re.findall(rb"[\x01-\x08\x0e-\x1a\x1c-\x1f\xff]", filled[2:]))
    return len(filled) >= len(start) // 5 and controls <= 0.02 * len(filled)


def is_binary(path: Path) -> bool:
    return not is_text(path)


def is_artemis(path: Path) -> bool:
    header = _start(path.with_suffix(".txt"))
    return path.name.lower().startswith("artemis") or b"DAQ Sample Rate" in header


def is_fieldtrip(path: Path) -> bool:
    return bool(fieldtrip_variables(path))


def fieldtrip_variables(path: Path) -> list[str]:
    """The structures in a MATLAB file that have the fields of FieldTrip's raw data."""
    from scipy.io import whosmat

    with suppress(Exception):  # the reader of tables explains a damaged file, or a missing package
        import h5py

        if h5py.is_hdf5(path):
            with h5py.File(path, "r") as file:
                own = [n for n in file if isinstance(file.get(n, getlink=True), h5py.HardLink)]
                groups = [name for name in own if isinstance(file[name], h5py.Group)]
                return [name for name in groups if set(_FIELDTRIP) <= set(file[name])]
        return [
            name
            for (name, _, sort), start in zip(whosmat(path), _variables(path), strict=False)
            if sort == "struct" and all(f"{field}\0".encode() in start for field in _FIELDTRIP)
        ]
    return []


def _variables(path: Path) -> Iterator[bytes]:
    """The start of each variable of an older MATLAB file, where a structure lists its fields."""
    with path.open("rb") as stream:
        stream.seek(128)
        while tag := stream.read(8):
            size, place = int.from_bytes(tag[4:], "little"), stream.tell()
            start = stream.read(min(size, 4096))
            yield zlib.decompressobj().decompress(start, 4096) if tag[0] == 15 else start
            stream.seek(place + size)


def mislabelling(path: Path) -> str | None:
    """A message, if the file is plainly not what its ending says."""
    start = _start(path)
    for what, pattern, endings in _SIGNATURES:
        if re.match(pattern, start, re.DOTALL) and ending(path) not in endings.split():
            remedy = f"Rename it to end in {endings.split()[0]}" if endings else "Fetch it again"
            return f"{path.name} is {what}, not a {ending(path)} file. {remedy}."
    return None
