"""From a command's files to its data, outcome, groups and folds."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import listing, option
from pyfsfc.cli.array_inputs import array_inputs, numbered
from pyfsfc.cli.data_options import LIST_HELP
from pyfsfc.cli.opening import ModelInputs, open_file, split_names
from pyfsfc.data.clock import Window
from pyfsfc.data.dataset import Data
from pyfsfc.data.irregular import Irregular
from pyfsfc.data.keys import folded
from pyfsfc.data.layout import ROLES
from pyfsfc.data.schema import Schema
from pyfsfc.enrolment.formats import FORMATS, format_for
from pyfsfc.io.cells.variables import is_constant, read_groups
from pyfsfc.io.files.array_files import ArrayFile, as_table
from pyfsfc.io.files.opening import read_file
from pyfsfc.io.layouts.frames import described
from pyfsfc.io.layouts.index_rows import index_window
from pyfsfc.io.layouts.options import Choices, Roles
from pyfsfc.io.layouts.sources import Sources
from pyfsfc.io.meds_panel import with_metadata
from pyfsfc.io.tables.conventions import Conventions
from pyfsfc.io.tables.subject_rows import Records, no_subject
from pyfsfc.io.tables.table import Table
from pyfsfc.model.fitted import Model
from pyfsfc.workflow.fitting import Inputs, kept_until
from pyfsfc.workflow.predicting import read_new


def read_tables(arguments: Namespace) -> list[Table | ArrayFile]:
    """Read DATA and any labels file, without yet giving their columns a meaning."""
    roles = [getattr(arguments, role) for role in ROLES]
    labels = (
        [open_file(arguments, "labels", [arguments.subject, arguments.target])] if arguments.labels else []
    )
    data = open_file(arguments, "data", roles if labels else [*roles, arguments.target])
    if isinstance(data, Table) and arguments.subject is None and "subject" in data.facts:
        data = _with_ids_of_files(data, as_table(labels[0]) if labels else None)
        arguments.subject = data.facts["subject"]
    return [data, *labels]


def _with_ids_of_files(table: Table, labels: Table | None) -> Table:
    """Name the column of files' names as the column of the labels that has most of those names."""
    ids = table.find(table.facts["subject"])
    if labels is None or ids.name in labels.names:
        return table
    names = set(ids.texts())
    best = max(labels.columns, key=lambda column: len(names.intersection(column.texts())))
    if names.isdisjoint(best.texts()) or not best.name:
        raise InputError(
            f"No column of {labels.origin} has the names of the files in {table.origin}, such as "
            f"{listing(sorted(names), 3)}. Show where the id stands in a name, as in "
            f"{option('file_pattern', '{subject}_*.csv')}."
        )
    own = [one for one in table.columns if one is not ids and folded(one.name) != folded(best.name)]
    return replace(
        table, columns=[replace(ids, name=best.name), *own], facts=table.facts | {"subject": best.name}
    )


def interpret(arguments: Namespace, files: Sequence[Table | ArrayFile]) -> Inputs:
    """Make the training data from the tables of :func:`read_tables`. Without a target, ``y`` is None."""
    return _interpreted(arguments, files)[0]


def _interpreted(arguments: Namespace, files: Sequence[Table | ArrayFile]) -> tuple[Inputs, Sources | None]:
    tables = [*map(as_table, files)]
    names = {name: split_names(getattr(arguments, name), *tables) for name in LIST_HELP}
    if isinstance(files[0], ArrayFile):
        return array_inputs(arguments, files[0], files[1] if files[1:] else None, names), None
    _require_target(arguments)
    if arguments.subject is None:
        raise no_subject(tables[0])
    records, *people = (Records.identify(table, arguments.subject) for table in tables)
    is_timed = format_for(vars(arguments)).is_timed
    sources = Sources.of(records, people[0] if people else None, arguments.index_time, is_timed)
    return _table_inputs(arguments, sources, names), sources


def _require_target(arguments: Namespace) -> None:
    if arguments.target is None and arguments.needs_target:
        raise InputError(f"Name the column of outcomes with {option('target')}.")


def _table_inputs(arguments: Namespace, sources: Sources, names: dict[str, list[str]]) -> Inputs:
    roles, records, people = (
        Roles(*(getattr(arguments, role) for role in ROLES)),
        sources.records,
        sources.people,
    )
    # Whether a category of DATA itself is static shows only in its rows.
    categories = [name for name in names["categorical"] if people and name in people.table.names]
    static = [*dict.fromkeys([*names["static"], *categories, *filter(None, [arguments.strata])])]
    y, kind = None, format_for(vars(arguments))
    of_outcome = [getattr(arguments, column) for column in kind.columns]
    if arguments.target is not None:
        # The other options name columns of DATA, which a column of the labels file cannot clash with.
        others = [roles.subject] if people else [*vars(roles).values(), *names["include"]]
        _refuse_second_use(
            arguments.target, [*others, *static, *names["categorical"]], sources.both[-1].table
        )
        y = sources.read(sources.both[-1], lambda source: kind.read(source, vars(arguments)))
    named = [*of_outcome, arguments.groups, arguments.folds, *static]
    choices = replace(
        Choices.of(
            names["categorical"],
            names["include"],
            names["exclude"],
            arguments.from_first_visit,
            split_names(arguments.batch),
        ),
        static=[name for name in static if sources.table_with(name) is records],
        other_static=[name for name in static if sources.table_with(name) is people],
        reserved=[name for name in named if _is_in_data(name, sources) and name != roles.time],
    )
    data: Data = _described(arguments, sources.training_data(roles, choices, _index_window(arguments)))
    data = _with_status_on_clock(data) if kind.is_timed and not people else data
    if arguments.target in data.features:
        warn(
            f"In {records.table.origin}, the feature {arguments.target!r} has the name of the target. "
            "If it gives the outcome away, leave it out with --exclude."
        )
    return Inputs(data, y, _by_subject(arguments.groups, sources))


