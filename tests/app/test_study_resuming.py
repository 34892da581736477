"""Whatever happens to a study's folder, no file holds another's data and no mark is lost."""

import runpy
import shutil

import mne
import numpy as np
import pytest
from scipy import signal

from data_loaders.files.studies import possible_sidecars, survey
from picard_errors import UserError
from picard_lab.cli import main
from picard_lab.model.config import Config
from picard_lab.runs.study import fitting, running
from picard_lab.runs.study.identity import is_same_signal
from picard_lab.runs.study.offers import accept_marks, offered_marks
from picard_lab.runs.study.planning import planned
from picard_lab.store.data import paths_of
from picard_lab.store.marks import analysis_of, change_excluded, excluded_in, set_label
from picard_lab.store.store import Store
from picard_lab.store.study import Study
from tests.support.brains import brain
from tests.support.release_stores import STUDY_OPTIONS, copy_study
from tests.support.studies import (
    CHANNELS,
    RATE,
    Lab,
    contents,
    fit_in_this_process,
    person_in,
    save,
    signals_of,
    source_of,
)

ANNA, BEN = "anna_raw.fif", "ben_raw.fif"
BIDS = "sub-01/eeg/sub-01_task-rest_eeg.fif"


@pytest.fixture(autouse=True)
def no_pool(monkeypatch):
    fit_in_this_process(monkeypatch)


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path / "data", tmp_path / "data" / "derivatives" / "picard-lab")


@pytest.fixture
def marked(lab):
    """Anna is person 0, with IC 2 marked and labelled. Ben is person 1, with IC 5 marked."""
    save(lab.folder / ANNA, 0), save(lab.folder / BEN, 1)
    lab.run()
    change_excluded(lab.runs()[ANNA], 0, {2: True})
    set_label(lab.runs()[ANNA], 0, 2, "muscle")
    change_excluded(lab.runs()[BEN], 0, {5: True})
    lab.first = lab.run()
    return lab


@pytest.fixture
def bids(lab):
    save(lab.folder / BIDS, 0)
    (lab.folder / BIDS).with_suffix(".json").write_text('{"TaskName": "rset"}')
    lab.run()
    change_excluded(lab.runs()[BIDS], 0, {2: True})
    lab.run()
    return lab


def derivatives(lab):
    return {name: data for name, data in contents(lab.out).items() if name.startswith("sub-")}


def swap(one, other):
    one.rename(between := one.with_name("between"))
    other.rename(one)
    between.rename(other)


@pytest.mark.parametrize(
    "names",
    [
        ("Иванов 1_raw.fif", "Петров 1_raw.fif"),
        ("张三_raw.fif", "李四_raw.fif"),
        ("a-1_raw.fif", "A_1_raw.fif"),
        ("x/y_raw.fif", "xy_raw.fif"),
    ],
)
def test_a_recording_that_is_set_aside_keeps_its_label_from_another(lab, tmp_path, names):
    first, second = (lab.folder / name for name in names)
    save(first, 0)
    label = lab.run()[names[0]]["derivatives"]
    change_excluded(run := lab.runs()[names[0]], 0, {1: True})
    first.rename(tmp_path / "aside")
    save(second, 1)
    other = lab.run()[names[1]]["derivatives"]
    assert [row["recording"] for row in lab.printed["absent"]] == [names[0]]
    (tmp_path / "aside").rename(first)
    rows = lab.run()
    assert [rows[name]["derivatives"] for name in names] == [label, other]
    assert label.split("/")[0].casefold() != other.split("/")[0].casefold()
    assert [person_in(lab.cleaned(rows[name])) for name in names] == [0, 1]
    assert (lab.ids()[names[0]], rows[names[0]]["removed"]) == (run.id, [1])


def test_files_that_swap_names_keep_their_labels_fits_and_marks(marked):
    ids = marked.ids()
    swap(marked.folder / ANNA, marked.folder / BEN)
    rows = marked.run()
    assert marked.ids() == {ANNA: ids[BEN], BEN: ids[ANNA]}
    assert marked.marks() == {ANNA: [5], BEN: [2]}
    assert rows[BEN]["derivatives"] == marked.first[ANNA]["derivatives"]
    assert [person_in(marked.cleaned(rows[name])) for name in (ANNA, BEN)] == [1, 0]
    assert f"was called {ANNA}" in rows[BEN]["note"]
    run = marked.runs()[BEN]
    assert paths_of(Store.of(run), run.spec.data) == [marked.folder / BEN]


