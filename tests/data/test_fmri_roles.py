"""Folders as pipelines leave them."""

import json
import zipfile

import nibabel as nib
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from data_loaders import DataError, load
from tests.support.scans import AFFINE, phantom, save, save_series

SHAPE = (12, 12, 4)
VOLUMES, BRAIN, MAPS, _ = phantom(SHAPE, 12)
MOVED = AFFINE + np.outer([9, 12, -4, 0], [0, 0, 0, 1])
RUN, MNI = "sub-01_task-rest", "space-MNI152NLin6Asym"


def write(folder, names, **more):
    for seed, name in enumerate(names):
        save(folder / name, phantom(SHAPE, 12, seed)[0], **more)


def having(role, dataset, **options):
    return [each.name for each in dataset.roles(**options) if each.role == role]


def subjects(dataset, roles=None):
    """Also checks that what the problem resolved gives it again."""
    problem = dataset.prepare(roles=roles)
    again = dataset.prepare(**json.loads(json.dumps(problem.resolved)))
    assert_array_equal(again.matrix, problem.matrix)
    assert again.resolved == problem.resolved
    assert all(each.evidence and each.role in each.allowed for each in problem.roles)
    return [subject.name for subject in problem.subjects]


@pytest.mark.parametrize(
    ("chosen", "others"),
    [
        ("swrarest.nii", "rest.nii arest.nii rarest.nii wrarest.nii"),
        ("s6wrsub01.nii", "sub01.nii rsub01.nii"),
        (f"swr{RUN}_bold.nii", f"{RUN}_bold.nii r{RUN}_bold.nii"),
        ("rest_mcf_smooth.nii", "rest.nii rest_mcf.nii"),
        ("preproc/anna.nii", "raw/anna.nii"),
        ("rest.nii", "rest.nii.gz rest_ph.nii"),
        ("pb03.s1.r01.blur.nii", "pb00.s1.r01.tcat.nii pb02.s1.r01.volreg.nii stats.s1.nii"),
        (
            "rest.feat/filtered_func_data.nii",
            "rest.nii rest.feat/stats/res4d.nii rest.feat/filtered_func_data.ica/melodic_IC.nii "
            "rest.feat/filtered_func_data_clean.nii rest.feat/prefiltered_func_data_mcf.nii",
        ),
        (
            f"derivatives/fmriprep/sub-01/func/{RUN}_{MNI}_desc-preproc_bold.nii",
            f"sub-01/func/{RUN}_bold.nii sub-01/dwi/sub-01_dwi.nii"
            " sub-01/fmap/sub-01_dir-AP_epi.nii"
            f" derivatives/fmriprep/sub-01/func/{RUN}_space-T1w_desc-preproc_bold.nii"
            f" derivatives/fmriprep/sub-01/func/{RUN}_{MNI}_desc-smoothAROMAnonaggr_bold.nii",
        ),
        (f"{RUN}_part-mag_bold.nii", f"{RUN}_part-phase_bold.nii {RUN}_sbref.nii"),
        (f"{RUN}_desc-preproc_bold.nii", f"{RUN}_echo-1_desc-preproc_bold.nii"),
        ("rest_mask.nii", "zstats.nii"),
    ],
    ids=lambda names: names[-24:],
)
def test_one_version_of_a_run_is_its_series(tmp_path, chosen, others):
    write(tmp_path, [chosen, *others.split()])
    dataset = load(tmp_path)
    assert len(subjects(dataset)) == 1
    assert_array_equal(dataset.subjects[0].volumes, VOLUMES)
    assert len(having("not used", dataset)) == len(others.split())
    assert "Not used" in " ".join(dataset.notes)


@pytest.mark.parametrize(
    "names",
    [
        "s1rest.nii s2rest.nii",
        "a.nii r.nii s.nii",
        "sub-01_epi.nii sub-02_epi.nii",
        "c1_rest.nii c2_rest.nii p1_rest.nii",
        "ph01_mcf.nii ph02_mcf.nii",
        "one/rest.feat/filtered_func_data.nii two/rest.feat/filtered_func_data.nii",
        f"{RUN}_run-1_bold.nii {RUN}_run-2_bold.nii sub-02_task-stats_bold.nii",
    ],
)
def test_different_runs_are_a_group(tmp_path, names):
    write(tmp_path, names.split())
    assert len(subjects(load(tmp_path))) == len(names.split())


