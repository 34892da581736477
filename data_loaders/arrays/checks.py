"""What is worth knowing about a matrix before any fit. Each finding is one sentence.

The checks go through the matrix one row at a time, so none of them copies it.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from data_loaders.errors import DataError
from data_loaders.problem import Array, Problem
from data_loaders.wording import counted, listed, moment

_SAMPLES_A_WEIGHT = 3  # the paper's smallest experiment has just over this
_DRIFT_SHARE = 0.5
_CLIPPED_SHARE = 0.001
_OUTLIER_RATIO = 20  # over the 99th percentile; blinks and heartbeats stay well under it
_EXCERPT = 5000
_FEW_CHANNELS, _FEW_SECONDS = 8, 30

_TIME_SERIES = ("eeg", "table", "audio")  # the other kinds' samples are voxels or patches
_SUM_IS_CONSTANT = {
    "images": "because each patch is centred",
    "fmri": "because each voxel's mean was removed",
}
_REFERENCED = "as after an average reference"
_OTHERWISE_DEPENDENT = {
    "eeg": "as after interpolation, a linked reference, Maxwell filtering or an earlier ICA",
    "fmri": "as after detrending or filtering",
}


def findings(problem: Problem, name: str) -> list[str]:
    matrix, names = problem.matrix, problem.signal_names
    if matrix.shape[1] < 2:
        raise DataError(f"{name} has fewer than two samples left. ICA needs thousands.")
    if not all(np.isfinite(row).all() for row in matrix):
        raise DataError(f"{name} has NaN or infinite values. Leave those samples out.")
    if problem.rank == 0:
        raise DataError(f"Every signal of {name} is flat. Check the recording and its export.")
    found = _lost_rank(problem) + _few_samples(problem.rank, matrix.shape[1])
    found += too_little(problem)
    if problem.kind in _TIME_SERIES:
        found += _drift(problem) + clipping(matrix, names) + _outliers(problem)
    return found


def _lost_rank(problem: Problem) -> list[str]:
    n_signals, rank = len(problem.matrix), problem.rank
    if rank == n_signals:
        return []
    return [
        f"The {n_signals} signals span only {counted(rank, 'dimension')}, "
        f"{', and '.join(_causes(problem))}. Using {counted(rank, 'component')}."
    ]


def _causes(problem: Problem) -> list[str]:
    """Read the likely causes off the combinations of signals that vanish."""
    spectrum, names = problem.spectrum, problem.signal_names
    n_signals, n_samples = problem.matrix.shape
    if problem.rank >= n_samples - 1:
        return [f"because there are only {n_samples} samples"]
    causes = []
    flat = spectrum.scale == 0
    if flat.any():
        verb = "is" if flat.sum() == 1 else "are"
        causes.append(f"because {listed([names[i] for i in np.flatnonzero(flat)])} {verb} flat")
    correlation = spectrum.eigenvectors * spectrum.eigenvalues @ spectrum.eigenvectors.T
    noise = 2 * spectrum.eigenvalues[problem.rank] + 1e-12
    alike = np.triu(1 - np.abs(correlation) < noise, 1)
    copies = np.flatnonzero(alike.any(axis=0))
    if len(copies):
        pairs = [f"{names[i]} duplicates {names[alike[:, i].argmax()]}" for i in copies]
        causes.append(f"because {listed(pairs, 4)}")
    unexplained = n_signals - problem.rank - flat.sum() - len(copies)
    plain_sum = spectrum.scale / spectrum.scale.max()
    plain_sum[copies] = 0
    vanishing = spectrum.eigenvectors[:, problem.rank :].T @ plain_sum
    if unexplained > 0 and np.sum(vanishing**2) > 0.999 * np.sum(plain_sum**2):
        causes.append(_SUM_IS_CONSTANT.get(problem.kind, _REFERENCED))
        unexplained -= 1
    if unexplained > 0:
        causes.append(_OTHERWISE_DEPENDENT.get(problem.kind, "as some are blends of the others"))
    return causes


def supported_components(n_samples: int) -> int:
    return max(1, int(np.sqrt(n_samples / _SAMPLES_A_WEIGHT)))


def _few_samples(n_components: int, n_samples: int) -> list[str]:
    needed = _SAMPLES_A_WEIGHT * n_components**2
    if n_samples >= needed:
        return []
    supported = supported_components(n_samples)
    return [
        f"{n_samples:,} samples are too few for {n_components} components, which may then fit "
        f"noise: use at least {needed:,} samples, or at most {counted(supported, 'component')}."
    ]


def too_little(problem: Problem) -> list[str]:
    """What ICA can and cannot do with a recording of few channels or seconds."""
    if problem.kind != "eeg" or not problem.sample_rate:
        return []
    (n_channels, n_samples), found = problem.matrix.shape, []
    if n_channels <= _FEW_CHANNELS:
        found.append(
            f"With {n_channels} channels, ICA can set apart one or two large artefacts, such as "
            "blinks, but not the brain's sources: removing a component takes some brain signal "
            "with it, and labels are unsure. Remove only what is plain in its trace, or leave out "
            "the spans with artefacts instead."
        )
    if (seconds := n_samples / problem.sample_rate) < _FEW_SECONDS:
        found.append(
            f"In {seconds:.3g} s, ICA can find a large artefact that recurs, but other components "
            "may be single moments, and labels are unsure. Fit a few minutes from the same "
            "session, by opening its runs together, or leave out the spans with artefacts instead."
        )
    return found


def _worst_first(scores: Array, limit: float) -> list[int]:
    return [int(index) for index in np.argsort(-scores, kind="stable") if scores[index] > limit]


def _drift(problem: Problem) -> list[str]:
    """The share of each signal's variance that a cubic over the whole recording explains."""
    n_blocks, spectrum = 64, problem.spectrum
    width = problem.matrix.shape[1] // n_blocks
    if width == 0:
        return []
    means = np.array(
        [row[: n_blocks * width].reshape(n_blocks, -1).mean(axis=1) for row in problem.matrix]
    )
    means = (means - spectrum.mean[:, None]) * spectrum.inverse_scale[:, None]
    trends = np.linalg.qr(np.vander(np.linspace(-1, 1, n_blocks), 4, increasing=True))[0][:, 1:]
    shares = np.minimum(np.sum((means @ trends) ** 2, axis=1) / n_blocks, 1)
    if not (worst := _worst_first(shares, _DRIFT_SHARE)):
        return []
    if_in_time = "" if problem.sample_rate else "if the samples are times, give their rate and "
    return [
        f"Slow drift makes up as much as {shares[worst[0]]:.0%} of the variance of "
        f"{listed([problem.signal_names[i] for i in worst])}, which harms ICA: {if_in_time}use a "
        "high-pass filter."
    ]


