"""The Data page's forms, as they are left in a hurry."""

import numpy as np
import pytest
from playwright.sync_api import expect

from picard_lab.store.store import Store


def write_table(path):
    values = np.random.default_rng(0).laplace(size=(300, 3))
    np.savetxt(path, values, delimiter=",", header="a,b,c", comments="")
    return path


def test_a_role_that_was_not_applied_stops_the_run(server, user, tmp_path):
    user.open("Data")
    user.upload(write_table(tmp_path / "x.csv"))
    user.unfold("Roles")
    user.page.get_by_label("Role of b").select_option("not used")
    user.go("Compare")
    user.sees("Changes not applied")
    user.click("Run")
    user.sees("your change to the role of b is not applied")
    assert Store(server.home).runs() == []
    user.go("Data")
    user.click("Apply")
    user.go("Compare")
    user.run()
    assert Store(server.home).runs()[0].spec.data.options == {"roles": {"b": "not used"}}


@pytest.mark.parametrize("name", ["bad.npy", "good.npy"])
def test_a_damaged_file_is_named_left_out_and_not_stored(server, user, tmp_path, name):
    np.save(good := tmp_path / "good.npy", np.random.default_rng(0).laplace(size=(3, 300)))
    (bad := tmp_path / "first" / name).parent.mkdir()
    bad.write_bytes(good.read_bytes()[:200])
    user.open("Data")
    for path in (bad, good):
        user.upload(path)
        expect(user.page.get_by_test_id("stAlertContentError")).to_contain_text(name)
        assert list((server.home / "uploads").iterdir()) == []
    user.sees(f"Leaves out {'the first ' * (name == good.name)}{name}, which could not be read.")
    user.click("Open the rest")
    user.sees("3 signals x 300 samples")
    stored = [path.read_bytes() for path in (server.home / "uploads").glob("*/*")]
    assert stored == [good.read_bytes()]
