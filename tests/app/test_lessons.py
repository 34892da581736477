"""Each claim that a lesson makes, on the real solvers."""

import numpy as np
import pytest
from scipy.stats import kurtosis

import data_loaders
import picard_core
import signal_rank
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.spec import FitSpec
from picard_lab.ui.learn import (
    at_work,
    cocktail,
    contest,
    cues,
    density,
    downhill,
    failures,
    hessian,
    naming,
    whitening,
    why_picard,
)
from picard_lab.ui.learn.plane import rotation
from tests.support.mixtures import matched_correlations

seeds = pytest.mark.parametrize("seed", [0, 1, 2])


def test_sounds_come_back_but_their_order_sign_and_scale_cannot():
    (sources, heard), (disguised, heard_too) = (
        cocktail.party(0.7, each, 0) for each in (False, True)
    )
    assert cocktail.purity(heard, 0)[1].max() < 0.85
    assert matched_correlations(sources, cocktail.sides(0.7, False, 0)["Unmixed"]).min() > 0.99
    np.testing.assert_allclose(heard_too, heard, atol=1e-12)
    assert not np.allclose(disguised, sources)


@seeds
def test_only_the_loss_sees_the_rotation_and_not_for_gaussians(seed):
    sources, _, white, losses = whitening.stages(False, seed)
    np.testing.assert_allclose(np.corrcoef(rotation(17) @ white), np.eye(2), atol=1e-10)
    assert matched_correlations(sources, white).max() < 0.92
    assert matched_correlations(sources, rotation(losses.argmin()) @ white).min() > 0.995
    assert np.ptp(whitening.stages(True, seed)[3]) < np.ptp(losses) / 10


@seeds
def test_picard_arrives_and_infomax_hovers_lower_and_later_with_a_smaller_step(seed):
    (path, trace), losses = downhill.walk(0, 0.1, seed), downhill.terrain(seed)[1]
    second, first = np.unravel_index(losses.argmin(), losses.shape)
    np.testing.assert_allclose(path[:, -1], downhill.DEGREES[[first, second]], atol=1.5)
    assert losses.min() == pytest.approx(trace.loss[-1], abs=3e-4)
    assert (
        trace.gradient_norm[-1]
        < 1e-7
        < 1e-3
        < downhill.plateau(0.03, seed)
        < downhill.plateau(0.3, seed) / 3
    )
    assert downhill.walk(2, 0.03, seed)[1].loss[1] > downhill.walk(2, 0.3, seed)[1].loss[1]


@seeds
def test_the_hessians_agree_only_at_the_solution_of_an_ideal_model(seed):
    (far, start), (ideal, end), (real, _) = (
        hessian.hessians(*at, seed) for at in ((0, 0), (1, 0), (1, 1))
    )
    for name in ("H2", "H1"):
        assert hessian.error(ideal, name) < 0.015
        assert min(hessian.error(far, name), hessian.error(real, name)) > 4 * hessian.error(
            ideal, name
        )
    assert hessian.error(real, "H1") > hessian.error(real, "H2")
    assert (start.regularised(0.01).n_regularised, end.regularised(0.01).n_regularised) == (6, 0)


def test_quasi_newton_wins_on_ideal_data_and_a_short_memory_wins_on_dependent_data():
    def iterations(solver, m, dependence):
        return np.median(
            [why_picard.outcome(solver, m, dependence, seed).n_iter for seed in range(5)]
        )

    def three(dependence):
        return [
            iterations(*each, dependence)
            for each in (("picard", 7), ("quasi-newton-h2", None), ("lbfgs", None))
        ]

    (picard, simple, plain), (real_picard, real_simple, real_plain) = three(0), three(1)
    assert simple < picard < plain
    assert 1.5 * real_picard < min(real_simple, real_plain)
    assert iterations("picard", 0, 1) == real_simple
    assert iterations("picard", 3, 1) < (real_simple + real_picard) / 2


@seeds
@pytest.mark.parametrize("name", failures.FAILURES)
def test_each_failure_converges_to_wrong_sources_and_can_be_mended(name, seed):
    harmless, *_, worst = failures.FAILURES[name].levels
    fine, broken, mended = (
        failures.trial(name, *each, seed)
        for each in ((harmless, False), (worst, False), (worst, True))
    )
    assert fine.n_recovered == 6
    assert broken.converged
    assert broken.n_recovered < 5
    assert mended.n_recovered == len(mended.correlations)


def test_the_signs_of_failure_show():
    hums = failures.trial("Sub-Gaussian sources", 4, False, 0).mixed
    assert np.sum(kurtosis(picard_core.fit(hums).sources(hums), axis=1) < 0.2) == 4
    assert signal_rank.spectrum(failures.trial("Lost rank", 2, False, 0).mixed).rank == 4


def analysed(builtin):
    problem = data_loaders.load_builtin(builtin).prepare()
    return AnalysisState(problem, picard_core.fit(problem.matrix, tol=1e-4), FitSpec("picard"))


def test_the_peakiest_component_is_a_frontal_blink(eeglab):
    for analysis in (
        analysed("simulated-eeg"),
        AnalysisState(eeglab, picard_core.fit(eeglab.matrix), FitSpec("picard")),
    ):
        channel, before, after = at_work.before_and_after(analysis, at_work.peakiest(analysis)[0])
        assert analysis.problem.signal_names[channel].lower() == "fpz"
        assert np.ptp(after) < 0.5 * np.ptp(before)


