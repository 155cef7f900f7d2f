"""Smoothing splines by R's fda."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.runs import positions_by
from pyfsfc.base.workers import progress_bar
from pyfsfc.data.readings import Readings
from pyfsfc.r_engine.processes import call_each
from pyfsfc.r_engine.session import require

# The readings of the designs in one call. That is a fraction of a second: enough for the crossing to cost
# nothing, and little enough to share out, to show progress and to heed Ctrl-C.
_TIMES_A_CALL = 400


class FdaEngine:
    """Fits curves of three or more readings on fda's B-splines, with a knot at each reading."""

    def __init__(self) -> None:
        require("fda")

    def scores(self, readings: Readings, penalties: Floats) -> tuple[Floats, Floats]:
        """Give GCV and degrees of freedom, with a row for each curve and a column for each penalty."""
        gcv, df = np.empty((2, len(readings), len(penalties)))
        for curves, result in _run("fda_scores", "fda: choosing the penalty", readings, penalties=penalties):
            gcv[curves], df[curves] = result["gcv"], result["df"]
        return gcv, df

    def evaluate(
        self, readings: Readings, features: Integers, penalties: Floats, grids: Floats, linear: bool
    ) -> Floats:
        """Give each curve on a grid. Past its ends it stays level, or goes straight on if ``linear``.

        ``features`` has each curve's position among the ``penalties`` and the rows of ``grids``.
        """
        values = np.empty((len(readings), grids.shape[1]))
        for feature, own in positions_by(features.tolist()).items():
            arguments = {"penalty": float(penalties[feature]), "grid": grids[feature], "linear": linear}
            for curves, result in _run("fda_curves", "fda: smoothing", readings.take(own), **arguments):
                values[own[curves]] = result
        return values


def _run(task: str, description: str, readings: Readings, **arguments: Any) -> Iterator[tuple[Integers, Any]]:
    """Yield the positions of some curves, with what the task gives for them."""
    batches = _batches(readings)
    calls = [{"designs": tuple(_design(readings, one) for one in batch), **arguments} for batch in batches]
    results = progress_bar(description, len(calls), call_each(task, calls))
    for batch, result in zip(batches, results, strict=True):
        yield np.concatenate(batch), result


def _batches(readings: Readings) -> list[list[Integers]]:
    """Give the positions of the curves of each design: those that share their times."""
    by_times = defaultdict(list)
    for curve, (start, end) in enumerate(zip(readings.offsets[:-1], readings.offsets[1:], strict=True)):
        by_times[readings.times[start:end].tobytes()].append(curve)
    batches, n_times, counts = defaultdict(list), 0, readings.counts
    for curves in by_times.values():
        batches[n_times // _TIMES_A_CALL].append(np.array(curves))
        n_times += counts[curves[0]]
    return list(batches.values())


def _design(readings: Readings, curves: Integers) -> dict[str, Floats]:
    first, last = readings.offsets[curves[0] : curves[0] + 2]
    rows = readings.offsets[curves] + np.arange(last - first)[:, None]
    return {"times": readings.times[first:last], "values": readings.values[rows]}
