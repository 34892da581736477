"""The blocked kernel with its element-wise work fused into one Numba loop, free of the GIL.

LLVM vectorises no call to tanh or exp, so the exponential is a polynomial here.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from picard_core.kernels.blocked import BlockedKernel

_LN2 = math.log(2)
# Taylor's series of 2^r on [-1/2, 1/2], highest power first, to each precision's rounding.
_SERIES = tuple(_LN2**n / math.factorial(n) for n in range(13, -1, -1))
_TERMS = {32: 8, 64: 14}


@intrinsic
def _exp2(typing_context: Any, x: Any) -> Any:
    """2^x for -120 <= x <= 0, as 2^round(x), built from its bits, times a polynomial."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        real = context.get_value_type(x)
        integer = context.get_value_type(numba.int32 if x.bitwidth == 32 else numba.int64)
        layout = np.finfo(str(x))
        # Adding this pushes the fraction out, and leaves the biased exponent in the low bits.
        shifter = real(1.5 * 2.0**layout.nmant + layout.maxexp - 1)
        shifted = builder.fadd(arguments[0], shifter, flags=["contract"])
        r = builder.fsub(arguments[0], builder.fsub(shifted, shifter, flags=["contract"]))
        power = builder.shl(builder.bitcast(shifted, integer), integer(layout.nmant))
        total = real(0.0)
        for coefficient in _SERIES[-_TERMS[x.bitwidth] :]:
            total = builder.fadd(builder.fmul(total, r), real(coefficient))
        return builder.fmul(total, builder.bitcast(power, real))

    return x(x), emit


def _compile(function: Callable[..., None]) -> Any:
    options = {"nogil": True, "fastmath": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder to cache in: compile for each process
        return numba.njit(**options)(function)


@_compile
def _accumulate(X: Any, V: Any, depth: int, wide: Any, narrow: Any, rows: Any, pairs: Any) -> None:
    n_blocks, N, size = X.shape
    real = X.dtype.type
    one, rate, floor = real(1), real(-2 / _LN2), real(-120)
    Z, tanh, D, Z_squared = wide[0], wide[1], narrow[0], narrow[1]
    first, second = np.empty((N, N), X.dtype), np.empty((N, N), np.float32)
    for block in range(n_blocks):
        np.dot(V, X[block], Z)
        for i in range(N):
            magnitude, sum_d, sum_d_z_squared, factors = real(0), real(0), real(0), 1.0
            # With e = exp(-2|z|): log cosh z = |z| + log((1 + e) / 2), |t| = (1 - e) / (1 + e).
            if depth == 1:
                for k in range(size):
                    z = abs(Z[i, k])
                    magnitude += z
                    factors *= one + _exp2(max(rate * z, floor))
            else:
                for k in range(size):
                    z = Z[i, k]
                    e = _exp2(max(rate * abs(z), floor))
                    t = (one - e) / (one + e)
                    d = one - t * t
                    tanh[i, k], D[i, k], Z_squared[i, k] = math.copysign(t, z), d, z * z
                    magnitude += abs(z)
                    factors *= one + e
                    sum_d += d
                    sum_d_z_squared += d * z * z
            rows[0, i] += magnitude + (math.log(factors) - size * _LN2)
            rows[1, i] += sum_d
            rows[2, i] += sum_d_z_squared
        if depth >= 2:
            np.dot(tanh, Z.T, first)
            for i in range(N):
                for j in range(N):
                    pairs[0, i, j] += first[i, j]
        if depth >= 3:
            np.dot(D, Z_squared.T, second)
            for i in range(N):
                for j in range(N):
                    pairs[1, i, j] += second[i, j]


class CompiledKernel(BlockedKernel):
    accumulate = staticmethod(_accumulate)

    @staticmethod
    def largest_block(N: int, T: int) -> int:
        # OpenBLAS skips its packing below a million multiply-adds. The upper limit keeps a row's
        # product of factors, each up to 2, within float64.
        fitting = 1_000_000 // N**2 // 16 * 16
        return min(fitting, 512) if fitting >= 96 else 256
