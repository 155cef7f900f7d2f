"""The losses, one class for each. ``loss.py`` says what the solver asks of them."""

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.solver.losses.cox import Cox
from pyfsfc.solver.losses.logistic import Logistic, RepeatedLogistic
from pyfsfc.solver.losses.loss import Loss
from pyfsfc.solver.losses.multinomial import Multinomial
from pyfsfc.solver.losses.squared import Squared

__all__ = ["Cox", "Logistic", "Loss", "Multinomial", "RepeatedLogistic", "Squared", "class_loss"]


def class_loss(codes: Integers, weights: Floats, n_classes: int) -> Loss:
    """Give the loss for classes that are numbered from 0."""
    return Logistic(codes, weights) if n_classes == 2 else Multinomial(codes, weights, n_classes)
