import csv
import re

import numpy as np
from playwright.sync_api import expect

from tests.support.browser import Server, wait_until
from tests.support.mixtures import laplace_mixture

ANSWER, NICKNAME = "A white Gaussian cloud is round", "=<b>Zoë</b> *x*"


def rows_of(path):
    return list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_a_class_votes_follows_competes_and_ends(home, tmp_path, visit):
    np.save(tmp_path / "private.npy", laplace_mixture(3, 2000)[0])
    with Server(home, "--workshop") as server:
        link = re.search(r"/(Teacher/\S+)", server.output())[1]
        teacher, first, second = (visit(server) for _ in range(3))
        teacher.open(link)
        assert teacher.page.url == f"{server.url}/Teacher"  # safe to project
        teacher.click("Votes")
        teacher.select("Prediction", "Whitening")
        teacher.flip("Hold the answers back")

        first.open("Data")
        first.upload(tmp_path / "private.npy")
        for visitor, guess in ((first, "It goes flat"), (second, "Its minimum gets sharper")):
            visitor.open("Learn?lesson=whitening")
            visitor.page.get_by_text(guess).click()
            visitor.sees("Your vote is in")
            assert ANSWER not in visitor.page.content()
            assert link.partition("/")[2] not in visitor.page.content()
            expect(visitor.page.get_by_text("Teacher", exact=True)).to_have_count(0)
            expect(visitor.page.get_by_text("Follow me")).to_have_count(0)
            for path in ("Teacher", "Teacher/a-guess"):
                assert visitor.context.request.get(f"{server.url}/{path}").status == 403
        first.sees("private.npy")
        wait_until(lambda: teacher.plotted("votes", "plot.data[0].x") == [1, 0, 1])
        teacher.sees("2 here")
        expect(teacher.page.locator("tr", has_text="2 Whitening is not enough")).to_have_text(
            re.compile("2$")
        )
        for other in (teacher, second):
            assert "private.npy" not in other.page.content()
        assert ANSWER not in teacher.page.content()
        teacher.click("Reveal the answer")
        for visitor in (teacher, first, second):
            visitor.sees(ANSWER)

        teacher.go("Learn")
        teacher.click("4 The Hessian")
        teacher.slide("Unmixed", "End")
        teacher.click("Follow me")
        second.sees("Your teacher is at: 4 The Hessian")
        second.page.get_by_role("link", name="Follow").click()
        second.sees("Unmixed: 1")
        expect(second.page.locator(".picard-offer")).to_have_count(0)

        teacher.click("1 The cocktail party")
        teacher.button("Open this in the full tool").click()
        teacher.wait_for_state("Finished")
        teacher.click("Follow me")
        second.sees("Your teacher is at: Compare")
        second.page.get_by_role("link", name="Follow").click()
        second.sees("Replayed")
        second.sees("Cocktail party (simulated)")
        assert second.page.url != teacher.page.url  # a run of the visitor's own

        first.click("Class contest")
        first.page.get_by_role("textbox", name="Nickname").fill(NICKNAME)
        first.click("Try it")
        second.go("Learn")
        second.click("Class contest")
        second.slide("lambda_min", "ArrowLeft", 4)
        second.click("Try it")
        teacher.open("Teacher?view=Contest")
        expect(
            teacher.page.locator("table", has_text="Who").locator("td:nth-child(2)")
        ).to_have_text(["Anonymous", NICKNAME])
        assert teacher.plotted("contest", "plot.data[0].text.flat().filter(Boolean).length") == 2

        teacher.click("End the class")
        votes = rows_of(teacher.download("Download the votes"))
        assert [row[2:] for row in votes[1:] if row[4] != "0"] == [
            ["Its minimum gets sharper", "0", "1"],
            ["It goes flat", "1", "1"],
        ]
        assert rows_of(teacher.download("Download the contest"))[1][:3] == [
            f"'{NICKNAME}",
            "1",
            "0.5",
        ]
        teacher.click("Delete the visitors' data")
        assert list(home.rglob("private.npy"))
        teacher.click("Delete everything")
        teacher.sees("The class has ended")
        first.sees("Can three sounds be taken apart")
        assert not [*home.rglob("private.npy"), *home.rglob("*.npz"), *home.glob("class.json")]
        for visitor in (teacher, first, second):
            visitor.settle()
            visitor.page.goto("about:blank")
        assert "Traceback" not in server.output()
