"""Whatever a table holds outside the window, the fit and its predictions are those of the rows inside."""

import pickle
import tempfile
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pyfsfc import (
    DataWarning,
    FSFCClassifier,
    FSFCError,
    FSFCRegressor,
    FSFCStatus,
    FSFCSurvival,
    Panel,
    load,
    read_panel,
)
from pyfsfc.cli import main
from pyfsfc.data.clock import Window
from pyfsfc.estimators.estimator import model_of
from pyfsfc.estimators.reporting import shown_cohort
from pyfsfc.io.panel import data_of
from pyfsfc.report.coverage import coverage

pytestmark = pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning")

N, CUT = 60, 30
IDS = pd.Index([f"p{number:02}" for number in range(N)], name="id")
RISK = pd.Series(np.random.default_rng(0).normal(size=N), IDS)
DECLARED = ["age", "clinic", "grade"]
MEASURED = ["pulse", "ward", "smoker", "fever", "crp", "stage", "titre", "referral", "scan", "hb"]
# Every kind of column is kept in the model, so that a change in any of them shows.
KEPT = dict.fromkeys(["pulse", "ward", "smoker", "fever", "crp", "stage", "titre", "age", "clinic"], 0.05)
QUICK = {"n_lambdas": 5, "cv": 2, "adaptive": None, "n_components": 2, "random_state": 0, "n_jobs": 1}


def rows_at(days, seed):
    """Give a visit table in which every column goes with the risk."""
    random = np.random.default_rng(seed)
    table = pd.DataFrame({"id": IDS.repeat(len(days)), "day": np.tile(days, N)})
    risk, own = RISK[table["id"]].to_numpy(), np.random.default_rng(1).normal(RISK, 1, (3, N))
    each_visit = random.normal(risk, 1, (6, len(table)))
    ward, age, clinic = own.repeat(len(days), axis=1)
    return table.assign(
        pulse=(70 + 5 * each_visit[0]).round(1),
        ward=np.where(ward > 0, "acute", "general"),
        smoker=np.where(each_visit[1] > 0, "daily", "never"),
        fever=each_visit[2] > 0,
        crp=np.where(each_visit[3] < -1, "<5", (9 + 3 * each_visit[3]).round(1).astype(str)),
        stage=pd.Categorical(np.where(age > 0, "2", "1")),
        titre=np.digitize(each_visit[4], [-1, 0, 1]),
        referral=None,
        scan=np.nan,
        hb=np.where(each_visit[5] > 2, "clotted", (13 + each_visit[5]).round(2).astype(str)),
        age=np.where(table["id"] < "p10", np.nan, (60 + 8 * age).round()),
        clinic=np.where(table["id"] > "p50", None, np.where(clinic > 0, "north", "south")),
        grade=None,
    )


def upset(table, seed):
    """Fill the rows with all that could mislead a reader: new words, new levels, and the outcome itself."""
    random = np.random.default_rng(seed)
    risk = RISK[table["id"]].to_numpy()
    fate = np.where(risk > 0, "hospice", "home")
    return table.assign(
        pulse=1e4 * risk,
        ward=fate,
        smoker=[f"asked again on call {number}" for number in random.integers(0, 500, len(table))],
        fever=np.where(risk > 0, "unknown", "no"),
        crp=random.choice([">200", "<3", "lost"], len(table)),
        stage=pd.Categorical(np.where(risk > 0, "4", "3")),
        titre=random.choice(["high", "low", "trace"], len(table)),
        referral=fate,
        scan=risk,
        hb=risk.round(2).astype(str),
        age=table["age"].fillna(pd.Series(risk.round(1), table.index)),
        clinic=table["clinic"].fillna(pd.Series(fate, table.index)),
        grade=fate,
    )


def joined(*tables):
    table = pd.concat([one.astype(object) for one in tables], ignore_index=True).infer_objects()
    return table.astype({"stage": "category"}).sort_values(["id", "day"], kind="stable", ignore_index=True)


