"""The ``fit`` command that ``pyfsfc inspect`` suggests, when it is given no more than a file or a folder."""

import os
import shlex
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from difflib import SequenceMatcher
from pathlib import Path

from pyfsfc.base.errors import InputError
from pyfsfc.cli.flags import as_flags, flag
from pyfsfc.cli.opening import conventions_of
from pyfsfc.cli.role_guesses import (
    Guess,
    guess_composition,
    guess_long_roles,
    guess_outcome,
    guess_period,
    guess_subject,
    guess_time,
    has_repeated_subjects,
    holds_dates,
    split_time,
)
from pyfsfc.io.files.array_files import ArrayFile, as_table
from pyfsfc.io.files.opening import read_file
from pyfsfc.io.files.subject_files import FOLDER
from pyfsfc.io.layouts.header_forms import find_split
from pyfsfc.io.omics.sheet import with_sheet
from pyfsfc.io.tables.stamps import with_joined_times
from pyfsfc.io.tables.subject_rows import Records
from pyfsfc.io.tables.table import Table

_OF_TABLES = (".csv", ".tsv", ".txt", ".gz", ".xlsx", ".parquet", ".dta", ".sav", ".xpt", ".rds")
_MOST_NEIGHBOURS, _LARGEST_NEIGHBOUR = 60, 20 * 2**20
_PLACEHOLDERS = {"labels": "FILE", "samples": "FILE", "landmark": "T"}


def suggested_command(arguments: Namespace, guesses: list[Guess]) -> str:
    """Keep the options that the user gave, and mark every other with its reason."""
    given = shlex.split(arguments.command)[2:]
    guesses = [
        one for one in guesses if not any(word.partition("=")[0] == flag(one.option) for word in given)
    ]
    flags = [flag(one.option, one.value or _PLACEHOLDERS.get(one.option, "COL")) for one in guesses]
    command = " ".join(["pyfsfc fit", shlex.join(given), *flags, "--preset auto --out results"])
    width = max(map(len, flags), default=0)
    reasons = [
        f"  {'guess' if one.value else 'to do'}: {text:<{width}}  {as_flags(one.reason)}"
        for text, one in zip(flags, guesses, strict=True)
    ]
    check = [
        "",
        "Check these before you run it. With these options, inspect shows what a fit would read.",
    ] * bool(guesses)
    return "\n".join(["A command to fit it:", "", f"  {command}", *check, *reasons])


def guesses_for(arguments: Namespace, files: list[Table | ArrayFile]) -> list[Guess]:
    """``files`` are DATA, and the labels if they were named."""
    if isinstance(data := files[0], ArrayFile):
        return (
            []
            if data.target or files[1:]
            else [Guess("labels", None, "fill in a file with a label for each")]
        )
    labels, is_folder = as_table(files[1]) if files[1:] else None, "subject" in data.facts
    if not (is_folder or labels or arguments.samples) and (found := matrix_guesses(arguments, data)):
        return found
    return _table_guesses(arguments, data, labels)


def _table_guesses(arguments: Namespace, table: Table, labels: Table | None) -> list[Guess]:
    own, table = table.facts.get("subject"), with_joined_times(table, split_time(table))
    guesses = [] if own else [guess_subject(table)]
    records = Records.identify(
        replace(table, conventions=replace(table.conventions, drop_missing_ids=True)), own or guesses[0].value
    )
    if len(records.table.rows) < len(table.without_empty_rows().rows):
        guesses.append(Guess("drop_missing_ids", True, "some rows have no id"))
    if timing := guess_time(records):
        guesses.append(timing[0])
        guesses += [] if table.matrix else guess_long_roles(records, str(timing[0].value), timing[1].times)
        guesses += guess_period(records, timing[1])
    elif len(records.ids) < len(records.table.rows):
        guesses.append(
            Guess("time", None, "subjects have several rows, so fill in the column of their times")
        )
    taken = [str(one.value) for one in guesses]
    if table.matrix:
        guesses += guess_composition(table.matrix.values)
    elif own and (dates := [one.name for one in table.columns if one.name not in taken and holds_dates(one)]):
        guesses.append(Guess("exclude", ",".join(dates), "it holds dates, which are not readings"))
    return guesses + _outcome_guesses(arguments, records, labels, taken)


