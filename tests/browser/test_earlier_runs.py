import shutil

from picard_lab.store.store import Store
from tests.app.test_release_stores import MISREAD, RUNS
from tests.browser.test_roles_table import role_of


def test_a_misread_run_says_so_and_is_run_again(user, server):
    shutil.copytree(MISREAD, server.home, dirs_exist_ok=True)
    user.open(f"Components?run={RUNS['bad-epochs']}")
    user.sees("misread bad-epo.fif")
    user.sees("Fz holds T7")
    user.click("Run it again")
    user.page.get_by_text("misread").wait_for(state="detached")
    user.sees("IC 6")
    newest, *earlier = Store(server.home).runs()
    assert newest.id in user.page.url
    assert RUNS["bad-epochs"] in [run.id for run in earlier]

    user.open(f"Components?run={RUNS['echoes']}")  # today's reader asks first
    user.sees("do not tell whether")
    user.page.get_by_text("Settle that on the Data page").click()
    role_of(user, "sub-01_task-a_echo-2_bold.nii.gz").select_option("series")
    user.settle()
    user.click("Apply")
    user.sees("4 signals x 272 voxels, from 16 volumes")