def clipping(matrix: Iterable[Array], names: Sequence[str]) -> list[str]:
    """Filters hide clipping, so a kind that filters calls this on its data as they were read."""
    shares = np.array([_clipped_share(row) for row in matrix])
    if not (worst := _worst_first(shares, _CLIPPED_SHARE)):
        return []
    return [
        f"Clipping holds as much as {shares[worst[0]]:.1%} of the samples of "
        f"{listed([names[i] for i in worst])} at the highest or lowest value, where mixing is no "
        "longer linear: leave out those signals or spans."
    ]


def _clipped_share(row: Array) -> float:
    """Clipping piles samples on the last level, far above those on the level next to it."""
    low, high, clipped = np.fmin.reduce(row), np.fmax.reduce(row), 0
    if not np.isfinite([low, high]).all():
        return 0.0
    rounding = 1e-9 * (high - low)
    for limit in (low, high):
        piled = np.count_nonzero(row == limit)
        if piled < 5 or len(np.unique(_excerpt(row))) < 16:  # a square wave is not clipped
            continue
        distance = np.abs(row - limit)
        distance = distance[distance > rounding]
        if len(distance) and piled > 4 * np.count_nonzero(distance <= distance.min() + rounding):
            clipped += int(piled)
    return clipped / len(row)


def _excerpt(row: Array) -> Array:
    """Scattered samples: a fixed stride could fall in step with a periodic signal."""
    if len(row) <= _EXCERPT:
        return row
    return row[np.random.default_rng(0).integers(len(row), size=_EXCERPT)]


def _outliers(problem: Problem) -> list[str]:
    ratios = np.zeros(len(problem.matrix))
    for index, row in enumerate(problem.matrix):
        excerpt = _excerpt(row)
        centre = np.median(excerpt)
        usual = np.quantile(np.abs(excerpt - centre), 0.99, method="lower")
        if usual > 0 and problem.spectrum.scale[index] > 0:
            ratios[index] = max(row.max() - centre, centre - row.min()) / usual
    if not (worst := _worst_first(ratios, _OUTLIER_RATIO)):
        return []
    row = problem.matrix[worst[0]]
    place = moment(int(np.abs(row - np.median(row)).argmax()), problem.sample_rate)
    return [
        f"Huge outliers in {listed([problem.signal_names[i] for i in worst])} reach "
        f"{ratios[worst[0]]:,.0f} times the range of 99% of the samples (the worst at {place}) "
        "and can each take up a component: leave out those signals or spans."
    ]
