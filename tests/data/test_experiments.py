import numpy as np
import pytest
from scipy.special import gamma
from scipy.stats import kurtosis

from data_loaders import load_builtin
from picard_core import fit


def test_the_experiments_follow_the_papers_definitions():
    a, b, c = (load_builtin(f"experiment-{letter}").prepare() for letter in "abc")
    assert [each.matrix.shape for each in (a, b, c)] == [(50, 10_000), (15, 10_000), (40, 5_000)]
    np.testing.assert_allclose(a.matrix, a.true_mixing @ a.true_sources)
    assert np.abs(a.true_sources).mean() == pytest.approx(1, abs=0.01)
    cubic = gamma(5 / 3) * gamma(1 / 3) - 3
    np.testing.assert_allclose(
        kurtosis(b.true_sources.reshape(3, -1), axis=1), [3, 0, cubic], rtol=0.2, atol=0.05
    )
    weight = np.linspace(0.5, 1, 40)
    np.testing.assert_allclose(c.true_sources.var(axis=1), weight + 0.01 * (1 - weight), atol=0.08)


def test_the_simulated_eeg_says_so_and_gives_up_its_blinks_heartbeat_and_alpha():
    problem = load_builtin("simulated-eeg").prepare()
    assert "Simulated" in problem.notes[0]
    found = fit(problem.matrix).sources(problem.matrix)
    assert np.abs(np.corrcoef(problem.true_sources[:4], found)[:4, 4:]).max(axis=1).min() > 0.95


def test_a_seed_decides_the_data():
    first, again, other = (
        load_builtin("experiment-b", seed).prepare().matrix for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    with pytest.raises(ValueError, match=r"'experiment-z'.*experiment-a"):
        load_builtin("experiment-z")
