"""Whole brains in MNI space with known networks, a weak task, drift and head motion."""

import json
from dataclasses import dataclass

import numpy as np
from nibabel.affines import apply_affine, from_matvec
from scipy import ndimage, signal, stats

from data_loaders.fmri.space import VoxelGrid, template_brain
from tests.support.scans import save


@dataclass
class Brain:
    volumes: np.ndarray
    affine: np.ndarray
    mask: np.ndarray
    networks: np.ndarray  # (x, y, z, network); with a task, the first follows it
    courses: np.ndarray
    step: float
    onsets: np.ndarray
    block: float
    motion: np.ndarray  # (volumes, 6), of which the first three move the head

    def save(self, path):
        return save(path, self.volumes, self.affine, repetition_time=self.step, code=4)

    def save_as_bids(self, root, subject="01"):
        name = f"sub-{subject}/func/sub-{subject}_task-tap"
        scan = self.save(root / f"{name}_bold.nii")
        (root / "dataset_description.json").write_text(json.dumps({"Name": "Tapping"}))
        rows = "".join(f"{onset:g}\t{self.block:g}\ttapping\n" for onset in self.onsets)
        (root / f"{name}_events.tsv").write_text(f"onset\tduration\ttrial_type\n{rows}")
        heading = "\t".join(f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz")
        table = root / f"{name}_desc-confounds_timeseries.tsv"
        np.savetxt(table, self.motion, "%.6f", "\t", header=heading, comments="")
        return scan


def response(activity, step):
    """Of activity that is sampled ten times in each volume."""
    lags = np.arange(0, 32, step / 10)
    kernel = stats.gamma.pdf(lags, 6) - stats.gamma.pdf(lags, 16) / 6
    return stats.zscore(np.convolve(activity, kernel)[: len(activity) : 10])


def brain(
    n_networks=6,
    n_volumes=120,
    voxel=6.0,
    step=2.0,
    block=20.0,
    task=0.0,
    moving=False,
    smoothing=0.0,
    autocorrelation=0.0,
    seed=0,
):
    """A network's peak is twice the noise, and the task's is `task` times the noise."""
    rng = np.random.default_rng(seed)
    shape = tuple(int(size // voxel) + 1 for size in (168, 204, 168))
    affine = from_matvec(voxel * np.eye(3), [-84, -120, -78])
    mask = ndimage.binary_fill_holes(template_brain(VoxelGrid(shape, affine, 4)))
    places = apply_affine(affine, np.moveaxis(np.indices(shape), 0, -1))
    depth = ndimage.distance_transform_edt(mask, voxel)
    sites = places[(depth > 14) & (depth < 24)]
    networks = np.zeros((*shape, n_networks))
    for index, centre in enumerate(sites[rng.choice(len(sites), 2 * n_networks, replace=False)]):
        networks[..., index // 2] += mask * np.exp(-np.sum((places - centre) ** 2, axis=-1) / 200)
    courses = np.array([response(rng.standard_normal(10 * n_volumes), step) for _ in networks.T])
    strengths = np.full(n_networks, 2.0)
    if task:
        courses[0] = response(np.arange(10 * n_volumes) * step / 10 // block % 2, step)
        strengths[0] = task
    noise = signal.lfilter([1], [1, -autocorrelation], rng.standard_normal((*shape, n_volumes)))
    anatomy = ndimage.gaussian_filter(1000.0 * mask, 3 / voxel)
    volumes = anatomy[..., None] + 30 + 10 * (networks * strengths @ courses + noise)
    motion = 0.02 * signal.lfilter([1], [1, -0.8], rng.standard_normal((6, n_volumes))).T
    if moving:
        motion[rng.choice(n_volumes, 6), [0, 0, 1, 1, 2, 2]] += 0.25
        volumes += np.stack(np.gradient(anatomy, voxel), axis=-1) @ (6 * motion[:, :3].T)
        drift = ndimage.gaussian_filter(rng.standard_normal(shape), 12 / voxel) * mask
        volumes += 10 * (drift / drift[mask].std())[..., None] * np.linspace(-1, 1, n_volumes) ** 2
    if smoothing:
        volumes = ndimage.gaussian_filter(volumes, smoothing / 2.355 / voxel, axes=(0, 1, 2))
    onsets = np.arange(block, n_volumes * step, 2 * block)
    volumes = volumes.astype(np.float32)
    return Brain(volumes, affine, mask, networks, courses, step, onsets, block, motion)
