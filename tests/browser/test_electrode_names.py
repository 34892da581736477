from playwright.sync_api import expect

from tests.browser.test_eeg import point_on


def test_an_openbci_user_is_led_to_place_the_electrodes(user, shared):
    user.open("Data")
    user.upload(shared / "formats" / "OpenBCI_GUI-v6-blinks-jawClench-alpha.txt")
    expect(user.button("Place the electrodes")).to_be_in_viewport()
    user.click("Place the electrodes")
    x, y, names = user.plotted(
        "electrode-sites", "['x', 'y', 'text'].map(k => [...plot._fullData[1][k]])"
    )
    for site in ("Fz", "Cz"):
        user.page.mouse.click(
            *point_on(user, "electrode-sites", x[names.index(site)], y[names.index(site)]),
            delay=100,
        )
        user.sees(f"EXG Channel {int(site == 'Cz')}: {site}")
        user.settle()
    user.click("OpenBCI Cyton: Fp1 Fp2 C3 C4 P7 P8 O1 O2")
    user.sees("EXG Channel 7: O2")
    user.click("Use these positions")
    user.sees("Placed as you named them: EXG Channel 0 at Fp1")
    user.fill("High-pass (Hz)", 2)
    user.click("Apply")
    user.sees("High-passed at 2 Hz")
    user.sees("You placed 8 of the electrodes")
