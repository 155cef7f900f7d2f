import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from pyfsfc import DataWarning, FSFCError, SplineSmoother
from pyfsfc.enrolment.study import enrol
from pyfsfc.outcomes.classes import Classes, labels_of
from tests.cohorts import cohort, panel_of, quick

VISITS, PEOPLE, LABELS = cohort()
PANEL = panel_of(VISITS, PEOPLE)


def align(X, y, **options):
    return enrol(Classes, {}, X, y, **options).cohort


def matched(*arguments, **options):
    found = align(*arguments, **options)
    return dict(zip(found.data.subjects, labels_of(found), strict=True))


def test_a_series_is_matched_by_subject_and_an_array_by_position():
    for given in (LABELS[::-1], LABELS.to_frame(), LABELS.to_dict(), LABELS.to_numpy(), list(LABELS)):
        assert matched(PANEL, given) == LABELS.to_dict()


def test_ids_match_across_types_but_not_across_spellings():
    panel = panel_of(pd.DataFrame({"id": ["7", "007", "8", "9"], "time": 0, "x": 1.0}))
    assert matched(panel, pd.Series([0, 1, 1, 0], index=[7.0, "007", 8, "9"])) == {
        "7": 0,
        "007": 1,
        "8": 1,
        "9": 0,
    }


@pytest.mark.parametrize(
    "labels",
    [
        2 * LABELS - 1,
        LABELS.astype(bool),
        LABELS.astype(float),
        LABELS.astype("Int64"),
        LABELS.map({0: "no", 1: "yes"}),
        LABELS.map({0: "no", 1: "yes"}).astype(pd.CategoricalDtype(["maybe", "yes", "no"])),
    ],
)
def test_labels_of_any_kind_give_one_fit_and_come_back(labels):
    model, expected = quick().fit(PANEL, labels), quick().fit(PANEL, LABELS)
    np.testing.assert_array_equal(model.predict_proba(PANEL), expected.predict_proba(PANEL))
    own = dict(zip(LABELS, labels.tolist(), strict=True))
    assert repr(model.predict(PANEL).tolist()) == repr([own[label] for label in expected.predict(PANEL)])
    assert model.positive_class_ == own[1]


def test_subjects_without_a_label_are_left_out_and_counted():
    labels = LABELS.drop(["s1", "s2"]).astype("Int64").mask(lambda series: series.index == "s3")
    with pytest.warns(DataWarning, match="Left out 3 subjects without a label: 's1', 's2', 's3'"):
        assert matched(PANEL, labels) == labels.dropna().to_dict()
    with pytest.warns(DataWarning, match="Left out 1 subject"):
        assert align(np.zeros((5, 1, 2)), [0, None, 1, 1, 0]).data.rows.tolist() == [0, 2, 3, 4]


def test_labels_without_readings_are_kept_and_counted():
    labels = pd.concat([LABELS, pd.Series({"ghost": 1})])
    with pytest.warns(DataWarning, match="Kept 1 subject with a label but no readings.*'ghost'"):
        assert matched(PANEL, labels) == labels.to_dict()


def test_people_without_a_row_join_only_with_a_label_and_keep_their_static_variables():
    panel = panel_of(VISITS[~VISITS["id"].isin(["s1", "s2"])], PEOPLE)
    assert panel.subjects.tolist() == LABELS.index.drop(["s1", "s2"]).tolist()
    with pytest.warns(DataWarning, match="Kept 1 subject") as caught:
        data = align(panel, LABELS.drop("s1")).data
    assert len(caught) == 1
    assert data.variables.set_axis(data.subjects).to_dict("index") == PEOPLE.drop("s1").to_dict("index")


def test_labels_of_subjects_that_indexing_left_behind_are_not_ghosts():
    assert matched(PANEL[:40], LABELS) == LABELS[:40].to_dict()


def test_a_small_class_gives_fewer_folds():
    with pytest.warns(DataWarning, match="only 3 subjects, so there are 3 folds, not 5"):
        quick().fit(PANEL, np.arange(90) < 3)


def test_labels_that_differ_in_case_alone_are_pointed_out():
    with pytest.warns(DataWarning, match="differ only in case"):
        align(PANEL, ["yes", "Yes", "no"] * 30)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": pd.concat([LABELS, LABELS[["s5"]]])}, "more than one entry for subject 's5'"),
        ({"y": LABELS * 0}, r"only one class \('0': 90\)"),
        ({"y": np.arange(90) < 1}, r"'True' has one \('False': 89, 'True': 1\)"),
        ({"y": np.linspace(0, 1, 90)}, "at most 50 classes"),
        ({"y": LABELS.to_numpy()[1:]}, "89 values, but X has 90 subjects"),
        ({"y": LABELS.reset_index(drop=True)}, "does not hold the subjects' ids"),
        ({"y": [0, "a"] * 45}, "all text, all numbers or all booleans"),
        ({"y": np.zeros((90, 2))}, "one value for each subject"),
        ({"y": None}, "y is needed"),
        ({"groups": PEOPLE["site"].drop("s9")}, "groups has no value for subject 's9'"),
        ({"sample_weight": -np.ones(90)}, "zero or more"),
        ({"sample_weight": np.zeros(90)}, "sample_weight of zero"),
    ],
)
def test_what_cannot_be_matched_is_refused(arguments, message):
    with pytest.raises(FSFCError, match=message):
        align(PANEL, **{"y": LABELS} | arguments)


@pytest.mark.parametrize("rows", [slice(None), slice(None, None, -1), slice(80)])
def test_row_numbers_are_not_taken_for_ids_that_start_at_one(rows):
    panel = panel_of(VISITS.assign(id=VISITS["id"].str[1:].astype(int) + 1))
    with pytest.raises(FSFCError, match="does not hold the subjects' ids"):
        align(panel, LABELS.reset_index(drop=True).iloc[rows])


def test_a_panel_puts_labels_in_its_order_whatever_the_type_of_the_ids():
    panel = panel_of(pd.DataFrame({"id": ["7", "007", "8"], "time": 0, "x": 1.0}))
    found = panel.align(pd.Series({8: "b", 9: "c", 7: "a"}, name="y").rename_axis("id"))
    assert (found.fillna("none").to_dict(), found.name) == ({"7": "a", "007": "none", "8": "b"}, "y")


def test_a_cut_measurement_gives_classes():
    assert set(matched(PANEL, pd.cut(PEOPLE["age"], [0, 60, 120])).values()) == {"(0, 60]", "(60, 120]"}


def test_copies_of_a_subject_form_a_group():
    rows = np.random.default_rng(0).integers(0, 90, 90)
    found = align(PANEL[rows], LABELS)
    np.testing.assert_array_equal(found.groups, pd.factorize(found.data.subjects)[0])


def test_the_score_counts_only_the_subjects_of_the_panel():
    model, some = quick().fit(PANEL, LABELS), panel_of(VISITS[:200], PEOPLE)
    assert model.score(some, LABELS) == np.mean(model.predict(some) == LABELS[some.subjects])


def test_a_pipeline_is_told_of_labels_in_another_order():
    with pytest.warns(DataWarning, match="matches them by position"):
        quick().fit_transform(PANEL, LABELS[::-1])


@pytest.mark.parametrize("steps", [[], [SplineSmoother()]])
def test_scikit_learn_cannot_score_labels_that_stand_in_another_order(steps):
    with pytest.raises(FSFCError, match=r"panel.align\(labels\)"):
        cross_val_score(make_pipeline(*steps, quick()), PANEL, LABELS[::-1], error_score="raise")
