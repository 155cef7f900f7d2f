"""The weighted losses, as functions of the linear predictor. Their arithmetic is in ``terms``."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import helmert
from scipy.special import xlogy

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.solver.terms import any_loss, parts
from pyfsfc.solver.terms.parts import Expansion, Terms


class Loss(ABC):
    """All that the solver knows of the outcome. A subject of weight zero has no part in it."""

    # What the model reports, such as a logit for each class, is ``contrasts @ predictor``.
    contrasts: Floats = np.ones((1, 1))
    floor = 0.0  # the infimum over all predictors
    terms: Terms
    _n_shares = _n_spare = 0  # the rows that an expansion needs

    def __init__(self, weights: Floats) -> None:
        self.weights = _plain(weights, np.float64)

    @property
    def n_outputs(self) -> int:
        return self.contrasts.shape[1]

    @property
    def negligible(self) -> float:
        """A loss this near to its floor is a perfect fit."""
        return 1e-10 * float(self.terms.weights.sum())

    @abstractmethod
    def reweighted(self, weights: Floats) -> "Loss":
        """Give the loss of the same outcomes under other weights."""

    def value(self, predictor: Floats) -> float:
        """Give the loss at a predictor of shape (outputs, subjects)."""
        return self.expand(predictor)[0]

    def expand(self, predictor: Floats) -> tuple[float, Expansion]:
        """Give the value and the derivatives."""
        local, predictor = self.blank_expansion(), _plain(predictor, np.float64)
        if predictor.shape != local.gradient.shape:
            raise ValueError(f"The predictor has the shape {predictor.shape}, not {local.gradient.shape}.")
        return any_loss.evaluate(self.terms, predictor.ravel(), local), local

    def blank_expansion(self) -> Expansion:
        n_subjects, n_terms = len(self.weights), len(self.terms.weights)
        rows = np.empty((self._n_shares + self._n_spare, n_terms))
        gradient = np.empty((self.n_outputs, n_subjects))
        return Expansion(gradient, np.empty(n_subjects), rows[: self._n_shares], rows[self._n_shares :])


def _plain(values: ArrayLike, dtype: type) -> NDArray[Any]:
    """Any other layout, or a read-only array, would make Numba compile the solver again."""
    array: NDArray[Any] = np.ascontiguousarray(values, dtype)
    return array if array.flags.writeable else array.copy()


def _terms(
    kind: int, weights: Floats, targets: ArrayLike = (), places: ArrayLike = (), table: ArrayLike = ((),)
) -> Terms:
    return Terms(
        kind, weights, _plain(targets, np.float64), _plain(places, np.int64), _plain(table, np.float64)
    )


class Squared(Loss):
    """``Σ w (y - θ)² / 2``."""

    def __init__(self, values: Floats, weights: Floats) -> None:
        super().__init__(weights)
        self.terms = _terms(parts.SQUARED, self.weights, values)

    @property
    def negligible(self) -> float:
        return 1e-22 * float(self.weights @ self.terms.targets**2)

    def reweighted(self, weights: Floats) -> Loss:
        return Squared(self.terms.targets, weights)


class Logistic(Loss):
    """Two classes; the one output is the log-odds of class 1."""

    contrasts = np.array([[0.0], [1.0]])
    _n_shares = 2

    def __init__(self, codes: Integers, weights: Floats) -> None:
        super().__init__(weights)
        self._codes = codes
        self.terms = _terms(parts.LOGISTIC, self.weights, 1.0 - 2.0 * codes)

    def reweighted(self, weights: Floats) -> Loss:
        return Logistic(self._codes, weights)


class Multinomial(Loss):
    """K classes, through K - 1 orthonormal contrasts.

    The penalised optimum sums to zero over the classes, so this is the symmetric model with a
    coefficient for every class, without its singular direction.
    """

    def __init__(self, codes: Integers, weights: Floats, n_classes: int) -> None:
        super().__init__(weights)
        self.contrasts = class_contrasts(n_classes)
        self._n_shares, self._n_spare = n_classes, n_classes + 1
        self.terms = _terms(parts.MULTINOMIAL, self.weights, places=codes, table=self.contrasts[:1])

    def reweighted(self, weights: Floats) -> Loss:
        return Multinomial(self.terms.places, weights, len(self.contrasts))


class Cox(Loss):
    """The negative log partial likelihood, with Breslow's ties. It has no use for an intercept."""

    _n_shares, _n_spare = 2, 1

    def __init__(self, followup: Floats, event: Flags, weights: Floats) -> None:
        super().__init__(weights)
        self._followup, self._event = np.asarray(followup, np.float64), np.asarray(event, bool)
        order = np.argsort(-self._followup, kind="stable")
        order = order[self.weights[order] > 0]
        own_events, times = (self.weights * self._event)[order], -self._followup[order]
        tied_events = np.bincount(np.searchsorted(times, times, "right") - 1, own_events, len(order))
        self.floor = float(xlogy(tied_events, tied_events).sum())
        table = own_events, self.weights[order], np.where(tied_events > 0, 0, np.inf)
        self.terms = _terms(parts.COX, self.weights, tied_events, order, table)

    def reweighted(self, weights: Floats) -> Loss:
        return Cox(self._followup, self._event, weights)


class Repeated(Loss):
    """The logistic loss of readings of a 0/1 status, whose log-odds are ``basis[reading] @ θ[:, subject]``.

    Subject ``i`` owns the readings ``offsets[i]:offsets[i + 1]``, and each has that subject's weight. With
    ``doubts``, a reading also counts as the opposite status, with that share of its weight.
    """

    _n_shares, _n_spare = 3, 2

    def __init__(
        self, offsets: Integers, basis: Floats, status: Floats, weights: Floats, doubts: Floats | None = None
    ) -> None:
        super().__init__(weights)
        self._readings, self._doubts = (offsets, basis, status), doubts
        self.contrasts = np.eye(basis.shape[1])
        doubts = np.zeros(len(status)) if doubts is None else doubts
        rows = np.r_[np.arange(len(status)), np.flatnonzero(doubts)]
        subject_index = np.repeat(np.arange(len(weights)), np.diff(offsets))[rows]
        shares, signs = np.r_[np.ones(len(status)), doubts[doubts > 0]], 1.0 - 2.0 * status[rows]
        signs[len(status) :] *= -1
        self.terms = _terms(
            parts.REPEATED, self.weights[subject_index] * shares, signs, subject_index, basis[rows].T
        )

    def reweighted(self, weights: Floats) -> Loss:
        return Repeated(*self._readings, weights, self._doubts)


def class_contrasts(n_classes: int) -> Floats:
    """Give the (classes, outputs) matrix that turns a predictor into class logits."""
    return Logistic.contrasts if n_classes == 2 else np.ascontiguousarray(helmert(n_classes).T)


def class_loss(codes: Integers, weights: Floats, n_classes: int) -> Loss:
    return Logistic(codes, weights) if n_classes == 2 else Multinomial(codes, weights, n_classes)
