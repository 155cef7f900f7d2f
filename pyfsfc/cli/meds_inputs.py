"""A MEDS data set as DATA. It stands for two tables, and for the options that name their columns."""

from argparse import Namespace
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import option
from pyfsfc.data.clock import user_times
from pyfsfc.io.files.meds import HELD_OUT, INDEX_TIME, ROLES, Meds
from pyfsfc.io.large.plan import DiskPlan
from pyfsfc.io.layouts.index_rows import is_moment, moment_time
from pyfsfc.io.meds_panel import MedsTask
from pyfsfc.io.tables.conventions import Conventions
from pyfsfc.io.tables.table import Table

_SPLIT = "split"


@dataclass(frozen=True)
class MedsInputs:
    meds: Meds
    rows: pd.DataFrame
    origin: str  # of the rows

    def table(self, which: str, plan: DiskPlan | None, conventions: Conventions) -> Table:
        """Give the "data" or the "labels"."""
        if which == "data":
            return self.meds.events(plan or DiskPlan(), conventions)
        return replace(Table.from_frame(self.rows, self.origin), conventions=conventions)


def take_meds(arguments: Namespace) -> list[str]:
    """Fill in the options that a MEDS data set settles, and give notes on what was chosen."""
    meds, given = Meds(arguments.data), vars(arguments)
    task = _task(meds, arguments)
    variables, splits = meds.variables(task.rows), meds.splits(task.rows)
    is_held_out, notes = splits == HELD_OUT, list[str]()
    folds = {_SPLIT: is_held_out.map({True: HELD_OUT, False: "train"})}
    rows = pd.concat([task.rows, variables], axis=1).assign(**folds)
    given |= ROLES | {
        "index_time": INDEX_TIME,
        "meds": MedsInputs(meds, rows, arguments.labels or arguments.data),
    }
    arguments.labels = arguments.labels or arguments.data
    if "target" not in given:
        return notes
    if task.target is None and arguments.needs_target:
        raise InputError(f"Name a task's folder, with labels in it, as {option('labels')}.")
    arguments.target, arguments.static = task.target, [*variables.columns]
    if arguments.outcome is None and task.has_numbers and not given.get("model"):
        arguments.outcome = task.outcome
        notes.append(f"The labels are taken as a number. For classes, give {option('outcome', 'class')}.")
    has_own_folds = any(given.get(name) for name in ("folds", "outer_folds", "no_evaluate", "model"))
    if 0 < is_held_out.mean() < 1 and not has_own_folds and arguments.needs_target:
        arguments.folds = _SPLIT
        notes.append(
            f"The scores are for the data set's split {HELD_OUT!r}, from a fit to its other splits. A saved "
            "model is fitted to all of them."
        )
    return notes


def _task(meds: Meds, arguments: Namespace) -> MedsTask:
    moment = arguments.index_time
    if arguments.labels and moment in (None, INDEX_TIME):
        return MedsTask.read(meds, arguments.labels)
    if arguments.labels or not is_moment(moment or "last"):
        raise InputError(
            f"In MEDS a task gives the index times. Leave out {option('index_time')}, or the task."
        )
    if moment is None and vars(arguments).get("needs_target", True):
        raise InputError(
            f"Name the folder of a task with {option('labels')}. To predict for every subject, give "
            f"{option('index_time', 'now')}."
        )
    time = moment_time(moment or "last", "date")
    return MedsTask(
        meds.everyone(None if time is None else pd.Timestamp(user_times(np.array([time]), "date")[0])),
        None,
        None,
    )
