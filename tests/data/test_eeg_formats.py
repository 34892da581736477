import gzip
import shutil
import struct
from types import SimpleNamespace

import h5py
import mne
import numpy as np
import psutil
import pybv
import pytest
from scipy.io import savemat

import data_loaders
import picard_core
from data_loaders import DataError
from tests.support.eeg import (
    NAMES,
    RATE,
    assert_same,
    make_raw,
    prepared,
    saved,
    signals,
    told,
    write_edf,
)
from tests.support.links import make_link

X = signals()


def write_set(folder, reference="rec.fdt", wrapped=False):
    fields = {"nbchan": 8.0, "pnts": 2400.0, "trials": 1.0, "srate": 200.0, "xmin": 0.0}
    fields |= {"data": reference or 1e6 * X, "chanlocs": np.rec.fromarrays([NAMES], names="labels")}
    savemat(folder / "rec.set", {"EEG": fields} if wrapped else fields, appendmat=False)
    if reference:
        (1e6 * X.T).astype("<f4").tofile(folder / "rec.fdt")
    return folder / "rec.set"


def write_vhdr(folder):
    pybv.write_brainvision(
        data=X,
        sfreq=RATE,
        ch_names=NAMES,
        fname_base="rec",
        folder_out=folder,
        events=np.array([[100, 1], [2390, 2]]),
    )
    return folder / "rec.vhdr"


def write_packed(folder):
    plain = saved(make_raw(), folder / "plain_raw.fif")
    (folder / "rec.fif.gz").write_bytes(gzip.compress(plain.read_bytes()))
    plain.unlink()
    return folder / "rec.fif.gz"


def write_bdf(folder):
    make_raw().export(folder / "rec.bdf")
    return folder / "rec.bdf"


WRITERS = {
    "edf": lambda folder: write_edf(folder / "rec.edf", X),
    "bdf": write_bdf,
    "fif": lambda folder: saved(make_raw(), folder / "rec_raw.fif"),
    "fif.gz": write_packed,
    "two-file set": write_set,
    "one-file set": lambda folder: write_set(folder, None),
    "old set": lambda folder: write_set(folder, wrapped=True),
    "brainvision": write_vhdr,
}


@pytest.mark.parametrize(
    ("name", "shape", "rank"),
    [
        ("eeg/eeglab_data_epochs_ica.set", (30, 80 * 384), 30),
        ("formats/141027_cropped_90Hz_raw.fif", (306, 900), 306),
        ("formats/biosig_sample.gdf", (4, 97419), 4),
        ("formats/multiple_annotation_chans.bdf", (13, 30875), 13),
        ("formats/sample_audvis_trunc_raw_sss.fif", (264, 301), 69 + 60),
        ("formats/scan41_short.cnt", (126, 3070), 126),
        ("formats/sub-S1_onefile.set", (15, 15360), 15),
        ("formats/test.vhdr", (26, 7900), 26),
        ("formats/test_raw_h5.set", (32, 30504), 32),
    ],
)
def test_real_recordings_load_and_fit_in_silence(shared, name, shape, rank, capfd, recwarn):
    problem = prepared(shared / name)
    assert (problem.matrix.shape, problem.rank) == (shape, rank)
    electrodes = problem.filtered.data[problem.filtered.rows_of(["eeg"])]
    assert all(1e-7 < size < 1e-3 for size in np.sort(electrodes.std(axis=1))[1:])  # in volts
    loss = picard_core.fit(problem.matrix, max_iter=3).trace.loss
    assert loss[-1] < loss[0]
    assert (*capfd.readouterr(), len(recwarn)) == ("", "", 0)


def test_the_eeglab_recording_reaches_the_authors_optimum(eeglab):
    result = picard_core.fit(eeglab.matrix)
    assert result.n_iter == 78
    assert result.trace.loss[-1] == pytest.approx(-0.2800911, abs=1e-7)


@pytest.mark.parametrize("rename", [str, str.upper])
@pytest.mark.parametrize("kind", WRITERS)
def test_each_format_gives_the_signals_in_any_letter_case(tmp_path, kind, rename):
    header = WRITERS[kind](tmp_path)
    for path in list(tmp_path.iterdir()):
        path.rename(tmp_path / rename(path.name))
    dataset = data_loaders.load(tmp_path / rename(header.name))
    assert set(dataset.files) == set(tmp_path.iterdir())
    problem = dataset.prepare(high_pass=None)
    assert (problem.signal_names, problem.sample_rate) == (NAMES, RATE)
    assert_same(problem.matrix, X, 1e-4)


@pytest.mark.parametrize("share", [0, 0.001, 0.5, 0.97])
@pytest.mark.parametrize("kind", WRITERS)
def test_a_cut_off_file_is_refused_by_name(tmp_path, kind, share):
    header = WRITERS[kind](tmp_path)
    largest = max(tmp_path.iterdir(), key=lambda path: path.stat().st_size)
    largest.write_bytes(largest.read_bytes()[: int(share * largest.stat().st_size)])
    with pytest.raises(DataError, match=f"{largest.name} is (cut off|empty)"):
        data_loaders.load(header)


