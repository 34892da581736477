"""The first click must teach the right thing: the quickest solver also finds the truth."""

import mne
import numpy as np
import pytest

import picard_core
from data_loaders import load_builtin
from data_loaders.eeg.head import anatomy, sources
from picard_lab.kinds.eeg.labels import LABELS
from picard_lab.store.serialization import deserialize, serialize
from tests.support.eeg import artefact_free


@pytest.fixture(scope="module")
def dataset():
    return load_builtin("simulated-head")


@pytest.fixture(scope="module")
def problem(dataset):
    return dataset.prepare()


def recovery(problem, result):
    both = np.corrcoef(problem.true_sources, result.sources(problem.matrix))
    return np.abs(both[:32, 32:]).max(axis=1)


@pytest.mark.parametrize("seed", [0, 1])
def test_picard_recovers_what_its_density_suits_and_adaptive_picard_everything(seed):
    problem = load_builtin("simulated-head", seed).prepare()
    suited = np.array(problem.true_labels) != "line noise"  # a hum is flatter than a Gaussian
    fixed, adaptive = (picard_core.fit(problem.matrix, s) for s in ("picard", "picard-adaptive"))
    assert fixed.status == adaptive.status == "converged"
    assert recovery(problem, fixed)[suited].min() > 0.95
    assert recovery(problem, adaptive).min() > 0.95
    assert adaptive.notes == []


@pytest.mark.slow
def test_the_papers_order_shows(problem):
    def run(solver, max_iter=500):
        return picard_core.fit(problem.matrix, solver, max_iter=max_iter)

    picard, newton = run("picard"), run("truncated-newton")
    assert newton.n_iter < picard.n_iter
    for slower in (newton, run("quasi-newton-h2"), run("lbfgs")):
        assert slower.trace.passes[-1] > 1.15 * picard.trace.passes[-1]
    assert run("gradient-descent", picard.n_iter).trace.gradient_norm[-1] > 1e-3


def test_each_source_has_a_label_which_a_stored_run_keeps(problem):
    assert len(set(problem.true_names)) == len(problem.true_labels) == problem.rank == 32
    assert set(problem.true_labels) == set(LABELS) - {"other"}
    again = deserialize(*serialize(problem), problem.matrix, problem)
    assert (again.true_labels, again.true_names) == (problem.true_labels, problem.true_names)


def test_a_seed_gives_the_same_data_again_and_another_seed_new_ones(dataset):
    same, other = (load_builtin("simulated-head", seed) for seed in (0, 1))
    np.testing.assert_array_equal(same.recording.data, dataset.recording.data)
    alike = np.diag(np.corrcoef(other.true_sources, dataset.true_sources)[:32, 32:])
    assert np.abs(alike[np.array(dataset.true_labels) != "line noise"]).max() < 0.2


def test_without_artefacts_the_blinks_are_gone_and_targets_evoke_a_response(dataset):
    raw = artefact_free(dataset).prepare().filtered.to_mne()
    assert np.ptp(raw.get_data("Fp1")) < np.ptp(dataset.recording.data[0]) / 2
    epochs = mne.Epochs(raw, tmin=-0.2, tmax=0.8, picks="Pz", verbose="error")
    target, standard = (epochs[name].average().data[0] for name in ("target", "standard"))
    assert epochs.times[(target - standard).argmax()] == pytest.approx(0.36, abs=0.05)
    with pytest.raises(ValueError, match="not known"):
        artefact_free(artefact_free(dataset))


@pytest.mark.slow
def test_the_stored_maps_are_those_of_mnes_head_model():
    np.testing.assert_allclose(
        np.loadtxt(sources.MAPS_FILE, delimiter=","), anatomy.maps(), atol=0.01
    )
