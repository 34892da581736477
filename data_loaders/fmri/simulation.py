"""A simulated group with known networks and a task."""

from dataclasses import dataclass, replace

import numpy as np
from nibabel.affines import apply_affine, from_matvec
from scipy import ndimage, stats

from data_loaders.dataset import Array
from data_loaders.fmri.dataset import FmriDataset, FmriOptions, components_option
from data_loaders.fmri.problem import FmriProblem, Subject
from data_loaders.fmri.space import VoxelGrid, template_brain
from data_loaders.fmri.steps import smoothed

_GRID = VoxelGrid(
    (27, 33, 27), from_matvec(6.0 * np.eye(3), [-78, -114, -72]), 4, claims_template=True
)
_N_SUBJECTS, _N_VOLUMES, _REPETITION_TIME, _BLOCK_SECONDS = 4, 100, 2.0, 20.0
_NODE_WIDTH = 10.0  # mm
# The centres of each network's nodes, in MNI millimetres. The first follows the task.
_NETWORKS = {
    "right-hand motor": [(-38, -22, 56), (-4, -6, 56), (20, -52, -24)],
    "default mode": [(0, -54, 28), (0, 52, 2), (-46, -66, 32), (46, -66, 32)],
    "visual": [(-12, -88, 2), (12, -88, 2)],
    "auditory": [(-54, -20, 6), (54, -20, 6)],
    "left frontoparietal": [(-42, 26, 30), (-40, -50, 48)],
    "right frontoparietal": [(42, 26, 30), (40, -50, 48)],
    "salience": [(-38, 16, -2), (38, 16, -2), (0, 24, 34)],
    "thalamic": [(-10, -18, 8), (10, -18, 8)],
}


@dataclass(frozen=True)
class SimulatedOptions(FmriOptions):
    n_components: int | str | None = components_option(len(_NETWORKS))


@dataclass(eq=False, kw_only=True)
class SimulatedFmri(FmriDataset):
    options = SimulatedOptions

    networks: Array  # (x, y, z, network)
    task: Array

    def _prepare(self, options: FmriOptions) -> FmriProblem:
        problem = super()._prepare(options)
        networks = (
            smoothed(self.networks, self.grid, width)
            if (width := options.smoothing)
            else self.networks
        )
        sources = networks[problem.mask].T
        centred = sources - sources.mean(axis=1, keepdims=True)
        mixing = problem.matrix @ np.linalg.pinv(centred)
        return replace(problem, true_sources=sources, true_mixing=mixing, task=self.task)


def simulated_fmri(name: str, rng: np.random.Generator) -> SimulatedFmri:
    brain = ndimage.binary_fill_holes(template_brain(_GRID))
    places = apply_affine(_GRID.affine, np.moveaxis(np.indices(_GRID.shape), 0, -1))
    networks = np.stack([brain * _network(places, nodes) for nodes in _NETWORKS.values()], axis=-1)
    times = _REPETITION_TIME * np.arange(_N_VOLUMES, dtype=np.float64)
    task = _response(times // _BLOCK_SECONDS % 2)
    subjects = []
    for index in range(_N_SUBJECTS):
        courses = np.array([_response(rng.standard_normal(_N_VOLUMES)) for _ in _NETWORKS])
        courses[0] = task + 0.3 * courses[0]
        drift = rng.normal(0, 5, (*_GRID.shape, 1)) * np.linspace(-1, 1, _N_VOLUMES)
        noise = 10 * rng.standard_normal((*_GRID.shape, _N_VOLUMES), dtype=np.float32)
        volumes = 40 + brain[..., None] * (960 + drift) + 12 * networks @ courses + noise
        stored = np.asfortranarray(volumes, dtype=np.float32)
        subjects.append(Subject(f"Subject {index + 1}", stored, _REPETITION_TIME))
    note = (
        f"Simulated: {_N_SUBJECTS} subjects share {len(_NETWORKS)} networks, and the one for the "
        f"right hand follows a task in blocks of {_BLOCK_SECONDS:g} s."
    )
    return SimulatedFmri(
        name=name, notes=[note], grid=_GRID, subjects=subjects, networks=networks, task=task
    )


def _network(places: Array, nodes: list[tuple[int, int, int]]) -> Array:
    squared_distances = np.sum((places[..., None, :] - np.array(nodes)) ** 2, axis=-1)
    return np.exp(-squared_distances / (2 * _NODE_WIDTH**2)).sum(axis=-1)


def _response(activity: Array) -> Array:
    """Activity as the blood shows it, through a double-gamma response, at unit variance."""
    lags = np.arange(0, 32, _REPETITION_TIME)
    kernel = stats.gamma.pdf(lags, 6) - stats.gamma.pdf(lags, 16) / 6
    return stats.zscore(np.convolve(activity, kernel)[: len(activity)])
