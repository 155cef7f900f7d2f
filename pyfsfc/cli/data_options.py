"""The options by which commands name their tables, and the reading of those tables."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import option
from pyfsfc.cli.file_options import add_file_options, conventions_of, split_names
from pyfsfc.cli.large_options import ModelInputs, plan_of

if TYPE_CHECKING:
    from pyfsfc.data.clock import Window
    from pyfsfc.data.dataset import Data
    from pyfsfc.data.schema import Schema
    from pyfsfc.io.files.array_files import ArrayFile
    from pyfsfc.io.tables.conventions import Conventions
    from pyfsfc.io.tables.subject_rows import Records
    from pyfsfc.io.tables.table import Table
    from pyfsfc.model.fitted import Model
    from pyfsfc.workflow.fitting import Inputs

_DATA_HELP = (
    "the repeated measurements: delimited text, .xlsx, .parquet, .dta, .sav, .xpt, .sas7bdat, .rds or .rda; "
    "or an array in .ts, .npy or .npz; or a folder of Parquet files"
)
_ROLE_HELP = {
    "subject": "the column of subject ids",
    "time": "the column of times or dates; leave it out for columns such as bmi_2004, bmi_2006",
    "feature": "in a long table, the column that names each row's feature",
    "value": "in a long table, the column of readings",
}
_LIST_HELP = {
    "static": "columns with one value a subject, in the labels file or in DATA",
    "categorical": "columns or features that are categories, though written as numbers",
    "include": "read only these features, beside the static ones",
    "exclude": "leave out these columns or features",
}


def add_data_options(parser: ArgumentParser, *, target_required: bool = True) -> None:
    """Add the options that name the training data."""
    parser.add_argument("data", metavar="DATA", help=_DATA_HELP)
    group = parser.add_argument_group("columns")
    group.add_argument(
        "--labels", metavar="FILE", help="a table with a row a subject; without it, the target is in DATA"
    )
    group.add_argument(
        "--target", metavar="COL", help="the column of outcomes; a .ts or .npz file names its own"
    )
    parser.set_defaults(needs_target=target_required)
    for role, text in _ROLE_HELP.items():
        group.add_argument(f"--{role}", metavar="COL", help=text)
    for name, text in _LIST_HELP.items():
        group.add_argument(f"--{name}", metavar="A,B", action="append", default=[], help=text)
    group.add_argument(
        "--groups", metavar="COL", help="a column such as family or site, whose subjects share a fold"
    )
    group.add_argument(
        "--folds", metavar="COL", help="a column of outer folds, such as centres, years, or train and test"
    )
    group.add_argument(
        "--from-first-visit", action="store_true", help="count time from each subject's first reading"
    )
    for end, side in (("since", "earlier"), ("until", "later")):
        group.add_argument(
            f"--{end}", metavar="T", help=f"ignore {side} readings: a number on their clock, or a date"
        )
    _add_silence(parser)
    _add_outcome_options(parser)
    add_file_options(parser)


def _add_outcome_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("outcome", "By default the target is a class.").add_argument
    add(
        "--outcome",
        choices=("class", "number", "survival", "status"),
        help="a status has a row for each time",
    )
    add(
        "--followup",
        metavar="COL",
        help="for survival: the time of the event, which is the target, or of censoring",
    )
    add(
        "--followup-from",
        choices=("origin", "clock"),
        help="with --from-first-visit: whether the numbers of a follow-up, or the times of a status, "
        "count from each subject's first visit or are on the clock of DATA",
    )
    add("--landmark", metavar="T", help="for survival: use readings up to this time, and predict from there")
    add(
        "--event",
        metavar="LABEL",
        help="for survival: the target's value that is the event, unless it is 1 or true",
    )


def add_prediction_options(parser: ArgumentParser) -> None:
    """Add the options that name new data for a fitted model."""
    parser.add_argument("data", metavar="DATA", help=_DATA_HELP)
    group = parser.add_argument_group(
        "columns", "The model remembers their names; give only those that differ."
    )
    group.add_argument(
        "--labels", "--static-file", metavar="FILE", help="a table with a row a subject, for static variables"
    )
    for role, text in _ROLE_HELP.items():
        group.add_argument(f"--{role}", metavar="COL", help=text)
    _add_silence(parser)
    add_file_options(parser)


def _add_silence(parser: ArgumentParser) -> None:
    text = "switch off a check of the data; its warning names the kind"
    parser.add_argument("--silence", metavar="KIND", action="append", help=text)


def _read(
    arguments: Namespace,
    which: str,
    wanted: Sequence[str | None],
    trained: "Conventions | None" = None,
    new: ModelInputs | None = None,
) -> "Table | ArrayFile":
    """Read the "data" or the "labels"."""
    from pyfsfc.io.files.opening import read_file

    conventions = conventions_of(arguments).after(trained) if trained else conventions_of(arguments)
    sheet = arguments.sheet if which == "data" else arguments.labels_sheet
    part = "test" if trained else "train"
    plan = plan_of(arguments, wanted[:4], new) if which == "data" else None
    return read_file(getattr(arguments, which), wanted, conventions, arguments.encoding, sheet, part, plan)


def read_tables(arguments: Namespace) -> list["Table | ArrayFile"]:
    """Read DATA and any labels file, without yet giving their columns a meaning."""
    roles = [getattr(arguments, role) for role in _ROLE_HELP]
    if not arguments.labels:
        return [_read(arguments, "data", [*roles, arguments.target])]
    labels = _read(arguments, "labels", [arguments.subject, arguments.target])
    return [_read(arguments, "data", roles), labels]


def interpret(arguments: Namespace, files: Sequence["Table | ArrayFile"]) -> "Inputs":
    """Make the training data from the tables of :func:`read_tables`. Without a target, ``y`` is None."""
    from pyfsfc.cli.array_inputs import array_inputs
    from pyfsfc.io.files.array_files import ArrayFile, as_table

    tables = [*map(as_table, files)]
    names = {name: split_names(getattr(arguments, name), *tables) for name in _LIST_HELP}
    if isinstance(files[0], ArrayFile):
        return array_inputs(arguments, files[0], files[1] if files[1:] else None, names)
    _require_target(arguments)
    return _table_inputs(arguments, tables, names)


def _require_target(arguments: Namespace) -> None:
    if arguments.target is None and arguments.needs_target:
        raise InputError(f"Name the column of outcomes with {option('target')}.")


def _table_inputs(arguments: Namespace, tables: Sequence["Table"], names: dict[str, list[str]]) -> "Inputs":
    from pyfsfc.base.errors import warn
    from pyfsfc.enrolment.formats import format_for
    from pyfsfc.io.layouts.options import Choices, Roles
    from pyfsfc.io.layouts.training_table import build_data
    from pyfsfc.io.tables.subject_rows import Records, no_subject
    from pyfsfc.workflow.fitting import Inputs

    if arguments.subject is None:
        raise no_subject(tables[0])
    roles = Roles(*(getattr(arguments, role) for role in _ROLE_HELP))
    sources = [Records.identify(table, roles.subject) for table in tables]
    records, people = sources[0], sources[1] if len(sources) > 1 else None
    # Whether a category of DATA itself is static shows only in its rows.
    static = [
        *names["static"],
        *(name for name in names["categorical"] if people and name in people.table.names),
    ]
    y, kind = None, format_for(vars(arguments))
    of_outcome = [getattr(arguments, column) for column in kind.columns]
    if arguments.target is not None:
        # The other options name columns of DATA, which a column of the labels file cannot clash with.
        others = [roles.subject] if people else [*vars(roles).values(), *names["include"]]
        _refuse_second_use(arguments.target, [*others, *static, *names["categorical"]], tables[-1])
        y = kind.read(sources[-1], vars(arguments))
    choices = replace(
        Choices.of(names["categorical"], names["include"], names["exclude"], arguments.from_first_visit),
        static=[name for name in static if _holder(name, sources) is records],
        other_static=[name for name in static if _holder(name, sources) is people],
        reserved=[
            name
            for name in (*of_outcome, arguments.groups, arguments.folds, *static)
            if _is_spent(name, sources)
        ],
    )
    data: Data = build_data(records, roles, choices, people)
    data = _with_own_status(data) if kind.is_timed and not people else data
    if arguments.target in data.features:
        warn(
            f"In {records.table.origin}, the feature {arguments.target!r} has the name of the target. "
            "If it gives the outcome away, leave it out with --exclude."
        )
    return Inputs(data, y, _by_subject(arguments.groups, sources))


def _with_own_status(data: "Data") -> "Data":
    """A status in DATA itself has its times in the column of the readings' times, and so on that clock."""
    return data if data.origins is None else data.with_layout(followup_from="clock")


