"""Survival and risk for R. r-bridge/R/risks.R is the other end."""

from typing import Any

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats
from pyfsfc.base.fields import Record
from pyfsfc.data.clock import as_time, user_times
from pyfsfc.data.dataset import Data
from pyfsfc.estimators.estimator import model_of
from pyfsfc.estimators.loading import load
from pyfsfc.outcomes.risk_sets import later_by
from pyfsfc.r_api.arguments import to_option
from pyfsfc.r_api.subjects import Subjects
from pyfsfc.r_api.units import check_time
from pyfsfc.r_api.vectors import from_frame, from_series


def predicted(
    estimator: Any,
    data: Data,
    method: str,
    times: Floats | None,
    at: Any,
    horizon: Record | None,
    subjects: Subjects,
) -> Record:
    """Give a table for "risk_by_visit". Otherwise give ``values``, and a name for each of their columns."""
    outcome: Any = model_of(estimator).outcome
    if horizon:
        check_time("`horizon`", horizon["column"], model_of(estimator).schema.layout)
    durations = to_option("horizon", horizon)
    if method == "risk_by_visit":
        table = estimator.risk_by_visit(data, durations)
        return {"table": from_frame(table), "subjects": subjects.ids_for_r(table["subject"].tolist())}
    if times is None and durations is None and not outcome.risk_sets.is_stacked:
        times = outcome.horizons
    if times is None and method == "predict_risk":
        durations = outcome.durations if durations is None else durations
        names = [f"within {one}".removesuffix(".0") for one in np.atleast_1d(durations)]
        return {"values": estimator.predict_risk(data, at=at, horizon=durations), "columns": names}
    times = later_by(outcome.landmarks[-1:], outcome.durations) if times is None else times
    options = {"horizon": durations} if durations is not None else {}
    values = getattr(estimator, method)(data, user_times(times, outcome.clock), at, **options)
    return {"values": values, "columns": [*map(outcome.label, times)]}


def curve_times(model: bytes, at: Record | None) -> Record:
    """Give the start, and the times after it at which any cause's curve may step and all are known."""
    fit = model_of(load(model))
    outcomes: list[Any] = [one.outcome for one in (fit, *fit.competing)]
    landmarks, clock = fit.outcome.landmarks, fit.schema.clock
    start = (
        float(np.clip(as_time("at", to_option("at", at), clock), *landmarks[[0, -1]])) if at else landmarks[0]
    )
    places = {int(landmarks.searchsorted(start, "right")) - 1, int(landmarks.searchsorted(start))}
    baselines = [[own[place] for place in places] for one in outcomes for own in one.baselines]
    end = max(min(one.elapsed[-1] for one in own) for own in baselines)
    times = np.unique(
        [time + (start - one.times[0]) for own in baselines for one in own for time in one.times]
    )
    times = times[times - start <= end]
    return {"times": from_series(pd.Series(user_times(times, clock)))}