INSIDE = rows_at([10, 20, CUT], 2)
LATE = rows_at([31, 40, 50, 60], 3)
TABLES = {
    "none": joined(INSIDE),
    "alike": joined(INSIDE, LATE),
    "upset": joined(INSIDE, upset(LATE, 4)),
    "stopped": joined(INSIDE, upset(LATE, 5)[(RISK[LATE["id"]] < 0.5).to_numpy()]),
}
STATUS = LATE[["id", "day"]].assign(ill=1 * (LATE["pulse"] > 70))
OUTCOMES = {
    "class": (FSFCClassifier, 1 * (RISK > 0), {"until": CUT}),
    "number": (FSFCRegressor, RISK, {"until": CUT, "count_readings": True}),
    "survival": (
        FSFCSurvival,
        pd.DataFrame({"followup": 61 + 30 * np.exp(-RISK), "event": np.arange(N) % 4 > 0}),
        {"landmark": CUT},
    ),
    "status": (
        FSFCStatus,
        Panel.from_frame(STATUS, subject="id", time="day"),
        {"until": CUT, "n_splines": 1},
    ),
}
ROLES = {"wide": {}, "long": {"feature": "test", "value": "result"}}


def laid_out(table, layout):
    if layout == "wide":
        return table
    long = table.astype(dict.fromkeys(MEASURED, object)).melt(
        ["id", "day", *DECLARED], MEASURED, "test", "result"
    )
    return long.dropna(subset="result").astype({"result": str})


def read(table, layout="wide", **options):
    options = {"subject": "id", "time": "day", "static": DECLARED} | ROLES[layout] | options
    return Panel.from_frame(laid_out(table, layout), **options)


def fit(outcome, panel, **options):
    kind, y, own = OUTCOMES[outcome]
    return kind(**QUICK, penalty_weights=KEPT, **own | options).fit(panel, y)


@cache
def reference(outcome, layout):
    panel = read(TABLES["none"], layout)
    return fit(outcome, panel), panel


def assert_same_fit(found, expected):
    assert len(expected.selected_features_) >= 5
    pd.testing.assert_frame_equal(found.summary(), expected.summary())
    pd.testing.assert_frame_equal(found.cv_results_, expected.cv_results_)
    assert (found.findings_, found.left_out_) == (expected.findings_, expected.left_out_)


def assert_same_features(found, expected):
    """A feature of which nobody has a value counts as absent."""

    def contents(data):
        curves = {name: vars(one) for name, one in data.series.items() if len(one.times)}
        return curves, data.variables.dropna(axis=1, how="all").astype(str).to_dict("list")

    np.testing.assert_equal(contents(found), contents(expected))


@pytest.mark.parametrize("layout", ROLES)
@pytest.mark.parametrize("outcome", OUTCOMES)
@pytest.mark.parametrize("late", ["alike", "upset", "stopped"])
def test_nothing_after_the_cut_changes_a_fit_or_a_prediction(late, outcome, layout):
    (expected, inside), whole, y = (
        reference(outcome, layout),
        read(TABLES[late], layout),
        OUTCOMES[outcome][1],
    )
    found = fit(outcome, whole)
    assert_same_fit(found, expected)
    for model in (found, expected):
        assert_allclose(model.explain(whole), expected.explain(inside), atol=1e-12)
    assert found.score(whole, y) == expected.score(inside, y)
    shown = [coverage(model_of(found), shown_cohort(found, one, y).data) for one in (whole, inside)]
    assert {row for row in shown[0] if row.n_missing < N} == {row for row in shown[1] if row.n_missing < N}


@pytest.mark.parametrize("layout", ROLES)
@pytest.mark.parametrize(
    "options", [{}, {"from_first_visit": True}, {"categorical": ["ward", "titre"]}], ids=str
)
def test_a_cut_panel_is_that_of_the_cut_table_however_it_was_split_or_stored(layout, options):
    whole, inside = (read(TABLES[name], layout, **options) for name in ("upset", "none"))
    window, some = Window(until=CUT - 10 * ("from_first_visit" in options)), [7, 3, 3, 55, 20]
    assert_same_features(data_of(whole).within(window), data_of(inside))
    assert_same_features(
        data_of(whole).within(Window(until=window.until + 5)).within(window), data_of(inside)
    )
    assert_same_features(
        data_of(pickle.loads(pickle.dumps(whole[some]))).within(window), data_of(inside[some])
    )


