"""Pauses, steps and dropouts: as each format marks them, and as the values show them."""

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from scipy.signal import firwin, lfilter

import data_loaders
import picard_lab
from data_loaders.arrays.time_stamps import find_pauses
from picard_errors import UserError
from picard_lab.kinds.eeg.marking import with_span_toggled
from tests.support.eeg import NAMES, RATE, from_signals, prepared, signals, told
from tests.support.makers import xdf

N, JUMP = 30 * RATE, 13 * RATE + 7
CALM = signals(seconds=30)
OFFSETS = np.random.default_rng(1).choice([-1, 1], (8, 1)) * np.linspace(1e-3, 5e-3, 8)[:, None]
IS_LATER = np.arange(N) >= JUMP
STEPPED = CALM + OFFSETS * IS_LATER
QUIET = 1.5 * np.abs(CALM).max()


def searched(volts, rate=RATE, **options):
    dataset = from_signals("lab", volts, NAMES, rate)
    return dataset.prepare(find_discontinuities=True, **options)


def biosemi(folder):
    status = np.full(N, 2**20)
    status[np.r_[:RATE, JUMP : JUMP + RATE]] += 2**16
    status[300::500] += 7
    whole = (-(2**23), 2**23 - 1)
    channels = [
        edfio.BdfSignal(1e6 * row, RATE, label=name, physical_dimension="uV")
        for name, row in zip(NAMES, STEPPED, strict=True)
    ]
    codes = edfio.BdfSignal(status.astype(float), RATE, label="Status", physical_range=whole)
    edfio.Bdf([*channels, codes]).write(folder / "paused.bdf")
    return folder / "paused.bdf"


def biosemi_through_mne(folder):
    return mne.io.read_raw_bdf(biosemi(folder), preload=True)


def eeglab(folder):
    fields = [("type", object), ("latency", object)]
    structure = {
        **{"nbchan": 8.0, "pnts": float(N), "trials": 1.0, "srate": float(RATE), "xmin": 0.0},
        "data": 1e6 * STEPPED,
        "chanlocs": np.array([(name,) for name in NAMES], [("labels", object)]),
        "event": np.array([(3.0, 500.0), (-99.0, JUMP + 0.5)], fields),
    }
    savemat(folder / "cut.set", {"EEG": structure}, appendmat=False)
    return folder / "cut.set"


def annotated(text):
    def write(folder):
        raw = mne.io.RawArray(STEPPED, mne.create_info(NAMES, RATE, "eeg"))
        return raw.set_annotations(mne.Annotations([JUMP / RATE], 0, text))

    return write


def table(leap, spell=lambda seconds: 1.7e9 + seconds):
    def write(folder):
        times = spell(np.arange(N) / RATE + leap * IS_LATER)
        frame = pd.DataFrame({"time": times, **dict(zip(NAMES, 1e6 * STEPPED, strict=True))})
        frame.to_csv(folder / "paused.csv", index=False)
        return folder / "paused.csv"

    return write


def stream(nominal_rate, leap):
    def write(folder):
        stamps = 50 + np.arange(N) / RATE + leap * IS_LATER
        return xdf(folder / "paused.xdf", ("amp", "EEG", nominal_rate, stamps, STEPPED.T))

    return write


MARKED = {
    "BioSemi": biosemi,
    "BioSemi in memory": biosemi_through_mne,
    "EEGLAB's -99": eeglab,
    "DC correction": annotated("DC Correction/"),
    "new segment": annotated("New Segment/"),
    "table": table(100),
    "table, half a second": table(0.5),
    "table, clock set back": table(-JUMP / RATE, lambda seconds: seconds),
    "table of dates": table(7, lambda seconds: pd.to_datetime(1.7e9 + seconds, unit="s")),
    "XDF, under a second": stream(RATE, 0.7),
    "XDF with no rate": stream(0, 40),
}


@pytest.mark.parametrize("form", MARKED)
def test_no_filter_runs_across_a_marked_pause(form, tmp_path):
    problem = prepared(MARKED[form](tmp_path))
    assert problem.filtered.joins == (JUMP,)
    assert problem.sample_rate == pytest.approx(RATE)
    assert problem.matrix.shape == (8, N)
    assert np.abs(problem.matrix).max() < QUIET
    assert "Most channels" not in told(problem)


def test_a_plain_table_is_high_passed_part_by_part(tmp_path):
    problem = data_loaders.load(table(100)(tmp_path), kind="table").prepare(high_pass=1)
    assert np.abs(problem.matrix).max() < 1e6 * QUIET
    assert "leap at 13.035 s" in told(problem)


