"""The paper's two experiments on SHARE."""

import functools
import hashlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from pyfsfc import r_engine
from pyfsfc.base.arrays import Integers
from pyfsfc.base.errors import DependencyError, InputError, warn
from pyfsfc.data.dense import Dense
from pyfsfc.evaluation.methods import RECIPES, MethodFit, TrainTestSplit, require_methods
from pyfsfc.evaluation.summaries import markdown
from pyfsfc.evaluation.tasks import recorded_warnings
from pyfsfc.studies.replications import Report, ResultStore, Row, StudyOptions, Task
from pyfsfc.studies.share.results import cohort_steps, write_report
from pyfsfc.studies.share.smoothed import smoothed
from pyfsfc.studies.share.survey import ShareSurvey, outcome_name, read_survey
from pyfsfc.studies.share.synthetic import write_synthetic

_FEW_PER_CLASS = 10


def run_share(
    options: StudyOptions,
    folder: Path | None,
    experiments: Sequence[int],
    outcomes: Sequence[str],
    engine: str,
) -> Report:
    """Finish what ``options.out`` lacks, and report on all that it holds. With no folder, generate files."""
    if not set(experiments) <= {1, 2}:
        raise InputError("The experiments are 1 and 2. Give either, or 1,2.")
    outcomes = list(dict.fromkeys(outcome_name(text) for text in outcomes))
    cells = [{"experiment": number, "outcome": name} for number in experiments for name in outcomes]
    _require_engine(engine)
    require_methods(options.methods)
    settings = {"study": "share", "engine": engine}
    if folder is None:
        # This refuses another study's folder before any file is written into it.
        ResultStore(options, cells, settings | {"data": "synthetic"})
        folder = write_synthetic(options.out / "synthetic-files", seed=options.seed)
    with recorded_warnings() as notes:
        survey = read_survey(folder)
    _show(notes)
    settings |= {"data": survey.source, "checksum": _checksum(survey)}
    store = ResultStore(options, cells, settings)
    labels = {name: _checked_labels(survey, name) for name in outcomes}
    options.announce(f"Subjects in the {survey.source} data:\n\n{markdown(cohort_steps(survey, outcomes))}")
    if tasks := store.pending():
        cohort, smoothing_notes = smoothed(survey, settings, options.out / "penalties.json", options.n_jobs)
        _show(smoothing_notes)
        store.run(functools.partial(_replicate, cohort, labels, survey.source, options.epochs), tasks)
    return write_report(options.out, store.rows(), survey, notes)


def _require_engine(engine: str) -> None:
    try:
        if engine == "fda":
            r_engine.require("fda")
    except DependencyError as error:
        raise DependencyError(f"{error}\nOr smooth without R, with --engine native.") from error


def _show(notes: list[str]) -> None:
    for note in notes:
        warn(note)


def _checksum(survey: ShareSurvey) -> str:
    """Identify the data whatever its file format, while revealing nothing of any subject."""
    tables = survey.interviews.round(3), survey.people.round(3)
    text = "".join(table.to_csv(lineterminator="\n") for table in tables)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _checked_labels(survey: ShareSurvey, outcome: str) -> pd.Series:
    labels = survey.labels(outcome)
    affected = int(labels.sum())
    if min(affected, len(labels) - affected) <= _FEW_PER_CLASS:
        raise InputError(
            f"{affected} subjects ever reported {outcome} and {len(labels) - affected} never did. The "
            f"experiments need more than {_FEW_PER_CLASS} of each. Choose another outcome."
        )
    return labels


def draw_subjects(labels: Integers, experiment: int, seed: int) -> tuple[Integers, Integers]:
    """Give the positions of training and test subjects, with the two classes equal in each."""
    generator = np.random.default_rng(seed)
    size = int(np.bincount(labels).min())
    sample = np.array([generator.permutation(np.flatnonzero(labels == label))[:size] for label in (0, 1)])
    n_train = _FEW_PER_CLASS if experiment == 1 else size - round(size / 4)
    return np.sort(sample[:, :n_train], axis=None), np.sort(sample[:, n_train:], axis=None)


def split_of(cohort: Dense, labels: pd.Series, task: Task) -> TrainTestSplit:
    """Give one replication's subjects, with every variable but the outcome's own curve."""
    columns = [place for place, name in enumerate(cohort.features) if name != task.cell["outcome"]]
    features = [cohort.features[place] for place in columns]
    y = labels.to_numpy()

    def curves(subjects: pd.Index) -> Dense:
        values = np.asarray(cohort.array[cohort.subjects.get_indexer(subjects)[:, None], columns])
        return Dense(array=values, names=features, times=cohort.times[columns], subjects=subjects)

    train, test = draw_subjects(y, task.cell["experiment"], task.seeds()[0])
    return TrainTestSplit(curves(labels.index[train]), y[train], curves(labels.index[test]), y[test])


def _replicate(
    cohort: Dense, labels: dict[str, pd.Series], source: str, epochs: int, task: Task
) -> list[Row]:
    split = split_of(cohort, labels[task.cell["outcome"]], task)
    common = {"data": source, "n_train": len(split.y), "n_test": len(split.y_test)}
    fits = task.fits(split, epochs)
    return [task.row(fit, split) | common | {"selected": _entry_ratios(fit)} for fit in fits]


def _entry_ratios(fit: MethodFit) -> dict[str, float]:
    return fit.model.summary().set_index("feature")["entry_ratio"].to_dict() if fit.method in RECIPES else {}
