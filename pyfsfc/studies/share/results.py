"""The tables and figures of the SHARE experiments."""

from pathlib import Path

import pandas as pd

from pyfsfc.evaluation.charts import box_plots, entry_bars
from pyfsfc.evaluation.methods import RECIPES
from pyfsfc.evaluation.summaries import markdown, summarise, with_errors
from pyfsfc.evaluation.tasks import warning_counts
from pyfsfc.studies.replications import Report, Row, results_table, write_tables
from pyfsfc.studies.share.survey import ShareSurvey, label_steps
from pyfsfc.studies.share.synthetic import PLANTED

_CELL = ["experiment", "outcome"]
_KEYS = [*_CELL, "method"]
_MEASURES = ["train_accuracy", "test_accuracy", "n_selected", "seconds"]
_STABLE_PERCENT = 80
_STABLE = f"more than {_STABLE_PERCENT}% of replications"


def cohort_steps(survey: ShareSurvey, outcomes: list[str]) -> pd.DataFrame:
    steps = dict(survey.steps)
    for name in outcomes:
        steps |= label_steps(survey.labels(name), name)
    return pd.DataFrame(steps.items(), columns=["step", "subjects"])


def write_report(out: Path, rows: list[Row], survey: ShareSurvey, notes: list[str]) -> Report:
    """``notes`` are the warnings from reading the files."""
    columns = [*_CELL, "replication", "method", "n_train", "n_test", *_MEASURES, "warnings"]
    results = results_table(rows)[columns]
    summary = summarise(results, _CELL, _MEASURES)
    selection = _selection(rows, summary)
    if survey.source == "synthetic":
        pairs = zip(selection["outcome"], selection["feature"], strict=True)
        selection["planted"] = [feature in PLANTED.get(outcome, ()) for outcome, feature in pairs]
    raised = warning_counts(rows)
    reading = [("reading", 0, note) for note in notes]
    tables = {
        "results.csv": results,
        "summary.csv": summary,
        "selected.csv": selection,
        "cohort.csv": cohort_steps(survey, list(results["outcome"].unique())),
        "warnings.csv": pd.DataFrame([*reading, *raised.to_numpy().tolist()], columns=raised.columns),
    }
    title = "SHARE" if survey.source == "SHARE" else "Generated files in SHARE's layout (synthetic data)"
    stable = selection[selection["stable"]]
    text = f"{title}\n\n{_summary_text(summary, stable)}"
    # The mark is in the header too, where a table without rows still shows it.
    mark = {"synthetic": True} if survey.source == "synthetic" else {}
    marked = {name: table.assign(**mark) for name, table in tables.items()}
    write_tables(out, marked, text, _pictures(results, stable, title))
    return Report(text, raised)


def _selection(rows: list[Row], summary: pd.DataFrame) -> pd.DataFrame:
    """Give how often each feature was selected, and its mean entry ratio on those occasions."""
    entries = [(*map(row.get, _KEYS), *entry) for row in rows for entry in row["selected"].items()]
    table = pd.DataFrame(entries, columns=[*_KEYS, "feature", "entry_ratio"])
    ratios = table.groupby([*_KEYS, "feature"])["entry_ratio"]
    counts = ratios.agg(times_selected="size", entry_ratio="mean").reset_index()
    counts = counts.sort_values(["times_selected", "entry_ratio"], ascending=False)
    selection = summary[[*_KEYS, "replications"]].merge(counts)
    is_stable = 100 * selection["times_selected"] > _STABLE_PERCENT * selection["replications"]
    return selection.assign(stable=is_stable)


def _summary_text(summary: pd.DataFrame, stable: pd.DataFrame) -> str:
    lists: dict[tuple[object, ...], list[str]] = {}
    for entry in stable.to_dict("records"):
        remark = "" if entry.get("planted", True) else ", not planted"
        phrase = f"{entry['feature']} ({entry['times_selected']}, {entry['entry_ratio']:.2f}{remark})"
        lists.setdefault(tuple(map(entry.get, _KEYS)), []).append(phrase)
    features = [
        ", ".join(lists.get(keys, ["none"])) if keys[-1] in RECIPES else ""
        for keys in summary[_KEYS].itertuples(index=False, name=None)
    ]
    test = with_errors(summary, "test_accuracy")
    table = summary[_KEYS].assign(reps=summary["replications"], test=test, features=features)
    return (
        f"Mean test accuracy ± one standard error, and the features selected in {_STABLE}\n"
        "(times selected, mean share of λ max at entry).\n\n" + markdown(table)
    )


def _pictures(results: pd.DataFrame, stable: pd.DataFrame, title: str) -> dict[str, bytes]:
    headed = results.assign(experiment="Experiment " + results["experiment"].astype(str))
    boxes = box_plots(headed, ["test_accuracy"], title, row="experiment", across="outcome")
    pictures = {"boxplots.png": boxes}
    for method, part in results[results["method"].isin(RECIPES)].groupby("method"):
        cells = list(dict.fromkeys(zip(part["experiment"], part["outcome"], strict=True)))
        heading = f"{title}\nFeatures that {method} selected in {_STABLE}"
        pictures[f"selected-{method}.png"] = entry_bars(stable[stable["method"] == method], cells, heading)
    return pictures
