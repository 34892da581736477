import re
import shutil
import stat
import tempfile
import zipfile

import nibabel as nib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from data_loaders import DataError, load, load_builtin
from data_loaders.arrays import limits
from data_loaders.built_in import BUILT_INS
from data_loaders.files.folders import catalogue, check_inside
from data_loaders.files.formats import ENDINGS
from tests.support.links import make_link
from tests.support.scans import phantom, save, save_series

SIGNALS = np.random.default_rng(0).laplace(size=(400, 3))
VOLUMES = phantom(n_volumes=8)[0]


def table(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, SIGNALS, delimiter=",", header="a,b,c", comments="")
    return path


def packed(path, entries):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries.items():
            archive.writestr(name, content if isinstance(content, bytes) else content.read_bytes())
    return path


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """Where temporary files go. Whatever happens, none may stay."""
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    yield tmp_path / "scratch"
    assert list((tmp_path / "scratch").iterdir()) == []


@pytest.mark.parametrize("name", BUILT_INS)
def test_every_built_in_prepares_as_its_kind(name):
    problem = load_builtin(name).prepare()
    assert problem.kind == BUILT_INS[name].kind
    assert len(problem.eigenvalues) >= problem.rank > 1


@pytest.mark.parametrize(
    "pattern",
    ["eeg/eeglab_data.*", "formats/test.*", "signals/*", "images/*", "audio/*", "fmri/group/*"],
)
def test_a_zip_in_capitals_with_litter_gives_what_its_files_give(
    shared, tmp_path, scratch, pattern
):
    paths = sorted(shared.glob(pattern))
    entries = {f"Study/{path.name.upper()}": path for path in paths}
    entries |= {f"__MACOSX/Study/._{paths[0].name}": b"fork", "Study/.DS_Store": b"view"}
    entries |= {"Study/README.txt": b"1, 2\n3, 4\n", "Study/protocol.pdf": b"%PDF-"}
    archive = packed(tmp_path / "Study.ZIP", entries)
    dataset = load(archive)
    assert (dataset.name, dataset.files) == ("Study.ZIP", (archive,))
    problem = dataset.prepare()
    assert_array_equal(problem.matrix, load(*paths).prepare().matrix)
    assert "Not read, as no part of the recording: README.txt and protocol.pdf." in problem.notes


def test_a_zip_and_a_loose_mask_go_together(tmp_path, scratch):
    series = {path.name: path for path in save_series(tmp_path / "series", VOLUMES)}
    mask = save(tmp_path / "mask.nii", np.ones(VOLUMES.shape[:3], "u1"))
    dataset = load(packed(tmp_path / "a.zip", series), mask)
    assert dataset.files == (tmp_path / "a.zip", mask)
    assert dataset.prepare().mask.all()


def link_entry():
    entry = zipfile.ZipInfo("a.csv")
    entry.external_attr = (stat.S_IFLNK | 0o777) << 16
    return entry


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ({"../../a.csv": b"1"}, "points outside"),
        ({"..\\a.csv": b"1"}, "points outside"),
        ({"C:/a.csv": b"1"}, "points outside"),
        ({link_entry(): b"../b.csv"}, "points outside"),
        ({"a.csv": b"1", "A.CSV": b"2"}, "twice"),
        ({"__MACOSX/._a.csv": b"1"}, "holds no files"),
        ({"a.docx": b"1"}, "a.docx: not a type that can be read"),
        ({"in/a.hdr": b"1"}, "a.hdr needs a.img"),
        ({"a.csv": bytes(2_000_000)}, "the limit is 0.001 GB"),
    ],
)
def test_a_bad_zip_is_named_with_its_cause(tmp_path, scratch, monkeypatch, entries, cause):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10**6)
    with pytest.raises(DataError, match=f"in.zip.*{cause}") as refusal:
        load(packed(tmp_path / "in.zip", entries))
    assert str(scratch) not in str(refusal.value)
    assert not list(tmp_path.rglob("a.csv"))


@pytest.mark.parametrize(
    ("offset", "value", "cause"),
    [(8, b"\1", "password"), (24, b"\0\0\0\x70", "200 times"), (24, b"\1\0", "damaged")],
)
def test_a_zips_list_of_entries_is_checked(tmp_path, scratch, offset, value, cause):
    archive = packed(tmp_path / "a.zip", {"a.csv": table(tmp_path / "a.csv")})
    content = bytearray(archive.read_bytes())
    start = content.rindex(b"PK\1\2") + offset
    content[start : start + len(value)] = value
    archive.write_bytes(content)
    with pytest.raises(DataError, match=f"a.zip .*{cause}"):
        load(archive)


@pytest.mark.parametrize("ending", [*sorted(ENDINGS), ".zip"])
def test_empty_and_meaningless_files_are_refused_by_name(tmp_path, capfd, ending):
    path = tmp_path / f"Odd{ending.upper()}"
    path.touch()
    with pytest.raises(DataError, match=re.escape(f"{path.name} is empty")):
        load(path)
    path.write_bytes(np.random.default_rng(0).bytes(5000))
    with pytest.raises(DataError, match=re.escape(path.name)):
        load(path).prepare()
    assert capfd.readouterr() == ("", "")


