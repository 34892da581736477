"""Time-frequency Picard: its mathematics, its boundaries, its notes, and data that are hard."""

from itertools import permutations

import numpy as np
import pytest
import qndiag
from scipy.signal import butter, iirnotch, lfilter, sosfilt

import data_loaders
import signal_rank
from picard_core import Picard, fit
from picard_core.criterion import approximate_hessian
from picard_core.fitting import WhiteData
from picard_core.information import information
from picard_core.kernels.base import Depth
from picard_core.metrics import match, source_correlations
from picard_core.objective import Objective
from picard_core.solvers import SOLVERS
from picard_errors import UserError
from tests.support.mixtures import coloured_mixture, laplace_mixture, matched_correlations

TF = "picard-tf"
X, _, SOURCES = coloured_mixture(4, 3001)


def mixed(sources):
    return np.random.default_rng(5).standard_normal((len(sources),) * 2) @ sources


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def precise(matrix=X, kernel="numpy", boundaries=()):
    data = WhiteData.of(matrix, None, kernel, boundaries)
    objective = Objective(data.kernel, SOLVERS[TF].criterion)
    objective.sharpen()
    return objective


@pytest.mark.parametrize("kernel", ["numpy", "reference"])
def test_gradient_and_h2_are_the_slope_and_the_blocks_of_the_loss(kernel):
    objective, h, identity = precise(kernel=kernel), 1e-4, np.eye(4)
    W = np.linalg.qr(noise(4, 4))[0]
    point = objective.evaluate(W, Depth.H2)
    H = approximate_hessian(point).dense()
    tiles = precise(kernel="reference").criterion.tiles
    D = W @ tiles.covariances @ W.T

    def loss(step):
        return objective.loss(W + h * step @ W, point.signs)

    for i, j in permutations(range(4), 2):
        E = np.outer(identity[i], identity[j])
        assert point.G[i, j] == pytest.approx((loss(E) - loss(-E)) / (2 * h), abs=1e-6)
        # H2 leaves out a term that vanishes where the tiles are diagonal.
        dropped = 2 * tiles.weights @ (D[:, i, j] / D[:, i, i]) ** 2
        along = (loss(E) - 2 * point.loss + loss(-E)) / h**2
        assert H[i, j, i, j] == pytest.approx(along + dropped, rel=1e-4)
        across = (loss(E + E.T) - loss(E - E.T) - loss(E.T - E) + loss(-E - E.T)) / (4 * h * h)
        assert H[i, j, j, i] == pytest.approx(across, abs=1e-4)
    assert not point.G.diagonal().any()


def test_the_optimum_is_qndiags_on_the_same_matrices():
    tiles = precise(kernel="reference").criterion.tiles
    theirs, _ = qndiag.qndiag(tiles.covariances, weights=tiles.weights, tol=1e-8)
    white = WhiteData.of(X, kernel="numpy").whitening.apply(X)
    for kernel in ("tuned", "reference"):
        ours = fit(X, TF, kernel=kernel, seed=1).sources(X)
        assert matched_correlations(theirs @ white, ours).min() > 1 - 1e-9


@pytest.mark.parametrize(
    "boundaries", [(), (1, 2, 900, 907, 21_000), range(100, 40_000, 100), "all"]
)
def test_the_tuned_tiles_are_the_references_on_any_number_of_threads(boundaries, monkeypatch):
    n, length = (3, 500) if boundaries == "all" else (24, 40_000)
    matrix, W = coloured_mixture(n, length)[0], np.linalg.qr(noise(n, n))[0]
    points = []
    for kernel, threads in [("reference", "1"), ("numpy", "1"), ("numpy", "3")]:
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        points.append(precise(matrix, kernel, boundaries).evaluate(W, Depth.H2))
    plain, tuned, threaded = points
    assert tuned.loss == pytest.approx(plain.loss, abs=n * 2e-7)
    np.testing.assert_allclose(tuned.G, plain.G, atol=1e-6)
    np.testing.assert_allclose(tuned.moments.h_ij, plain.moments.h_ij, rtol=1e-5)
    np.testing.assert_array_equal(tuned.G, threaded.G)