@pytest.mark.parametrize(
    "pattern",
    [f"{RUN}_echo-{{}}_bold.nii", "rest_e{}.nii", f"{RUN}_{MNI}_res-{{}}_desc-preproc_bold.nii"],
)
def test_what_cannot_be_told_is_asked(tmp_path, pattern):
    names = one, two, three = [pattern.format(number) for number in (1, 2, 3)]
    write(tmp_path, names)
    save(tmp_path / "mask.nii", BRAIN.astype("u1"))
    dataset = load(tmp_path)
    assert [each.name for each in dataset.roles() if each.in_doubt] == names
    for roles in (None, {one: "not used"}):
        with pytest.raises(DataError, match=f"{two} and {three}.*`roles`.*the role series"):
            dataset.prepare(roles=roles)
    assert subjects(dataset, {two: "series"}) == [two]
    assert having("mask", dataset, roles={two: "series"}) == ["mask.nii"]
    assert subjects(dataset, {one: "not used", two: "not used"}) == [three]
    assert subjects(dataset, dict.fromkeys(names, "series")) == names


def test_an_echo_that_is_chosen_for_one_subject_is_taken_for_all(tmp_path):
    names = [f"sub-{s}_task-a_echo-{e}_bold.nii" for s in (1, 2) for e in (1, 2)]
    write(tmp_path, names)
    assert subjects(load(tmp_path), {names[1]: "series"}) == names[1::2]


def test_a_choice_of_stage_is_overruled_also_in_a_zip(tmp_path):
    write(tmp_path, ["rest.nii", "wrest.nii"])
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name in ("rest.nii", "wrest.nii"):
            archive.write(tmp_path / name, name)
    dataset = load(tmp_path / "all.zip")
    assert subjects(dataset, {"rest.nii": "series"}) == ["rest.nii"]
    assert subjects(dataset, {"wrest.nii": "not used"}) == ["rest.nii"]
    assert len(subjects(dataset, {"rest.nii": "series", "wrest.nii": "series"})) == 2
    with pytest.raises(ValueError, match="cannot have the role 'mask'"):
        dataset.prepare(roles={"rest.nii": "mask"})


def test_a_subject_is_not_stood_in_for_by_its_raw_scan(tmp_path):
    done = [f"sub-{s}_task-a_{MNI}_desc-preproc_bold.nii" for s in (1, 2)]
    write(tmp_path, done, code=4)
    write(tmp_path, [f"sub-{s}_task-a_bold.nii" for s in (1, 2, 3)], affine=MOVED)
    dataset = load(tmp_path)
    assert subjects(dataset) == done
    assert subjects(dataset, {done[0]: "not used"}) == done[1:]


def test_spms_stages_of_3d_volumes_are_one_series(tmp_path):
    for offset, prefix in enumerate(["", "r", "swr"]):
        save_series(tmp_path, VOLUMES + offset, prefix + "f01-{:03d}.img")
    save_series(tmp_path, VOLUMES[..., :5], "beta_{:04d}.img")
    save_series(tmp_path, VOLUMES[..., :5], "c{}anat.img")
    dataset = load(tmp_path)
    assert subjects(dataset) == ["swrf01-001.img"]
    assert_array_equal(dataset.subjects[0].volumes, VOLUMES + 2)
    roles = {"rf01-005.img": "series", "rf01-001.img": "not used"}
    assert subjects(dataset, roles) == ["rf01-002.img"]
    assert_array_equal(dataset.prepare(roles=roles).subjects[0].volumes, VOLUMES[..., 1:] + 1)


