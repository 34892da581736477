import numpy as np
import pytest

from picard_lab.model.spec import FitSpec
from picard_lab.runs import jobs
from picard_lab.runs.jobs import JobQueue
from picard_lab.store.run import Phase
from picard_lab.store.store import Store
from picard_lab.ui.workshop import quota
from tests.support.runs import enqueue, work

ENDLESS = [FitSpec("infomax", {"anneal": 1})]


@pytest.fixture
def visitors(tmp_path):
    return [Store(tmp_path / name) for name in "abc"]


def test_long_runs_cannot_starve_a_short_race(visitors):
    queue = JobQueue()
    long = [
        enqueue(queue, visitors[0], kind, ENDLESS, max_iter=10**7) for kind in ("race", "sweep")
    ]
    queue.take_turn()
    short = enqueue(queue, visitors[1])
    work(queue, until=lambda: not short.state().active)
    assert [run.state().phase for run in (*long, short)] == ["running", "running", "finished"]
    for run in long:
        run.request_stop()
    work(queue)
    assert [run.state().phase for run in long] == ["stopped", "stopped"]
    assert long[0].record(0).result.status == "stopped"


def test_waiting_races_see_their_place_and_newcomers_go_first(visitors, monkeypatch):
    monkeypatch.setattr(jobs, "_MOST_RACES", 1)
    queue = JobQueue()
    first = enqueue(queue, visitors[0], "race", ENDLESS, max_iter=10**7)
    queue.take_turn()
    waiting = [enqueue(queue, visitor) for visitor in visitors]
    queue.take_turn()
    assert [run.state().place for run in waiting] == [3, 1, 2]
    first.request_stop()
    work(queue)
    assert {run.state().phase for run in waiting} == {Phase.finished}


def test_identical_races_on_common_data_are_computed_once(visitors):
    queue = JobQueue()
    runs = [
        enqueue(queue, visitor, terms={"replayable": replayable})
        for visitor, replayable in zip(visitors, (True, True, False), strict=True)
    ]
    work(queue)
    assert [run.state().replayed for run in runs] == [False, True, False]
    np.testing.assert_array_equal(*(run.record(0).result.trace.seconds for run in runs[:2]))


def test_each_limit_has_its_message(store, monkeypatch):
    queue = JobQueue()
    runs = [
        enqueue(queue, store, "race", ENDLESS, max_iter=10**7, terms={"allowance": 0.1})
        for _ in range(2)
    ]
    with pytest.raises(ValueError, match="2 runs under way"):
        quota.check_run(store, 0)
    work(queue)
    assert "limit of 0.1 s" in runs[0].state().message
    with pytest.raises(ValueError, match=r"101 MB.*may upload 100 MB"):
        quota.check_upload(store, 101 * 2**20)
    with pytest.raises(ValueError, match="Crop or resample"):
        quota.check_matrix(quota.MATRIX_VALUES + 1)
    monkeypatch.setattr(quota, "DISK_MB", 1)
    with pytest.raises(ValueError, match="Delete some runs"):
        quota.check_run(store, 0)
