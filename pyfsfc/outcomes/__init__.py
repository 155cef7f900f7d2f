"""A file for each kind of outcome, and a line here that registers it."""

from pyfsfc.outcomes.classes import Classes
from pyfsfc.outcomes.outcome import Outcome

_OUTCOMES: list[type[Outcome]] = [Classes]
OUTCOMES = {outcome.name: outcome for outcome in _OUTCOMES}
