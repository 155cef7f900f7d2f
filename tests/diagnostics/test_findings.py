"""One finding, wherever the user looks."""

import html
import pickle
import re
import shlex
import warnings
import zipfile

import pandas as pd
import pytest

from pyfsfc import DataWarning, FSFCError, compare, load, stability_selection
from pyfsfc.cli import main
from pyfsfc.cli.flags import as_flags
from pyfsfc.diagnostics.finding import KINDS
from tests.cohorts import quick
from tests.diagnostics.planted import (
    IDS,
    ROWS,
    SICK,
    STOPPED,
    VISITS,
    as_array,
    chance,
    each,
    found,
    panel,
)

LEAKY = STOPPED.assign(mass=STOPPED["mass"].mask(chance(1, len(STOPPED)) < 0.05, 999))
COMMAND = "visits.csv --labels labels.csv --subject id --time week --target sick"


def findings_warned(run):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = run()
    return result, [
        str(one.message) for one in caught if one.category is DataWarning and "silence" in str(one.message)
    ]


@pytest.fixture(scope="module")
def fitted():
    return findings_warned(lambda: quick().fit(panel(LEAKY), SICK))


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LEAKY.to_csv("visits.csv", index=False)
    SICK.rename("sick").to_csv("labels.csv")


def test_a_fit_warns_once_of_each_finding_and_keeps_it(fitted):
    model, messages = fitted
    assert [finding.kind for finding in model.findings_] == ["early_end", "missing_code"]
    assert messages == [str(finding) for finding in model.findings_]


def test_the_file_and_a_pickle_keep_them_without_naming_a_subject(fitted, tmp_path):
    model, _ = fitted
    model.save(path := tmp_path / "model.fsfc")
    assert load(path).findings_ == pickle.loads(pickle.dumps(model)).findings_ == model.findings_
    with zipfile.ZipFile(path) as archive:
        text = b"".join(archive.read(name) for name in archive.namelist() if name.endswith(".json")).decode()
    assert "early_end" in text
    assert not [name for name in IDS if name in text]


def test_the_report_shows_them_before_any_table(fitted, tmp_path):
    model, _ = fitted
    model.report(path := tmp_path / "report.html")
    top = html.unescape(path.read_text(encoding="utf-8").split("<table")[0])
    assert {finding.problem in top for finding in model.findings_} == {True}


@pytest.mark.parametrize(
    "run",
    [
        lambda X: compare(X, SICK, ["fsfc", "last-value"], estimator=quick(), cv=3, random_state=0, n_jobs=1),
        lambda X: stability_selection(X, SICK, estimator=quick(), n_pairs=10),
    ],
    ids=["compare", "stability_selection"],
)
def test_many_fits_warn_once(run, fitted):
    assert findings_warned(lambda: run(panel(LEAKY)))[1] == fitted[1]


def test_one_kind_can_be_switched_off():
    assert list(found(LEAKY, estimator=quick(silence="early_end"))) == ["missing_code"]
    assert found(LEAKY, estimator=quick(silence="all")) == {}
    with pytest.raises(FSFCError, match="early_end"):
        quick(silence="early_ends").fit(panel(LEAKY), SICK)


def test_findings_change_no_data(fitted):
    silent = quick(silence=KINDS).fit(panel(LEAKY), SICK)
    pd.testing.assert_frame_equal(silent.summary(), fitted[0].summary())


def test_the_order_of_rows_is_no_matter():
    assert found(LEAKY.sample(frac=1, random_state=0)) == found(LEAKY)


@pytest.mark.usefixtures("files")
def test_inspect_gives_the_same_and_its_remedies_can_be_typed(fitted, capsys):
    assert main(["inspect", *COMMAND.split()]) == 0
    out = capsys.readouterr().out
    assert {as_flags(finding) in out for finding in fitted[0].findings_} == {True}
    remedies = shlex.split(" ".join(re.findall(r"--(?:until|missing) \d+", out)))
    assert main(["inspect", *COMMAND.split(), *remedies]) == 0
    assert "0 findings." in capsys.readouterr().out


@pytest.mark.usefixtures("files")
def test_inspect_without_labels_and_for_other_outcomes(capsys):
    assert main(["inspect", *["visits.csv", "--subject", "id", "--time", "week"]]) == 0
    assert re.search(r"1 finding:\n- 'mass' is 999.*\nAdd --target", capsys.readouterr().out)
    pd.DataFrame({"sick": SICK, "end": STOPPED.groupby("id")["week"].max() + 2}).to_csv("labels.csv")
    survival = ["inspect", *COMMAND.split(), "--followup", "end", "--silence", "missing_code"]
    assert main(survival) == 0
    assert "A survival model needs --landmark" in capsys.readouterr().out
    assert main([*survival, "--landmark", "12"]) == 0
    out = capsys.readouterr().out
    assert re.search(rf"event 1 +{SICK.sum()}\n", out)
    assert re.search(r"A fit leaves out \d+ subjects with the event by the landmark", out)
    assert "0 findings." in out


def test_a_label_for_each_row_is_matched_or_refused():
    with pytest.raises(FSFCError, match=f"{ROWS:,}|{ROWS}"):
        quick().fit(panel(VISITS), each(SICK, VISITS).to_numpy())
    with pytest.raises(FSFCError, match="one value for each subject"):
        quick().fit(panel(VISITS.assign(id=VISITS.index // 11)), each(SICK, VISITS))


def test_labels_by_position_in_the_order_of_sorted_ids_are_refused():
    table = VISITS.assign(mass=VISITS["mass"] + 15 * each(SICK, VISITS)).sample(frac=1, random_state=0)
    with pytest.raises(FSFCError, match="order of the sorted ids"):
        quick().fit(panel(table), SICK.to_numpy())
    assert quick().fit(panel(table), SICK[table["id"].unique()].to_numpy()).selected_features_ == ["mass"]


def test_the_summary_says_how_an_array_was_read():
    model = quick().fit(as_array(VISITS).transpose(0, 2, 1), SICK.to_numpy())
    assert "240 subjects × 11 features × 3 times" in repr(model.summary())
