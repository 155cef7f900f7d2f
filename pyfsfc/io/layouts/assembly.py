"""From a table and the roles of its columns to a panel. Training and prediction share these steps."""

from collections.abc import Iterable, Mapping, MutableMapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import counted, listing
from pyfsfc.data.clock import Origins, user_times
from pyfsfc.data.irregular import Irregular
from pyfsfc.data.layout import Layout
from pyfsfc.data.readings import Readings
from pyfsfc.data.stored import irregular
from pyfsfc.io.cells.measured import FeatureParser
from pyfsfc.io.layouts.shapes import Rows, Shape
from pyfsfc.io.tables.subject_rows import Records


def first_visits(records: Records, shape: Shape, positions: Sequence[int]) -> Floats:
    """Give the time of each subject's first reading of any of these features.

    For one who has none, it is that of their first row, and NaN if no row has a time.
    """
    first_reading, first_row = np.full(len(records.ids), np.nan), np.full(len(records.ids), np.nan)
    for subject_index, times, parts in shape.read(positions):
        is_reading = np.concatenate([cells.has_reading[rows] for cells, rows in parts])
        np.fmin.at(first_reading, subject_index[is_reading], times[is_reading])
        np.fmin.at(first_row, subject_index[~is_reading], times[~is_reading])
    return np.where(np.isnan(first_reading), first_row, first_reading)


def read_curves(
    records: Records, features: Iterable[tuple[str, Rows]], parser: FeatureParser
) -> MutableMapping[str, Readings]:
    """Read these features. One that is free text is not among the results."""
    curves = records.table.new_curves()
    for name, rows in features:
        if (readings := read_curve(name, rows, len(records.ids), parser)) is not None:
            curves[name] = readings
    if untimed := parser.untimed:
        warn(
            f"In {records.table.origin}, {counted(untimed.total(), 'reading')} without a time had to be "
            f"left out. See the rows of {listing(records.ids[sorted(untimed)])}."
        )
    return curves


def read_curve(name: str, rows: Rows, n_subjects: int, parser: FeatureParser) -> Readings | None:
    """Parse one feature's rows, and average those at one time. Give None for free text."""
    subject_index, times, parts = rows
    if (found := parser.read(name, parts)) is None:
        return None
    values, levels = found
    if (is_untimed := np.isnan(times)).any():
        parser.untimed.update(subject_index[is_untimed & ~np.isnan(values)].tolist())
        values = np.where(is_untimed, np.nan, values)
    readings = Readings.from_rows(subject_index, times, values, n_subjects)
    if not levels:
        return readings
    is_agreed = _agree(readings, subject_index, times, values)
    parser.conflicts[name] = int((~is_agreed).sum())
    return replace(readings.where(is_agreed), levels=levels)


def _agree(means: Readings, subject_index: Integers, times: Floats, codes: Floats) -> Flags:
    """Flag the visits at which all codes are equal, by a variance of zero. Two categories have no mean."""
    return Readings.from_rows(subject_index, times, codes**2, len(means)).values == means.values**2


def assemble(
    records: Records,
    curves: MutableMapping[str, Readings],
    variables: Mapping[str, pd.Series],
    origins: Floats | None,
    clock: str,
    layout: Layout,
) -> Irregular:
    """Make the data of a table on this clock. With ``origins``, time counts from each subject's own."""
    ids = pd.Index(records.ids.tolist(), name=records.subject.name)
    static, by_key = static_frame(variables, records.ids), None
    if origins is not None:
        for name, one in curves.items():
            curves[name] = replace(one, times=one.times - origins[one.subject_index])
        by_key, clock = Origins.from_series(pd.Series(user_times(origins, clock), records.ids)), "number"
    return irregular(
        series=curves, subjects=ids, variables=static, origins=by_key, clock=clock, layout=layout
    )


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
