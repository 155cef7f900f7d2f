"""Replications that are saved as they end, so that a study can be resumed or extended."""

import functools
import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyfsfc.base.errors import InputError
from pyfsfc.base.version import __version__
from pyfsfc.base.wording import counted
from pyfsfc.base.writing import csv_text, prepare_folder, write_files
from pyfsfc.estimators.classifier import FSFCClassifier
from pyfsfc.evaluation.methods import METHODS, MethodFit, TrainTestSplit, batches, run_methods
from pyfsfc.evaluation.tasks import error_context, in_workers, recorded_warnings

Cell = dict[str, Any]
Row = dict[str, Any]


@dataclass(frozen=True)
class StudyOptions:
    """What the two studies' options have in common."""

    out: Path
    methods: Sequence[str]
    n_replications: int
    seed: int
    epochs: int
    n_jobs: int | None
    announce: Callable[[str], None]


class Task(NamedTuple):
    """Some methods on one replication of one cell of a study's design."""

    cell: Cell
    replication: int
    methods: tuple[str, ...]
    study_seed: int

    @property
    def name(self) -> str:
        return "-".join([*(f"{key}={value}" for key, value in self.cell.items()), str(self.replication)])

    def seeds(self) -> tuple[int, int]:
        """Give seeds for the data and for the methods, which depend on neither methods nor workers."""
        digest = hashlib.sha256(f"{self.study_seed}/{self.name}".encode()).digest()
        return int.from_bytes(digest[:8]), int.from_bytes(digest[8:12]) // 2

    def fits(self, split: TrainTestSplit, epochs: int) -> Iterator[MethodFit]:
        estimator, seed = FSFCClassifier(), self.seeds()[1]
        return run_methods(self.methods, split, estimator, reducer="fsfc-paper", seed=seed, epochs=epochs)

    def row(self, fit: MethodFit, split: TrainTestSplit) -> Row:
        """Give the columns that both studies report."""
        with recorded_warnings() as messages:
            train_accuracy = float(np.mean(fit.model.predict(split.X) == split.y))
        return self.cell | {
            "replication": self.replication,
            "method": fit.method,
            "train_accuracy": train_accuracy,
            "test_accuracy": float(np.mean(fit.predicted == split.y_test)),
            "n_selected": fit.n_features,
            "seconds": fit.seconds,
            "warnings": list(dict.fromkeys(fit.warnings + messages)),
        }


