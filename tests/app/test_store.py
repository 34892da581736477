import errno
import io
import json
import os
import shutil
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import picard_core
from data_loaders import DataError
from picard_lab.analysis.preparing import in_place
from picard_lab.model.spec import FitSpec
from picard_lab.runs.jobs import JobQueue
from picard_lab.runs.sweep import Sweep
from picard_lab.store import files, marks
from picard_lab.store.archive import import_run
from picard_lab.store.files import StoreError
from picard_lab.store.run import Phase
from picard_lab.store.store import Store
from tests.support.faults import fault_run
from tests.support.mixtures import laplace_mixture, matched_correlations
from tests.support.runs import SMALL, computed, enqueue, work, zip_of

X = laplace_mixture(3, 500)[0]


def npy(matrix=X):
    stream = io.BytesIO()
    np.save(stream, matrix)
    return stream


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_stored_race_is_the_cores_result_with_a_bounded_replay(store):
    run = computed(store, "race", [FitSpec("picard"), FitSpec("lbfgs")], max_iter=300)
    analysis, replay = marks.analysis_of(store, run, 1), run.replay(1)
    direct = picard_core.fit(analysis.problem.matrix, "lbfgs", max_iter=300)
    assert run.state().phase is Phase.finished
    np.testing.assert_array_equal(analysis.result.unmixing, direct.unmixing)
    np.testing.assert_array_equal(analysis.result.trace.loss, direct.trace.loss)
    assert 10 < len(replay.W) <= 48
    assert (replay.iterations[0], replay.iterations[-1]) == (0, direct.n_iter)
    np.testing.assert_allclose(replay.result_at(-1, direct).unmixing, direct.unmixing)
    assert np.abs(replay.W[-2] - replay.W[-1]).max() < 0.5  # same order and sign


def test_the_format_1_store_opens_whole(home):
    shutil.copytree(Path(__file__).with_name("store-format-1"), home)
    before, store = contents(home), Store(home)
    runs = {run.spec.kind: run for run in store.runs()}
    assert {kind: len(run.records()) for kind, run in runs.items()} == {
        "race": 2,
        "sweep": 4,
        "trials": 1,
        "stability": 3,
        "repeats": 2,
    }
    assert {run.state().phase for run in runs.values()} == {Phase.finished}
    race = marks.analysis_of(store, runs["race"], 0)
    assert (runs["race"].title, runs["race"].notes()["note"]) == ("Three sources", "Simulated.")
    assert (race.excluded, race.labels, race.problem.signal_names) == (
        (1,),
        {1: "noise"},
        ["a", "b", "c"],
    )
    assert matched_correlations(laplace_mixture(3, 500)[2], race.sources()).min() > 0.98
    np.testing.assert_allclose(
        runs["race"].replay(0).result_at(-1, race.result).unmixing, race.result.unmixing
    )
    assert Sweep(runs["sweep"].spec, runs["sweep"].records(), {}).best("Iterations") is not None
    # A built-in is stored by name and seed, so it must keep giving the data that were fitted.
    repeat = marks.analysis_of(store, runs["repeats"], 1)
    np.testing.assert_allclose(repeat.result.mean, repeat.problem.matrix.mean(axis=1), atol=1e-12)
    assert store.current_data() == runs["race"].spec.data
    assert contents(home) == before


def test_a_newer_format_is_refused_and_left_untouched(store):
    computed(store)
    (store.root / "store.json").write_text('{"format": 4}')
    before = contents(store.root)
    with pytest.raises(StoreError, match=r"has format 4.*Update Picard Lab"):
        Store(store.root)
    assert contents(store.root) == before


def test_data_are_kept_once_and_go_with_their_last_run(store):
    data, again = (store.add_upload([("../x.npy", npy())]) for _ in range(2))
    first, second = computed(store, data=data), computed(store, data=again)
    assert [path.name for path in store.root.glob("uploads/*/*")] == ["x.npy"]
    store.delete(first)
    assert marks.analysis_of(store, second, 0).n_components == 3
    store.delete(second)
    left = {path.parent.name for path in store.root.glob("*/*")}
    assert left <= ({"matrices"} if sys.platform == "win32" else set())  # which keeps a mapped file


def test_a_file_that_changed_or_moved_is_never_shown_with_old_results(store, tmp_path):
    np.save(path := tmp_path / "x.npy", X)
    run = computed(store, data=in_place("x.npy", [path]))
    for spoil, told in ((lambda: np.save(path, X[::-1]), "changed"), (path.unlink, "moved")):
        spoil()
        problem = marks.analysis_of(store, run, 0).problem
        np.testing.assert_array_equal(problem.unfiltered(), X)
        assert f"x.npy has {told}" in problem.cautions[0]
    store.snapshot_path(run.spec.problem).unlink()  # as in format 1
    with pytest.raises(DataError, match=r"x\.npy has moved"):
        marks.analysis_of(store, run, 0)


