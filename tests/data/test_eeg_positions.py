"""Positions from any source end up on a head whose nose is at +y."""

import json
from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy.io import savemat
from scipy.spatial.transform import Rotation

import data_loaders
from data_loaders.eeg.channels import make_montage, short_names, sites
from data_loaders.eeg.montages import has_position, positions
from data_loaders.eeg.original_reference import find_original_reference
from data_loaders.eeg.recording import Recording
from tests.support.eeg import RATE, make_raw, prepared, saved, signals, told, write_edf

CAP = [
    "Fp1",
    "Fp2",
    "F7",
    "F3",
    "Fz",
    "F4",
    "F8",
    "T7",
    "C3",
    "Cz",
    "C4",
    "T8",
    "P7",
    "P3",
    "Pz",
    "P4",
    "P8",
    "O1",
    "O2",
]
NUMBERED = [f"Ch{number}" for number in range(1, 20)]
CYTON = ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"]
VOLTS = signals(n_channels=19)


def places_of(names):
    return positions(make_raw(names=names).set_montage(make_montage()).info)


PLACES = places_of(CAP)
X, Y, Z = PLACES.T
AXES = {
    "nose at +x": np.c_[Y, -X, Z],
    "nose at -y": np.c_[-X, -Y, Z],
    "left and right exchanged": np.c_[-X, Y, Z],
    "x and y exchanged": np.c_[Y, X, Z],
    "y is up": np.c_[X, Z, -Y],
    "upside down": np.c_[X, Y, -Z],
}


def write_rows(path, names, points, header="", mark="\t"):
    rows = [mark.join(map(str, [name, *at])) for name, at in zip(names, points, strict=True)]
    path.write_text(header + "\n".join(rows) + "\n")
    return path


def raw_at(points, names=CAP):
    montage = mne.channels.make_dig_montage(
        dict(zip(names, points, strict=True)), coord_frame="head"
    )
    return make_raw(names=names).set_montage(montage)


def write_fieldtrip(path, names, points, **statements):
    labels = np.array(names, object)[:, None]
    data = {"label": labels, "fsample": float(RATE)}
    for key, values in (("trial", 1e6 * VOLTS), ("time", np.arange(VOLTS.shape[1])[None] / RATE)):
        data[key] = np.empty((1, 1), object)
        data[key][0, 0] = values
    data["elec"] = {"label": labels, "chanpos": 1000 * points, "unit": "mm", **statements}
    savemat(path, {"data": data})
    return path


def assert_placed(problem, places=PLACES, within=1e-6):
    np.testing.assert_allclose(positions(problem.info), places, atol=within)


@pytest.mark.parametrize("axes", AXES)
@pytest.mark.parametrize("source", ["fif", "memory", "eeglab", "fieldtrip", "tsv", "table"])
def test_names_set_the_axes_right_from_every_source(tmp_path, source, axes):
    points = AXES[axes]
    if source == "memory":
        inputs = [raw_at(points)]
    elif source == "fif":
        inputs = [saved(raw_at(points), tmp_path / "a_raw.fif")]
    elif source == "eeglab":
        raw_at(points).export(tmp_path / "a.set")
        inputs = [tmp_path / "a.set"]
    elif source == "fieldtrip":
        inputs = [write_fieldtrip(tmp_path / "a.mat", CAP, points)]
    else:
        path = tmp_path / ("cap.tsv" if source == "tsv" else "electrodes.tsv")
        write_rows(path, CAP, points, "name\tx\ty\tz\n")
        inputs = [write_edf(tmp_path / "a.edf", VOLTS, CAP), path]
    problem = prepared(*inputs, high_pass=None)
    assert_placed(problem)
    assert "were turned" in told(problem)


def test_a_digitisers_own_frame_and_unit_are_undone():
    turned = Rotation.from_euler("xyz", [40, -25, 130], degrees=True).apply(PLACES)
    problem = prepared(raw_at(100 * turned + [30, -10, 55]))
    assert_placed(problem)
    assert "turned and scaled and centred" in told(problem)


@pytest.mark.parametrize("cap", ["easycap-M1", "biosemi64"])
@pytest.mark.parametrize("names", [CAP, CYTON, ["Fp1", "Fp2", "T7", "T8"], CAP[8:11] + CAP[13:16]])
def test_other_heads_are_left_as_they_are(cap, names):
    raw = make_raw(names=names).set_montage(cap)
    problem = prepared(raw)
    assert_placed(problem, positions(raw.info), 0)
    assert "their names" not in told(problem)


