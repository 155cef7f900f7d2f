"""The options for the report's page."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyfsfc.report.page_options import PageOptions


def add_page_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the report").add_argument
    add("--title", metavar="TEXT", help="the heading of the report")
    add(
        "--time-unit",
        metavar="TEXT",
        help="the unit of times that are plain numbers, such as hours; the report states it, and "
        "converts nothing",
    )
    add("--pdf-figures", action="store_true", help="give each figure a link that saves it as a vector PDF")


def page_options_of(arguments: Namespace) -> "PageOptions":
    from pyfsfc.report.page_options import PageOptions

    return PageOptions(arguments.title, arguments.time_unit, arguments.pdf_figures)