@pytest.mark.parametrize("layout", ROLES)
def test_nothing_before_the_window_counts_but_a_declared_static_variable(layout):
    early = upset(rows_at([-30, -20, -10, 0], 6), 7)
    early[DECLARED] = rows_at([-30, -20, -10, 0], 6)[DECLARED]
    whole = read(joined(early, INSIDE.assign(age=np.nan, clinic=None)), layout)
    expected, inside = reference("class", layout)
    found = fit("class", whole, since=10)
    assert_same_fit(found, expected)
    assert_allclose(found.predict_proba(whole), expected.predict_proba(inside), atol=1e-12)


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_columns_after_the_cut_change_nothing_in_a_table_with_a_row_a_subject(outcome):
    def spread(table):
        wide = table.pivot(index="id", columns="day", values=MEASURED).infer_objects()
        wide.columns = [f"{name}_{day}" for name, day in wide.columns]
        people = INSIDE.groupby("id")[DECLARED].first()
        return Panel.from_frame(wide.join(people).reset_index(), subject="id", static=DECLARED)

    whole, inside = (spread(TABLES[name].astype({"stage": str})) for name in ("upset", "none"))
    found, expected = fit(outcome, whole), fit(outcome, inside)
    assert_same_fit(found, expected)
    assert_allclose(found.explain(whole), expected.explain(inside), atol=1e-12)


@pytest.mark.parametrize("layout", ROLES)
@pytest.mark.parametrize("outcome", ["class", "survival"])
def test_a_subject_with_only_later_rows_is_one_without_readings(outcome, layout):
    inside = INSIDE[INSIDE["id"] != "p20"]
    with pytest.warns(DataWarning, match="1 subject with a label but no readings, and gave"):
        expected = fit(outcome, read(joined(inside), layout))
    with pytest.warns(
        DataWarning, match=r"1 subject with a label but no readings in the window \(up to 30\)"
    ):
        found = fit(outcome, read(joined(inside, upset(LATE, 4)), layout))
    panel = reference(outcome, layout)[1]
    assert_allclose(found.explain(panel), expected.explain(panel), atol=1e-8)


def test_the_user_hears_that_a_column_which_was_left_out_as_free_text_is_used():
    with pytest.warns(DataWarning, match="left out 'smoker': free text"):
        panel = read(TABLES["upset"])
    with pytest.warns(DataWarning, match="Used 'smoker' after all: the rows up to 30 hold no free text"):
        assert "smoker" in fit("class", panel).selected_features_


def test_the_user_hears_of_a_static_value_that_stands_only_outside_the_window():
    with pytest.warns(DataWarning, match="For 60 subjects, 'age', 'clinic', 'grade'.* in no row up to 30"):
        fit("survival", read(TABLES["upset"]))
    table = TABLES["none"].assign(ward=TABLES["none"]["ward"].where(TABLES["none"]["day"] == 10))
    with pytest.warns(DataWarning, match="'ward' is filled in, but in no row from 20 up to 30.*`static=`"):
        assert "ward" not in fit("class", read(table), since=20).selected_features_
    declared = read(table, static=[*DECLARED, "ward"])
    model = fit("class", declared, since=20)
    assert "ward" in model.selected_features_
    assert_allclose(model.predict_proba(read(table)), model.predict_proba(declared))


def test_what_the_reader_cannot_take_is_refused_wherever_it_stands():
    for column, cell, message in (
        ("pulse", "7O", "is not a number"),
        ("clinic", "east", "one value a subject"),
    ):
        with pytest.raises(FSFCError, match=message):
            read(joined(INSIDE, LATE[:1].assign(**{column: cell})))


def test_a_late_change_that_moves_a_first_visit_is_stated():
    enrolment = INSIDE[INSIDE["day"] == 10][["id", "ward"]].assign(day=5)
    panel = read(joined(enrolment, INSIDE, upset(LATE, 4)), from_first_visit=True)
    with pytest.warns(DataWarning, match="decided whether 'ward' is a reading"):
        data_of(panel).within(Window(until=25))


