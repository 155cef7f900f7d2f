"""The whole cohort's curves. They use no label, so they are made once for all the replications."""

import functools
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats
from pyfsfc.base.writing import write_files
from pyfsfc.data.dense import Dense
from pyfsfc.data.readings import Readings
from pyfsfc.evaluation.tasks import in_workers, recorded_warnings
from pyfsfc.io.panel import data_of
from pyfsfc.r_engine.processes import r_jobs
from pyfsfc.smoothing.spline_fit import SplineFit, TimeScale, fit_spline
from pyfsfc.studies.replications import read_record
from pyfsfc.studies.share.survey import ShareSurvey

_N_TIMES = 192


def smoothed(
    survey: ShareSurvey, settings: dict[str, Any], record: Path, n_jobs: int | None
) -> tuple[Dense, list[str]]:
    """Give every variable as a curve, with the cohort's mean for what is missing; and any warnings.

    ``record`` keeps the penalties for a later run with the same ``settings``.
    The curves are licensed data, and are never written.
    """
    panel, engine = data_of(survey.panel(survey.people.index)), settings["engine"]
    grid = np.linspace(survey.interviews["year"].min(), survey.interviews["year"].max(), _N_TIMES)
    earlier = read_record(record, "Delete it, and it will be made again.") if record.exists() else {}
    penalties = earlier.get("penalties", {}) if settings.items() <= earlier.items() else {}
    tasks = [(name, panel.readings(name), penalties.get(name)) for name in panel.measured]
    # Only R is slow enough to be worth starting workers for.
    n_jobs = n_jobs if engine == "fda" else 1
    curves, notes = {}, []
    smooth = functools.partial(_smooth, engine, grid)
    for name, penalty, values, messages in in_workers(smooth, tasks, n_jobs, "Smoothing"):
        curves[name], penalties[name] = values, penalty
        notes += messages
        write_files({record: json.dumps(settings | {"penalties": penalties}, indent=2)})
    for name, column in survey.people.loc[panel.subjects].items():
        curves[str(name)] = _filled(_as_numbers(column)[:, None].repeat(_N_TIMES, axis=1))
    features = panel.features
    values = np.stack([curves[name] for name in features], axis=1)
    times = np.tile(grid, (len(features), 1))
    cohort = Dense(array=values, names=features, times=times, subjects=panel.subjects)
    return cohort, list(dict.fromkeys(notes))


def _smooth(
    engine: str, grid: Floats, task: tuple[str, Readings, float | None]
) -> tuple[str, float, Floats, list[str]]:
    name, readings, penalty = task
    with recorded_warnings() as messages, r_jobs(1):  # The features are shared out already.
        if penalty is None:
            penalty = fit_spline(readings, None, linear=True, engine=engine).penalty
        fit = SplineFit(TimeScale.of(readings.times), penalty, linear=True, engine=engine)
        values = _filled(fit.curves(readings, grid))
    return name, penalty, values, messages


def _as_numbers(column: pd.Series) -> Floats:
    numbers = column.eq("yes").where(column.notna()) if column.dtype == "category" else column
    return np.asarray(numbers, dtype=np.float64)


def _filled(curves: Floats) -> Floats:
    return np.where(np.isnan(curves), np.nanmean(curves, axis=0), curves)
