"""The checks run in every fit, so no cohort may trip them up, however small or degenerate."""

import warnings

import numpy as np
import pandas as pd
import pytest

from pyfsfc import DataWarning, FSFCClassifier, FSFCError, FSFCRegressor, FSFCStatus, FSFCSurvival, Panel
from pyfsfc.data.access import Lookup
from pyfsfc.diagnostics.drift import drift
from pyfsfc.diagnostics.extent import extents_of
from pyfsfc.estimators.estimator import study_of
from pyfsfc.estimators.review import findings_of
from pyfsfc.estimators.settings import Settings
from pyfsfc.io.validation import as_data


def odd_table(random, n):
    subject_index = np.repeat(np.arange(n), random.integers(1, random.choice([2, 4, 9]), n))
    size, visit = len(subject_index), pd.Series(subject_index).groupby(subject_index).cumcount().to_numpy()
    time = [visit, visit + random.random(size), visit + 20 * subject_index, visit * 1e-7][random.integers(4)]
    columns = [
        *(
            np.zeros(size),
            subject_index,
            subject_index % 2,
            visit,
            -time,
            time + subject_index,
            np.arange(size),
            visit == 1,
        ),
        *(random.normal(size=size), random.integers(0, 3, size), random.choice([1, 999, -9, 0], size)),
        10.0 ** random.integers(-3, 4, size),
    ]
    table = pd.DataFrame({"id": subject_index, "time": time, "word": random.choice(["a", "b"], size)})
    for place, column in enumerate(columns):
        values = column * random.choice([1, 1, 1e-9, 1e19]) + random.choice([0, 0, 1e9])
        table[f"f{place}"] = np.where(
            random.random(size) < random.choice([0, 0, 0.5, 0.95, 1]), np.nan, values
        )
    return table


def panel_of(table):
    return Panel.from_frame(table, subject="id", time="time")


def study_for(random, table, n):
    kind, ids = random.integers(4), pd.RangeIndex(n, name="id")
    if kind == 0:
        return FSFCClassifier(), pd.Series(np.arange(n) % random.integers(2, 4), ids)
    if kind == 1:
        return FSFCRegressor(), pd.Series(np.arange(n) % random.choice([3, 1000]), ids)
    if kind == 2:
        end = table["time"].max()
        return FSFCSurvival(landmark=end / 2, cv=2), pd.DataFrame(
            {"followup": end * random.uniform(0.5, 2, n), "event": np.arange(n) % 3 > 0}, ids
        )
    return FSFCStatus(), panel_of(table[["id", "time"]].assign(ill=random.random(len(table)) < 0.4))


def examined(seed):
    random = np.random.default_rng(seed)
    table = odd_table(random, n := random.choice([4, 11, 30, 120]))
    estimator, y = study_for(random, table, n)
    try:
        study = study_of(estimator, panel_of(table), y)
    except FSFCError:
        return []
    data, new = study.cohort.data, as_data(panel_of(odd_table(random, random.choice([1, 20]))))
    extents = extents_of(data, [name for name in data.features if name in new.features])
    return findings_of(study, Settings.of(estimator.get_params(deep=False))) + drift(extents, Lookup(new))


@pytest.mark.parametrize("first", [0, 30])
def test_every_finding_has_finite_evidence_and_nothing_else_is_raised(first):
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", DataWarning)
        findings = [finding for seed in range(first, first + 30) for finding in examined(seed)]
    assert len({finding.kind for finding in findings}) > 5
    for finding in findings:
        assert np.isfinite([n for numbers in finding.evidence.values() for n in numbers.values()]).all()
        assert " nan" not in finding.problem