def test_a_column_keeps_its_decimal_mark_and_its_units_are_those_inside():
    rows = [("a", 1, "x", "1.234", "g"), ("a", 2, "x", "lost", "g"), ("a", 3, "x", "2.500", "g")]
    rows += [("a", 9, "x", "<0,5", "mg"), ("a", 9, "y", "1,5", "g")]
    table = pd.DataFrame(rows, columns=["id", "day", "test", "result", "unit"])
    data = data_of(Panel.from_frame(table, subject="id", time="day", **ROLES["long"]))
    assert data.layout.units == data.within(Window(until=9)).layout.units == {"x": {"g": 3, "mg": 1}}
    cut = data.within(Window(until=3))
    assert (cut.readings("x").values.tolist(), cut.layout.units) == ([1234, 2500], {})


TIME_FORMS = {
    "numbers": lambda days: days,
    "names": lambda days: "Day " + days.astype(str),
    "dates": lambda days: pd.to_datetime(days, unit="D").dt.strftime("%d/%m/%Y"),
}


@pytest.mark.parametrize(("layout", "form"), [("wide", "numbers"), *(("long", form) for form in TIME_FORMS)])
def test_a_table_on_disk_is_cut_as_one_in_memory(layout, form, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    for name, size in {"_TOP_ROWS": 10, "_WHOLE_SUBJECTS": 1}.items():
        monkeypatch.setattr(f"pyfsfc.io.large.excerpt.{name}", size)
    monkeypatch.setattr("pyfsfc.io.large.spill._MOST_CELLS", 8000)
    table = laid_out(TABLES["upset"], layout).sort_values("day", ascending=False, kind="stable")
    texts = {name: "string" for name in table if table[name].dtype == object}
    (tmp_path / "parts").mkdir()
    table.astype(texts).assign(day=TIME_FORMS[form](table["day"])).to_parquet(
        tmp_path / "parts/0.parquet", index=False
    )
    stored = read_panel(tmp_path / "parts", subject="id", time="day", static=DECLARED, **ROLES[layout])
    expected, inside = reference("class", layout)
    assert data_of(stored).scratch
    assert_same_features(data_of(inside.align(stored)).within(Window(until=CUT)), data_of(inside))
    if form == "numbers":
        found = fit("class", stored)
        pd.testing.assert_frame_equal(found.summary(), expected.summary())
        assert_allclose(found.predict_proba(inside.align(stored)), expected.predict_proba(inside), atol=1e-12)


@pytest.mark.parametrize("layout", ROLES)
def test_the_command_line_cuts_first_too(layout, tmp_path, capsys):
    OUTCOMES["survival"][1].to_csv(labels := tmp_path / "labels.csv")
    roles = [f"--{role}={column}" for role, column in ROLES[layout].items()]
    options = f"--subject id --time day --target event --followup followup --landmark {CUT} --no-evaluate"
    options += (
        " --static age,clinic,grade --keep ward,stage,age,clinic,titre,fever --cv 2 --no-reweighting --jobs 1"
    )
    options += " --components 1 --lambda-min-ratio 0.5"
    predictions = []
    for name in ("none", "upset"):
        laid_out(TABLES[name], layout).to_csv(path := tmp_path / f"{name}.csv", index=False)
        assert (
            main(
                ["fit", str(path), f"--labels={labels}", f"--out={tmp_path / name}", *options.split(), *roles]
            )
            == 0
        )
        for model in {"none", name}:
            capsys.readouterr()
            assert main(["predict", str(tmp_path / model / "model.fsfc"), str(path)]) == 0
            predictions.append(capsys.readouterr().out)
    assert len(set(predictions)) == 1
    assert "ward" in load(tmp_path / "upset/model.fsfc").selected_features_


def test_a_category_that_was_constant_in_the_window_may_change_in_new_subjects(tmp_path):
    model = fit("class", read(TABLES["upset"]))
    moved = TABLES["upset"].assign(ward=lambda table: table["ward"].mask(table["day"] == 10, "acute"))
    with pytest.warns(DataWarning, match="'ward' never changed within a subject in training"):
        found = model.predict_proba(read(moved))
    assert_allclose(found, model.predict_proba(read(TABLES["none"])))
    model.save(tmp_path / "model.fsfc")
    moved.to_csv(tmp_path / "new.csv", index=False)
    assert (
        main(
            [
                "predict",
                *(str(tmp_path / name) for name in ("model.fsfc", "new.csv")),
                f"--out={tmp_path}/p.csv",
            ]
        )
        == 0
    )
    assert_allclose(pd.read_csv(tmp_path / "p.csv")["probability"], found[:, 1], atol=1e-6)
