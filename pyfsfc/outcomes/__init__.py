"""The statistical families: a file for each kind of outcome, and a line here that registers it."""

from pyfsfc.outcomes.classes import Classes
from pyfsfc.outcomes.outcome import Outcome
from pyfsfc.outcomes.quantity import Quantity
from pyfsfc.outcomes.status import Status
from pyfsfc.outcomes.survival import Survival

_OUTCOMES: list[type[Outcome]] = [Classes, Quantity, Survival, Status]
OUTCOMES = {outcome.name: outcome for outcome in _OUTCOMES}
