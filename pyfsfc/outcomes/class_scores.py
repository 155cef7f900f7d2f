"""How well classes were predicted."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from sklearn.metrics import roc_auc_score

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.data.dataset import Data
from pyfsfc.outcomes.appraisal import Chart, Measure
from pyfsfc.outcomes.chances import SLOPE, Chances, chance_charts


def appraise_classes(
    codes: Integers, predicted: Integers, columns: Mapping[int, tuple[str, Floats]]
) -> tuple[list[Measure], Callable[[], list[Chart]]]:
    """``columns`` has the name and the probabilities of the positive class, or of each, by its code."""
    each = [Chances.of(name, codes == code, column) for code, (name, column) in columns.items()]
    accuracy = Measure(
        "Accuracy",
        "How often the most probable class is the true one. Chance is the largest class's share.",
        lambda weights: float(np.average(codes == predicted, weights=weights)),
        np.bincount(codes).max() / len(codes),
        is_share=True,
    )
    main, *others = each[0].measures() if len(each) == 1 else _of_several(each)
    slope = Measure("Calibration slope", SLOPE, Chances.pooled(each).slope())
    return [main, accuracy, *others, slope], lambda: chance_charts(each)


def _of_several(each: list[Chances]) -> list[Measure]:
    present = [one for one in each if one.happened.any()]
    areas, errors = [one.auc() for one in present], Chances.pooled(each).brier()

    def mean_area(weights: Floats) -> float:
        """A resample may lack a rare class."""
        known = [value for area in areas if not np.isnan(value := area(weights))]
        return float(np.mean(known)) if known else np.nan

    return [
        Measure("AUC", "The mean over the classes, each against the rest.", mean_area, 0.5, is_share=True),
        Measure(
            "Average precision",
            "The mean over the classes of the area under the precision–recall curve.",
            float(np.mean([one.precision() for one in present])),
            1 / len(present),
        ),
        Measure(
            "Brier score",
            "The squared error of the probabilities, summed over the classes. Lower is better.",
            lambda weights: len(each) * errors(weights),
            1 - sum(one.rate**2 for one in each),
        ),
    ]


def class_ranks(estimator: Any, data: Data) -> Floats:
    """Give values that rank subjects, a column for each class."""
    if hasattr(estimator, "predict_proba"):
        return estimator.predict_proba(data)
    values = estimator.decision_function(data)
    return np.column_stack([-values, values]) if values.ndim == 1 else values


def class_auc(codes: Integers, ranks: Floats, weights: Floats | None = None) -> float:
    """Average each class that is present against the rest. With two, that is the usual AUC."""
    present = np.unique(codes[codes >= 0])
    if len(present) < 2:
        return np.nan
    present = present[1:] if ranks.shape[1] == 2 else present
    return float(
        roc_auc_score(
            np.squeeze(codes[:, None] == present), np.squeeze(ranks[:, present]), sample_weight=weights
        )
    )
