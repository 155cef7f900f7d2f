"""Features that repeat an outcome which is read over time."""

import numpy as np
import pandas as pd

from pyfsfc.base.wording import counted
from pyfsfc.diagnostics.association import fisher_p_value
from pyfsfc.diagnostics.feature_summary import Context, FeatureSummary
from pyfsfc.diagnostics.finding import Alert
from pyfsfc.diagnostics.leakage.groups import ERROR_RATE, MOST_LEVELS, spelled


def same_status(feature: FeatureSummary, context: Context) -> Alert | None:
    """At the visits that both share, the feature's value gives the status."""
    track = context.track
    if track is None or feature.is_static or not 1 < len(feature.distinct) <= MOST_LEVELS:
        return None
    visits = pd.MultiIndex.from_arrays([track.subject_index, track.times])
    is_distinct = ~visits.duplicated()
    places = visits[is_distinct].get_indexer(
        pd.MultiIndex.from_arrays([feature.subject_index, feature.times])
    )
    is_shared = places >= 0
    is_yes = track.values[is_distinct][places[is_shared]] == 1
    if is_yes.all() or not is_yes.any():
        return None
    levels, codes = np.unique(feature.values[is_shared], return_inverse=True)
    is_own = np.bincount(codes, is_yes / is_yes.sum() - ~is_yes / (~is_yes).sum()) > 0
    is_marked = is_own[codes]
    errors = 1 - is_marked[is_yes].mean() + is_marked[~is_yes].mean()
    if (
        errors > 2 * ERROR_RATE
        or fisher_p_value(is_marked, is_yes, ~is_yes) * 2 ** (len(levels) - 2) > context.level
    ):
        return None
    n_inside, n_outside = int(is_marked[is_yes].sum()), int(is_marked[~is_yes].sum())
    text = (
        f"{feature.name!r} alone gives the outcome: it is {spelled(feature, levels[is_own])} at "
        f"{counted(n_inside, 'visit')} with the status {track.levels[1]!r}, and at "
        f"{n_outside or 'none'} of the others"
    )
    return Alert(feature.name, text, {"visits": n_inside, "others": n_outside})
