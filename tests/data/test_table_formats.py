import shutil
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from data_loaders import DataError, load
from data_loaders.tables.physionet import wfdb
from tests.support.tables import (
    NAMES,
    RATE,
    SIGNALS,
    TIMES,
    assert_resolved,
    opened,
    roles_of,
    said,
)

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # wfdb's writer
FRAME = pd.DataFrame(dict(zip(NAMES, SIGNALS, strict=True)))


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-02-01", periods=120, freq="10ms", name="when"),
        pd.date_range("2024-02-01", periods=120, freq="10ms", tz="Europe/Paris"),
        pd.to_timedelta(TIMES, "s").rename("time"),
    ],
)
def test_parquet_with_any_type_of_column(tmp_path, index):
    frame = FRAME.assign(
        gamma=[Decimal(f"{value:.4f}") for value in SIGNALS[2]],
        key=pd.array([None, *(10**18 + 7 * np.arange(119) ** 2)], dtype="Int64"),
        group=pd.Categorical(["a", "b"] * 60),
        ok=True,
        lists=[[1, 2]] * 120,
    )
    frame.set_index(index).to_parquet(tmp_path / "a.parquet")
    problem = load(tmp_path / "a.parquet").prepare()
    np.testing.assert_allclose(problem.matrix, SIGNALS, rtol=1e-15)
    assert (problem.signal_names, problem.sample_rate) == (NAMES, RATE)
    assert list(roles_of(problem).values()) == ["time", "identifier", "marker", "marker"]
    assert "Passed over lists" in said(problem)


def lvm(x_columns="No", segments=1, separator="\t", mark=".", steps=(0.01,) * 3, comment=""):
    def per_channel(key, values):
        gaps = [""] * (x_columns == "Multi")
        return [key, *(cell for value in values for cell in (str(value), *gaps))]

    def with_x(x, cells):
        if x_columns == "Multi":
            return [each for cell in cells for each in (x, cell)]
        return [x if x_columns == "One" or x == "X_Value" else "", *cells]

    lines = [
        ["LabVIEW Measurement", ""],
        ["Writer_Version", "2"],
        ["Separator", "Tab" if separator == "\t" else "Comma"],
        ["X_Columns", x_columns],
        ["***End_of_Header***", ""],
    ]
    for rows in np.split(np.arange(120), segments):
        lines += [
            [""],
            ["***Start_Special***"],
            ["1", "2", "3", "4"],
            ["***End_Special***"],
            ["Channels", "3"],
            per_channel("Samples", [len(rows)] * 3),
            per_channel("Y_Unit_Label", ["Volts", "g", "N"]),
            per_channel("X_Dimension", ["Time"] * 3),
            per_channel("Delta_X", steps),
            ["***End_of_Header***"],
            [*with_x("X_Value", NAMES), "Comment"],
        ]
        lines += [with_x(f"{TIMES[row]:.6f}", map(str, SIGNALS[:, row])) for row in rows]
        lines[-5] += [comment] * bool(comment)
    return "".join(separator.join(line).replace(".", mark) + "\r\n" for line in lines)


@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
@pytest.mark.parametrize(
    ("name", "writing"),
    [
        ("a.lvm", {}),
        ("a.txt", {"segments": 3, "mark": ","}),
        ("a.lvm", {"separator": ",", "comment": 'valve "2" open'}),
    ],
)
def test_labview_in_each_of_its_layouts(tmp_path, x_columns, name, writing):
    problem = opened(tmp_path, lvm(x_columns, **writing), name).prepare()
    np.testing.assert_array_equal(problem.matrix, SIGNALS)
    assert (problem.signal_names, problem.sample_rate) == (NAMES, RATE)
    assert_resolved(tmp_path / name, problem)


def test_labview_channels_at_another_rate_are_not_mixed_in(tmp_path):
    problem = opened(tmp_path, lvm("Multi", steps=(0.01, 0.5, 0.01)), "a.lvm").prepare()
    np.testing.assert_array_equal(problem.matrix, SIGNALS[[0, 2]])
    assert "and not 2: beta" in said(problem)


