"""exp, log and 1/√x as straight-line code, which LLVM vectorises.

Each is here because `bench_elementary` finds it faster than the library's in a loop: exp about 6
times, log 3 to 6 times, 1/√x 1.3 to 2 times. The same trick for √x gains nothing, so use math.sqrt.
"""

import numpy as np

from rbfgui.compiling.jit import intrinsic, jit_bare

_LN2_HIGH = 0.6931471803691238  # the leading 32 bits of ln 2, so that its multiples are exact
_LN2_LOW = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_SQRT_HALF_BITS = int(np.sqrt(0.5).view(np.int64))
_INVERSE_ROOT_BITS = 0x5FE6EB50C7B537A9  # less half the bits of x, it is 1/√x to 3.5 %


@intrinsic
def bits_of(number: float) -> int:
    return int(np.float64(number).view(np.int64))


@intrinsic
def from_bits(bits: int) -> float:
    """The number with the lowest 64 of these bits."""
    return float(np.uint64(bits % 2**64).view(np.float64))


@intrinsic
def use_wide_vectors() -> None:
    """Let the calling function's loops use 512-bit registers, where the processor has them."""


@jit_bare
def inverse_root(x: float) -> float:
    """1/√x for normal x > 0, to 1 ulp: twice the series of (1 − e)^(−1/2), from a guess."""
    y = from_bits(_INVERSE_ROOT_BITS - (bits_of(x) >> 1))
    for _ in range(2):
        e = 1.0 - x * y * y
        y += y * e * (0.5 + e * (0.375 + e * 0.3125))
    return y


@jit_bare
def exp_negative(x: float) -> float:
    """exp(-x) for x ≥ 0, to 1 ulp; 0 below 1e-150, so that products never turn subnormal."""
    t = -min(x, 345.0)
    shifted = t * 1.4426950408889634 + _ROUNDER
    n = shifted - _ROUNDER
    r = (t - n * _LN2_HIGH) - n * _LN2_LOW
    square = r * r  # the series in pairs of terms (Estrin's scheme), so that few steps wait in line
    fourth = square * square
    low = (1 / 120 * r + 1 / 24) * square + (1 / 6 * r + 0.5)
    middle = (1 / 362880 * r + 1 / 40320) * square + (1 / 5040 * r + 1 / 720)
    high = (1 / 6227020800 * r + 1 / 479001600) * square + (1 / 39916800 * r + 1 / 3628800)
    p = (((high * fourth + middle) * fourth + low) * square + r) + 1.0
    result = p * from_bits((bits_of(shifted) + 1023) << 52)
    return result if x < 345.0 else 0.0


@jit_bare
def log_positive(x: float) -> float:
    """log(x) for normal x > 0, to 2 ulp. It is finite (about -709) at 0."""
    bits = bits_of(x)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = from_bits(bits - (exponent << 52))  # in [√½, √2)
    n = from_bits(exponent + _ROUNDER_BITS) - _ROUNDER
    z = (mantissa - 1.0) / (mantissa + 1.0)
    w = z * z
    p = (((2 / 21 * w + 2 / 19) * w + 2 / 17) * w + 2 / 15) * w + 2 / 13
    p = ((((p * w + 2 / 11) * w + 2 / 9) * w + 2 / 7) * w + 2 / 5) * w + 2 / 3
    return n * _LN2_HIGH + (2.0 * z + (z * w * p + n * _LN2_LOW))