def test_bids_files_that_swap_subjects_leave_nothing_under_the_wrong_one(lab):
    names = [BIDS, BIDS.replace("01", "02")]
    paths = [save(lab.folder / name, person) for person, name in enumerate(names)]
    before = lab.run()
    change_excluded(lab.runs()[names[0]], 0, {2: True})
    swap(*paths)
    rows = lab.run()
    assert lab.marks() == {names[0]: [], names[1]: [2]}
    assert [person_in(path) for path in sorted(lab.out.glob("sub-*/eeg/*.fif"))] == [1, 0]
    assert not {r["derivatives"] for r in rows.values()} & {
        r["derivatives"] for r in before.values()
    }
    swap(*paths)
    assert [r["derivatives"] for r in lab.run().values()] == [
        r["derivatives"] for r in before.values()
    ]
    assert [person_in(path) for path in sorted(lab.out.glob("sub-*/eeg/*.fif"))] == [0, 1]


def test_a_new_person_under_an_old_name_takes_over_nothing(marked):
    ids, before, original = marked.ids(), derivatives(marked), (marked.folder / ANNA).read_bytes()
    save(marked.folder / ANNA, 2)
    row = marked.run()[ANNA]
    assert row["derivatives"] != marked.first[ANNA]["derivatives"]
    assert (person_in(marked.cleaned(row)), row["removed"]) == (2, [])
    assert "another recording" in row["note"]
    assert before.items() <= derivatives(marked).items()

    (marked.folder / ANNA).write_bytes(original)
    assert marked.run()[ANNA] == marked.first[ANNA]
    assert marked.ids() == ids


def test_a_copy_is_a_recording_of_its_own(marked):
    ids = marked.ids()
    shutil.copy(marked.folder / BEN, marked.folder / "a copy_raw.fif")
    marked.run()
    assert ids.items() < marked.ids().items()
    assert marked.marks() == {"a copy_raw.fif": [], ANNA: [2], BEN: [5]}


def test_a_file_that_cannot_be_read_leaves_its_result_until_it_is_whole(marked):
    ids, before, whole = marked.ids(), derivatives(marked), (marked.folder / ANNA).read_bytes()
    (marked.folder / ANNA).write_bytes(whole[:300])
    row = marked.run(code=1)[ANNA]
    assert (row["status"], derivatives(marked), marked.ids()) == ("failed", before, ids)
    assert "stay until it succeeds" in row["note"]
    (marked.folder / ANNA).write_bytes(whole)
    assert marked.run() == marked.first
    assert marked.ids() == ids


def test_a_refit_is_announced_and_offers_the_marks_on_the_same_sources(marked, capsys):
    old, whole = marked.runs()[ANNA], (marked.folder / ANNA).read_bytes()
    save(marked.folder / ANNA, 0, slice(2500))
    capsys.readouterr()
    row, new = marked.run()[ANNA], marked.runs()[ANNA]
    assert (row["refitted"], row["earlier_run"], row["removed"]) == (True, old.id, [])
    assert row["derivatives"] == marked.first[ANNA]["derivatives"]
    texts = [(marked.out / name).read_text("utf-8") for name in ("summary.tsv", "index.html")]
    assert all(
        f"Fitted again, since {ANNA} changed" in t for t in [*texts, capsys.readouterr().err]
    )
    [offer] = row["offered_marks"]
    assert (offer["remove"], offer["label"]) == (True, "muscle")
    assert source_of(new, offer["component"], 0) == source_of(old, 2, 0)
    assert excluded_in(old, 0) == (2,)

    accept_marks(new, offered_marks(Study(marked.out), new))
    row = marked.run()[ANNA]
    assert (row["removed"], row["removed_labels"]) == ([offer["component"]], ["muscle"])
    assert row["offered_marks"] == []

    (marked.folder / ANNA).write_bytes(whole)  # it had been half copied
    row = marked.run()[ANNA]
    assert (marked.ids()[ANNA], row["removed"], row["refitted"]) == (old.id, [2], False)
    assert mne.io.read_raw(marked.cleaned(row), verbose="error").n_times == 4000


