import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from pyfsfc import DataWarning, FSFCError, read_share
from pyfsfc.io.validation import as_data
from pyfsfc.studies.share.synthetic import write_synthetic

EASY = "easySHARE_rel8-0-0"


def assert_same(first, second):
    assert first.steps == second.steps
    assert first.panel.features == second.panel.features
    pd.testing.assert_series_equal(first.labels, second.labels)
    pd.testing.assert_frame_equal(as_data(first.panel).variables, as_data(second.panel).variables)
    for name, readings in as_data(first.panel).series.items():
        np.testing.assert_equal(vars(readings), vars(as_data(second.panel).series[name]))


@pytest.mark.filterwarnings("error")
def test_the_three_formats_give_the_same_panel(tmp_path):
    pytest.importorskip("rdata")
    suffixes = (".dta", ".sav", ".rda")
    stata, spss, r = (read_share(write_synthetic(tmp_path / end[1:], end, 100)) for end in suffixes)
    assert [path.name for path in (tmp_path / "rda").glob("easy*")] == ["easySHARE_rel8_0_0.rda"]
    assert_same(stata, spss)
    assert_same(stata, r)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_a_file_saved_by_r_itself_gives_the_same_panel(tables, download):
    folder = download(tables)
    expected = read_share(folder)
    shutil.rmtree(folder / "easySHARE")
    tables[EASY].to_csv(folder / "easy.csv", index=False)
    script = """easy <- read.csv("easy.csv", stringsAsFactors = TRUE)
    easy$casp <- structure(easy$casp, labels = c(none = -15), class = c("haven_labelled", "integer"))
    easy$bmi[easy$bmi < 0] <- NA; easy$eurod[easy$eurod < 0] <- NA
    class(easy) <- c("tbl_df", "tbl", "data.frame"); save(easy, file = "easySHARE_rel8_0_0.rda")"""
    subprocess.run(["Rscript", "-e", script], cwd=folder, check=True)
    assert_same(read_share(folder), expected)


def test_no_code_and_no_outcome_reaches_the_predictors(tables, download):
    assert set(tables[EASY].select_dtypes("number").to_numpy().ravel()) >= {
        -3,
        -7,
        -9,
        -12,
        -13,
        -15,
        -16,
        95,
    }
    folder = download(tables)
    panel = read_share(folder, "Heart attack").panel
    assert len(panel.features) == 35
    assert not {"heart_attack", "ph006d1", "chronic_mod"} & set(panel.features)
    assert min(readings.values.min() for readings in as_data(panel).series.values()) == 0
    assert as_data(panel).variables.select_dtypes("number").stack().dropna().between(0, 30).all()

    # Whatever the names, nothing in the panel may depend on the outcome's column or on chronic_mod.
    tables[EASY]["chronic_mod"] = 0.0
    for table in tables.values():
        if "ph006d1" in table:
            table["ph006d1"] = 1.0
    changed = read_share(download(tables), "heart_attack")
    assert changed.labels.eq(1).all()
    assert_same(changed, changed._replace(panel=panel))


