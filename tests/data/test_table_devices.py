import numpy as np
import pandas as pd
import pytest

from data_loaders import load
from picard_core import fit
from tests.support.tables import opened, said

COUNT = 1000
MICROVOLTS = (50 * np.random.default_rng(0).laplace(size=(16, COUNT))).round(2)
MUSE = ["TP9", "AF7", "AF8", "TP10"]
NOISE = np.random.default_rng(1).standard_normal((COUNT, 3)).round(3)


def lines(*columns, separator=", "):
    return "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def clock(rate, spelling):
    stamps = pd.Timestamp("2020-01-01 12:00") + pd.to_timedelta(np.arange(COUNT) / rate, "s")
    return stamps.strftime(spelling).str[:-3]


def assert_eeg(problem, count, rate, tolerance=1e-12):
    assert (problem.kind, problem.sample_rate) == ("eeg", rate)
    np.testing.assert_allclose(problem.matrix, 1e-6 * MICROVOLTS[:count], atol=tolerance)


@pytest.mark.parametrize(
    ("name", "shape", "rate"),
    [
        ("formats/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt", (8, 22_490), 250),
        ("formats/muse_lsl_P300.csv", (4, 30_732), 256),
        ("signals/foetal_ecg.txt", (8, 2_500), 250),
    ],
)
def test_real_tables_load_and_fit_with_no_options(shared, name, shape, rate):
    problem = load(shared / name).prepare()
    assert (problem.matrix.shape, problem.sample_rate) == (shape, rate)
    assert fit(problem.matrix).status == "converged"


@pytest.mark.parametrize("count", [4, 8, 16])
@pytest.mark.parametrize("version", [2, 3, 4])
def test_openbci_files_from_before_it_named_its_columns(tmp_path, count, version):
    stated = f"%Number of channels = {count}\n" if version > 2 else "%\n"
    preamble = (
        f"%OpenBCI Raw EEG Data\n{stated}%Sample Rate = 200.0 Hz\n%First Column = SampleIndex\n"
    )
    stamps = [clock(200, "%H:%M:%S.%f"), 1557936053329 + 5 * np.arange(COUNT)][: version - 2]
    body = lines(np.arange(COUNT) % 256, *MICROVOLTS[:count], *NOISE.T, *stamps)
    assert_eeg(opened(tmp_path, preamble + body, "raw.txt").prepare(high_pass=None), count, 200)


@pytest.mark.parametrize(("count", "others"), [(4, 8), (8, 13), (16, 13)])
def test_brainflow_files(tmp_path, count, others):
    rest = [*NOISE.T, *np.zeros((others - 3, COUNT)), 1.7e9 + np.arange(COUNT) / 125, [0.0] * COUNT]
    body = lines(np.arange(COUNT) % 256.0, *MICROVOLTS[:count], *rest, separator="\t")
    assert_eeg(opened(tmp_path, body).prepare(high_pass=None), count, 125)


def test_an_openbci_sd_card(tmp_path):
    counts = np.round(MICROVOLTS[:8] / 0.022351744).astype(int) % 2**24
    body = lines(
        np.char.mod("%02X", np.arange(COUNT) % 256), *np.char.mod("%06X", counts), separator=","
    )
    dataset = opened(
        tmp_path, f"%STOP AT\n0001A2F3\n{body}%Total time mS:\n00000FA0\n", "OBCI_01.TXT"
    )
    assert_eeg(dataset.prepare(high_pass=0, sample_rate=250), 8, 250, tolerance=2e-8)


def test_mind_monitor_with_band_powers_and_rows_of_events(tmp_path):
    frame = pd.DataFrame({"TimeStamp": clock(256, "%Y-%m-%d %H:%M:%S.%f")})
    for band in ("Delta", "Alpha"):
        frame[[f"{band}_{site}" for site in MUSE]] = NOISE[:, [0, 1, 2, 0]]
    frame[[f"RAW_{site}" for site in MUSE]] = MICROVOLTS[:4].T
    frame[["AUX_RIGHT", "Mellow", "Gyro_X"]] = NOISE
    frame = frame.assign(HeadBandOn=1, HSI_TP9=2.0, Battery=85.0, Elements="")
    table = frame.to_csv(index=False).splitlines()
    for row in range(COUNT - 99, 0, -50):
        stamp = table[row].split(",")[0]
        table.insert(row, stamp + "," * (frame.shape[1] - 1) + "/muse/elements/blink")
    table.insert(1, table[1].split(",")[0] + "," * (frame.shape[1] - 1) + "/muse/event/connected")
    assert_eeg(opened(tmp_path, "\n".join(table)).prepare(high_pass=None), 4, 256)


def test_a_muse_log_of_messages(tmp_path):
    times = 1.5e9 + np.arange(COUNT) / 256
    eeg = lines(times, ["/muse/eeg"] * COUNT, *MICROVOLTS[:5]).splitlines(keepends=True)
    motion = lines(times, ["/muse/acc"] * COUNT, *NOISE.T).splitlines(keepends=True)
    problem = opened(tmp_path, lines(eeg, motion, separator="")).prepare(high_pass=None)
    assert_eeg(problem, 4, 256)
    assert problem.signal_names == MUSE


def test_muse_direct_gives_each_sensor_rows_of_its_own(tmp_path):
    times = 1.5e9 + np.arange(COUNT) / 256
    eeg = pd.DataFrame({"timestamps": times} | {f"eeg_{n + 1}": MICROVOLTS[n] for n in range(6)})
    motion = pd.DataFrame({"timestamps": times} | {f"acc_{n + 1}": NOISE[:, n] for n in range(3)})
    frame = pd.concat([eeg, motion[::5]]).sort_values("timestamps", kind="stable")
    assert_eeg(opened(tmp_path, frame.to_csv(index=False)).prepare(high_pass=None), 4, 256)


@pytest.mark.parametrize(("unit", "scale"), [("", 1), ("", 1e-6), (" (mV)", 1e-3)])
def test_electrode_columns_are_eeg_in_volts(tmp_path, unit, scale):
    frame = pd.DataFrame(
        scale * MICROVOLTS[:3].T, columns=[f"{s}{unit}" for s in ("Fp1", "Cz", "O2")]
    )
    frame.insert(0, "Time", 4 * np.arange(COUNT))
    assert_eeg(opened(tmp_path, frame.to_csv(index=False)).prepare(high_pass=None), 3, 250)


def test_electrodes_without_a_rate_wait_for_one(tmp_path):
    dataset = opened(tmp_path, pd.DataFrame(MICROVOLTS[:4].T, columns=MUSE).to_csv(index=False))
    assert dataset.prepare().kind == "table"
    assert "only with a `sample_rate`" in said(dataset.prepare())
    assert_eeg(dataset.prepare(sample_rate=256, high_pass=0), 4, 256)


def test_a_channel_named_t7_that_holds_its_values_is_not_the_time(tmp_path):
    frame = pd.DataFrame(MICROVOLTS[:2, :100].repeat(10, axis=1).T, columns=["Cz", "T7"])
    assert opened(tmp_path, frame.to_csv(index=False)).prepare().signal_names == ["Cz", "T7"]


def test_two_rates_that_disagree_are_reported_and_can_be_settled(tmp_path):
    frame = pd.DataFrame(MICROVOLTS[:4].T, columns=MUSE).assign(time=np.arange(COUNT) / 256)
    dataset = opened(tmp_path, "# Sample rate: 500 Hz\n" + frame.to_csv(index=False))
    assert "suggests 256 Hz" in said(dataset.prepare())
    assert_eeg(dataset.prepare(sample_rate=256, high_pass=0), 4, 256)
