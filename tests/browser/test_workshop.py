import re

import numpy as np
from playwright.sync_api import expect

from tests.support.browser import Server
from tests.support.mixtures import laplace_mixture


def joined(visit, server, path):
    visitor = visit(server)
    visitor.page.goto(f"{server.url}/{path}")
    visitor.page.get_by_label("Join code").fill("Otter")
    visitor.page.get_by_role("button", name="Join").click()
    visitor.page.get_by_test_id("stTopNavLink").first.wait_for()
    visitor.settle()
    return visitor


def test_visitors_share_the_teachers_folder_and_nothing_else(home, tmp_path, visit):
    (tmp_path / "class").mkdir()
    np.save(tmp_path / "class" / "common.npy", laplace_mixture(4, 2000)[0])
    np.save(tmp_path / "private.npy", laplace_mixture(3, 2000)[0])
    with Server(home, "--workshop", "--join-code=otter", "--data", tmp_path / "class") as server:
        assert f"The class joins at {server.url}" in server.output()
        first = joined(visit, server, "Data")
        first.upload(tmp_path / "private.npy")
        first.sees("3 signals")
        first.go("Compare")
        first.run()
        link = first.page.url.removeprefix(f"{server.url}/")
        first.page.reload()
        first.sees("private.npy")

        stranger = first.context.browser.new_context()  # it needs no page
        assert stranger.request.get(f"{server.url}/assets/plotly.min.js").status == 403
        assert "not the code" in stranger.request.post(server.url, form={"code": "x"}).text()
        assert stranger.cookies() == []
        stranger.close()

        second = joined(visit, server, link)
        second.sees("belongs to someone else")
        for page in ("Data", "Components", "Tune", "Runs", "Learn"):
            second.open(link.replace("Compare", page))
            expect(second.page.get_by_text("private.npy")).to_have_count(0)
        second.click("Invite")
        second.sees(server.url)

        for visitor in (first, second):
            visitor.go("Data")  # the second, past the open invitation
            visitor.page.get_by_role("tab", name="Folder").click()
            visitor.page.get_by_test_id("stMultiSelect").locator("input").first.click()
            visitor.page.get_by_role("option", name="common.npy").click()
            visitor.page.keyboard.press("Escape")
            visitor.click("Open these")
            visitor.sees("4 signals")
            visitor.go("Compare")
            visitor.run()
        second.sees("Replayed")
        assert not re.search("Traceback|WARNING", server.output())
        for visitor in (first, second):
            visitor.page.goto("about:blank")
