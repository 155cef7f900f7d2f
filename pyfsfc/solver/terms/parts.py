"""What the losses share: their data, their expansion, and elementary functions."""

import math
from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.compiled import inlined

SQUARED, LOGISTIC, MULTINOMIAL, COX, REPEATED = range(5)

_EXP_SERIES = np.array([1 / math.factorial(power) for power in range(13, -1, -1)])
_ATANH_SERIES = 2 / np.arange(33, 0, -2)
_LOG_2 = math.log(2)


class Terms(NamedTuple):
    """The data of any loss in one type, so the solver is compiled once. Each loss says what they hold."""

    kind: int
    weights: Floats
    targets: Floats
    places: Integers
    table: Floats


class Expansion(NamedTuple):
    """A loss to second order around a predictor."""

    gradient: Floats
    diagonal: Floats  # each subject's curvature, averaged over the outputs
    shares: Floats  # rows of probabilities, from which products with the Hessian are formed
    spare: Floats  # rows to work in


@inlined
def decay(x: float) -> float:
    """Give ``exp(x)`` for ``x ≤ 0``. Unlike the library's, loops over it use vector instructions."""
    bounded = x if x > -700.0 else -700.0
    twos = np.floor(bounded * (1 / _LOG_2) + 0.5)
    rest, total = bounded - twos * _LOG_2, 0.0
    for term in range(len(_EXP_SERIES)):
        total = total * rest + _EXP_SERIES[term]
    power = np.int64((np.int64(np.int32(twos)) + 1023) << 52).view(np.float64)
    return total * power if x > -700.0 else 0.0


@inlined
def log_one_plus(x: float) -> float:
    """Give ``log(1 + x)`` for ``0 ≤ x ≤ 1``, with vector instructions too."""
    ratio, total = x / (2 + x), 0.0
    square = ratio * ratio if ratio > 1e-9 else 0.0  # Underflow is slow.
    for term in range(len(_ATANH_SERIES)):
        total = total * square + _ATANH_SERIES[term]
    return total * ratio


@inlined
def logarithm(x: float) -> float:
    """Give ``log(x)`` for a positive number, from its exponent and its digits."""
    bits = np.float64(x).view(np.int64)
    digits = np.int64(bits & (2**52 - 1) | 1023 << 52).view(np.float64)
    return (np.float64(np.int32(bits >> 52)) - 1023) * _LOG_2 + log_one_plus(digits - 1)


@inlined
def divergence(mass: float, change: float, negligible: float) -> float:
    """Bound ``mass ((1 + δ) log(1 + δ) - δ)``. Below δ = -1 it is infinite, rounding error aside."""
    if change >= -1:
        return mass * change * change * (1 / 2 + change * (change * (1 / 3) - 1 / 6))
    return mass if -mass * change <= negligible else np.inf