class ResultStore:
    """A folder with a study's settings, and a file for each finished replication of each method.

    The first run fixes the settings and the cells. Later runs may take any of those cells, with any
    methods and number of replications.
    """

    def __init__(self, options: StudyOptions, cells: Sequence[Cell], settings: dict[str, Any]) -> None:
        self.options = options
        self.cells = list(cells)
        self.settings = settings | {"seed": options.seed, "epochs": options.epochs, "pyfsfc": __version__}
        self._record = prepare_folder(options.out) / "settings.json"
        self._folder = options.out / "replications"
        self._all_cells = self._check_settings() if self._record.exists() else self.cells
        has_results = any(self._folder.glob("*.json")) or (options.out / "results.csv").exists()
        if has_results and not self._record.exists():
            raise InputError(f"{options.out} holds results but no settings.json. Choose another folder.")

    def _check_settings(self) -> list[Cell]:
        """Refuse a folder whose saved settings differ from these. Give the cells that it was begun with."""
        earlier = read_record(self._record, "Choose another folder.")
        cells = earlier.get("cells", [])
        clashes = [
            f"{name} is {earlier.get(name)!r} there and {value!r} here"
            for name, value in self.settings.items()
            if earlier.get(name) != value
        ]
        clashes += [f"its study does not include {_phrase(cell)}" for cell in self.cells if cell not in cells]
        if clashes:
            raise InputError(
                f"{self.options.out} holds results made with different settings: {clashes[0]}. "
                "Use the settings in its settings.json, or choose another folder."
            )
        return cells

    def pending(self) -> list[Task]:
        """List the unfinished work, fast methods first, so that results seldom wait behind a slow one."""
        self.rows()  # A damaged file should be reported before the work, not after it.
        tasks = (
            Task(cell, replication, batch, self.options.seed)
            for batch in batches(self.options.methods)
            for cell in self.cells
            for replication in range(1, self.options.n_replications + 1)
        )
        return [task._replace(methods=left) for task in tasks if (left := self._unfinished(task))]

    def _unfinished(self, task: Task) -> tuple[str, ...]:
        return tuple(method for method in task.methods if not self._path(task, method).exists())

    def _path(self, task: Task, method: str) -> Path:
        return self._folder / f"{task.name}-{method}.json"

    def run(self, work: Callable[[Task], list[Row]], tasks: list[Task]) -> None:
        """Do the tasks in workers. Only this process writes, so they need not share its disk."""
        prepare_folder(self._folder)
        total = len(self.cells) * self.options.n_replications * len(self.options.methods)
        left = sum(len(task.methods) for task in tasks)
        self.options.announce(f"{counted(left, 'fit')} to run; {total - left:,} saved already.")
        run_one = functools.partial(_run_one, work)
        for task, rows in in_workers(run_one, tasks, self.options.n_jobs, "Replications"):
            self._save_settings()
            write_files({self._path(task, row["method"]): json.dumps(row) for row in rows})

    def _save_settings(self) -> None:
        """Called with the first result, and no sooner, so that a mistaken command leaves the folder
        usable.
        """
        if self._record.exists():
            self._check_settings()  # Another process may have begun in the same folder.
        else:
            write_files({self._record: json.dumps(self.settings | {"cells": self.cells}, indent=2)})

    def rows(self) -> list[Row]:
        """Give every result in the folder, from this run or an earlier one, in a fixed order."""
        rows = [self._read_row(path) for path in self._folder.glob("*.json")]
        return sorted(rows, key=self._place)

    def _read_row(self, path: Path) -> Row:
        remedy = "Delete it, and it will be made again if it is needed."
        row = read_record(path, remedy)
        task = Task(self._cell_of(row), row.get("replication", 0), (), self.options.seed)
        is_ours = task.cell in self._all_cells and row.get("method") in METHODS and "warnings" in row
        # The name matters too: a copy of a file would count its replication twice.
        if not is_ours or path != self._path(task, row["method"]):
            raise InputError(f"{path} is damaged, or is no part of this study. {remedy}")
        return row

    def _cell_of(self, row: Row) -> Cell:
        return {name: row.get(name) for name in self.cells[0]}

    def _place(self, row: Row) -> tuple[int, int, int]:
        return self._all_cells.index(self._cell_of(row)), row["replication"], METHODS.index(row["method"])


def _run_one(work: Callable[[Task], list[Row]], task: Task) -> tuple[Task, list[Row]]:
    with error_context(f"Replication {task.replication} of {_phrase(task.cell)}"):
        return task, work(task)


def _phrase(cell: Cell) -> str:
    return ", ".join(f"{key} = {value}" for key, value in cell.items())


def read_record(path: Path, remedy: str) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except ValueError:
        content = None
    if not isinstance(content, dict):
        raise InputError(f"{path} is damaged. {remedy}")
    return content


class Report(NamedTuple):
    """What a study tells on the screen."""

    text: str
    warnings: pd.DataFrame


def results_table(rows: list[Row]) -> pd.DataFrame:
    """Give the rows with their warnings counted."""
    table = pd.DataFrame(rows).astype({"n_selected": "Int64"})
    return table.drop(columns="warnings").assign(warnings=table["warnings"].map(len))


def write_tables(
    out: Path, tables: dict[str, pd.DataFrame], summary: str, pictures: dict[str, bytes]
) -> None:
    texts = {name: csv_text(table) for name, table in tables.items()} | {"summary.md": summary}
    write_files({out / name: content for name, content in (texts | pictures).items()})