def test_an_offer_outlasts_a_second_refit(marked):
    old = marked.runs()[ANNA]
    for length in (2500, 3000):
        save(marked.folder / ANNA, 0, slice(length))
        [offer] = marked.run()[ANNA]["offered_marks"]
    assert offer["earlier_run"] == old.id
    assert source_of(marked.runs()[ANNA], offer["component"], 0) == source_of(old, 2, 0)


def test_a_refit_that_cannot_be_written_leaves_the_old_result(marked, monkeypatch):
    ids, before = marked.ids(), derivatives(marked)
    save(marked.folder / ANNA, 0, slice(2500))

    def full(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("picard_lab.runs.study.derivatives.write_exports", full)
        assert "is full" in marked.run(code=1)[ANNA]["error"]
    assert (marked.ids(), derivatives(marked)) == (ids, before)
    row = marked.run()[ANNA]
    assert (row["refitted"], len(row["offered_marks"])) == (True, 1)
    assert len(Study(marked.out).store.runs()) == 3


def test_a_mended_sidecar_keeps_the_fit_and_its_marks(bids):
    ids = bids.ids()
    (bids.folder / BIDS).with_suffix(".json").write_text('{"TaskName": "rest"}')
    row, run = bids.run()[BIDS], bids.runs()[BIDS]
    assert (bids.ids(), row["removed"], row["refitted"]) == (ids, [2], False)
    assert len(paths_of(Store.of(run), run.spec.data)) == 2


@pytest.mark.parametrize("place", ["sub-01/eeg/sub-01_task-rest_", "task-rest_"])
def test_a_new_sidecar_is_read(bids, place):
    lines = [f"{name}\tEEG\tV\t{'bad' if name == 'C3' else 'good'}\n" for name in CHANNELS]
    (bids.folder / f"{place}channels.tsv").write_text(
        "name\ttype\tunits\tstatus\n" + "".join(lines)
    )
    row = bids.run()[BIDS]
    assert (row["n_signals"], row["bad_channels"], row["refitted"]) == (9, ["C3"], True)
    assert "channels.tsv changed" in row["note"]
    assert len(row["offered_marks"]) == 1


def test_a_file_that_no_reader_wants_changes_nothing(bids):
    ids, before = bids.ids(), contents(bids.out / "sub-01")
    (bids.folder / "sub-01/eeg/notes.json").write_text("{}")
    bids.run()
    assert (bids.ids(), contents(bids.out / "sub-01")) == (ids, before)


def test_sidecars_are_sought_for_their_own_recording_only(tmp_path):
    names = ["a_raw.json", "b_raw.json", "electrodes.tsv", "README.txt", "task-x_events.tsv"]
    names += ["sub-01/sub-01_scans.tsv", "sub-01/eeg/sub-01_task-rest_events.tsv"]
    for name in ("a_raw.fif", "b_raw.fif", BIDS):
        save(tmp_path / name, 0)
    for name in names:
        (tmp_path / name).write_text("x")
    found = {k: [p.name for p in v] for k, v in possible_sidecars(survey(tmp_path)).items()}
    assert found["a_raw.fif"] == ["a_raw.json", "electrodes.tsv"]
    assert found[BIDS] == ["sub-01_task-rest_events.tsv", "electrodes.tsv"]


@pytest.mark.parametrize("how", ["together", "copied", "recordings", "derivatives"])
def test_a_study_survives_a_move(marked, tmp_path, monkeypatch, how):
    marked.run("--exports", "reproduce.py")
    ids, cleaned = marked.ids(), marked.cleaned(marked.first[ANNA]).read_bytes()
    there = tmp_path / "там" / "moved"
    there.parent.mkdir()
    lab = Lab(there, there / "derivatives" / "picard-lab")
    if how in ("recordings", "derivatives"):
        lab.out = marked.out.rename(tmp_path / "out")
    if how == "copied":  # as to another disk, with new times
        shutil.copytree(marked.folder, there, copy_function=shutil.copyfile)
        shutil.rmtree(marked.folder)
    else:
        lab.folder = marked.folder if how == "derivatives" else marked.folder.rename(there)
    assert lab.run("--exports", "reproduce.py") == marked.first
    assert (lab.ids(), lab.cleaned(marked.first[ANNA]).read_bytes()) == (ids, cleaned)
    run = lab.runs()[ANNA]
    analysis = analysis_of(Store.of(run), run, 0)
    assert (analysis.problem.cautions, analysis.dataset().files) == ([], (lab.folder / ANNA,))
    monkeypatch.chdir(tmp_path)
    again = runpy.run_path(f"{lab.out / marked.first[ANNA]['derivatives']}_reproduce.py")
    assert again["result"].unmixing.shape == (10, 10)


def test_fewer_exports_delete_nothing_and_leave_nothing_stale(marked):
    before = derivatives(marked)
    marked.run("--exports", "result.npz")
    assert derivatives(marked) == before
    change_excluded(marked.runs()[ANNA], 0, {3: True})
    row = marked.run("--exports", "result.npz")[ANNA]
    assert derivatives(marked).keys() == before.keys()
    data = mne.io.read_raw(marked.cleaned(row), verbose="error").get_data()
    assert np.linalg.matrix_rank(data - data.mean(axis=1, keepdims=True), rtol=1e-4) == 8


@pytest.mark.parametrize(
    "options",
    [
        ["--prepare", "high_pass=1,5"],
        ["--prepare", "high_pass=500"],
        ["--prepare", "hihg_pass=2"],
        ["--prepare", "bad_channels=Cz"],
        ["--role", "Cz=signal"],
        ["--n-components", "11"],
        ["--clean-band", "80", "90"],
        ["--remove", "elbow"],
        ["--exports", "nothing.txt"],
    ],
)
def test_a_bad_option_touches_nothing(marked, tmp_path, options):
    before = contents(marked.out)
    assert main(marked.command("--overwrite", *options)) == 1
    assert contents(marked.out) == before
    assert main(Lab(marked.folder, tmp_path / "new").command(*options)) == 1
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("folder", "out"),
    [("sub-01", "."), ("sub-01", "sub-01/.."), (".", "."), (".", "sub-01"), ("sub-01", "../other")],
)
def test_a_study_never_writes_over_a_dataset(tmp_path, folder, out):
    for root in (tmp_path / "ds", tmp_path / "other"):
        save(root / BIDS, 0)
        (root / "dataset_description.json").write_text('{"Name": "raw"}')
    before, lab = contents(tmp_path), Lab(tmp_path / "ds" / folder, tmp_path / "ds" / out)
    assert main(lab.command("--overwrite")) == 1
    assert contents(tmp_path) == before


