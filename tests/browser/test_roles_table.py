"""Correcting what the data were taken for."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from playwright.sync_api import expect

from picard_lab.store.store import Store
from tests.support.scans import phantom, save

RNG = np.random.default_rng(0)


def role_of(user, name):
    return user.page.get_by_label(f"Role of {name}", exact=True)


def choose(user, name, role):
    role_of(user, name).select_option(role)
    user.sees("Press Apply to use")
    user.settle()


def test_the_next_run_uses_a_corrected_guess(server, user, tmp_path):
    table = pd.DataFrame(RNG.laplace(size=(400, 4)), columns=["a", "b", "<b>c</b>", "target"])
    table["gear"] = RNG.integers(0, 6, 400)  # a measurement that looks like labels
    table.to_csv(tmp_path / "rig.csv", index=False, float_format="%.6f")
    user.open("Data")
    user.upload(tmp_path / "rig.csv")
    expect(role_of(user, "gear")).to_have_value("marker")
    row = user.page.get_by_role("row").filter(has=role_of(user, "gear"))
    expect(row).to_contain_text("only 6 codes" + "".join(map(str, table.gear[:4])))
    user.sees("<b>c</b>")
    user.sees("What is target?")

    choose(user, "gear", "signal")
    choose(user, "target", "auxiliary")
    user.go("Runs")  # what is not yet applied outlasts a look elsewhere
    user.go("Data")
    expect(role_of(user, "gear")).to_have_value("signal")
    expect(user.button("Next: compare solvers")).to_be_disabled()
    user.click("Apply")
    expect(row).to_contain_text("your choice")
    expect(user.page.get_by_text("What is target?")).to_have_count(0)
    user.go("Components")
    user.click("Run Picard")
    expect(user.page.locator(".picard-gallery button")).to_have_count(4)
    store = Store(server.home)
    (run,) = store.readable_runs()
    assert_allclose(store.matrix(run.spec.matrix), table.drop(columns="target").T, atol=1e-6)

    user.open("Data")
    expect(role_of(user, "gear")).to_have_value("signal")
    user.click("Defaults")
    expect(role_of(user, "gear")).to_have_value("marker")


def test_many_roles_are_set_at_once_and_the_kind_is_overruled(user, tmp_path):
    names = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
    table = pd.DataFrame(20 * RNG.laplace(size=(1000, 10)), columns=names)
    table.insert(0, "time", np.arange(1000) / 100)
    table.to_csv(tmp_path / "rig.csv", index=False)
    user.open("Data")
    user.upload(tmp_path / "rig.csv")
    user.sees("High-passed at 1 Hz")
    if not role_of(user, "O1").is_visible():
        user.unfold("Roles.")
    user.page.get_by_label("Find in the roles").fill("fp")
    user.page.get_by_label("Role of all that are listed").select_option("auxiliary")
    user.sees("Press Apply to use")
    user.settle()
    user.click("Read as a table")
    user.go("Runs")
    user.go("Data")
    user.click("Apply")
    user.sees("Read as a table, with 8 columns to fit. Set aside: Fp1, Fp2 and time.")
    expect(user.page.get_by_text("High-passed")).to_have_count(0)


def test_an_uploaded_folder_keeps_its_layout_and_its_echoes_are_asked_about(server, user, tmp_path):
    volumes, folder = phantom()[0], tmp_path / "study"
    names = [f"sub-01_task-rest_echo-{echo}_bold.nii" for echo in (1, 2)]
    (folder / "sub-01" / "func").mkdir(parents=True)
    for name, length in zip(names, (40, 30), strict=True):
        save(folder / "sub-01" / "func" / name, volumes[..., :length])
    (folder / "task-rest_bold.json").write_text('{"RepetitionTime": 2.5}')
    user.open("Data")
    user.flip("A folder")
    user.upload(folder)
    user.sees("2 in doubt")
    user.sees("Dataset: Simulated head")
    user.page.get_by_role("combobox", name=names[1]).select_option("series")
    user.sees("Press Apply to use")
    user.settle()
    user.click("Apply")
    user.sees("from 30 volumes")
    user.sees(f"Dataset: {names[1]}")
    expect(user.page.get_by_test_id("stAlert")).to_have_count(0)
    expect(user.page.get_by_role("combobox", name="task-rest_bold.json")).to_have_value("sidecar")
    assert set(Store(server.home).current_data().files) == {
        "study/task-rest_bold.json",
        *(f"study/sub-01/func/{name}" for name in names),
    }
