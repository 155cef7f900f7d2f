"""The options that say how the files are written."""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import option
from pyfsfc.cli.large_options import add_large_options

if TYPE_CHECKING:
    from pyfsfc.io.tables.conventions import Conventions
    from pyfsfc.io.tables.table import Table

_PAIR_HELP = {
    "visit_times": ("NAME=T", "the time of a visit, as in 'End of study=24'; an empty time leaves it out"),
    "rename": ("OLD=NEW", "a new name for a feature; two that get one name are merged"),
}


def add_file_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group(
        "how the files are written", "An error says when one of these is needed."
    )
    group.add_argument(
        "--missing",
        metavar="CODE",
        action="append",
        default=[],
        help="a code for a missing value, such as -99, or weight=99 for one feature; repeat it for several",
    )
    group.add_argument("--date-order", choices=("dmy", "mdy", "ymd"), help="for dates such as 03/04/2020")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ',', for 1,234 or 1.234")
    for name, (shape, text) in _PAIR_HELP.items():
        group.add_argument(
            f"--{name.replace('_', '-')}", metavar=shape, action="append", default=[], help=text
        )
    group.add_argument(
        "--header-pattern", metavar="PATTERN", help="where headers hold a time, as in '{feature}_v{time}'"
    )
    group.add_argument("--drop-missing-ids", action="store_true", help="leave out the rows without an id")
    group.add_argument("--encoding", metavar="NAME", help="the code page of a file that is not Unicode")
    group.add_argument("--sheet", metavar="NAME", help="the sheet, R data frame or .npz array of DATA")
    group.add_argument("--labels-sheet", metavar="NAME", help="the same for the labels file")
    add_large_options(parser)


def split_names(lists: Sequence[str], *tables: "Table") -> list[str]:
    """Split at commas, except in what is the whole name of a column."""
    names = []
    for text in lists:
        is_one_name = any(text in table.names for table in tables)
        names += [text] if is_one_name else [name.strip() for name in text.split(",") if name.strip()]
    return list(dict.fromkeys(names))


def _missing_codes(lists: Sequence[str]) -> list[str]:
    for text in lists:
        # Lists of codes rise, as 98,99 does. Read as a list, 999,9 would blank every 9 in the data.
        if (parts := re.fullmatch(r"-?(\d+),(\d+)", text)) and len(parts[2]) < len(parts[1]):
            raise InputError(
                f"--missing {text} could be one code or two. "
                "Write a decimal with a point, or give each code its own --missing."
            )
        if re.match(r"[^,<>=]+=", text) and not all("=" in piece for piece in text.split(",")):
            raise InputError(f"--missing {text} is unclear. Name the feature with each code: age=98,age=99.")
    return split_names(lists)


def _pairs(name: str, lists: Sequence[str]) -> dict[str, str]:
    """Split at commas only where each piece is a pair, since a name may hold one."""
    pairs: dict[str, str] = {}
    for text in lists:
        if "=" not in text:
            raise InputError(f"{option(name)} takes {_PAIR_HELP[name][0]}, not {text!r}.")
        pieces = text.split(",") if all("=" in piece for piece in text.split(",")) else [text]
        pairs |= dict(piece.rsplit("=", 1) for piece in pieces)
    return pairs


def conventions_of(arguments: Namespace) -> "Conventions":
    from pyfsfc.io.tables.conventions import Conventions

    options = {name: getattr(arguments, name) for name in Conventions.__dataclass_fields__}
    options |= {name: _pairs(name, options[name]) for name in _PAIR_HELP}
    return Conventions.of(**options | {"missing": _missing_codes(arguments.missing)})
