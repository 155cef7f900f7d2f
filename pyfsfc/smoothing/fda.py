"""Smoothing splines by R's fda."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.workers import progress_bar
from pyfsfc.data.readings import Readings
from pyfsfc.r_engine.session import call, require

# About a second's work: rare enough for the crossing to cost nothing, often enough to show progress.
_DESIGNS_A_CALL = 25


class FdaEngine:
    """Fits curves of three or more readings with ``smooth.basis``, with a knot at each reading."""

    def __init__(self) -> None:
        require("fda")

    def scores(self, readings: Readings, penalties: Floats) -> tuple[Floats, Floats]:
        """Give GCV and degrees of freedom, with a row for each curve and a column for each penalty."""
        gcv, df = np.empty((2, len(readings), len(penalties)))
        for curves, designs in _batches(readings, "fda: choosing the penalty"):
            result = call("fda_scores", designs=designs, penalties=np.asarray(penalties))
            gcv[curves], df[curves] = result["gcv"], result["df"]
        return gcv, df

    def evaluate(self, readings: Readings, penalty: float, grid: Floats, linear: bool) -> Floats:
        """Give each curve on the grid. Past its ends it stays level, or goes straight on if ``linear``."""
        values = np.empty((len(readings), len(grid)))
        for curves, designs in _batches(readings, "fda: smoothing"):
            values[curves] = call("fda_curves", designs=designs, penalty=penalty, grid=grid, linear=linear)
        return values


def _batches(readings: Readings, description: str) -> Iterator[tuple[Integers, tuple[dict[str, Any], ...]]]:
    """Yield positions of curves and their designs. Curves that share their times share one design."""
    by_times = defaultdict(list)
    for curve, (start, end) in enumerate(zip(readings.offsets[:-1], readings.offsets[1:], strict=True)):
        by_times[readings.times[start:end].tobytes()].append(curve)
    groups = [np.array(curves) for curves in by_times.values()]
    batches = [groups[start : start + _DESIGNS_A_CALL] for start in range(0, len(groups), _DESIGNS_A_CALL)]
    for batch in progress_bar(description, len(batches), batches):
        yield np.concatenate(batch), tuple(_design(readings, curves) for curves in batch)


def _design(readings: Readings, curves: Integers) -> dict[str, Floats]:
    first, last = readings.offsets[curves[0] : curves[0] + 2]
    rows = readings.offsets[curves] + np.arange(last - first)[:, None]
    return {"times": readings.times[first:last], "values": readings.values[rows]}
