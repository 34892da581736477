import re

from picard_lab.model.spec import DataRef, FitSpec
from picard_lab.store.store import Store
from tests.support.browser import wait_until
from tests.support.runs import computed

NAMES = "plot.data.map(line => line.name)"


def test_a_note_leads_to_a_refit_that_separates_better(user, server):
    run = computed(Store(server.home), data=DataRef("builtin", "waveforms"))
    user.open(f"Components?run={run.id}")
    user.sees("flatter than a Gaussian")
    user.button("Refit with Adaptive Picard").click()
    user.page.wait_for_url(lambda url: "run=" in url and run.id not in url)
    user.sees("Click a component to open it")
    user.settle()
    assert user.page.get_by_text("flatter than a Gaussian").count() == 0
    user.click("IC 0")
    assert "Learned density" in user.plotted("distribution", NAMES)

    user.open(f"Compare?run={run.id}")
    user.button("Refit, against Adaptive Picard").click()
    user.sees(re.compile(r"Adaptive Picard (converged first.* It also )?separated best"))
    user.wait_for_state("Finished")
    wait_until(lambda: user.plotted("quality", NAMES) == ["Adaptive Picard", "Picard H2"])
    user.sees("densities adapt")
    user.click("See Adaptive Picard's components")


def test_components_form_while_a_fit_runs_and_stop_keeps_them(user, server):
    endless = FitSpec("infomax", {"anneal": 1})
    run = computed(Store(server.home), fits=[endless], max_iter=1)
    user.open(f"Compare?run={run.id}")
    user.unfold("Settings")
    user.fill("Iteration limit", 100_000)
    user.run(wait=False)
    user.button("Next: see the components").click()
    sizes, pictures = set(), set()
    picture = user.page.locator(".picard-gallery img").first
    wait_until(
        lambda: sizes.add(user.plotted("forming", "plot.data[0].x.length")) or len(sizes) > 1
    )
    wait_until(lambda: pictures.add(picture.get_attribute("src")) or len(pictures) > 1)
    user.button("Stop").click()
    user.sees("This fit did not converge (stopped)")
    user.sees("Click a component to open it")
