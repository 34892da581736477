"""What Windows and macOS do differently, brought about on any system."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from picard_core.kernels.threads import thread_count
from picard_lab.cli import main
from picard_lab.store import files
from picard_lab.store.archive import import_run
from picard_lab.store.files import StoreError
from tests.support.recordings import ROOT
from tests.support.runs import computed, zip_of

WORKER = """
import subprocess, sys, threading
from picard_lab.runs.worker import take_requests_pipe
requests, heard = take_requests_pipe(), []
listener = threading.Thread(target=lambda: heard.extend(requests))
listener.start()
child = [sys.executable, "-c", "import sys; print(repr(sys.stdin.read()))"]
subprocess.run(child, timeout=60)
listener.join()
print(heard)
"""


def test_a_workers_child_does_not_inherit_the_requests():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WORKER], cwd=ROOT, **pipes) as worker:
        assert worker.stdout.readline().strip() == b"''"  # while the pipe is open and being read
        assert worker.communicate(b"run\n")[0].strip() == rb"[b'run\n']"


def deny(monkeypatch, times):
    """Each file is denied so many times, and then opens."""
    denials = {}

    def denying(real):
        def opener(path, *arguments, **options):
            if str(path).endswith((".json", ".npz", ".npy")):
                denials[str(path)] = denials.get(str(path), 0) + 1
                if denials[str(path)] <= times:
                    raise PermissionError(13, "Permission denied")
            return real(path, *arguments, **options)

        return opener

    monkeypatch.setattr(Path, "open", denying(Path.open))
    monkeypatch.setattr(np, "load", denying(np.load))
    monkeypatch.setattr(files, "_PAUSES", [0] * 7)
    return denials


READERS = {
    "state": lambda store, run: run.state(),
    "record": lambda store, run: run.record(0),
    "replay": lambda store, run: run.replay(0),
    "matrix": lambda store, run: store.matrix(run.spec.matrix),
}


@pytest.mark.parametrize("read", READERS.values(), ids=READERS)
def test_a_denied_file_is_tried_again_and_never_called_damaged(store, monkeypatch, read):
    run = computed(store, max_iter=2)
    os.utime(run.fit_path(0), (0, 0))  # past any cache
    with monkeypatch.context() as patch:
        deny(patch, times=100)
        with pytest.raises(StoreError, match="another program holds it") as refusal:
            read(store, run)
    assert "damaged" not in str(refusal.value)
    denials = deny(monkeypatch, times=3)
    assert read(store, run) is not None
    assert max(denials.values()) > 3


def test_a_mapped_matrix_is_not_replaced_by_an_import(store):
    run = computed(store, max_iter=2)
    mapped = store.matrix(run.spec.matrix)
    before = os.stat(mapped.filename).st_ino
    import_run(store, "run.zip", io.BytesIO(zip_of(store, run, with_data=True)))
    assert os.stat(mapped.filename).st_ino == before


def test_an_upload_that_is_in_use_is_kept_whole_until_a_later_sweep(store, monkeypatch):
    data = store.add_upload([("a.set", io.BytesIO(b"header")), ("a.fdt", io.BytesIO(b"values"))])

    def in_use(*arguments):
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", in_use)
        store.sweep({data.content_key})
    assert sorted(os.listdir(store.upload_folder(data))) == ["a.fdt", "a.set"]
    store.sweep({data.content_key})
    assert os.listdir(store.root / "uploads") == []


def save(path):
    np.save(path, np.random.default_rng(0).laplace(size=(3, 2000)))
    return str(path)


def test_a_name_that_the_console_lacks_does_not_fail_the_fit(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(["fit", save(tmp_path / "é脳.npy")]) == 0
    console.seek(0)
    assert console.read().startswith("é\\u8133")


def test_wildcards_are_expanded(tmp_path, capsys):
    (folder := tmp_path / "set [1]").mkdir()
    save(folder / "only.npy")
    assert main(["fit", str(folder / "*.np?"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["dataset"].startswith("only")
    assert main(["fit", str(folder / "*.edf")]) == 1
    assert "No file matches" in capsys.readouterr().err


def test_exports_are_not_made_in_an_owner_only_folder(tmp_path, monkeypatch):
    """On Windows they would keep its rights when they are moved out."""
    modes, mkdir = set(), os.mkdir

    def noting(path, mode=0o777, **options):
        if Path(path).is_relative_to(tmp_path / "out"):
            modes.add(mode)
        mkdir(path, mode, **options)

    monkeypatch.setattr(os, "mkdir", noting)
    assert main(["fit", save(tmp_path / "x.npy"), "--out", str(tmp_path / "out")]) == 0
    assert modes == {0o777}


def test_cores_are_counted_as_loky_counts_them(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    assert thread_count() == 1


def test_accelerate_is_held_to_one_thread_before_numpy_loads():
    code = "import os, sys, picard_lab\n"
    code += "print(os.getenv('VECLIB_MAXIMUM_THREADS'), 'numpy' in sys.modules)"
    unset = {name: value for name, value in os.environ.items() if "VECLIB" not in name}
    said = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=unset)
    assert said.split() == [b"1", b"False"]
