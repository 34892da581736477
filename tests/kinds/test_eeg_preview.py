import gc
import weakref

import numpy as np
import pytest

from picard_lab.ui.kinds.eeg import preview
from tests.support.eeg import make_raw, prepared, saved


@pytest.fixture
def raw():
    return make_raw(types=["eeg"] * 4 + ["mag"] * 3 + ["ecg"])


@pytest.fixture
def path(raw, tmp_path):
    return saved(raw, tmp_path / "mixed_raw.fif")


@pytest.mark.parametrize(("kind", "unit", "factor"), [("eeg", "µV", 1e6), ("mag", "fT", 1e15)])
def test_each_types_spectrum_adds_up_to_its_variance(raw, path, kind, unit, factor):
    problem = prepared(path)
    preview.prepare(problem)
    title, figure = preview.spectrum_of(problem, kind)
    signals, recorded = factor * raw.get_data(kind), figure.data[0]
    assert title == f"mean of {len(signals)} channels"
    assert unit in figure.layout.yaxis.title.text
    power = np.trapezoid(recorded.y, recorded.x)
    assert power == pytest.approx(signals.var(axis=1).mean(), rel=0.1)


def test_a_spectrum_is_kept_for_its_own_preparation_and_no_longer(path):
    problem = prepared(path)
    _, figure = preview.spectrum_of(problem, "eeg")
    assert preview.spectrum_of(problem, "eeg")[1] is figure

    _, other = preview.spectrum_of(prepared(path, high_pass=30.0), "eeg")
    assert other.data[-1].y[10] < figure.data[-1].y[10] / 100

    alive = weakref.ref(problem)
    del problem
    gc.collect()
    assert alive() is None
