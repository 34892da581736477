import csv
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import find_peaks

from data_loaders import load
from picard_core import fit
from picard_lab.kinds.table.exports import EXPORTS
from picard_lab.kinds.table.pictures import weights
from picard_lab.kinds.table.rhythm import period, rhythm
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.spec import FitSpec
from tests.support.mixtures import laplace_mixture
from tests.support.tables import read_csv

NAMES = ["=1+1", "<b>x</b>", "a\"b'c"]
MIXED, MIXING, SOURCES = laplace_mixture(3, 4000)


@pytest.fixture
def frame(tmp_path):
    frame = pd.DataFrame(
        {"time": np.arange(4000) / 100} | dict(zip(NAMES, MIXED + 50, strict=True))
    )
    frame = frame.assign(marker=np.arange(4000) // 1000, note="@rest")
    frame.loc[7, NAMES[1]] = np.nan
    frame.to_csv(tmp_path / "in.csv", index=False)
    return frame


def analysed(path, n_components=None, **options):
    problem = load(path).prepare(**options)
    return AnalysisState(problem, fit(problem.matrix, n_components=n_components), FitSpec("picard"))


def exported(analysis, folder):
    for export in EXPORTS:
        export.write(analysis, folder / export.name)
    return (read_csv(folder / name) for name in ("sources.csv", "cleaned.csv"))


@pytest.mark.parametrize("options", [{}, {"n_components": 2}, {"high_pass": 1}])
def test_removing_nothing_returns_the_whole_table(tmp_path, frame, options):
    _, cleaned = exported(analysed(tmp_path / "in.csv", **options), tmp_path)
    np.testing.assert_array_equal(cleaned.iloc[:, :5], frame.iloc[:, :5])
    assert cleaned["marker"].dtype == np.int64


@pytest.mark.parametrize("options", [{}, {"high_pass": 1}])
def test_removing_a_component_takes_out_its_true_source(tmp_path, frame, options):
    analysis = analysed(tmp_path / "in.csv", **options)
    index = np.abs(analysis.result.unmixing @ MIXING[:, 0]).argmax()
    _, cleaned = exported(replace(analysis, excluded=(index,)), tmp_path)
    error = cleaned.iloc[:, 1:4].to_numpy().T - (MIXING[:, 1:] @ SOURCES[1:] + 50)
    assert np.nanstd(error) < 0.06 * np.outer(MIXING[:, 0], SOURCES[0]).std() + 0.03
    np.testing.assert_array_equal(cleaned.iloc[7:8, :5], frame.iloc[7:8, :5])


def test_sources_are_written_with_their_times_and_names_stay_text(tmp_path, frame):
    analysis = analysed(tmp_path / "in.csv")
    sources, _ = exported(analysis, tmp_path)
    assert list(sources) == ["time", "marker", "note", "IC 0", "IC 1", "IC 2"]
    np.testing.assert_array_equal(sources["time"], frame["time"].drop(7))
    np.testing.assert_array_equal(sources.iloc[:, 3:].T, analysis.sources())
    header, first, *_ = csv.reader((tmp_path / "cleaned.csv").read_text().splitlines())
    assert (header[1:4], first[-1]) == (["'=1+1", *NAMES[1:]], "'@rest")
    assert load(tmp_path / "cleaned.csv").prepare().signal_names == NAMES


def test_weights_are_correlations_where_the_sources_are_independent(tmp_path, frame):
    analysis = analysed(tmp_path / "in.csv")
    expected = np.corrcoef(analysis.problem.matrix, analysis.sources())[:3, 3:]
    np.testing.assert_allclose(weights(analysis), expected, atol=0.06)


def test_a_period_is_found_only_where_there_is_one():
    assert period(np.sin(2 * np.pi * np.arange(3000) / 37.4)) == pytest.approx(37.4, abs=0.05)
    assert period(SOURCES[0]) is None


def test_the_foetal_ecg_shows_both_hearts(shared):
    sources = analysed(shared / "signals" / "foetal_ecg.txt").sources()
    shown = [rhythm(source, 250) for source in sources]
    rates = {i: int(text.split(", ")[1].split()[0]) for i, text in enumerate(shown) if "," in text}
    assert any(abs(rate - 80) <= 3 for rate in rates.values())
    foetal = [sources[index] for index, rate in rates.items() if abs(rate - 134) <= 2]
    beats = [find_peaks(np.abs(each), height=3 * each.std(), distance=50)[0] for each in foetal]
    assert any(60 * 250 / np.median(np.diff(each)) == pytest.approx(134, abs=2) for each in beats)
