"""Small fMRI series with known sources, and ways to save them."""

import nibabel as nib
import numpy as np

AFFINE = np.array([[3.0, 0, 0, -27], [0, 3, 0, -30], [0, 0, 4, -10], [0, 0, 0, 1]])


def phantom(shape=(18, 20, 8), n_volumes=40, seed=0):
    """Volumes, the bright cylinder in them, and its three blobs with their time courses."""
    rng = np.random.default_rng(seed)
    x, y, _ = np.indices(shape)
    x, y = (x + 0.5) / shape[0] - 0.5, (y + 0.5) / shape[1] - 0.5
    brain = x**2 + y**2 < 0.42**2
    centres = [(-0.22, -0.1), (0.22, -0.1), (0.0, 0.22)]
    maps = np.stack(
        [brain * np.exp(-((x - a) ** 2 + (y - b) ** 2) / 0.008) for a, b in centres], -1
    )
    courses = rng.standard_normal((3, n_volumes))
    noise = 4 * rng.standard_normal((*shape, n_volumes))
    volumes = 30 + 900 * brain[..., None] + 25 * maps @ courses + noise
    return volumes.round().astype(np.float32), brain, maps, courses


def save(path, values, affine=AFFINE, image_type=nib.Nifti1Image, repetition_time=2.0, code=1):
    image = image_type(values, affine)
    if isinstance(image.header, nib.Nifti1Header):
        image.set_sform(affine, code)
        image.set_qform(affine, code)
    if values.ndim == 4:
        image.header["pixdim"][4] = repetition_time
    path.parent.mkdir(parents=True, exist_ok=True)
    image.to_filename(path)
    return path


def save_series(folder, volumes, name="vol{}.img", image_type=nib.AnalyzeImage):
    """Every file written, in an order that is not the series' own."""
    before = set(folder.glob("*"))
    for index in range(volumes.shape[3]):
        save(folder / name.format(index + 1), volumes[..., index], image_type=image_type)
    return sorted(set(folder.glob("*")) - before)


def best_correlations(truths, estimates):
    """For each row of `truths`."""
    return np.abs(np.corrcoef(truths, estimates)[: len(truths), len(truths) :]).max(axis=1)
