import io

import nibabel as nib
import numpy as np
import pytest
from nibabel.affines import apply_affine
from numpy.testing import assert_allclose
from PIL import Image

import picard_core
from data_loaders import load, load_builtin
from picard_lab.kinds.fmri.brains import glass_brain, masked_mean, planes
from picard_lab.kinds.fmri.kind import pictures
from picard_lab.kinds.fmri.maps import Component, anatomy_of, components
from picard_lab.kinds.fmri.time_courses import course_spectra
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.spec import FitSpec
from tests.support.scans import phantom, save

RIGHT, FRONT, TOP = np.eye(3)


def analysed(problem):
    return AnalysisState(problem, picard_core.fit(problem.matrix), FitSpec("picard"))


def centre_of(layer):
    """Where a layer of a chart is strongest, in the units of its two axes."""
    row, column = np.unravel_index(np.nanargmax(layer.z), layer.z.shape)
    return layer.x0 + column * layer.dx, layer.y0 + row * layer.dy


def hot_side(picture):
    """Of the axial plane: negative for its left half."""
    pixels = np.asarray(Image.open(io.BytesIO(picture.png)), int)[:, :196]
    return np.nonzero(pixels[..., 0] - pixels[..., 2] > 100)[1].mean() - 98


@pytest.fixture(scope="module")
def own_space(shared):
    """The real scan with a strong source planted right of, before and above its centre."""
    image = nib.load(shared / "fmri" / "sub-RAPIDTIDETEST.nii.gz")
    volumes = np.asarray(image.dataobj[..., :20], np.float32)
    places = apply_affine(image.affine, np.moveaxis(np.indices(image.shape[:3]), 0, -1))
    spot = places[volumes[..., 0] > 5000].mean(axis=0) + 35 * RIGHT + 20 * FRONT + 10 * TOP
    blob = np.exp(-np.sum((places - spot) ** 2, axis=-1) / 100, dtype=np.float32)
    volumes += 2000 * blob[..., None] * np.sin(np.arange(20, dtype=np.float32))
    return nib.Nifti1Image(volumes, image.affine), spot


@pytest.mark.parametrize("stored", ["RAS", "LAS", "PIL"])
def test_the_subjects_right_is_on_the_right_however_the_file_is_stored(own_space, tmp_path, stored):
    image, spot = own_space
    turns = nib.orientations
    image = image.as_reoriented(
        turns.ornt_transform(turns.io_orientation(image.affine), turns.axcodes2ornt(stored))
    )
    path = save(tmp_path / "a.nii", np.asarray(image.dataobj), image.affine)
    analysis = analysed(load(path).prepare(n_components=1, standardise=False))
    problem, anatomy = analysis.problem, anatomy_of(analysis.problem)
    assert not problem.in_template_space
    assert np.corrcoef(anatomy.background.ravel(), problem.mean_volume.ravel())[0, 1] > 0.99
    assert hot_side(pictures(analysis, [0])[0]) > 15
    volume = problem.unmasked(Component.of(analysis, 0).z)
    cuts = planes(anatomy, volume, anatomy.peak(volume), 2)
    for figure in (cuts, glass_brain(anatomy, volume, problem.mask, 2)):
        overlays = [layer for layer in figure.data if layer.hovertemplate]
        for layer, axes in zip(overlays, ([1, 2], [0, 2], [0, 1]), strict=True):
            assert_allclose(centre_of(layer), spot[axes], atol=6)  # the scan is tilted a little
        marks = [(mark.text, mark.x) for mark in figure.layout.annotations]
        assert marks == [("P", 0), ("A", 1), ("L", 0), ("R", 1), ("L", 0), ("R", 1)]
        assert figure.layout.xaxis3.range[0] < figure.layout.xaxis3.range[1]


def test_the_right_hands_network_lies_on_the_templates_left():
    analysis = analysed(load_builtin("simulated-fmri").prepare())
    problem = analysis.problem
    following = [
        np.corrcoef(problem.task, problem.time_courses(each.weights))[0, 1]
        for each in components(analysis)
    ]
    assert max(following) > 0.85  # with the sign that makes the map's peak positive
    assert anatomy_of(problem).background.shape != problem.grid.shape
    motor = problem.unmasked(components(analysis)[int(np.argmax(following))].z)
    axial = planes(anatomy_of(problem), motor, (0, 0, 56), 2).data[-1]
    xs = axial.x0 + axial.dx * np.nonzero(axial.z > 3)[1]
    assert xs.mean() < -10


@pytest.mark.parametrize("n_slices", [1, 2])
def test_a_thin_slab_without_orientation_is_drawn_with_doubtful_sides(tmp_path, n_slices):
    volumes = phantom((30, 30, n_slices))[0]
    path = save(tmp_path / "a.img", volumes, image_type=nib.AnalyzeImage)
    analysis = analysed(load(path).prepare(n_components=3, standardise=False))
    sides = sorted(hot_side(picture) for picture in pictures(analysis, range(3)))
    assert sides[0] < -15 < sides[1] < 15 < sides[2]
    figure = masked_mean(anatomy_of(analysis.problem), analysis.problem.mask)
    assert [mark.text for mark in figure.layout.annotations][-2:] == ["L?", "R?"]


@pytest.mark.parametrize("n_volumes", [100, 101])
def test_a_spectrum_peaks_at_the_courses_frequency(n_volumes):
    course = np.sin(2 * np.pi * 0.04 * 2.5 * np.arange(n_volumes))
    (line,) = course_spectra({"a": course}, 2.5).data
    assert line.x[np.argmax(line.y)] == pytest.approx(0.04, abs=0.002)
    assert line.x[-1] == pytest.approx(0.2)