def test_overwriting_keeps_the_fit_where_the_matrix_is_unchanged(marked):
    ids = marked.ids()
    assert main(marked.command("--clean-band", "2", "20")) == 1
    rows = marked.run("--overwrite", "--clean-band", "2", "20")
    assert (marked.ids(), marked.marks()) == (ids, {ANNA: [2], BEN: [5]})
    assert mne.io.read_raw(marked.cleaned(rows[ANNA]), verbose="error").info["lowpass"] == 20


def test_another_solver_on_the_same_matrix_has_the_marks_on_the_same_sources(marked):
    old = marked.runs()[ANNA]
    row, new = marked.run("--overwrite", "--solver", "picard-o")[ANNA], marked.runs()[ANNA]
    [component] = row["removed"]
    assert (row["refitted"], row["removed_labels"], row["offered_marks"]) == (True, ["muscle"], [])
    assert source_of(new, component, 0) == source_of(old, 2, 0)
    assert new.id != old.id


def test_overwriting_with_another_matrix_offers_the_marks_and_can_be_taken_back(marked):
    ids = marked.ids()
    rows = marked.run("--overwrite", "--prepare", "high_pass=3")
    assert [len(row["offered_marks"]) for row in rows.values()] == [1, 1]
    assert marked.run("--overwrite")[ANNA]["removed"] == [2]
    assert marked.ids() == ids


def test_another_rule_takes_back_its_own_marks_and_no_others(marked):
    marked.run("--overwrite", "--edition", "1")  # whose labels never ask for a check
    ids, rule = marked.ids(), ["--remove", "brain", "muscle", "other", "eye", "channel"]
    assert len(marked.run("--overwrite", *rule, "--threshold", "0")[BEN]["removed"]) > 5
    assert marked.ids() == ids
    assert marked.run("--overwrite", "--remove", "heart", "--threshold", "1")
    assert marked.marks() == {ANNA: [2], BEN: [5]}


