"""The demo's files, saved again in other forms, give the same fit."""

import html
import io
from argparse import ArgumentParser
from contextlib import redirect_stderr, redirect_stdout

import pytest

from pyfsfc.cli import data_options, main, reading
from pyfsfc.studies.demo_cohort import demo_cohort
from tests.io.support import FORMS, contents, expected_contents, static, with_dates

OPTIONS = "--subject id --target outcome --static age,sex"
TIME = "--time time"
# A fit takes a second, so each tries two forms, and the forms of text have many habits at once.
PAIRS = [
    ("european spreadsheet", "typed"),
    ("database dump", "european spreadsheet"),
    ("from R", "database dump"),
    ("xlsx", "rda"),
    ("dta", "parquet"),
    ("rds", "sav"),
]


@pytest.fixture(scope="module")
def demo():
    """Fewer subjects and features than the demo has, since each fit takes a second."""
    visits, people = demo_cohort(n_subjects=80)
    visits = visits.rename(columns={"month": "time"})[["id", "time", "glucose", "bmi"]]
    # Time from the first visit is the same time only for those with a reading at month 0.
    started = visits[visits["time"] == 0].dropna(thresh=3)["id"]
    return visits[visits["id"].isin(started)], people[people["id"].isin(started)]


def saved(folder, visits, people, forms=("clean", "clean"), options=TIME):
    """Write both files, and give the arguments that name them."""
    paths = folder / "visits", folder / "labels"
    for form, frame, path in zip(forms, (visits, people), paths, strict=True):
        FORMS[form](frame, path)
    return [str(paths[0]), "--labels", str(paths[1]), *f"{OPTIONS} {options}".split()]


def fit(folder, arguments):
    """Give all that ``pyfsfc fit`` prints, and the tables that it writes."""
    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(printed):
        status = main(["fit", *arguments, "--out", str(folder), "--jobs", "1"])
    assert status == 0, printed.getvalue()
    tables = [
        (folder / name).read_text(encoding="utf-8-sig") for name in ("selected.csv", "coefficients.csv")
    ]
    return printed.getvalue().replace(str(folder), ""), *tables


@pytest.fixture(scope="module")
def clean(demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    output = fit(folder, saved(folder, *demo))
    assert "glucose" in output[1]
    return output


@pytest.mark.parametrize("form", FORMS)
def test_both_files_read_the_same_in_every_form(demo, form, tmp_path):
    visits, people = demo
    data_options.add_data_options(parser := ArgumentParser())
    arguments = parser.parse_args(saved(tmp_path, visits, people, (form, form)))
    panel, labels, *_ = reading.interpret(arguments, reading.read_tables(arguments))
    assert contents(panel) == expected_contents(visits)
    expected = people.set_index("id").to_dict()
    assert {"outcome": labels.to_dict(), "age": static(panel, "age"), "sex": static(panel, "sex")} == expected


@pytest.mark.parametrize("forms", PAIRS, ids=" + ".join)
def test_every_form_gives_the_same_fit(demo, clean, forms, tmp_path):
    assert fit(tmp_path, saved(tmp_path, *demo, forms)) == clean


def test_a_shuffled_long_table_gives_the_same_fit(demo, clean, tmp_path):
    visits, people = demo
    long = visits.melt(["id", "time"]).sample(frac=1, random_state=0)
    options = f"{TIME} --feature variable --value value"
    assert fit(tmp_path, saved(tmp_path, long, people.iloc[::-1, ::-1], options=options)) == clean


def test_a_row_a_subject_gives_the_same_fit(demo, clean, tmp_path):
    visits, people = demo
    spread = visits.pivot(index="id", columns="time").iloc[:, ::-1]
    spread.columns = [f"{name}_{time}" for name, time in spread.columns]
    printed, *files = fit(tmp_path, saved(tmp_path, spread.reset_index(), people, options=""))
    read_as = next(line for line in printed.splitlines() if "features and times" in line)
    rest = printed.replace(f"{read_as}\n", "")
    assert read_as.endswith("features and times: 'bmi', 'glucose' at 0, 1, 2, 3, 4, 5, ..., 60.")
    assert (rest, *files) == clean


def test_dates_counted_from_the_first_visit_give_the_same_fit(demo, clean, tmp_path):
    visits, people = demo
    entries = visits["id"].str[1:].astype(int)
    dated = with_dates(visits.assign(time=visits["time"] + entries), "%d/%m/%Y")
    assert fit(tmp_path, saved(tmp_path, dated, people, options=f"{TIME} --from-first-visit")) == clean


def test_names_from_the_file_stay_text(demo, tmp_path):
    visits, people = demo
    name = r"=1+1 <script>$\nosuchcommand$"  # A formula, a tag, and mathematics that would stop a plot.
    arguments = saved(tmp_path, visits.rename(columns={"glucose": name}), people)
    printed, *tables = fit(tmp_path, arguments)
    assert name in printed
    assert all(f"\n'{name}," in table for table in tables)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert html.escape(name) in report
    assert name not in report
