"""What a field shows is what runs, however slow the browser and however soon the next click."""

import sys

import pytest
from playwright.sync_api import expect

from picard_lab.store.store import Store
from tests.support.browser import Server
from tests.support.runs import computed

SCRIPT = """
import time

import streamlit as st
from picard_lab.ui.shared.frame import guard_typed_values

def form():
    st.title("A form")
    # As on a busy server. The last value is held until any click has surely come.
    time.sleep(7 if st.session_state.get("count") == 30 else 0.5)
    st.session_state.taken = st.number_input("Count", 1, 5000, 7, key="count")
    if st.button("Use"):
        st.text(f"Used {st.session_state.taken}")

def other():
    st.title(f"Taken: {st.session_state.taken}")

if st.session_state.setdefault("is-guarded", "guarded" in st.query_params):
    guard_typed_values()
st.navigation([st.Page(form), st.Page(other, title="Other")], position="top").run()
"""
HAS_FALLEN_BACK = """() => document.querySelector("h1")?.textContent.includes("Taken: 7")
    || document.querySelector("input[aria-label=Count]")?.value === "7"
"""


def field(user, label):
    return user.page.get_by_label(label, exact=True).locator("visible=true").first


def link(user, name):
    return user.page.get_by_test_id("stTopNavLink").filter(has_text=name).last


def slow_down(user):
    devtools = user.context.new_cdp_session(user.page)
    devtools.send("Emulation.setCPUThrottlingRate", {"rate": 4})


@pytest.fixture(scope="module")
def small_server(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("typed")
    (folder / "script.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "streamlit", "run", folder / "script.py"]
    with Server(folder, "--server.headless=true", "--server.port={port}", command=command) as one:
        yield one


@pytest.mark.parametrize("is_guarded", [False, True])
def test_streamlit_replaces_typed_values_until_it_is_guarded(small_server, visit, is_guarded):
    user = visit(small_server)
    user.open("?guarded=1" * is_guarded)
    for typed, replaced in (("0", 7), ("2.5", 2), ("1e3", 1), ("", 7)):
        field(user, "Count").fill(typed)
        user.click("Use")
        if is_guarded:
            user.sees("Use a whole number from 1 to 5000")
            expect(field(user, "Count")).to_have_value(typed)
            expect(user.page.get_by_text("Used")).to_have_count(0)
        else:
            user.sees(f"Used {replaced}")
    field(user, "Count").fill("30")
    link(user, "Other").click()
    if is_guarded:
        user.sees("Taken: 30")
    else:  # the value is lost, and on a busy machine the click too
        user.page.wait_for_function(HAS_FALLEN_BACK)
    user.complaints[:] = [each for each in user.complaints if each != "No help on Count"]


def test_values_typed_just_before_a_change_of_page_are_kept(server, visit):
    run, user = computed(Store(server.home), n_components=2), visit(server)
    user.open(f"Compare?run={run.id}")
    user.unfold("Settings")
    slow_down(user)
    for typed in ("0.2", "0.3", "0.4"):
        field(user, "lambda_min").fill(typed)
        user.go("Runs")
        field(user, "Name").fill(f"Floor {typed}")
        user.go("Compare")
        assert run.notes().get("name") == f"Floor {typed}"
        if not field(user, "lambda_min").count():
            user.unfold("Settings")
        expect(field(user, "lambda_min")).to_have_value(typed, timeout=10_000)
    user.run()
    assert Store(server.home).runs()[0].spec.fits[0].settings["lambda_min"] == 0.4


def test_a_number_out_of_range_stops_the_run_even_when_folded_away(server, user):
    user.open("Compare")
    user.drop_slow_solvers()
    user.unfold("Settings")
    field(user, "lambda_min").fill("0")
    user.unfold("Settings")
    user.click("Run")
    refusal = user.page.get_by_role("alert").filter(has_text="lambda_min=0 is not allowed")
    expect(refusal).to_contain_text("Use a number from 1e-10 to 1000.")
    expect(field(user, "lambda_min")).to_have_value("0")
    assert Store(server.home).runs() == []

    user.click("Defaults")
    expect(field(user, "lambda_min")).to_have_value("0.01")
    expect(refusal).to_have_count(0)
    field(user, "lambda_min").fill("0.5")
    user.run()
    assert Store(server.home).runs()[0].spec.fits[0].settings["lambda_min"] == 0.5