def test_only_a_lasting_leap_of_the_clock_is_a_pause():
    even = np.arange(N) / RATE
    stalled = np.where(IS_LATER, np.maximum(even, JUMP / RATE + 1), even)
    stray = np.where(np.arange(N) == JUMP, 0, even)
    jittered = even + np.random.default_rng(0).normal(0, 0.02, N)
    for times in (even, stalled, stray, jittered, np.floor(even), even // 0.06 * 0.06, -even):
        assert find_pauses(times) == []
        assert find_pauses(times + 60 * (np.arange(N) >= 5000)) == [5000]
    assert find_pauses((even + 3590) % 3600, [3600]) == []


MAINS = 4e-4 * np.sin(2 * np.pi * 50 * np.arange(N) / RATE)


@pytest.mark.parametrize(("share", "hum"), [(1, 0), (0.15, 0), (0.3, 1)])
def test_an_unmarked_step_is_found_to_the_sample(share, hum):
    problem = searched(CALM + share * OFFSETS * IS_LATER + hum * MAINS)
    assert problem.filtered.joins == (JUMP,)
    assert problem.kept.all()
    assert np.abs(problem.matrix).max() < QUIET + 3 * hum * MAINS.max()
    assert "jump at 13.035 s" in told(problem)


def test_a_step_that_the_amplifier_spread_is_left_out():
    problem = searched(CALM + OFFSETS * lfilter(firwin(11, 0.7), 1, IS_LATER))
    assert np.abs(problem.matrix).max() < QUIET
    assert 0 < (~problem.kept).sum() <= 11


@pytest.mark.parametrize("fill", ["zero", "held", "nan"])
@pytest.mark.parametrize("length", [5, 6 * RATE])
def test_a_dropout_is_left_out_with_its_times(fill, length):
    volts, lost = STEPPED + OFFSETS, slice(JUMP, JUMP + length)
    volts[:, lost] = {"zero": 0, "held": volts[:, [JUMP - 1]], "nan": np.nan}[fill]
    problem = searched(volts)
    assert not problem.kept[lost].any()
    assert (~problem.kept).sum() <= length + 1
    assert np.abs(problem.matrix).max() < QUIET
    assert f"to {lost.stop / RATE:g} s" in told(problem)
    assert "Clipping" not in told(problem)


@pytest.mark.parametrize("at", [0, JUMP, N - 1])
def test_one_row_of_zeros_does_not_ring(at):
    volts = CALM + OFFSETS
    volts[:, at] = 0
    assert np.abs(searched(volts).matrix).max() < QUIET


def test_a_flat_end_is_left_out_and_breaks_nothing():
    problem = searched(CALM * (np.arange(N) < N - 2 * RATE))
    assert problem.filtered.joins == ()
    assert problem.resolved["bad_spans"] == [[28, 30]]


def test_a_flat_end_can_be_brought_back_while_the_breaks_stay():
    dataset = from_signals("lab", STEPPED.copy(), NAMES, RATE)
    dataset.recording.data[:, -2 * RATE :] = STEPPED[:, [-2 * RATE]]
    options = {"find_discontinuities": True}
    problem = dataset.prepare(**with_span_toggled(options, dataset.prepare(**options), (28.5, 29)))
    assert problem.kept.all()
    assert problem.filtered.joins == (JUMP,)


def test_what_is_no_discontinuity_is_left_alone():
    seconds = np.arange(N) / RATE
    blink = 4e-4 * np.exp(-(((seconds - 9) / 0.08) ** 2))
    saccade = 3e-4 * np.clip((seconds - 9) / 0.05, 0, 1)
    spike = 2e-3 * (np.arange(N) == JUMP)
    popped = OFFSETS * IS_LATER * (np.arange(8) < 2)[:, None]
    for volts in (CALM + blink, CALM + saccade, CALM + spike, CALM + popped, CALM.round(5)):
        problem = searched(volts)
        assert problem.filtered.joins == ()
        assert problem.kept.all()
    square = searched(CALM + OFFSETS * (seconds % 2 < 1))
    assert square.filtered.joins == ()
    assert "recurs so often" in told(square)


def test_the_search_is_a_choice_and_its_findings_repeat_the_matrix():
    volts = STEPPED.copy()
    volts[:, 20 * RATE : 24 * RATE] = 0
    dataset = from_signals("lab", volts, NAMES, RATE)
    plain = dataset.prepare()
    assert plain.filtered.joins == ()
    assert "flat from 20 s to 24 s. Set `find_discontinuities=True`" in told(plain)
    found = dataset.prepare(find_discontinuities=True, start=2, resample=100)
    assert np.abs(found.matrix).max() < QUIET
    assert not found.resolved["find_discontinuities"]
    again = dataset.prepare(**found.resolved)
    np.testing.assert_array_equal(again.matrix, found.matrix)
    assert "Most channels" not in told(again)


def test_flat_epochs_are_left_out_and_stay_epochs():
    data = CALM.reshape(8, 15, -1).swapaxes(0, 1).copy()
    data[4] = 0
    dataset = data_loaders.load(mne.EpochsArray(data, mne.create_info(NAMES, RATE, "eeg")))
    problem = dataset.prepare(find_discontinuities=True)
    assert problem.resolved["bad_spans"] == [[8, 10]]
    assert problem.filtered.to_mne().get_data().shape == data.shape
    with pytest.raises(UserError, match="epochs"):
        dataset.prepare(discontinuities="3-4")


@pytest.mark.filterwarnings("ignore:.*did not converge")
def test_the_exports_are_filtered_part_by_part_and_keep_the_break(tmp_path):
    raw = mne.io.RawArray(STEPPED, mne.create_info(NAMES, RATE, "eeg"))
    options = {"find_discontinuities": True, "resample": 100}
    analysis = picard_lab.run_ica(raw, max_iter=3, **options).remove(components=[0])
    cleaned = analysis.cleaned(band=(0.5, 40))
    assert np.abs(cleaned.get_data()).max() < QUIET
    cleaned.save(tmp_path / "cleaned_raw.fif")
    (join,) = data_loaders.load(tmp_path / "cleaned_raw.fif").recording.joins
    assert join / cleaned.info["sfreq"] == pytest.approx(JUMP / RATE, abs=0.011)


@pytest.mark.parametrize(
    "pattern",
    ["arithmetic/*_2.edf", "eeg/S001R03.edf", "eeg/eeglab_data.set", "vendors/test.xdf"],
)
def test_real_recordings_get_no_discontinuity(shared, pattern):
    paths = sorted(shared.glob(pattern))
    assert paths
    for path in paths:
        problem = prepared(path, find_discontinuities=True, high_pass=None)
        assert problem.filtered.joins == ()
        assert problem.kept.mean() > 0.9
