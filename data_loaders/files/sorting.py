"""Which kind of data some files are, and which of them its reader is given."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from data_loaders.errors import DataError
from data_loaders.files.companions import (
    header_of,
    is_companion,
    is_montage,
    is_paperwork,
    is_prose,
    orphans,
    recordings_among,
)
from data_loaders.files.formats import KINDS, MONTAGES, READ, Format, format_of
from data_loaders.files.names import below_common_folder, ending, shared_name
from data_loaders.files.signatures import mislabelling
from data_loaders.fmri.confounds_events import naming as aids
from data_loaders.roles import LoadOptions, Role
from data_loaders.wording import listed

# What else can be made of each kind's files.
CONVERSIONS = {"eeg": ("table",), "audio": ("table",), "table": ("eeg",)}
_SIDE_FOLDERS = {"stimuli", "figures", "code", "phenotype", "docs", "doc", "logs"}


@dataclass(frozen=True)
class Sorted:
    kind: str  # whose reader is to read them
    paths: list[Path]
    formats: dict[Path, Format]  # of each file that stands for a recording, of any kind
    companions: dict[Path, Path]  # each with its recording's file
    other_kinds: tuple[str, ...]  # that are among the files too


def looks_like_a_folder(paths: list[Path]) -> bool:
    """Whether a list of files is a whole folder's, as when one is uploaded, and not a choice."""
    folders = set(below_common_folder(paths).values())
    is_tree = len(folders) > 1 and min(map(len, folders)) <= 1 and len(paths) > 2
    return is_tree or any(path.name.lower().startswith(("readme", "dataset_d")) for path in paths)


def sort_out(paths: list[Path], load_options: LoadOptions) -> Sorted:
    """A folder holds all sorts of things beside its recording, and they are passed over."""
    paths = _with_headers(paths, load_options)
    found = recordings_among(paths)
    formats = {path: each for path, (each, _) in found.items()}
    companions = {other: path for path, (_, own) in found.items() for other in own}
    unwanted = {path for path in paths if load_options.files.get(path) == Role.not_used}
    kept = {other for path, (_, own) in found.items() if path not in unwanted for other in own}
    paths = [p for p in paths if p not in unwanted and (p not in companions or p in kept)]
    if not paths or (unwanted and not any(path in formats for path in paths)):
        raise DataError("No file is left to read. Give one the role of series.")
    by_kind = _by_kind(paths, formats, load_options)
    if not by_kind:
        raise DataError(_nothing_to_read(paths))
    kind = _kind(by_kind, load_options)
    own = set(by_kind[kind])
    own |= {other for path in by_kind[kind] for other in found[path][1]}
    given = [path for path in paths if path in own or _may_serve(kind, path, formats, load_options)]
    others = tuple(each for each in by_kind if each != kind)
    return Sorted(kind, given, formats, companions, others)


def _with_headers(paths: list[Path], load_options: LoadOptions) -> list[Path]:
    """A companion that is given without its recording brings it along."""
    formats = {path: found for path in paths if (found := format_of(path)) and found.kind}
    headers = []
    for path in orphans(paths, formats):
        try:
            headers.append(header_of(path))
        except DataError:
            if not (load_options.is_folder and any(not is_paperwork(each) for each in formats)):
                raise
    return list(dict.fromkeys([*paths, *headers]))


def _by_kind(
    paths: list[Path], formats: dict[Path, Format], load_options: LoadOptions
) -> dict[str, list[Path]]:
    """The recordings. Paperwork, prose and side folders count only if nothing else does."""
    readable = [path for path in paths if path in formats and formats[path].kind]
    chosen = {path for path in readable if load_options.files.get(path) == Role.series}
    if any(formats[path].kind == "eeg" for path in readable):
        takes_dat = any(".dat" in formats[path].companions for path in readable)
        readable = [
            path
            for path in readable
            if formats[path].kind != "table"
            or not (is_montage(path) or (takes_dat and ending(path) == ".dat"))
        ]
    scans = {shared_name(path) for path in readable if formats[path].kind == "fmri"}
    if scans and load_options.kind != "table":
        texts = [path for path in readable if ending(path) in aids.ENDINGS]
        theirs = {path for path in texts if shared_name(path) in scans or aids.role_of(path)}
        readable = [path for path in readable if path not in theirs]
    folders = below_common_folder(paths)
    for is_aside in (
        is_paperwork,
        is_prose,
        lambda path: formats[path].kind != load_options.kind and _SIDE_FOLDERS & set(folders[path]),
    ):
        readable = [path for path in readable if path in chosen or not is_aside(path)] or readable
    by_kind = {kind: [p for p in readable if formats[p].kind == kind] for kind in KINDS}
    if load_options.is_folder and by_kind["eeg"] and not any(map(_is_series, by_kind["fmri"])):
        by_kind["fmri"] = []  # the anatomy
    return {kind: own for kind, own in by_kind.items() if own}


