"""How much data there is of each feature: its values, how often it was read, and in how many subjects."""

from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Integers
from pyfsfc.data.dataset import Data
from pyfsfc.model.fitted import Model
from pyfsfc.report.summaries import FEWEST, common_levels, quartiles, subject_values

# Each row reads its feature, which takes long for an array on disk.
MOST_ROWS = 2000


class Coverage(NamedTuple):
    name: str
    is_code: bool
    n_missing: int  # for a code, the subjects who do not have it
    # Both are for the subjects who have any value.
    readings: str
    values: str


def coverage(model: Model, data: Data) -> list[Coverage]:
    """Give the candidate features, the selected first, and count only the readings in the model's window."""
    data = model.lookup(data).data
    given, used = set(data.features), [term.encoder.feature for term in model.ranked_terms]
    names = [name for name in dict.fromkeys([*used, *model.schema.candidates]) if name in given]
    return [row for name in names[:MOST_ROWS] if (row := _row(data, name))]


def _row(data: Data, name: str) -> Coverage | None:
    """Give None for a code so rare that it could point to one of the subjects."""
    own, is_code = subject_values(data, name), name in data.codes
    known = own.values.dropna()
    if is_code and len(known) < FEWEST:
        return None
    if own.is_number:
        values = quartiles(known.to_numpy())
    else:
        shares = common_levels(known) / len(known)
        values = ", ".join(f"{level}: {share:.0%}" for level, share in shares.items()) or "–"
    readings = "static" if own.n_readings is None else _readings(own.n_readings)
    return Coverage(name, is_code, len(data) - len(known), readings, values)


def _readings(counts: Integers) -> str:
    if not counts.any():
        return "none"
    low, middle, high = np.quantile(counts[counts > 0], [0.25, 0.5, 0.75], method="nearest")
    return f"{middle:,}" if low == high else f"{middle:,} ({low:,} to {high:,})"