@pytest.mark.parametrize(
    "name",
    ["biosig_sample.gdf", "scan41_short.cnt", "test_raw_h5.set", "141027_cropped_90Hz_raw.fif"],
)
def test_cut_off_real_files_are_refused(shared, tmp_path, name):
    content = (shared / "formats" / name).read_bytes()
    (tmp_path / name).write_bytes(content[: len(content) // 3])
    with pytest.raises(DataError, match=f"{name} is cut off"):
        data_loaders.load(tmp_path / name)


@pytest.mark.parametrize("suffix", ["edf", "bdf", "gdf", "fif", "fif.gz", "set", "vhdr", "cnt"])
def test_a_mislabelled_file_is_refused(tmp_path, suffix):
    (tmp_path / f"x.{suffix}").write_bytes(bytes(range(7, 250)) * 9)
    with pytest.raises(DataError, match=f"x.{suffix} is not a"):
        data_loaders.load(tmp_path / f"x.{suffix}")


def test_bdf_under_the_name_of_edf_is_not_misread(tmp_path):
    with pytest.raises(DataError, match=r"rec\.edf.*BDF"):
        data_loaders.load(write_bdf(tmp_path).rename(tmp_path / "rec.edf"))


@pytest.mark.parametrize("kind", WRITERS)
def test_sizes_are_checked_before_any_data_are_read(tmp_path, kind, monkeypatch):
    header = WRITERS[kind](tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=300_000))
    monkeypatch.setattr("data_loaders.arrays.memmap.has_room", lambda *_: False)
    monkeypatch.setattr(mne.io.BaseRaw, "__init__", lambda *_, **__: pytest.fail("read"))
    with pytest.raises(DataError, match=r"(?i)rec.*crop or resample"):
        data_loaders.load(header)


@pytest.mark.parametrize(("write", "data"), [(write_set, "rec.fdt"), (write_vhdr, "rec.eeg")])
def test_companions_are_found_or_asked_for(tmp_path, write, data):
    header = write(tmp_path)
    assert_same(prepared(tmp_path / data, high_pass=None).matrix, X, 1e-4)
    (tmp_path / "apart").mkdir()
    moved = (tmp_path / data).rename(tmp_path / "apart" / data.upper())
    assert_same(prepared(moved, header, high_pass=None).matrix, X, 1e-4)
    with pytest.raises(DataError, match=f"needs {data}"):
        data_loaders.load(header)
    with pytest.raises(DataError, match=f"(?i)needs {header.name}"):
        data_loaders.load(moved)
    renamed = header.rename(header.with_stem("other"))
    moved.rename((tmp_path / data).with_stem("other"))
    assert_same(prepared(renamed, high_pass=None).matrix, X, 1e-4)


def test_missing_markers_cost_only_the_markers(tmp_path):
    header = write_vhdr(tmp_path)
    assert len(prepared(header).filtered.annotations) == 2
    (tmp_path / "rec.vmrk").unlink()
    assert "rec.vmrk is missing" in told(prepared(header))


@pytest.mark.parametrize("way", ["relative", "absolute", "link"])
@pytest.mark.parametrize(("write", "data"), [(write_set, "rec.fdt"), (write_vhdr, "rec.eeg")])
def test_no_header_reaches_outside_its_folder(tmp_path, write, data, way):
    inner = tmp_path / "inner"
    inner.mkdir()
    reference = {"relative": f"../{data}", "absolute": str(tmp_path / data), "link": data}[way]
    if write is write_set:
        header = write_set(inner, reference)
    else:
        header = write_vhdr(inner)
        header.write_text(header.read_text("utf-8").replace(data, reference), "utf-8")
    (inner / data).rename(tmp_path / data)
    if way == "link":
        make_link(inner / data, tmp_path / data)
    with pytest.raises(DataError, match=data):
        data_loaders.load(header)


def test_an_hdf5_link_to_another_file_is_refused(shared, tmp_path):
    path = tmp_path / "linked.set"
    shutil.copyfile(shared / "formats" / "test_raw_h5.set", path)
    with h5py.File(path, "r+") as file:
        file["extra"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "/")
    with pytest.raises(DataError, match="outside itself"):
        data_loaders.load(path)


def test_a_split_fif_is_one_recording(tmp_path):
    raw = mne.io.RawArray(signals(seconds=300), make_raw().info)
    first, second = raw.save(tmp_path / "big_raw.fif", split_size="2MB", buffer_size_sec=10)
    assert_same(prepared(second, first, high_pass=None).matrix, raw.get_data(), 1e-6)
    second.rename(tmp_path / "gone")
    with pytest.raises(DataError, match=r"needs big_raw-1\.fif"):
        data_loaders.load(first)
    first.write_bytes(first.read_bytes().replace(b"big_raw-1.fif", b"../_raw-1.fif"))
    with pytest.raises(DataError, match="outside its own folder"):
        data_loaders.load(first)


def test_averages_are_not_a_recording(tmp_path):
    mne.EvokedArray(X, make_raw().info).save(tmp_path / "x-ave.fif")
    with pytest.raises(DataError, match="neither continuous data nor epochs"):
        data_loaders.load(tmp_path / "x-ave.fif")


def test_edf_units_in_any_spelling_give_volts(tmp_path):
    units = [("uV", 1e6), ("UV", 1e6), ("mV", 1e3), ("nV", 1e9), ("uv", 1e6), ("", 1e6)]
    units += [("microV", 1e6), ("%", 1e6)]
    path = write_edf(tmp_path / "x.edf", X, [*NAMES[:7], "Oxygen"], units)
    problem = prepared(path, high_pass=None)
    assert_same(problem.matrix, X[:7], 1e-4)
    assert "No voltage unit is given for O1" in told(problem)
    assert "Oxygen (misc)" in told(problem)


def test_an_edf_that_was_never_closed_with_latin_1_annotations(tmp_path):
    path = write_edf(tmp_path / "x.edf", X, annotations=[(1, 0, "Augen ge_ffnet")])
    content = path.read_bytes().replace(b"ge_ff", b"ge\xf6ff")
    path.write_bytes(content[:236] + b"-1      " + content[244:])
    problem = prepared(path, high_pass=None)
    assert_same(problem.matrix, X, 1e-4)
    assert list(problem.filtered.annotations.description) == ["Augen geöffnet"]


def test_the_width_of_cnt_samples_is_found_from_their_values(shared, tmp_path):
    narrow = shared / "formats" / "scan41_short.cnt"
    content, start = narrow.read_bytes(), 900 + 75 * 128
    (end,) = struct.unpack_from("<i", content, 886)
    samples = np.frombuffer(content[start:end], "<i2").astype("<i4").tobytes()
    header = content[:886] + struct.pack("<i", start + len(samples)) + content[890:start]
    (tmp_path / "wide.cnt").write_bytes(header + samples + content[end:])
    wide = prepared(tmp_path / "wide.cnt")
    assert "32-bit" in told(wide)
    assert_same(wide.matrix, prepared(narrow).matrix)


def test_brainvision_in_a_legacy_code_page_without_coordinates(tmp_path):
    header, markers = write_vhdr(tmp_path), tmp_path / "rec.vmrk"
    places = "[Coordinates]\n" + "".join(f"Ch{at + 1}=0,0,0\n" for at in range(8))
    for path, old, new in ((header, "[Comment]", places + "[Comment]"), (markers, "S  1", "Tür")):
        text = path.read_text("utf-8").replace("UTF-8", "ANSI")
        path.write_text(text.replace(old, new), "cp1252")
    problem = prepared(header, high_pass=None)
    assert_same(problem.matrix, X, 1e-4)
    assert problem.filtered.annotations.description[0] == "Stimulus/Tür"
    assert "standard montage" in told(problem)


def test_the_second_version_of_gdf(tmp_path):
    head = bytearray(b"GDF 2.20".ljust(256, b"\0"))
    struct.pack_into("<H", head, 184, 9)
    struct.pack_into("<qIIH", head, 236, 12, 1, 1, 8)

    def each(value, dtype):
        return np.full(8, value, dtype).tobytes()

    table = b"".join(name.encode().ljust(16) for name in NAMES) + bytes(86 * 8) + each(4275, "<u2")
    table += 2 * (each(-1000, "<f8") + each(1000, "<f8")) + bytes(80 * 8)
    table += each(RATE, "<i4") + each(16, "<i4") + bytes(32 * 8)
    records = (1e6 * X).reshape(8, 12, RATE).swapaxes(0, 1).astype("<f4").tobytes()
    (tmp_path / "x.gdf").write_bytes(head + table + records)
    assert_same(prepared(tmp_path / "x.gdf", high_pass=None).matrix, X, 1e-6)


@pytest.mark.parametrize("suffix", [".edf", ".vhdr", "_raw.fif"])
def test_a_recording_larger_than_memory_is_opened_in_part(tmp_path, monkeypatch, suffix):
    from types import SimpleNamespace

    from data_loaders import load
    from data_loaders.arrays import memmap

    info = mne.create_info(["Fz", "Cz", "Pz", "Oz"], 500.0, "eeg")
    raw = mne.io.RawArray(1e-5 * np.random.default_rng(0).laplace(size=(4, 50_000)), info)
    (raw.save if suffix.endswith("fif") else raw.export)(path := tmp_path / f"long{suffix}")
    part = {"start": 20, "stop": 40, "resample": 250}
    expected = load(path).prepare(**part).matrix
    monkeypatch.setattr(memmap, "LEAST_BYTES", 1000)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=10**6))
    dataset = load(path)
    assert memmap.is_mapped(dataset.recording.data)
    with pytest.raises(ValueError, match=r"is free\. Use a part of it.*or a lower rate"):
        dataset.prepare()
    np.testing.assert_array_equal(dataset.prepare(**part).matrix, expected)
