"""The order in time of a block's rows, before it is settled how the table writes its times."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError, silenced
from pyfsfc.data.time_units import full_years
from pyfsfc.io.cells.times import read_times
from pyfsfc.io.large.spill import as_column
from pyfsfc.io.tables.conventions import Conventions
from pyfsfc.io.tables.table import Table


def possible_times(cells: pa.ChunkedArray) -> dict[str, Floats]:
    """Give the times under each way of reading them that these cells allow. Named visits allow none."""
    column = as_column("time", _typed(cells))
    if column.kind != "text":
        times = column.cells[column.codes].astype(np.float64)
        is_like_years = ((times >= 0) & (times < 100) & (times % 1 == 0) | np.isnan(times)).all()
        return {"plain": times} | ({"years": full_years(times)} if is_like_years else {})
    found = {}
    for order in ("dmy", "mdy", "ymd"):
        table = Table("", [column], pd.RangeIndex(len(cells)), Conventions(date_order=order))
        with suppress(InputError), silenced():
            found[order] = read_times(table, column)[0]
    return found


def _typed(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Arrow reads plain numbers and ISO dates far faster than the general reader does."""
    if pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type):
        for kind in (pa.float64(), pa.timestamp("us"), pa.timestamp("us", "UTC")):
            with suppress(pa.ArrowInvalid):
                return cells.cast(kind)
    return cells
