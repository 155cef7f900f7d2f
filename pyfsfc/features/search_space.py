"""The rescalings, views and numbers of components that ``auto`` tries, chosen from the data's shape."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.data.dataset import Data
from pyfsfc.data.readings import Readings
from pyfsfc.features.sampling import LEAST_READINGS
from pyfsfc.features.score_test import shows_more_than_level
from pyfsfc.features.views import VIEWS

_SAMPLED = 64  # features from which the shape is judged
_SKEWED, _HEAVY_TAILED = 1, 8  # skewness and kurtosis
_LEAST_SKEWED = 0.1  # share of the features
_DENSE = 24  # readings that make a signal, however uneven their steps
_FEW_FEATURES, _MANY_FEATURES = 30, 100
_MANY_CODES = 10
_MOST_SCORES = 2**26  # half a gigabyte
_COMPONENTS = (5, 10, 20)

Views = tuple[str, ...]
LEVEL: Views = ("level",)
# Each list has single views first, since one view beside the level is the easiest to interpret.
_TRAITS = ("distribution", "spectrum", "variability", "course")
_OF_SIGNALS = [*((view,) for view in _TRAITS), _TRAITS, ("patterns",), (*_TRAITS, "patterns")]
_CLINICAL = ("distribution", "extremes", "last", "variability", "count")
_OF_RECORDS = [*((view,) for view in _CLINICAL), _CLINICAL]


class SearchSpace(NamedTuple):
    """``is_signal`` says that most features are read often or at even steps, as by a sensor, and not at
    visits.
    """

    is_signal: bool
    is_wide: bool  # many features for its subjects, as in omics
    rescalings: list[str | None]
    components: list[int]
    # What is known of such data beforehand: views that it needs, and so a signal spread over many scores.
    # Beside many codes, it matters which labs were ordered. A risk that is updated rests on the last values.
    usual_views: Views

    @classmethod
    def of(cls, data: Data) -> "SearchSpace":
        names = _numbers_over_time(data)
        sample = (data.readings(name) for name in names[:: max(1, -(-len(names) // _SAMPLED))])
        shapes = [_shape(one) for one in sample if len(one.values) and np.ptp(one.values)]
        signals, skewed, positive = np.mean(shapes, axis=0) if shapes else np.zeros(3)
        rescalings: list[str | None] = [None]
        if skewed >= _LEAST_SKEWED:
            rescalings += ["log", "rank"] if positive > 0.5 else ["rank"]
        counts = _COMPONENTS[: 1 if signals <= 0.5 else 2 if len(names) > _MANY_FEATURES else None]
        components = [*counts[:1], *(n for n in counts[1:] if _fits(data, LEVEL, n))]
        is_wide = len(names) > max(_FEW_FEATURES, len(data) / 3)
        is_usual = {"measured": len(data.codes) >= _MANY_CODES, "last": data.landmarks is not None}
        usual = tuple(view for view, flag in is_usual.items() if flag and names and signals <= 0.5)
        return cls(bool(signals > 0.5), is_wide, rescalings, components, usual)

    def view_sets(
        self, data: Data, residuals: Callable[[], Floats], ends_early: Callable[[], bool]
    ) -> list[Views]:
        """Give the plainest views, and then their unions with others. ``residuals`` are of a fit to levels.

        The views of many signals are costly, so they are tried only if a score test finds something.
        """
        names = _numbers_over_time(data)
        if not names:
            return [LEVEL]
        is_costly = self.is_signal and len(names) > _MANY_FEATURES
        if is_costly and not shows_more_than_level(data, names, residuals()):
            return [LEVEL]
        sets = _OF_SIGNALS if self.is_signal else _OF_RECORDS
        barred = ["count", "measured"] if not self.is_signal and ends_early() else []
        plain = (*LEVEL, *(view for view in self.usual_views if view not in barred))
        sets = [(*plain, *(view for view in views if view not in barred)) for views in sets]
        offered = [plain]
        for views in sets:  # All that are offered are held in memory together.
            if _fits(data, tuple({*views}.union(*offered)), self.components[0]):
                offered.append(views)
        return list(dict.fromkeys(offered))

    def most_components(self, data: Data, views: Views) -> int:
        return max([self.components[0], *(count for count in self.components if _fits(data, views, count))])


def is_one_trait(views: set[str]) -> bool:
    """Say whether this is a single interpretable view. "patterns" is not one, since it responds to
    anything.
    """
    return len(views) == 1 and views <= set(_TRAITS)


def _numbers_over_time(data: Data) -> list[str]:
    names = set(data.measured) - data.codes
    return sorted(name for name in names if not data.is_static(name) and not data.levels(name))


def _fits(data: Data, views: Views, n_components: int) -> bool:
    """Say whether the scores of these views fit in the memory allowed."""
    columns = n_components * sum(VIEWS[view].components_factor for view in views)
    return len(data) * (len(data.features) - len(data.codes)) * columns <= _MOST_SCORES


def _shape(readings: Readings) -> tuple[bool, bool, bool]:
    """Say whether a feature is a signal, whether it has a long tail, and whether it is never negative."""
    count, steps = np.median(readings.counts[readings.counts > 0]), readings.steps()[1]
    is_even = count >= LEAST_READINGS and np.mean(steps < 1.01 * steps.min()) > 0.9
    centred = readings.values - readings.values.mean()
    centred /= np.abs(centred).max()
    squares = centred * centred
    variance = squares.mean()
    skewness, kurtosis = (squares * centred).mean() / variance**1.5, (squares * squares).mean() / variance**2
    is_skewed = abs(skewness) > _SKEWED or kurtosis > _HEAVY_TAILED
    return bool(is_even or count >= _DENSE), bool(is_skewed), bool(np.mean(readings.values >= 0) > 0.99)