def test_one_subject_worked_by_hand(tables, download):
    easy = tables[EASY]
    seen = easy.groupby("mergeid").size()
    subject = seen.index[seen == 8][0]
    answers = {
        "int_year": [2004, 2007, 2009, 2011, 2013, 2015, 2017, 2020],
        "int_month": [1] * 8,
        "bmi": [20, -3, -13, 22, -15, 24, -10, 25],
        "income_pct_w2": [-13, 4, -13, -13, -13, -13, -13, -13],
        "eduyears_mod": [97, 12, 12, 12, -15, 12, 12, 95],
        "br010_mod": [1, 2, -13, 6, -12, -13, -13, 7],
        "ever_smoked": [5, 5, -13, 1, 5, 5, 5, 5],
        "vaccinated": [5] * 8,
    }
    easy.loc[easy["mergeid"] == subject, list(answers)] = np.array(list(answers.values())).T
    modules = {
        ("ph", "ph006d4"): [0, -1, 0, 1, 0, -2, 0],
        ("ph", "ph006d5"): [0, 1, 0, 0, 0, 0, 0],
        ("hc", "hc012_"): [5, 5, 5, 1, 1, -1, 1],
        ("hc", "hc014_"): [np.nan, np.nan, np.nan, 7, -1, np.nan, 3],
    }
    for (module, column), values in modules.items():
        for wave, value in zip([1, 2, 4, 5, 6, 7, 8], values, strict=True):
            table = tables[f"sharew{wave}_rel8-0-0_{module}"]
            table.loc[table["mergeid"] == subject, column] = value

    panel, labels, steps = read_share(download(tables))
    one = panel[panel.subjects.get_loc(subject)]
    curves = {
        name: dict(zip((r.times - 1 / 24).round(6), r.values, strict=True))
        for name, r in as_data(one).series.items()
    }
    assert curves["bmi"] == {2004: 20, 2011: 22, 2015: 24, 2020: 25}
    assert curves["stroke"] == {2004: 0, 2011: 0, 2013: 1, 2015: 1, 2017: 1, 2020: 1}
    assert curves["income_decile"][2007] == 4
    static = as_data(one).variables.iloc[0][
        ["education_years", "drinking", "hospital_nights", "ever_smoked", "vaccinated"]
    ]
    assert static.tolist() == [12, 4, 2, "yes", "no"]
    assert labels[subject] == 1
    assert list(labels.index) == list(panel.subjects) == list(seen.index[seen >= 7])
    assert list(steps.values()) == [len(seen), len(panel), len(panel), labels.sum()]


def test_subjects_who_never_answered_are_counted_and_left_out(tables, download):
    seen = tables[EASY].groupby("mergeid").size()
    silent = seen.index[seen >= 7][0]
    for table in tables.values():
        if "ph006d5" in table:
            table.loc[table["mergeid"] == silent, "ph006d5"] = -2
    panel, _, steps = read_share(download(tables))
    assert silent not in panel.subjects
    assert steps["seen in at least 7 waves"] - steps["answered on diabetes"] == 1


def without(tables, column):
    return {stem: table.drop(columns=column, errors="ignore") for stem, table in tables.items()}


def only(tables, keep):
    return {stem: table for stem, table in tables.items() if keep(stem)}


@pytest.mark.filterwarnings("ignore::pyfsfc.base.errors.DataWarning")
@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda tables: only(tables, lambda stem: stem != EASY), "no easySHARE file.*needed for the cohort"),
        (lambda tables: only(tables, lambda stem: stem != "sharew4_rel8-0-0_ph"), "sharew4.*_ph.*outcomes"),
        (lambda tables: without(tables, "int_year"), "'int_year', which is needed for the time"),
        (lambda tables: without(tables, "ph006d5"), "'ph006d5', which is needed for the outcome"),
        (lambda tables: tables | {"easySHARE_rel7-1-0": tables[EASY]}, "several versions"),
        (lambda tables: tables | {EASY: pd.concat([tables[EASY]] * 2)}, "two rows"),
        (lambda tables: tables | {EASY: tables[EASY].assign(bmi="high")}, "row 1, column 'bmi'"),
    ],
)
def test_what_is_missing_or_wrong_is_named(tables, download, damage, message):
    with pytest.raises(FSFCError, match=message):
        read_share(download(damage(tables)))


def test_a_damaged_file_is_named(tmp_path):
    (tmp_path / f"{EASY}.dta").write_bytes(b"<stata_dta><head")
    with pytest.raises(FSFCError, match=f"Cannot read .*{EASY}.dta"):
        read_share(tmp_path)


def test_missing_predictors_are_named_and_the_work_goes_on(tables, download):
    tables = only(without(tables, "maxgrip"), lambda stem: not stem.endswith("hc"))
    tables["sharew8_rel8-0-0_ph"] = tables["sharew8_rel8-0-0_ph"].drop(columns="ph006d11")
    tables[EASY].loc[:50, "casp"] = 99
    tables[EASY].loc[:50, "int_month"] = -15
    with pytest.warns(DataWarning) as caught:
        panel = read_share(download(tables)).panel
    text = " ".join(str(warning.message) for warning in caught)
    for part in ["'maxgrip' (for max_grip)", "sharew1_rel8-0-0_hc", "(for ulcer)", "('99')", "no full date"]:
        assert part in text
    assert len(panel.features) == 32
    assert "ulcer" in panel.features
    assert as_data(panel).series["casp"].values.max() <= 48