def _index_window(arguments: Namespace) -> Window:
    return index_window(arguments.since, kept_until(vars(arguments))) if arguments.index_time else Window()


def _described(arguments: Namespace, data: Irregular) -> Irregular:
    if arguments.meds:
        data = with_metadata(data, arguments.meds.meds)
    if arguments.descriptions is None:
        return data
    table = as_table(read_file(arguments.descriptions, [], Conventions()))
    if len(table.columns) < 2:
        raise InputError(
            f"{table.origin} must have a column of features, and then one of their descriptions."
        )
    return described(data, dict(zip(*(column.row_texts() for column in table.columns[:2]), strict=True)))


def _with_status_on_clock(data: Data) -> Data:
    """A status in DATA itself has its times in the column of the readings' times, and so on that clock."""
    return data if data.origins is None else data.with_layout(followup_from="clock")


class StudyInputs(NamedTuple):
    """``folds`` are the outer ones, and ``reference`` and ``by`` are as :func:`compare` takes them."""

    inputs: Inputs
    folds: Any
    reference: Any
    by: Any


def read_with_folds(arguments: Namespace, count: int) -> StudyInputs:
    """Give the training data, and the outer folds: those of --folds, or else this many."""
    inputs, sources = _interpreted(arguments, files := read_tables(arguments))
    column = partial(_column, arguments, files, sources)
    folds = count if arguments.folds is None else column(arguments.folds)
    return StudyInputs(inputs, folds, *_questions(arguments, inputs.data, column))


def _column(
    arguments: Namespace, files: Sequence[Table | ArrayFile], sources: Sources | None, name: str
) -> Any:
    if sources is None:  # An array's columns are matched to its subjects as those of groups are.
        return interpret(Namespace(**vars(arguments) | {"groups": name}), files).groups
    return _by_subject(name, sources).rename(name)


def _questions(arguments: Namespace, data: Data, column: Callable[[str], Any]) -> tuple[Any, Any]:
    """Features go by their names, and any other column by its values."""
    features, reference, by = set(map(folded, data.features)), arguments.reference, arguments.by
    if reference is not None and folded(reference) not in features:
        reference = split_names([reference]) if "," in reference else column(reference)
    return reference, by if by is None or folded(by) in features else column(by)


def _by_subject(name: str | None, sources: Sources) -> Any:
    if name is None:
        return None
    return sources.read(sources.table_with(name), lambda source: read_groups(source, source.table.find(name)))


def _refuse_second_use(target: str, others: Sequence[str | None], table: Table) -> None:
    position = table.names.position(target)
    if any(position in table.names.matches(name) for name in others if name is not None):
        uses = "a feature, the subject or the time"
        raise InputError(f"{target!r} is the target, so it cannot also be {uses}.")


def _is_in_data(name: str | None, sources: Sources) -> bool:
    """Tell whether DATA holds this variable or a copy of it, and not a namesake measured over time."""
    records = sources.records
    if name is None or name not in records.table.names:
        return False
    return sources.table_with(name) is records or is_constant(records, records.table.find(name))


def read_for_model(arguments: Namespace, schema: Schema, needed: Sequence[str], window: Window) -> Data:
    """Read the needed features of the new subjects that the options of ``predict`` name."""
    people = partial(open_file, arguments, "labels") if arguments.labels else None
    visits = partial(open_file, arguments, "data", new=ModelInputs(schema, needed))
    return numbered(
        read_new(schema, needed, window, vars(arguments), visits, people, at=vars(arguments).get("at")).data
    )


def read_outside(arguments: Namespace, model: Model, is_whole: bool = False) -> StudyInputs:
    """Read a new cohort as a fitted model reads it, with its outcome.

    With ``is_whole``, also read the features that were not selected, which other methods use.
    """
    layout = model.schema.layout
    names = vars(arguments) | {role: getattr(arguments, role) or getattr(layout, role) for role in ROLES}
    wanted = {"data": [names[role] for role in ROLES], "labels": [names["subject"], arguments.target]}
    if not arguments.labels:
        del wanted["labels"]
    response = FORMATS[model.outcome.name]
    asked = set(map(folded, split_names([*filter(None, [arguments.reference, arguments.by])])))
    needed = [
        *model.needed_features,
        *(name for name in model.schema.fitted if is_whole or folded(name) in asked),
    ]
    new = ModelInputs(model.schema, [*dict.fromkeys(needed)], response)
    trained = Conventions.remembered(layout)
    files = [open_file(arguments, which, columns, trained, new) for which, columns in wanted.items()]
    if isinstance(files[0], ArrayFile):
        inputs = interpret(arguments, files)
        return StudyInputs(
            inputs, None, *_questions(arguments, inputs.data, partial(_column, arguments, files, None))
        )
    people = (lambda *_: files[1]) if arguments.labels else None
    data, sources = read_new(
        new.schema,
        new.features,
        model.window,
        vars(arguments),
        lambda *_: files[0],
        people,
        response.is_timed,
    )
    assert sources is not None
    _require_target(arguments)
    data = _with_status_on_clock(data) if response.is_timed and not people else data
    y = sources.read(sources.both[-1], lambda source: response.read(source, names))
    questions = _questions(arguments, data, partial(_column, arguments, files, sources))
    return StudyInputs(Inputs(data, y, _by_subject(arguments.groups, sources)), None, *questions)
