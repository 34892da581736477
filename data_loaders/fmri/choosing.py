"""Which scans are the series: one version of each run, and nothing that only looks like one."""

import filecmp
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from data_loaders.files.names import natural_order, stem
from data_loaders.fmri import naming
from data_loaders.fmri.mask_values import is_binary
from data_loaders.fmri.scans import Scan
from data_loaders.fmri.series import FEWEST_VOLUMES, split_into_series
from data_loaders.fmri.verdicts import Verdict, as_chosen, unused
from data_loaders.roles import Role

_NUMBERED = re.compile(r"subject-\d{2,}(-aggressive)?\.nii\.gz")


@dataclass(eq=False)
class Candidate:
    """A 4D scan, or 3D scans in order."""

    parts: list[Scan]
    wish: Role | None
    verdict: Verdict = field(init=False)
    is_last_resort: bool = False

    def __post_init__(self) -> None:
        joined = f"one of {len(self.parts)} like-named volumes"
        self.verdict = Verdict(Role.series, joined if self.parts[1:] else f"{self.length} volumes")

    @property
    def first(self) -> Scan:
        return self.parts[0]

    @property
    def length(self) -> int:
        return sum(scan.n_volumes for scan in self.parts)

    @property
    def is_series(self) -> bool:
        return self.verdict.role == Role.series

    @cached_property
    def version(self) -> naming.Version:
        return naming.version(self.first.path)

    def ask(self, evidence: str) -> None:
        self.verdict = Verdict(Role.not_used, evidence, in_doubt=True)


def choose_series(scans: list[Scan], load_options: Mapping[Path, Role]) -> list[Candidate]:
    """All that could be a series, each with its verdict. Single volumes are not among them."""
    candidates = [
        Candidate([scan], load_options.get(scan.path)) for scan in scans if scan.n_volumes > 1
    ]
    for each in candidates:
        _set_aside_by_name(each)
    repeats = _repeats_among_exports(candidates)
    candidates = [each for each in candidates if each not in repeats]
    singles = [scan for scan in scans if scan.n_volumes == 1]
    has_4d = any(each.is_series and each.wish != Role.not_used for each in candidates)
    candidates += _joined(singles, load_options, only_wished=has_4d)
    candidates.sort(key=lambda each: natural_order(each.first.path))
    doubtful = [each for each in candidates if not each.is_series]
    runs = _runs([each for each in candidates if each.is_series])
    favourites = {each.version.marks for each in candidates if each.wish == Role.series}
    for versions in runs:
        _choose_version(versions, favourites, is_only_run=len(runs) == 1)
    for each in candidates:
        if each.wish == Role.not_used:
            each.verdict = as_chosen(Role.not_used)
    _set_aside_stragglers(runs)
    _set_aside_by_values([each for each in candidates if each.is_series])
    if not any(each.is_series or each.verdict.in_doubt for each in candidates):
        _last_resort([each for each in doubtful if each.wish is None])
    for each in candidates:
        if each.is_series:
            each.parts = [
                scan for scan in each.parts if load_options.get(scan.path) != Role.not_used
            ]
    return candidates + repeats


def _repeats_among_exports(candidates: list[Candidate]) -> list[Candidate]:
    """An export has each cleaned series under two names, and cleaned in two ways."""
    by_path, repeats = {each.first.path: each for each in candidates}, []
    named = [path for path in by_path if not _NUMBERED.fullmatch(path.name)]
    for path, each in by_path.items():
        if each.wish == Role.series:
            continue
        # Links do not survive a ZIP or an upload, so the bytes decide.
        twins = [] if path in named else [*named, *(p for p in by_path if p > path)]
        twin = next((p for p in twins if p.parent == path.parent and _same_bytes(p, path)), None)
        gentle = path.with_name(path.name.replace("-aggressive.nii.gz", ".nii.gz"))
        if twin is not None:
            each.verdict = unused(f"a second name of {twin.name}")
        elif gentle != path and gentle in by_path and by_path[gentle].wish != Role.not_used:
            each.verdict = unused(f"the run in {gentle.name}, cleaned aggressively")
        else:
            continue
        repeats.append(each)
    return repeats


def _same_bytes(one: Path, other: Path) -> bool:
    return filecmp.cmp(one, other, shallow=False)


def _set_aside_by_name(each: Candidate) -> None:
    if each.wish == Role.series:
        return
    if each.length < FEWEST_VOLUMES:
        each.verdict = unused(f"only {each.length} volumes")
    elif each.first.has_gradients:
        each.verdict = unused("diffusion images, with b-values beside them")
    elif each.first.intent:
        each.verdict = unused(f'its header says "{each.first.intent}"')
    elif label := naming.other_image(each.first.path, each.first.n_volumes > 1):
        each.verdict = unused(f"named as {label}")


def _joined(
    scans: list[Scan], load_options: Mapping[Path, Role], only_wished: bool
) -> list[Candidate]:
    """Beside 4D scans, like-named volumes are more often each subject's anatomy or mean."""
    left = {s.path: s for s in scans if load_options.get(s.path) != Role.mask}
    found = []
    for paths in split_into_series(list(left)):
        wish = _joint_wish([load_options.get(path) for path in paths])
        if len(paths) < FEWEST_VOLUMES or (only_wished and wish != Role.series):
            continue
        each = Candidate([left[path] for path in paths], wish)
        _set_aside_by_name(each)
        if wish or not (each.is_series and _is_mask_like(each.first)):
            found.append(each)
            for path in paths:
                del left[path]
    left = {path: scan for path, scan in left.items() if load_options.get(path) != Role.not_used}
    if wished := [scan for path, scan in left.items() if path in load_options]:
        return [*found, Candidate(wished, Role.series)]
    if only_wished or any(each.is_series and each.wish != Role.not_used for each in found):
        return found
    plain = [s for s in left.values() if not (naming.other_image(s.path) or _is_mask_like(s))]
    return found + [Candidate(plain, None)] * (len(plain) >= FEWEST_VOLUMES)  # with no pattern


