import numpy as np
from playwright.sync_api import expect

from tests.support.browser import wait_until

# Decodes what the player holds, plays it, and returns its length and loudness.
PLAY = """async player => {
    const bytes = await (await fetch(player.src)).arrayBuffer();
    const sound = await new OfflineAudioContext(1, 1, 22050).decodeAudioData(bytes);
    await player.play();
    while (player.currentTime < 0.1) await new Promise(go => setTimeout(go, 20));
    player.pause();
    return [player.duration, sound.getChannelData(0).reduce((a, b) => Math.max(a, Math.abs(b)))];
}"""


def upload(user, paths, summary):
    user.open("Data")
    user.upload(*paths)
    user.sees(summary)


def race(user):
    """Picard against L-BFGS. Returns the components' cards."""
    user.go("Compare")
    user.drop_slow_solvers()
    user.run()
    user.go("Components")
    cards = user.page.locator(".picard-gallery button")
    cards.first.wait_for()
    return cards


def open_card(user, card):
    card.click()
    user.sees("Distribution")
    user.settle()


def test_a_table_shows_the_foetal_heart_and_is_cleaned_of_the_mothers(user, shared):
    upload(user, [shared / "signals" / "foetal_ecg.txt"], "8 signals x 2,500 samples")
    cards = race(user)
    assert np.shape(user.plotted("mixing-matrix", "plot.data[0].z")) == (8, 8)
    open_card(user, cards.nth(6))
    user.sees("134 times a minute")
    user.click("All")
    open_card(user, cards.first)
    user.click("Remove")
    user.settle()
    user.click("Clean")
    before, after = user.plotted("before-and-after", "plot._fullData.map(line => [...line.y])")
    assert np.ptp(after) < 0.5 * np.ptp(before)


def test_an_ambiguous_table_is_settled_on_the_page_and_its_names_stay_text(user, tmp_path):
    counts = np.random.default_rng(0).integers(1000, 5000, (200, 3))
    path, names = tmp_path / "_a_ [b](c) `d`.csv", ["=1+1", "<b>x</b>", "a\"b'c"]
    rows = [";".join(f"{n:,}" for n in row) for row in counts]
    path.write_text("\n".join(['=1+1;<b>x</b>;"a""b\'c"', *rows]))
    upload(user, [path], "Set Decimal mark")
    user.select("Decimal mark", "point")
    user.click("Apply")
    user.sees("3 signals x 200 samples")
    wait_until(lambda: user.chart("signals").locator(".ytick").all_text_contents() == names)
    user.go("Components")
    user.click("Run Picard")
    user.sees("a\"b'c")
    for step in ("IC 0", "Remove", "Clean", "Export", "Replay"):
        user.click(step)
        expect(user.page.locator("b, strong, tspan").get_by_text("x", exact=True)).to_have_count(0)
    for page in ("Compare", "Tune", "Runs"):
        user.go(page)
        user.sees(path.name)


def test_three_sounds_are_mixed_separated_and_play(user, shared):
    upload(user, sorted((shared / "audio").glob("*.wav")), "3 signals x 109,133 samples")
    cards = race(user)
    players = user.page.locator("audio")
    wait_until(lambda: players.count() == 6)
    played = [player.evaluate(PLAY) for player in players.all()]
    open_card(user, cards.filter(has_text="mostly brahms.wav"))
    user.sees("correlation 1.000")
    assert user.plotted("spectrogram", "plot.data[0].type") == "heatmap"
    played.append(players.first.evaluate(PLAY))
    np.testing.assert_allclose(played, [[4.95, 0.9]] * 7, atol=0.01)


def test_photographs_give_atoms_that_rebuild_an_image(user, shared):
    upload(user, sorted((shared / "images").iterdir()), "64 signals x 30,000 samples, rank 63")
    user.fill("Patch side (pixels)", 5)
    user.fill("Patches", 4000)
    user.click("Apply")
    user.sees("25 signals x 4,000 samples, rank 24")
    cards = race(user)
    assert cards.count() == 24
    mosaic = user.page.get_by_alt_text("ICA atoms")
    wait_until(lambda: mosaic.evaluate("image => image.naturalWidth") > 300)
    user.page.get_by_role("slider").press("End")
    user.sees("ICA, 24 of 24 atoms: 100% of the detail")
    open_card(user, cards.nth(3))
    assert np.shape(user.plotted("atom", "plot.data[0].z")) == (5, 5)
    user.sees("Patches that excite it most")
