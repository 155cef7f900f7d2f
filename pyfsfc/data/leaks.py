"""Noticing that the outcome itself stands among the features."""

import warnings

import pandas as pd

from pyfsfc.data.labels import Cohort
from pyfsfc.data.panel import Panel
from pyfsfc.errors import DataWarning, listing


def warn_of_outcome_copies(cohort: Cohort) -> None:
    """A wide table often carries its outcome in a column, which would predict itself perfectly."""
    panel, codes = cohort.data, cohort.codes
    if not isinstance(panel, Panel):
        return
    pairs = {name: (pd.Series(one.values), one.owners) for name, one in panel._readings.items()}
    pairs |= {
        str(name): (column.dropna(), column.dropna().index.to_numpy())
        for name, column in panel._static.items()
    }
    copies = [
        name
        for name, (values, owners) in pairs.items()
        if values.nunique() == len(cohort.classes)
        and len(set(owners)) > len(panel) / 2
        and values.groupby(codes[owners]).nunique().max() == 1
    ]
    if copies:
        message = (
            f"{listing(sorted(copies))} has one value for each class, and so may be the outcome itself. "
            "If it is, leave it out with `exclude`."
        )
        warnings.warn(message, DataWarning, stacklevel=4)
