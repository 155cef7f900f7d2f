"""HTML for notebooks. It sets no colours, so that it suits a light theme and a dark one."""

import re
from collections.abc import Callable
from html import escape

import pandas as pd

MOST_ROWS = 15


def paragraph(text: str, lead: str = "") -> str:
    return f"<p>{f'<strong>{escape(lead)}</strong> ' if lead else ''}{escape(text)}</p>"


def first_rows(table: pd.DataFrame, total: int | None = None) -> str:
    """Show the top of a table, with three significant digits, and say how many rows it has in all."""
    total = len(table) if total is None else total
    shown = table.head(MOST_ROWS).to_html(index=False, na_rep="", border=0, float_format=_number)
    # A long name without spaces, such as a lineage, would push the figures out of view.
    shown = re.sub(r"<td>(?=[^<\s]{40})", '<td style="min-width: 20em; overflow-wrap: anywhere">', shown)
    return shown + (paragraph(f"The first {MOST_ROWS} of {total:,} rows.") if total > MOST_ROWS else "")


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"


def shown_as(table: pd.DataFrame, html: Callable[[pd.DataFrame], str]) -> pd.DataFrame:
    """Give this one data frame its own display. Its copies, parts and pickles are ordinary frames."""
    rows, types = table.index, table.dtypes

    def display() -> str:
        is_unchanged = table.index is rows and table.dtypes.equals(types)
        return html(table) if is_unchanged else table.to_html(max_rows=2 * MOST_ROWS)

    object.__setattr__(table, "_repr_html_", display)
    return table
