"""Parsing a status that is read over time, into one series for each subject."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import listing, option
from pyfsfc.data.anchoring import anchored
from pyfsfc.data.clock import Window
from pyfsfc.data.dataset import Data
from pyfsfc.data.irregular import Irregular
from pyfsfc.data.keys import keys
from pyfsfc.data.layout import Layout
from pyfsfc.data.matching import Given
from pyfsfc.data.new_times import on_scale
from pyfsfc.data.origins import Timing, on_clock, origins_of
from pyfsfc.data.readings import Readings
from pyfsfc.data.stored import irregular
from pyfsfc.io.cells.variables import read_levels
from pyfsfc.io.layouts.cyclic_times import SeriesIndex
from pyfsfc.io.layouts.timeline import read_timeline
from pyfsfc.io.panel import Panel
from pyfsfc.io.tables.subject_rows import Records
from pyfsfc.io.validation import as_data
from pyfsfc.outcomes.codes import event_text
from pyfsfc.outcomes.outcome import Options
from pyfsfc.outcomes.status import StatusSeries


def read_status(records: Records, columns: Options) -> Data:
    if columns["time"] is None:
        raise InputError(f"A status is read at times. Name their column with {option('time')}.")
    table, column = records.table, records.table.find(columns["target"])
    timeline = read_timeline(table, table.find(columns["time"]), SeriesIndex(records.subject_index))
    times = timeline.times
    codes, levels = read_levels(table, column)
    readings = Readings.from_rows(
        records.subject_index, times, np.where(np.isnan(times), np.nan, codes), len(records.ids)
    )
    return irregular(
        subjects=records.ids,
        series={column.name: replace(readings, levels=tuple(levels))},
        clock=timeline.clock,
        layout=timeline.noted_in(Layout()),
    )


def as_statuses(y: Any, data: Data, options: Options) -> Given:
    """Give each subject's readings of the status, with their times on the clock of ``data``."""
    counted_from = options.get("followup_from")
    status = on_scale(as_data(y), data.layout) if isinstance(y, Panel | Data) else None
    if status is None or len(status.features) != 1 or not status.measured:
        found = type(y).__name__ if status is None else f"one of {listing(status.features)}"
        raise InputError(
            f"The status must be a Panel with one feature over time, not {found}. Make it as you made X, "
            f"with {option('include')} for its column."
        )
    if data.index_times:
        return _by_row(status, data)
    readings = status.readings(status.features[0])
    ids = data.subjects if not status.has_ids and len(data) == len(status) else status.subjects
    subjects = ids[readings.subject_index]
    origins, clock = origins_of(status, subjects) if data.origins is not None else (0, status.clock)
    timing = Timing("The status", readings.times + origins, clock, subjects)
    if status.origins is not None and data.origins is not None:  # It is back on the table's own clock.
        times, counted_from = on_clock(timing, data, "clock")[0], None
    else:
        times, counted_from = on_clock(timing, data, counted_from)
    return Given("y", _series_table(status, readings, times), status.has_ids, counted_from=counted_from)


def _by_row(status: Data, data: Data) -> Given:
    """Give each row its subject's status from its index time on, unless the status has those rows already."""
    assert data.index_times is not None
    assert isinstance(status, Irregular)
    if not status.index_times:
        places = pd.Series(np.arange(len(status)), keys(status.subjects))
        positions = places[~places.index.duplicated()].reindex(keys(data.subjects), fill_value=-1).to_numpy()
        index = replace(data.index_times, window=Window(since=0))
        if status.clock != index.clock:
            raise InputError(
                f"The times of the status are {status.clock}s, but the index times are {index.clock}s. Give "
                "the status on the clock of the readings."
            )
        status = anchored(status.without_raw_cells(), positions, data.subjects, index)
    readings = status.readings(status.features[0])
    return Given("y", _series_table(status, readings, readings.times), is_named=False)


def _series_table(status: Data, readings: Readings, times: Floats) -> pd.DataFrame:
    ends = readings.offsets[1:-1]
    parts = zip(np.split(times, ends), np.split(status_texts(readings), ends), strict=True)
    series = [StatusSeries(*part) if len(part[0]) and not np.isnan(part[0][0]) else None for part in parts]
    return pd.DataFrame({status.features[0]: series}, status.subjects, dtype=object)


def status_texts(readings: Readings) -> NDArray[Any]:
    """Give each reading's status as text, with "1" for yes and true."""
    distinct, codes = np.unique(readings.values, return_inverse=True)
    if readings.levels and (distinct % 1).any():
        raise InputError("A subject has two different statuses at one time. Keep one of them.")
    names = [readings.levels[int(value)] for value in distinct] if readings.levels else keys(distinct)
    return np.array([event_text(name) for name in names], dtype=object)[codes]


def status_counts(y: Data) -> list[tuple[str, str]]:
    counts = pd.Series(status_texts(y.readings(y.features[0]))).value_counts().sort_index()
    return [(f"readings of {level}", f"{count:,}") for level, count in counts.items()]
