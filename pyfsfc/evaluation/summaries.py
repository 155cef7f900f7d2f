"""Means over replications or folds, as data and as Markdown."""

from collections.abc import Sequence

import pandas as pd


def summarise(
    results: pd.DataFrame, cell: Sequence[str], measures: Sequence[str], weight: str | None = None
) -> pd.DataFrame:
    """Give each cell and method's number of replications, and each measure's mean and standard error.

    ``weight`` names a column by which the rows are weighted.
    """
    by = [results[name] for name in (*cell, "method")]
    columns = {"replications": results.groupby(by, sort=False).size()}
    for measure in measures:
        values = results[measure].astype(float)
        weights = values.notna() * (1.0 if weight is None else results[weight])
        shares = weights / weights.groupby(by).transform("sum")
        squares = shares * (values - (shares * values).groupby(by).transform("sum")) ** 2
        count = values.groupby(by, sort=False).count()
        mean, variance = (
            part.groupby(by, sort=False).sum(min_count=1) for part in (shares * values, squares)
        )
        columns |= {measure: mean, f"{measure}_se": (variance / (count - 1).where(count > 1)) ** 0.5}
    return pd.DataFrame(columns).reset_index()


def with_errors(summary: pd.DataFrame, measure: str) -> list[str]:
    """Give text such as '0.912 ± 0.004'."""
    pairs = zip(figures(summary[measure]), figures(summary[f"{measure}_se"]), strict=True)
    return [f"{mean} ± {error}" if error else mean for mean, error in pairs]


def figures(column: pd.Series, digits: int = 3) -> list[str]:
    return ["" if pd.isna(value) else f"{value:.{digits}f}" for value in column]


def markdown(table: pd.DataFrame) -> str:
    """Give a table that is also aligned as plain text."""
    columns = [[str(name), *map(str, table[name])] for name in table.columns]
    widths = [max(3, *map(len, column)) for column in columns]
    header, *body = zip(*columns, strict=True)
    rows = [header, ["-" * width for width in widths], *body]
    return "".join(f"| {' | '.join(map(str.ljust, row, widths))} |\n" for row in rows)
