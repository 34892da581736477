"""The recordings of a BIDS or plain folder, each on its own."""

import os
import re
from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from data_loaders.errors import DataError
from data_loaders.files.bids import run_entities
from data_loaders.files.companions import is_companion, is_paperwork, recordings_among
from data_loaders.files.formats import KINDS, MONTAGES, folder_of
from data_loaders.files.names import ending, is_litter, natural_order, stem

# What BIDS keeps beside the recordings.
_ASIDE = ("derivatives", "sourcedata", "code", "stimuli", "phenotype")
# By MNE's and BIDS's conventions, these hold no recording, or only a later part of one.
_NO_RECORDING = re.compile(
    r".*[-_](ica|ave|cov|fwd|inv|trans|src|bem|bem-sol|proj|eve|annot|dig|head|fiducials)\.fif"
    r"|.*_acq-(calibration|crosstalk)_.*|.*_split-0*([2-9]|[1-9]\d+)_.*",
    re.IGNORECASE,
)
_LATER_PART = re.compile(r"(.*)-\d+(\.fif(\.gz)?)", re.IGNORECASE)
_SIDECAR_ENDINGS = (".json", ".tsv", ".csv", ".txt", ".par", ".1d", *MONTAGES)
_NEVER_READ = re.compile(
    r"(readme|licen[cs]e|changes|participants|dataset_description)\b.*|.*(scans|sessions)\.\w+",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Survey:
    kind: str  # of the recordings' formats
    recordings: dict[str, list[Path]]  # what to load, by its path within the folder
    passed_over: list[str]  # files that might have been taken for one


def survey(folder: Path, kind: str | None = None, but: Path | None = None) -> Survey:
    """Those of one kind: EEG or fMRI if there is any, or else the commonest. `but` is not entered.

    No file is opened beyond its header, so a damaged recording is listed, and fails when read.
    """
    if not folder.is_dir():
        raise DataError(f"{folder} is not a folder. Give the folder that holds the recordings.")
    found: dict[str, dict[Path, list[Path]]] = {}
    passed: list[Path] = []
    for paths in _folders(folder, but):
        recordings = recordings_among(paths)
        taken = {path for _, own in recordings.values() for path in own}
        passed += [path for path in paths if is_companion(path) and path not in taken]
        for path, (form, own) in recordings.items():
            if is_paperwork(path) or _is_no_recording(path):
                continue
            place = folder_of(path, form) or path
            found.setdefault(form.kind, {})[place] = [place] if place != path else [path, *own]
        found.setdefault("zip", {}).update({p: [p] for p in paths if ending(p) == ".zip"})
    if "fmri" in found:
        found["fmri"] = _series(found["fmri"])
    counts = Counter({name: len(own) for name, own in found.items() if name in KINDS and own})
    if kind is None or kind not in counts:  # a table may yet be read as the kind that was asked for
        first = [name for name in counts if name in ("eeg", "fmri")] or list(counts)
        kind = max(first, key=counts.__getitem__, default="zip")
    if not (chosen := found.pop(kind, {})):
        raise DataError(
            f"{folder.name} holds no recording in a format that Picard Lab reads. Check the "
            "folder, and the list of formats in the manual."
        )
    passed += [place for own in found.values() for place in own if not _is_sidecar(place)]

    def named(path: Path) -> str:
        return path.relative_to(folder).as_posix() if folder in path.parents else path.name

    return Survey(
        "eeg" if kind == "zip" else kind,
        {named(place): chosen[place] for place in sorted(chosen, key=natural_order)},
        [named(path) for path in sorted(passed, key=natural_order)],
    )


def possible_sidecars(found: Survey) -> dict[str, list[Path]]:
    """For each recording, the files that a reader may look for: rather too many than too few."""
    listed = {path for paths in found.recordings.values() for path in paths}
    by_stem = {stem(paths[0]).casefold() for paths in found.recordings.values()}

    @cache
    def texts_in(folder: Path) -> list[tuple[Path, set[tuple[str, str]], str]]:
        """Each with its BIDS entities, and the longest name of a recording that it contains."""
        paths = sorted(folder.glob("*")) if os.access(folder, os.R_OK) else []
        return [
            (path, _owners(path), max(_names_in(path, by_stem), key=len, default=""))
            for path in paths
            if ending(path) in _SIDECAR_ENDINGS and path not in listed and path.is_file()
            if not (is_litter(Path(path.name)) or _NEVER_READ.fullmatch(path.name))
        ]

    def beside(recording: Path) -> list[Path]:
        own, name = _owners(recording), stem(recording).casefold()
        return [
            path
            for folder in _sidecar_folders(recording)
            for path, owners, named in texts_in(folder)
            if owners <= own and (owners or named in ("", name))
        ]

    has_any = found.kind in ("eeg", "fmri")
    return {name: beside(own[0]) if has_any else [] for name, own in found.recordings.items()}


def _owners(path: Path) -> set[tuple[str, str]]:
    return set(run_entities(path).items())


def _names_in(path: Path, names: set[str]) -> list[str]:
    return [name for name in names if name in path.name.casefold()]


def _sidecar_folders(recording: Path) -> list[Path]:
    """Its own, FEAT's `mc`, those up its BIDS tree, and those of the tree that it derives from."""
    parents = list(recording.parents[:4])
    depth = next((i for i, each in enumerate(parents) if each.name.lower().startswith("sub-")), -1)
    folders = parents[: depth + 2]
    if depth >= 0:
        root = folders[-1]
        raw = next(
            (each.parent for each in (root, root.parent) if each.name == "derivatives"), None
        )
        folders += [raw / folder.relative_to(root) for folder in folders if raw]
    return [*folders, recording.parent / "mc"]


def _folders(root: Path, but: Path | None) -> list[list[Path]]:
    """Each folder's files. Links are kept, since DataLad's datasets consist of them."""
    found = []
    for parent, folders, names in os.walk(root):
        folders[:] = [name for name in folders if _is_entered(Path(parent, name), but)]
        paths = [Path(parent, name) for name in names if not is_litter(Path(name))]
        found.append(sorted(paths, key=natural_order))
    return found


def _is_entered(folder: Path, but: Path | None) -> bool:
    is_output = (folder / ".picard-lab").is_dir() or (folder / "result.npz").exists()
    is_aside = folder.name.casefold() in _ASIDE or is_litter(Path(folder.name))
    return not (is_output or is_aside or folder == but)


def _is_no_recording(path: Path) -> bool:
    part = _LATER_PART.fullmatch(path.name)
    is_later = part is not None and path.with_name(part[1] + part[2]).exists()
    return is_later or _NO_RECORDING.fullmatch(path.name.removesuffix(".gz")) is not None


def _is_sidecar(path: Path) -> bool:
    return path.name.startswith("sub-") and ending(path) in (".tsv", ".tsv.gz")


def _series(scans: dict[Path, list[Path]]) -> dict[Path, list[Path]]:
    """Each 4D scan, and each folder's numbered volumes. Anatomies and masks are none."""
    from data_loaders.fmri import naming
    from data_loaders.fmri.series import FEWEST_VOLUMES

    series: dict[Path, list[Path]] = {}
    volumes: dict[tuple[Path, str], list[Path]] = {}
    for path, own in scans.items():
        is_4d = _is_4d(path)
        if naming.other_image(path, is_4d) or (naming.says_mask(path) and not is_4d):
            continue
        if is_4d:
            mask = path.with_name(re.sub(r"desc-[^_]+_bold", "desc-brain_mask", path.name))
            series[path] = [*own, mask] if mask != path and mask.exists() else own
        else:
            run = re.sub(r"\d+(?=\D*$)", "", stem(path))
            volumes.setdefault((path.parent, run), []).append(path)
    for paths in volumes.values():
        if len(paths) >= FEWEST_VOLUMES:
            series[paths[0]] = [each for path in paths for each in scans[path]]
    return series


def _is_4d(path: Path) -> bool:
    import nibabel

    try:
        shape = nibabel.load(path).shape
    except Exception:  # it is listed, so that its reader says what is wrong with it
        return True
    return len(shape) > 3 and shape[3] > 1
