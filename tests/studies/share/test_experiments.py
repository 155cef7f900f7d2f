import json

import numpy as np
import pytest
from scipy.interpolate import make_smoothing_spline
from scipy.optimize import minimize_scalar

from pyfsfc.studies.replications import Task
from pyfsfc.studies.share.experiments import draw_subjects, split_of
from pyfsfc.studies.share.smoothed import smoothed
from pyfsfc.studies.share.survey import read_survey
from tests.r_engine.support import need


@pytest.mark.parametrize(("experiment", "n_train"), [(1, 20), (2, 60)])
@pytest.mark.parametrize("rare", [0, 1])
def test_a_draw_is_balanced_and_takes_all_of_the_smaller_class(experiment, n_train, rare):
    labels = np.random.default_rng(0).permutation(np.repeat([rare, 1 - rare], [40, 200]))
    train, test = draw_subjects(labels, experiment, seed=1)
    assert (len(train), len({*train, *test})) == (n_train, 80)
    assert labels[train].mean() == labels[test].mean() == 0.5
    assert set(draw_subjects(labels, experiment, seed=2)[0]) != set(train)


def test_a_replication_has_each_subjects_own_curves_and_label(tables, download, tmp_path):
    survey = read_survey(download(tables))
    cohort, _ = smoothed(survey, {"engine": "native"}, tmp_path / "penalties.json", n_jobs=1)
    assert cohort.array.shape == (len(survey.people), 36, 192)
    assert np.isfinite(cohort.array).all()

    labels = survey.labels("hypertension").iloc[3:]
    task = Task({"experiment": 2, "outcome": "hypertension"}, 1, ("fsfc",), 0)
    split = split_of(cohort, labels, task)
    predictors = split.X.features
    assert set(cohort.features) - set(predictors) == {"hypertension"}
    subjects = labels.index[draw_subjects(labels.to_numpy(), 2, task.seeds()[0])[0]]
    assert split.y.tolist() == labels[subjects].tolist()
    female = split.X.array[:, predictors.index("female")]
    assert (survey.people.loc[subjects, "female"].eq("yes").to_numpy() == female.T).all()

    # For some penalty, a subject's curve is SciPy's smoothing spline through their own interviews.
    visits = survey.interviews.loc[subjects[-1]].dropna(subset="bmi")
    grid = np.linspace(survey.interviews["year"].min(), survey.interviews["year"].max(), 192)
    inside = (grid > visits["year"].min()) & (grid < visits["year"].max())

    def distance(power):
        spline = make_smoothing_spline(visits["year"], visits["bmi"], lam=10**power)
        return np.abs(spline(grid) - split.X.array[-1, predictors.index("bmi")])[inside].max()

    assert minimize_scalar(distance, bounds=(-3, 7)).fun < 1e-3


def test_saved_penalties_are_reused_for_the_same_data_only(tables, download, tmp_path):
    survey, record = read_survey(download(tables)), tmp_path / "penalties.json"

    def curves(checksum):
        return smoothed(survey, {"engine": "native", "checksum": checksum}, record, n_jobs=1)[0].array

    first = curves("a")
    np.testing.assert_array_equal(curves("a"), first)
    saved = json.loads(record.read_text())
    saved["penalties"]["bmi"] *= 100
    record.write_text(json.dumps(saved))
    assert (curves("a") != first).any(axis=(0, 2)).sum() == 1
    np.testing.assert_array_equal(curves("b"), first)


def test_fda_gives_the_native_curves(tables, download, tmp_path):
    need("fda")
    survey = read_survey(download(tables))
    people = survey.people.iloc[:12]
    few = survey._replace(people=people, interviews=survey.interviews[["year", "bmi", "hypertension"]])
    fda, native = (smoothed(few, {"engine": name}, tmp_path / name, 1)[0] for name in ("fda", "native"))
    np.testing.assert_allclose(fda.array, native.array, atol=1e-6)
