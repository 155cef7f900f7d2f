"""Signs that a panel is not what the user meant it to be."""

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.wording import listing
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.dataset import Data


def suspicions(cohort: Cohort, codes: Integers) -> list[str]:
    """Give a sentence for each kind. They name features, and never a subject."""
    panel = cohort.data
    if panel.grids is not None:
        return []
    found = {
        "{} has one value for each class, and so may be the outcome itself. If it is, leave it out with "
        "`exclude`.": _outcome_copies(panel, codes),
        "Nearly all readings of {} lie in under a tenth of the range of times, so the curves have little "
        "detail there. Look for a mistyped time, or drop the far readings.": [
            name for name in panel.measured if _has_stray_times(panel.readings(name).times)
        ],
    }
    return [sentence.format(listing(sorted(names))) for sentence, names in found.items() if names]


def _outcome_copies(panel: Data, codes: Integers) -> list[str]:
    """A wide table often carries its outcome in a column, which would predict itself perfectly."""
    columns = {
        name: pd.Series(panel.readings(name).values, panel.readings(name).owners) for name in panel.measured
    }
    columns |= {name: panel.static(name).dropna() for name in panel.features if panel.is_static(name)}
    return [
        name
        for name, values in columns.items()
        if values.nunique() == codes.max() + 1
        and values.index.nunique() > len(panel) / 2
        and values.groupby(codes[values.index]).nunique().max() == 1
    ]


def _has_stray_times(times: Floats) -> bool:
    return len(times) > 0 and bool(
        np.ptp(np.quantile(times, [0.02, 0.98], method="nearest")) < np.ptp(times) / 10
    )
