"""Reading a panel from a file."""

from collections.abc import Sequence

import pandas as pd

from pyfsfc.data.assembly import Roles
from pyfsfc.data.files import read_table
from pyfsfc.data.frames import table_panel
from pyfsfc.data.panel import Panel
from pyfsfc.data.table import Conventions, as_names
from pyfsfc.data.training import Choices
from pyfsfc.output import PathLike


def read_panel(
    path: PathLike,
    *,
    subject: str,
    time: str | None = None,
    feature: str | None = None,
    value: str | None = None,
    static: pd.DataFrame | Sequence[str] | None = None,
    categorical: Sequence[str] = (),
    include: Sequence[str] = (),
    exclude: Sequence[str] = (),
    missing: Sequence[str | float] = (),
    from_first_visit: bool = False,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Panel:
    """Read a table of repeated measurements: delimited text, .xlsx, .parquet, .dta, .sav, .rds or .rda.

    The subjects are text, as typed. The arguments are those of :meth:`Panel.from_frame`, and two more.

    Parameters
    ----------
    encoding
        The code page of a text file that is not Unicode, such as ``"cp1251"``.
    sheet
        The sheet of a workbook, or the data frame of an .rda file, where several could be meant.
    """
    roles = Roles(subject, time, feature, value)
    conventions = Conventions(as_names(missing), decimal, date_order)
    table = read_table(path, [subject, time, feature, value], conventions, encoding, sheet)
    return table_panel(table, roles, static, Choices.of(categorical, include, exclude, from_first_visit))
