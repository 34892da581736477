"""Reading recordings, with their companions and any file of electrode positions."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from pkgutil import resolve_name

import numpy as np

from data_loaders.arrays.limits import check_readable
from data_loaders.dataset import DataError
from data_loaders.eeg import bids
from data_loaders.eeg.dataset import EegDataset
from data_loaders.eeg.formats.base import TOO_LONG, LazyRecording, NoRecordingError, staged
from data_loaders.eeg.joining import joined
from data_loaders.eeg.position_files import roles_of, with_position_files
from data_loaders.eeg.quiet import quiet
from data_loaders.eeg.recording import Recording
from data_loaders.eeg.sessions import ChosenRuns, choose, is_copy, place_of
from data_loaders.errors import as_data_error, foreign_code
from data_loaders.files.companions import header_of, is_companion, recordings_among
from data_loaders.files.formats import format_of
from data_loaders.files.names import ending, joint_name, shared_name
from data_loaders.roles import NO_LOAD_OPTIONS, Assignment, LoadOptions, Role
from data_loaders.wording import listed


@quiet()
def read(paths: Sequence[Path], load_options: LoadOptions = NO_LOAD_OPTIONS) -> EegDataset:
    """The runs of one session are joined, in the order given."""
    paths = list({path.resolve(): path for path in paths}.values())
    sources, choice = _sources(paths, load_options)
    n_values = sum(source.n_values for source in sources.values())
    check_readable(joint_name([*map(place_of, sources)]), n_values, TOO_LONG)
    runs = _runs(sources, choice, load_options)
    sources = {header: sources[header] for header in runs}
    places = [place_of(header) for header in runs]
    notes = list(dict.fromkeys(note for source in sources.values() for note in source.notes))
    notes += _passed_over(choice)
    files = [path for source in sources.values() for path in source.files.values()]
    for header, place in zip(runs, places, strict=True):
        runs[header], sidecars = bids.with_sidecars(runs[header], place, paths, load_options, notes)
        files += sidecars
    recording = joined(list(runs.values()), [place.name for place in places], notes)
    if recording.trials is not None:
        notes.append(f"Laid {len(recording.trials.events):,} epochs end to end.")
    recording, position_files = with_position_files(
        recording, places, paths, files, load_options, notes
    )
    files += position_files
    return EegDataset(
        name=joint_name(places),
        recording=recording,
        notes=notes,
        files=tuple(files),
        file_roles=_file_roles(sources, choice) + bids.roles(files) + roles_of(position_files),
    )


def _sources(
    paths: list[Path], load_options: LoadOptions
) -> tuple[dict[Path, LazyRecording], ChosenRuns]:
    headers = [path for path, (found, _) in recordings_among(paths).items() if found.kind == "eeg"]
    sources: dict[Path, LazyRecording] = {}
    no_recordings: dict[Path, str] = {}
    while True:
        choice = choose([header for header in headers if header not in no_recordings], load_options)
        try:
            for header in choice.runs:
                if header not in sources and _others([header], _parts(sources)):
                    sources[header] = _source(header, paths, load_options)
            break
        except NoRecordingError:
            no_recordings[header] = "holds no recording"
            if len(no_recordings) == len(headers) or load_options.files.get(header) == Role.series:
                raise
    choice.passed |= no_recordings
    sources = {header: sources[header] for header in choice.runs if header in sources}
    if not (
        load_options.is_folder or load_options.files
    ):  # a data file that was picked stands for its run
        known = set(map(shared_name, headers))
        for path in filter(is_companion, _others(paths, _parts(sources))):
            if shared_name(path) not in known and (header := header_of(path)) not in sources:
                sources[header] = _source(header, paths, load_options)
    return {header: sources[header] for header in _others([*sources], _parts(sources))}, choice


def _parts(sources: dict[Path, LazyRecording]) -> list[Path]:
    return [file for source in sources.values() for file in list(source.files.values())[1:]]


def _others(paths: list[Path], used: list[Path]) -> list[Path]:
    taken = {path.resolve() for path in used}
    return [path for path in paths if path.resolve() not in taken]


def _source(header: Path, given: list[Path], load_options: LoadOptions) -> LazyRecording:
    found = format_of(header)
    assert found is not None
    inspect = resolve_name(f"data_loaders.eeg.formats.{found.inspector}")
    streams = [load_options.files] if found.has_streams else []
    with _blaming(header):
        source: LazyRecording = inspect(header, given, *streams)
    return source


def _runs(
    sources: dict[Path, LazyRecording], choice: ChosenRuns, load_options: LoadOptions
) -> dict[Path, Recording]:
    """Without any that only repeats another, in another format."""
    runs: dict[Path, Recording] = {}
    for header in sorted(sources, key=lambda each: ending(each) == ".edf"):  # often an export
        run = _recording(header, sources[header])
        others = [each for each in runs if ending(each) != ending(header)]
        original = next((each for each in others if is_copy(runs[each], run)), None)
        if original is None or load_options.files.get(header) == Role.series:
            runs[header] = run
        else:
            choice.passed[header] = f"the same signals as {place_of(original).name}"
    return {header: runs[header] for header in sources if header in runs}


def _passed_over(choice: ChosenRuns) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for header, reason in choice.passed.items():
        by_reason.setdefault(reason, []).append(place_of(header).name)
    parts = [f"{listed(names, 3)} ({reason})" for reason, names in by_reason.items()]
    return [f"Not joined, as no runs of this session: {listed(parts, 4)}."] if parts else []


def _file_roles(sources: dict[Path, LazyRecording], choice: ChosenRuns) -> list[Assignment]:
    def either(header: Path, role: Role, evidence: str) -> Assignment:
        in_doubt = choice.in_doubt and role == Role.series
        allowed = (Role.series, Role.not_used)
        return Assignment(str(header), "file", role, evidence, allowed, in_doubt=in_doubt)

    roles = [either(header, Role.not_used, reason) for header, reason in choice.passed.items()]
    for header, source in sources.items():
        if choice.in_doubt:
            roles.append(either(header, Role.series, "of the first among several sessions"))
        roles += [
            Assignment(str(part), "file", Role.sidecar, f"part of {header.name}", (Role.sidecar,))
            for part in list(source.files.values())[1:]
        ]
        roles += source.streams
    return roles


def _recording(header: Path, source: LazyRecording) -> Recording:
    with _blaming(header), staged(source.files) as folder:
        recording = Recording.of(source.read(folder / next(iter(source.files))))
        foreign_code()(recording.info.get_channel_types)()  # MNE reads any code as a type
    if recording.data.size == 0 or np.iscomplexobj(recording.data):
        raise DataError(f"{header.name} holds no real-valued samples. Open the original recording.")
    return recording


def _blaming(path: Path) -> AbstractContextManager[None]:
    return as_data_error(lambda cause: f"{path.name} cannot be read ({cause}). Export it again.")
