"""The penalty ``π(B) = Σ_j lasso_j ‖B_j‖ + ridge_j ‖B_j‖² / 2``, and its part in Newton's step."""

import math

from pyfsfc.base.arrays import Floats
from pyfsfc.base.compiled import elementwise, kernel
from pyfsfc.solver.state import WorkingSet


@elementwise
def group_dot(working: WorkingSet, group: int, left: Floats, right: Floats) -> float:
    total = 0.0
    for entry in range(working.starts[group], working.starts[group + 1]):
        total += left[entry] * right[entry]
    return total


@kernel
def group_norm(working: WorkingSet, group: int, values: Floats) -> float:
    return math.sqrt(group_dot(working, group, values, values))


@kernel
def value(working: WorkingSet, coef: Floats) -> float:
    total = 0.0
    for group in range(len(working.groups)):
        square = group_dot(working, group, coef, coef)
        total += working.lasso[group] * math.sqrt(square) + working.ridge[group] * square / 2
    return total


@kernel
def directional_derivative(working: WorkingSet, coef: Floats, direction: Floats) -> float:
    total = 0.0
    for group in range(len(working.groups)):
        norm, along = group_norm(working, group, coef), group_dot(working, group, coef, direction)
        growth = along / norm if norm > 0 else group_norm(working, group, direction)
        total += working.lasso[group] * growth + working.ridge[group] * along
    return total


@elementwise
def conjugate(norm: float, lasso: float, ridge: float) -> float:
    """Give one group's ``π*(Z) = [‖Z‖ - lasso]₊² / (2 ridge)``. Without a ridge it is 0 or infinite."""
    return (norm - lasso) * ((norm - lasso) / ridge) / 2 if norm > lasso else 0.0


@kernel
def largest_violation(working: WorkingSet) -> float:
    """Give the most by which an active group's ``‖X_jᵀV‖`` exceeds its value at the optimum.

    That value is ``lasso + ridge ‖B_j‖``, and the excess is given as a share of ``lasso``.
    """
    largest = 0.0
    for group in range(len(working.groups)):
        norm, lasso = group_norm(working, group, working.coef), working.lasso[group]
        if norm > 0 and lasso > 0:
            gradient_norm = group_norm(working, group, working.correlations)
            largest = max(largest, (gradient_norm - working.ridge[group] * norm) / lasso - 1)
    return largest


@kernel
def linearise(working: WorkingSet, has_stepped: bool, margin: float) -> tuple[float, bool]:
    """Choose the active groups, and set up Newton's system: its ``residual``, and the penalty's curvature.

    At the inner optimum ``coef`` is a fixed point of a proximal gradient step of any length t: group soft
    thresholding of ``coef - t × gradient``. The paper takes t = σ, but σ is here so large that a small error
    in V would give a wrong active set. So each group has ``t = 1 / curvature``. The step predicts a group's
    direction u and its norm, and the penalty's gradient ``lasso B / ‖B‖`` is linearised there:

        residual = -(XᵀV + D/σ + ridge coef + lasso u + penalty_curvature (I - uuᵀ) coef)

    A group at zero enters only if it exceeds its threshold by the share ``margin``. Give about twice the
    decrease that remains, and whether a nonzero group must be set to zero.
    """
    coef, units, residual = working.coef, working.unit_vectors, working.residual
    remaining, must_leave = 0.0, False
    for group in range(len(working.groups)):
        first, end, lasso = working.starts[group], working.starts[group + 1], working.lasso[group]
        ridge, inverse_sigma = working.ridge[group], working.inverse_sigma[group]
        curvature = ridge + inverse_sigma
        for entry in range(first, end):
            curvature += working.hessian_diagonal[entry] / (end - first)
        square = uphill = 0.0
        for entry in range(first, end):
            gradient = working.correlations[entry] + inverse_sigma * (coef[entry] - working.multiplier[entry])
            residual[entry] = -gradient - ridge * coef[entry]
            units[entry] = curvature * coef[entry] + residual[entry]
            square, uphill = square + units[entry] * units[entry], uphill + gradient * coef[entry]
        length = math.sqrt(square)
        # ``uphill`` is 0 for a group at zero, and positive for one that a step has taken through zero.
        threshold = lasso if uphill else lasso * (1 + margin)
        is_active = lasso == 0 or (length > threshold and not (has_stepped and uphill > 0))
        norm = (length - lasso) / curvature if is_active else 0.0
        across, normaliser = (lasso / norm, 1 / length) if norm > 0 else (0.0, 0.0)
        along = 0.0  # uᵀ coef
        working.penalty_curvature[group] = across if is_active else -1.0
        for entry in range(first, end):
            units[entry] *= normaliser
            along += units[entry] * coef[entry]
            miss = norm * units[entry] - coef[entry]
            remaining += curvature * miss * miss
            must_leave |= not is_active and coef[entry] != 0
        for entry in range(first, end):
            residual[entry] -= lasso * units[entry] + across * (coef[entry] - along * units[entry])
    return remaining, must_leave


@kernel
def add_hessian_product(working: WorkingSet, vector: Floats, out: Floats) -> float:
    """Add ``(σQ)⁻¹ vector`` to ``out``, where Q is the Jacobian of the proximal map. Give ``vectorᵀ out``.

    For an active group, ``(σQ)⁻¹ = (ridge + 1/σ) I + penalty_curvature (I - uuᵀ)``. The entries of the other
    groups are cleared.
    """
    total, units = 0.0, working.unit_vectors
    for group in range(len(working.groups)):
        curvature = working.penalty_curvature[group]
        diagonal = working.ridge[group] + working.inverse_sigma[group] + curvature
        along = curvature * group_dot(working, group, units, vector)
        for entry in range(working.starts[group], working.starts[group + 1]):
            out[entry] = (
                out[entry] + diagonal * vector[entry] - along * units[entry] if curvature >= 0 else 0.0
            )
            total += out[entry] * vector[entry]
    return total


@kernel
def effective_ridge(working: WorkingSet, group: int, gap: float, scale: float) -> float:
    """Give the ridge with which to estimate a group's part of a duality gap, if ``gap × scale`` is wanted.

    If ``‖X_jᵀV‖`` exceeds its threshold by e, that part is ``e² / (2 ridge)``. Without a ridge it is rather
    about ``scale × e / lasso``. A least ridge of ``gap × lasso² / (4 scale)`` makes the first formula reach
    the tolerance at about the same e as the second.
    """
    return max(working.ridge[group], gap / (4 * scale) * working.lasso[group] ** 2)


@kernel
def gap_of_residual(working: WorkingSet, gap: float, scale: float) -> float:
    """Estimate the duality gap that Newton's ``residual`` r would leave: ``rᵀ (Hessian of π)⁻¹ r / 2``."""
    total = 0.0
    for group in range(len(working.groups)):
        lasso, curvature = working.lasso[group], working.penalty_curvature[group]
        if lasso > 0 and curvature >= 0:
            ridge = effective_ridge(working, group, gap, scale)
            along = group_dot(working, group, working.unit_vectors, working.residual)
            square = group_dot(working, group, working.residual, working.residual)
            total += along * along / ridge + max(square - along * along, 0.0) / (ridge + curvature)
    return total / 2
