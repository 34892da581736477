"""Time is given in a unit that suits the samples' spacing."""

import numpy as np
import pandas as pd
import pytest

from data_loaders import load
from data_loaders.wording import duration, frequency, moment
from picard_lab.figures.spectra import spectra
from picard_lab.figures.traces import overlaid_traces, stacked_traces
from picard_lab.kinds.table.rhythm import rhythm
from picard_lab.ui.kinds.signal_panels import first_span


def dated_problem(folder, n_rows, step):
    """The first column repeats every 7 rows."""
    values = np.random.default_rng(0).laplace(size=(n_rows, 3))
    values[:, 0] += 20 * np.sin(2 * np.pi * np.arange(n_rows) / 7)
    dates = pd.date_range("1950-01-01", periods=n_rows, freq=step, name="date")
    pd.DataFrame(values, dates, ["a", "b", "c"]).to_csv(folder / "x.csv")
    return load(folder / "x.csv").prepare()


@pytest.mark.parametrize(
    ("step", "length", "unit", "per_row"),
    [
        ("D", "1,500 days", "days", 1),
        ("7D", "10,500 days", "days", 7),
        ("h", "1,500 hours", "hours", 1),
        ("5min", "7,500 minutes", "minutes", 5),
        ("2s", "3,000 s", "s", 2),
        ("MS", "125 years", "years", 1 / 12),
    ],
)
def test_the_summary_and_the_axes_share_a_fitting_unit(tmp_path, step, length, unit, per_row):
    problem = dated_problem(tmp_path, 1500, step)
    rate, signals = problem.sample_rate, {"a": problem.matrix[0]}
    assert problem.summary() == f"3 signals x 1,500 samples, {length}, rank 3"
    for plot in (overlaid_traces(signals, rate), stacked_traces(problem.matrix, "abc", rate)):
        assert plot.layout.xaxis.title.text == f"Time ({unit})"
        assert plot.data[0].x[-1] == pytest.approx(1499 * per_row, rel=5e-3)
    spectrum = spectra(signals, rate)
    per = "Hz" if unit == "s" else f"cycles per {unit[:-1]}"
    assert spectrum.layout.xaxis.title.text == f"Frequency ({per})"
    peak = spectrum.data[0].x[np.argmax(spectrum.data[0].y)]
    assert peak == pytest.approx(1 / (7 * per_row), rel=0.03)


def test_a_week_is_seven_days_and_a_long_table_opens_on_its_first_days(tmp_path):
    problem = dated_problem(tmp_path, 4000, "D")
    words = rhythm(problem.matrix[0], problem.sample_rate).split()
    assert (float(words[2]), words[3]) == (pytest.approx(7, abs=0.05), "days")
    assert first_span(problem) == pytest.approx((0, 2500), rel=1e-4)
    assert moment(1200, problem.sample_rate) == "1,200 days"
    assert duration(1, problem.sample_rate) == "1 day"
    assert frequency(problem.sample_rate, problem.sample_rate) == "1 per day"
    assert (moment(3, 250), frequency(250, 250)) == ("0.012 s", "250 Hz")


def test_the_note_on_a_daily_rate_is_in_days(tmp_path):
    notes = dated_problem(tmp_path, 1500, "D").notes
    assert any(note.startswith("Took the sample rate, 1 per day") for note in notes), notes