def test_networks_are_sparse_and_found():
    analysis = analysed("simulated-fmri")
    truth = analysis.problem.true_sources
    assert kurtosis(truth, axis=1).min() > 3
    assert matched_correlations(truth, analysis.sources()).min() > 0.7


def test_atoms_grow_into_oriented_edges():
    atoms = analysed("photographs").result.mixing.T.reshape(-1, 8, 8)
    down, across = np.diff(atoms, axis=1)[:, :, 1:], np.diff(atoms, axis=2)[:, 1:]

    def coherence(down, across):
        slopes = across + 1j * down
        return np.abs(np.sum(slopes**2, axis=(1, 2))) / np.sum(np.abs(slopes) ** 2, axis=(1, 2))

    shuffled = (
        np.random.default_rng(0)
        .permuted(atoms.reshape(len(atoms), -1), axis=1)
        .reshape(atoms.shape)
    )
    noise = coherence(np.diff(shuffled, axis=1)[:, :, 1:], np.diff(shuffled, axis=2)[:, 1:])
    assert np.median(coherence(down, across)) > 1.2 * np.median(noise)


@seeds
def test_the_fixed_density_finds_only_peaked_sources_and_the_learned_one_every_shape(seed):
    for bend, shape in enumerate(density.SHAPES):
        truth, mixed = density.sources(bend, seed), density.mixture(bend, seed)
        fixed, learned = (density.found(solver, bend, seed) for solver in density.SOLVERS)
        for each in (fixed, learned):
            worse = matched_correlations(truth, each.result.sources(mixed)).min()
            assert each.correlation == pytest.approx(worse)
            assert each.result.status == "converged"
        assert learned.correlation > 0.995
        assert fixed.correlation > 0.995 if shape == "peaked" else fixed.correlation < 0.8

        heights, edges = np.histogram(learned.components[0], 16, (-4, 4), density=True)
        fine = np.linspace(edges[:-1], edges[1:], 30)
        drawn = np.interp(fine, density.GRID, learned.density).mean(axis=0)
        assert np.abs(drawn - heights) @ np.diff(edges) / 2 < 0.08  # the share that is misplaced


@seeds
def test_the_shapes_are_as_named_and_flat_ones_end_as_even_blends(seed):
    peaked, flat, skewed, bimodal = (density.sources(bend, seed)[0] for bend in range(4))
    assert kurtosis(peaked) > 2 > -1.1 > kurtosis(flat)
    assert np.mean(skewed**3) > 0.5
    assert np.mean(np.abs(bimodal) < 0.3) < 0.3 * np.mean(np.abs(bimodal - 1) < 0.3)
    blends = density.found("picard", 1, seed).components
    likeness = np.abs(np.corrcoef(blends, density.sources(1, seed))[:2, 2:])
    np.testing.assert_allclose(likeness, 0.5**0.5, atol=0.06)
    assert kurtosis(blends[0]) > kurtosis(flat) + 0.4
    assert min(abs(kurtosis(density.sources(bend, seed)[0])) for bend in (0.4, 0.5, 0.6)) < 0.3


@pytest.mark.parametrize("seed", [0, 1])
def test_each_component_to_name_is_its_true_source_and_shows_its_cues(seed, monkeypatch):
    analysis = naming.simulated_analysis(seed)
    monkeypatch.setattr(naming, "simulated_analysis", lambda seed: analysis)
    quiz, labels = naming.simulated_quiz.__wrapped__(seed), analysis.problem.true_labels
    assert {case.label for case in quiz.cases} == set(labels)
    assert len(set(labels)) == 6
    for case in quiz.cases:
        source, correlation = analysis.closest_truth(case.index)
        assert (labels[source], abs(correlation) > 0.9) == (case.label, True)
        signs = cues.signs_of(analysis, case.index)
        assert len(case.cues) >= 2, (case.label, signs)
        assert (signs.beats is not None) == (case.label == "heart beat")
        assert (signs.fast > 0.5) == (case.label == "muscle artifact")
        assert (signs.mains > 0.3) == (case.label == "line noise")
        if case.label == "brain":
            assert signs.fast < 0.2
        if case.label == "heart beat":
            assert signs.beats == pytest.approx(60 / 0.86, abs=2)
        if case.label == "channel noise":
            assert case.cues[0].startswith("Map: P4 alone")


def test_on_a_real_recording_the_answers_are_model_labelled(eeglab):
    result = picard_core.fit(eeglab.matrix, naming.SOLVER, tol=1e-3)
    quiz = naming.model_quiz(AnalysisState(eeglab, result, FitSpec(naming.SOLVER)), 0)
    assert all(case.grounds.startswith("Model-labelled: ICLabel") for case in quiz.cases)
    eyes = [cue for case in quiz.cases if case.label == "eye blink" for cue in case.cues]
    assert "Map: strongest at FPz, near the eyes." in eyes


def test_the_contest_rewards_a_memory_and_a_low_floor():
    poor = contest.products(1, 0.5)
    assert contest.products(7, 0.01) < poor / 2
    direct = picard_core.fit(contest.mixture(), m=1, lambda_min=0.5, kernel="numpy")
    assert poor == direct.trace.passes[-1]
    assert contest.products(0, 1.0) is None
