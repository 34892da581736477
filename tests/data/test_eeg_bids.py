"""A BIDS dataset is what its sidecars say, with MNE-BIDS as the independent reader."""

import json
import shutil

import mne_bids
import numpy as np
import pytest

import data_loaders
from data_loaders import DataError
from data_loaders.eeg.channels import make_montage
from data_loaders.eeg.montages import has_position, positions
from tests.support.eeg import NAMES, RATE, assert_same, make_raw, prepared, signals, told, write_edf

PLACES = positions(make_raw().set_montage(make_montage()).info)
NUMBERED = [f"E{at}" for at in range(8)]  # names that say nothing of a position
TO_ALS = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])


def recording(root, names=NAMES, task="a", **more):
    folder = root / "sub-01" / "eeg"
    folder.mkdir(parents=True, exist_ok=True)
    return write_edf(folder / f"sub-01_task-{task}_eeg.edf", signals(), names, **more)


def table(path, *rows, encoding="utf-8"):
    path.write_text("".join("\t".join(map(str, row)) + "\n" for row in rows), encoding)


def place(path, names, points, **system):
    rows = [(name, *point) for name, point in zip(names, points, strict=True)]
    table(path.with_name("sub-01_electrodes.tsv"), ("name", *"xyz"), *rows)
    if system:
        path.with_name("sub-01_coordsystem.json").write_text(json.dumps(system))


def events(recording):
    return [(round(mark["onset"], 4), mark["description"]) for mark in recording.annotations]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("way", ["folder", "zip", "header"])
def test_a_real_dataset_is_read_as_mne_bids_reads_it(shared, tmp_path, way):
    root = shared / "vendors" / "tiny_bids"
    path = mne_bids.BIDSPath("01", "eeg", "rest", root=root, datatype="eeg", suffix="eeg")
    # MNE-BIDS places no electrode where there are two tables of them.
    plain = shutil.ignore_patterns("*eeg_electrodes.tsv", "*eeg_coordsystem.json")
    copy = shutil.copytree(root, tmp_path / "copy", ignore=plain, copy_function=shutil.copyfile)
    theirs = mne_bids.read_raw_bids(path.copy().update(root=copy))
    given = {"folder": root, "header": path.fpath}.get(way)
    problem = prepared(given or shutil.make_archive(tmp_path / "x", "zip", root), high_pass=None)
    ours = problem.filtered
    assert (ours.types, ours.info["bads"]) == (theirs.get_channel_types(), ["PO10"])
    assert ours.info["line_freq"] == theirs.info["line_freq"]
    assert set(events(theirs)) <= set(events(ours))
    theirs.pick("eeg", exclude="bads")
    assert problem.signal_names == theirs.ch_names
    assert_same(problem.matrix, theirs.get_data())
    np.testing.assert_allclose(positions(problem.info), positions(theirs.info), atol=1e-6)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_types_and_bad_channels_go_by_name(tmp_path, encoding):
    path = recording(tmp_path, [*NAMES[:7], "DC1"])
    kinds = {"DC1": "SEEG", "Fp2": "VEOG", "C4": "ecg", "O1": "MISC"}
    rows = [
        (n, kinds.get(n, "EEG"), "µV", "bad" if n == "Cz" else "n/a") for n in kinds | {"Cz": 0}
    ]
    sidecar = path.with_name("sub-01_task-a_channels.tsv")
    table(sidecar, ("name", "type", "units", "status"), *rows, encoding=encoding)
    problem = prepared(path)
    assert problem.signal_names == ["Fp1", "C3", "O2", "DC1"]
    assert problem.filtered.types == ["eeg", "eog", "eeg", "ecg", "eeg", "misc", "eeg", "seeg"]
    assert "does not list Fp1, C3" in told(problem)
    assert sidecar in data_loaders.load(path).files
    assert "Cz" in prepared(path, roles={"Cz": "signal"}).signal_names


def test_a_stated_unit_is_believed_where_the_values_bear_it_out(tmp_path):
    raw = make_raw().apply_function(lambda volts: volts / 1e6)  # volts, where EEGLAB has µV
    raw.export(path := tmp_path / "sub-01_eeg.set")
    table(tmp_path / "sub-01_channels.tsv", ("name", "units"), *[(name, "V") for name in NAMES])
    assert_same(prepared(path, high_pass=None).matrix, signals(), 1e-6)
    make_raw().export(path, overwrite=True)
    assert_same(prepared(path, high_pass=None).matrix, signals(), 1e-6)


@pytest.mark.parametrize(
    ("system", "unit", "points"),
    [
        ("EEGLAB", "mm", 1000 * PLACES @ TO_ALS),
        ("CTF", "cm", 100 * PLACES @ TO_ALS),
        ("CapTrak", "m", PLACES),
        ("CapTrak", "m", 1000 * PLACES),
    ],
)
def test_positions_have_the_axes_and_units_of_their_system(tmp_path, system, unit, points):
    path = recording(tmp_path, NUMBERED)
    place(path, NUMBERED, points, EEGCoordinateSystem=system, EEGCoordinateUnits=unit)
    np.testing.assert_allclose(positions(prepared(path).info), PLACES, atol=1e-6)


