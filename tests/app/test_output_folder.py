"""What may be replaced in a user's folder, and what a kill or a failed write leaves there."""

import json
import os
import shutil
from contextlib import suppress
from itertools import count
from pathlib import Path

import pytest

from picard_errors import UserError
from picard_lab.store.files import StoreError
from picard_lab.store.output_folder import BOOKKEEPING, NOT_CURRENT, OutputFolder
from tests.support.failing_disk import failing
from tests.support.links import make_link
from tests.support.small_inputs import contents_of

OLD = {"a.txt": b"old a", "gone/b.txt": b"old b", "both/c.txt": b"old c"}
NEW = {"a.txt": b"new a", "both/c.txt": b"new c", "come/d.txt": b"new d"}


def put(folder, contents):
    for name, data in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


def publish(out, contents, inputs=(), group="fit", overwrite=True, **options):
    folder = OutputFolder(out, inputs, overwrite)
    with folder.staging(group, **options) as scratch:
        put(scratch, contents)
    return folder


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def test_a_group_replaces_its_own_files_and_no_others(out):
    publish(out, OLD)
    publish(out, {"sweep.tsv": b"sweep"}, group="sweep")
    put(out, mine := {"notes.txt": b"mine", "both/mine.txt": b"mine"})
    assert publish(out, NEW).files("fit") == sorted(NEW)
    assert contents_of(out) == NEW | mine | {"sweep.tsv": b"sweep"}
    assert not (out / "gone").exists()
    OutputFolder(out).remove("fit")
    assert contents_of(out) == mine | {"sweep.tsv": b"sweep"}


@pytest.mark.parametrize("options", [{"keep": True}, {"result": "same"}])
def test_files_that_are_still_true_can_stay_until_the_result_changes(out, options):
    publish(out, OLD | {"not-written.txt": b"failed"}, result="same")
    assert publish(out, NEW, names=[*OLD, NOT_CURRENT], **options).notes == []
    assert contents_of(out) == OLD | NEW
    publish(out, NEW, result="another")
    assert contents_of(out) == NEW


@pytest.mark.parametrize("name", ["a.txt", "come/d.txt"])
def test_a_file_that_the_user_changed_or_added_is_not_replaced(out, name):
    publish(out, OLD)
    before = (out / "a.txt").stat()
    put(out, {name: b"mine!"})
    os.utime(out / name, ns=(before.st_atime_ns, before.st_mtime_ns))
    with pytest.raises(UserError, match="would be lost"):
        publish(out, NEW)
    assert contents_of(out) == OLD | {name: b"mine!"}


@pytest.mark.parametrize("is_input", [True, False])
def test_a_stale_file_that_must_stay_is_named_as_not_current(out, is_input):
    publish(out, old := OLD | {"e.txt": b"old e"})
    put(out, {} if is_input else {"e.txt": b"mine"})
    folder = publish(out, NEW, [out / "e.txt"] * is_input, names=[NOT_CURRENT])
    assert (out / "e.txt").read_bytes() == (old["e.txt"] if is_input else b"mine")
    assert (out / NOT_CURRENT).read_text().splitlines() == folder.notes
    assert [note.split()[0] for note in folder.notes] == ["e.txt"]
    (out / "e.txt").unlink()
    publish(out, NEW, names=[NOT_CURRENT])
    assert contents_of(out) == NEW


def test_a_copy_of_the_folder_is_still_ours(out, tmp_path):
    publish(out, OLD)
    copy = shutil.copytree(out, tmp_path / "copy", copy_function=shutil.copyfile)
    publish(copy, NEW)
    assert (contents_of(copy), contents_of(out)) == (NEW, OLD)


def test_an_earlier_releases_folder_gives_up_only_files_of_the_same_names(out):
    put(out, OLD | {"sweep.tsv": b"old", "not-written.txt": b"failed"})
    with pytest.raises(UserError, match="overwrite=True"):
        publish(out, NEW, overwrite=False)
    folder = publish(out, NEW, names=["gone", "both", "not-written.txt"])
    assert [note.split()[0] for note in folder.notes] == ["gone/b.txt"]
    publish(out, {"sweep.tsv": b"new"}, group="sweep")
    assert contents_of(out) == OLD | NEW | {"sweep.tsv": b"new"}


@pytest.mark.parametrize("maker", ["Picard Lab", "fMRIPrep", None])
def test_only_our_own_dataset_description_is_replaced(out, maker):
    described = {"Name": "x"} | ({"GeneratedBy": [{"Name": maker}]} if maker else {})
    put(out, {"dataset_description.json": json.dumps(described).encode()})
    with suppress(UserError):
        publish(out, {"dataset_description.json": b"new"})
    assert (contents_of(out)["dataset_description.json"] == b"new") == (maker == "Picard Lab")


