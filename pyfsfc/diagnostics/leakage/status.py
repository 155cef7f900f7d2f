"""Features that repeat an outcome which is read over time."""

import numpy as np
import pandas as pd

from pyfsfc.base.wording import counted
from pyfsfc.diagnostics.feature_summary import Context, FeatureSummary
from pyfsfc.diagnostics.finding import Alert
from pyfsfc.diagnostics.leakage.groups import ERROR_RATE, MOST_LEVELS, best_split, leak, spelled


def same_status(feature: FeatureSummary, context: Context) -> Alert | None:
    """Find a copy of the status: at the visits that both share, the feature's value gives it."""
    series = context.series
    if series is None or feature.is_static or not 1 < len(feature.distinct) <= MOST_LEVELS:
        return None
    visits = pd.MultiIndex.from_arrays([series.subject_index, series.times])
    is_distinct = ~visits.duplicated()
    own_visits = pd.MultiIndex.from_arrays([feature.subject_index, feature.times])
    places = visits[is_distinct].get_indexer(own_visits)
    is_shared = places >= 0
    is_yes = series.values[is_distinct][places[is_shared]] == 1
    if is_yes.all() or not is_yes.any():
        return None
    levels, codes = np.unique(feature.values[is_shared], return_inverse=True)
    is_own, errors, p_value = best_split(codes, is_yes, ~is_yes)
    if errors > 2 * ERROR_RATE or p_value > context.level:
        return None
    n_yes, n_no = int(is_own[codes[is_yes]].sum()), int(is_own[codes[~is_yes]].sum())
    when = f"{counted(n_yes, 'visit')} with the status {series.levels[1]!r}"
    reason = f"it is {spelled(feature, levels[is_own])} at {when}, and at {n_no or 'none'} of the others"
    return leak(feature, reason, visits=n_yes, others=n_no)
