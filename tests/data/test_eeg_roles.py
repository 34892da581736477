"""What each channel is for, and the faults that came of trusting its name."""

import edfio
import mne
import numpy as np
import pytest
from pymatreader import read_mat

import data_loaders
from data_loaders.eeg.montages import positions
from tests.support.eeg import (
    NAMES,
    RATE,
    analysed,
    assert_same,
    exported,
    from_signals,
    make_raw,
    prepared,
    saved,
    signals,
    told,
    write_edf,
)

X = signals()
TIME = np.arange(X.shape[1]) / RATE
NOISE = signals(1)[0]
CODES = np.zeros(X.shape[1])
CODES[[250, 900, 1300, 2100]] = 1, 2, 3, 20


def dataset(names=NAMES, values=X, **more):
    return from_signals("x", np.vstack([values, *more.values()]), [*names, *more], RATE)


def sockets(count):
    names = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)][:count]
    return dataset(names, signals(seconds=2, n_channels=count))


@pytest.mark.parametrize(
    ("name", "values", "role", "evidence", "in_doubt"),
    [
        ("Ch9", CODES, "marker", "steps between 5 levels", False),
        ("Ch9", TIME, "time", "even steps", False),
        ("Status", 0 * CODES, "marker", "flat", False),
        ("Stim", NOISE, "signal", "despite its name", True),
        ("ECG", NOISE + 1e-3 * (np.arange(len(TIME)) % 160 < 3), "auxiliary", "beats 75", False),
        ("Resp", 1e-5 * np.sin(TIME), "auxiliary", "much slower", False),
        ("AUX", 1000 * NOISE, "auxiliary", "times larger", False),
        ("Chin", NOISE, "auxiliary", "values are like theirs", True),
        ("Fz", 1e-5 * np.round(NOISE / 1e-5), "signal", "continuous", False),
    ],
)
def test_values_outrank_names(name, values, role, evidence, in_doubt):
    problem = dataset(**{name: values}).prepare()
    found = problem.roles[-1]
    assert (found.name, found.role, found.in_doubt) == (name, role, in_doubt)
    assert evidence in found.evidence
    assert problem.signal_names == NAMES + [name] * (role == "signal")
    assert ("check the roles" in told(problem)) == in_doubt


def test_depth_contacts_are_fitted_whatever_their_shafts_are_called():
    names = ["LH1", "LH2", "ACC1", "ACC2", "ACC3", "STI1", "STI2", "STI3"]
    assert dataset(names).prepare().signal_names == names


def test_roles_overrule_the_guesses_and_are_kept_resolved():
    data = dataset(Chin=NOISE, Stim=signals(2)[0])
    problem = data.prepare(roles={"Chin": "signal", "Stim": "marker", "C3": "not used"})
    assert problem.signal_names == [name for name in [*NAMES, "Chin"] if name != "C3"]
    assert problem.filtered.types[-2:] == ["eeg", "stim"]
    assert "Left out by your choice: C3" in told(problem)
    assert "check the roles" not in told(problem)
    assert list(problem.resolved["roles"]) == data.recording.names
    np.testing.assert_array_equal(data.prepare(**problem.resolved).matrix, problem.matrix)


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"channels": ["Chin", "O1"]}, ["O1", "Chin"]),
        ({"channel_types": ["eeg", "emg"]}, [*NAMES, "Chin"]),
        ({"channels": ["O1", "O2"], "roles": {"Cz": "signal"}}, ["Cz", "O1", "O2"]),
    ],
)
def test_chosen_channels_are_signals_and_are_kept_resolved(options, names):
    problem = dataset(Chin=NOISE).prepare(reference="average", **options)
    assert problem.signal_names == names
    again = dataset(Chin=NOISE).prepare(**problem.resolved)
    np.testing.assert_array_equal(again.matrix, problem.matrix)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"roles": {"Qz": "signal"}}, "no column, channel or file"),
        ({"roles": {"Cz": "mask"}}, "cannot have the role"),
        ({"roles": {"Cz": "signal"}, "bad_channels": ["Cz"]}, "among the bad channels"),
    ],
)
def test_impossible_roles_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        dataset().prepare(**options)


def test_a1_and_a2_are_the_mastoids_only_outside_a_numbered_cap():
    with pytest.raises(ValueError, match="A1 and A2 lie at the vertex"):
        sockets(128).prepare(reference="mastoids")
    problem = dataset([*NAMES[:6], "A1", "A2"]).prepare(reference="mastoids", high_pass=None)
    assert_same(problem.matrix, X - X[6:].mean(axis=0))
    assert problem.resolved["reference"] == "A1+A2"


def test_biosemis_sockets_get_the_positions_of_the_cap_chosen():
    info = sockets(64).prepare(montage="biosemi64", high_pass=None).info
    sites = {"A1": "Fp1", "A28": "Iz", "A32": "CPz", "B1": "Fpz", "B16": "Cz", "B32": "O2"}
    cap = mne.create_info(list(sites.values()), RATE, "eeg").set_montage("biosemi64")
    rows = [info.ch_names.index(name) for name in sites]
    np.testing.assert_allclose(positions(info)[rows], positions(cap), atol=1e-6)
    with pytest.raises(ValueError, match="go on to D32"):
        sockets(128).prepare(montage="biosemi64")


