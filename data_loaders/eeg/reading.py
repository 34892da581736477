"""Reading recordings, with their companions and any file of electrode positions."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name

import mne
import numpy as np

from data_loaders.dataset import DataError
from data_loaders.eeg import bids, montages
from data_loaders.eeg.dataset import EegDataset
from data_loaders.eeg.formats.base import Source, companion, staged
from data_loaders.eeg.joining import joined
from data_loaders.eeg.quiet import quiet
from data_loaders.eeg.recording import Recording
from data_loaders.eeg.signals import type_by_names
from data_loaders.errors import as_data_error
from data_loaders.limits import check_size
from data_loaders.names import joint_name
from data_loaders.roles import NO_WISHES, Wishes
from data_loaders.sorting import MONTAGES

_FORMATS = {
    **dict.fromkeys((".edf", ".bdf", ".gdf"), "edf"),
    **dict.fromkeys((".fif", ".fif.gz"), "fif"),
    ".set": "eeglab",
    ".vhdr": "brainvision",
    ".cnt": "cnt",
}
_HEADER_OF = {".fdt": ".set", ".eeg": ".vhdr", ".vmrk": ".vhdr"}


@quiet()
def read(paths: Sequence[Path], wishes: Wishes = NO_WISHES) -> EegDataset:
    """Several recordings are runs of one session, joined in the order given."""
    paths = list({path.resolve(): path for path in paths}.values())
    sources = _sources(paths)
    headers = [header.name for header in sources]
    name = joint_name(list(sources))
    n_values = sum(source.n_values for source in sources.values())
    check_size(name, n_values, "Open fewer runs, or crop or resample the recording first.")
    runs = [_recording(header, source) for header, source in sources.items()]
    notes = list(dict.fromkeys(note for source in sources.values() for note in source.notes))
    files = [path for source in sources.values() for path in source.files.values()]
    for index, header in enumerate(sources):
        type_by_names(runs[index].info)
        runs[index], sidecars = bids.with_sidecars(runs[index], header, paths, notes)
        files += sidecars
    recording = joined(runs, headers, notes)
    if recording.trials is not None:
        notes.append(f"Laid {len(recording.trials.events):,} epochs end to end.")
    is_placed = any(path.name.endswith("electrodes.tsv") for path in files)
    for path in _others(paths, files):
        if bids.is_sidecar(path) and (is_placed or not path.name.endswith("electrodes.tsv")):
            continue
        if (info := _with_positions(recording.info, path, notes)) is not None:
            recording, files = replace(recording, info=info), [*files, path]
    return EegDataset(name=name, recording=recording, notes=notes, files=tuple(files))


def _sources(paths: list[Path]) -> dict[Path, Source]:
    sources = {path: _source(path, paths) for path in paths if _inspector(path)}
    for path in paths:
        used = [file for source in sources.values() for file in source.files.values()]
        if path.suffix.lower() in _HEADER_OF and _others([path], used):
            header = companion(path, [path.stem + _HEADER_OF[path.suffix.lower()]], paths)
            sources[header] = _source(header, paths)
    parts = [file for source in sources.values() for file in list(source.files.values())[1:]]
    if not (headers := _others(list(sources), parts)):
        raise DataError(f"{paths[0].name} is not a recording. Open it together with one.")
    return {header: sources[header] for header in headers}


def _others(paths: list[Path], used: list[Path]) -> list[Path]:
    taken = {path.resolve() for path in used}
    return [path for path in paths if path.resolve() not in taken]


def _inspector(path: Path) -> Callable[[Path, Sequence[Path]], Source] | None:
    for suffix, module in _FORMATS.items():
        if path.name.lower().endswith(suffix):
            return resolve_name(f"data_loaders.eeg.formats.{module}:inspect")
    return None


def _source(header: Path, given: list[Path]) -> Source:
    inspect = _inspector(header)
    assert inspect is not None
    with _blaming(header):
        if header.stat().st_size == 0:
            raise DataError(f"{header.name} is empty. Copy or export it again.")
        return inspect(header, given)


def _recording(header: Path, source: Source) -> Recording:
    with _blaming(header), staged(source.files) as folder:
        recording = Recording.of(source.read(folder / next(iter(source.files))))
    if recording.data.size == 0 or np.iscomplexobj(recording.data):
        raise DataError(f"{header.name} holds no real-valued samples. Open the original recording.")
    return recording


def _blaming(path: Path) -> AbstractContextManager[None]:
    return as_data_error(lambda cause: f"{path.name} cannot be read ({cause}). Export it again.")


def _with_positions(info: mne.Info, path: Path, notes: list[str]) -> mne.Info | None:
    suffix = path.suffix.lower()
    try:
        if suffix in MONTAGES + montages.TABLE_SUFFIXES:
            info = montages.placed(info, montages.read_montage(path, info))
            notes.append(f"Electrode positions come from {path.name}.")
            return info
    except DataError:
        if suffix in MONTAGES:
            raise
    notes.append(
        f"Ignored {path.name}: it is no part of the recording, nor its electrode positions."
    )
    return None
