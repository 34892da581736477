"""One ICA over a subject's runs, each of which is cleaned into its own file."""

import runpy
import shutil
from datetime import UTC, datetime

import mne
import nibabel
import numpy as np
import pytest

from picard_lab.cli import main
from picard_lab.runs.study import derivatives, fitting
from picard_lab.runs.study.offers import accept_marks, offered_marks
from picard_lab.store.data import paths_of
from picard_lab.store.marks import change_excluded
from picard_lab.store.store import Store
from picard_lab.store.study import Study
from tests.support.brains import brain
from tests.support.studies import (
    CHANNELS,
    Lab,
    contents,
    fit_in_this_process,
    run_of,
    save_run,
    source_of,
)

JOIN = ("--join", "subject")
A1, A2, A3, B1, B2 = (f"Subject{name}_raw.fif" for name in ("0_1", "0_2", "0_3", "1_1", "1_2"))
EXPORTS = ("--exports", "*.fif", "result.npz")


@pytest.fixture
def lab(tmp_path, monkeypatch):
    fit_in_this_process(monkeypatch)
    mne.set_log_level("error")
    yield Lab(tmp_path / "data", tmp_path / "data" / "derivatives" / "picard-lab")
    mne.set_log_level(None)


@pytest.fixture
def marked(lab):
    """Person 0 has two runs, with IC 2 marked. Person 1 has two, with IC 5."""
    for name, (person, number) in {A1: (0, 1), A2: (0, 2), B1: (1, 1), B2: (1, 2)}.items():
        save_run(lab.folder / name, person, number)
    lab.run(*JOIN)
    change_excluded(lab.runs()[A2], 0, {2: True})
    change_excluded(lab.runs()[B1], 0, {5: True})
    lab.first = lab.run(*JOIN)
    return lab


def events_of(raw):
    marks = raw.annotations
    return list(zip(marks.description, marks.onset.round(3), marks.duration.round(3), strict=True))


def assert_cleaned_as_by_mne(lab, row, raw, name="desc-clean_raw.fif"):
    """`raw` is the run, preprocessed by MNE."""
    ours = mne.io.read_raw(lab.out / f"{row['derivatives']}_{name}")
    ica = mne.preprocessing.read_ica(lab.out / f"{row['derivatives']}_desc-components_ica.fif")
    assert ica.exclude == row["removed"] != []
    theirs = ica.apply(raw.copy())
    size = np.abs(raw.get_data()).max()
    assert np.abs(theirs.get_data() - raw.get_data()).max() > 0.01 * size
    np.testing.assert_allclose(ours.get_data(), theirs.get_data(), rtol=0, atol=1e-4 * size)
    assert (ours.first_samp, ours.info["meas_date"]) == (raw.first_samp, raw.info["meas_date"])
    assert events_of(ours) == events_of(raw)


def test_a_subject_s_runs_share_one_fit_and_keep_the_names_that_they_have_alone(marked, tmp_path):
    ids = marked.ids()
    assert ids[A1] == ids[A2] != ids[B1] == ids[B2]
    assert [row["removed"] for row in marked.first.values()] == [[2], [2], [5], [5]]
    assert [row["joined"] for row in marked.first.values()] == [[A1, A2]] * 2 + [[B1, B2]] * 2
    assert [marked.first[name]["seconds"] for name in (A1, A2)] == [20.51, 21.02]
    assert list(Study(marked.out).distinct_runs()) == [f"{A1} and 1 more", f"{B1} and 1 more"]
    (alone := Lab(marked.folder, tmp_path / "alone")).run()
    assert files_of(alone).keys() == files_of(marked).keys()


def files_of(lab):
    return {name: data for name, data in contents(lab.out).items() if name.startswith("sub-")}


