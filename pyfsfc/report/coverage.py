"""How often, and in how many subjects, each feature was measured."""

from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Integers
from pyfsfc.data.dataset import Data
from pyfsfc.model.fitted import Model

# Each row reads its feature, which takes long for an array on disk.
MOST_ROWS = 2000


class Coverage(NamedTuple):
    name: str
    n_missing: int
    readings: str  # for a subject who has any


def coverage(model: Model, data: Data) -> list[Coverage]:
    """Give the selected features first, and count only the readings in the model's window."""
    data = model.lookup(data).data
    given, used = set(data.features), [term.encoder.feature for term in model.ranked_terms]
    names = [name for name in dict.fromkeys([*used, *model.schema.features]) if name in given]
    return [_row(data, name) for name in names[:MOST_ROWS]]


def _row(data: Data, name: str) -> Coverage:
    if data.is_static(name):
        return Coverage(name, int(data.static(name).isna().sum()), "static")
    counts = _counts(data, name)
    if not counts.any():
        return Coverage(name, len(counts), "none")
    low, middle, high = np.quantile(counts[counts > 0], [0.25, 0.5, 0.75], method="nearest")
    return Coverage(
        name, int((counts == 0).sum()), f"{middle:,}" if low == high else f"{middle:,} ({low:,} to {high:,})"
    )


def _counts(data: Data, name: str) -> Integers:
    matrix = None if (grid := data.grid(name)) is None else data.matrix(name, grid)
    return data.readings(name).counts if matrix is None else (~np.isnan(matrix)).sum(axis=1)
