"""Repeats this analysis. Run it from this folder, with Picard Lab installed."""

import numpy as np

import data_loaders
import picard_core

dataset = data_loaders.load('/tmp/fixture/store/uploads/b4f5624711cb5b25ffcb9ecf09e7a154/headset.csv')
problem = dataset.prepare()
matrix = problem.matrix
result = picard_core.fit(
    matrix,
    solver='picard',
    n_components=5,
    tol=1e-07,
    max_iter=500,
    seed=None,
    kernel='tuned',
    m=7,
    lambda_min=0.01,
    ls_tries=10,
)
sources = result.sources(problem.matrix)

print(result.status, "after", result.n_iter, "iterations, at loss", result.trace.loss[-1])
np.savez("reproduced.npz", unmixing=result.unmixing, mixing=result.mixing, mean=result.mean)
