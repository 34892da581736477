"""Newcomers' first ten minutes: a student, three researchers and someone with a spreadsheet."""

import re

import mne
import numpy as np
import pandas as pd
from playwright.sync_api import expect

import data_loaders
import picard_core
from picard_lab.analysis.workflow import run_workflow
from picard_lab.model.config import Config
from picard_lab.store.marks import store_analysis
from picard_lab.store.store import Store
from picard_lab.ui.learn.naming import simulated_quiz
from tests.support.brains import brain
from tests.support.browser import Server, wait_until

CELLS = "plot.data[1].z.flat().filter(z => z !== null).length"


def test_a_student_races_and_takes_lessons_2_and_9(home, visit):
    with Server(home) as server:  # of its own, as on a first start
        student_walk(user := visit(server))
        user.page.goto("about:blank")
        assert not re.search("Traceback|Warning", server.output())


def student_walk(user):
    user.open("")
    user.sees("Simulated head")
    user.run(wait=False)
    user.sees("converged first")  # the slow ones go on
    styles = dict(user.plotted("convergence", "plot.data.map(line => [line.name, line.line.dash])"))
    assert (styles["Picard H2"], styles["L-BFGS"]) == ("solid", "dash")
    user.click("Next: see the components")
    user.sees("peak at Fpz")
    user.click("Replay")
    first = user.page.locator(".picard-gallery img").first
    start = first.get_attribute("src")
    user.click("Play")
    wait_until(lambda: user.plotted("replay", "plot.data[1].x[0]") >= 3)
    assert first.get_attribute("src") != start

    user.go("Learn")
    user.click("2 Whitening is not enough")
    user.page.get_by_text("It goes flat").click()
    user.sees("A white Gaussian cloud is round")
    user.slide("Rotation", "PageUp", 3)
    user.sees(" is 0.00")

    one, other, *_ = simulated_quiz(0).cases
    user.click("9 Name that component")
    user.page.locator(f".st-key-name-{one.label.replace(' ', '-')} button").click()
    user.sees(one.cues[0])
    user.sees("your score is 1 of 1")
    user.click("Next")
    user.click("Muscle" if other.label == "brain" else "Brain")
    user.sees(other.cues[0])
    user.page.reload()
    user.sees(re.compile(r"Component 3 of \d+, and your score is 1 of 2"))


def test_an_eeg_researcher_cleans_a_vendors_file(server, user, shared, tmp_path):
    user.open("Data")
    user.upload(*sorted(shared.glob("vendors/MB0400FU.*")))  # Nihon Kohden's four
    user.click("Recommended")
    user.sees("Model-labelled by ICLabel")
    user.click("IC 0")
    user.sees("Map: peak at")
    user.click("Next: clean the data")
    user.page.get_by_test_id("stMultiSelect").locator("input").first.click()
    user.page.get_by_role("option", name=re.compile(r"^IC 0\b")).click()
    user.sees("Removing IC 0")
    assert user.page.get_by_text("adds most at").count() == 0  # its jump at 1.19 s is left out
    folder = user.export(tmp_path / "out")
    cleaned = mne.io.read_raw_fif(folder / "cleaned-raw.fif", preload=True, verbose="error")
    ica = mne.preprocessing.read_ica(folder / "components-ica.fif", verbose="error")
    original = mne.io.read_raw_nihon(shared / "vendors" / "MB0400FU.EEG", verbose="error")
    assert (cleaned.ch_names, cleaned.n_times) == (original.ch_names, original.n_times)
    removed, *kept = ica.get_sources(cleaned).get_data().std(axis=1)
    assert ica.exclude == [0]
    assert removed < 1e-3 * min(kept)

    dataset = data_loaders.load(shared / "vendors" / "MB0400FU.EEG")
    earlier = run_workflow(dataset, Config(recommended=True, edition=1, exclude=(0,)))
    user.open(f"Components?run={store_analysis(Store(server.home), earlier).id}&view=Clean")
    user.sees("adds most at 1.19 s")  # where this recording's amplifier comes on


def test_an_eeg_researcher_makes_a_study_of_a_folder(home, shared, tmp_path, visit):
    (folder := tmp_path / "recordings").mkdir()
    for path in sorted(shared.glob("eeg/S001R*.edf"))[:2]:
        raw = mne.io.read_raw(path, preload=True, verbose="error")
        raw.pick(raw.ch_names[21::2]).crop(0, 60).save(folder / f"{path.stem}_raw.fif")
    with Server(home, "--data", folder) as server:
        (user := visit(server)).open("Data")
        user.page.get_by_role("tab", name="Folder").click()
        user.click("A study of them all")
        user.sees("2 recordings: S001R03")
        user.click("Start the study")
        user.wait_for_state("Finished. 2 of 2 recordings done")
        user.sees("Recipe: Recommended, removing eye blink")
        out = folder / "derivatives" / "picard-lab"
        user.page.goto((out / "index.html").as_uri())
        user.sees("What was removed")
        user.page.get_by_text("Review", exact=True).last.click()
        user.page.locator(".picard-gallery > :not(.marked) button").first.click()
        user.flip("Find its like in the study")
        user.fill("Least correlation", 0.5)
        user.sees("S001R03_raw.fif")
        user.page.get_by_text("Mark these").click()
        user.sees("Marked for removal")
        user.click("Then write the study's files again")
        user.sees("2 to be written again")
        user.click("Resume")
        user.wait_for_state("Finished. 2 of 2 recordings done")
        user.page.goto("about:blank")
        assert "Traceback" not in server.output()