@pytest.mark.parametrize("kernel", ["numpy", "reference"])
def test_no_transform_reaches_across_a_boundary(kernel):
    """Segments with unrelated signs leave each band's covariance as it is, only if none does."""
    boundaries, parts = [700, 701, 1900], np.split(X, [700, 701, 1900], axis=1)
    parts = [part - part.mean(axis=1, keepdims=True) for part in parts]

    def variances(signs, boundaries):
        matrix = np.hstack([sign * part for sign, part in zip(signs, parts, strict=True)])
        return precise(matrix, kernel, boundaries).evaluate(np.eye(4), Depth.H2).moments.variances

    same, flipped = [1, 1, 1, 1], [1, -1, -1, 1]
    np.testing.assert_allclose(variances(same, boundaries), variances(flipped, boundaries), 1e-4)
    assert not np.allclose(variances(same, ()), variances(flipped, ()), 1e-2)


def test_what_a_filter_removed_has_no_say():
    narrow = sosfilt(butter(12, 0.25, output="sos"), noise(3, 8000))
    assert 0.25 < precise(narrow).criterion.tiles.tiling.upper_edges[-1] < 0.35
    assert precise(noise(3, 8000)).criterion.tiles.sizes.sum() == 2 * 8000  # tiles and strips


def test_passes_count_the_multiply_adds_of_a_product():
    objective = precise(noise(16, 6400))
    before = objective.passes
    objective.evaluate(np.eye(16), Depth.H2)
    n_tiles = len(objective.criterion.tiles.sizes)
    assert objective.passes - before == pytest.approx(2 * n_tiles * 136 * 16 / (16 * 16 * 6400))
    assert 0.5 < before < 3


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("spectra", ["resonances", "slopes", "bands"])
def test_eight_gaussian_sources_with_different_spectra_are_recovered(spectra, seed):
    white = noise(8, 20_000, seed=seed)
    if spectra == "resonances":
        sources = coloured_mixture(seed=seed)[2]
    elif spectra == "slopes":
        poles = np.linspace(-0.8, 0.9, 8)
        sources = np.array([lfilter([1], [1, -a], x) for a, x in zip(poles, white, strict=True)])
    else:
        bands = [butter(2, [f, f + 0.08], "band", output="sos") for f in np.linspace(0.05, 0.8, 8)]
        sources = np.array([sosfilt(sos, x) for sos, x in zip(bands, white, strict=True)])
    result = fit(matrix := mixed(sources), TF, seed=seed)
    assert (result.status, result.notes) == ("converged", [])
    assert matched_correlations(sources, result.sources(matrix)).min() > 0.99


def test_sources_with_one_spectrum_are_told_apart_by_when_they_are_loud():
    sources = noise(5, 10_000) * np.repeat(np.exp(noise(5, 20, seed=1)), 500, axis=1)
    result = fit(matrix := mixed(sources), TF)
    assert matched_correlations(sources, result.sources(matrix)).min() > 0.99
    assert result.notes == []


def hard_cases():
    t, quiet = np.arange(6000), X.copy()
    quiet[:, 500:2500] = 0
    yield "sines", np.sin(np.outer([0.02, 0.11, 0.5, 1.7], t)), (), True
    yield "close sines", np.sin(np.outer([0.50, 0.51, 0.52], t)), (), False
    yield "silence", SOURCES * (quiet[0] != 0), (), True
    yield "one click each", np.eye(3).repeat(1000, axis=1) * (t[:3000] % 1000 == 500), (), True
    yield "notch", lfilter(*iirnotch(0.4, 2), SOURCES), (), True
    yield "short epochs", SOURCES, range(20, 3000, 20), True
    yield "epochs of two samples", SOURCES, range(2, 3000, 2), False
    for length in (5, 9, 40):
        yield f"{length} samples", SOURCES[:, :length], (), False
    yield "one signal", SOURCES[:1], (), False


@pytest.mark.parametrize("case", list(hard_cases()), ids=lambda case: case[0])
def test_hard_data_end_with_a_true_status(case):
    _, sources, boundaries, is_separable = case
    result = fit(matrix := mixed(sources), TF, seed=1, boundaries=boundaries)
    data = WhiteData.of(matrix, kernel="numpy")
    W = result.unmixing @ data.whitening.dewhitener
    assert result.status == "converged"
    assert precise(matrix, "numpy", boundaries).evaluate(W, Depth.H2).gradient_norm < 1.1e-7
    if is_separable:
        assert matched_correlations(sources, result.sources(matrix)).min() > 0.99


