"""Makers' formats that are a folder of files. An upload may have lost the folder itself."""

import io
import threading
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import mne

from data_loaders.dataset import DataError
from data_loaders.eeg.formats.base import LazyRecording, companion, find_companion, first_bytes
from data_loaders.eeg.formats.vendors import through_mne
from data_loaders.files.folders import walk
from data_loaders.files.formats import folder_of, format_of, is_member
from data_loaders.files.names import ending, natural_order, stem
from data_loaders.wording import listed

_STDOUT = threading.Lock()
_CTF_NAMES = {name.lower(): name for name in ("BadChannels", "bad.segments", "MarkerFile.mrk")}
_MFF_NAMES = {f"{name}.xml".lower(): f"{name}.xml" for name in ("sensorLayout", "pnsSet")}


def _members(path: Path, given: Sequence[Path]) -> list[Path]:
    """The files that MNE reads, with `path` first."""
    found = format_of(path)
    assert found is not None
    folder = folder_of(path, found) or path.absolute().parent
    spelt = {each.absolute(): each for each in given}
    inside = {*walk(folder), *(each for each in spelt if folder in each.parents)}
    if found.folder != ".mefd":  # whose channels have folders of their own
        inside = {each for each in inside if each.parent == folder}
    members = sorted((each for each in inside if is_member(each, found)), key=natural_order)
    return [path, *(spelt.get(each, each) for each in members if each != path.absolute())]


def ctf(path: Path, given: Sequence[Path]) -> LazyRecording:
    files = {"recording.ds/recording.res4": path}
    files["recording.ds/recording.meg4"] = companion(path, [f"{stem(path)}.meg4"], given)
    for member in _members(path, given):
        if member.name.lower() in _CTF_NAMES:
            files[f"recording.ds/{_CTF_NAMES[member.name.lower()]}"] = member
        elif stem(member).lower() == stem(path).lower() or ending(member) == ".pos":
            files.setdefault(f"recording.ds/recording{ending(member)}", member)
    return through_mne("CTF", path, files, lambda staged: mne.io.read_raw_ctf(staged.parent))


def mff(path: Path, given: Sequence[Path]) -> LazyRecording:
    members = _members(path, given)
    names = [each.name if each.name.startswith("Events") else each.name.lower() for each in members]
    needed = ("info.xml", "info1.xml", "epochs.xml", "sensorLayout.xml")
    if missing := [name for name in needed if name.lower() not in names]:
        raise DataError(
            f"{path.name} is part of an EGI MFF recording, which lacks {listed(missing)}. Open the "
            "whole .mff folder, or a ZIP of it."
        )
    files = {
        f"recording.mff/{_MFF_NAMES.get(n, n)}": m for n, m in zip(names, members, strict=True)
    }
    return through_mne("EGI MFF", path, files, _open_mff)


def _open_mff(signal: Path) -> Any:
    """mffpy prints remarks, which would land in a command's output."""
    with _STDOUT, redirect_stdout(io.StringIO()):
        return mne.io.read_raw_egi(signal.parent, preload=True)


def bti(path: Path, given: Sequence[Path]) -> LazyRecording:
    files = {"recording": path, "config": companion(path, ["config"], given)}
    if shape := find_companion(path, ["hs_file"], given):
        files["hs_file"] = shape

    def open_raw(staged: Path) -> Any:
        shape_file = staged.with_name("hs_file") if shape else None
        return mne.io.read_raw_bti(staged, staged.with_name("config"), shape_file)

    return through_mne("BTi", path, files, open_raw)


def neuralynx(path: Path, given: Sequence[Path]) -> LazyRecording:
    """Each file is a channel. Several that are given are a choice of channels."""
    chosen = [each for each in _members(path, given) if each in given]
    members = chosen if len(chosen) > 1 else _members(path, given)
    if len({_neuralynx_rate(each) for each in members}) > 1:
        raise DataError(
            f"The channels beside {path.name} differ in their sample rates. Open only the .ncs "
            "files of one rate."
        )
    files = {f"recording/{stem(each)}.ncs": each for each in members}
    return through_mne(
        "Neuralynx", path, files, lambda staged: mne.io.read_raw_neuralynx(staged.parent)
    )


def _neuralynx_rate(path: Path) -> bytes:
    return first_bytes(path, 2**14).partition(b"-SamplingFrequency")[2].partition(b"\n")[0].strip()


def mef(path: Path, given: Sequence[Path]) -> LazyRecording:
    folder = path.absolute().parents[min(2, len(path.absolute().parents) - 1)]
    if ending(folder) != ".mefd":
        raise DataError(f"{path.name} is part of a MEF recording. Open the whole .mefd folder.")
    members = _members(path, given)
    files = {f"{folder.name}/{each.absolute().relative_to(folder)}": each for each in members}
    return through_mne("MEF 3", path, files, lambda staged: mne.io.read_raw_mef(staged.parents[2]))
