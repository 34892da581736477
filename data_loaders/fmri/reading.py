"""Giving each file its role, and reading those that are used."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from data_loaders.arrays import limits
from data_loaders.dataset import DataError
from data_loaders.files.names import ending, natural_order, shared_name, short_names
from data_loaders.fmri import naming, sidecars
from data_loaders.fmri.choosing import Candidate, choose_series, shows_one_head
from data_loaders.fmri.confounds_events import naming as aids
from data_loaders.fmri.confounds_events.finding import Finder
from data_loaders.fmri.dataset import FmriDataset
from data_loaders.fmri.mask_files import NO_MASK, MaskChoice
from data_loaders.fmri.scans import Scan, open_scans
from data_loaders.fmri.subjects import (
    common_grid,
    orientation_notes,
    read_subject,
    subject_names,
    twin_notes,
)
from data_loaders.fmri.verdicts import Verdict, as_chosen, unused
from data_loaders.roles import NO_LOAD_OPTIONS, Assignment, LoadOptions, Reason, Role
from data_loaders.wording import listed

_OWN_ENDINGS = (".nii", ".img", ".hdr", ".mat", ".json")
Verdicts = dict[Path, Verdict]


def read(paths: list[Path], load_options: LoadOptions = NO_LOAD_OPTIONS) -> FmriDataset:
    # Declined files still show which of the others are their lesser versions.
    declined = [path for path, role in load_options.files.items() if role == Role.not_used]
    own = [p for p in declined if ending(p).removesuffix(".gz") in _OWN_ENDINGS and p.is_file()]
    paths = sorted({*paths, *own}, key=natural_order)
    opened, failures = open_scans(paths, declined)
    wished = {s.path: Role.not_used for s in opened if _lacks_header(s, declined)} | {
        **load_options.files
    }
    verdicts = _unreadable(failures, declined)
    scans = _without_copies(opened, wished, verdicts)
    atlases = _atlases(scans, wished)
    scans = [scan for scan in scans if scan not in atlases]
    candidates = choose_series(scans, wished)
    verdicts |= {scan.path: each.verdict for each in candidates for scan in each.parts}
    singles = [scan for scan in scans if scan.path not in verdicts]
    names = short_names(paths)
    if asked := [each for each in candidates if each.verdict.in_doubt]:
        verdicts |= {
            scan.path: unused("waits for the choice of series") for scan in singles + atlases
        }
        dataset = _question(asked, names)
    elif series := [each.parts for each in candidates if each.is_series]:
        dataset = _dataset(series, singles, atlases, paths, wished, verdicts)
        dataset.notes += _choice_notes(candidates)
    else:
        raise next(iter(failures.values()), _no_series(scans, wished))
    dataset.file_roles = _assignments(paths, opened, wished, verdicts)
    dataset.files = tuple(Path(each.name) for each in dataset.file_roles)
    if not asked:
        dataset.notes += _unused_notes(dataset.file_roles, names)
    return dataset


def _lacks_header(scan: Scan, declined: list[Path]) -> bool:
    return any(path in declined and ending(path).startswith(".hdr") for path in scan.files)


def _unreadable(failures: Mapping[Path, DataError], declined: list[Path]) -> Verdicts:
    """A file that may be a subject or the mask is never passed over."""
    verdicts, unwanted = {}, set(map(shared_name, declined))
    for path, error in failures.items():
        label = naming.other_image(path, is_4d=True)
        if not (label or shared_name(path) in unwanted):
            raise error
        verdicts[path] = unused(f"named as {label}" if label else "it cannot be read")
    return verdicts


def _without_copies(
    scans: list[Scan], wished: Mapping[Path, Role], verdicts: Verdicts
) -> list[Scan]:
    """SPM reads no compressed files, so its users keep both."""
    plain = {(shared_name(scan.path), ending(scan.path)): scan for scan in scans}
    for packed in scans:
        twin = plain.get(
            (shared_name(packed.path), ending(packed.path).removesuffix(".gz")), packed
        )
        is_alike = twin.image.shape == packed.image.shape and np.allclose(
            twin.affine, packed.affine
        )
        if twin is packed or not is_alike or wished.get(twin.path) == Role.not_used:
            continue
        if wished.get(packed.path, Role.not_used) == Role.not_used:
            verdicts[packed.path] = unused(f"a compressed copy of {twin.path.name}")
        elif twin.path not in wished:
            verdicts[twin.path] = unused(f"a copy of {packed.path.name}")
    return [scan for scan in scans if scan.path not in verdicts]


def _atlases(scans: list[Scan], wished: Mapping[Path, Role]) -> list[Scan]:
    """A stack of maps must be set aside before it is taken for a subject."""
    named = [
        scan
        for scan in scans
        if scan.n_volumes > 1 and scan.path not in wished and aids.says_templates(scan.path, True)
    ]
    guessed = [scan for scan in named if not shows_one_head(scan)]
    if len(guessed) == len(scans):
        guessed = []
    return [scan for scan in scans if scan in guessed or wished.get(scan.path) == Role.templates]


def _no_series(scans: list[Scan], wished: Mapping[Path, Role]) -> DataError:
    names = listed([scan.path.name for scan in scans])
    if any(scan.path in wished for scan in scans):
        return DataError(f'No series is left among {names}. Give one of them the role "series".')
    if not scans:
        return DataError("No scan is among these files. Give the NIfTI or Analyze images too.")
    return DataError(
        f"{names}: too few volumes ({len(scans)}) for a time series. Give a 4D file, or all the "
        "3D volumes of a series together."
    )


def _question(asked: list[Candidate], names: Mapping[Path, str]) -> FmriDataset:
    shown = [names.get(each.first.path, each.first.path.name) for each in asked]
    question = (
        f"The files do not tell whether to analyse {listed(shown, 8)} "
        f"({asked[0].verdict.evidence}). In `roles`, give yours the role series."
    )
    return FmriDataset(
        name=listed(shown, most=2), grid=asked[0].first.space, subjects=[], question=question
    )


def _dataset(
    series: list[list[Scan]],
    singles: list[Scan],
    atlases: list[Scan],
    paths: list[Path],
    wished: Mapping[Path, Role],
    verdicts: Verdicts,
) -> FmriDataset:
    _check_room([scan for parts in series for scan in parts])
    notes: list[str] = []
    grid, firsts = common_grid(series), [parts[0] for parts in series]
    times = _timings(firsts, paths, wished, verdicts, notes)
    subjects = [
        replace(read_subject(name, parts, firsts[0], step, notes), start_time=start)
        for name, parts, (step, start) in zip(subject_names(series), series, times, strict=True)
    ]
    notes += orientation_notes(firsts)
    if len(subjects) > 1:
        notes.append(f"The {len(subjects)} series are taken as a group, one subject each.")
    notes += twin_notes(subjects)
    masks = MaskChoice(firsts, subjects, verdicts)
    mask = masks.combined(singles, wished, notes)
    name = listed([subject.name for subject in subjects], most=2)
    spare = [s for s in singles if s.path not in wished and verdicts[s.path].role != Role.mask]
    finder = Finder(firsts, paths, wished, verdicts, notes)
    return FmriDataset(
        name=name,
        notes=notes,
        grid=grid,
        subjects=subjects,
        given_mask=mask,
        mask_cuts=masks.cuts,
        mask_guesses=masks.guesses,
        events=finder.events(),
        confounds=finder.confounds(subjects),
        unfit_confounds=finder.unfit_confounds,
        atlases=finder.atlases(atlases + [s for s in spare if aids.says_templates(s.path, False)]),
    )


def _check_room(scans: list[Scan]) -> None:
    n_values = sum(scan.n_values for scan in scans)
    stored = [scan.n_values * scan.dtype.itemsize for scan in scans]
    # Leaving out blanks takes a second copy of one, and about a third of the voxels become float64.
    limits.check_memory(
        listed([scan.path.name for scan in scans], most=2),
        n_values,
        sum(stored) + max(stored) + 3 * n_values,
        "Crop the series, resample it to larger voxels, or give fewer subjects.",
    )


def _timings(
    scans: list[Scan],
    paths: list[Path],
    wished: Mapping[Path, Role],
    verdicts: Verdicts,
    notes: list[str],
) -> list[tuple[float | None, float]]:
    """Each scan's repetition time and start time."""
    given = [path for path in paths if ending(path) == ".json"]
    found = [sidecars.sidecars_of(scan.path, given) for scan in scans]
    # One that the user names, and that is no scan's own, is for them all.
    extra = [p for p in given if wished.get(p) == Role.sidecar and all(p not in f for f in found)]
    times = []
    for scan, own in zip(scans, found, strict=True):
        time, source = scan.repetition_time(), None
        used = [path for path in extra + own if wished.get(path) != Role.not_used]
        for path in used:
            verdicts.setdefault(path, Verdict(Role.sidecar, f"describes {scan.path.name}"))
            if source is None and (seconds := sidecars.repetition_time(path)):
                verdicts[path] = Verdict(Role.sidecar, f"gives the repetition time, {seconds:g} s")
                note = f"{path.name} gives {seconds:g} s between volumes, and overrules the header."
                if time and abs(time - seconds) > 1e-3 and note not in notes:
                    notes.append(note)
                time, source = seconds, path
        times.append((time, _start_time(used, time, notes)))
    return times


