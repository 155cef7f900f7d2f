"""New subjects who lack a selected feature."""

import io
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pyfsfc import DataWarning, FSFCClassifier, FSFCRegressor, FSFCStatus, FSFCSurvival, Panel, compare, load
from pyfsfc.cli import main
from tests.diagnostics.planted import IDS, VISITS, by_id, chance, each, noise, panel, sound_visits


def with_age(table, seed):
    return table.assign(age=each(60 + 9 * noise(seed), table).round(1))


def without(table, **subjects):
    return table.assign(**{name: table[name].mask(table["id"].isin(ids)) for name, ids in subjects.items()})


OLD, NEW = with_age(VISITS, 11), with_age(sound_visits(seed=5), 12)
MEANS = OLD.groupby("id")[["glucose", "albumin", "age"]].mean()
RISK = ((MEANS - MEANS.mean()) / MEANS.std()).sum(axis=1) + noise(13)
SETTINGS = {"n_lambdas": 12, "cv": 3, "random_state": 0, "n_jobs": 1, "penalty_weights": {"mass": np.inf}}


def fitted(table=OLD, **settings):
    return FSFCClassifier(**SETTINGS, **settings).fit(panel(table), RISK > 0)


def warned(model, table):
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.predict(panel(table))
    return [str(warning.message) for warning in caught]


@pytest.fixture(scope="module")
def model():
    return fitted()


def test_one_subject_is_named_with_the_feature(model):
    (message,) = warned(model, without(NEW, glucose=["p017"]))
    assert "no usable value of 'glucose' for 1 subject ('p017') out of 240." in message
    assert "silence='new_gaps'" in message


def test_one_warning_counts_each_feature_and_each_subject_once(model):
    (message,) = warned(model, without(NEW, glucose=IDS[:2], albumin=IDS[1:2], age=IDS[1:4]))
    assert "'age' (in 3), 'glucose' (in 2) or 'albumin' (in 1) for 4 subjects" in message
    assert "No selected feature has a value for 1 subject ('p001')" in message


def test_unused_features_and_single_readings_may_be_missing(model):
    assert warned(model, without(NEW, mass=IDS[:9]).drop(index=range(0, 500, 7))) == []


def test_the_warning_can_be_silenced():
    assert warned(fitted(silence="new_gaps"), without(NEW, glucose=IDS, albumin=IDS, age=IDS)) == []


def test_the_window_is_named_where_readings_lie_after_it():
    late = NEW.assign(glucose=NEW["glucose"].mask((NEW["id"] == "p003") & (NEW["week"] <= 20)))
    (message,) = warned(fitted(until=20), late)
    assert "'glucose' up to 20 for 1 subject ('p003')" in message


def test_a_feature_that_was_often_absent_warns_only_if_far_more_lack_it_or_nothing_is_left():
    model = fitted(without(OLD, albumin=IDS[chance(3) < 0.3]))
    assert "albumin" in model.selected_features_
    usual = without(NEW, albumin=IDS[:75])
    assert warned(model, usual) == []
    assert "of 'glucose' for 1 subject" in warned(model, without(usual, glucose=["p100"]))[0]
    assert "of 'albumin' for 170 subjects" in warned(model, without(NEW, albumin=IDS[:170]))[0]
    sparse = fitted(without(OLD, **{name: IDS[chance(k) < 0.2] for k, name in enumerate(MEANS)}))
    (message,) = warned(sparse, without(NEW, **dict.fromkeys(MEANS, ("p009",))))
    assert message.startswith("No selected feature has a value for 1 subject ('p009').")


def test_outer_folds_do_not_warn():
    X, estimator = panel(without(OLD, glucose=IDS[:4])), FSFCClassifier(**SETTINGS)
    with warnings.catch_warnings(record=True, action="always") as caught:
        compare(X, RISK > 0, estimator=estimator, methods="fsfc", cv=2, n_jobs=1)
    assert [str(warning.message) for warning in caught] == []


def outcome(kind):
    if kind is FSFCSurvival:
        followup = 41 + by_id(np.random.default_rng(0).exponential(50 * np.exp(-RISK / 2)))
        return {"landmark": 40}, pd.DataFrame({"followup": followup, "event": 1 * (chance(6) < 0.8)})
    if kind is FSFCStatus:
        return {}, panel(OLD[["id", "week"]].assign(ill=each(RISK, OLD) + 2 * noise(7, len(OLD)) > 0))
    return {}, RISK if kind is FSFCRegressor else RISK > 0


@pytest.mark.filterwarnings("default:There is no usable value", "ignore:The readings overlap")
@pytest.mark.parametrize("flags", [[], ["--explain"]])
@pytest.mark.parametrize("kind", [FSFCClassifier, FSFCRegressor, FSFCSurvival, FSFCStatus])
def test_the_last_column_of_the_csv_names_what_each_subject_lacks(kind, flags, tmp_path, capsys):
    settings, y = outcome(kind)
    kind(**SETTINGS, **settings).fit(panel(OLD), y).save(tmp_path / "model.fsfc")
    new = without(NEW, glucose=["p002", "p004"], age=["p004"], mass=["p005"])
    new.iloc[::-1].to_csv(tmp_path / "new.csv", index=False)
    assert main(["predict", str(tmp_path / "model.fsfc"), str(tmp_path / "new.csv"), *flags]) == 0
    out, err = capsys.readouterr()
    table = pd.read_csv(io.StringIO(out), keep_default_na=False)
    assert table.columns[-1] == "missing_features"
    expected = table["subject"].map({"p002": "glucose", "p004": "glucose;age"}).fillna("")
    assert table["missing_features"].tolist() == expected.tolist()
    assert (err.count("no usable value"), err.count("--silence new_gaps")) == (1, 1)


@pytest.mark.parametrize("version", [1, 2])
def test_a_model_of_an_earlier_format_names_them_too(version):
    folder = Path(__file__).parents[1] / "model" / f"format-{version}"
    visits, people = pd.read_csv(folder / "visits.csv"), pd.read_csv(folder / "people.csv", index_col="id")
    new = without(visits, glucose=people.index[:1])
    with pytest.warns(DataWarning, match="'glucose' for 1 subject .* out of 5"):
        load(folder / "splines.fsfc").predict(
            Panel.from_frame(new, subject="id", time="month", static=people)
        )
