"""What enters the average, which reference is restored, and which channels are bad."""

import json

import mne
import numpy as np
import pytest
import scipy.io

import data_loaders
from data_loaders.arrays.checks import too_little
from data_loaders.eeg.channels import make_montage
from picard_lab.analysis.workflow import resolve
from picard_lab.cli import main
from picard_lab.kinds.eeg.cleaning import apply_to, cleaned_recording
from picard_lab.model.config import Config
from tests.support.eeg import analysed, assert_same, from_signals, make_raw, saved, told, write_edf
from tests.support.heads import draw_head

RATE, SECONDS = 128, 40
TIME = np.arange(RATE * SECONDS) / RATE
CAP = ["Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz", "C4", "T8"]
CAP += ["P7", "P3", "Pz", "P4", "P8", "O1", "O2"]


def potentials(names=CAP, seed=0):
    """Of smooth patches on the scalp, in volts against infinity."""
    rng, cap = np.random.default_rng(seed), make_montage().get_positions()["ch_pos"]
    places, centres = (np.array([cap[name] for name in each]) for each in (names, [*cap][::6]))
    maps = np.exp(-((np.linalg.norm(places[:, None] - centres, axis=2) / 0.08) ** 2))
    sources = rng.laplace(size=(len(centres), len(TIME)))
    sources = mne.filter.filter_data(sources, RATE, 1, 25, verbose="error")
    return 5e-6 * maps @ sources + 5e-7 * rng.standard_normal((len(names), len(TIME)))


def noise(size, seed=5):
    return size * np.random.default_rng(seed).standard_normal(len(TIME))


def recommended(dataset, edition=2, **options):
    return resolve(dataset, Config(options=options, recommended=True, edition=edition))


def with_leads(leads, names=CAP):
    return from_signals("a", np.vstack([potentials(), *leads.values()]), [*names, *leads], RATE)


def scalp_alone():
    return recommended(with_leads({}))[1].matrix


BEATS = np.exp(-(((TIME % 0.9 - 0.4) / 0.015) ** 2))
LEADS = {
    "chest": (6e-4 * BEATS + potentials(["M1"])[0], "beats 67 times"),
    "belt": (2e-4 * np.sin(2 * np.pi * 0.3 * TIME) + noise(1e-5), "rises and falls 18 times"),
    "supply": (3.3 + noise(1e-5), "rests at a voltage"),
    "open input": (noise(2e-3), "larger than the electrodes"),
    "derived": (potentials()[3] - potentials()[9], "the difference of F3 and Cz"),
}


@pytest.mark.parametrize("lead", LEADS)
def test_a_lead_is_told_by_its_values_and_stays_out_of_the_average(lead):
    signal, evidence = LEADS[lead]
    problem = recommended(with_leads({"X1": signal}))[1]
    assert (problem.roles[-1].role, problem.signal_names) == ("auxiliary", CAP)
    assert evidence in problem.roles[-1].evidence
    assert_same(problem.matrix, scalp_alone())
    assert np.array_equal(problem.unfiltered.data[-1], signal)


@pytest.mark.parametrize("lead", ["chest", "belt"])
def test_so_it_is_among_numbered_electrodes(lead):
    numbered = [f"Ch{number}" for number in range(len(CAP))]
    assert with_leads({"Ch99": LEADS[lead][0]}, numbered).prepare().signal_names == numbered


def test_an_unnamed_electrode_with_some_heart_and_drift_is_kept():
    signal = potentials([*CAP, "M1"])[-1] + 3e-5 * BEATS + np.cumsum(noise(5e-7))
    assert "EXG1" in recommended(with_leads({"EXG1": signal}))[1].signal_names


def test_a_measured_pair_is_fitted_only_under_the_files_reference():
    left, right = potentials(["A1", "A2"])
    dataset = with_leads({"EEG A2-A1": right - left})
    assert "EEG A2-A1" in dataset.prepare().signal_names
    for options in ({}, {"channel_types": ["eeg"]}):
        problem = dataset.prepare(reference="average", **options)
        assert_same(problem.matrix, with_leads({}).prepare(reference="average").matrix)
        assert np.array_equal(problem.unfiltered.data[-1], right - left)
    overruled = dataset.prepare(reference="average", roles={"EEG A2-A1": "signal"})
    assert "average of 20 electrodes" in told(overruled)


def test_the_ears_of_a_real_recording_stay_out_of_the_average(shared):
    dataset = data_loaders.load(shared / "arithmetic" / "Subject00_1.edf")
    assert "average of 19 electrodes" in told(recommended(dataset)[1])


