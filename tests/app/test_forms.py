"""What the Data page shows is what runs, and Stop stops what Run started."""

from dataclasses import replace
from os import getpid

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from picard_lab.analysis.preparing import in_place
from picard_lab.model.spec import DataRef
from picard_lab.runs.engine import ENGINE
from picard_lab.store.data import problem_of
from picard_lab.ui.data.corrections import Corrections, corrected
from tests.support.recordings import ROOT


def frame(columns, n_rows=200):
    values = np.random.default_rng(0).laplace(size=(n_rows, len(columns)))
    return pd.DataFrame(values, columns=list(columns))


@pytest.fixture
def table(tmp_path):
    frame("abcd").to_csv(tmp_path / "x.csv", index=False)
    return in_place("x.csv", [tmp_path / "x.csv"])


@pytest.fixture
def tab(store, monkeypatch):
    """Opens a page on a dataset. Runs stay queued, since no worker hears of them."""
    monkeypatch.setattr(
        ENGINE, "start", lambda store, spec, problem, **_: store.create_run(spec, problem, getpid())
    )

    def open_tab(data, page):
        store.set_current_data(data)
        app = AppTest.from_file(ROOT / "picard_lab" / "ui" / "dashboard.py", default_timeout=120)
        return go(app.run(), page)

    return open_tab


def go(app, page, **query):
    app.switch_page(str(ROOT / "pages" / f"{page}.py")).query_params = query
    assert not app.run().exception
    return app


def labelled(widgets, label):
    return next(each for each in widgets if each.label == label)


def press(app, label):
    assert not labelled(app.button, label).click().run().exception
    return " ".join(each.value for each in app.error).replace("\\", "")


@pytest.mark.parametrize(
    ("page", "query", "button"),
    [
        ("compare", {}, "Run"),
        ("tune", {"tool": "Sweep"}, "Run"),
        ("tune", {"tool": "Stability"}, "Run"),
        ("components", {}, "Recommended"),
        ("components", {}, "Run Picard"),
    ],
)
def test_an_unapplied_option_stops_every_run(store, tab, table, page, query, button):
    app = tab(table, "data")
    labelled(app.number_input, "Sample rate (Hz)").set_value(100).run()
    assert "your change to Sample rate" in press(go(app, page, **query), button)
    assert store.runs() == []


@pytest.mark.parametrize(("button", "options"), [("Apply", {"sample_rate": 100}), ("Discard", {})])
def test_the_refusals_advice_can_be_followed(store, tab, table, button, options):
    app = tab(table, "data")
    labelled(app.number_input, "Sample rate (Hz)").set_value(100).run()
    assert press(go(go(app, "compare"), "data"), button) == ""
    assert labelled(app.number_input, "Sample rate (Hz)").value == options.get("sample_rate")
    assert press(go(app, "compare"), "Run") == ""
    assert [run.spec.data.options for run in store.runs()] == [options]


def test_an_option_that_apply_refused_stops_the_run_too(store, tab, table):
    app = tab(table, "data")
    labelled(app.number_input, "High-pass (Hz)").set_value(-1).run()
    assert "from 0 to" in press(app, "Apply")
    assert "is not applied" in press(go(app, "compare"), "Run")
    press(go(app, "data"), "Keep it")
    assert press(go(app, "compare"), "Run") == ""
    assert len(store.runs()) == 1


def test_a_count_of_components_is_not_rounded(store, tab, table):
    app = go(tab(table, "data"), "tune", tool="Stability")
    labelled(app.number_input, "Components").set_value(2.5).run()
    assert "2.5 is not allowed" in press(app, "Run")
    assert store.runs() == []


@pytest.mark.parametrize("is_eeg", [False, True])
def test_signals_have_one_control_and_a_scripts_choice_outlasts_apply(store, tab, table, is_eeg):
    data = DataRef("builtin", "simulated-eeg") if is_eeg else table
    first, second, third = problem_of(store, data).signal_names[:3]
    data = replace(data, options={"channels" if is_eeg else "columns": [first, second]})
    app = tab(data, "data")
    assert not {"Signals", "Channels"} & {each.label for each in app.multiselect}
    assert not labelled(app.button, "Recommended").disabled
    labelled(app.number_input, "High-pass (Hz)").set_value(0).run()
    assert press(app, "Apply") == ""
    assert store.current_data().options["high_pass"] == 0
    for edits, fitted in (({}, [first, second]), ({third: "signal"}, [first, second, third])):
        problem = problem_of(store, corrected(store.current_data(), {}, Corrections(None, edits)))
        shown = [each.name for each in problem.roles if each.role == "signal"]
        assert shown == problem.signal_names == fitted


@pytest.mark.parametrize("at_once", [False, True])
def test_a_sheet_opens_without_the_column_whose_role_was_corrected(store, tmp_path, at_once):
    with pd.ExcelWriter(tmp_path / "x.xlsx") as book:
        frame("abcd", 300).to_excel(book, sheet_name="One", index=False)
        frame("axyz").to_excel(book, sheet_name="Two", index=False)
    data = in_place("x.xlsx", [tmp_path / "x.xlsx"])
    edits = Corrections(None, {"a": "auxiliary", "b": "not used"})
    if not at_once:
        data, edits = corrected(data, {}, edits), Corrections(None, {})
    data = corrected(data, {"table": "Two"}, edits)
    assert data.options == {"table": "Two", "roles": {"a": "auxiliary"}}
    assert problem_of(store, data).signal_names == ["x", "y", "z"]


@pytest.mark.parametrize(
    ("page", "query"),
    [("compare", {}), ("tune", {"tool": "Sweep"}), ("tune", {"tool": "Stability"})],
)
def test_stop_ends_every_run_of_its_button_and_none_of_another_tab(store, tab, table, page, query):
    press(tab(replace(table, options={"sample_rate": 9.0}), "compare"), "Run")
    app = go(tab(table, "data"), page, **query)
    for label in ("Run", "Run", "Stop"):
        assert press(app, label) == ""
    assert [run.stop_requested() for run in store.runs()] == [True, True, False]
