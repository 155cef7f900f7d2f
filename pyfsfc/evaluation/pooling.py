"""The forecasts of all outer folds together: one table of predictions, and the evidence for a report."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Integers
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.schema import Schema
from pyfsfc.estimators import parameters
from pyfsfc.estimators.estimator import Estimator
from pyfsfc.evaluation.methods import BASELINE
from pyfsfc.evaluation.outer_folds import Result
from pyfsfc.outcomes.outcome import Outcome
from pyfsfc.outcomes.performance import performance
from pyfsfc.report.evidence import IMMATERIAL, Evidence, FoldScore


class Pooled(NamedTuple):
    predictions: pd.DataFrame
    evidence: Evidence


def pool(
    outcome: Outcome,
    cohort: Cohort,
    held_out: list[Integers],
    results: Mapping[str, list[Result]],
    design: Any,
    estimator: Estimator,
    schema: Schema,
) -> Pooled:
    """``held_out`` has each fold's positions in the cohort. With repeated folds, a subject comes up again."""
    ours, chosen = results["fsfc"], np.concatenate(held_out)
    scored, forecast = cohort.take(chosen), _joined(ours)
    baseline = outcome.appraise(_joined(results[BASELINE]), scored) if BASELINE in results else None
    units = chosen if scored.groups is None else scored.groups
    settings = {
        name: value for name, value in estimator.get_params(deep=False).items() if name not in IMMATERIAL
    }
    # The fits vary too, and share their subjects. This is the correction of Nadeau and Bengio (2003).
    n_trained = len(cohort) - np.mean([len(one) for one in held_out])
    inflation = 1 + len(np.unique(chosen)) / n_trained if n_trained else 1
    evidence = Evidence(
        design=design,
        performance=performance(
            outcome.appraise(forecast, scored), baseline, units, outcome.strata(scored), inflation
        ),
        folds=[
            FoldScore(name=str(row["fold"]), size=row["n_test"], value=float(row[outcome.main_metric]))
            for row, *_ in ours
        ],
        selections=dict(Counter(name for result in ours for name in result.selected)),
        n_unconverged=sum(not result.converged for result in ours),
        has_groups=cohort.groups is not None,
        fitted_to=outcome.describe(),
        features=schema.features,
        settings=parameters.to_record(settings),
    )
    folds = pd.Series([result.row["fold"] for result in ours]).repeat([len(one) for one in held_out])
    rows = forecast.index.to_numpy()
    front = pd.DataFrame({"subject": scored.data.subjects[rows], "fold": folds.to_numpy()[rows]})
    table = pd.concat([front, forecast.reset_index(drop=True)], axis=1)
    return Pooled(table.iloc[np.argsort(chosen[rows], kind="stable")].reset_index(drop=True), evidence)


def _joined(results: list[Result]) -> pd.DataFrame:
    """Index each row by its subject's position among those of all folds."""
    starts = np.cumsum([0, *(result.row["n_test"] for result in results)])
    return pd.concat(
        result.forecast.set_axis(result.forecast.index + start)
        for result, start in zip(results, starts, strict=False)
    )