def read_with_folds(arguments: Namespace, count: int) -> tuple["Inputs", Any]:
    """Give the training data, and the outer folds: those of --folds, or else this many."""
    from pyfsfc.io.files.array_files import ArrayFile, as_table
    from pyfsfc.io.tables.subject_rows import Records

    inputs = interpret(arguments, files := read_tables(arguments))
    if arguments.folds is None:
        return inputs, count
    if isinstance(files[0], ArrayFile):  # Its columns are matched to its subjects as those of groups are.
        return inputs, interpret(Namespace(**vars(arguments) | {"groups": arguments.folds}), files).groups
    sources = [Records.identify(as_table(file), arguments.subject) for file in files]
    return inputs, _by_subject(arguments.folds, sources)


def _by_subject(name: str | None, sources: Sequence["Records"]) -> Any:
    from pyfsfc.io.cells.variables import read_groups

    if name is None:
        return None
    source = _holder(name, sources)
    return read_groups(source, source.table.find(name))


def _refuse_second_use(target: str, others: Sequence[str | None], table: "Table") -> None:
    position = table.names.position(target)
    if any(position in table.names.matches(name) for name in others if name is not None):
        raise InputError(
            f"{target!r} is the target, so it cannot also be a feature, the subject or the time."
        )


def _is_spent(name: str | None, sources: Sequence["Records"]) -> bool:
    """Tell whether DATA holds this variable or a copy of it, and not a namesake measured over time."""
    from pyfsfc.io.cells.variables import is_constant

    records = sources[0]
    if name is None or name not in records.table.names:
        return False
    return _holder(name, sources) is records or is_constant(records, records.table.find(name))


