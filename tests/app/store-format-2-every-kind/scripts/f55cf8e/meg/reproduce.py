"""Repeats this analysis. Run it from this folder, with Picard Lab installed."""

import numpy as np

import data_loaders
import picard_core

dataset = data_loaders.load('/tmp/fixture/store/uploads/649e50e1729b18da9f477d4200915472/helmet_raw.fif')
problem = dataset.prepare(
    roles={'MEG 000': 'signal',
           'MEG 001': 'signal',
           'MEG 002': 'signal',
           'MEG 003': 'signal',
           'MEG 004': 'signal',
           'MEG 005': 'signal',
           'MEG 006': 'signal',
           'MEG 007': 'signal',
           'MEG 008': 'signal',
           'helmet_raw.fif': 'series'},
    high_pass=2.0,
    low_pass=None,
    notch=None,
    resample=None,
    start=None,
    stop=None,
    reference=None,
    montage=None,
    channel_types=None,
    channels=None,
    bad_channels=None,
    skip_bad_spans=True,
    bad_spans=None,
    add_reference=None,
    find_bad_channels=False,
    find_bad_spans=False,
)
matrix = problem.matrix
result = picard_core.fit(
    matrix,
    solver='picard',
    n_components=None,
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
