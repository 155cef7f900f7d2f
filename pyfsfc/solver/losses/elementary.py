"""Elementary functions as polynomials. Unlike the library's, loops over them can use vector instructions."""

import math

import numpy as np

from pyfsfc.base.compiled import elementwise

_EXP_SERIES = np.array([1 / math.factorial(power) for power in range(13, -1, -1)])
_ATANH_SERIES = 2 / np.arange(33, 0, -2)
_LOG_2 = math.log(2)


@elementwise
def exp(x: float) -> float:
    """Give ``exp(x)`` for ``x ≤ 0``, as ``2ᵏ exp(x - k log 2)`` with a Taylor series."""
    bounded = x if x > -700.0 else -700.0
    twos = np.floor(bounded * (1 / _LOG_2) + 0.5)
    rest, total = bounded - twos * _LOG_2, 0.0
    for term in range(len(_EXP_SERIES)):
        total = total * rest + _EXP_SERIES[term]
    power = np.int64((np.int64(np.int32(twos)) + 1023) << 52).view(np.float64)
    return total * power if x > -700.0 else 0.0


@elementwise
def log1p(x: float) -> float:
    """Give ``log(1 + x)`` for ``0 ≤ x ≤ 1``, from the series of ``2 atanh(x / (2 + x))``."""
    ratio, total = x / (2 + x), 0.0
    square = ratio * ratio if ratio > 1e-9 else 0.0  # Underflow is slow.
    for term in range(len(_ATANH_SERIES)):
        total = total * square + _ATANH_SERIES[term]
    return total * ratio


@elementwise
def log(x: float) -> float:
    """Give ``log(x)`` for a positive number, from its binary exponent and its mantissa."""
    bits = np.float64(x).view(np.int64)
    mantissa = np.int64(bits & (2**52 - 1) | 1023 << 52).view(np.float64)
    return (np.float64(np.int32(bits >> 52)) - 1023) * _LOG_2 + log1p(mantissa - 1)


@elementwise
def kl_bound(mass: float, delta: float, negligible: float) -> float:
    """Bound ``mass ((1 + δ) log(1 + δ) - δ)`` from above, by ``mass (δ²/2 - δ³/6 + δ⁴/3)``.

    Below δ = -1 it is infinite, unless the mass that turns negative is ``negligible``.
    """
    if delta >= -1:
        return mass * delta * delta * (1 / 2 + delta * (delta * (1 / 3) - 1 / 6))
    return mass if -mass * delta <= negligible else np.inf
