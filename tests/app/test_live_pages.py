"""A run may end at any moment while its page is being drawn."""

from itertools import count

import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

from picard_lab.store.run import Phase, Run, State
from tests.support.recordings import ROOT
from tests.support.runs import computed


@pytest.mark.parametrize(("page", "result"), [("components", "Inspect"), ("compare", "Finished")])
def test_the_page_shows_the_result_or_goes_on_looking(store, monkeypatch, page, result):
    run, real, timers = computed(store, n_components=2), vars(Run).copy(), []
    looks_left = 0  # until the run ends

    def state(self):
        nonlocal looks_left
        looks_left -= 1
        return State(Phase.running) if looks_left > 0 else real["state"](self)

    def fragment(function=None, run_every=None):
        timers.append(run_every)
        return function or (lambda function: function)

    monkeypatch.setattr(Run, "state", state)
    monkeypatch.setattr(
        Run, "records", lambda self: real["records"](self) if looks_left < 1 else {}
    )
    monkeypatch.setattr(st, "fragment", fragment)
    app = AppTest.from_file(ROOT / "picard_lab" / "ui" / "dashboard.py", default_timeout=60)
    app.run().switch_page(str(ROOT / "pages" / f"{page}.py"))
    for last_look in count(1):
        looks_left, timers[:] = last_look, []
        app.query_params.update(run=run.id)
        assert not app.run().exception
        if not any(timers[-1:]):
            shown = [each.value for each in [*app.markdown, *app.button_group]]
            assert any(result in str(each) for each in shown), last_look
            assert all(each.disabled for each in app.button if each.label == "Stop"), last_look
        if looks_left > 0:
            break
    assert any(timers)