def test_derived_pairs_are_still_the_differences_once_cleaned():
    own = dict(zip(CAP, potentials(), strict=True))
    dataset = with_leads({f"{name}-T8": own[name] - own["T8"] for name in ("F3", "C3", "O1")})
    analysis = analysed(recommended(dataset)[1], excluded=(0, 1), max_iter=3)
    for cleaned in (cleaned_recording(analysis), apply_to(analysis, dataset)):
        rows = dict(zip(cleaned.names, cleaned.data, strict=True))
        assert_same(rows["C3-T8"], rows["C3"] - rows["T8"])


@pytest.mark.parametrize(("edition", "n_averaged"), [(1, 20), (2, 19)])
def test_the_second_edition_keeps_eye_leads_out_of_the_average(edition, n_averaged):
    dataset = with_leads({"VEOG": potentials()[0] + noise(1e-5)})
    problem = recommended(dataset, edition)[1]
    assert f"average of {n_averaged} electrodes" in told(problem)
    assert np.array_equal(dataset.prepare(**problem.resolved).matrix, problem.matrix)


def against(*sites):
    every = dict(zip(names := [*CAP, "CPz", "M1", "M2"], potentials(names), strict=True))
    return np.array([every[name] for name in CAP]) - np.mean([every[s] for s in sites], axis=0)


def brainvision(path, volts, reference="", comment=""):
    (1e6 * volts).T.astype("<f4").tofile(path.with_suffix(".eeg"))
    channels = "".join(f"Ch{at}={name},{reference},1,uV\n" for at, name in enumerate(CAP, 1))
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
        f"DataFile={path.stem}.eeg\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels={len(CAP)}\nSamplingInterval={1e6 / RATE}\n[Binary Infos]\n"
        f"BinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n{channels}[Comment]\n{comment}\n"
    )
    return path


def eeglab(path, volts, ref, of_channels=""):
    places = np.array([(name, of_channels) for name in CAP], [("labels", "O"), ("ref", "O")])
    fields = {"nbchan": len(CAP), "pnts": len(TIME), "trials": 1, "srate": float(RATE), "xmin": 0}
    fields |= {"data": 1e6 * volts, "chanlocs": places, "event": [], "ref": ref}
    scipy.io.savemat(path, {"EEG": fields}, appendmat=False)
    return path


def in_bids(folder, volts, words=None, column=None):
    (folder := folder / "sub-01" / "eeg").mkdir(parents=True)
    if words:
        (folder / "sub-01_task-a_eeg.json").write_text(json.dumps({"EEGReference": words}))
    if column:
        rows = "".join(f"{name}\tEEG\t{column}\n" for name in CAP)
        (folder / "sub-01_task-a_channels.tsv").write_text(f"name\ttype\treference\n{rows}")
    return write_edf(folder / "sub-01_task-a_eeg.edf", volts, CAP, rate=RATE)


STATEMENTS = {
    "vhdr": lambda at, v: brainvision(at / "a.vhdr", v, "CPz"),
    "vhdr comment": lambda at, v: brainvision(at / "a.vhdr", v, "", "Reference Channel Name = CPz"),
    "EEG.ref": lambda at, v: eeglab(at / "a.set", v, "CPz"),
    "chanlocs.ref": lambda at, v: eeglab(at / "a.set", v, "common", "CPz"),
    "channels.tsv": lambda at, v: in_bids(at, v, column="CPz"),
    "prose": lambda at, v: in_bids(at, v, "CPz while recording, linked mastoids offline"),
    "labels": lambda at, v: write_edf(at / "a.edf", v, [f"{n}-CPz" for n in CAP], rate=RATE),
}


@pytest.mark.parametrize("statement", STATEMENTS)
def test_a_stated_reference_is_restored_with_its_own_signal(tmp_path, statement):
    dataset = data_loaders.load(STATEMENTS[statement](tmp_path, against("CPz")))
    problem = recommended(dataset, high_pass=None, find_bad_channels=False)[1]
    whole = np.vstack([against("CPz"), np.zeros(len(TIME))])
    assert problem.signal_names[-1] == "CPz"
    assert_same(problem.unfiltered.data, whole - whole.mean(axis=0), 1e-3)


@pytest.mark.parametrize("words", ["CPz", "CPz, and then re-referenced"])
@pytest.mark.parametrize("now", [CAP, ["M1", "M2"], ["T7", "T8"], ["Fz"]])
def test_no_electrode_is_invented_for_data_against_another_reference(tmp_path, words, now):
    dataset = data_loaders.load(in_bids(tmp_path, against(*now), words))
    config, problem = recommended(dataset, find_bad_channels=False)
    assert problem.unfiltered.names == CAP
    assert "CPz, the original reference, is not restored" in " ".join(config.reasons)


