"""How well a fit predicts the subjects that it has not seen."""

import numpy as np
from scipy.special import softmax
from sklearn.metrics import roc_auc_score

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.solver.losses import class_loss

SCORINGS = ("deviance", "accuracy", "auc")


class Scorer:
    """Gives a cost, which is lower for a better fit: the mean deviance, or minus the accuracy or AUC."""

    def __init__(self, codes: Integers, weights: Floats, held_out: Integers, scoring: str) -> None:
        self._held_out, self._codes = held_out, codes[held_out]
        weights = weights[held_out]
        self._loss = class_loss(self._codes, weights / weights.sum(), codes.max() + 1)
        self._cost = {"deviance": self._deviance, "accuracy": self._accuracy, "auc": self._auc}[scoring]

    def __call__(self, predictor: Floats) -> float:
        return self._cost(predictor[:, self._held_out])

    def _deviance(self, predictor: Floats) -> float:
        return 2 * self._loss.value(predictor)

    def _accuracy(self, predictor: Floats) -> float:
        """Classes that tie share the credit, so their order does not matter."""
        logits = self._loss.contrasts @ predictor
        is_top = logits >= logits.max(axis=0) - 1e-9
        return -float(
            self._loss.weights @ (is_top[self._codes, np.arange(len(self._codes))] / is_top.sum(axis=0))
        )

    def _auc(self, predictor: Floats) -> float:
        """Average each class against the rest. A fold of one class can tell no fit from another."""
        present = np.unique(self._codes)
        if len(present) < 2:
            return -0.5
        is_binary = len(predictor) == 1
        ranks = (
            {1: predictor[0]}
            if is_binary
            else dict(zip(present, softmax(self._loss.contrasts @ predictor, axis=0)[present], strict=True))
        )
        areas = [
            roc_auc_score(self._codes == code, rank, sample_weight=self._loss.weights)
            for code, rank in ranks.items()
        ]
        return -float(np.mean(areas))