def test_positions_that_contradict_their_names_are_pointed_out():
    shuffled = np.random.default_rng(0).permutation(PLACES)
    problem = prepared(raw_at(shuffled))
    assert_placed(problem, shuffled)
    assert "do not agree with their names" in told(problem)


@pytest.mark.parametrize(
    ("system", "points"),
    [("ctf", AXES["nose at +x"]), ("lps", AXES["nose at -y"]), ("neuromag", PLACES)],
)
def test_fieldtrips_statement_turns_numbered_electrodes(tmp_path, system, points):
    assert_placed(prepared(write_fieldtrip(tmp_path / "a.mat", NUMBERED, points, coordsys=system)))


def test_names_overrule_a_wrong_statement(tmp_path):
    assert_placed(prepared(write_fieldtrip(tmp_path / "a.mat", CAP, PLACES, coordsys="ctf")))


@pytest.mark.parametrize(("nose", "points"), [("+Y", PLACES), ("-X", np.c_[-Y, X, Z])])
def test_eeglabs_direction_of_the_nose_turns_numbered_electrodes(tmp_path, nose, points):
    rows = [(name, *at) for name, at in zip(NUMBERED, 1000 * points, strict=True)]
    fields = {"chanlocs": np.array(rows, [(key, object) for key in ("labels", "X", "Y", "Z")])}
    fields |= {"nbchan": 19.0, "pnts": float(VOLTS.shape[1]), "trials": 1.0, "srate": float(RATE)}
    fields |= {"data": 1e6 * VOLTS, "xmin": 0.0, "event": [], "chaninfo": {"nosedir": nose}}
    savemat(tmp_path / "a.set", {"EEG": fields}, appendmat=False)
    assert_placed(prepared(tmp_path / "a.set"))


@pytest.mark.parametrize("name", ["cap.tsv", "electrodes.tsv"])
def test_landmarks_turn_numbered_electrodes_or_else_the_axes_are_in_doubt(tmp_path, name):
    path, header = write_edf(tmp_path / "a.edf", VOLTS, NUMBERED), "name\tx\ty\tz\n"
    points = [*AXES["nose at +x"], [0.1, 0, 0], [0, 0.08, 0], [0, -0.08, 0]]
    cap = write_rows(tmp_path / name, [*NUMBERED, "Nz", "LPA", "RPA"], points, header)
    assert_placed(problem := prepared(path, cap))
    assert "where the nose is" not in told(problem)
    write_rows(cap, NUMBERED, points[:-3], header)
    assert "where the nose is" in told(prepared(path, cap))


@pytest.mark.parametrize(
    ("name", "is_given"),
    [
        ("electrodes.tsv", True),
        ("electrodes.tsv", False),
        ("my rest_electrodes.tsv", False),
        ("cap.tsv", True),
    ],
)
def test_a_row_without_a_position_costs_only_that_electrode(tmp_path, name, is_given):
    table = write_rows(tmp_path / name, NUMBERED, [["n/a"] * 3, *PLACES[1:]], "name\tx\ty\tz\n")
    path = write_edf(tmp_path / "my rest.edf", VOLTS, NUMBERED)
    dataset = data_loaders.load(path, *[table] * is_given)
    problem = dataset.prepare()
    assert_placed(problem, [[np.nan] * 3, *PLACES[1:]])
    assert table in dataset.files
    if not is_given:
        assert not has_position(dataset.prepare(roles={name: "not used"}).info).any()


@pytest.mark.parametrize("name", ["cap.tsv", "electrodes.tsv", "cap.sfp"])
def test_a_table_takes_a_file_of_positions_too(tmp_path, name):
    columns = np.c_[np.arange(VOLTS.shape[1]) / RATE, 1e6 * VOLTS.T]
    header = ",".join(["time (s)", *CAP])
    np.savetxt(path := tmp_path / "a.csv", columns, "%.3f", ",", header=header, comments="")
    own = 0.095 * PLACES / np.linalg.norm(PLACES, axis=1, keepdims=True)
    header = "name\tx\ty\tz\n" * name.endswith(".tsv")
    cap = write_rows(tmp_path / name, CAP, own[:, [1, 0, 2]] * [1, -1, 1], header)
    dataset = data_loaders.load(path, cap)
    assert dataset.files == (path, cap)
    assert_placed(dataset.prepare(roles={"Fp1": "not used"}), own[1:])


