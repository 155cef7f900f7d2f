"""The options that name and read tables, through ``pyfsfc inspect`` and the functions behind it."""

import re
from argparse import ArgumentParser
from pathlib import Path

import pandas as pd
import pytest

from pyfsfc import DataWarning
from pyfsfc.cli import data_options, main, reading
from pyfsfc.data.clock import Window
from tests.io.support import contents, expected_contents, refusal, static

VISITS = "id,time,bmi,pulse\n007,0,20,60\n007,1,21,\n007,2,22,-99\n7,0,30,\n"
PEOPLE = "id,y,age,sex,family\n7,no,40,f,A\n007,yes,50,m,A\n"
COMMAND = "visits.csv --labels people.csv --subject id --time time --target y"
LONG = "--feature feature --value value"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("visits.csv").write_text(VISITS)
    Path("people.csv").write_text(PEOPLE)


def parsed(add_options, command):
    parser = ArgumentParser()
    add_options(parser)
    return parser.parse_args(command.split())


def training(command=COMMAND):
    arguments = parsed(data_options.add_data_options, command)
    return reading.interpret(arguments, reading.read_tables(arguments))


def new(command, schema, needed):
    return reading.read_for_model(
        parsed(data_options.add_prediction_options, command), schema, needed, Window()
    )


def labels(*cells, options=""):
    Path("people.csv").write_text("id;y\n" + "".join(f"s{row};{cell}\n" for row, cell in enumerate(cells)))
    return training(f"{COMMAND} {options}").y.to_list()


def inspect(command, capsys):
    status = main(["inspect", *command.split()])
    out, err = capsys.readouterr()
    return status, re.sub(" +", " ", out), err


def test_inspect_says_what_was_read(capsys):
    Path("visits.csv").write_text("A title\n" + VISITS.replace(",", ";"), encoding="utf-16")
    status, out, err = inspect(f"{COMMAND} --static age,sex --groups family --missing -99", capsys)
    assert (status, err) == (0, "")
    for fact in (
        "encoding: UTF-16\n separator: semicolon\n header: row 2\n rows: 4\n",
        "2 subjects ('007', '7')\n2 features measured over time, 2 static variables",
        "4 visits at 3 times from 0 to 2",
        "bmi 4 2 0 1 0% 0 2 20 30\npulse 1 1 1 1 75% 0 0 60 60",
        "age 0 number: 40 to 50\nsex 0 category: 'f', 'm'",
        "no 1\nyes 1",
        "1 group in 'family'",
    ):
        assert fact in out


def test_inspect_needs_no_more_than_a_file(capsys):
    status, out, _ = inspect("visits.csv", capsys)
    assert status == 0
    assert "columns: 'id', 'time', 'bmi', 'pulse'" in out


def test_inspect_shows_dates_and_unmatched_subjects(capsys):
    Path("visits.csv").write_text("id,time,x\n7,2020-01-31,1\n8,2020-03-01,2\n")
    _, out, _ = inspect(COMMAND, capsys)
    assert "from 2020-01-31 to 2020-03-01" in out
    assert "1 subject without a label: '8'\n1 subject with a label but no rows of data: '007'" in out


@pytest.mark.parametrize(
    ("option", "nearest"),
    [
        ("--subject idd", "id"),
        ("--time tme", "time"),
        ("--target yy", "y"),
        ("--static agee", "age"),
        ("--categorical sx", "sex"),
        ("--groups famly", "family"),
        ("--exclude puls", "pulse"),
        ("--include bmii", "bmi"),
    ],
)
def test_a_mistyped_column_gets_the_nearest_match(option, nearest, capsys):
    status, _, err = inspect(f"{COMMAND} {option}", capsys)
    assert status == 1
    assert re.fullmatch(f"error: There is no .* Did you mean '{nearest}'\\?\n", err)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (("0", "1", "NA"), [0, 1]),
        (("-1", "+1", "1.0", "−1", "1,0"), [-1, 1, 1, -1, 1]),
        (("0", "1", "na", ".a", "Null"), [0, 1]),
        (("TRUE", "false", "True"), ["True", "False", "True"]),
        ((" died ", "alive", "None", ""), ["died", "alive", "None"]),
        (("01", "1"), ["01", "1"]),
    ],
)
def test_spellings_of_labels(cells, expected):
    assert labels(*cells) == expected


def test_labels_in_another_letter_case_are_one_class():
    with pytest.warns(DataWarning, match="'CASE' counts as 'Case'"):
        assert labels("Case", "CASE", "Case", "control") == ["Case", "Case", "Case", "control"]


def test_a_word_among_numbered_labels_is_pointed_out():
    with pytest.warns(DataWarning, match="numbers, except 'unknown'"):
        labels("0", "1", "unknown")
    assert labels("0", "1", "unknown", "-9", options="--missing unknown --missing -9") == [0, 1]


def test_a_list_of_missing_codes_is_not_mistaken_for_a_decimal():
    assert labels("0", "98", "99", options="--missing 98,99") == [0]
    assert "could be one code or two" in refusal(training, f"{COMMAND} --missing 999,9")


def test_unused_levels_of_a_factor_are_no_class():
    outcome = pd.Categorical(["b", "a"], categories=["c", "b", "a"])
    pd.DataFrame({"id": ["7", "007"], "y": outcome}).to_parquet("people.csv")
    assert training().y.to_dict() == {"7": "b", "007": "a"}


