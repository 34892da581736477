"""A recording of a study is fitted again, and its marks are taken over on Components."""

from playwright.sync_api import expect

from picard_lab.store.marks import change_excluded
from tests.support.browser import Server
from tests.support.studies import Lab, save, source_of

ANNA = "anna_raw.fif"


def test_earlier_marks_are_offered_and_each_can_be_left_out(home, tmp_path, visit):
    lab = Lab(tmp_path / "data", tmp_path / "data" / "derivatives" / "picard-lab")
    save(lab.folder / ANNA, 0)
    lab.run()
    change_excluded(old := lab.runs()[ANNA], 0, {2: True, 4: True})
    save(lab.folder / ANNA, 0, slice(2500))
    with Server(home, "--data", lab.folder) as server:
        (user := visit(server)).open("Runs?list=Studies")
        user.click("Resume")
        user.sees("1 fitted again, 1 with earlier marks to review")
        user.click(f"Review the earlier marks of {ANNA}")
        user.page.get_by_text("as earlier IC 4").click()
        user.click("Apply 1 earlier mark")
        expect(user.page.get_by_text("as earlier IC 2")).to_have_count(0)
        user.click("Dismiss")
        expect(user.page.get_by_text("its earlier fit had marks")).to_have_count(0)
        [component] = lab.marks()[ANNA]
        assert source_of(lab.runs()[ANNA], component, 0) == source_of(old, 2, 0)
        user.page.goto("about:blank")
        assert "Traceback" not in server.output()
