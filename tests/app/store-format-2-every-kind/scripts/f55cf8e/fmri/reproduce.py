"""Repeats this analysis. Run it from this folder, with Picard Lab installed."""

import numpy as np

import data_loaders
import picard_core

dataset = data_loaders.load('/tmp/fixture/store/uploads/25ab26c7b3437b50c0046ef6502818db/sub-01_task-tap_bold.nii.gz', '/tmp/fixture/store/uploads/25ab26c7b3437b50c0046ef6502818db/sub-01_task-tap_events.tsv', '/tmp/fixture/store/uploads/25ab26c7b3437b50c0046ef6502818db/sub-01_task-tap_desc-confounds_timeseries.tsv', '/tmp/fixture/store/uploads/25ab26c7b3437b50c0046ef6502818db/sub-02_task-tap_bold.nii.gz', '/tmp/fixture/store/uploads/25ab26c7b3437b50c0046ef6502818db/sub-02_task-tap_events.tsv', '/tmp/fixture/store/uploads/25ab26c7b3437b50c0046ef6502818db/sub-02_task-tap_desc-confounds_timeseries.tsv', '/tmp/fixture/store/uploads/25ab26c7b3437b50c0046ef6502818db/mask.nii.gz')
problem = dataset.prepare(
    roles={'sub-01_task-tap_bold.nii.gz': 'series',
           'sub-01_task-tap_events.tsv': 'events',
           'sub-01_task-tap_desc-confounds_timeseries.tsv': 'confounds',
           'sub-02_task-tap_bold.nii.gz': 'series',
           'sub-02_task-tap_events.tsv': 'events',
           'sub-02_task-tap_desc-confounds_timeseries.tsv': 'confounds',
           'mask.nii.gz': 'mask'},
    n_components=3,
    smoothing=None,
    mask='file',
    repetition_time=2.0,
    detrend=True,
    standardise=True,
    high_pass=None,
    confounds=None,
    dummy_volumes=None,
    onsets=None,
)
matrix = problem.matrix
result = picard_core.fit(
    matrix,
    solver='picard',
    n_components=3,
    tol=1e-07,
    max_iter=500,
    seed=None,
    kernel='tuned',
    m=7,
    lambda_min=0.01,
    ls_tries=10,
    h2_every=1,
    coarse_start=False,
)
sources = result.sources(problem.matrix)

print(result.status, "after", result.n_iter, "iterations, at loss", result.trace.loss[-1])
for note in result.notes:
    print(note)
found = dict(unmixing=result.unmixing, mixing=result.mixing, mean=result.mean)
if result.densities is not None:
    found["densities"] = result.densities.coefficients
np.savez("reproduced.npz", **found)
