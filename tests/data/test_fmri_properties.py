"""NIfTI in any axis order, type and scaling, against nibabel and nilearn."""

from itertools import permutations
from pathlib import Path
from tempfile import TemporaryDirectory

import nibabel as nib
import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from nibabel.affines import from_matvec
from nibabel.eulerangles import euler2mat
from nibabel.processing import resample_from_to
from nilearn.image import smooth_img
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import detrend
from scipy.stats import zscore

import picard_core
from data_loaders import load
from picard_lab.kinds.fmri.exports import EXPORTS
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.spec import FitSpec

N_VOLUMES = 9
UNITS = {"sec": 1, "msec": 1e3, "usec": 1e6}
TURNS = st.builds(
    lambda order, flips: np.column_stack([order, flips]),
    st.sampled_from(list(permutations(range(3)))),
    st.tuples(*[st.sampled_from([1, -1])] * 3),
)


@st.composite
def series_and_mask(draw):
    """Two images, and the volume that is blank, if any."""
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    shape = draw(st.tuples(st.integers(5, 7), st.integers(5, 7), st.integers(1, 4)))
    axes = euler2mat(draw(st.sampled_from([0, 0.2, 0.78])), 0, draw(st.sampled_from([0, -0.3])))
    sizes = draw(st.tuples(*[st.sampled_from([0.5, 2, 3.3])] * 3))
    affine = from_matvec(axes * sizes, rng.uniform(-90, 90, 3))
    values = 100 + 10 * rng.laplace(size=(*shape, N_VOLUMES)).clip(-2.5, 2.5)
    dtype = np.dtype(draw(st.sampled_from(["u1", "i1", "i2", "u2", "i4", "f4", "f8"])))
    scaling = draw(st.sampled_from([(1, 0), (0.25, 0), (3.7, -120), (-2, 900), (1e-4, 1e3)]))
    blank = draw(st.sampled_from([None, 0, 4])) if scaling[1] == 0 else None
    if blank is not None:
        values[..., blank] = 0
    inside = rng.random(shape) < draw(st.sampled_from([0.3, 0.7, 1]))
    inside[:4, :4, 0] = True
    level = draw(st.sampled_from([1, 100, 255, 0.5]))
    image_type = draw(st.sampled_from([nib.Nifti1Image, nib.Nifti2Image]))
    codes = draw(st.tuples(st.integers(0, 4), st.integers(0, 4)))
    turn = draw(TURNS)

    def placed(values, turn):
        turned = nib.Nifti1Image(values, affine).as_reoriented(turn)
        header = image_type.header_class(endianness=draw(st.sampled_from("<>")))
        image = image_type(np.asarray(turned.dataobj), turned.affine, header, dtype=values.dtype)
        image.set_sform(turned.affine, codes[0])
        image.set_qform(turned.affine, codes[1])
        return image

    series = placed(values.astype(dtype), turn)
    series.header.set_slope_inter(*scaling)
    unit = draw(st.sampled_from(list(UNITS)))
    series.header.set_xyzt_units(draw(st.sampled_from(["mm", "micron"])), unit)
    series.header["pixdim"][4] = draw(st.sampled_from([0.1, 0.72, 2, 3.5])) * UNITS[unit]
    mask = placed((inside * level).astype("f4"), draw(TURNS) if any(codes) else turn)
    return series, mask, blank


def saved(folder, series, mask, ending=".nii"):
    """The dataset, and by nibabel: the series and where the mask is on its grid."""
    paths = Path(folder, f"bold{ending}"), Path(folder, f"mask{ending}")
    for image, path in zip((series, mask), paths, strict=True):
        image.to_filename(path)
    series, mask = (nib.load(path, mmap=False) for path in paths)
    moved = resample_from_to(
        mask, (series.shape[:3], series.affine), order=0, mode="nearest", out_class=None
    )
    return load(folder), series, moved.get_fdata() > 0


@given(
    series_and_mask(),
    st.sampled_from([".nii", ".nii.gz"]),
    st.sampled_from([None, 4.0]),
    st.booleans(),
    st.booleans(),
)
def test_prepared_voxels_are_nibabels(drawn, ending, smoothing, detrended, standardised):
    with TemporaryDirectory() as folder:
        dataset, series, inside = saved(folder, *drawn[:2], ending)
        values = series.get_fdata()
    problem = dataset.prepare(
        n_components=None, smoothing=smoothing, detrend=detrended, standardise=standardised
    )
    if smoothing:
        values = smooth_img(nib.Nifti1Image(values, series.affine), smoothing).get_fdata()
    rows = np.delete(values[inside].T, [] if drawn[2] is None else drawn[2], axis=0)
    rows = detrend(rows, axis=0, type="linear" if detrended else "constant")
    rows = zscore(rows, ddof=1) if standardised else rows
    assert_array_equal(problem.mask, inside)
    assert_allclose(problem.matrix, rows, atol=1e-4 * rows.std())


@given(series_and_mask())
def test_exports_give_nibabel_what_came_in(drawn):
    blanks = [] if drawn[2] is None else [drawn[2]]
    with TemporaryDirectory() as folder:
        dataset, series, inside = saved(folder, *drawn[:2])
        values = np.delete(series.get_fdata(), blanks, axis=3)
        problem = dataset.prepare(n_components=2)
        analysis = AnalysisState(
            problem, picard_core.fit(problem.matrix, max_iter=2), FitSpec("picard"), (1,)
        )
        out = Path(folder)
        losses = {each.name: each.write(analysis, out / each.name) for each in EXPORTS}
        images = {p.name: nib.load(p) for p in out.rglob("*.nii.gz")}
        found = {name: image.get_fdata() for name, image in images.items()}
        table = pd.read_csv(out / "subjects.tsv", sep="\t")
        courses = pd.read_csv(out / "time_courses.tsv", sep="\t").to_numpy()
    assert len(images) == 13
    for image in images.values():
        assert_allclose(image.affine, series.affine, atol=1e-4)
        assert_allclose(image.get_qform(), series.get_qform(), atol=2e-3)
        for code in ("sform_code", "qform_code"):
            assert image.header[code] == series.header[code]
        assert image.header.get_xyzt_units()[0] == series.header.get_xyzt_units()[0]
    cleaned = images["bold.nii.gz"].header
    assert cleaned.get_xyzt_units() == series.header.get_xyzt_units()
    assert_allclose(cleaned.get_zooms(), series.header.get_zooms(), rtol=1e-6)
    seconds = series.header.get_zooms()[3] / UNITS[series.header.get_xyzt_units()[1]]
    assert_allclose(table.repetition_time, seconds, rtol=1e-6)
    assert_allclose(images["filtered_func_data.nii.gz"].header["pixdim"][4], seconds, rtol=1e-6)
    removed, course = values - found["bold-aggressive.nii.gz"], courses[:, 1] - courses[:, 1].mean()
    expected = inside[..., None] * (values @ course / (course @ course))[..., None] * course
    assert_allclose(removed, expected, rtol=0, atol=1e-4 * values.std())
    assert_allclose(found["mean.nii.gz"], values.mean(axis=3), rtol=1e-6)
    assert_array_equal(found["mask.nii.gz"], inside)
    sources = analysis.sources().T
    assert_allclose(abs(found["maps.nii.gz"][inside]), abs(sources / sources.std(0)), atol=1e-5)
    for name in ("cleaned", "time_courses.tsv", "melodic.ica"):
        assert len(losses[name]) == len(blanks)
        assert all(f": {drawn[2]} (counted from 0)" in loss for loss in losses[name])