def test_another_folder_replaces_the_files_only_once_it_has_a_result(marked, tmp_path):
    before, ids, other = derivatives(marked), marked.ids(), Lab(tmp_path / "other", marked.out)
    save(other.folder / ANNA, 3).write_bytes(b"cut off")
    assert main(other.command()) == 1
    other.run("--overwrite", code=1)
    assert derivatives(marked) == before
    save(other.folder / ANNA, 3)
    assert other.run()[ANNA]["derivatives"] == marked.first[ANNA]["derivatives"]
    assert [person_in(path) for path in marked.out.glob("sub-*/eeg/*.fif")] == [3]
    rows = marked.run("--overwrite")
    assert (marked.ids(), marked.marks()) == (ids, {ANNA: [2], BEN: [5]})
    assert [person_in(marked.cleaned(row)) for row in rows.values()] == [0, 1]


def test_a_refused_command_leaves_the_plan_of_the_one_that_holds_the_lock(lab, capsys):
    save(lab.folder / ANNA, 0)
    with planned(lab.folder, lab.out, Config(solver="picard-o"), ["result.npz"]) as study:
        assert main(lab.command("--overwrite", "--solver", "infomax")) == 1
        assert "already running" in capsys.readouterr().err
        assert [row["solver"] for row in running.run_study(study)] == ["picard-o"]
    with (
        pytest.raises(UserError, match="differs in: solver"),
        planned(lab.folder, lab.out, Config()),
    ):
        pass


def test_the_methods_keep_the_starts_when_the_files_are_written_again(lab):
    save(lab.folder / ANNA, 0)
    options = ["--starts", "3", "--exports", "report.html", "settings.json"]
    for component in (None, 1):
        if component:
            change_excluded(lab.runs()[ANNA], 0, {component: True})
        stem = lab.out / lab.run(*options)[ANNA]["derivatives"]
        report = stem.with_name(f"{stem.name}_report.html").read_text("utf-8")
        assert "of 3 starts" in report


def test_a_recording_is_known_through_a_crop_a_filter_and_another_rate(shared):
    def channel(name):
        return mne.io.read_raw(shared / "eeg" / name, verbose="error").get_data([10])[0]

    one, other = channel("S001R03.edf"), channel("S001R07.edf")
    filtered = signal.sosfiltfilt(signal.butter(4, [2, 30], "band", fs=160, output="sos"), one)
    hum = 1e-3 * np.sin(2 * np.pi * 60 * np.arange(len(one)) / 160)
    assert is_same_signal(one, one[5000:12000])
    assert is_same_signal(one, one[:500])
    assert not is_same_signal(one, other[:500])
    assert is_same_signal(one, filtered)
    assert is_same_signal(one, signal.resample_poly(one, 1, 2), 2.0)
    assert not is_same_signal(one, other)  # the same person, at another time
    assert not is_same_signal(one + hum, other + hum)


def test_people_are_told_apart_though_their_files_have_one_length_filter_and_padding(shared):
    paths = sorted(shared.glob("arithmetic/*_1.edf"))
    raws = [mne.io.read_raw(path, preload=True, verbose="error").pick([3]) for path in paths]
    signals = [raw.filter(1, None, verbose="error").get_data()[0] for raw in raws]
    found = [[is_same_signal(one, other) for other in signals] for one in signals]
    assert len(paths) > 2
    np.testing.assert_array_equal(found, np.eye(len(paths)))


@pytest.fixture(params=["in place", "moved", "copied"])
def released(request, tmp_path):
    """Made by release f55cf8e, with these options."""
    lab = Lab(*copy_study(tmp_path / "study", moved=request.param != "in place"))
    for path in lab.folder.iterdir() if request.param == "copied" else ():
        path.touch()
    lab.recipe = ["--recommended", "--starts", "2", "--remove", "eye blink"]
    lab.recipe += ["--prepare", "low_pass=40", "--clean-band", "0.5", "30"]
    return lab


