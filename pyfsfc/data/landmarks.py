"""Stacking: a row for each subject and landmark, with time counted back from the landmark."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.data.anchoring import anchored
from pyfsfc.data.clock import IndexTimes, Window, user_times
from pyfsfc.data.dataset import Data
from pyfsfc.data.dense import Dense
from pyfsfc.data.irregular import Irregular

_SO_FAR = Window(until=0)


def stacked(data: Data, positions: Integers, landmarks: Floats) -> Irregular:
    """Give the subjects at these positions, each with their readings up to that entry of ``landmarks``."""
    if isinstance(data, Dense):
        data.within(Window(until=landmarks.min()))  # This refuses curves that were smoothed as a whole.
        data = data.as_irregular()
    assert isinstance(data, Irregular)
    rows = anchored(data, positions, data.subjects[positions], IndexTimes(landmarks, data.clock, _SO_FAR))
    starts, clock = (index.times[positions], index.clock) if (index := data.index_times) else (0, data.clock)
    rows = replace(rows, index_times=IndexTimes(starts + landmarks, clock, _SO_FAR, landmarks))
    return rows.with_layout(durations=data.layout.durations)


def row_times(data: Data) -> dict[str, NDArray[np.generic]]:
    """Give the columns that tell a subject's rows apart, as the user would write them."""
    if (index := data.index_times) is None:
        return {}
    if index.landmarks is None:
        return {"index_time": index.shown()}
    if not data.layout.index_time:
        return {"landmark": index.shown()}
    index_times = user_times(np.round(index.times - index.landmarks, 9), index.clock)
    return {"index_time": index_times, "landmark": index.landmarks}
