"""How well classes were predicted."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from sklearn.metrics import roc_auc_score

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.data.dataset import Data
from pyfsfc.outcomes.appraisal import Chart, HeldOut, Measure, mean_of, ratio
from pyfsfc.outcomes.calibration import logistic_slope, slope_measure
from pyfsfc.outcomes.chances import MOST_NAMED, Chances, brier_measure, chance_charts


def appraise_classes(
    codes: Integers, predicted: Integers, columns: Mapping[int, tuple[str, Floats]], held_out: HeldOut
) -> tuple[list[Measure], Callable[[], list[Chart]]]:
    """``columns`` has the name and the probabilities of the positive class, or of each, by its code."""
    each = [
        Chances.of(name, codes == code, column, held_out.folds) for code, (name, column) in columns.items()
    ]
    accuracy = Measure(
        "Accuracy",
        "How often the most probable class is the true one. Chance is the largest class's share.",
        mean_of(codes == predicted),
        np.bincount(codes).max() / len(codes),
        "share",
    )
    main, *others = each[0].measures() if len(each) == 1 else _of_several(each)
    pooled = Chances.pooled(each)
    # A site may have more of one class, so there each class has an intercept of its own.
    intercepts = (held_out.folds * len(each) + np.arange(len(each))[:, None]).ravel() * held_out.are_sites
    slope = logistic_slope(pooled.happened, pooled.probability, intercepts, pooled.subject_index)
    return [main, accuracy, *others, slope_measure(slope)], lambda: chance_charts(each)


def _of_several(each: list[Chances]) -> list[Measure]:
    present = [one for one in each if one.happened.any()]
    areas, errors = [one.auc() for one in present], Chances.pooled(each).brier()

    def mean_area(weights: Floats) -> Floats:
        """A resample may lack a rare class."""
        values = np.array([area(weights) for area in areas])
        return ratio(np.nansum(values, axis=0), np.isfinite(values).sum(axis=0))

    precisions = np.array([one.precision() for one in present])
    return [
        Measure("AUC", "The mean over the classes, each against the rest.", mean_area, 0.5, "share"),
        Measure(
            "Average precision",
            "The mean over the classes of the area under the precision–recall curve.",
            *ratio(np.nansum(precisions, axis=0), np.isfinite(precisions).sum(axis=0)),
        ),
        brier_measure(
            "Brier score",
            "The squared error of the probabilities, summed over the classes.",
            lambda weights: len(each) * errors(weights),
            1 - sum(one.rate**2 for one in each),
        ),
        *(
            one.observed_by_predicted(f" for “{one.label}”", f"probabilities of “{one.label}”")
            for one in (each if len(each) <= MOST_NAMED else [])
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
