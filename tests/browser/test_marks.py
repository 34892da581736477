"""Marks in two tabs, after a restart, across a study and in a ZIP, in a slow browser."""

from playwright.sync_api import expect

from picard_lab.model.output_options import OutputOptions
from picard_lab.store import marks
from picard_lab.store.store import Store
from tests.support.browser import Server, wait_until
from tests.support.marking import eeg_run, table_study
from tests.support.runs import computed, zip_of


def slowed(user, path):
    user.open(path)
    devtools = user.context.new_cdp_session(user.page)
    devtools.send("Emulation.setCPUThrottlingRate", {"rate": 4})
    return user


def undo(user, what):
    expect(user.button("Undo")).to_contain_text(what)
    user.click("Undo")


def test_two_tabs_on_one_run_never_undo_each_other(server, visit, tmp_path):
    run = eeg_run(store := Store(server.home), tmp_path)
    one, other = (slowed(visit(server), f"Components?run={run.id}&ic=5") for _ in range(2))
    one.click("Remove")
    other.page.keyboard.press("x")
    other.sees("Marked for removal")
    assert marks.excluded_in(run, 0) == (5,)

    one.click("All")
    other.click("Clean")
    for name in ("Remove IC 1", "Remove IC 2", "Remove IC 3", "Remove IC 2"):  # with no wait
        one.page.get_by_label(name, exact=True).click()
    one.settle()
    other.page.get_by_test_id("stMultiSelect").locator("input").click()
    other.page.get_by_role("option", name="IC 6").click()
    other.settle()
    other.page.keyboard.press("Escape")
    assert marks.excluded_in(run, 0) == (1, 3, 5, 6)

    one.click("Export")
    one.click("Band, rate and bad channels")
    one.page.get_by_text("Another").click()
    one.fill("From (Hz)", 0.5)
    other.click("Band, rate and bad channels")
    other.flip("Original rate")
    expect(other.page.get_by_label("From (Hz)", exact=True)).to_have_value("0.5")
    one.fill("To (Hz)", 30)
    undo(other, "turning on original rate")
    assert marks.analysis_of(store, run, 0).output == OutputOptions((0.5, 30))
    assert marks.excluded_in(run, 0) == (1, 3, 5, 6)


def test_a_card_is_the_one_that_was_clicked_though_another_tab_reordered_them(user, server):
    run = computed(Store(server.home), max_iter=2)
    user.open(f"Components?run={run.id}&sort=By+label")
    marks.set_label(run, 0, 9, "noise")
    user.page.get_by_label("Remove IC 0", exact=True).click()
    expect(user.page.locator(".picard-gallery b").first).to_have_text("IC 9")
    assert marks.excluded_in(run, 0) == (0,)
    marks.set_label(run, 0, 8, "drift")
    user.page.locator(".picard-gallery button").first.click()
    expect(user.page.locator("h3").first).to_have_text("IC 9")


def test_undo_outlasts_a_restart_of_the_server(visit, tmp_path):
    run = computed(Store(tmp_path), max_iter=2)
    with Server(tmp_path) as first:
        user = slowed(visit(first), f"Components?run={run.id}")
        user.page.get_by_label("Remove IC 3", exact=True).click()
        user.page.locator(".picard-gallery button").nth(4).click()  # with no wait
        user.page.get_by_role("combobox", name="Label").click()
        user.page.get_by_role("option", name="drift").click()
        user.settle()
        user.page.goto("about:blank")
    with Server(tmp_path) as second:
        user = slowed(visit(second), f"Components?run={run.id}")
        undo(user, 'labelling IC 4 "drift"')
        assert (marks.excluded_in(run, 0), marks.labels_in(run, 0)[0]) == ((3,), {})
        undo(user, "marking IC 3")
        expect(user.page.locator(".picard-gallery .marked")).to_have_count(0)
        expect(user.button("Undo")).to_be_disabled()
        assert marks.excluded_in(run, 0) == ()
        user.page.goto("about:blank")


def test_likes_show_their_labels_and_each_can_be_left_out(user, server, tmp_path):
    study = table_study(tmp_path)
    Store(server.home).add_study(study.out)
    runs = study.runs()
    for component in range(3):
        marks.set_label(runs["b.csv"], 0, component, "signal")
    user.open(f"Components?run={runs['a.csv'].id}&ic=0")
    user.flip("Find its like in the study")
    cards = user.page.locator(".picard-gallery > div")
    expect(cards.locator("i")).to_have_text(["", "signal (yours)", ""])
    boxes = cards.locator("input")
    assert [box.is_checked() for box in boxes.all()] == [True, False, True]
    boxes.nth(0).click()
    user.click("Mark these 1 for removal")
    assert [len(marks.excluded_in(run, 0)) for run in runs.values()] == [0, 0, 1]
    for box in boxes.all()[:2]:
        box.click()
    user.click("Mark these 2 for removal")
    assert [len(marks.excluded_in(run, 0)) for run in runs.values()] == [1, 1, 1]
    user.page.reload()
    undo(user, "marking 2 in 2 recordings")
    assert [len(marks.excluded_in(run, 0)) for run in runs.values()] == [0, 0, 1]


def test_the_user_chooses_between_a_zips_marks_and_those_here(user, server, tmp_path):
    run = computed(store := Store(server.home), max_iter=2)
    marks.change_excluded(run, 0, {1: True})
    (path := tmp_path / "run.zip").write_bytes(zip_of(store, run, True))
    marks.change_excluded(run, 0, {1: False, 2: True})
    for choice, expected in (("Keep mine", (2,)), ("Take the ZIP's", (1,))):
        user.open("Runs")
        user.click("Import")
        user.page.locator("input[type=file]").set_input_files(path)
        user.click("Import this run")
        user.sees("unmarking IC 2")
        user.click(choice)
        user.page.wait_for_url(f"**run={run.id}*")
        assert marks.excluded_in(run, 0) == expected
    undo(user, "taking the ZIP's marks")
    assert marks.excluded_in(run, 0) == (2,)


def test_delete_names_each_ticked_run_and_spares_what_is_unticked(user, server):
    store = Store(server.home)
    old, current = (computed(store, max_iter=n) for n in (1, 2))
    for run, name in ((old, "Old"), (current, "Current")):
        with run.editing_notes() as notes:
            notes["name"] = name
    marks.change_excluded(current, 0, {1: True, 2: True})
    user.open("Runs")
    user.page.get_by_test_id("stDataFrame").click(position={"x": 16, "y": 83})
    user.settle()
    newest = computed(store, max_iter=3)  # from another tab
    user.click("Delete")
    named = user.page.get_by_role("dialog").get_by_test_id("stCheckbox")
    expect(named).to_contain_text(["Current", "Old"])
    expect(named.first).to_contain_text("with 2 marks")
    user.flip("Current")
    user.click("Yes, delete")
    wait_until(lambda: [run.id for run in store.runs()] == [newest.id, current.id])
