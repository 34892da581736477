import mne
import numpy as np
from playwright.sync_api import expect

from tests.support.browser import wait_until


def point_on(user, chart, x, y):
    """On the screen, from a chart's own coordinates."""
    user.chart(chart).scroll_into_view_if_needed()
    inner = user.plotted(
        chart,
        f"[['xaxis', {x}], ['yaxis', {y}]].map(([name, at]) => "
        "plot._fullLayout[name].l2p(at) + plot._fullLayout[name]._offset)",
    )
    box = user.chart(chart).bounding_box()
    return box["x"] + inner[0], box["y"] + inner[1]


def test_six_clicks_lead_from_a_raw_file_to_a_clean_one(user, shared, tmp_path):
    user.open("Data")
    user.upload(shared / "eeg" / "S001R03.edf")  # the file, and Open
    user.click("Recommended")
    # This fit takes hundreds of iterations, on cores that other tests share.
    user.page.get_by_text("Model-labelled by ICLabel").first.wait_for(timeout=600_000)
    expect(user.page.get_by_test_id("stAlert")).to_have_count(0)
    proposed = user.page.locator(".picard-gallery .proposed")
    expect(proposed.first).to_contain_text("eye blink")
    user.click(f"Mark {(count := proposed.count())} for removal")
    expect(user.page.locator(".picard-gallery .marked")).to_have_count(count)
    user.sees("Nothing to mark")
    user.export(tmp_path, link="Export")
    cleaned = mne.io.read_raw_fif(tmp_path / "cleaned-raw.fif", verbose="error")
    assert np.ptp(cleaned.get_data("Fp1.")) < 450e-6
    assert "Recommended: The average reference" in (tmp_path / "report.html").read_text("utf-8")

    user.click("Clean")
    user.sees("It opens where most is removed")
    start, stop = user.plotted("all-channels", "plot.layout.xaxis.range")
    assert round(stop - start) == 5
    assert user.plotted("cleaned-averages", "plot.data.map(l => l.name)") == ["Before", "After"]
    user.click("Band, rate and bad channels")
    user.page.get_by_text("As recorded").click()
    user.sees("keeps the band as recorded")


def test_components_are_marked_by_toggle_and_key_and_that_is_undone(user):
    user.open("Components")
    user.click("Recommended")
    user.sees("Model-labelled by ICLabel")
    marked = user.page.locator(".picard-gallery .marked b")
    for name in ("Remove IC 3", "Remove IC 5"):  # with no wait between them
        user.page.get_by_label(name, exact=True).click()
    user.settle()
    user.page.locator(".picard-gallery button").nth(6).focus()
    for key in ("ArrowRight", "x"):
        user.page.keyboard.press(key)
    user.settle()
    user.page.reload()
    expect(marked).to_have_text(["IC 3", "IC 5", "IC 7"])

    user.page.locator(".picard-gallery button").nth(8).click()
    user.sees("Average around each event")
    user.settle()
    user.page.keyboard.press("ArrowRight")
    expect(user.page.locator("h3").first).to_have_text("IC 9")
    user.settle()
    user.page.keyboard.press("x")
    user.sees("Marked for removal")
    user.flip("Fit a dipole")
    user.sees("Residual variance")
    user.click("All")
    expect(marked).to_have_count(4)
    user.click("Undo")
    expect(marked).to_have_count(3)


def test_a_channel_and_a_span_are_marked_on_the_traces(user):
    user.open("Data")
    user.sees("Line noise at 50 Hz")
    name, x, y = user.plotted(
        "channels",
        "[plot.layout.yaxis.ticktext[12], plot._fullData[12].x[300], plot._fullData[12].y[300]]",
    )
    user.page.mouse.move(*point_on(user, "channels", x, y))
    user.page.wait_for_timeout(200)  # Plotly clicks only where it has hovered
    user.page.mouse.down()
    user.page.mouse.up()
    user.sees(f"Left out as marked as bad: {name}.")
    user.sees(f"{name} (out)")
    user.settle()
    user.page.mouse.move(*point_on(user, "channels", 3, -10))
    user.page.mouse.down()
    user.page.mouse.move(*point_on(user, "channels", 5, -10), steps=5)
    user.page.mouse.up()
    user.sees("s marked as bad spans")
    user.settle()
    shaded = user.plotted("channels", "Array.from(plot._fullData.at(-1).x)")
    np.testing.assert_allclose(shaded, [3, 3, 5, 5], atol=0.05)
    user.slide("Start (s)", "End")
    wait_until(lambda: user.plotted("channels", "plot.layout.xaxis.range[0]") > 60)


def test_a_blink_is_found_in_two_clicks_and_an_ica_from_mne_is_matched(user, shared, tmp_path):
    path = shared / "eeg" / "eeglab_data.set"
    user.open("Data")
    user.upload(path, path.with_suffix(".fdt"))
    user.sees("32 signals x 30,504 samples")
    assert "FPz" in user.plotted("sensors", "plot.data.flatMap(line => line.text ?? [])")
    user.go("Compare")
    user.drop_slow_solvers()
    user.run()
    user.sees("-0.2800911")
    user.go("Components")

    user.click("By kurtosis")
    user.page.get_by_text("peak at").first.click()
    user.sees("Map: peak at FPz")
    user.sees("correlation with EOG1")
    user.click("Remove")
    user.click("Clean")
    user.sees("Removing IC 2")
    user.sees("takes FPz from 646 to 157 µV peak to peak")
    assert user.plotted("cleaned-spectrum", "plot.data.length") == 2
    user.click("Unfiltered")
    user.sees("takes FPz from 771 to")

    ica = mne.preprocessing.ICA(
        method="picard", fit_params={"ortho": False, "extended": False, "tol": 1e-3}
    )
    ica.fit(mne.io.read_raw(path, preload=True).filter(1, None)).exclude = [5]
    ica.save(tmp_path / "theirs-ica.fif")
    user.click("Inspect")
    user.click("Open an ICA")
    user.page.locator("input[type=file]").set_input_files(tmp_path / "theirs-ica.fif")
    user.click("Open it")
    user.sees("The ICA comes from theirs-ica.fif")
    expect(user.page.locator(".picard-gallery .marked b")).to_have_text(["IC 5"])
    user.page.keyboard.press("Escape")
    user.click("Match")
    user.sees("of 32 maps agree above")
    user.go("Runs")
    user.sees("2 runs")