def _start_time(paths: list[Path], step: float | None, notes: list[str]) -> float:
    start = next((s for path in paths if (s := sidecars.start_time(path)) is not None), 0.0)
    is_possible = 0 <= start <= (step or 50)
    effect = "so the task's response is taken that far into each volume"
    if not is_possible:
        effect = "which is not within a volume, and is ignored"
    if start and (note := f"A sidecar gives a StartTime of {start:g} s, {effect}.") not in notes:
        notes.append(note)
    return start if is_possible else 0.0


def _choice_notes(candidates: list[Candidate]) -> list[str]:
    chosen = [each for each in candidates if each.is_series]
    notes = [
        f"{each.first.path.name} is {each.verdict.evidence}."
        for each in chosen
        if each.is_last_resort
    ]
    runs = [each.version.run for each in chosen]
    if alike := [each.first.path.name for each in chosen if runs.count(each.version.run) > 1]:
        notes.append(f"As you chose, versions of one run count as subjects: {listed(alike)}.")
    return notes


def _assignments(
    paths: list[Path], scans: list[Scan], wished: Mapping[Path, Role], verdicts: Verdicts
) -> list[Assignment]:
    allowed: dict[Path, tuple[Role, ...]] = {}
    values: dict[Path, tuple[str, ...]] = {}
    for scan in scans:
        allowed[scan.path] = (
            Role.series,
            *[Role.mask] * (scan.n_volumes == 1),
            Role.templates,
            Role.not_used,
        )
        values[scan.path] = (" x ".join(map(str, scan.image.shape)),)
        if scan.path in wished:
            verdicts[scan.path] = as_chosen(wished[scan.path])
        role = Role.not_used if verdicts[scan.path].role == Role.not_used else Role.sidecar
        for path in scan.files[1:]:
            verdicts[path] = Verdict(
                role, f"belongs to {scan.path.name}", reason=Reason.told_elsewhere
            )
    assignments = []
    for path in dict.fromkeys([*paths, *verdicts]):
        spare = as_chosen(Role.not_used) if path in wished else unused("no series needs it")
        verdict = verdicts.get(path, spare)
        is_image = ending(path).removesuffix(".gz") in (".nii", ".img")
        others: tuple[Role, ...] = (Role.not_used,) if is_image else (Role.sidecar, Role.not_used)
        if ending(path) in aids.ENDINGS and verdict.role != Role.sidecar:
            others = (Role.events, Role.confounds, *others)
        choices, shown = allowed.get(path, others), values.get(path, ())
        assignments.append(
            Assignment(str(path), "file", allowed=choices, values=shown, **vars(verdict))
        )
    return assignments


def _unused_notes(assignments: list[Assignment], names: Mapping[Path, str]) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    singles: list[str] = []
    for each in assignments:
        if each.role == Role.not_used and each.reason is not Reason.told_elsewhere:
            is_single, path = each.reason is Reason.no_mask, Path(each.name)
            group = singles if is_single else by_reason.setdefault(each.evidence, [])
            group.append(names.get(path, path.name))
    notes = [f"Left out, as single volumes that are {NO_MASK}: {listed(singles)}."] * bool(singles)
    reasons = [f"{listed(files, 3)} ({reason})" for reason, files in by_reason.items()]
    rest = sum(map(len, list(by_reason.values())[5:]))
    shown = reasons[:5] + [f"and {rest} more, as the roles show"] * bool(rest)
    return notes + [f"Not used: {'; '.join(shown)}."] * bool(shown)
