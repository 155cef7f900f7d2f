"""How well numbers were predicted."""

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.wording import counted
from pyfsfc.outcomes.appraisal import (
    Appraisal,
    Chart,
    HeldOut,
    Line,
    Measure,
    Score,
    Tolerance,
    diagonal,
    mean_of,
    ratio,
)
from pyfsfc.outcomes.calibration import centred, linear_slope, slope_measure

_NOTABLE_BIAS = 0.2  # standard deviations of the outcome


def appraise_numbers(values: Floats, predicted: Floats, spread: float, held_out: HeldOut) -> Appraisal:
    """``spread`` is the outcome's standard deviation in training."""
    errors, deviations = predicted - values, values - values.mean()
    squared, bias = mean_of(errors**2), _NOTABLE_BIAS * spread
    measures = [
        Measure(
            "R²",
            "The share of the outcome's variance that is predicted.",
            _explained(errors, deviations, spread),
            0,
            "at most 1",
        ),
        Measure(
            "RMSE",
            "The root mean squared error, in the outcome's unit. Lower is better.",
            lambda weights: squared(weights) ** 0.5,
            values.std(),
            "positive",
        ),
        Measure("Mean absolute error", "", mean_of(np.abs(errors)), np.abs(deviations).mean(), "positive"),
        Measure(
            "Mean error",
            "Predicted less observed. 0 is ideal.",
            mean_of(errors),
            tolerance=Tolerance(
                0, -bias, bias, "The predictions are too low", "The predictions are too high"
            ),
        ),
        slope_measure(linear_slope(values, predicted, held_out.intercepts)),
    ]
    if held_out.are_sites:
        meaning = "The share of the variance within a fold that is predicted, whatever the fold's own mean."
        within = _explained(centred(errors, held_out.folds), centred(values, held_out.folds), spread)
        measures.insert(0, Measure("R² within folds", meaning, within, 0, "at most 1"))
    return Appraisal(measures, lambda: number_charts(predicted, values), counted(len(values), "subject"))


def _explained(errors: Floats, deviations: Floats, spread: float) -> Score:
    squared, mean, mean_square = mean_of(errors**2), mean_of(deviations), mean_of(deviations**2)

    def share(weights: Floats) -> Floats:
        variance = mean_square(weights) - mean(weights) ** 2
        return 1 - ratio(squared(weights), np.where(variance > 1e-12 * spread**2, variance, 0))

    return share


def number_charts(predicted: Floats, values: Floats) -> list[Chart]:
    ends = np.array([predicted.min(), predicted.max()])
    return [
        Chart(
            title="Observed against predicted",
            note="Each dot is a subject.",
            x="predicted",
            y="observed",
            lines=[Line(x=predicted, y=values, style="cloud"), diagonal(values.min(), values.max())],
        ),
        Chart(
            title="Errors",
            note="A bend or a funnel here is something that the model misses.",
            x="predicted",
            y="observed less predicted",
            lines=[
                Line(x=predicted, y=values - predicted, style="cloud"),
                Line(x=ends, y=0 * ends, style="guide"),
            ],
        ),
    ]