@pytest.mark.parametrize(
    ("options", "prepared"),
    [
        ([], lambda raw: raw.filter(1, None)),
        (["--prepare", "reference=average"], lambda raw: raw.set_eeg_reference().filter(1, None)),
        (["--prepare", "resample=73"], lambda raw: raw.resample(73).filter(1, None)),
        (["--prepare", "resample=73", "--original-rate"], lambda raw: raw.filter(1, None)),
    ],
    ids=["plain", "average", "resampled", "original rate"],
)
def test_each_run_is_cleaned_as_mne_applies_the_ica_to_it(lab, options, prepared):
    paths = [save_run(lab.folder / name, 0, n) for n, name in enumerate([A1, A2, A3], 1)]
    lab.run(*JOIN, *options)
    change_excluded(lab.runs()[A1], 0, {0: True, 3: True})
    rows = lab.run(*JOIN, *options, *EXPORTS)
    for path in paths:
        raw = mne.io.read_raw(path, preload=True)
        assert_cleaned_as_by_mne(lab, rows[path.name], prepared(raw.copy()))
        if not options or "--original-rate" in options:
            assert_cleaned_as_by_mne(lab, rows[path.name], raw, "desc-cleanUnfiltered_raw.fif")


def test_real_runs_are_cleaned_as_by_mne_and_the_script_repeats_the_fit(lab, shared, monkeypatch):
    lab.folder.mkdir()
    paths = [shutil.copy(shared / "eeg" / f"S001R0{n}.edf", lab.folder) for n in (3, 4)]
    options = [*JOIN, "--n-components", "12", *EXPORTS, "reproduce.py"]
    lab.run(*options)
    change_excluded(lab.runs()["S001R03.edf"], 0, {0: True})
    for path, row in zip(paths, lab.run(*options).values(), strict=True):
        assert_cleaned_as_by_mne(lab, row, mne.io.read_raw(path, preload=True).filter(1, None))
    monkeypatch.chdir(lab.folder.parent)
    again = runpy.run_path(f"{lab.out / row['derivatives']}_reproduce.py")["result"].unmixing
    stored = lab.runs()["S001R04.edf"].record(0).result.unmixing
    np.testing.assert_allclose(again, stored, atol=1e-4 * np.abs(stored).max())


def test_epochs_keep_their_own_events(lab):
    lab.folder.mkdir()
    originals = {}
    for number in (1, 2):
        events = np.array([[2000 + 150 * k + number, 0, number] for k in range(6 + number)])
        raw = run_of(0, number)
        events[:, 0] += raw.first_samp - 1900
        epochs = mne.Epochs(raw, events, {f"c{number}": number}, -0.2, 1, None, preload=True)
        epochs.save(lab.folder / (name := f"Subject0_{number}-epo.fif"))
        originals[name] = epochs
    options = [*JOIN, "--prepare", "high_pass=0", *EXPORTS]
    lab.run(*options)
    change_excluded(lab.runs()[name], 0, {1: True})
    for name, row in lab.run(*options).items():
        stem, own = lab.out / row["derivatives"], originals[name]
        ours = mne.read_epochs(f"{stem}_desc-clean_epo.fif")
        theirs = mne.preprocessing.read_ica(f"{stem}_desc-components_ica.fif").apply(own.copy())
        assert (len(row["joined"]), ours.event_id) == (2, own.event_id)
        np.testing.assert_array_equal(ours.events, own.events)
        np.testing.assert_allclose(ours.get_data(), theirs.get_data(), atol=1e-9)


def test_a_span_that_is_left_out_is_annotated_in_its_own_run_only(lab):
    save_run(lab.folder / A1, 0, 1)
    raw = run_of(0, 2)
    raw[:, 1000:1100] = 100 * raw.get_data()[:, 1000:1100]
    raw.save(lab.folder / A2)
    rows = lab.run(*JOIN, "--prepare", "find_bad_spans=true")
    first, second = (mne.io.read_raw(lab.cleaned(rows[name])) for name in (A1, A2))
    assert "BAD_left_out" not in first.annotations.description
    [span] = (each for each in second.annotations if each["description"] == "BAD_left_out")
    assert 7 < span["onset"] - second.first_time <= 10 < 11 <= span["onset"] + span["duration"]
    assert rows[A1]["percent_left_out"] == 0 < rows[A2]["percent_left_out"]


