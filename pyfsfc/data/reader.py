"""Reading a panel from a file."""

from typing import Any

import pandas as pd

from pyfsfc.data.panel import Panel
from pyfsfc.output import PathLike


def read_panel(path: PathLike, *, subject: str, time: str, **options: Any) -> Panel:
    """Read a table of repeated measurements. The arguments are those of :meth:`Panel.from_frame`."""
    return Panel.from_frame(pd.read_csv(path, dtype={subject: str}), subject=subject, time=time, **options)
