"""Cox's partial likelihood, in time linear in the subjects."""

import math

import numpy as np
from scipy.special import xlogy

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.structs import method
from pyfsfc.solver.losses.elementary import exp, log
from pyfsfc.solver.losses.loss import Loss
from pyfsfc.solver.vectors import clear, dot, multiply


class Cox(Loss):
    """``-Σ_events w_i (θ_i - log Σ_(at risk) w_k exp θ_k)``, with Breslow's ties. It needs no intercept.

    The methods go through each stratum's subjects from the longest follow-up to the shortest, so that the
    risk set grows by one at each *rank*. Risks are kept as shares of the risk set, so that no set's total
    underflows, however far apart the predictors lie. All arrays below are by rank.
    """

    order: Integers  # the subjects who have weight
    is_first: Integers  # 1 where a stratum begins, whose subject then has the whole risk set
    sorted_weights: Floats
    own_events: Floats  # the subject's weight if they had the event, else 0
    tied_events: Floats  # the weight of all events whose risk set is complete at this rank
    new_shares: Floats  # the subject's share of the risk set that they complete
    old_shares: Floats  # the share of all who were in it before, which is one less that
    by_rank: Floats  # a buffer

    def __init__(
        self, followup: Floats, event: Flags, weights: Floats, strata: Integers | None = None
    ) -> None:
        super().__init__(weights)
        self._followup, self._event = np.asarray(followup, np.float64), np.asarray(event, bool)
        self._strata = np.zeros(len(self.weights), np.int64) if strata is None else strata
        order = np.lexsort((-self._followup, self._strata))
        self.order = order = order[self.weights[order] > 0]
        self.sorted_weights, self.own_events = self.weights[order], (self.weights * self._event)[order]
        self.is_first = (np.diff(self._strata[order], prepend=-1) != 0).astype(np.int64)
        is_new = (self.is_first > 0) | (np.diff(self._followup[order], prepend=np.inf) != 0)
        self._last_of_ties = np.flatnonzero(np.append(is_new[1:], True))[is_new.cumsum() - 1]
        self.tied_events = np.bincount(self._last_of_ties, self.own_events, len(order)).astype(np.float64)
        self.infimum = float(xlogy(self.tied_events, self.tied_events).sum())

    def reweighted(self, weights: Floats) -> Loss:
        return Cox(self._followup, self._event, weights, self._strata)

    def score_residuals(self, columns: Floats, predictor: Floats) -> Floats:
        return self.score_parts(columns, predictor, np.ones(len(self.weights)))[0]

    def score_parts(self, columns: Floats, predictor: Floats, factors: Floats) -> tuple[Floats, Floats]:
        """Give the score residuals and the information, with a factor g on each event's term.

        The residuals are those of Lin and Wei (1989), ``∫ g (x - the risk set's mean of x) d martingale``.
        The information is ``Σ_events w g V``, with V the covariance of x in the risk set. ``factors`` has g
        at each subject's own follow-up time.
        """
        residuals, information = np.zeros_like(columns), np.zeros((len(columns), len(columns)))
        for ranks in np.split(np.arange(len(self.order)), np.flatnonzero(self.is_first)[1:]):
            order = self.order[ranks]
            risks = self.weights[order] * np.exp((predictor[0, order] - predictor[0, order].max()).clip(-600))
            values, totals, events = (
                columns[:, order],
                risks.cumsum(),
                self.tied_events[ranks] * factors[order],
            )
            means, hazards = (values * risks).cumsum(axis=1) / totals, events / totals
            # A subject was at risk at the events of their own rank and of all later ones.
            cumulative, moments = (
                np.flip(np.flip(one, -1).cumsum(-1), -1) for one in (hazards, means * hazards)
            )
            own = (
                self.own_events[ranks]
                * factors[order]
                * (values - means[:, self._last_of_ties[ranks] - ranks[0]])
            )
            residuals[:, order] = own - risks * (values * cumulative - moments)
            information += (values * risks * cumulative) @ values.T - (means * events) @ means.T
        return residuals, information

    def _allocate(self) -> None:
        self.new_shares, self.old_shares, self.by_rank = np.empty((3, len(self.order)))

    @method
    def evaluate(self, predictor: Floats) -> float:
        order, own_events, tied_events = self.order, self.own_events, self.tied_events
        new = self.new_shares
        old = self.old_shares
        tops = self.by_rank
        gradient = self.gradient
        curvature = self.curvature
        value, hazard, top = self._set_shares(predictor), 0.0, np.inf
        clear(gradient)
        clear(curvature)
        for rank in range(len(order) - 1, -1, -1):
            i = order[rank]
            if tied_events[rank] > 0 or rank == len(order) - 1:
                top = tops[rank]
            value += own_events[rank] * (top - predictor[i])
            hazard += tied_events[rank]
            curvature[i] = new[rank] * hazard  # the subject's expected number of events
            gradient[i] = curvature[i] - own_events[rank]
            hazard *= old[rank]
        return value

    @method
    def _set_shares(self, predictor: Floats) -> float:
        """Set ``new_shares`` and ``old_shares``, and put each risk set's highest predictor in ``by_rank``.

        Give ``Σ_events w log Σ_(at risk) w exp(θ - highest)``. Running sums are kept apart from the
        exponentials and logarithms, whose loops can then use vector instructions.
        """
        order, weights, is_first = self.order, self.sorted_weights, self.is_first
        new, old, tops, top = self.new_shares, self.old_shares, self.by_rank, -np.inf
        for rank in range(len(order)):
            top = max(-np.inf if is_first[rank] else top, predictor[order[rank]])
            tops[rank], new[rank] = top, predictor[order[rank]] - top
        for rank in range(len(order)):
            new[rank] = weights[rank] * exp(new[rank])
        top, risk, terms = -np.inf, 0.0, self.terms
        for rank in range(len(order)):
            if is_first[rank]:
                top, risk = tops[rank], 0.0
            elif tops[rank] > top:
                top, risk = tops[rank], risk * math.exp(top - tops[rank])
            old[rank] = risk
            risk += new[rank]
        for rank in range(len(order)):
            total = new[rank] + old[rank]
            new[rank], old[rank] = new[rank] / total, old[rank] / total
            terms[rank] = log(total)
        return dot(self.tied_events, terms)

    @method
    def hessian_product(self, vector: Floats, out: Floats) -> None:
        """``H`` is the expected events on the diagonal, less ``d ppᵀ`` for the d events of each risk set."""
        order, tied_events, new, old = self.order, self.tied_events, self.new_shares, self.old_shares
        means, mean, carried = self.by_rank, 0.0, 0.0
        multiply(out, self.curvature, vector)
        for rank in range(len(order)):
            mean = old[rank] * mean + new[rank] * vector[order[rank]]
            means[rank] = mean
        for rank in range(len(order) - 1, -1, -1):
            carried += tied_events[rank] * means[rank]
            out[order[rank]] -= new[rank] * carried
            carried *= old[rank]

    @method
    def bregman_bound(self, step: Floats, negligible: float) -> float:
        """Sum the polynomial of ``kl_bound`` over each risk set, from the step's running central moments.

        That needs ``δ = step - mean ≥ -1`` for everyone at risk at an event, so the lowest step is tracked.
        Subjects whose share of the risk set is below rounding error are left out of that minimum.
        """
        order, tied_events, curvature = self.order, self.tied_events, self.curvature
        mean = second = third = fourth = total = 0.0
        least, least_share = np.inf, 0.0  # the lowest step, and a bound on the share of any one subject
        for rank in range(len(order)):
            i, new, old = order[rank], self.new_shares[rank], self.old_shares[rank]
            apart = step[i] - mean
            own, shift = old * apart, -new * apart
            fourth = (
                old * (fourth + shift * (4 * third + shift * (6 * second + shift * shift))) + new * own**4
            )
            third = old * (third + shift * (3 * second + shift * shift)) + new * own**3
            second = old * (second + shift * shift) + new * own * own
            mean -= shift
            least_share *= old
            if least_share * abs(least - mean) * len(step) <= 1e-16:  # The earlier shares have all vanished.
                least = np.inf
            if curvature[i] * abs(own) > negligible or new > 1e-16:
                least, least_share = min(least, step[i]), max(least_share, new)
            if tied_events[rank] > 0 and least - mean < -1:
                return np.inf
            total += tied_events[rank] * (second * (1 / 2) - third * (1 / 6) + fourth * (1 / 3))
        return total if total < np.inf else np.inf
