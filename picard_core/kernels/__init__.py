"""Kernels do all the work that grows with the number of samples."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from picard_core.kernels.base import DEGREE, Depth, Kernel
from picard_core.kernels.blocked import BlockedKernel
from picard_core.segments import Boundaries
from picard_core.whitening import Whitening
from picard_errors import UserError

KERNELS = {
    "tuned": "Blocks of samples, float32 then float64, threads, compiled with Numba.",
    "numpy": "The tuned kernel in plain NumPy, which also stands in where Numba is missing.",
    "reference": "The paper's own: whole arrays in float64, with numexpr.",
}


def make_kernel(
    name: str, data: NDArray[Any], whitening: Whitening, boundaries: Boundaries = ()
) -> Kernel:
    if not isinstance(name, str) or name not in KERNELS:
        raise UserError(f"`kernel={name!r}` is unknown. Use one of: {', '.join(KERNELS)}.")
    if name == "reference":
        from picard_core.kernels.reference import ReferenceKernel

        return ReferenceKernel(data, whitening, boundaries)
    return (_fastest_kernel() if name == "tuned" else BlockedKernel)(data, whitening, boundaries)


def _fastest_kernel() -> type[BlockedKernel]:
    try:
        from picard_core.kernels.compiled import CompiledKernel
    except ImportError:
        return BlockedKernel
    _compile(CompiledKernel)
    return CompiledKernel


@cache
def _compile(kind: type[BlockedKernel]) -> None:
    """Or load it from Numba's cache. Left to the first step, that would be on a solver's clock."""
    identity = np.eye(2)
    kernel = kind(np.ones((2, 16)), Whitening(np.zeros(2), identity, identity))
    A, B = np.zeros((2, DEGREE + 2)), np.zeros((2, DEGREE + 3))
    for precision in (np.float32, np.float64):
        kernel.moments(identity, 0.5, Depth.H2, precision)
        kernel.outline(identity, 0.5, precision)
        kernel.score_moments(identity, 0.5, A, B, Depth.H2, precision)


def warm_up() -> None:
    """Get the tuned kernel ready before anyone waits for it."""
    _fastest_kernel()
