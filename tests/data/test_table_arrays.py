import datetime

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.lib import format as npy
from scipy.io import savemat

from data_loaders import DataError, load
from tests.support.tables import NAMES, RATE, SIGNALS, TIMES, said

FRAME = pd.DataFrame({"time": TIMES} | dict(zip(NAMES, SIGNALS, strict=True)))


def save_v73(path, **variables):
    """HDF5 behind MATLAB's own header, with its axes reversed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            if isinstance(value, h5py.ExternalLink):
                file[name] = value
            else:
                file[name] = np.atleast_2d(value).T
                file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = {
    "rows.npz": lambda path: np.savez(path, data=SIGNALS, fs=RATE, names=NAMES),
    "timed.npz": lambda path: np.savez_compressed(path, a=SIGNALS.T, t=TIMES, labels=NAMES),
    "vectors.npz": lambda path: np.savez(path, **FRAME),
    "records.npy": lambda path: np.save(path, FRAME.to_records(index=False)),
    "plain.mat": lambda path: savemat(path, {"X": SIGNALS.T, "Fs": RATE, "labels": NAMES}),
    "struct.mat": lambda path: savemat(
        path, {"rec": {"data": SIGNALS, "srate": RATE, "label": np.array(NAMES, dtype=object)}}
    ),
    "history.mat": lambda path: savemat(
        path, {"old": {"srate": 7}, "data": SIGNALS, "srate": RATE, "names": NAMES, "z": {"fs": 9}}
    ),
    "plain.xlsx": lambda path: FRAME.to_excel(path, index=False),
    "offset.xlsx": lambda path: FRAME.to_excel(path, startrow=3, startcol=2),
    "turned.xlsx": lambda path: FRAME.T.to_excel(path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_container_gives_the_signals_their_names_and_the_rate(tmp_path, name):
    WRITERS[name](tmp_path / name)
    problem = load(tmp_path / name).prepare()
    np.testing.assert_array_equal(problem.matrix, SIGNALS)
    assert (problem.signal_names, problem.sample_rate) == (NAMES, RATE)


def test_matlab_v73_is_read_and_its_links_are_not_followed(tmp_path):
    save_v73(tmp_path / "new.mat", data=SIGNALS, fs=100.0)
    problem = load(tmp_path / "new.mat").prepare()
    np.testing.assert_array_equal(problem.matrix, SIGNALS)
    assert problem.sample_rate == RATE
    save_v73(tmp_path / "link.mat", data=h5py.ExternalLink(str(tmp_path / "new.mat"), "data"))
    with pytest.raises(DataError, match=r"link\.mat refers to data outside itself"):
        load(tmp_path / "link.mat")


@pytest.mark.parametrize("dtype", ["int16", ">i4", "uint8", "float16"])
@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_any_number_type_in_either_orientation_keeps_its_values(tmp_path, dtype, turn):
    values = np.random.default_rng(0).integers(0, 32_000, (4, 500)).astype(dtype)
    np.save(tmp_path / "a.npy", turn(values))
    matrix = load(tmp_path / "a.npy").prepare().matrix
    assert matrix.dtype == np.float64
    np.testing.assert_array_equal(matrix, values)


def test_a_nearly_square_array_asks_for_its_orientation(tmp_path):
    values = np.random.default_rng(0).laplace(size=(30, 40))
    np.save(tmp_path / "a.npy", values)
    dataset = load(tmp_path / "a.npy")
    with pytest.raises(DataError, match=r"30 rows and 40 columns.*signals_in"):
        dataset.prepare()
    np.testing.assert_array_equal(dataset.prepare(signals_in="rows").matrix, values)
    np.testing.assert_array_equal(dataset.prepare(signals_in="columns").matrix, values.T)


def test_the_largest_variable_is_used_and_a_tie_is_put_to_the_user(tmp_path):
    np.savez(tmp_path / "a.npz", mixing=np.eye(3), recording=SIGNALS)
    assert "Used recording" in said(load(tmp_path / "a.npz").prepare())
    np.savez(tmp_path / "b.npz", before=SIGNALS, after=2 * SIGNALS)
    dataset = load(tmp_path / "b.npz")
    with pytest.raises(DataError, match=r"before and after.*Set `table`"):
        dataset.prepare()
    np.testing.assert_array_equal(dataset.prepare(table="after").matrix, 2 * SIGNALS)


def test_a_workbook_with_notes_dates_and_numbers_as_text(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Recorded in room", 12])
    sheet = book.create_sheet("Data")
    for row in (["Trial 1"], [], ["When", *NAMES], [None, "mV", "mV", "mV"]):
        sheet.append(row)
    for time, (a, b, c) in zip(TIMES, SIGNALS.T, strict=True):
        when = datetime.datetime(2024, 2, 1) + datetime.timedelta(seconds=time)
        sheet.append([when, a, str(b).replace(".", ","), c])
    book.save(tmp_path / "BOOK.XLSX")
    problem = load(tmp_path / "BOOK.XLSX").prepare()
    np.testing.assert_array_equal(problem.matrix, SIGNALS)
    assert (problem.signal_names, problem.sample_rate) == (NAMES, RATE)


def test_a_gap_in_an_array_is_reported_even_at_its_edge(tmp_path):
    values = SIGNALS.copy()
    values[:, 0] = values[1, 30:] = np.nan
    np.save(tmp_path / "a.npy", values)
    problem = load(tmp_path / "a.npy").prepare()
    np.testing.assert_array_equal(problem.matrix, SIGNALS[[0, 2], 1:])
    assert "Left out Row 2 (91 missing)" in said(problem)
    assert "Left out 1 sample" in said(problem)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([{}, {}]), "Python objects"),
        (SIGNALS * 1j, "complex"),
        (np.ones((3, 4, 50)), "3 dimensions"),
        (SIGNALS[0], "no two-dimensional array"),
        (np.ones((3, 50)), "flat"),
    ],
)
def test_an_unusable_array_is_refused_with_its_cause(tmp_path, array, cause):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(DataError, match=rf"(?=.*a\.npy).*{cause}"):
        load(tmp_path / "a.npy").prepare()


@pytest.mark.parametrize("name", ["rows.npz", "records.npy", "plain.mat", "plain.xlsx"])
def test_a_cut_off_file_says_so(tmp_path, name):
    WRITERS[name](tmp_path / name)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:2000])
    with pytest.raises(DataError, match=f"{name}.* cut off"):
        load(tmp_path / name)


def test_a_huge_array_is_refused_from_its_header(tmp_path):
    with (tmp_path / "huge.npy").open("wb") as stream:
        header = {"descr": "<f8", "fortran_order": False, "shape": (64, 10**11)}
        npy.write_array_header_1_0(stream, header)
    with pytest.raises(DataError, match=r"huge\.npy holds 6,400,000,000,000 values"):
        load(tmp_path / "huge.npy")