def test_a_study_of_the_last_release_resumes_without_a_fit(released, monkeypatch):
    ids, names = released.ids(), derivatives(released).keys()
    monkeypatch.setattr(fitting, "run_workflow", None)
    rows = released.run(*released.recipe)
    assert released.ids() == ids
    assert derivatives(released).keys() >= names
    assert {name: (row["derivatives"], row["removed"]) for name, row in rows.items()} == {
        ANNA: ("sub-annaraw/eeg/sub-annaraw", [2, 5]),
        BEN: ("sub-benraw/eeg/sub-benraw", [4]),
        "cleo_raw.fif": ("sub-cleoraw/eeg/sub-cleoraw", []),
    }
    for name, run in released.runs().items():
        assert paths_of(Store.of(run), run.spec.data) == [released.folder / name]


def test_a_study_of_the_last_release_follows_files_that_swapped_names(released):
    ids = released.ids()
    swap(released.folder / ANNA, released.folder / BEN)
    rows = released.run(*released.recipe)
    assert (released.ids()[BEN], rows[BEN]["removed"]) == (ids[ANNA], [2, 5])
    assert rows[BEN]["derivatives"] == "sub-annaraw/eeg/sub-annaraw"


def test_the_last_release_s_files_go_when_another_folder_has_a_result(tmp_path):
    _, out = copy_study(tmp_path / "study")
    (out / "sub-annaraw/eeg/my notes.txt").write_text("mine")
    lab = Lab(tmp_path / "other", out)
    save(lab.folder / "dora_raw.fif", 3)
    lab.run("--overwrite")
    assert [n for n in derivatives(lab) if "dora" not in n] == ["sub-annaraw/eeg/my notes.txt"]
    assert len(Study(out).store.runs()) == 4


@pytest.mark.slow
def test_a_scan_keeps_its_fit_with_new_events_and_its_label_from_another_person(lab):
    options = ["--n-components", "6", "--exports", "maps.nii.gz"]
    first, second = (brain(n_volumes=40, voxel=10, task=2, seed=seed) for seed in (1, 2))
    name = first.save_as_bids(lab.folder).relative_to(lab.folder).as_posix()
    [events] = lab.folder.glob("*/func/*_events.tsv")
    onsets = events.read_bytes()
    events.unlink()
    assert "task_r" not in lab.run(*options)[name]
    change_excluded(run := lab.runs()[name], 0, {1: True})
    events.write_bytes(onsets)
    row = lab.run(*options)[name]
    assert (lab.ids()[name], row["removed"], "task_r" in row) == (run.id, [1], True)
    second.save_as_bids(lab.folder)
    assert lab.run(*options)[name]["derivatives"] == f"{row['derivatives']}_rec-2"


@pytest.mark.slow
@pytest.mark.parametrize("is_edited", [False, True])
def test_the_last_release_s_files_are_known_in_a_copy_with_new_times(tmp_path, is_edited):
    first = Lab(*copy_study(tmp_path / "study"))
    first.run(*STUDY_OPTIONS)  # it writes only Ben's files
    shutil.copytree(tmp_path / "study", tmp_path / "copy", copy_function=shutil.copyfile)
    lab = Lab(tmp_path / "copy" / "recordings", tmp_path / "copy" / "out")
    script = lab.out / "sub-annaraw/eeg/sub-annaraw_reproduce.py"
    if is_edited:
        script.write_text("mine")
    change_excluded(lab.runs()[ANNA], 0, {1: True})
    row = lab.run(*STUDY_OPTIONS, code=int(is_edited))[ANNA]
    if is_edited:
        assert "was changed after Picard Lab wrote it" in row["error"]
        assert script.read_text() == "mine"
    else:
        assert "exclude=[1, 2, 5]" in script.read_text()


@pytest.mark.slow
def test_tables_that_hold_eeg_take_the_options_and_exports_of_eeg(lab, capsys):
    lab.folder.mkdir()
    times = 1.6e9 + np.arange(len(signals_of(0).T)) / RATE
    header = ",".join(["timestamps", *CHANNELS])
    table = np.column_stack([times, 1e6 * signals_of(0).T])
    np.savetxt(lab.folder / "anna.csv", table, "%.4f", ",", header=header, comments="")
    row = lab.run("--remove", "eye blink", "--clean-band", "0.5", "30")["anna.csv"]
    assert person_in(lab.cleaned(row)) == 0
    np.savetxt(lab.folder / "anna.csv", table[:, 1:4], delimiter=",", header="a,b,c", comments="")
    assert main(lab.command("--overwrite", "--remove", "eye blink")) == 1
    assert "table" in capsys.readouterr().err