@pytest.mark.parametrize(("level", "n_fits"), [("subject", 1), ("session", 2)])
def test_a_bids_subject_is_joined_across_tasks_and_each_run_has_its_own_events(lab, level, n_fits):
    for number, (session, task) in enumerate(["ax", "ay", "bx"], 1):
        stem = lab.folder / f"sub-01/ses-{session}/eeg/sub-01_ses-{session}_task-{task}"
        save_run(stem.with_name(f"{stem.name}_eeg.fif"), 0, number)
        table = f"onset\tduration\ttrial_type\n{number}\t0\t{session}{task}\n"
        stem.with_name(f"{stem.name}_events.tsv").write_text(table)
    lab.run("--join", level)
    for run in lab.runs().values():  # so that the files are written from the store
        change_excluded(run, 0, {1: True})
    rows = lab.run("--join", level)
    assert len(set(lab.ids().values())) == n_fits
    for (name, row), own in zip(rows.items(), ["ax", "ay", "bx"], strict=True):
        assert row["derivatives"] == name.removesuffix("_eeg.fif")
        assert {*mne.io.read_raw(lab.cleaned(row)).annotations.description} & {
            "ax",
            "ay",
            "bx",
        } == {own}


def test_the_groups_are_shown_before_any_fit(lab, capsys, monkeypatch):
    for number, name in enumerate([A1, A2, B1]):
        save_run(lab.folder / name, 0, number)
    printed = []

    def fit(*arguments, real=fitting.run_workflow):
        printed.append(capsys.readouterr().out)
        return real(*arguments)

    monkeypatch.setattr(fitting, "run_workflow", fit)
    assert main(lab.command(*JOIN)) == 0
    assert f"Subject0: {A1}, {A2}\n  Subject1: {B1} (alone)" in printed[0]


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        (["anna_raw.fif", "ben_raw.fif"], JOIN, "--join-pattern"),
        ([A1, A2], ["--join", "session"], "Set --join subject"),
        ([A1, A2], [*JOIN, "--prepare", "stop=10"], "--prepare stop counts seconds"),
        ([A1, A2], [*JOIN, "--kind", "table"], "--join is for the runs of EEG, MEG and fMRI"),
        ([A1, A2], ["--join-pattern", "Subject."], "Add --join subject"),
        (["sub-1_run-1.csv", "sub-1_run-2.csv"], JOIN, "--join cannot join tables"),
    ],
)
def test_what_cannot_be_joined_is_refused_before_anything_is_written(
    lab, capsys, names, options, message
):
    for number, name in enumerate(names):
        save_run(path := lab.folder / name.replace(".csv", ".fif"), 0, number)
        if name.endswith(".csv"):
            path.unlink()
            np.savetxt(lab.folder / name, run_of(0, number).get_data().T, delimiter=",")
    assert main(["study", str(lab.folder), "--out", str(lab.out), *options]) == 1
    assert message in capsys.readouterr().err
    assert not lab.out.exists()


@pytest.mark.parametrize(
    ("changed", "why"),
    [
        (lambda raw: raw.resample(80), "sampled at"),
        (lambda raw: raw.drop_channels("O2"), "only one of them has O2"),
    ],
)
def test_a_run_that_cannot_be_joined_is_fitted_apart_and_says_why(lab, changed, why):
    save_run(lab.folder / A1, 0, 1), save_run(lab.folder / A3, 0, 3)
    changed(run_of(0, 2)).save(lab.folder / A2)
    rows = lab.run(*JOIN)
    assert [row["joined"] for row in rows.values()] == [[A1, A3], [A2], [A1, A3]]
    assert rows[A2]["note"].startswith(f"Fitted apart from {A1}")
    assert all(why in row["note"] for row in rows.values())
    assert mne.io.read_raw(lab.cleaned(rows[A1])).ch_names == CHANNELS


