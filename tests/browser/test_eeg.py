def test_a_blink_is_found_in_two_clicks_and_removed(user, shared):
    user.open("Data")
    user.upload(shared / "eeg" / "eeglab_data.set", shared / "eeg" / "eeglab_data.fdt")
    user.sees("32 signals x 30,504 samples")
    assert "FPz" in user.plotted("sensors", "plot.data.flatMap(line => line.text ?? [])")
    user.go("Compare")
    for slow in ("Truncated Newton", "Gradient descent"):
        user.click(slow)
    user.run()
    user.sees("-0.2800911")
    user.go("Components")

    user.click("By kurtosis")
    user.page.get_by_text("peak at").first.click()
    user.sees("Map: peak at FPz")
    user.sees("correlation with EOG1")
    user.page.get_by_text("Remove", exact=True).click()
    user.settle()
    user.click("Clean")
    user.sees("Removing IC 2")
    user.sees("takes FPz from 646 to 157 µV peak to peak")
    assert user.plotted("cleaned-spectrum", "plot.data.length") == 2
    user.click("Unfiltered")
    user.sees("takes FPz from 771 to")
