from tests.support.browser import wait_until

POINTS = "plot.data.reduce((sum, line) => sum + line.x.length, 0)"


def test_a_live_race_keeps_its_zoom_survives_a_reload_and_stops(user):
    user.open("")
    user.enter_endless_solver()
    user.run(wait=False)
    user.plotted("convergence", "plot.same = true")
    user.chart("convergence").scroll_into_view_if_needed()
    box = user.chart("convergence").bounding_box()
    user.page.mouse.move(box["x"] + 300, box["y"] + 100)
    user.page.mouse.down()
    user.page.mouse.move(box["x"] + 600, box["y"] + 250, steps=4)
    user.page.mouse.up()
    wait_until(lambda: not user.plotted("convergence", "plot._fullLayout.xaxis.autorange"))
    zoom, sizes = user.plotted("convergence", "plot._fullLayout.xaxis.range"), set()
    wait_until(lambda: sizes.add(user.plotted("convergence", POINTS)) or len(sizes) > 3)
    assert user.plotted("convergence", "[plot.same, plot._fullLayout.xaxis.range]") == [True, zoom]

    user.page.reload()
    user.wait_for_state("Running")
    user.button("Stop").click()
    user.wait_for_state("Stopped")
    assert user.plotted("convergence", POINTS) >= max(sizes)


def test_a_line_up_survives_an_error_and_is_compared_and_repeated(user):
    user.open("Compare")
    for name in ("L-BFGS", "Quasi-Newton H2", "Truncated Newton", "Gradient descent"):
        user.click(name)
    user.unfold("Settings")
    user.click("Enter again")
    user.fill("m", 2)
    user.fill("Components", 99)
    user.click("Run")
    user.sees("Use at most 32")
    user.page.get_by_label("Components", exact=True).fill("10")
    user.unfold("Settings")  # folding them is what sends the value
    user.go("Data")
    user.go("Compare")
    user.run()
    names = user.plotted("convergence", "plot.data.map(line => line.name)")
    assert names == ["Picard H2 (m=2)", "Picard H2"]
    user.unfold("Did they find the same thing?")
    user.sees("of 10 components agree above 0.99")
    user.click("Amari distance")
    wait_until(lambda: "Amari" in user.plotted("convergence", "plot.layout.yaxis.title.text"))

    user.click("Picard-O")
    user.unfold("Settings")
    user.fill("Repeats", 3)
    user.run()
    user.sees("These solvers minimise different criteria")
    user.sees("3 of 3")
    assert user.plotted("convergence", "plot.data.filter(line => line.fill).length") == 3
