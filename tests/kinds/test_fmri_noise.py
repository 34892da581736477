"""The rules for noise: against ICA-AROMA's own masks, within their ranges, and in edition 1."""

from dataclasses import replace
from functools import cache

import nibabel as nib
import numpy as np
import pytest
from nilearn import datasets
from nilearn.image import resample_img
from scipy import ndimage

import data_loaders
from data_loaders.fmri.space import template
from picard_lab.analysis.marking import Rule, picked
from picard_lab.analysis.workflow import run_workflow
from picard_lab.kinds.fmri import regions, stripes
from picard_lab.kinds.fmri.maps import z_maps
from picard_lab.kinds.fmri.measures import network_names, task_fit
from picard_lab.kinds.fmri.mixture import activity
from picard_lab.kinds.fmri.noise import NOISE, suggest
from picard_lab.model.config import Config
from tests.support.brains import brain
from tests.support.scans import phantom, save


def aromas(shared, name, affine, shape):
    image = nib.load(shared / "fmri" / "aroma" / f"mask_{name}.nii.gz")
    return resample_img(image, affine, shape, "nearest", fill_value=name == "out").get_fdata() > 0


def labelled(analysis, edition=2):
    config = replace(analysis.config, edition=edition)
    return replace(analysis, suggestions=suggest(replace(analysis, config=config)))


@pytest.fixture(scope="module")
def group(shared, tmp_path_factory):
    scans, folder = sorted(shared.glob("fmri/group/*")), tmp_path_factory.mktemp("masks")
    first = nib.load(scans[0])
    templates = {"brain": datasets.load_mni152_brain_mask, "gm": datasets.load_mni152_gm_mask}

    @cache
    def fitted(mask):
        paths = [*scans, shared / "fmri" / "PNAS_Smith09_rsn10.nii.gz"]
        if mask:
            image = resample_img(templates[mask](), first.affine, first.shape[:3], "nearest")
            paths.append(folder / f"{mask}_mask.nii.gz")
            image.to_filename(paths[-1])
        return labelled(run_workflow(data_loaders.load(*paths), Config()))

    return fitted


def test_our_masks_overlap_aromas(shared):
    inner, fluid = regions.template_regions()
    csf, edge, out = (aromas(shared, n, template()[1], inner.shape) for n in ("csf", "edge", "out"))
    for ours, theirs, least in ((fluid, csf, 0.7), (inner, ~(csf | edge | out), 0.95)):
        assert 2 * np.sum(ours & theirs) / (ours.sum() + theirs.sum()) > least


@pytest.mark.parametrize("mask", ["", "brain", "gm"])
def test_the_spatial_verdicts_are_those_of_aromas_masks_and_spare_networks(shared, group, mask):
    analysis = group(mask)
    problem, grid = analysis.problem, analysis.problem.grid
    sizes = np.array([np.abs(z) * (activity(z) > 0.5) for z in z_maps(analysis)])
    csf, edge, out = (
        sizes @ aromas(shared, name, grid.affine, grid.shape)[problem.mask] / sizes.sum(axis=1)
        for name in ("csf", "edge", "out")
    )
    is_moving = -19.9751 + 9.9513 * 0.35 + 24.8333 * (edge + out) / (1 - csf) > 0
    ours = [each.label in NOISE[:2] for each in analysis.suggestions.components]
    assert np.sum(ours == (is_moving | (csf > 0.1))) >= 19
    named = {index for index, (name, _) in enumerate(network_names(analysis)) if name}
    assert len(named) >= 6
    assert not named & {*picked(analysis, Rule(NOISE, 0))}
    assert {analysis.suggestions.components[index].label for index in named} == {"Signal"}


def test_edition_1_still_takes_the_edge_of_the_mask(group):
    found = labelled(group("gm"), edition=1).suggestions.components
    assert sum(each.label == "Movement" for each in found) > 6
    assert not any(each.needs_check or "MRI" in each.scores for each in found)


def test_at_a_long_repetition_time_high_frequencies_are_not_judged(group):
    slow = replace(group(""), problem=replace(group("").problem, repetition_times=[7.0] * 6))
    now, before = labelled(slow).suggestions, labelled(slow, edition=1).suggestions
    assert "repetition time over 3 s" in now.unjudged["High frequency"]
    assert all("High frequency" not in each.scores for each in now.components)
    assert "High frequency" in {each.label for each in before.components}


