"""Sounds have no samples but the matrix and the true sources."""

from data_loaders.audio.dataset import AudioProblem
from data_loaders.keeping.keeper import Keeper

KEEPER = Keeper(AudioProblem, lambda problem: (problem, {}), lambda problem, _, today: problem)