def test_two_labels_for_a_subject_are_refused_unless_they_agree():
    Path("people.csv").write_text(PEOPLE + "7,no,40,f,A\n")
    assert training().y.to_dict() == {"7": "no", "007": "yes"}
    Path("people.csv").write_text(PEOPLE + "7,yes,40,f,A\n")
    assert "column 'y': subject '7' has 'no' in row 2 but 'yes' in row 4" in refusal(training)


@pytest.mark.parametrize("labels_file", ["", "--labels people.csv"])
def test_the_target_and_the_groups_never_become_features(labels_file):
    Path("visits.csv").write_text("id,time,x,Y,family\n7,0,1,0,1\n7,1,2,,1\n007,0,3,1,2\n")
    command = f"visits.csv {labels_file} --subject id --time time --target y --groups family"
    assert training(command).data.features == ["x"]
    assert "'y' is the target" in refusal(training, f"{command} --static y")


def test_a_measured_namesake_of_the_target_stays_a_feature():
    Path("visits.csv").write_text("id,time,X,Y\n7,0,1,5\n7,1,2,6\n")
    assert training().data.features == ["X", "Y"]
    Path("visits.csv").write_text("id,time,Y,y\n7,0,1,0\n7,1,2,0\n")
    assert training("visits.csv --subject id --time time --target y --include Y").data.features == ["Y"]
    Path("visits.csv").write_text("id,time,feature,value\n7,0,y,5\n7,1,y,6\n")
    with pytest.warns(DataWarning, match="the feature 'y' has the name of the target"):
        assert training(f"{COMMAND} {LONG}").data.features == ["y"]


def test_both_tables_may_be_sheets_of_one_workbook():
    with pd.ExcelWriter("study.xlsx") as book:
        for name in ("visits", "people"):
            pd.read_csv(f"{name}.csv", dtype={"id": str}).to_excel(book, sheet_name=name, index=False)
    read = training("study.xlsx --labels study.xlsx --subject id --time time --target y")
    assert contents(read.data) == contents(training().data)
    assert read.y.to_dict() == {"7": "no", "007": "yes"}


def test_new_data_is_read_as_the_training_data_was():
    schema = training(
        f"{COMMAND} --static age --categorical sex --missing -99 --from-first-visit"
    ).data.schema
    Path("new.csv").write_text(
        "ID;Time;BMI;pulse;note;sex\nn;10;;70;ill;1\nn;12;25,5;;well;1\nn;13;-99;;;1\n"
    )
    panel = new("new.csv", schema, ["bmi", "sex"])
    assert contents(panel) == {"bmi": {("n", 2): 25.5}}
    assert static(panel, "sex") == {"n": "1"}
    assert "needs the static variable 'age'" in refusal(new, "new.csv", schema, ["age"])
    assert static(new("visits.csv --static-file people.csv", schema, ["age"]), "age") == {"007": 50, "7": 40}


def test_new_data_that_lacks_a_needed_feature_is_refused_by_name():
    Path("new.csv").write_text("id,time,puls\nn,0,70\n")
    assert "needs 'pulse', which new.csv lacks. Did you mean 'puls'?" in refusal(
        new, "new.csv", training().data.schema, ["pulse"]
    )


def test_new_data_may_have_one_time_of_a_feature_in_its_header():
    Path("visits.csv").write_text("id,y,bmi_2004,bmi_2006\na,1,20,21\n")
    schema = training("visits.csv --subject id --target y").data.schema
    Path("new.csv").write_text("id,bmi_2006\nn,25\n")
    assert contents(new("new.csv", schema, ["bmi"])) == {"bmi": {("n", 2006): 25}}


@pytest.mark.parametrize(
    ("name", "options", "shape"),
    [
        ("gapminder.csv.gz", "", (194, 32)),
        ("pbcseq.csv", "--static age,sex,trt", (161, 15)),
        ("dti.csv", LONG, (142, 2)),
        ("eeg_alcoholism.csv.gz", "--groups subject", (100, 64)),
        ("tecator.csv", "", (215, 1)),
        (
            "physionet2012.csv.gz",
            f"{LONG} --static Age,Gender,Height,Weight --categorical ICUType",
            (7990, 42),  # ten patients have no row
        ),
    ],
)
def test_real_data_reads_as_pandas_reads_it(real_data, name, options, shape):
    Path("visits.csv").unlink()
    Path("visits.csv").symlink_to(real_data / name)
    Path("people.csv").write_bytes((real_data / f"{name.split('.')[0]}_labels.csv").read_bytes())
    panel, outcomes, *_ = training(f"{COMMAND} {options}")
    assert (len(panel), len(panel.features)) == shape
    assert outcomes.to_dict() == pd.read_csv("people.csv", dtype={"id": str}).set_index("id")["y"].to_dict()

    some = panel.take(slice(20))
    frame = pd.read_csv(real_data / name, dtype={"id": str}, nrows=20_000)
    frame = frame[frame["id"].isin(some.subjects)].astype({"time": float})
    if LONG in options:
        frame = frame.pivot_table("value", ["id", "time"], "feature").reset_index()
    read = contents(some)
    for feature, readings in expected_contents(frame).items():
        assert read[feature] == pytest.approx(readings, rel=1e-12)
