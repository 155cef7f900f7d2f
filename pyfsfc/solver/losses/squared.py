"""The squared error."""

from pyfsfc.base.arrays import Floats, plain
from pyfsfc.base.structs import method
from pyfsfc.solver.losses.loss import Loss
from pyfsfc.solver.vectors import add, assign, dot, multiply


class Squared(Loss):
    """``Σ w (y - θ)² / 2``."""

    values: Floats  # y

    def __init__(self, values: Floats, weights: Floats) -> None:
        super().__init__(weights)
        self.values = plain(values)

    @property
    def negligible(self) -> float:
        return 1e-22 * float(self.weights @ self.values**2)

    def reweighted(self, weights: Floats) -> Loss:
        return Squared(self.values, weights)

    def dispersion(self, predictor: Floats, n_columns: int) -> float:
        return 2 * self.value(predictor) / max(1, len(self.weights) - n_columns)

    @method
    def evaluate(self, predictor: Floats) -> float:
        assign(self.terms, predictor)
        add(self.terms, -1.0, self.values)
        multiply(self.gradient, self.weights, self.terms)
        assign(self.curvature, self.weights)
        return dot(self.gradient, self.terms) / 2

    @method
    def hessian_product(self, vector: Floats, out: Floats) -> None:
        multiply(out, self.curvature, vector)

    @method
    def bregman_bound(self, step: Floats, negligible: float) -> float:
        multiply(self.terms, self.weights, step)
        return dot(self.terms, step) / 2
