"""How fast a feature changes, at each time."""

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.features.components import Components
from pyfsfc.features.log_power import LogPower
from pyfsfc.features.sampling import Signal
from pyfsfc.features.traits import curve_traits
from pyfsfc.features.view import Axis, Phrases, Trait

_MOST_WINDOWS = 50
_WINDOW_SHARE = 0.1


class Variability(LogPower):
    """The logarithm of the moving mean of squared changes from one step to the next."""

    name = kind = caption = "variability"
    meaning = "its local variability over time"
    intricacy = 4
    higher = "Faster changes"
    floor_share = 0.01

    @staticmethod
    def power(signal: Signal) -> Floats:
        """Give the mean squared first difference in each window. Unobserved steps get the subject's own
        mean.
        """
        is_read = signal.is_read
        is_change = is_read[:, 1:] & is_read[:, :-1]
        squares = np.diff(signal.values) ** 2 * is_change
        means = squares.sum(axis=1) / np.maximum(is_change.sum(axis=1), 1)
        totals = np.pad(np.where(is_change, squares, means[:, None]).cumsum(axis=1), [(0, 0), (1, 0)])
        starts, width = _windows(signal.values.shape[1])
        return (totals[:, starts + width] - totals[:, starts]) / width

    @property
    def axis(self) -> Axis:
        starts, width = _windows(self.sampling.length)
        return Axis(self.sampling.start + self.sampling.step * (starts + width / 2))

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        return curve_traits(np.asarray(self.axis.points), phrases, self.higher, " in variability")


def _windows(length: int) -> tuple[Integers, int]:
    """Give the first step of each window, and their number of changes."""
    width = max(1, round(_WINDOW_SHARE * length))
    return np.unique(np.linspace(0, length - 1 - width, _MOST_WINDOWS).round().astype(np.int64)), width