def test_nor_for_a_reference_that_only_lay_near_a_site(tmp_path):
    dataset = data_loaders.load(in_bids(tmp_path, against("CPz"), "1 cm anterior to CPz"))
    assert recommended(dataset, find_bad_channels=False)[1].unfiltered.names == CAP


def left_out(problem):
    return {each.name: each.evidence for each in problem.roles if each.role == "not used"}


@pytest.mark.parametrize("common", [1e-3 * np.sin(2 * np.pi * 50 * TIME), noise(4e-4, 6)])
def test_a_noisy_channel_is_found_under_what_all_channels_share(common):
    volts = potentials() + common
    volts[CAP.index("P3")] += noise(1e-4)
    dataset = from_signals("a", volts, CAP, RATE)
    problem = recommended(dataset)[1]
    assert list(left_out(problem)) == ["P3"]
    assert np.array_equal(dataset.prepare(**problem.resolved).matrix, problem.matrix)


def test_a_channel_that_is_bad_in_one_run_is_found(tmp_path):
    runs = np.split(potentials(), 5, axis=1)
    runs[3][CAP.index("F4")] = noise(2e-4)[: 8 * RATE]
    paths = [write_edf(tmp_path / f"run{at}.edf", r, CAP, rate=RATE) for at, r in enumerate(runs)]
    found = left_out(recommended(data_loaders.load(*paths))[1])
    assert list(found) == ["F4"]
    assert "from 24 to 32 s" in found["F4"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [8, 9, 16])
def test_an_electrode_of_a_sparse_cap_may_see_what_no_other_does(seed):
    dataset = data_loaders.load(draw_head(seed).recording())
    assert not left_out(dataset.prepare(find_bad_channels=True, robust_search=True))


@pytest.mark.parametrize("size", [1.5e-5, 1e-4])
def test_but_one_of_noise_alone_is_still_found(size):
    volts = potentials(CAP[:8]) - potentials(["M1", *CAP])[0]
    volts[4] = noise(size)
    assert list(left_out(recommended(from_signals("a", volts, CAP[:8], RATE))[1])) == ["Fz"]


RAILED = {
    "after a row of zeros": np.where(TIME > 0, 0.1875, 0),
    "from rail to rail": np.where(TIME % 9 < 4, 0.1875, -0.1875),
    "but for a moment": np.where(TIME < 3, potentials()[2], -3.2767e-3),
    "clipped": np.clip(potentials()[2] + 3.2e-3, None, 3.2e-3),
}


@pytest.mark.parametrize("how", RAILED)
def test_a_railed_electrode_is_a_bad_channel_and_no_trigger(how):
    volts = potentials()
    volts[2] = RAILED[how]
    problem = recommended(from_signals("a", volts, CAP, RATE))[1]
    assert (problem.filtered.info["bads"], problem.filtered.types[2]) == (["F7"], "eeg")


def test_codes_that_rest_on_their_highest_level_are_still_a_trigger():
    codes = np.where(TIME % 2 < 0.05, 65534e-6, 65535e-6)
    assert with_leads({"X1": codes}).roles()[-1].role == "marker"


@pytest.mark.parametrize("name", ["Subject00_2.edf", "Subject01_2.edf", "Subject03_1.edf"])
def test_a_tenth_of_an_untouched_cap_at_most_is_flagged(shared, name):
    problem = recommended(data_loaders.load(shared / "arithmetic" / name))[1]
    assert len(problem.filtered.info["bads"]) <= 1


@pytest.mark.parametrize(("factor", "cause"), [(1e6, "µV are stored"), (1e-6, "volts are stored")])
def test_a_unit_that_is_a_million_times_off_is_pointed_out(factor, cause):
    assert cause in told(from_signals("a", factor * potentials(), CAP, RATE).prepare())
    assert "unit" not in told(with_leads({}).prepare())


@pytest.mark.parametrize("baseline", [None, (None, 0)])
def test_a_baseline_that_no_longer_holds_is_pointed_out(baseline):
    epochs = mne.Epochs(make_raw(), [[400, 0, 1], [1200, 0, 1]], tmax=2, baseline=baseline)
    assert ("apply the baseline" in told(data_loaders.load(epochs).prepare())) == bool(baseline)


def test_the_command_takes_none_for_a_list_of_names(tmp_path):
    path = saved(make_raw(), tmp_path / "a_raw.fif")
    assert main(["fit", str(path), "--prepare", "bad_channels=none", "--max-iter", "2"]) == 0


def test_few_channels_or_seconds_are_said_to_be_too_little():
    dataset = with_leads({})
    assert not too_little(dataset.prepare())
    assert "With 4 channels, ICA can" in told(dataset.prepare(channels=CAP[:4]))
    assert "In 5 s, ICA can" in told(dataset.prepare(stop=5))
