"""Features that repeat an outcome which is read over time."""

import numpy as np
import pandas as pd

from pyfsfc.base.wording import counted
from pyfsfc.diagnostics.association import chance_of
from pyfsfc.diagnostics.disguises.of_bands import MOST_LEVELS, SLIPS, spelled
from pyfsfc.diagnostics.finding import Clue
from pyfsfc.diagnostics.specimen import Context, Specimen


def in_step(specimen: Specimen, context: Context) -> Clue | None:
    """At the visits that both share, the feature's value gives the status."""
    track = context.track
    if track is None or specimen.is_static or not 1 < len(specimen.distinct) <= MOST_LEVELS:
        return None
    visits = pd.MultiIndex.from_arrays([track.subject_index, track.times])
    is_distinct = ~visits.duplicated()
    places = visits[is_distinct].get_indexer(
        pd.MultiIndex.from_arrays([specimen.subject_index, specimen.times])
    )
    is_shared = places >= 0
    is_yes = track.values[is_distinct][places[is_shared]] == 1
    if is_yes.all() or not is_yes.any():
        return None
    levels, codes = np.unique(specimen.values[is_shared], return_inverse=True)
    is_own = np.bincount(codes, is_yes / is_yes.sum() - ~is_yes / (~is_yes).sum()) > 0
    is_marked = is_own[codes]
    errors = 1 - is_marked[is_yes].mean() + is_marked[~is_yes].mean()
    if errors > 2 * SLIPS or chance_of(is_marked, is_yes, ~is_yes) * 2 ** (len(levels) - 2) > context.level:
        return None
    hits, strays = int(is_marked[is_yes].sum()), int(is_marked[~is_yes].sum())
    text = (
        f"{specimen.name!r} alone gives the outcome: it is {spelled(specimen, levels[is_own])} at "
        f"{counted(hits, 'visit')} with the status {track.levels[1]!r}, and at "
        f"{strays or 'none'} of the others"
    )
    return Clue(specimen.name, text, {"visits": hits, "others": strays})
