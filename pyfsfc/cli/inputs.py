"""The options by which commands name their tables, and the reading of those tables."""

from argparse import ArgumentParser, Namespace
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

    from pyfsfc.data.panel import Panel

_ROLES = ("subject", "time", "feature", "value")


class Training(NamedTuple):
    """Labels and groups are indexed by subject. Labels are None only where no target was named."""

    panel: "Panel"
    labels: "pd.Series"
    groups: "pd.Series | None"


def add_data_options(parser: ArgumentParser, *, target_required: bool = True) -> None:
    parser.add_argument("data", metavar="DATA")
    parser.add_argument("--target", required=target_required)
    for name in ("labels", "groups", *_ROLES):
        parser.add_argument(f"--{name}")
    for name in ("static", "categorical"):
        parser.add_argument(f"--{name}", type=lambda text: text.split(","), default=[])


def add_prediction_options(parser: ArgumentParser) -> None:
    parser.add_argument("data", metavar="DATA")
    parser.add_argument("--labels", "--static-file")
    for name in _ROLES:
        parser.add_argument(f"--{name}")


def read_training(arguments: Namespace) -> Training:
    import pandas as pd

    from pyfsfc.data.panel import Panel

    subject = arguments.subject
    frame = pd.read_csv(arguments.data, dtype={subject: str})
    people = pd.read_csv(arguments.labels or arguments.data, dtype={subject: str}).groupby(subject).first()
    frame = frame.drop(columns=[arguments.target, arguments.groups], errors="ignore")
    roles = {name: getattr(arguments, name) for name in _ROLES}
    panel = Panel.from_frame(
        frame, **roles, static=people[arguments.static], categorical=arguments.categorical
    )
    return Training(panel, people[arguments.target], people[arguments.groups] if arguments.groups else None)


def read_new(arguments: Namespace, layout: Mapping[str, Any], needed: Sequence[str]) -> "Panel":
    import pandas as pd

    from pyfsfc.data.reader import read_panel

    roles: dict[str, Any] = {name: getattr(arguments, name) or layout.get(name) for name in _ROLES}
    static = None
    if arguments.labels:
        people = pd.read_csv(arguments.labels, dtype={roles["subject"]: str}).set_index(roles["subject"])
        static = people[[name for name in needed if name in people]]
    return read_panel(arguments.data, **roles, static=static, categorical=layout.get("categorical", ()))