@pytest.mark.parametrize("has_manifest", [True, False])
@pytest.mark.parametrize("spelling", ["dots", "link", "folder link", "hard link", "case"])
def test_an_input_is_known_however_it_is_spelled(out, tmp_path, spelling, has_manifest):
    (publish if has_manifest else put)(out, OLD)
    given = tmp_path / "other.txt"
    if spelling == "dots":
        given = out / "both" / ".." / "a.txt"
    elif spelling == "link":
        make_link(given, out / "a.txt")
    elif spelling == "folder link":
        make_link(tmp_path / "door", out)
        given = tmp_path / "door" / "a.txt"
    elif spelling == "hard link":
        os.link(out / "a.txt", given)
    else:
        with suppress(FileExistsError):  # a disk that ignores case has it already
            os.link(out / "a.txt", given := out / "A.TXT")
    with pytest.raises(UserError, match="is an input"):
        OutputFolder(out, [given], overwrite=True).check("a.txt")
    with pytest.raises(UserError, match="is an input"):
        publish(out / ".." / "out", NEW, [given])
    assert (out / "a.txt").read_bytes() == b"old a"


def test_a_companion_that_was_not_read_is_not_replaced(out):
    put(out, before := {"Sweep.edf": b"recording", "sweep.json": b"sidecar"})
    with pytest.raises(UserError, match="belongs to an input"):
        publish(out, {"sweep.json": b"new"}, [out / "Sweep.edf"])
    assert contents_of(out) == before


@pytest.mark.parametrize("name", ["a.txt", "both"])
def test_nothing_is_written_or_removed_through_a_link(out, tmp_path, name):
    publish(out, OLD)
    make_link(out / name, (out / name).rename(tmp_path / name))
    with pytest.raises(UserError):
        publish(out, NEW)
    OutputFolder(out).remove("fit")
    assert (out / name).is_symlink()
    assert (out / "a.txt").exists() if name == "a.txt" else (tmp_path / "both/c.txt").exists()


@pytest.mark.parametrize("mine", ["a.txt/inside.txt", "come"])
def test_a_folder_or_a_file_in_the_way_is_not_replaced(out, mine):
    put(out, {mine: b"mine"})
    with pytest.raises(UserError):
        publish(out, NEW)
    assert contents_of(out) == {mine: b"mine"}


def test_a_manifest_cannot_lead_out_of_the_folder(out, tmp_path):
    publish(out, {"a.txt": b"same"})
    put(tmp_path, {"a.txt": b"same"})
    (manifest,) = (out / BOOKKEEPING).glob("*.json")
    entry = json.loads(manifest.read_text())["a.txt"]
    manifest.write_text(json.dumps({"../a.txt": entry, str(tmp_path / "a.txt"): entry}))
    OutputFolder(out).remove("fit")
    assert (tmp_path / "a.txt").exists()


def test_a_check_makes_nothing_and_spares_a_write_under_way(out):
    OutputFolder(out).check("a.txt")
    assert not out.exists()
    with OutputFolder(out).staging("fit") as scratch:
        put(scratch, NEW)
        OutputFolder(out).check()
    assert contents_of(out) == NEW


def test_an_earlier_releases_scratch_folder_blocks_no_retry(out):
    put(out, {".partial-0123456789abcdef/result.npz": b"cut"})
    OutputFolder(out).check()
    assert list(out.iterdir()) == []
    put(out, {".partial-notes/mine.txt": b"mine"})
    publish(out, NEW)
    assert (out / ".partial-notes" / "mine.txt").exists()


@pytest.mark.parametrize("earlier", ["none", "ours", "earlier release"])
@pytest.mark.parametrize("kind", ["kill", "full", "denied"])
def test_a_fault_at_any_operation_leaves_one_whole_result(tmp_path, kind, earlier):
    old = {} if earlier == "none" else OLD
    new = OLD | NEW if earlier == "earlier release" else NEW
    for at in count():
        out, error = tmp_path / str(at), None
        (publish if earlier == "ours" else put)(out, old)
        with failing(kind, at, out) as fault:
            try:
                publish(out, NEW)
            except StoreError as failure:
                error = str(failure)
        if not fault.has_struck:
            break
        left = contents_of(out)
        assert left.items() <= old.items() or left.items() <= new.items()
        if kind != "kill":
            assert left == (old if error else new)
            assert error is None or ("is full" if kind == "full" else os.strerror(5)) in error
        for again in count():  # the next run may be killed too, while it clears up
            with failing("kill", again, out) as second:
                OutputFolder(out, overwrite=True).check()
            if not second.has_struck:
                break
        assert contents_of(out) in (old, new)
        assert not any(map(Path.is_dir, out.glob(f"{BOOKKEEPING}/*")))
        if not contents_of(out):
            OutputFolder(out).check()
        publish(out, NEW)
        assert contents_of(out) == new
    assert at > 5