def _outcome_guesses(
    arguments: Namespace, records: Records, labels: Table | None, taken: list[str]
) -> list[Guess]:
    """Look in the labels if they were named, else in DATA, and else in the files beside it."""
    if labels:
        people = _people(labels, records)
        return guess_outcome(people, [], is_labels=True) if people else []
    own = guess_outcome(records, taken, is_labels=False)
    if own[0].value or records.table.matrix:
        return own
    folders = sorted(
        {os.path.relpath(os.path.dirname(name), arguments.data) for name, _ in records.table.parts}
    )
    if "files" in records.table.facts and 1 < len(folders) <= len(records.ids) / 4:
        return [Guess("target", FOLDER, f"the files are sorted into the folders {', '.join(folders)}")]
    is_folder = "files" in records.table.facts
    for path, table in _neighbours(arguments, {name for name, _ in records.table.parts}):
        people = _people(table, records)
        if (
            people
            and len(people.ids) == len(people.table.rows)
            and (is_folder or records.subject.name in table.names)
        ):
            found = Guess("labels", path, f"its column {people.subject.name!r} has a row for each subject")
            return [found, *guess_outcome(people, [], is_labels=True)]
    no_choices = "could be" not in own[0].reason
    return [Guess("labels", None, "fill in a table with each subject's outcome")] * no_choices + own


def _people(table: Table, records: Records) -> Records | None:
    ids = set(records.ids)
    columns = [table.find(records.subject.name)] if records.subject.name in table.names else table.columns
    best = max(columns, key=lambda column: len(ids.intersection(column.texts())))
    with suppress(InputError):
        return (
            Records.identify(table, best.name) if 2 * len(ids.intersection(best.texts())) > len(ids) else None
        )
    return None


def matrix_guesses(arguments: Namespace, table: Table | None) -> list[Guess]:
    """Look beside DATA for a sample sheet that fits it. Without ``table``, it could not be read as one."""
    if table and table.matrix and len(table.columns) > 2:
        return []
    if table and not table.matrix and not _could_be_matrix(table):
        return []
    if table is None or not table.matrix:
        table = as_table(
            read_file(arguments.data, [], conventions_of(arguments), arguments.encoding, has_row_names=True)
        )
    if found := _best_sheet(arguments, table):
        path, joined = found
        guess = Guess("samples", path, f"it has a row for {joined.n_rows:,} of the samples")
        return [guess, *_table_guesses(arguments, joined, None)]
    if not table.matrix and len(table.columns) < 12:
        return []
    unknown = {
        "samples": "the sample sheet",
        "subject": "its column of subjects",
        "time": "its column of times",
        "target": "its column of outcomes",
    }
    return [
        Guess(name, None, f"this seems to be a matrix, so fill in {what}") for name, what in unknown.items()
    ]


def _best_sheet(arguments: Namespace, table: Table) -> tuple[str, Table] | None:
    """A table of the features fits the matrix too, the other way round, but has no column of subjects."""
    first = None
    for path, sheet in _neighbours(arguments, set()):
        with suppress(InputError):
            joined = with_sheet(table, sheet)
            if len(joined.columns) < len(joined.matrix.features if joined.matrix else ()) or table.matrix:
                if has_repeated_subjects(joined):
                    return path, joined
                first = first or (path, joined)
    return first


def _could_be_matrix(table: Table) -> bool:
    """A matrix names each row once, and its header holds no times, as bmi_2004 and bmi_2006 do."""
    if len(set(table.columns[0].row_texts())) < len(table.rows) or len(table.columns) < 5:
        return False
    subject = guess_subject(table)
    if "named like" not in subject.reason:
        return True
    with suppress(InputError):
        is_repeated = len(Records.identify(table, subject.value).ids) < len(table.rows)
        return not is_repeated and len(find_split(table, table.columns[1:]).stems) < 2
    return True


def _neighbours(arguments: Namespace, known: set[str]) -> Iterator[tuple[str, Table]]:
    """Yield the small tables in DATA's folder, and in DATA if it is one. Those of a like name come first."""
    data = Path(arguments.data).expanduser()
    paths = [*(sorted(data.iterdir()) if data.is_dir() else ()), *sorted(data.parent.iterdir())]
    paths = [
        one for one in paths if one.suffix.lower() in _OF_TABLES and one != data and str(one) not in known
    ]
    paths.sort(key=lambda one: -SequenceMatcher(None, one.name, data.name).ratio())
    for path in paths[:_MOST_NEIGHBOURS]:
        with suppress(InputError, OSError):
            if path.is_file() and path.stat().st_size <= _LARGEST_NEIGHBOUR:
                table = as_table(read_file(path, [], conventions_of(arguments), has_row_names=True))
                yield str(path), table
