"""Codes, units, spellings and times that would be fitted as they stand."""

import numpy as np
import pandas as pd
import pytest

from tests.cohorts import quick
from tests.diagnostics.planted import (
    ROWS,
    SICK,
    VISITS,
    as_array,
    chance,
    each,
    found,
    long_panel,
    named,
    noise,
    panel,
)

SKEWED = pd.Series(np.exp(4 + 0.9 * noise(1, ROWS)).round())
GRADES = pd.Series(np.ceil(5 * chance(2, ROWS)))
LONG = VISITS.melt(["id", "week"])


@pytest.mark.parametrize(
    ("column", "code", "share"),
    [
        (VISITS["glucose"], 999, 0.1),
        (VISITS["glucose"], 9999, 0.001),
        (VISITS["glucose"], -9, 0.03),
        (VISITS["glucose"], -1, 0.4),
        (VISITS["glucose"], 0, 0.03),
        (VISITS["glucose"], 888, 0.05),
        (VISITS["albumin"], 99.9, 0.05),
        (pd.Series(noise(3, ROWS)), -99, 0.05),
        (SKEWED, 999, 0.03),
        (SKEWED, -9, 0.03),
        (GRADES, 9, 0.05),
        (GRADES, 99, 0.05),
        (GRADES, -9, 0.05),
        (1.0 * (GRADES > 3), 9, 0.05),
    ],
)
def test_a_code_for_a_missing_value(column, code, share):
    table = VISITS.assign(z=column.mask(chance(4, ROWS) < share, code))
    findings = found(table)
    assert named(findings) == {"missing_code": {"z"}}
    assert f"`missing=[{code}]`" in findings["missing_code"].remedy
    assert found(panel(table, missing=[code])) == {}


def test_several_codes_and_a_static_one():
    table = VISITS.assign(z=GRADES.mask(chance(4, ROWS) < 0.1, -9).mask(chance(5, ROWS) < 0.1, -8))
    table["age"] = each(np.where(chance(6) < 0.03, 999, (60 + 9 * noise(7)).round()), table)
    assert "`missing=[-9, -8, 999]`" in found(table)["missing_code"].remedy


@pytest.mark.parametrize(
    "column",
    [
        SKEWED.clip(upper=999),
        (VISITS["glucose"] * 0.8).round().clip(upper=99),
        (3 * noise(8, ROWS)).round().clip(-9, 9),
        SKEWED * (chance(9, ROWS) < 0.95),
        np.sign(noise(10, ROWS).round()),
    ],
    ids=["capped at 999", "capped at 99", "from -9 to 9", "true zeros", "signs"],
)
def test_such_numbers_can_be_readings(column):
    assert found(VISITS.assign(z=column)) == {}


@pytest.mark.parametrize(
    ("name", "factor", "is_other"),
    [
        ("glucose", 1 / 18, each(chance(11) < 0.3, VISITS)),
        ("glucose", 1 / 18, each(SICK == 1, VISITS)),
        ("glucose", 1000, chance(12, ROWS) < 0.1),
        ("albumin", 0.1, VISITS["week"] > 30),
        ("albumin", 15.05, each(chance(13) < 0.05, VISITS)),
        ("mass", 2.2046, each(chance(14) < 0.4, VISITS)),
        ("mass", 2.2046, chance(15, ROWS) < 0.3),
    ],
)
def test_two_units(name, factor, is_other):
    table = VISITS.assign(**{name: VISITS[name] * np.where(is_other, factor, 1)})
    finding = found(table)["mixed_units"]
    assert finding.features == (name,)
    assert finding.evidence[name]["ratio"] == pytest.approx(max(factor, 1 / factor), rel=0.1)


def test_two_units_in_a_skewed_feature_and_in_a_large_array():
    assert "mixed_units" in found(VISITS.assign(z=SKEWED * each(np.where(chance(16) < 0.3, 1000, 1), VISITS)))
    X = np.tile(as_array(VISITS), (1, 40, 1))
    X[::4, 7] /= 10
    assert named(found(X, SICK.to_numpy())) == {"mixed_units": {"x7"}}


def test_units_that_the_table_states():
    table = LONG.assign(unit=np.where((LONG["variable"] == "mass") & (LONG["week"] > 30), "lb", "SI"))
    assert "'lb' (720)" in found(long_panel(table))["mixed_units"].problem


def test_a_signal_with_two_levels_has_one_unit():
    glide = 1 + 99 / (1 + np.exp((20 - VISITS["week"] + each(2 * noise(17), VISITS)) / 1.5))
    assert found(VISITS.assign(z=glide * np.exp(0.1 * noise(18, ROWS)))) == {}


@pytest.mark.parametrize("slip", ["glucose.", "glucose_", "glu cose", "glucoes", "glucse", "gluccose"])
def test_two_spellings(slip):
    table = LONG.assign(
        variable=LONG["variable"].mask((LONG["variable"] == "glucose") & (LONG["id"] > "p200"), slip)
    )
    assert f"`rename={{{slip!r}: 'glucose'}}`" in found(long_panel(table))["two_spellings"].remedy
    assert found(long_panel(table, rename={slip: "glucose"})) == {}


def test_like_names_that_are_read_together_are_two_features():
    assert found(VISITS.assign(glucose_=VISITS["glucose"] + noise(19, ROWS), albumen=VISITS["mass"])) == {}


def test_a_curve_that_never_changes_is_a_static_variable():
    table = VISITS.assign(height=each((170 + 9 * SICK + 6 * noise(20)).round(1), VISITS))
    implied, declared = (quick().fit(panel(table, **how), SICK) for how in ({}, {"static": ["height"]}))
    assert implied.selected_features_ == ["height"]
    assert implied.findings_ == []
    np.testing.assert_allclose(
        implied.predict_proba(panel(table)), declared.predict_proba(panel(table, static=["height"]))
    )


@pytest.mark.parametrize(("name", "codes"), [("z", [101, 205, 340, 517]), ("centre", [1, 2, 3, 4])])
def test_a_category_written_as_numbers(name, codes):
    table = VISITS.assign(**{name: each(np.resize(codes, len(SICK)), VISITS)})
    assert f"`categorical=['{name}']`" in found(table)["numeric_code"].remedy
    assert found(panel(table, categorical=[name])) == {}


def test_doses_are_amounts():
    assert found(VISITS.assign(dose=each(np.resize([100, 200, 400], len(SICK)), VISITS))) == {}


def test_records_that_hardly_overlap():
    days = 7 * VISITS["week"] + each((4000 * chance(21)).round(), VISITS)
    table = VISITS.assign(week=pd.Timestamp("2005-01-01") + pd.to_timedelta(days, "D"))
    assert "`from_first_visit=True`" in found(table)["little_overlap"].remedy
    assert found(panel(table, from_first_visit=True)) == {}


def test_a_mistyped_time():
    assert list(found(VISITS.assign(week=VISITS["week"].mask(VISITS.index == 10, 4000)))) == ["stray_times"]


def test_clock_times_that_pass_midnight():
    table = VISITS.assign(week=[f"{(19 + week // 4) % 24:02}:30" for week in VISITS["week"]])
    assert list(found(table)) == ["past_midnight"]
