"""Which of a study's recordings a file is: by its content, since names change hands."""

import hashlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from data_loaders import Problem
from data_loaders.files.folders import walk
from picard_core.arrays import Array
from picard_lab.analysis.preparing import current_digest
from picard_lab.store.files import DAMAGE, StoreError
from picard_lab.store.run import Run
from picard_lab.store.snapshot import Snapshot
from picard_lab.store.store import Store
from picard_lab.store.study import Member, Study, stamp_of

_BLOCKS, _BLOCK_BYTES = 16, 2**14
_MOST_SIGNALS, _MOST_SAMPLES = 8, 2**20
# Unrelated signals peak at about five standard deviations, or 5 / sqrt(samples).
_LEAST_CORRELATION, _LEAST_DEVIATIONS, _PARTS = 0.2, 8.0, 9


def _samples_file(paths: Sequence[Path]) -> Path:
    """The largest. Headers and sidecars can be mended, and it is still the same recording."""
    files = [file for path in paths for file in (sorted(walk(path)) if path.is_dir() else [path])]
    return max(files, key=lambda file: file.stat().st_size)


def fingerprint_of(paths: Sequence[Path]) -> str:
    """Of blocks spread over the samples, so that a study need not be read whole. "" if unread."""
    with suppress(OSError, ValueError), _samples_file(paths).open("rb") as stream:
        size = os.fstat(stream.fileno()).st_size
        digest = hashlib.sha256(str(size).encode())
        for start in range(0, size, max(_BLOCK_BYTES, size // _BLOCKS)):
            stream.seek(start)
            digest.update(stream.read(_BLOCK_BYTES))
        return digest.hexdigest()[:32]
    return ""


def match_by_content(
    study: Study, known: Sequence[Member], found: Mapping[str, Member], is_preview: bool
) -> dict[str, Member]:
    """The known recording whose samples each found one has, by name. A copy is a new recording."""

    def is_same(member: Member, new: Member) -> bool:
        if member.fingerprint:
            return member.fingerprint == new.fingerprint
        return _was_fitted_on(study, member, new, is_preview)

    def same_name(new: Member) -> Iterator[Member]:
        return (member for member in known if member.name == new.name)

    matched: dict[str, Member] = {}
    taken: set[str] = set()
    searches: list[Callable[[Member], Iterator[Member]]] = [same_name, lambda _: iter(known)]
    for candidates in searches:
        for name, new in found.items():
            free = (each for each in candidates(new) if each.key not in taken)
            if name not in matched and (old := next((m for m in free if is_same(m, new)), None)):
                matched[name] = old
                taken.add(old.key)
    return matched


def _was_fitted_on(study: Study, member: Member, new: Member, is_preview: bool) -> bool:
    """For format 2, which has whole digests only. A page cannot wait for those."""
    outcome = study.outcome(member)
    with suppress(StoreError, OSError, ValueError):
        if run := study.run(outcome):
            if is_preview and (outcome.given, outcome.stamp) == (new.files, stamp_of(run)):
                return True
            digest = current_digest(_samples_file(list(map(Path, new.files))))
            return digest in run.spec.data.files.values()
    return False


def shares_signals(run: Run, problem: Problem, is_joined: bool = False) -> bool:
    """Whether a run saw this recording, though cropped, filtered, resampled or re-referenced."""
    store = Store.of(run)
    try:
        snapshot = Snapshot.read(store.snapshot_path(run.spec.problem or ""))
        names, rate = list(snapshot.field("signal_names")), snapshot.field("sample_rate")
        matrix = store.matrix(run.spec.matrix)
    except (StoreError, *DAMAGE):
        return False
    today = list(problem.signal_names)
    pairs = [(names.index(name), today.index(name)) for name in names if name in today]
    pairs = pairs or [(row, row) for row in range(min(len(names), len(today)))]
    ratio = rate / problem.sample_rate if rate and problem.sample_rate else 1.0

    def is_found_from(start: int) -> bool:
        window = matrix[:, start : start + _MOST_SAMPLES]
        votes = [
            is_same_signal(np.array(window[old]), problem.matrix[new], ratio)
            for old, new in pairs[:_MOST_SIGNALS]
        ]
        return 2 * sum(votes) > len(votes)

    # Among joined runs, it may lie anywhere.
    last = max(0, matrix.shape[1] - _MOST_SAMPLES // 2) if is_joined else 0
    return any(map(is_found_from, range(0, last + 1, _MOST_SAMPLES // 2)))


def is_same_signal(old: Array, new: Array, ratio: float = 1.0) -> bool:
    """By phase correlation, in which mains, rhythms and filters weigh no more than other bands.

    `ratio` is the old sample rate over the new.
    """
    from scipy.signal import resample

    new = new[: round(_MOST_SAMPLES / ratio)]
    if ratio != 1:
        new = resample(new, max(1, round(len(new) * ratio)))
    common = min(len(old), len(new))  # a copy that was cut off may be too short to show otherwise
    return _lines_up(old, new) or _lines_up(old[:common], new[:common])


def _lines_up(old: Array, new: Array) -> bool:
    """At the best lag, and most of the time: a recorder's click is in everyone's file."""
    from scipy.fft import next_fast_len

    size = next_fast_len(len(old) + len(new), real=True)
    phases = [_phases(each, size) for each in (old, new)]
    lag = int(np.abs(np.fft.irfft(phases[0] * phases[1].conj(), size)).argmax())
    lag -= size * (lag >= len(old))
    start, stop = max(lag, 0), min(len(old), lag + len(new))
    if stop - start < 2 * _PARTS:
        return False
    first, second = (np.fft.irfft(each, size) for each in phases)
    parts = (
        np.array_split(e, _PARTS) for e in (first[start:stop], second[start - lag : stop - lag])
    )
    cosines = [a @ b / max(np.sqrt((a @ a) * (b @ b)), 1e-300) for a, b in zip(*parts, strict=True)]
    least = max(_LEAST_CORRELATION, _LEAST_DEVIATIONS / np.sqrt(stop - start))
    return bool(abs(np.median(cosines)) > least)


def _phases(signal: Array, size: int) -> NDArray[np.complex128]:
    from scipy.signal import windows

    spectrum = np.fft.rfft((signal - signal.mean()) * windows.tukey(len(signal), 0.1), size)
    floor = 0.01 * np.quantile(np.abs(spectrum), 0.97)  # a stop band holds only the edges' leakage
    return np.asarray(spectrum / np.maximum(np.abs(spectrum), max(floor, 1e-300)))
