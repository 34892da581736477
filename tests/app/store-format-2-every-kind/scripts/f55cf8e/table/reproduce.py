"""Repeats this analysis. Run it from this folder, with Picard Lab installed."""

import numpy as np

import data_loaders
import picard_core

dataset = data_loaders.load('/tmp/fixture/store/uploads/6b8767102b9ac93a185168769217e293/rig.csv')
problem = dataset.prepare(
    roles={'Zeit': 'time',
           'Nr': 'identifier',
           'Öl': 'signal',
           'Wachs': 'signal',
           'Harz': 'signal',
           'Lage': 'marker',
           'rig.csv': 'series'},
    columns=None,
    sample_rate=50.0,
    high_pass=None,
    table=None,
    signals_in='columns',
    decimal_mark='comma',
    encoding='cp1252',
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
    m=3,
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