@pytest.mark.parametrize("length", [5, 9, 40])
def test_very_few_samples_get_a_note(length):
    assert fit(X[:, :length], TF).diagnoses == ["no_time_structure"]


@pytest.mark.parametrize("shape", [(2, 500), (8, 6000), (20, 4000)])
@pytest.mark.parametrize("kind", ["laplace", "uniform", "shuffled"])
def test_sources_without_time_structure_get_a_note_that_names_the_solver_to_use(kind, shape):
    rng = np.random.default_rng(3)
    if kind == "shuffled":
        matrix = rng.permutation(coloured_mixture(*shape)[0], axis=1)
    else:
        matrix = mixed(getattr(rng, kind)(size=shape))
    result = fit(matrix, TF)
    assert result.diagnoses == ["no_time_structure"]
    assert "picard-adaptive" in result.notes[0]


def test_the_note_names_just_the_sources_that_time_cannot_tell_apart():
    matrix = mixed(np.vstack([SOURCES, laplace_mixture(3, 3001)[2]]))
    result = fit(matrix, TF)
    likeness = np.abs(np.corrcoef(SOURCES, result.sources(matrix))[:4, 4:]).max(axis=0)
    a, b, c = np.flatnonzero(likeness < 0.5)
    assert result.notes[0].startswith(f"Components {a}, {b} and {c} are too alike")


def test_samples_without_an_order_get_the_note_however_smooth_they_are():
    assert fit(X, TF).notes == []
    assert fit(X, TF, boundaries="all").diagnoses == ["no_time_structure"]


@pytest.mark.parametrize("solver", ["picard", "picard-adaptive"])
def test_gaussian_sources_are_sent_to_this_solver_only_if_their_spectra_differ(solver):
    white = noise(3, 8000)
    differing = [lfilter([1], [1, -a], x) for a, x in zip([-0.5, 0, 0.5], white, strict=True)]
    result = fit(mixed(differing), solver)
    assert result.diagnoses == ["coloured_gaussian"]
    assert "too close to Gaussian" in result.notes[0]
    assert TF in result.notes[0]
    assert fit(mixed(differing), solver, boundaries="all").diagnoses == ["gaussian"]
    for alike in (white, lfilter([1], [1, -0.5], white)):
        assert fit(mixed(alike), solver).diagnoses == ["gaussian"]


@pytest.mark.parametrize("bad", [[-1], [3002], [1.5], [np.nan], [[1, 2]], [1, [2]], "none", 7])
def test_unusable_boundaries_are_refused(bad):
    with pytest.raises(UserError, match="`boundaries` must list whole numbers from 0 to 3001"):
        fit(X, TF, boundaries=bad)


def test_the_estimator_passes_on_its_settings_and_the_boundaries():
    ica = Picard(solver=TF, m=2, lambda_min=0.5).fit(X.T, boundaries=[1000])
    wanted = fit(X, TF, m=2, lambda_min=0.5, boundaries=[1000])
    np.testing.assert_allclose(ica.components_, wanted.unmixing, atol=1e-9)
    for other in (fit(X, TF, m=2, lambda_min=0.5), fit(X, TF, boundaries=[1000])):
        assert not np.array_equal(other.trace.loss, wanted.trace.loss)


def held(parts, n_components=None):
    unmixings = [fit(part, TF, n_components, seed=n).unmixing for n, part in enumerate(parts, 21)]
    pairs = match(source_correlations(*unmixings, signal_rank.spectrum(np.hstack(parts))))
    unseen = [information(part, W).mir for part, W in zip(parts[::-1], unmixings, strict=True)]
    return np.sum(np.abs(pairs.correlation) > 0.9), np.mean(unseen)


def test_components_of_real_eeg_come_back_and_hold_on_unseen_data(eeglab, shared):
    count, mir = held(np.split(eeglab.matrix, 2, axis=1))
    assert count >= 6
    assert mir >= 60.0
    runs = [data_loaders.load(shared / "eeg" / f"S001R0{run}.edf").prepare() for run in (3, 7)]
    count, mir = held([run.matrix for run in runs])
    assert count >= 10
    assert mir >= 154.5
