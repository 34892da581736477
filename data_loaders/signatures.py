"""What a file is by its first bytes, to explain why its reader failed."""

import re
from pathlib import Path

from data_loaders.names import ending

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
    ("a FLAC sound", rb"fLaC", ".flac"),
    ("a ZIP archive", rb"PK\x03\x04", ".zip .xlsx .npz"),
    ("a NumPy array", rb"\x93NUMPY", ".npy"),
    ("a MATLAB file", rb"MATLAB \d", ".mat .set"),
    ("a NIfTI image", rb".{344}n\+1\0", ".nii"),
    ("an EDF recording", rb"0 {7}.{160}\d\d.\d\d.\d\d", ".edf"),
    ("a BDF recording", rb"\xffBIOSEMI", ".bdf"),
    ("a GDF recording", rb"GDF \d", ".gdf"),
]


def mislabelling(path: Path) -> str | None:
    """A message, if the file is plainly not what its ending says."""
    with path.open("rb") as stream:
        start = stream.read(512)
    for what, pattern, endings in _SIGNATURES:
        if re.match(pattern, start, re.DOTALL) and ending(path) not in endings.split():
            remedy = f"Rename it to end in {endings.split()[0]}" if endings else "Fetch it again"
            return f"{path.name} is {what}, not a {ending(path)} file. {remedy}."
    return None
