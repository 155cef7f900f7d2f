"""The solver's three questions, put to whichever loss it has. Predictors come flattened."""

from pyfsfc.base.arrays import Floats
from pyfsfc.base.compiled import in_place, vectorised
from pyfsfc.solver.terms import cox, logistic, multinomial
from pyfsfc.solver.terms.parts import COX, LOGISTIC, MULTINOMIAL, REPEATED, SQUARED, Expansion, Terms


@vectorised
def expand(terms: Terms, predictor: Floats, local: Expansion) -> float:
    """Fill ``local``, and give the loss."""
    theta = predictor.reshape(local.gradient.shape)
    if terms.kind == MULTINOMIAL:
        return multinomial.expand(terms, theta, local)
    if terms.kind == COX:
        return cox.expand(terms, theta[0], local)
    if terms.kind == LOGISTIC:
        return logistic.expand(terms, theta[0], local.gradient[0], local.diagonal, local.shares)
    if terms.kind == REPEATED:
        logistic.at_readings(terms, theta, local.spare[0])
        value = logistic.expand(terms, local.spare[0], local.spare[1], local.shares[2], local.shares)
        logistic.finish_readings(terms, local)
        return value
    value = 0.0
    for i in range(len(terms.weights)):
        error = theta[0, i] - terms.targets[i]
        local.gradient[0, i], local.diagonal[i] = terms.weights[i] * error, terms.weights[i]
        value += terms.weights[i] * error * error / 2
    return value


@in_place
def evaluate(terms: Terms, predictor: Floats, local: Expansion) -> float:
    """``expand``, for Python to call."""
    return expand(terms, predictor, local)


@vectorised
def weigh(terms: Terms, local: Expansion, vector: Floats, product: Floats) -> None:
    """Set ``product`` to ``H vector``."""
    change, out = vector.reshape(local.gradient.shape), product.reshape(local.gradient.shape)
    if terms.kind == MULTINOMIAL:
        multinomial.weigh(terms, local, change, out)
    elif terms.kind == COX:
        cox.weigh(terms, local, change[0], out[0])
    elif terms.kind == REPEATED:
        logistic.at_readings(terms, change, local.spare[0])
        for reading in range(len(terms.places)):
            local.spare[0, reading] *= local.shares[2, reading]
        logistic.by_subject(terms, local.spare[0], out)
    else:
        for i in range(len(local.diagonal)):
            out[0, i] = local.diagonal[i] * change[0, i]


@vectorised
def diverge(terms: Terms, local: Expansion, vector: Floats, negligible: float) -> float:
    """Bound ``h*(V) - Vᵀθ + h(θ)`` at ``V = g + H vector``. A mass below ``negligible`` is rounding error."""
    change = vector.reshape(local.gradient.shape)
    if terms.kind == MULTINOMIAL:
        return multinomial.diverge(terms, local, change, negligible)
    if terms.kind == COX:
        return cox.diverge(terms, local, change[0], negligible)
    if terms.kind == SQUARED:
        total = 0.0
        for i in range(len(terms.weights)):
            total += terms.weights[i] * change[0, i] * change[0, i] / 2
        return total
    if terms.kind == REPEATED:
        logistic.at_readings(terms, change, local.spare[0])
    changes = local.spare[0] if terms.kind == REPEATED else change[0]
    return logistic.diverge(terms.weights, local.shares, changes, negligible)
