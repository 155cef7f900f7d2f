"""The scores of held-out predictions with their intervals, as plain data for a report."""

from collections.abc import Sequence
from typing import TypedDict, cast

import numpy as np

from pyfsfc.base.arrays import Integers
from pyfsfc.metrics.bootstrap import Bootstrap
from pyfsfc.metrics.decisions import decision_curve
from pyfsfc.metrics.measures import Chart, Measure, Metrics, Score

_ROUNDING = 1e-9


class Estimate(TypedDict):
    """A measure's value and 95% interval, beside those of chance and the baseline. NaN is unknown."""

    title: str
    meaning: str
    value: float
    low: float
    high: float
    chance: float
    baseline: float


class Caution(TypedDict):
    """A way in which the predictions are clearly miscalibrated, with the figure that shows it."""

    text: str
    figure: Estimate


class Performance(TypedDict):
    figures: list[Estimate]
    beats_chance: bool
    cautions: list[Caution]
    # The main score less the baseline's, with its interval.
    gain: list[float]
    charts: list[Chart]
    tally: str
    remark: str


def performance(
    ours: Metrics,
    baseline: Metrics | None,
    resamplings: Sequence[Bootstrap],
    strata: Integers,
    reference: Metrics | None = None,
) -> Performance:
    """Estimate all measures, and the paired difference in the main one from the baseline."""
    measures, baselines = ours.measures, [] if baseline is None else baseline.measures
    gain = [difference(measures[0], other) for other in baselines[:1]]
    found = estimates(measures + gain, resamplings, strata)
    theirs = {measure.title: measure.at(np.ones(len(strata))) for measure in baselines}
    for figure in found:
        figure["baseline"] = theirs.get(figure["title"], np.nan)
    return Performance(
        figures=found[: len(measures)],
        beats_chance=found[0]["low"] > found[0]["chance"] + _ROUNDING,
        cautions=[
            Caution(text=text, figure=figure)
            for measure, figure in zip(measures, found, strict=False)
            if (text := _caution(measure, figure))
        ],
        gain=[found[-1]["value"], found[-1]["low"], found[-1]["high"]] if gain else [],
        charts=[*ours.charts(), *_decision_curves(ours, reference)],
        tally=ours.tally,
        remark=ours.remark,
    )


def _decision_curves(ours: Metrics, reference: Metrics | None) -> list[Chart]:
    if ours.risks is None or not ours.risks.is_mixed:
        return []
    is_paired = reference and reference.risks and np.array_equal(reference.risks.weights, ours.risks.weights)
    others = {"reference": reference.risks} if reference and is_paired else {}
    return [decision_curve({"this model": ours.risks} | others, ours.when)]


def added_value(
    ours: Metrics, reference: Metrics, resamplings: Sequence[Bootstrap], strata: Integers
) -> list[Estimate]:
    """Give our measures less the reference's, which stand as ``baseline``. Calibration is left out."""
    theirs = {one.title: one for one in reference.measures if callable(one.score) and np.isfinite(one.chance)}
    paired = [one for one in ours.measures if one.title in theirs and callable(one.score)]
    found = estimates([difference(one, theirs[one.title]) for one in paired], resamplings, strata)
    ones = np.ones(len(strata))
    return [
        figure | {"title": one.title, "meaning": one.meaning, "baseline": theirs[one.title].at(ones)}
        for one, figure in zip(paired, found, strict=True)
    ]


def estimates(
    measures: Sequence[Measure], bootstraps: Sequence[Bootstrap], strata: Integers
) -> list[Estimate]:
    """Give each measure's value, with the lowest and the highest end of its intervals by the bootstraps."""
    found, resampled = [], [one.draws(measures) for one in bootstraps]
    for measure, *draws in zip(measures, *resampled, strict=True):
        value = measure.at(np.ones(len(strata)))
        ends = [one.interval(value, own, measure, strata) for one, own in zip(bootstraps, draws, strict=True)]
        low, high = float(np.min(ends, axis=0)[0]), float(np.max(ends, axis=0)[1])
        found.append(
            Estimate(
                title=measure.title,
                meaning=measure.meaning,
                value=value,
                low=low,
                high=high,
                chance=float(measure.chance),
                baseline=np.nan,
            )
        )
    return found


def difference(ours: Measure, theirs: Measure) -> Measure:
    own, other = cast(Score, ours.score), cast(Score, theirs.score)  # A main measure can be resampled.
    return Measure("Difference", "", lambda weights: own(weights) - other(weights))


def _caution(measure: Measure, figure: Estimate) -> str:
    """Give the warning for a measure that is outside its tolerance, or an empty text."""
    if (tolerance := measure.tolerance) is None:
        return ""
    if figure["value"] < tolerance.low and figure["high"] < tolerance.ideal:
        return tolerance.below
    return tolerance.above if figure["value"] > tolerance.high and figure["low"] > tolerance.ideal else ""
