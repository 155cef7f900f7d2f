"""The responses in forms that are the same for every outcome, for plots and the checks of the data."""

from typing import NamedTuple

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.data.readings import Readings


class OutcomeGroups(NamedTuple):
    """A few groups of subjects by their responses, such as classes or tertiles. The code -1 is in none."""

    codes: Integers
    names: list[str]
    highlighted: int | None = None


class ResponseSummary(NamedTuple):
    """The responses as plots group them, and as the checks for target leakage compare them with features."""

    groups: OutcomeGroups
    values: Floats | None = None  # the response as a number, if it is one
    other_groups: tuple[OutcomeGroups, ...] = ()  # further groupings that a feature could be a copy of
    series: Readings | None = None  # the response over time, as 0 and 1, if it is read so
    # Whether it is known to come after all readings, so that the end of a record cannot give it away.
    follows_readings: bool = False