def test_a_damaged_run_fails_alone_and_its_return_brings_back_the_marks(marked):
    ids, whole = marked.ids(), (marked.folder / A2).read_bytes()
    before = marked.cleaned(marked.first[A2]).read_bytes()
    (marked.folder / A2).write_bytes(whole[:300])
    rows = marked.run(*JOIN, code=1)
    assert [row["status"] for row in rows.values()] == ["done", "failed", "done", "done"]
    assert f"Fitted without {A2}" in rows[A1]["note"]
    assert marked.cleaned(marked.first[A2]).read_bytes() == before
    (marked.folder / A2).write_bytes(whole)
    rows = marked.run(*JOIN)
    assert (marked.ids(), rows[A1]["removed"]) == (ids, [2])
    assert "without" not in rows[A1]["note"]


def test_a_new_run_refits_its_subject_only_and_the_marks_are_offered(marked):
    old, others = marked.runs(), contents(marked.out / "sub-Subject11raw")
    save_run(marked.folder / A3, 0, 3)
    rows, new = marked.run(*JOIN, *EXPORTS[:1], "cleaned-raw.fif"), marked.runs()
    assert new[A1].id == new[A2].id == new[A3].id != old[A1].id
    assert new[B1].id == old[B1].id
    assert contents(marked.out / "sub-Subject11raw") == others != {}
    assert all("Fitted again, since its ICA is now over" in rows[n]["note"] for n in (A1, A2, A3))
    [offer] = offered_marks(Study(marked.out), new[A3])
    assert source_of(new[A3], offer.component, 0) == source_of(old[A1], 2, 0)
    accept_marks(new[A3], [offer])
    rows = marked.run(*JOIN, *EXPORTS)
    for name in (A1, A2, A3):
        raw = mne.io.read_raw(marked.folder / name, preload=True).filter(1, None)
        assert_cleaned_as_by_mne(marked, rows[name], raw)


def test_a_run_that_leaves_keeps_its_files_and_its_return_brings_back_the_fit(marked, tmp_path):
    ids, files = marked.ids(), contents(marked.out / "sub-Subject02raw")
    (marked.folder / A2).rename(tmp_path / A2)
    assert marked.run(*JOIN)[A1]["offered_marks"]
    assert contents(marked.out / "sub-Subject02raw") == files != {}
    (tmp_path / A2).rename(marked.folder / A2)
    assert marked.run(*JOIN)[A1]["removed"] == [2]
    assert marked.ids() == ids


def test_a_new_name_that_changes_the_order_keeps_the_fit(marked, monkeypatch):
    monkeypatch.setattr(fitting, "run_workflow", None)
    (marked.folder / A1).rename(marked.folder / A3)
    row = marked.run(*JOIN, *EXPORTS)[A3]
    assert (row["derivatives"], row["removed"]) == (marked.first[A1]["derivatives"], [2])
    assert_cleaned_as_by_mne(marked, row, run_of(0, 1).filter(1, None))


def test_a_cropped_run_keeps_its_label_and_another_person_does_not_take_it(marked):
    run_of(0, 2).crop(2).save(marked.folder / A2, overwrite=True)
    save_run(marked.folder / B2, 5, 2)
    rows = marked.run(*JOIN)
    assert rows[A2]["derivatives"] == marked.first[A2]["derivatives"]
    assert rows[B2]["derivatives"] != marked.first[B2]["derivatives"]


@pytest.mark.parametrize("how", [shutil.move, shutil.copytree])
def test_a_joined_study_survives_a_move(marked, tmp_path, monkeypatch, how):
    marked.run(*JOIN, "--exports", "settings.json")
    ids, there = marked.ids(), tmp_path / "moved"
    how(marked.folder, there)
    monkeypatch.setattr(fitting, "run_workflow", None)
    lab = Lab(there, there / "derivatives" / "picard-lab")
    rows = lab.run(*JOIN)
    assert (lab.ids(), rows[A1]["removed"]) == (ids, [2])
    assert paths_of(Store.of(run := lab.runs()[A2]), run.spec.data) == [there / A1, there / A2]
    assert "moved" in (lab.out / f"{rows[A2]['derivatives']}_settings.json").read_text("utf-8")


