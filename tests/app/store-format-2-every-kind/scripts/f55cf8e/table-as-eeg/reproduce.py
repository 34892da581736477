"""Repeats this analysis. Run it from this folder, with Picard Lab installed."""

import numpy as np

import data_loaders
import picard_core

dataset = data_loaders.load('/tmp/fixture/store/uploads/b4f5624711cb5b25ffcb9ecf09e7a154/headset.csv')
problem = dataset.prepare(
    roles={'time': 'time',
           'Fp1': 'signal',
           'Fp2': 'signal',
           'F3': 'signal',
           'F4': 'signal',
           'C3': 'signal',
           'C4': 'signal',
           'P3': 'signal',
           'P4': 'signal',
           'headset.csv': 'series'},
    columns=None,
    sample_rate=100.0,
    high_pass=1.0,
    table=None,
    signals_in='columns',
    decimal_mark='point',
    encoding='utf-8',
    low_pass=None,
    notch=None,
    resample=None,
    start=None,
    stop=None,
    reference='average',
    montage='colin27_1005',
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
    solver='picard-adaptive',
    n_components=5,
    tol=1e-07,
    max_iter=500,
    seed=None,
    kernel='tuned',
    m=7,
    lambda_min=0.01,
    ls_tries=10,
    h2_every=3,
    coarse_start=True,
)
sources = result.sources(problem.matrix)

print(result.status, "after", result.n_iter, "iterations, at loss", result.trace.loss[-1])
for note in result.notes:
    print(note)
found = dict(unmixing=result.unmixing, mixing=result.mixing, mean=result.mean)
if result.densities is not None:
    found["densities"] = result.densities.coefficients
np.savez("reproduced.npz", **found)
