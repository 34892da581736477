import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import label
from sklearn.decomposition import PCA

from data_loaders import load
from picard_core import fit
from picard_lab.kinds.images.atoms import atoms, filters, principal_atoms, rebuilt, shape_of
from picard_lab.kinds.images.kind import EXPORTS
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.spec import FitSpec


@pytest.fixture(scope="module")
def analysis(shared):
    problem = load(*(shared / "images").iterdir()).prepare()
    return AnalysisState(problem, fit(problem.matrix, tol=1e-4), FitSpec("picard"))


def concentration(patches):
    """The share of each patch's energy in its strongest quarter of pixels."""
    energy = np.sort(patches.reshape(len(patches), -1) ** 2)
    return energy[:, -16:].sum(axis=1) / energy.sum(axis=1)


def coherence(patches):
    """Of the structure tensor: 1 for stripes, and 0 for a spot or a chequerboard."""
    gradient = np.gradient(patches, axis=2) + 1j * np.gradient(patches, axis=1)
    return np.abs((gradient**2).sum(axis=(1, 2))) / (np.abs(gradient) ** 2).sum(axis=(1, 2))


def test_photographs_give_localised_oriented_atoms_and_pca_does_not(analysis):
    ica, pca = atoms(analysis), principal_atoms(analysis.problem, 63)
    assert len(ica) == 63
    assert np.median(concentration(ica)) > 0.8 > np.median(concentration(pca))
    assert np.median(coherence(ica)) > 0.6 > np.median(coherence(pca))
    assert {shape_of(atom).orientation // 45 for atom in ica} == {0, 1, 2, 3}


def test_principal_atoms_are_scikit_learns(analysis):
    expected = PCA(10).fit(analysis.problem.matrix.T).components_
    found = principal_atoms(analysis.problem, 10).reshape(10, -1)
    np.testing.assert_allclose(np.abs(found @ expected.T), np.eye(10), atol=1e-6)


@pytest.mark.parametrize("degrees", [0, 30, 90, 135])
def test_orientation_and_frequency_of_known_stripes(degrees):
    down, across = np.mgrid[:16, :16]
    angle = np.radians(degrees)  # constant along (cos, sin), with y pointing up
    shape = shape_of(np.cos(2 * np.pi * 0.2 * (across * np.sin(angle) + down * np.cos(angle))))
    assert (shape.orientation, shape.frequency) == pytest.approx((degrees, 0.2), rel=0.05)


def test_more_atoms_rebuild_an_image_better_and_all_of_them_exactly(analysis):
    crop = analysis.problem.images[0][100:164, 200:280].astype(float)
    errors = [
        np.std(crop - rebuilt(crop, atoms(analysis), filters(analysis), k)) for k in (0, 5, 20, 63)
    ]
    assert errors == sorted(errors, reverse=True)
    assert errors[1] < 0.7 * errors[0]
    assert errors[-1] < 1e-8


def test_the_exported_array_and_mosaic_hold_the_mixing_matrix(analysis, tmp_path):
    for export in EXPORTS:
        export.write(analysis, tmp_path / export.name)
    array = np.load(tmp_path / "atoms.npy")
    np.testing.assert_array_equal(array.reshape(63, 64).T, analysis.result.mixing)
    with Image.open(tmp_path / "atoms.png") as file:
        mosaic = np.asarray(file)
    filled = mosaic != mosaic[0, 0]
    tiles, _ = label(np.outer(filled.any(axis=1), filled.any(axis=0)))
    for index in (0, 9, 62):
        tile = mosaic[tiles == index + 1]
        side = int(np.sqrt(len(tile)))
        shown = tile.reshape(side, side)[:: side // 8, :: side // 8] / 127.5 - 1
        np.testing.assert_allclose(shown, array[index] / np.abs(array[index]).max(), atol=0.01)
