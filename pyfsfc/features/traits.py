"""The traits that several views share."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.features.components import quadrature_weights
from pyfsfc.features.view import Phrases, Trait


def curve_traits(
    times: Floats, phrases: Phrases, more: str, of_what: str = "", unit: Literal["readings", ""] = ""
) -> list[Trait]:
    """Give a curve's mean, its straight rise over the period, and its middle against its ends.

    ``more`` is plural, as in "Higher values", and ``of_what`` is as in " in variability".
    """
    if len(times) == 1:
        return [Trait(np.ones(1), f"{more} go", unit)]
    weights, shares = quadrature_weights(times), (times - times[0]) / np.ptp(times)
    first, last = phrases.time(times[0], times), phrases.time(times[-1], times, named=False)
    centred = shares - weights @ shares
    traits = [
        Trait(weights, f"{more}, on average from {first} to {last}, go", unit),
        Trait(
            weights * centred / (weights @ centred**2),
            f"At the same average, a rise{of_what} from {first} to {last} goes",
            unit,
        ),
    ]
    if (is_inner := np.abs(shares - 0.5) <= 1 / 6).any():
        inner, outer = weights * is_inner, weights * ~is_inner
        start, stop = times[is_inner][[0, -1]]
        period = f"{phrases.time(start, times)} to {phrases.time(stop, times, named=False)}"
        subject = f"{more} from {period} than before and after go"
        traits.append(Trait(inner / inner.sum() - outer / outer.sum(), subject, unit))
    return traits


def part_traits(width: int, subjects: Sequence[str]) -> list[Trait]:
    """Give the means of equal parts of a row, one for each subject."""
    parts = np.array_split(np.arange(width), len(subjects))
    return [
        Trait(np.isin(np.arange(width), part) / len(part), subject, is_adjusted=False)
        for part, subject in zip(parts, subjects, strict=True)
        if len(part)
    ]
