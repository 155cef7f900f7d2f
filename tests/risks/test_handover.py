"""Recalibration at a new site, and the written formula."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from pyfsfc import FSFCClassifier, FSFCError, FSFCRegressor, FSFCStatus, Panel, load
from tests.outcomes import simulated
from tests.outcomes.simulated import SMALL
from tests.risks.cohorts import cohort, outcome, panel, survival, true_incidence

VISITS, PEOPLE = cohort(0, 500)
START = panel(VISITS[VISITS["time"] == 0], PEOPLE)


@pytest.mark.parametrize("positive", [False, True])
def test_classes_are_recalibrated_as_by_a_logistic_regression(positive, tmp_path):
    random = np.random.default_rng(0)
    there, here = (
        random.random(500) < expit(slope * PEOPLE["a"] + shift) for slope, shift in ((2, 0), (1, -1))
    )
    model = FSFCClassifier(**SMALL, positive_class=positive).fit(START, there)
    before = model.decision_function(START)
    shifted = model.recalibrated(START, here)
    assert shifted.predict_proba(START)[:, 1].mean() == pytest.approx(here.mean())
    assert np.ptp(shifted.decision_function(START) - before) < 1e-12
    model.recalibrated(START, here, slope=True).save(tmp_path / "local.fsfc")
    expected = (
        LogisticRegression(C=1e12, tol=1e-10).fit(before[:, None], here).decision_function(before[:, None])
    )
    np.testing.assert_allclose(load(tmp_path / "local.fsfc").decision_function(START), expected, atol=1e-5)
    np.testing.assert_array_equal(model.decision_function(START), before)
    with pytest.raises(FSFCError, match="wrong way round"):
        model.recalibrated(START, ~here, slope=True)
    with pytest.raises(FSFCError, match="None of these subjects has the outcome"):
        model.recalibrated(START, here & False)


def test_a_number_three_classes_and_a_status_are_recalibrated():
    model = FSFCRegressor(**SMALL).fit(START, PEOPLE["a"] + PEOPLE["death"])
    y = 3 * PEOPLE["a"] + 10
    line = np.polyfit(model.predict(START), y, 1)
    np.testing.assert_allclose(
        model.recalibrated(START, y, slope=True).predict(START),
        np.polyval(line, model.predict(START)),
        atol=1e-5,
    )
    local = FSFCClassifier(**SMALL).fit(START, PEOPLE["event"]).recalibrated(START[:100], PEOPLE["event"])
    np.testing.assert_allclose(
        local.predict_proba(START[:100]).mean(axis=0),
        PEOPLE["event"][:100].value_counts().sort_index() / 100,
        atol=1e-6,
    )
    visits, status, _ = simulated.statuses(0, 200)
    X, rarer = simulated.panel(visits), status.assign(ill=status["ill"] * (status.index % 2))
    local = FSFCStatus(**SMALL).fit(X, simulated.panel(status)).recalibrated(X, simulated.panel(rarer))
    assert local.predict_proba(X, np.linspace(5.1, 14.9, 20)).mean() == pytest.approx(
        rarer["ill"].mean(), abs=0.02
    )


def test_a_new_site_gets_its_own_baseline_hazards():
    visits, people = cohort(1, 3000)
    X, is_north = panel(visits, people), (people["site"] == "north").to_numpy()
    model = survival(strata="site").fit(X[is_north], outcome(people))
    local = model.recalibrated(X[~is_north], outcome(people), slope=True)
    new = ((PEOPLE["site"] == "south") & (PEOPLE["followup"] > 2)).to_numpy()
    risks = local.predict_risk(panel(VISITS, PEOPLE)[new], at=2)[:, 0]
    assert np.abs(risks - true_incidence(PEOPLE[new], 5)).mean() < 0.035


def export():
    """A long table of skewed labs with gaps, and a code."""
    random = np.random.default_rng(1)
    visits, people = cohort(2, 900, fading=True)
    rows = visits.melt(["id", "time"], var_name="feature").sample(frac=0.8, random_state=0)
    rows["value"] = np.exp(rows["value"])
    coded = visits[random.random(len(visits)) < 0.25 * expit(2 * visits["a"])]
    people.loc[people.index[::9], "age"] = np.nan
    return pd.concat([rows, coded[["id", "time"]].assign(feature="I50")]).sort_values("time"), people


def input_of(definition, rows, person, s, functions):
    """Work out one line of "Inputs" from its words alone."""
    text, _, unknown = definition.partition("; if unknown, ")
    function, text = re.fullmatch(r"(?:(f\d+)\(v\), where v is )?(.*)", text).groups()
    text, low, high = re.fullmatch(r"(.*?)(?:, limited to the range from (\S+) to (\S+))?", text).groups()
    if match := re.fullmatch(r"(?:1|(.*),) if (\w+) was (?:last )?(?:recorded|measured).*", text):
        times = rows.loc[rows["feature"] == match[2], "time"]
        names = {"n": len(times), "t": times.max() - s, "log2": np.log2}
        return eval(match[1] or "1", names) if len(times) else 0
    if match := re.fullmatch(r'1 if (\w+) is "(.*)", else 0', text):
        return 1 * (person[match[1]] == match[2])
    name = text.removeprefix("the last value of ")
    value = person[name] if name == text else [np.nan, *rows.loc[rows["feature"] == name, "value"]][-1]
    if np.isnan(value):
        return float(unknown.split(" = ")[1])
    value = np.clip(value, float(low), float(high)) if low else value
    if function is None:
        return value
    if "points" in (rule := functions[function]):
        return np.interp(value, *np.transpose(eval(rule.split(": ")[1])))
    return eval(rule, {"v": value, "log": np.log, "sign": np.sign})


def predictors(formula, rows, person, s, shift):
    functions = dict(re.findall(r"(?m)^ +(f\d+)\(v\) = (.*)", formula))
    rows = rows[rows["time"] <= s]
    names = {
        name: input_of(text, rows, person, shift, functions)
        for name, text in re.findall(r"(?m)^(x\d+) = (.*)", formula)
    }
    return {
        name: eval(text, names | {"s": s})
        for name, text in re.findall(r'(?m)^lp(?:\["(.*)"\])? = (.*)', formula)
    }


def incidence(formula, lp, stratum, s, u):
    table = pd.read_csv(io.StringIO(formula[formula.index("stratum,landmark") :]))
    table = (
        table[table["stratum"] == stratum]
        .drop(columns="stratum")
        .pivot(index="u", columns="landmark")
        .ffill()
    )
    a, b = (
        max(one for one in table.columns.levels[1] if one <= s),
        min(one for one in table.columns.levels[1] if one > s),
    )
    H = ((b - s) * table.xs(a, axis=1, level=1) + (s - a) * table.xs(b, axis=1, level=1)) / (b - a)
    risk, S = 0, 1
    for _, rises in H.diff().iloc[1:].loc[:u].iterrows():
        h = {cause: np.exp(value) * rises[f"H[{cause}]"] for cause, value in lp.items()}
        risk, S = risk + S * h["death"] / max(1, sum(h.values())), S * max(0, 1 - sum(h.values()))
    return risk


@pytest.mark.parametrize("settings", [{"rescale": "log", "clip": 0.02}, {"rescale": "rank"}])
def test_the_written_formula_alone_gives_the_predictions(settings):
    rows, people = export()
    X = Panel.from_frame(
        rows, subject="id", time="time", feature="feature", value="value", static=people[["age", "site"]]
    )
    settings = settings | {
        "views": ("last", "measured"),
        "ridge_ratio": 30,
        "adaptive": None,
        "silence": "all",
    }
    risks = survival(**settings, strata="site", horizon=2).fit(X, outcome(people))
    classes = FSFCClassifier(**SMALL | settings, until=2.5, positive_class=False).fit(
        X, people["event"] == "death"
    )
    assert " * s)" in risks.formula()
    assert all(
        text in classes.formula() for text in ("I50 was last recorded", '"south"', "was measured", '"False"')
    )
    for place in range(0, 900, 30):
        own, person = rows[rows["id"] == X.subjects[place]], people.loc[X.subjects[place]]
        lp = predictors(risks.formula(), own, person, 2.5, 2.5)
        expected = risks.predict_risk(X[[place]], at=2.5, horizon=3.01)
        assert incidence(risks.formula(), lp, person["site"], 2.5, 3.01) == pytest.approx(
            expected[0, 0], abs=1e-6
        )
        lp = predictors(classes.formula(), own, person, 2.5, 0)[""]
        assert expit(lp) == pytest.approx(classes.predict_proba(X[[place]])[0, 0], abs=1e-6)


def test_a_model_of_curves_says_how_to_get_a_formula():
    with pytest.raises(FSFCError, match=r"course of 'a'.*`views='last'`"):
        survival(views="level").fit(panel(VISITS, PEOPLE), outcome(PEOPLE)).formula()
