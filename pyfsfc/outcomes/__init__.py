"""A file for each kind of outcome, and a line here that registers it."""

from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import option
from pyfsfc.outcomes.classes import Classes
from pyfsfc.outcomes.outcome import Options, Outcome
from pyfsfc.outcomes.quantity import Quantity
from pyfsfc.outcomes.status import Status
from pyfsfc.outcomes.survival import Survival

_OUTCOMES: list[type[Outcome]] = [Classes, Quantity, Survival, Status]
OUTCOMES = {outcome.name: outcome for outcome in _OUTCOMES}


def outcome_for(options: Options) -> type[Outcome]:
    """Give the outcome that a front end's options name, or else the first that takes all their columns."""
    named = {column for outcome in _OUTCOMES for column in outcome.columns if options.get(column)}
    kind = OUTCOMES.get(options.get("outcome") or "") or next(
        one for one in _OUTCOMES if named <= set(one.columns)
    )
    for column in named - set(kind.columns):
        raise InputError(
            f"{option(column)} does not apply to {option('outcome', kind.name)}. Leave out one of them."
        )
    return kind
