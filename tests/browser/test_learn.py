import re

from tests.support.browser import wait_until


def test_each_lessons_main_control_has_its_effect(user):
    user.open("Learn?lesson=cocktail")
    user.sees(re.compile(r"0: correlates 0.7\d with music box"))
    user.slide("Overlap", "ArrowLeft", 4)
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
    user.slide("Dependence", "ArrowRight", 8)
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