def test_joining_is_part_of_the_recipe_and_can_be_taken_back(marked, capsys):
    ids = marked.ids()
    assert main(marked.command()) == 1
    assert "differs in: join" in capsys.readouterr().err
    rows = marked.run("--overwrite")
    assert len(set(marked.ids().values())) == 4
    assert all(row["offered_marks"] and "joined" not in row for row in rows.values())
    assert marked.run(*JOIN, "--overwrite")[A1]["removed"] == [2]
    assert marked.ids() == ids


def test_a_run_that_could_not_be_written_follows_the_new_fit_on_resuming(marked, monkeypatch):
    before = marked.cleaned(marked.first[A2]).read_bytes()
    save_run(marked.folder / A3, 0, 3)

    def write(analysis, exports, folder, real=derivatives.write_exports):
        if exports[0].name.startswith("sub-Subject02"):
            raise OSError(28, "No space left on device")
        return real(analysis, exports, folder)

    with monkeypatch.context() as patch:
        patch.setattr(derivatives, "write_exports", write)
        rows = marked.run(*JOIN, code=1)
    assert [rows[name]["status"] for name in (A1, A2, A3)] == ["done", "failed", "done"]
    assert marked.cleaned(marked.first[A2]).read_bytes() == before
    monkeypatch.setattr(fitting, "run_workflow", None)
    assert marked.run(*JOIN)[A2]["joined"] == [A1, A2, A3]


def test_meg_runs_keep_their_own_head_positions(lab):
    lab.folder.mkdir()
    raws = {}
    for number, name in enumerate([A1, A2], 1):
        info = mne.create_info(CHANNELS, 100, ["mag"] * 4 + ["grad"] * 6)
        info["dev_head_t"] = mne.Transform(
            "meg", "head", mne.transforms.translation(z=number / 1e3)
        )
        scale = np.repeat([1e-8, 1e-6], [4, 6])[:, None]
        raws[name] = mne.io.RawArray(scale * run_of(0, number).get_data(), info, 10 * number)
        raws[name].set_meas_date(datetime(2020, 1, number, tzinfo=UTC)).save(lab.folder / name)
    lab.run(*JOIN)
    change_excluded(lab.runs()[A1], 0, {0: True})
    for name, row in lab.run(*JOIN, *EXPORTS).items():
        assert_cleaned_as_by_mne(lab, row, raws[name].filter(1, None))
        heights = [
            e.info["dev_head_t"]["trans"][2, 3]
            for e in (mne.io.read_raw(lab.cleaned(row)), raws[name])
        ]
        assert heights[0] == pytest.approx(heights[1])


@pytest.mark.slow
def test_fmri_runs_are_a_group_and_each_is_cleaned_by_its_own_time_courses(lab):
    scans = {}
    for number in (1, 2):
        name = f"sub-01/func/sub-01_task-rest_run-{number}_bold.nii"
        scans[name] = brain(n_volumes=30 + 5 * number, voxel=10, seed=number).save(
            lab.folder / name
        )
    options = [*JOIN, "--n-components", "6", "--exports", "cleaned", "time_courses.tsv"]
    lab.run(*options)
    change_excluded(lab.runs()[name], 0, {1: True})
    for name, row in lab.run(*options).items():
        stem, series = lab.out / row["derivatives"], nibabel.load(scans[name]).get_fdata()
        courses = np.loadtxt(f"{stem}_time_courses.tsv", skiprows=1, delimiter="\t")
        assert (len(row["joined"]), len(courses)) == (2, series.shape[3])
        cleaned = nibabel.load(f"{stem}_cleaned/{stem.name}_bold.nii.gz").get_fdata()
        inside = (cleaned != series).any(axis=3)
        design = courses - courses.mean(axis=0)
        weights = np.linalg.lstsq(design, series[inside].T, rcond=None)[0]
        assert inside.any()
        np.testing.assert_allclose(
            cleaned[inside], series[inside] - np.outer(weights[1], design[:, 1]), rtol=1e-4
        )