def test_landmarks_give_the_axes_of_any_other_system(tmp_path):
    def moved(points):
        return (1000 * np.array(points) @ TO_ALS.T + [40, -20, 300]).tolist()

    path = recording(tmp_path, NUMBERED)
    landmarks = moved([[0, 0.1, 0], [-0.08, 0, 0], [0.08, 0, 0]])
    place(
        path,
        NUMBERED,
        moved(PLACES),
        EEGCoordinateSystem="Other",
        EEGCoordinateUnits="mm",
        AnatomicalLandmarkCoordinates=dict(zip(["NAS", "LPA", "RPA"], landmarks, strict=True)),
    )
    np.testing.assert_allclose(positions(prepared(path).info), PLACES, atol=1e-6)


def test_names_give_the_axes_that_no_sidecar_states(tmp_path):
    place(path := recording(tmp_path), NAMES, 1000 * PLACES @ TO_ALS)
    problem = prepared(path)
    np.testing.assert_allclose(positions(problem.info), PLACES, atol=1e-6)
    assert "were turned" in told(problem)


def test_depth_contacts_keep_their_places_in_metres(tmp_path):
    points = [[20 + 3.5 * at, -10, 5] for at in range(8)]
    path = recording(tmp_path, NUMBERED)
    table(path.with_name("sub-01_channels.tsv"), ("name", "type"), *[(n, "SEEG") for n in NUMBERED])
    place(path, NUMBERED, points, iEEGCoordinateSystem="ACPC", iEEGCoordinateUnits="mm")
    np.testing.assert_allclose(1000 * positions(prepared(path).info), points)


def test_unplaced_electrodes_are_fitted_and_named(tmp_path):
    points = [["n/a"] * 3, *PLACES[1:7], [0, 0, 0]]
    place(path := recording(tmp_path, NUMBERED), NUMBERED, points, EEGCoordinateSystem="CapTrak")
    problem = prepared(path)
    assert has_position(problem.info).tolist() == [False, *[True] * 6, False]
    assert "No position is known for E0" in told(problem)


def test_events_take_the_place_of_their_markers_and_keep_their_columns(tmp_path):
    path = recording(tmp_path, annotations=[(1, None, "S 1"), (5, None, "cough")])
    table(
        path.with_name("sub-01_task-a_events.tsv"),
        ("onset", "duration", "trial_type", "response_time", "picture"),
        (1, "n/a", "face", 0.4, "007"),
        (3, 2, "BAD_move", "n/a", "n/a"),
        (8, 0, "boundary", "n/a", "n/a"),
        (99, 0, "face", 0.5, "008"),
    )
    problem = prepared(path)
    ours = problem.filtered
    assert events(ours) == [(1, "face"), (3, "BAD_move"), (5, "cough"), (8, "boundary")]
    assert ours.annotations.extras[0] == {"response_time": 0.4, "picture": "007"}
    assert (ours.joins, problem.matrix.shape[1]) == ((8 * RATE,), 10 * RATE)
    assert "Passed over 1 event" in told(problem)


@pytest.mark.parametrize("is_folder", [True, False])
def test_metadata_are_inherited_and_the_nearest_wins(tmp_path, is_folder):
    path = recording(root := tmp_path / "study")
    (root / "task-a_eeg.json").write_text('{"PowerLineFrequency": 60, "EEGReference": "nose"}')
    path.with_suffix(".json").write_text('{"PowerLineFrequency": 50}')
    for file, bad in ("channels.tsv", "C3"), ("sub-01/sub-01_channels.tsv", "C4"):
        table(root / file, ("name", "status"), (bad, "bad"))
    table(root / "task-a_events.tsv", ("onset", "trial_type"), (2, "go"))
    table(path.with_name("sub-01_task-b_events.tsv"), ("onset", "trial_type"), (3, "other task"))
    problem = prepared(root if is_folder else path)
    info = problem.filtered.info
    assert (info["line_freq"], info["bads"], events(problem.filtered)) == (50, ["C4"], [(2, "go")])
    assert "reference as: nose" in told(problem)


def test_a_sidecar_can_be_given_the_role_of_not_used(tmp_path):
    path = recording(root := tmp_path / "study")
    table(path.with_name("sub-01_channels.tsv"), ("name", "status"), ("C3", "bad"))
    dataset = data_loaders.load(root)
    (sidecar,) = [each for each in dataset.roles() if each.role == "sidecar"]
    assert "C3" not in dataset.prepare().signal_names
    problem = dataset.prepare(roles={sidecar.name: "not used"})
    assert problem.signal_names == NAMES
    assert data_loaders.load(root).prepare(**problem.resolved).signal_names == NAMES


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("channels.tsv", "name,type\nCz,EEG", "no tab-separated column name"),
        ("events.tsv", "onset\nsoon", "'soon' stands where a number should"),
        ("eeg.json", "{", "not a JSON object"),
    ],
)
def test_a_damaged_sidecar_is_named(tmp_path, name, text, cause):
    path = recording(tmp_path)
    path.with_name(f"sub-01_task-a_{name}").write_text(text)
    with pytest.raises(DataError, match=f"{name} cannot be read: .*{cause}"):
        data_loaders.load(path)
