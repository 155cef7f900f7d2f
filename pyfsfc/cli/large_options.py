"""The options for tables that stay on disk, and what a command tells the reader of such a table."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from pyfsfc.data.schema import Schema
    from pyfsfc.enrolment.formats import ResponseFormat
    from pyfsfc.io.large.plan import DiskPlan


class ModelInputs(NamedTuple):
    """What a fitted model reads of new data."""

    schema: "Schema"
    features: Sequence[str]
    outcome: "ResponseFormat | None" = None


def add_large_options(parser: ArgumentParser) -> None:
    text = "A folder of Parquet files, and a table too large for the budget, stay on disk."
    add = parser.add_argument_group("large tables", text).add_argument
    add(
        "--memory", metavar="SIZE", help="the budget, such as 8GB (default: 1.5GB, or what one feature needs)"
    )
    add("--scratch", metavar="DIR", help="where to keep the working files (default: the temporary folder)")


def plan_of(arguments: Namespace, roles: Sequence[str | None], new: ModelInputs | None) -> "DiskPlan":
    """Of a long table, only the columns that an option or the model names are read."""
    from pyfsfc.base.budget import Budget
    from pyfsfc.enrolment.formats import format_for
    from pyfsfc.io.large.plan import DiskPlan

    given, features = vars(arguments), None
    lists = [text for name in ("static", "categorical") for text in given.get(name, ())]
    by_subject = [*lists, *(name.strip() for text in lists for name in text.split(","))]
    by_subject += map(given.get, ("groups", "folds", "target", "followup"))
    if new:
        layout = new.schema.layout
        features = [*new.features, *(layout.first_visit or ())]
        by_subject += [column for name, column in layout.static.items() if name in features]
    has_target = given.get("target") and not arguments.labels
    is_timed = has_target and ((new and new.outcome) or format_for(given)).is_timed
    by_visit, budget = [arguments.target] if is_timed else [], Budget.of(arguments.memory)
    return DiskPlan(roles, by_subject, by_visit, features, budget, arguments.scratch, verbose=True)
