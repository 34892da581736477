"""Draws the manual's screenshots again, from built-in data."""

import tempfile

from PIL import Image

from tests.support.browser import Server, Visitor, chromium
from tests.support.recordings import ROOT


def save(user, name):
    path = ROOT / "docs" / f"{name}.png"
    user.page.mouse.move(0, 0)
    user.page.wait_for_timeout(1000)
    user.page.screenshot(path=path)
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(
        path, optimize=True
    )
    print(f"Wrote docs/{path.name}")


def main():
    with tempfile.TemporaryDirectory() as home, chromium() as browser, Server(home) as server:
        user = Visitor(browser, server.url)
        user.open("")
        user.run()
        save(user, "compare")
        user.go("Data")
        user.button("Recommended").click()
        user.sees("Model-labelled by")
        user.settle()
        save(user, "components")
