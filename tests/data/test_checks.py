import re

import numpy as np
import pytest

from data_loaders import DataError, load_builtin
from data_loaders.arrays.gaps import find_gaps
from data_loaders.tables.dataset import TableDataset

NAMES = list("abcdef")


@pytest.fixture
def signals():
    return np.random.default_rng(0).laplace(size=(6, 5000))


def notes(signals):
    dataset = TableDataset(name="test", signals=signals, signal_names=NAMES, sample_rate=100.0)
    return dataset.prepare().notes


def test_clean_data_get_no_finding_in_any_units(signals):
    t = np.arange(5000)
    signals[0], signals[1] = np.sign(np.sin(t / 9.1)), np.round(100 * np.sin(t * np.pi / 50))
    signals[2] = np.round(3 * signals[2])
    assert notes(signals * [[1], [1], [1], [1e-13], [1e-5], [1e9]]) == []


@pytest.mark.parametrize(
    "name", ["experiment-a", "experiment-b", "experiment-c", "waveforms", "cocktail-party"]
)
def test_simulations_get_no_finding(name):
    assert all(
        note.startswith(("Simulated", "Mixed")) for note in load_builtin(name).prepare().notes
    )


def test_lost_rank_is_put_down_to_its_cause(signals):
    start = "The 6 signals span only 5 dimensions, "
    for last, cause in [
        (0 * signals[0] + 7, "because f is flat"),
        (signals[1], "because f duplicates b"),
        (-signals[:5].sum(axis=0), "as after an average reference"),
        (signals[0] + 0.3 * signals[2], "as some are blends of the others"),
    ]:
        assert notes(np.vstack([signals[:5], last])) == [f"{start}{cause}. Using 5 components."]
    assert "because there are only 4 samples" in notes(signals[:, :4])[0]


def test_several_causes_are_all_named(signals):
    signals[:4] -= signals[:4].mean(axis=0)
    signals[4], signals[5] = 0, signals[0]
    (note,) = notes(signals)
    assert "e is flat, and because f duplicates a, and as after an average reference" in note


def test_too_few_samples(signals):
    assert notes(signals[:, :50])[0].startswith("50 samples are too few for 6 components")


def test_drift_is_measured(signals):
    signals[2] += np.sqrt(12 * 8) * np.linspace(0, 1, 5000)  # four times the variance of the rest
    (note,) = notes(signals)
    assert re.search(r"(79|80|81)% of the variance of c", note)


def test_clipping_is_measured(signals):
    signals[3] = np.clip(signals[3], *np.quantile(signals[3], [0.01, 0.98]))
    (note,) = notes(signals)
    assert "3.0% of the samples of d" in note


def test_an_outlier_is_located(signals):
    signals[4, 1234] = 1000 * np.log(100)  # the 99th percentile of a Laplace's size is log 100
    (note,) = notes(signals)
    assert "in e reach" in note
    assert "at 12.34 s" in note
    assert float(note.split("reach ")[1].split()[0].replace(",", "")) == pytest.approx(
        1000, rel=0.1
    )


def test_gaps_cost_samples_or_a_whole_signal(signals):
    signals[0, 100:110], signals[1, 400], signals[5, :3000] = np.nan, np.inf, np.nan
    found = find_gaps(signals, NAMES, 100.0, "test")
    assert found.signals.tolist() == [True] * 5 + [False]
    assert np.flatnonzero(~found.samples).tolist() == [*range(100, 110), 400]
    assert "f (3,000 missing)" in found.notes[0]
    assert "in a and b, starting at 1 s and 4 s" in found.notes[1]


def test_signals_that_never_overlap_are_refused(signals):
    signals[0, ::2] = signals[1, 1::2] = np.nan
    with pytest.raises(DataError, match="test has 5,000 missing values"):
        find_gaps(signals[:2], NAMES, None, "test")