@pytest.mark.parametrize("name", ["spec.json", "state.json", "fits/0.npz"])
@pytest.mark.parametrize("kept", [0, 0.6])
def test_one_damaged_run_leaves_the_others_usable(store, name, kept):
    good, bad = computed(store, max_iter=3), computed(store, max_iter=3)
    content = (bad.folder / name).read_bytes()
    (bad.folder / name).write_bytes(content[: int(kept * len(content))])
    bad = store.run(bad.id)
    with pytest.raises(StoreError, match=f"{bad.id} is damaged"):
        bad.state(), bad.records()
    store.delete(bad)
    assert marks.analysis_of(store, good, 0).result.n_iter == 3


@pytest.mark.parametrize(
    ("code", "message"), [(errno.ENOSPC, "is full"), (errno.EROFS, "is read-only")]
)
def test_a_disk_that_refuses_writes_says_so_and_loses_nothing(store, monkeypatch, code, message):
    earlier, queue = computed(store), JobQueue()
    run = enqueue(queue, store, "race", [FitSpec("infomax", {"anneal": 1})], max_iter=10**6)
    queue.take_turn()

    def refuse(*paths):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(files, "move_into_place", refuse)
    work(queue)
    assert (run.state().phase, len(run.records())) == (Phase.failed, 1)
    assert message in run.state().message
    for action in (lambda: computed(store), lambda: marks.set_label(earlier, 0, 0, "x")):
        with pytest.raises(StoreError, match=message):
            action()
    assert earlier.record(0).ended
    assert list(store.root.rglob(".partial*")) == []


def test_two_tabs_lose_no_marks(store):
    run = computed(store)
    with ThreadPoolExecutor(4) as tabs:
        list(
            tabs.map(
                lambda k: marks.change_excluded(Store(store.root).run(run.id), 0, {k: True}),
                range(12),
            )
        )
    assert marks.analysis_of(store, run, 0).excluded == tuple(range(12))


@pytest.mark.slow
def test_kills_at_random_moments_damage_no_finished_run(home):
    finished, interrupted = fault_run(home, n_kills=6)
    assert finished >= 6
    assert interrupted >= 1


@pytest.mark.parametrize("with_data", [True, False])
def test_a_run_travels_as_a_zip(store, tmp_path, with_data):
    np.save(path := tmp_path / "x.npy", X)
    run = computed(store, data=in_place("x.npy", [path]))
    marks.set_label(run, 0, 2, "hum")
    zipped, other = zip_of(store, run, with_data), Store(tmp_path / "other")
    path.unlink()
    copy = import_run(other, "run.zip", io.BytesIO(zipped))
    np.testing.assert_array_equal(copy.record(0).result.unmixing, run.record(0).result.unmixing)
    if not with_data:
        with pytest.raises(DataError, match=r"x\.npy"):
            marks.analysis_of(other, copy, 0)
        other.add_upload([("x.npy", npy())])
    assert marks.analysis_of(other, copy, 0).labels == {2: "hum"}


def pickled():
    stream = io.BytesIO()
    np.savez(stream, status=np.array([{}], dtype=object))
    return stream.getvalue()


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"data/../../outside": b""}, "no part of a run"),
        ({"data/..\\outside": b""}, "no part of a run"),
        ({"run/code.py": b""}, "no part of a run"),
        ({"data/big": bytes(6 * 2**20)}, "unpacks to 7 MB"),
        ({"archive.json": '{"format": 4}'}, "has format 4"),
        ({"archive.json": '{"format": 1, "id": "../x"}'}, "not a run's name"),
        ({"matrix.npy": npy().getvalue()}, "not the one that the run used"),
        ({"problem.npz": pickled()}, "cannot be imported"),
        ({"run/fits/0.npz": pickled()}, "damaged"),
        ({"data": {"source": "folder", "name": "x", "files": {"/x.npy": "0"}}}, "outside itself"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_zip_is_refused_and_leaves_nothing(store, tmp_path, entries, message):
    with zipfile.ZipFile(
        io.BytesIO(zip_of(store, computed(store, data=SMALL, max_iter=1), True))
    ) as good:
        content = {name: good.read(name) for name in good.namelist()} | entries
    if "data" in entries:
        content["run/spec.json"] = json.dumps(
            json.loads(content["run/spec.json"]) | {"data": content.pop("data")}
        )
    stream, other = io.BytesIO(), Store(tmp_path / "other")
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as bad:
        for name, value in content.items():
            bad.writestr(name, value)
    with pytest.raises(StoreError, match=message):
        import_run(other, "bad.zip", stream, room=5 * 2**20)
    assert list(other.root.glob("*/*")) == []


def test_an_uploaded_folder_keeps_its_paths_inside_the_store(store):
    names = ["x.ds/x.meg4", "x.ds/hz.ds/x.meg4", "x.ds/../../up.txt", "C:\\home\\a.txt", "aux/b?"]
    data = store.add_upload([(name, io.BytesIO(name.encode())) for name in names])
    kept = ["x.ds/x.meg4", "x.ds/hz.ds/x.meg4", "x.ds/up.txt", "a.txt", "_aux/b_"]
    assert (data.name, list(data.files)) == ("x.ds", kept)
    assert [(store.upload_folder(data) / name).read_text() for name in kept] == names
