import shutil

import psutil

from picard_lab.store.store import Store
from tests.support.browser import wait_until
from tests.support.runs import computed

NAME = "<b>x</b> *y* :smile: $a$"


def tick(user, row):
    user.page.get_by_test_id("stDataFrame").click(position={"x": 16, "y": 50 + 33 * row})
    user.settle()


def test_runs_are_named_found_overlaid_moved_and_deleted(user, server, tmp_path):
    store = Store(server.home)
    damaged, older, newer = (computed(store, max_iter=n) for n in (2, 5, 500))
    (damaged.folder / "spec.json").write_text("{")
    user.open("Runs")
    user.sees("3 runs")
    user.fill("Name", NAME)
    user.fill("Note", "keep")
    assert newer.notes() == {"name": NAME, "note": "keep"}
    tick(user, 1)
    assert user.plotted("overlay", "plot.data.map(line => line.x.length)")[1] == 6
    user.sees(f"A: {NAME[:8]}")

    user.fill("Search", "damaged")
    user.sees(f"{damaged.id} is damaged")
    user.fill("Search", "KEEP")
    user.click("Export")
    zipped = shutil.copy(user.download("Download as ZIP"), tmp_path / "run.zip")
    user.page.keyboard.press("Escape")
    user.click("Delete")
    assert newer.folder.exists()
    user.click("Yes, delete")
    wait_until(lambda: [run.id for run in store.runs()] == [older.id, damaged.id])

    user.click("Import")
    user.page.locator("input[type=file]").set_input_files(zipped)
    user.click("Import this run")
    user.wait_for_state("Finished")
    link = user.page.get_by_test_id("stPageLink").filter(has_text="Run:").inner_text()
    assert NAME in link.replace("\u2060", "")
    user.go("Runs")
    user.button("Run again").click()
    user.page.wait_for_url("**/Compare*")
    user.wait_for_state("Finished")
    assert len(store.runs()) == 4


def test_damaged_notes_block_no_page_and_their_run_can_be_deleted(user, server):
    store = Store(server.home)
    store.set_current_data((run := computed(store)).spec.data)
    (run.folder / "notes.json").write_text("{")
    user.open("Data")
    user.sees("15 signals")
    user.go("Runs")
    user.sees(f"{run.id} is damaged")
    user.click("Delete")
    user.click("Yes, delete")
    user.sees("There is no run yet")


def test_sliders_leave_ghosts_and_stability_reaches_components(user, server):
    store = Store(server.home)
    user.open(f"Components?run={computed(store).id}")
    user.go("Tune")
    user.click("Sliders")
    user.wait_for_state("converged")
    slider = user.page.get_by_role("slider", name="lambda_min")
    box, shown = slider.bounding_box(), "plot.data.filter(line => line.visible !== false)"
    user.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    user.page.mouse.down()
    user.page.mouse.move(box["x"] + box["width"], box["y"] + box["height"] / 2, steps=3)
    names, default = f"{shown}.map(line => line.name)", "m=7, lambda_min=0.01"
    wait_until(lambda: user.plotted("trials", names) == [default, f"Nearest: {default}"])
    assert [len(run.spec.fits) for run in store.runs()] == [1, 1]  # nothing is fitted in a drag
    user.page.mouse.up()
    wait_until(lambda: user.plotted("trials", names) == [default, "m=7, lambda_min=1"])
    user.settle()
    assert user.plotted("block-eigenvalues", "plot.layout.shapes[0].x0") == 1
    user.click("Stability")
    user.run()
    user.sees("5 of 15 components are stable")
    user.go("Components")
    user.sees("stability 0.9")
    assert sorted(run.spec.kind for run in store.runs()) == ["race", "stability", "trials"]


def test_a_killed_worker_is_noticed_and_replaced(user, server):
    user.open("Compare")
    user.enter_endless_solver()
    user.run(wait=False)
    wait_until(lambda: user.plotted("convergence", "plot.data[0].x.length") > 2)
    (worker,) = psutil.Process(server.process.pid).children()
    worker.kill()
    user.wait_for_state("Interrupted")
    assert user.plotted("convergence", "plot.data[0].x.length") > 2
    user.run(wait=False)
    user.wait_for_state("Running")
    (replacement,) = psutil.Process(server.process.pid).children()
    assert replacement != worker
