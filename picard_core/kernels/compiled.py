"""The blocked kernel with its element-wise work fused into one Numba loop, free of the GIL.

LLVM vectorises no call to tanh or exp, so the exponential is a polynomial here, and a sum of
logarithms is the logarithm of a product.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic
from numba.np.unsafe.ndarray import to_fixed_tuple

from picard_core.kernels.base import DEGREE
from picard_core.kernels.blocked import BlockedKernel

_LN2 = math.log(2)
# Taylor's series of 2^r on [-1/2, 1/2], highest power first, to each precision's rounding.
_SERIES = tuple(_LN2**n / math.factorial(n) for n in range(13, -1, -1))
_TERMS = {32: 8, 64: 14}
_TERMS_OF_A, _TERMS_OF_B = DEGREE + 2, DEGREE + 3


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


@intrinsic
def _split(typing_context: Any, x: Any) -> Any:
    """For x >= 1: its mantissa, in [1, 2), and its exponent of 2, both as floats."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        real = context.get_value_type(x)
        integer = context.get_value_type(numba.int32 if x.bitwidth == 32 else numba.int64)
        layout, narrow = np.finfo(str(x)), context.get_value_type(numba.int32)
        bits, bias = builder.bitcast(arguments[0], integer), layout.maxexp - 1
        fraction = builder.and_(bits, integer((1 << layout.nmant) - 1))
        mantissa = builder.bitcast(builder.or_(fraction, integer(bias << layout.nmant)), real)
        exponent = builder.sub(builder.lshr(bits, integer(layout.nmant)), integer(bias))
        exponent = builder.sitofp(builder.trunc(exponent, narrow), real)
        return context.make_tuple(builder, signature.return_type, (mantissa, exponent))

    return numba.types.UniTuple(x, 2)(x), emit


@intrinsic
def _horner(typing_context: Any, coefficients: Any, u: Any) -> Any:
    """A polynomial from a tuple, lowest power first. Unrolled, so that its caller vectorises."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        *lower, total = (builder.extract_value(arguments[0], k) for k in range(len(coefficients)))
        for coefficient in reversed(lower):
            total = builder.fadd(builder.fmul(total, arguments[1]), coefficient)
        return total

    return u(coefficients, u), emit


def _compile(function: Callable[..., None]) -> Any:
    options = {"nogil": True, "fastmath": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder to cache in: compile for each process
        return numba.njit(**options)(function)


@_compile
def _add_products(left: Any, right: Any, scratch: Any, total: Any) -> None:
    np.dot(left, right.T, scratch)
    for i in range(len(total)):
        for j in range(len(total)):
            total[i, j] += scratch[i, j]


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
            _add_products(tanh, Z, first, pairs[0])
        if depth >= 3:
            _add_products(D, Z_squared, second, pairs[1])


@_compile
def _accumulate_outline(X: Any, V: Any, wide: Any, rows: Any) -> None:
    n_blocks, N, size = X.shape
    real = X.dtype.type
    Z, one = wide[0], real(1)
    for block in range(n_blocks):
        np.dot(V, X[block], Z)
        for i in range(N):
            s1 = s2 = s3 = s4 = s5 = s6 = s7 = s8 = real(0)
            for k in range(size):
                z = Z[i, k]
                u = z / np.sqrt(one + z * z)
                u2 = u * u
                u3, u4 = u2 * u, u2 * u2
                s1, s2, s3, s4 = s1 + u, s2 + u2, s3 + u3, s4 + u4
                s5, s6, s7, s8 = s5 + u4 * u, s6 + u3 * u3, s7 + u4 * u3, s8 + u4 * u4
            for power, total in enumerate((s1, s2, s3, s4, s5, s6, s7, s8)):
                rows[power, i] += total
            # A loop of its own: with those sums, the registers would not suffice.
            magnitude, exponents, mantissas = real(0), real(0), 1.0
            for k in range(size):
                z = Z[i, k]
                mantissa, exponent = _split(one + z * z)
                magnitude += abs(z)
                exponents += exponent
                mantissas *= mantissa
            rows[DEGREE, i] += math.log(mantissas) + exponents * _LN2
            rows[DEGREE + 1, i] += magnitude


@_compile
def _accumulate_scores(
    X: Any, V: Any, A: Any, B: Any, depth: int, wide: Any, narrow: Any, rows: Any, pairs: Any
) -> None:
    n_blocks, N, size = X.shape
    one = X.dtype.type(1)
    Z, score, D, Z_squared = wide[0], wide[1], narrow[0], narrow[1]
    first, second = np.empty((N, N), X.dtype), np.empty((N, N), np.float32)
    for block in range(n_blocks):
        np.dot(V, X[block], Z)
        for i in range(N):
            a, b = to_fixed_tuple(A[i], _TERMS_OF_A), to_fixed_tuple(B[i], _TERMS_OF_B)
            sum_d = sum_d_z_squared = np.float32(0)
            for k in range(size):
                z = Z[i, k]
                r = one / np.sqrt(one + z * z)
                d = np.float32(r * r) * _horner(b, np.float32(z * r))
                z_squared = np.float32(z * z)
                score[i, k], D[i, k], Z_squared[i, k] = r * _horner(a, z * r), d, z_squared
                sum_d += d
                sum_d_z_squared += d * z_squared
            rows[1, i] += sum_d
            rows[2, i] += sum_d_z_squared
        _add_products(score, Z, first, pairs[0])
        if depth >= 3:
            _add_products(D, Z_squared, second, pairs[1])


class CompiledKernel(BlockedKernel):
    accumulate = staticmethod(_accumulate)
    accumulate_outline = staticmethod(_accumulate_outline)
    accumulate_scores = staticmethod(_accumulate_scores)

    @staticmethod
    def largest_block(N: int, T: int) -> int:
        # OpenBLAS skips its packing below a million multiply-adds. The upper limit keeps a row's
        # product of factors, each up to 2, within float64.
        fitting = 1_000_000 // N**2 // 16 * 16
        return min(fitting, 512) if fitting >= 96 else 256
