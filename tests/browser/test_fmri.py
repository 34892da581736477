import nibabel as nib
import numpy as np
from nilearn.image import resample_to_img
from playwright.sync_api import expect

from picard_lab.analysis.preparing import in_place
from picard_lab.store.store import Store
from tests.support.browser import wait_until

CUT = "[plot.layout.shapes[4].x0, plot.layout.shapes[5].y0]"
COURSE = "Array.from(plot._fullData.at(-1).y)"


def test_a_group_goes_from_upload_to_an_opened_map_and_is_cleaned(user, shared):
    paths = sorted((shared / "fmri" / "group").iterdir())
    user.open("Data")
    user.upload(*paths)
    user.sees("from 300 volumes of 6 subjects, rank 20")
    user.sees("in MNI space")
    signal = user.plotted("mean-signal", COURSE)
    assert np.corrcoef(signal, nib.load(paths[0]).get_fdata().mean(axis=(0, 1, 2)))[0, 1] > 0.9
    user.click("Next: compare solvers")
    user.drop_slow_solvers()
    user.run()
    user.go("Components")
    expect(user.page.locator(".picard-gallery button")).to_have_count(20)
    user.click("IC 19")  # far down the page
    expect(user.page.get_by_role("heading", name="IC 19")).to_be_in_viewport()
    user.click("All")
    user.click("IC 4")
    user.sees("on the MNI152 template, with the subject's right on the right")

    user.plotted("planes", CUT)
    axial = user.chart("planes").locator(".nsewdrag").nth(2).bounding_box()
    user.page.mouse.move(axial["x"] + 0.8 * axial["width"], axial["y"] + 0.2 * axial["height"])
    user.page.wait_for_timeout(200)  # Plotly clicks only where it has hovered
    user.page.mouse.down()
    user.page.mouse.up()
    wait_until(lambda: min(user.plotted("planes", CUT)) > 30)  # to the right and the front

    first = user.plotted("time-course", COURSE)
    user.select("Subject", paths[3].name)
    wait_until(lambda: user.plotted("time-course", COURSE) != first)
    assert len(first) == 50
    user.click("Glass brain")
    assert user.plotted("glass-brain", "plot.data.length") == 9

    user.click("Remove")
    user.click("Clean")
    user.sees("Removing IC 4 takes")
    both = user.plotted("dvars", "plot._fullData.map(line => Array.from(line.y))")
    assert np.nanmean(both[1]) < np.nanmean(both[0])
    assert user.plotted("carpet-after", "plot.data.length") == 1


def test_a_groups_networks_are_named_and_exported(server, user, shared, tmp_path):
    templates = shared / "fmri" / "PNAS_Smith09_rsn10.nii.gz"
    group = in_place("Group", sorted((shared / "fmri" / "group").iterdir()))
    Store(server.home).set_current_data(group)
    user.open("Components")
    user.click("Recommended")
    user.sees("Model-labelled by ICA-AROMA")
    user.click("Task, motion, networks")
    user.fill("Or onsets, in seconds", "500, 600 for 20")
    user.click("Use these")
    user.sees("run to 600 s")
    user.click("Networks")
    user.page.locator("input[type=file]").set_input_files(templates)
    user.settle()
    user.click("Use these")
    user.sees("Like a known network")
    user.page.reload()
    user.sees("Like a known network")
    user.page.locator(".picard-gallery button").filter(has_text="Default mode").first.click()
    user.sees("of three voxels or more")
    user.flip("This subject's map")
    user.flip("By probability")
    user.click("Mosaic")
    user.sees("Probability")
    user.click("Next: clean the data")
    maps = nib.load(user.export(tmp_path / "out") / "maps.nii.gz")
    networks = resample_to_img(templates, maps).get_fdata()
    inside = maps.get_fdata().any(axis=-1)
    assert np.corrcoef(networks[inside][:, 3], maps.get_fdata()[inside].T)[0, 1:].max() > 0.5
    assert (tmp_path / "out" / "subject_maps" / "sub-018_lowres.nii.gz").exists()
