"""From a table and the roles of its columns to a panel. Training and prediction share these steps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import counted, listing
from pyfsfc.data.clock import Origins, user_times
from pyfsfc.data.irregular import Irregular
from pyfsfc.data.layout import Layout
from pyfsfc.data.series import PackedReadings
from pyfsfc.data.stored import irregular
from pyfsfc.io.layouts.shapes import Long, Shape
from pyfsfc.io.layouts.table_series import ReadCurves, TableSeries
from pyfsfc.io.tables.subject_rows import Records


def first_visits(records: Records, shape: Shape, positions: Sequence[int]) -> Floats:
    """Give the time of each subject's first reading of any of these features.

    For one who has none, it is that of their first row, and NaN if no row has a time.
    """
    first_reading, first_row = np.full(len(records.ids), np.nan), np.full(len(records.ids), np.nan)
    for subject_index, times, parts in shape.read(positions):
        is_reading = np.concatenate([cells.has_reading[rows] for cells, rows in parts])
        is_reading |= isinstance(shape, Long) and not shape.has_values
        np.fmin.at(first_reading, subject_index[is_reading], times[is_reading])
        np.fmin.at(first_row, subject_index[~is_reading], times[~is_reading])
    return np.where(np.isnan(first_reading), first_row, first_reading)


def assemble(
    records: Records,
    series: TableSeries,
    variables: Mapping[str, pd.Series],
    origins: Floats | None,
    clock: str,
    layout: Layout,
) -> Irregular:
    """Make the data of a table on this clock. With ``origins``, time counts from each subject's own."""
    ids = pd.Index(records.ids.tolist(), name=records.subject.name)
    static, by_key, (curves, blanks, valueless) = static_frame(variables, records.ids), None, series
    if origins is not None:
        curves, blanks = _shifted(curves, origins), _shifted(blanks, origins)
        by_key, clock = Origins.from_series(pd.Series(user_times(origins, clock), records.ids)), "number"
    return irregular(
        series=curves,
        blanks=blanks,
        valueless=valueless,
        subjects=ids,
        variables=static,
        origins=by_key,
        clock=clock,
        layout=layout,
    )


def _shifted(curves: ReadCurves, origins: Floats) -> ReadCurves:
    if isinstance(curves, PackedReadings):
        block = curves.whole
        times = block.times - block.by_record.spread(origins[block.subjects])
        return replace(curves, whole=block.with_records(replace(block.records, times=times)))
    for name, one in curves.items():
        curves[name] = replace(one, times=one.times - origins[one.subject_index])
    return curves


def static_frame(variables: Mapping[str, pd.Series], ids: pd.Index) -> pd.DataFrame:
    """Give the static variables of these subjects, by position."""
    columns = {name: variable.reindex(ids).array for name, variable in variables.items()}
    return pd.DataFrame(columns, index=pd.RangeIndex(len(ids)))


def match_subjects(records: Records, people: Records) -> pd.Index:
    """Warn of subjects whom the table of static variables lacks, and give those whom only it has."""
    lacking = records.ids.difference(people.ids, sort=False)
    if len(lacking) == len(records.ids):
        raise InputError(
            f"No subject of {records.table.origin} is in {people.table.origin}. One has "
            f"{listing(records.ids, 3)}; the other has {listing(people.ids, 3)}. Write the ids alike in both."
        )
    if len(lacking):
        warn(
            f"The static variables are missing for {counted(len(lacking), 'subject')} not in "
            f"{people.table.origin}: {listing(lacking)}."
        )
    return people.ids.difference(records.ids, sort=False)
