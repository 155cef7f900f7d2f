"""Running many fits in worker processes, and bringing back their errors and warnings."""

import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import Any

import pandas as pd

from pyfsfc.base.errors import FSFCError
from pyfsfc.base.workers import run_tasks


def in_workers(
    work: Callable[[Any], Any], tasks: Sequence[Any], n_jobs: int | None, progress: str | None
) -> Iterator[Any]:
    """Run the tasks in processes: R takes one caller at a time, and threads would mix their warnings."""
    try:
        yield from run_tasks(
            work, tasks, n_jobs=n_jobs, total=len(tasks), progress=progress, prefer="processes"
        )
    except BrokenExecutor as error:
        raise FSFCError(
            "A worker was killed, most likely for want of memory. Run again with fewer jobs."
        ) from error


@contextmanager
def error_context(place: str) -> Iterator[None]:
    """Say in which fold, replication or method an error arose."""
    try:
        yield
    except FSFCError as error:
        error.args = (f"{place}: {error}",)
        raise


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Give a list that holds each distinct warning once the block ends. A worker has no screen."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for category in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning, ImportWarning):
            warnings.simplefilter("ignore", category)  # As Python does by default.
        yield messages
    messages.extend(dict.fromkeys(" ".join(str(item.message).split()) for item in caught))


def warning_kind(message: str) -> str:
    """Drop the names, numbers and plurals, in which one fit's warning differs from another's."""
    return re.sub(r"'[^']*'| and \d+ more|[\d, ]|s\b", "", message)


def warning_counts(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    """Count the fits that raised each kind of warning, the most frequent first, and give an example."""
    found: dict[tuple[str, str], list[str]] = defaultdict(list)
    for row in rows:
        for kind, message in {warning_kind(message): message for message in row["warnings"]}.items():
            found[row["method"], kind].append(message)
    cells = [
        (method, len(messages), messages[0] + (" (Names and counts vary.)" if len(set(messages)) > 1 else ""))
        for (method, _), messages in found.items()
    ]
    return pd.DataFrame(sorted(cells, key=lambda cell: -cell[1]), columns=["method", "fits", "warning"])
