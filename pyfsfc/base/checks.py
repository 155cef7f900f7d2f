"""Checks of single settings, with errors that name them."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from pyfsfc.base.errors import InputError


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def whole_number(name: str, value: Any, least: int) -> int:
    if not (is_number(value) and isinstance(value, Integral) and int(value) >= least):
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def between(name: str, value: Any, low: float, high: float) -> float:
    """Take a number strictly between the two ends."""
    if not (is_number(value) and low < value < high):
        raise InputError(f"{name} must be a number above {low:g} and below {high:g}, not {value!r}.")
    return float(value)


def not_negative(name: str, value: Any) -> float:
    if not (is_number(value) and 0 <= value < np.inf):
        raise InputError(f"{name} must be zero or a positive number, not {value!r}.")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def one_of(name: str, value: Any, choices: Sequence[str | None]) -> Any:
    if not isinstance(value, str | None) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value


def job_count(value: Any) -> int | None:
    if value is not None and not (is_number(value) and isinstance(value, Integral) and value != 0):
        raise InputError(f"The number of jobs must be a positive whole number, or -1 for all, not {value!r}.")
    return None if value is None else int(value)


def seed_of(random_state: Any) -> int:
    """Turn None, a whole number or a NumPy generator of either kind into one seed."""
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**31 - 1))
    return whole_number("The seed", random_state, 0)