def test_headers_and_values_show_what_is_no_series(tmp_path):
    write(tmp_path, ["rest.nii", "scan7.nii", "result.nii"])
    (tmp_path / "scan7.bval").write_text("0 1000")
    image = nib.load(tmp_path / "result.nii", mmap=False)
    image = nib.Nifti1Image(image.get_fdata(), image.affine)
    image.header.set_intent("z score")
    image.to_filename(tmp_path / "result.nii")
    save(tmp_path / "blobs.nii", np.tile(MAPS, 2), MOVED)
    assert subjects(load(tmp_path)) == ["rest.nii"]
    save(tmp_path / "blobs.nii", np.tile(MAPS, 2))
    assert [each.name for each in load(tmp_path).roles() if each.in_doubt] == ["blobs.nii"]
    assert subjects(load(tmp_path), {"blobs.nii": "not used"}) == ["rest.nii"]
    assert "though diffusion" in " ".join(load(tmp_path / "scan7.nii").prepare().notes)


def test_the_voxels_of_unused_files_are_not_read(tmp_path):
    write(tmp_path, [f"{RUN}_desc-preproc_bold.nii", f"{RUN}_bold.nii", "sub-01_dwi.nii"])
    save(tmp_path / "sub-01_T1w.nii", VOLUMES[..., 0])
    save(tmp_path / f"{RUN}_{MNI}_desc-brain_mask.nii", BRAIN.astype("u1"), MOVED)
    save(tmp_path / f"{RUN}_bold.dtseries.nii", VOLUMES.reshape(1, 1, 1, 1, 12, -1))
    for path in tmp_path.glob("*.nii"):
        if "preproc" not in path.name:
            path.write_bytes(path.read_bytes()[:360])
    assert subjects(load(tmp_path)) == [f"{RUN}_desc-preproc_bold.nii"]


def test_copies_of_a_run_under_other_names_are_pointed_out(tmp_path):
    one, other = (phantom(SHAPE, 30, seed)[0] for seed in (0, 1))
    paths = [save(tmp_path / f"{i}.nii", each) for i, each in enumerate([one, other, one / 2])]
    assert "do: 0.nii with 2.nii. " in " ".join(load(*paths).notes)


@pytest.mark.parametrize("whole_folder", [False, True])
def test_sidecars_are_inherited_from_every_level_up_to_the_root(tmp_path, whole_folder):
    root, name = tmp_path / "study", "sub-01_ses-a_task-rest_run-1_bold"
    scan = save(root / "sub-01/ses-a/func" / f"{name}.nii", VOLUMES, repetition_time=1)

    def time_after(place, content):
        (root / place).write_text(json.dumps(content))
        problem = load(root if whole_folder else scan).prepare()
        assert problem.resolved["repetition_time"] == problem.repetition_times[0]
        return problem.repetition_times[0]

    for place in ("../bold", "task-other_bold", "task-rest_sbref", "task-rest_run-2_bold"):
        assert time_after(f"{place}.json", {"RepetitionTime": 9}) == 1
    places = ["bold", "task-rest_bold", "sub-01/sub-01_bold", "sub-01/ses-a/sub-01_ses-a_bold"]
    for seconds, place in enumerate([*places, "sub-01/ses-a/func/sub-01_task-rest_bold"], 2):
        assert time_after(f"{place}.json", {"RepetitionTime": seconds}) == seconds
    assert time_after(f"sub-01/ses-a/func/{name}.json", {"EchoTime": 0.03}) == 6
    assert time_after(f"sub-01/ses-a/func/{name}.json", {"RepetitionTime": 0.8}) == 0.8


def test_a_sidecar_can_be_declined_or_named(tmp_path):
    write(tmp_path, ["rest.nii"])
    for name, seconds in [("rest.json", 3), ("protocol.json", 4)]:
        (tmp_path / name).write_text(json.dumps({"RepetitionTime": seconds}))
    dataset = load(tmp_path)
    assert having("sidecar", dataset) == ["rest.json"]
    assert dataset.prepare(roles={"rest.json": "not used"}).repetition_times == [2]
    assert dataset.prepare(roles={"protocol.json": "sidecar"}).repetition_times == [4]