def _holder(name: str, sources: Sequence["Records"]) -> "Records":
    """Give the table that has a column: the labels file, if both do."""
    from pyfsfc.io.tables.table import Names

    for source in reversed(sources):
        if name in source.table.names:
            return source
    known = [column.name for source in sources for column in source.table.columns]
    raise Names(known, "column", " or ".join(source.table.origin for source in sources)).unknown(name)


def read_for_model(arguments: Namespace, schema: "Schema", needed: Sequence[str], window: "Window") -> "Data":
    """Read the needed features of the new subjects that :func:`add_prediction_options` names."""
    from pyfsfc.cli.array_inputs import numbered
    from pyfsfc.workflow.predicting import read_new

    people = partial(_read, arguments, "labels") if arguments.labels else None
    visits = partial(_read, arguments, "data", new=ModelInputs(schema, needed))
    return numbered(read_new(schema, needed, window, vars(arguments), visits, people))


def read_outside(arguments: Namespace, model: "Model") -> "Inputs":
    """Read a new cohort as a fitted model reads it, with its outcome."""
    from pyfsfc.enrolment.formats import FORMATS
    from pyfsfc.io.files.array_files import ArrayFile, as_table
    from pyfsfc.io.tables.conventions import Conventions
    from pyfsfc.io.tables.subject_rows import Records
    from pyfsfc.workflow.fitting import Inputs
    from pyfsfc.workflow.predicting import read_new

    layout = model.schema.layout
    names = vars(arguments) | {role: getattr(arguments, role) or getattr(layout, role) for role in _ROLE_HELP}
    wanted = {"data": [names[role] for role in _ROLE_HELP], "labels": [names["subject"], arguments.target]}
    if not arguments.labels:
        del wanted["labels"]
    response = FORMATS[model.outcome.name]
    new = ModelInputs(model.schema, model.used_features, response)
    files = [
        _read(arguments, which, own, Conventions.remembered(layout), new) for which, own in wanted.items()
    ]
    if isinstance(files[0], ArrayFile):
        return interpret(arguments, files)
    people = (lambda *_: files[1]) if arguments.labels else None
    data = read_new(
        model.schema, model.used_features, model.window, vars(arguments), lambda *_: files[0], people
    )
    sources = [Records.identify(as_table(file), names["subject"]) for file in files]
    _require_target(arguments)
    data = _with_own_status(data) if response.is_timed and not people else data
    return Inputs(data, response.read(sources[-1], names), _by_subject(arguments.groups, sources))