def _is_series(scan: Path) -> bool:
    import nibabel

    with suppress(Exception):  # a damaged scan is no reason to refuse the recording beside it
        return "_dwi" not in scan.name and nibabel.load(scan).shape[3] > 1
    return False


def _kind(by_kind: dict[str, list[Path]], load_options: LoadOptions) -> str:
    if load_options.kind in by_kind:
        return load_options.kind
    kinds = list(by_kind)
    if load_options.kind is not None:
        kinds = [kind for kind in by_kind if load_options.kind in CONVERSIONS.get(kind, ())]
        if not kinds:
            possible = [end for kind in by_kind for end in (kind, *CONVERSIONS.get(kind, ()))]
            names = listed([path.name for own in by_kind.values() for path in own], 3)
            raise DataError(
                f"{names} cannot be opened as `kind={load_options.kind!r}`. Use one of: "
                f"{', '.join(dict.fromkeys(possible))}."
            )
    if load_options.is_folder:
        kinds = [kind for kind in kinds if kind in ("eeg", "fmri")] or [_main_kind(kinds, by_kind)]
    if len(kinds) > 1:
        each = [f"{listed([p.name for p in by_kind[k]], 3)} ({KINDS[k].label})" for k in kinds]
        raise DataError(
            f"These are different kinds of data: {'; '.join(each)}. Open one kind, or set `kind` "
            f"to {' or '.join(kinds)}."
        )
    return kinds[0]


def _main_kind(kinds: list[str], by_kind: dict[str, list[Path]]) -> str:
    """The one with the most bytes. A picture or two is a plot or a cover, however large."""
    if len(kinds) > 1 and len(by_kind.get("images", ())) < 3:
        kinds = [kind for kind in kinds if kind != "images"]
    return max(kinds, key=lambda kind: sum(path.stat().st_size for path in by_kind[kind]))


def _may_serve(
    kind: str, path: Path, formats: dict[Path, Format], load_options: LoadOptions
) -> bool:
    """Whether a file with a name of its own could go with this kind. The reader decides."""
    if kind == "fmri" and ending(path) in aids.ENDINGS:
        return bool(aids.role_of(path)) or not (load_options.is_folder or is_paperwork(path))
    if kind == "fmri":
        return ending(path) in (".json", ".hdr", ".hdr.gz") and path not in formats
    if kind != "eeg":
        return False
    from data_loaders.eeg.bids import is_sidecar

    if is_sidecar(path) or is_montage(path) or path.name.lower().endswith("_positions.tsv"):
        return True
    return is_companion(path) or (ending(path) == ".dat" and path in formats)


def _nothing_to_read(paths: list[Path]) -> str:
    names = listed([path.name for path in paths], 4)
    for path in paths:
        if found := format_of(path):
            return f"{path.name} is in the {found.name} format, which is not read. {found.remedy}"
    if any(ending(path) in MONTAGES for path in paths):
        return f"{names} holds only sensor positions. Give it together with its recording."
    if wrong_type := next(
        filter(None, (mislabelling(p) for p in paths if ending(p) != ".pdf")), ""
    ):
        return wrong_type
    for path in paths:
        for each in READ:
            if each.folder and each.folder in (ending(path), ending(path.absolute().parent)):
                return (
                    f"{names}: {each.name} is a folder of files, and its main file is not here. "
                    f"Open the whole {each.folder} folder, or a ZIP of it."
                )
        if tried := [each.name for each in READ if ending(path) in each.endings]:
            return (
                f"{path.name} is in none of the formats that are read under this ending: "
                f"{listed(tried)}. Open it with all its files, or export it as EDF or CSV."
            )
    return (
        f"{names}: not a type that can be read. Export it to a common one, such as EDF, NIfTI, "
        "CSV, PNG or WAV."
    )
