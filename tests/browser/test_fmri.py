import nibabel as nib
import numpy as np
from playwright.sync_api import expect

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
