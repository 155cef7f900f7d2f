"""Reading a panel from a file."""

from collections.abc import Sequence

import pandas as pd

from pyfsfc.base.writing import PathLike
from pyfsfc.data.irregular import Panel
from pyfsfc.io.files.opening import read_table
from pyfsfc.io.layouts.assembly import Roles
from pyfsfc.io.layouts.first_reading import Choices
from pyfsfc.io.layouts.frames import table_panel
from pyfsfc.io.tables.table import Conventions, as_names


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
