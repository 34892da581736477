from picard_lab.model.spec import FitSpec
from picard_lab.store.store import Store
from tests.support.runs import computed


def test_a_race_is_checked_on_halves_and_its_cards_say_what_reappears(user, server):
    fits = [FitSpec("picard"), FitSpec("picard-adaptive")]
    run = computed(Store(server.home), fits=fits, tol=1e-5)
    user.open(f"Compare?run={run.id}")
    user.sees("on the fitted samples")
    user.button("Check on halves").click()
    user.sees("Adaptive Picard separated best on the unseen half")
    user.sees("15 of 15, trivially")
    user.open(f"Components?run={run.id}&fit=1")
    user.sees("of 15 components reappear in both halves")
    user.sees("reappears, r 1.00")
    user.sees("halves differ")