def _joint_wish(load_options: list[Role | None]) -> Role | None:
    """One volume brings in its whole series, and it takes them all to leave it out."""
    if Role.series in load_options:
        return Role.series
    return None if None in load_options else Role.not_used


def _is_mask_like(scan: Scan) -> bool:
    return naming.says_mask(scan.path) or is_binary(scan.volume(0))


def _runs(candidates: list[Candidate]) -> list[list[Candidate]]:
    """SPM puts a letter in front for each step, so a name and its longer forms are one run."""
    by_name: dict[tuple[Path, str], Candidate] = {}
    runs: dict[Hashable, list[Candidate]] = {}
    for each in sorted(candidates, key=lambda each: len(stem(each.first.path))):
        folder, name = each.first.path.parent, stem(each.first.path).casefold()
        for cut in range(1, len(name)):
            source = by_name.get((folder, name[cut:]))
            if source and naming.SPM_PREFIX.fullmatch(name[:cut]) and _as_long(source, each):
                old = source.version
                added = {name[:cut] + "+" * len(old.steps)}  # a letter may come twice
                each.version = replace(old, marks=old.marks | added, steps=old.steps | added)
                break
        by_name[folder, name] = each
    for each in candidates:
        runs.setdefault(each.version.run, []).append(each)
    return list(runs.values())


def _as_long(source: Candidate, derived: Candidate) -> bool:
    """The first few volumes are often dropped on the way."""
    return 0 <= source.length - derived.length <= 10


def _choose_version(
    versions: list[Candidate], favourites: set[frozenset[str]], is_only_run: bool
) -> None:
    best = [each for each in versions if each.wish == Role.series]
    if not best:
        # Whoever declines a subject's best version in a group wants none of that subject.
        best = [each for each in _furthest(versions) if each.wish is None]
        if not best and is_only_run:
            best = _furthest([each for each in versions if each.wish is None])
        best = [each for each in best if each.version.marks in favourites] or best
        if len(best) > 1:
            for each in best:
                each.ask(f"one of {len(best)} {_difference(best)} of one run")
        elif best and len(versions) > 1:
            reason = f"{best[0].verdict.evidence}; the best suited of {len(versions)} versions"
            best[0].verdict = Verdict(Role.series, f"{reason} of one run")
    for each in versions:
        if each not in best:
            kept = (best or _furthest(versions))[0].first.path.name
            each.verdict = unused(f"{_relation(each, best)} of the run in {kept}")


def _furthest(versions: list[Candidate]) -> list[Candidate]:
    usable = [each for each in versions if not each.version.is_setback] or versions
    return [a for a in usable if not any(a.version.steps < b.version.steps for b in usable)]


def _difference(versions: list[Candidate]) -> str:
    marks = [each.version.marks for each in versions]
    differing = frozenset.union(*marks) - frozenset.intersection(*marks)
    if any(mark.startswith("space-") for mark in differing):
        return "spaces"
    is_echo = any(mark.lstrip(".").rstrip("-0123456789") in ("e", "echo") for mark in differing)
    return "echoes" if is_echo else "versions"


def _relation(each: Candidate, best: list[Candidate]) -> str:
    if each.version.is_setback:
        return "the phase or a denoised copy"
    if best and each.version.steps < best[0].version.steps:
        return "an earlier stage"
    return "another version"


def _set_aside_stragglers(runs: list[list[Candidate]]) -> None:
    """A run that was processed less far than the others does not belong in their group."""
    chosen = [each for versions in runs for each in versions if each.is_series]
    outdone = {
        each.version.steps: winner
        for versions in runs
        for winner in versions
        for each in versions
        if winner.is_series and each.version.steps < winner.version.steps
    }
    for each in chosen:
        ahead = outdone.get(each.version.steps)
        if ahead and each.wish is None and not each.first.space.matches(ahead.first.space):
            each.verdict = unused(f"less processed than {ahead.first.path.name}, on another grid")


def _set_aside_by_values(chosen: list[Candidate]) -> None:
    """Among series that show a head in every volume, one that does not is maps or masks."""
    if len({(each.length, each.first.grid) for each in chosen}) < 2:
        return
    steady = [each for each in chosen if each.parts[1:] or shows_one_head(each.first)]
    for each in chosen:
        if not steady or each in steady or each.wish:
            continue
        if any(each.first.space.matches(other.first.space) for other in steady):
            each.ask("its volumes are unlike each other, as maps are")
        else:
            each.verdict = unused("its volumes are unlike each other, and on another grid")


def shows_one_head(scan: Scan) -> bool:
    one, other = (scan.volume(index).ravel() for index in (0, 1))
    lengths = np.linalg.norm(one) * np.linalg.norm(other)
    return bool(not lengths or (one @ other > 0.9 * lengths and not is_binary(one)))


def _last_resort(candidates: list[Candidate]) -> None:
    """Names alone do not refuse the only series there is."""
    usable = [each for each in candidates if each.length >= FEWEST_VOLUMES] or candidates[:1]
    for each in usable:
        if len(usable) == 1:
            each.verdict = Verdict(Role.series, f"the only series, though {each.verdict.evidence}")
            each.is_last_resort = True
        else:
            each.ask(each.verdict.evidence)
