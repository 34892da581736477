import re

from playwright.sync_api import expect

from tests.support.browser import wait_until


def test_each_lessons_main_control_has_its_effect(user):
    user.open("Learn?lesson=cocktail")
    user.sees(re.compile(r"0: correlates 0.7\d with music box"))
    user.slide("Overlap", "ArrowLeft", 8)
    user.sees(re.compile(r"0: correlates 0.9\d with music box"))

    user.click("Next: Whitening is not enough")
    user.slide("Rotation", "PageUp", 3)
    user.sees(" is 0.00")
    user.page.reload()  # the link carries the control
    assert 25 < user.plotted("rotation-loss", "plot.data[1].x[0]") < 35

    user.click("3 Walking downhill")
    user.click("Step")
    wait_until(lambda: user.plotted("paths", "plot._fullData[1].x.length") == 2)
    user.sees("gradient norm of 1.3e-01")
    user.slide("step size", "ArrowLeft", 2)
    user.sees("gradient norm of 1.6e-02")

    user.click("4 The Hessian")
    user.sees("6 of 6")
    user.slide("Unmixed", "End")
    user.sees("H2, off by 0%")
    user.sees("0 of 6")

    user.click("5 Why Picard")
    user.sees(re.compile(r"Quasi-Newton H2 1\d,"))
    user.slide("Dependence", "ArrowRight", 16)
    user.sees("Quasi-Newton H2 over 150")

    user.click("6 When ICA fails")
    user.slide("Hums", "End")
    user.sees("2 of 6 sources")
    user.flip("Mend")
    user.sees("6 of 6 sources")

    user.click("7 ICA at work")
    user.sees("Data: Simulated EEG")
    user.sees("keeps 100%")
    user.page.get_by_test_id("stButtonGroup").get_by_text("IC 0").click()
    wait_until(lambda: user.page.get_by_text("keeps 100%").count() == 0)
    user.sees("Channel Fpz keeps")
    user.click("Find a network")
    user.sees("Data: Simulated group fMRI")
    user.sees("IC 5 to")


def test_the_picture_follows_the_hand_with_the_network_cut(server, visit):
    user, sent = visit(server), []
    user.page.on("websocket", lambda socket: socket.on("framesent", lambda frame: sent.append(1)))
    user.open("Learn?lesson=whitening")
    user.await_frames()
    user.plotted("cloud-y", "null")
    user.context.set_offline(True)
    before = len(sent), len(user.requests)
    points = user.chart("cloud-y").locator(".points")
    pictures = user.drag("Rotation", 20, points.inner_html)
    assert len(set(pictures)) >= 12
    assert (len(sent), len(user.requests)) == before
    assert "angle" not in user.page.url

    user.context.set_offline(False)
    user.page.mouse.up()
    user.page.wait_for_url("**angle=90")
    user.settle()
    user.flip("Make both Gaussian")  # other frames, at the same place
    user.page.get_by_text("It goes flat").click()
    user.sees("A white Gaussian cloud is round")
    user.page.reload()
    user.sees("A white Gaussian cloud is round")
    user.sees("Rotation (degrees): 90")
    user.settle()
    user.click("Ask me again")
    expect(user.page.get_by_text("A white Gaussian cloud is round")).to_have_count(0)
    user.page.goto("about:blank")


def test_a_finger_moves_it_on_a_phone(server, visit):
    user = visit(server, width=390, height=800, has_touch=True, is_mobile=True)
    user.open("Learn?lesson=density")
    slider = user.page.get_by_role("slider", name="Shape")
    slider.scroll_into_view_if_needed()
    box, devtools = slider.bounding_box(), user.context.new_cdp_session(user.page)
    for kind, share in (("touchStart", 0.02), ("touchMove", 0.5), ("touchMove", 1)):
        point = {"x": box["x"] + share * box["width"], "y": box["y"] + box["height"] / 2}
        devtools.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
    user.sees("Shape: bimodal")
    user.sees(re.compile(r"Fixed density: correlates 0\.[67]"))
    user.sees("Learned density: correlates 1.00")
    devtools.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    user.page.wait_for_url("**shape=3")
    assert user.chart("density-picard").bounding_box()["width"] <= 390
    user.page.goto("about:blank")


def test_the_releases_addresses_set_the_same_controls(user):
    for query, *texts in (
        ("cocktail&overlap=0.3&disguise=true", "Overlap: 0.3"),
        ("downhill&step=0.03&iteration=12", "Iteration: 12", "gradient norm of 1.6e-02"),
        ("failures&failure=Too+few+samples&level1=30&seed=1", "Samples: 30"),
        ("hessian&unmixed=1.0&misfit=0.0&floor=0.1", "H2, off by 0%"),
    ):
        user.open(f"Learn?lesson={query}")
        for text in texts:
            user.sees(text)
        if query.startswith("cocktail"):
            seconds = user.page.locator("audio").last.evaluate(
                "async sound => { await sound.play(); sound.pause(); return sound.duration; }"
            )
            assert seconds == 6


def test_a_prediction_is_answered_and_a_lesson_opens_in_the_full_tool(user):
    user.open("Learn")
    expect(user.page.get_by_text("never its order, sign or scale")).to_have_count(0)
    user.page.get_by_text("No, the microphones hear the same").click()
    user.sees("never its order, sign or scale")
    user.button("Open this in the full tool").click()
    user.wait_for_state("Finished")
    user.sees("Cocktail party (simulated)")
    user.sees("Amari distance")  # the true sources came along
