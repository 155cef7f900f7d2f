"""From a table and the roles of its columns to a panel. Training and prediction share these steps."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import counted, listing
from pyfsfc.data.block import BLOCK_READINGS, Block
from pyfsfc.data.clock import Origins, user_times
from pyfsfc.data.disk_readings import ReadingsFile
from pyfsfc.data.irregular import Irregular
from pyfsfc.data.layout import Layout
from pyfsfc.data.readings import Readings
from pyfsfc.data.series import PackedReadings
from pyfsfc.data.stored import irregular
from pyfsfc.io.cells.measured import FeatureParser
from pyfsfc.io.large.disk_table import DiskTable
from pyfsfc.io.layouts.shapes import Rows, Shape
from pyfsfc.io.tables.subject_rows import Records

ReadCurves = PackedReadings | ReadingsFile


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


class _Parsed(NamedTuple):
    """One feature's rows in any order. With ``levels``, the values are positions among them."""

    subject_index: Integers
    times: Floats
    values: Floats
    levels: tuple[str, ...]


def read_curves(records: Records, features: Iterable[tuple[str, Rows]], parser: FeatureParser) -> ReadCurves:
    """Read these features. One that is free text is not among the results."""
    parsed = ((name, found) for name, rows in features if (found := _parsed(name, rows, parser)))
    curves: ReadCurves
    if isinstance(records.table, DiskTable):
        curves = ReadingsFile(records.table.scratch, "readings")
        curves.update((name, _readings(name, found, len(records.ids), parser)) for name, found in parsed)
    else:
        curves = _packed(parsed, len(records.ids), parser)
    if untimed := parser.untimed:
        warn(
            f"In {records.table.origin}, {counted(untimed.total(), 'reading')} without a time had to be "
            f"left out. See the rows of {listing(records.ids[sorted(untimed)])}."
        )
    return curves


def read_curve(name: str, rows: Rows, n_subjects: int, parser: FeatureParser) -> Readings | None:
    """Parse one feature's rows, and average those at one time. Give None for free text."""
    found = _parsed(name, rows, parser)
    return None if found is None else _readings(name, found, n_subjects, parser)


def _parsed(name: str, rows: Rows, parser: FeatureParser) -> _Parsed | None:
    found = parser.read(name, rows.parts)
    return None if found is None else _Parsed(rows.subject_index, rows.times, *found)


def _timed(rows: _Parsed, parser: FeatureParser) -> Floats:
    """Give the values with NaN for those that have no time, and count those."""
    if not (is_untimed := np.isnan(rows.times)).any():
        return rows.values
    parser.untimed.update(rows.subject_index[is_untimed & ~np.isnan(rows.values)].tolist())
    return np.where(is_untimed, np.nan, rows.values)


def _readings(name: str, rows: _Parsed, n_subjects: int, parser: FeatureParser) -> Readings:
    readings = Readings.from_rows(rows.subject_index, rows.times, values := _timed(rows, parser), n_subjects)
    if not rows.levels:
        return readings
    is_agreed = _agree(readings, rows.subject_index, rows.times, values)
    parser.conflicts[name] = int((~is_agreed).sum())
    return replace(readings.where(is_agreed), levels=rows.levels)


def _packed(parsed: Iterable[tuple[str, _Parsed]], n_subjects: int, parser: FeatureParser) -> PackedReadings:
    """Put features in memory. Those of numbers are sorted and averaged a block at a time."""
    names, blocks, waiting, n_waiting = [], [], list[_Parsed](), 0
    for name, rows in parsed:
        if waiting and (rows.levels or n_waiting > BLOCK_READINGS):
            blocks.append(_block(waiting, n_subjects, parser))
            waiting, n_waiting = [], 0
        names.append(name)
        if rows.levels:
            blocks.append(Block.single(_readings(name, rows, n_subjects, parser)))
        else:
            waiting.append(rows)
            n_waiting += len(rows.values)
    blocks += [_block(waiting, n_subjects, parser)] if waiting else []
    return PackedReadings.of(names, Block.joined(blocks, n_subjects))


def _block(features: list[_Parsed], n_subjects: int, parser: FeatureParser) -> Block:
    subject_index, times, values = map(np.concatenate, zip(*(one[:3] for one in features), strict=True))
    rows = _Parsed(subject_index, times, values, ())
    firsts = np.repeat(n_subjects * np.arange(len(features)), [len(one.values) for one in features])
    return Block.from_rows(
        firsts + rows.subject_index, rows.times, _timed(rows, parser), len(features), n_subjects
    )


def _agree(means: Readings, subject_index: Integers, times: Floats, codes: Floats) -> Flags:
    """Flag the visits at which all codes are equal, by a variance of zero. Two categories have no mean."""
    return Readings.from_rows(subject_index, times, codes**2, len(means)).values == means.values**2


def assemble(
    records: Records,
    curves: ReadCurves,
    variables: Mapping[str, pd.Series],
    origins: Floats | None,
    clock: str,
    layout: Layout,
) -> Irregular:
    """Make the data of a table on this clock. With ``origins``, time counts from each subject's own."""
    ids = pd.Index(records.ids.tolist(), name=records.subject.name)
    static, by_key = static_frame(variables, records.ids), None
    if origins is not None:
        curves = _shifted(curves, origins)
        by_key, clock = Origins.from_series(pd.Series(user_times(origins, clock), records.ids)), "number"
    return irregular(
        series=curves, subjects=ids, variables=static, origins=by_key, clock=clock, layout=layout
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