@pytest.mark.parametrize("is_cut", [False, True])
def test_in_a_scans_own_space_the_edge_is_not_that_of_a_grey_matter_mask(tmp_path, is_cut):
    truth = brain(n_volumes=12)
    depth = ndimage.distance_transform_edt(truth.mask, 6)
    sulci = np.isin(np.indices(depth.shape)[0], [8, 12, 16, 20]) & (depth < 20)
    grey = truth.mask & (depth < 30) & ~sulci
    volumes = truth.volumes * grey[..., None] if is_cut else truth.volumes
    scan = save(tmp_path / "bold.nii", volumes, truth.affine)
    mask = save(tmp_path / "gm_mask.nii", grey.astype(np.uint8), truth.affine)
    problem = data_loaders.load(scan, mask).prepare(n_components=3)
    found = regions.find_regions(problem)
    assert found.fluid is None
    assert found.edge[depth[problem.mask] > 15].mean() < 0.02
    assert found.edge[depth[problem.mask] <= 6].mean() > 0.8


def test_a_brain_that_is_all_edge_or_a_thin_slab_is_not_judged_by_place(tmp_path):
    scan = save(tmp_path / "mouse.nii", phantom(shape=(18, 20, 5))[0], np.diag([0.5, 0.5, 1, 1]))
    found = suggest(run_workflow(data_loaders.load(scan), Config(options={"n_components": 3})))
    assert found.unjudged.keys() == {"Movement", "Ventricles", "MRI"}
    assert {*found.components[0].scores} == {"High frequency", "Signal"}


def test_noise_that_follows_the_task_or_matches_a_network_is_left_to_be_checked(tmp_path):
    truth = brain(n_networks=3, n_volumes=80, voxel=8, task=2)
    rim = truth.mask & ~ndimage.binary_erosion(truth.mask)
    y = np.indices(rim.shape)[1]
    patches = np.stack([rim & (y > 19), rim & (y < 5), rim & (y == 12)], axis=-1)
    courses = np.random.default_rng(1).standard_normal((3, 80)).cumsum(axis=1)
    courses[0] = truth.courses[0]
    courses /= courses.std(axis=1, keepdims=True)
    truth.volumes += 40 * patches @ courses - 20 * truth.networks[..., :1] * truth.courses[0]
    truth.save_as_bids(tmp_path)
    save(
        tmp_path / "networks.nii",
        (patches[..., 1] * (1 + y / 50)).astype(np.float32),
        truth.affine,
        code=4,
    )
    config = Config(options={"n_components": 5}, remove=("movement",), threshold=0.5)
    analysis = run_workflow(data_loaders.load(tmp_path), config)
    likeness = np.corrcoef(patches[analysis.problem.mask].T, z_maps(analysis))[:3, 3:]
    task, network, noise = likeness.argmax(axis=1)
    found = analysis.suggestions.components
    assert task == task_fit(analysis).together.argmax()
    assert [found[at].needs_check for at in (task, network, noise)] == [True, True, False]
    assert "but it follows the task" in found[task].why
    assert "but it matches networks" in found[network].why
    assert analysis.excluded == (noise,)
    assert {*picked(labelled(analysis, 1), Rule(("Movement",), 0.5))} == {task, network, noise}


@pytest.mark.slow
@pytest.mark.parametrize("smoothing", [None, 6])
def test_stripes_and_single_slices_are_the_scanners(tmp_path, smoothing):
    truth = brain(n_networks=3, n_volumes=40, voxel=5)
    x, y, z = np.indices(truth.mask.shape)
    patterns = [(-1.0) ** z, np.sin(1.3 * x + 0.8 * y), 2.0 * (z == 19), 2.0 * (z % 5 == 2)]
    planted = truth.mask[..., None] * np.stack(patterns, axis=-1)
    courses = np.random.default_rng(2).standard_normal((4, 40))
    volumes = truth.volumes + 12 * planted @ courses
    scan = save(tmp_path / "bold.nii", volumes.astype(np.float32), truth.affine, code=4)
    options = {"n_components": 7, "smoothing": smoothing}
    analysis = labelled(run_workflow(data_loaders.load(scan), Config(options=options)))
    own = analysis.problem.time_courses(analysis.result.mixing)
    closest = np.abs(np.corrcoef([*courses, *truth.courses], own.T)[:7, 7:]).argmax(axis=1)
    labels = [analysis.suggestions.components[at].label for at in closest]
    assert labels[:4] == ["MRI"] * 4
    assert "MRI" not in labels[4:]


def test_the_slices_are_those_that_the_header_names(tmp_path):
    image = nib.Nifti1Image(phantom()[0], np.diag([3, 5, 3, 1]))
    assert stripes.slice_axis(data_loaders.load(image).grid) == 1
    image.header.set_dim_info(slice=0)
    assert stripes.slice_axis(data_loaders.load(image).grid) == 0