@pytest.mark.parametrize("name", ["Marker", "Ch9"])
def test_the_codes_of_an_edf_reach_every_export(tmp_path, name):
    units = [("uV", 1e6)] * 8 + [("", 1)]
    path = write_edf(tmp_path / "x.edf", [*X, CODES], [*NAMES, name], units, limit=300)
    exported(analysed(prepared(path), max_iter=3), tmp_path)
    for file in ("cleaned-raw.fif", "cleaned-unfiltered-raw.fif"):
        assert mne.find_events(mne.io.read_raw(tmp_path / file))[:, 2].tolist() == [1, 2, 3, 20]
    np.testing.assert_array_equal(edfio.read_edf(tmp_path / "cleaned.edf").signals[8].data, CODES)
    np.testing.assert_array_equal(read_mat(tmp_path / "components.set")["EEG"]["data"][8], CODES)


def test_auxiliary_channels_leave_as_they_came(tmp_path):
    names = [*NAMES[:6], "AUX1", "Resp"]
    exported(analysed(prepared(write_edf(tmp_path / "x.edf", X, names)), max_iter=3), tmp_path)
    in_edf = [signal.data for signal in edfio.read_edf(tmp_path / "cleaned.edf").signals[6:]]
    assert_same(np.array(in_edf), 1e6 * X[6:], 1e-4)
    assert_same(read_mat(tmp_path / "components.set")["EEG"]["data"][6:], 1e6 * X[6:], 1e-4)


def test_markers_keep_their_samples_across_a_pause(tmp_path):
    path = write_edf(tmp_path / "x.edf", X, annotations=[(at, None, "go") for at in (3, 10, 11)])
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in (11, 10):  # the recorder stood still for 30 s
        content = content.replace(b"+%d\x14" % second, b"+%d\x14" % (second + 30))
    path.write_bytes(content)
    problem = prepared(path)
    marks = problem.filtered.annotations
    assert marks.onset[marks.description == "go"].tolist() == [3, 10, 11]
    assert problem.filtered.joins == (10 * RATE,)
    assert "1 pause, at 10 s" in told(problem)


def test_the_old_reference_is_averaged_fitted_and_cleaned(tmp_path):
    raw, blinks = make_raw(), np.tile(np.pad(4e-4 * np.hanning(40), (150, 110)), 8)
    values = raw.get_data() + np.outer([1, 1, 0.4, 0.4, 0, 0.1, 0.1, 0.3], blinks)
    raw[:, :] = values - values[NAMES.index("Cz")]
    path = saved(raw, tmp_path / "x_raw.fif")
    assert "Cz" not in prepared(path).signal_names
    problem = prepared(path, reference="average", high_pass=None)
    assert_same(problem.matrix, raw.set_eeg_reference().get_data())
    result = analysed(problem).result
    blink = np.argmax(np.abs(result.unmixing @ problem.matrix @ (blinks - blinks.mean())))
    cleaned = problem.cleaned(result.unmixing, result.mixing, [blink])
    before, after = (np.polyfit(blinks, each["Cz"][0][0], 1)[0] * 4e-4 for each in (raw, cleaned))
    assert abs(after) < 10e-6 < 100e-6 < abs(before)

    dead = prepared(path, reference="average", roles={"Cz": "not used"})
    assert not dead.filtered.data[NAMES.index("Cz")].any()


def test_a_table_of_electrodes_has_roles_too(tmp_path):
    header = ",".join(["time", *NAMES, "Ch9"])
    columns = np.vstack([TIME, 1e6 * X, CODES]).T
    np.savetxt(tmp_path / "x.csv", columns, "%.6g", ",", header=header, comments="")
    problem = data_loaders.load(tmp_path / "x.csv").prepare(roles={"C3": "not used"})
    assert (problem.kind, problem.signal_names) == ("eeg", [n for n in NAMES if n != "C3"])


def test_options_take_a_channel_as_the_pages_name_it(shared):
    dataset = data_loaders.load(shared / "eeg" / "S001R03.edf")
    assert dataset.captions()["Fc5."] == "Fc5"
    plain = dataset.prepare(stop=5, reference="Cz", bad_channels=["T7"], roles={"Fc5": "auxiliary"})
    padded = dataset.prepare(
        stop=5, reference="Cz..", bad_channels=["T7.."], roles={"Fc5.": "auxiliary"}
    )
    assert plain.resolved == padded.resolved
    assert not {"T7..", "Fc5."} & set(plain.signal_names)
    assert "T7" in (told := " ".join(padded.notes))
    assert "T7.." not in told
    for ask in (dataset.prepare, dataset.roles):
        with pytest.raises(ValueError, match="Use one of: Fc5, Fc3, "):
            ask(bad_channels=["T99"])


def test_channels_that_differ_only_in_their_reference_keep_it_in_captions():
    names, values = ["C3-A1", "C3-A2", "EEG O1-A2"], np.random.default_rng(0).laplace(size=(3, 900))
    problem = from_signals("night", 1e-5 * values, names, 100).prepare()
    assert list(problem.captions.values()) == ["C3-A1", "C3-A2", "O1"]
