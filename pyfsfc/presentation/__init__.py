"""How each outcome is scored and put into words and charts. The statistics are in ``metrics``."""

from pyfsfc.outcomes.classes import Classes
from pyfsfc.outcomes.outcome import Outcome
from pyfsfc.outcomes.quantity import Quantity
from pyfsfc.outcomes.status import Status
from pyfsfc.outcomes.survival import Survival
from pyfsfc.presentation.base import Presentation
from pyfsfc.presentation.classes import ClassPresentation
from pyfsfc.presentation.numbers import NumberPresentation
from pyfsfc.presentation.status import StatusPresentation
from pyfsfc.presentation.survival import SurvivalPresentation

_PRESENTATIONS: dict[type[Outcome], type[Presentation]] = {
    Classes: ClassPresentation,
    Quantity: NumberPresentation,
    Survival: SurvivalPresentation,
    Status: StatusPresentation,
}


def presentation_type(kind: type[Outcome]) -> type[Presentation]:
    """Give the class, whose attributes need no fit. An outcome that registers none gets the defaults."""
    return _PRESENTATIONS.get(kind, Presentation)


def presentation_of(outcome: Outcome) -> Presentation:
    return presentation_type(type(outcome))(outcome)
