"""Smooth curves on a grid."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from pyfsfc.base.arrays import Floats
from pyfsfc.data.irregular import Panel


@dataclass(frozen=True, eq=False)
class Curves:
    """``values`` is (subjects, features, times). ``times`` is (features, times): each has its own range.

    Dates count as days since 1970-01-01.
    """

    values: Floats
    times: Floats
    features: list[str]
    subjects: pd.Index
    # What the panel behind the curves had beside its readings.
    _origin: Panel | None = field(default=None, repr=False)

    def __len__(self) -> int:
        return len(self.subjects)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype=dtype, copy=copy)