def test_an_fmri_researcher_goes_from_a_bids_folder_to_the_task_and_removes_noise(user, tmp_path):
    (truth := brain(task=0.7, moving=True)).save_as_bids(tmp_path / "tapping")
    user.open("Data")
    user.flip("A folder")
    user.upload(tmp_path / "tapping")
    user.sees("The task is 6 events of tapping")
    user.click("Recommended")
    user.sees("follows the task most closely")
    user.click("Mark 3 for removal")
    first = user.page.locator(".picard-gallery button").first
    expect(first).to_contain_text(re.compile(r"Signal.*tapping r = 0\.8", re.DOTALL))
    first.click()
    user.sees("tapping (r = 0.8")
    cut = [user.page.get_by_role("slider", name=f"{n} (mm)").input_value() for n in "xyz"]
    voxel = np.linalg.solve(truth.affine, [*map(float, cut), 1])[:3].round().astype(int)
    assert truth.networks[(*voxel, 0)] > 0.5
    user.click("Next: clean the data")
    user.sees("and DVARS from")
    before, after = user.plotted("dvars", "plot._fullData.map(line => Array.from(line.y).slice(1))")
    assert max(after) < 0.8 * max(before)
    assert (user.export(tmp_path / "out") / "cleaned" / "sub-01_task-tap_bold.nii.gz").exists()


def test_a_methods_person_sweeps_uses_a_cell_races_it_and_saves_the_figure(user):
    user.open("Tune")
    user.unfold("Grid and settings")
    user.fill("Highest lambda_min", 0.1)
    user.fill("Steps of lambda_min", 2)
    user.fill("Steps of m", 3)
    user.unfold("Grid and settings")
    user.sees("3 x 2 cells: up to 24 fits to compute")
    assert user.plotted("sweep-picard", CELLS) == 0
    user.run()
    user.wait_for_state("The plateau holds")
    wait_until(lambda: user.plotted("sweep-picard", CELLS) == 6)

    box = user.chart("sweep-picard").locator(".nsewdrag").bounding_box()
    user.page.mouse.move(box["x"] + box["width"] / 12, box["y"] + box["height"] / 4)
    user.page.wait_for_timeout(200)  # Plotly clicks only where it has hovered
    user.page.mouse.down()
    user.page.mouse.up()
    user.sees("Picard H2 (m=1, lambda_min=0.1)")
    user.click("Use these settings")
    user.sees("picard-lab fit FILE --solver picard --m 1 --lambda-min 0.1")
    script = {
        "picard_core": picard_core,
        "problem": data_loaders.load_builtin("simulated-head").prepare(),
    }
    exec(user.page.locator("code", has_text="picard_core.fit").inner_text(), script)
    user.go("Compare")
    user.sees("Chosen on Tune for this dataset")
    user.drop_slow_solvers()
    user.run()
    names = user.plotted("convergence", "plot.data.map(line => line.name)")
    assert names[0] == "Picard H2 (m=1, lambda_min=0.1)"
    raced = user.plotted("convergence", "plot.data[0].y.slice(0, 5)")
    np.testing.assert_allclose(raced, script["result"].trace.gradient_norm[:5], rtol=1e-3)

    user.go("Tune")
    user.click("Back to the defaults")
    user.click("Optima")
    user.sees("Open the best in Components")
    user.click("Map")
    user.button("Race it on Compare").click()
    user.page.wait_for_url("**/Compare*")
    user.wait_for_state("converged first")
    user.wait_for_state("Finished")
    names = user.plotted("convergence", "plot.data.map(line => line.name)")
    assert names == ["Picard H2", "Picard H2 (m=1, lambda_min=0.1)"]
    for kind, start in (("PNG", b"\x89PNG"), ("SVG", b"<svg")):
        user.chart("convergence").hover()
        with user.page.expect_download() as saved:
            user.chart("convergence").get_by_label(f"Save as {kind}").click()
        assert saved.value.path().read_bytes().startswith(start)


def test_someone_with_a_spreadsheet_corrects_a_guess_and_takes_the_sources(user, tmp_path):
    rng = np.random.default_rng(0)
    truth = np.array([rng.laplace(size=900), rng.uniform(size=900), rng.integers(0, 6, 900)])
    table = pd.DataFrame({"visit": rng.permutation(900) + 70_000})
    table[["iron", "zinc"]] = truth.T @ rng.normal(size=(3, 2))
    table["gear"] = truth[2].astype(int)  # a measurement that looks like labels
    table.to_excel(tmp_path / "visits.xlsx", index=False)
    user.open("Data")
    user.upload(tmp_path / "visits.xlsx")
    user.sees("2 signals x 900 samples")
    user.page.get_by_label("Role of gear", exact=True).select_option("signal")
    user.sees("Press Apply to use")
    user.settle()
    user.click("Apply")
    user.sees("3 signals x 900 samples")
    user.click("Recommended")
    user.sees("of variance")
    user.click("Next: clean the data")
    sources = pd.read_csv(user.export(tmp_path / "out") / "sources.csv")
    assert sources.pop("visit").tolist() == table.visit.tolist()
    assert np.abs(np.corrcoef(truth, sources.T)[:3, 3:]).max(axis=1).min() > 0.99