def record(folder, name, fmt="16", names=("I", "II", "resp"), seed=0):
    digital = np.random.default_rng(seed).integers(-100, 100, (500, 3))
    wfdb.wrsamp(
        name,
        250,
        ["mV"] * 3,
        list(names),
        d_signal=digital,
        fmt=[fmt] * 3,
        adc_gain=[200.0] * 3,
        baseline=[5] * 3,
        write_dir=str(folder),
    )
    return (digital.T - 5) / 200


@pytest.mark.parametrize("fmt", ["16", "212", "80", "24", "32", "516"])
def test_wfdb_in_several_sample_formats(tmp_path, fmt):
    millivolts = record(tmp_path, "r", fmt)
    dataset = load(tmp_path / "r.hea")
    problem = dataset.prepare()
    np.testing.assert_array_equal(problem.matrix, millivolts)
    assert (problem.signal_names, problem.sample_rate) == (["I", "II", "resp"], 250)
    assert [path.name for path in dataset.files] == ["r.hea", "r.dat"]
    np.testing.assert_array_equal(load(tmp_path / "r.dat").prepare().matrix, millivolts)


def test_wfdb_with_electrodes_is_eeg_in_its_stated_unit(tmp_path):
    millivolts = record(tmp_path, "r", names=("Fp1", "Cz", "O2"))
    problem = load(tmp_path / "r.dat", tmp_path / "r.hea").prepare(high_pass=None)
    np.testing.assert_allclose(problem.matrix, 1e-3 * millivolts)


def test_wfdb_in_segments_and_in_a_folder_with_an_odd_name(tmp_path):
    (folder := tmp_path / "x").mkdir()
    parts = [record(folder, f"s{n}", seed=n) for n in (1, 2)]
    (folder / "all.hea").write_text("all/2 3 250 1000\ns1 500\ns2 500\n")
    folder = folder.rename(tmp_path / "trial [1] é")
    np.testing.assert_array_equal(load(folder).prepare().matrix, np.hstack(parts))


def test_a_wfdb_record_that_is_cut_off_or_incomplete_says_so(tmp_path):
    record(tmp_path, "r")
    (tmp_path / "r.dat").write_bytes((tmp_path / "r.dat").read_bytes()[:999])
    with pytest.raises(DataError, match=r"r\.hea.* cut off"):
        load(tmp_path / "r.hea")
    (tmp_path / "r.dat").unlink()
    with pytest.raises(DataError, match=r"needs r\.dat"):
        load(tmp_path / "r.hea")


def test_a_real_wfdb_record_agrees_with_its_bytes(shared):
    problem = load(shared / "vendors" / "test01_00s.hea").prepare()
    counts = np.fromfile(shared / "vendors" / "test01_00s.dat", "<i2").reshape(4000, 4)
    np.testing.assert_array_equal(problem.matrix, counts.T / 100)
    assert (problem.signal_names, problem.sample_rate) == ([f"ECG {n}" for n in "1234"], 500)


@pytest.mark.parametrize("name", ["a.lvm", "a.txt"])
def test_a_real_labview_file_agrees_with_numpy(shared, tmp_path, name):
    path = shutil.copy(shared / "vendors" / "long_single_header_multi_ch.lvm", tmp_path / name)
    problem = load(path).prepare()
    np.testing.assert_array_equal(problem.matrix, np.loadtxt(path, skiprows=22).T)
    assert (problem.signal_names, problem.matrix.shape[1]) == (["F", "m_1", "m_2"], 16_384)
    assert 1 / problem.sample_rate == pytest.approx(0.000977)


def test_real_spectra_agree_with_pandas(shared):
    path = shared / "vendors" / "peach_spectra_brix.csv"
    problem = load(path).prepare()
    assert problem.matrix.shape == (50, 600)
    np.testing.assert_array_equal(problem.matrix, pd.read_csv(path).drop(columns="Brix"))