def test_a_coordsystem_outside_bids_gives_the_axes(tmp_path):
    write_rows(tmp_path / "electrodes.tsv", NUMBERED, AXES["nose at +x"], "name\tx\ty\tz\n")
    (tmp_path / "coordsystem.json").write_text(json.dumps({"EEGCoordinateSystem": "CTF"}))
    assert_placed(prepared(write_edf(tmp_path / "a.edf", VOLTS, NUMBERED)))


@pytest.mark.parametrize(
    "label", ["EEG {}-CPz", "{}-TP9", "{}:G2", "{} - Nose", "{}_LinkedEars", "{}(FCz)", "{}-A1+A2"]
)
def test_a_site_is_read_through_any_reference(tmp_path, label):
    names = [label.format(name) for name in CAP]
    assert_placed(prepared(write_edf(tmp_path / "a.edf", VOLTS, names)))
    assert short_names(names) == CAP


@pytest.mark.parametrize(
    "names",
    [
        "Fp1-F7 F7-T7 T7-P7 P7-O1 Fp1-F3 F3-C3 C3-P3 P3-O1 Fz-Cz Cz-Pz",
        "F7-F3 F3-Fz T7-C3 C3-Cz C4-Cz Fz-Cz P3-Pz P7-P3",
        "Fpz-Cz Pz-Oz",
        "Fp1_alpha Fp2_alpha Cz_alpha Fp1_beta Fp2_beta Cz_beta",
    ],
)
def test_a_bipolar_chain_or_a_band_is_no_site(names):
    assert sites(names.split()) == names.lower().split()
    assert not has_position(prepared(make_raw(names=names.split())).info).any()


@pytest.mark.parametrize(
    "given",
    [
        "openbci-cyton",
        CYTON,
        "fp1, FP2,C3,C4,P7,P8,O1,O2",
        dict(zip(NUMBERED[:8], CYTON, strict=True)),
        ", ".join(map("{}={}".format, NUMBERED[7::-1], CYTON[::-1])),
    ],
)
def test_numbered_electrodes_are_placed_as_the_user_names_them(given):
    dataset = data_loaders.load(make_raw(names=NUMBERED[:8]))
    problem = dataset.prepare(electrode_names=given, bad_channels=["Ch2"])
    assert_placed(problem, np.delete(places_of(CYTON), 1, axis=0))
    assert problem.captions["Ch3"] == "C3 (Ch3)"
    assert_placed(
        dataset.prepare(**json.loads(json.dumps(problem.resolved))), positions(problem.info)
    )


def test_a_restored_reference_is_placed_among_named_electrodes():
    options = {"electrode_names": "openbci-cyton", "add_reference": "Cz", "reference": "average"}
    assert_placed(prepared(make_raw(names=NUMBERED[:8]), **options), places_of([*CYTON, "Cz"]))


def test_a_layout_is_offered_and_never_assumed_and_keeps_its_order(tmp_path):
    names = [f"EXG Channel {number}" for number in range(8)]
    above = f"%OpenBCI Raw EXG Data\n%Sample Rate = {RATE} Hz\n{','.join(names)}"
    np.savetxt(
        path := tmp_path / "a.txt", 1e6 * VOLTS[:8].T, "%.2f", ",", header=above, comments=""
    )
    problem = prepared(path)
    assert not has_position(problem.info).any()
    assert "ICLabel cannot label" in told(problem)
    assert "`electrode_names='openbci-cyton'` (Fp1 Fp2 C3" in told(problem)
    problem = prepared(path, electrode_names="openbci-cyton", roles={names[0]: "not used"})
    assert_placed(problem, places_of(CYTON[1:]))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("openbci-daisy", "16 sites for 8 electrodes"),
        ("cyton", "no known layout. Use one of openbci-cyton"),
        ({"Ch1": "forehead"}, "no site of the 10-05 system"),
        ({"Ch9": "Cz"}, "Ch9, which is no channel"),
        ("Ch1=Cz, Ch2=cz", "two channels at Cz"),
        ({"Ch1": 3}, "is not allowed"),
    ],
)
def test_names_that_cannot_be_used_are_refused(given, message):
    with pytest.raises(ValueError, match=message):
        prepared(make_raw(names=NUMBERED[:8]), electrode_names=given)


def test_a_numbered_channel_of_zeros_is_the_stated_reference_and_none_is_added():
    recording = Recording.of(make_raw(names=NUMBERED))
    recording = replace(recording, reference="Cz")
    assert find_original_reference(recording, range(1, 19)).objection is None
    recording.data[0] = 0
    assert "Ch1, which is all zero" in find_original_reference(recording, range(1, 19)).objection