def test_a_mislabelled_file_is_called_what_it_is(tmp_path):
    Image.new("L", (40, 40)).save(tmp_path / "a.edf", "PNG")
    with pytest.raises(DataError, match=r"a\.edf is a PNG image.*end in \.png"):
        load(tmp_path / "a.edf")
    (tmp_path / "a.wav").write_text("<!DOCTYPE html><p>Please sign in")
    with pytest.raises(DataError, match=r"a\.wav is a web page"):
        load(tmp_path / "a.wav")


def test_mixed_kinds_are_refused_by_name(shared, tmp_path):
    recording, scan = shared / "eeg" / "S001R03.edf", save(tmp_path / "a.nii", VOLUMES)
    with pytest.raises(DataError, match=r"S001R03\.edf \(EEG or MEG\); a\.nii \(fMRI\)"):
        load(scan, recording)
    for other in (scan, recording):
        for name in ("b.csv", "b.txt", "b.dat"):
            with pytest.raises(DataError, match=rf"different kinds.*{name} \(tables\)"):
                load(other, table(tmp_path / name))


def test_a_dat_beside_a_brainvision_header_is_its_data(shared, tmp_path):
    header = (shared / "formats" / "test.vhdr").read_bytes().replace(b"test.eeg", b"test.dat")
    (tmp_path / "test.vhdr").write_bytes(header)
    shutil.copy(shared / "formats" / "test.vmrk", tmp_path)
    shutil.copy(shared / "formats" / "test.eeg", tmp_path / "test.dat")
    dataset = load(*tmp_path.glob("test.*"))
    assert (
        set(dataset.files) == set(load(tmp_path / "test.vhdr").files) == {*tmp_path.glob("test.*")}
    )
    original = load(shared / "formats" / "test.vhdr")
    assert_array_equal(dataset.prepare().matrix, original.prepare().matrix)


def test_a_txt_beside_a_recording_is_a_montage_or_a_note(shared, tmp_path):
    montage, diary = tmp_path / "cap.txt", tmp_path / "diary.txt"
    montage.write_text("Site\tTheta\tPhi\nFz\t46\t90\nC3\t-46\t0\nC4\t46\t0\nPz\t46\t-90\n")
    diary.write_text("The subject sneezed after 20 s.\nThe cap was loose.\n")
    events = table(tmp_path / "sub-01_events.tsv")
    dataset = load(montage, diary, events, shared / "eeg" / "eeglab_data.set")
    assert {path.name for path in dataset.files} == {
        "cap.txt",
        "eeglab_data.set",
        "eeglab_data.fdt",
    }
    assert (
        "Not read, as no part of the recording: diary.txt and sub-01_events.tsv." in dataset.notes
    )
    assert load(events).prepare().matrix.shape == (3, 400)


def test_spms_folder_gives_its_series_with_its_own_orientation(tmp_path):
    save_series(tmp_path, VOLUMES, "f_{:03d}.img", nib.Spm2AnalyzeImage)
    table(tmp_path / "rp_f_001.txt")
    (tmp_path / "SPM.mat").write_bytes(b"MATLAB 5")
    dataset = load(*tmp_path.iterdir())
    assert dataset.grid.affine[0, 0] == 3  # without the .mat files it would be mirrored
    assert "SPM.mat" in dataset.notes[-1]
    assert "rp_f_001.txt has 400 rows, and f_001.img has 8 volumes" in " ".join(dataset.notes)


def test_too_many_signals_are_refused_with_the_limit(tmp_path):
    np.save(tmp_path / "a.npy", np.random.default_rng(0).standard_normal((1100, 1500), "f4"))
    with pytest.raises(DataError, match=r"a\.npy.*1,100"):
        load(tmp_path / "a.npy").prepare()


def test_a_folder_lists_its_recordings_and_nothing_outside_it(tmp_path):
    folder, secret = tmp_path / "data", table(tmp_path / "outside" / "secret.csv")
    for name in (
        "b10.csv",
        "b2.CSV",
        "README.txt",
        ".git/c.csv",
        "eeg/r.vhdr",
        "eeg/R.dat",
        "z.zip",
    ):
        table(folder / name)
    series = save_series(folder / "scan", VOLUMES[..., :2])
    make_link(folder / "linked.csv", secret)
    make_link(folder / "linked", secret.parent)
    make_link(folder / "eeg" / "r.vmrk", secret)
    make_link(folder / "broken.csv", folder / "gone.csv")
    entries = catalogue(folder)
    assert list(entries) == [
        *("b2.CSV", "b10.csv", "z.zip", "eeg/r.vhdr"),
        *("scan/ (all 2)", "scan/vol1.img", "scan/vol2.img"),
    ]
    assert [path.name for path in entries["eeg/r.vhdr"]] == ["r.vhdr", "R.dat"]
    assert sorted(entries["scan/ (all 2)"]) == series
    with pytest.raises(DataError, match=r"r\.vmrk is a link to outside"):
        check_inside(folder, [folder / "b2.CSV", folder / "eeg" / "r.vmrk"])
