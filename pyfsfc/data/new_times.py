"""Putting the times of a separately read table on the scale of the training table."""

from dataclasses import replace

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.data.dataset import Data
from pyfsfc.data.irregular import Irregular
from pyfsfc.data.layout import Layout
from pyfsfc.data.readings import Readings
from pyfsfc.data.time_units import SHORT_YEARS, converted, full_years


def on_scale(data: Data, trained: Layout) -> Data:
    """Convert the times of named visits to the unit and the schedule of another layout."""
    own, unit = data.layout, trained.time_unit
    if not (isinstance(data, Irregular) and unit and own.visits != trained.visits):
        return data

    def rescaled(old: Readings) -> Readings:
        new = Readings.from_rows(
            old.subject_index, _as_trained(old.times, own, trained), old.values, len(old)
        )
        return replace(new, levels=old.levels)

    return replace(
        data.changed(rescaled, repr((own, trained))),
        layout=replace(own, time_unit=unit, visits=trained.visits),
        source=data.source and data.source.retimed(lambda times: _as_trained(times, own, trained)),
    )


def _as_trained(times: Floats, own: Layout, trained: Layout) -> Floats:
    """Convert times from one layout to another. Week 4 is 4 among weeks, but 28 in a table with Day 1."""
    result = converted(times, own.time_unit, trained.time_unit)
    if own.origin:
        return result
    if trained.time_unit == SHORT_YEARS:
        result = full_years(result)
    known = trained.visits
    for name, time in own.visits.items():
        if known.get(name, time) != time:
            result = np.where(times == time, known[name], result)
    return result
