"""A plain view of a panel, and the forms in which people save a table."""

import gzip
from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, settings

from pyfsfc import FSFCError, read_panel
from pyfsfc.io.validation import as_data

ROLES = {"subject": "id", "time": "time"}
LONG = {**ROLES, "feature": "feature", "value": "value"}


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate, Phase.shrink],
        suppress_health_check=list(HealthCheck),
    )


def words(panel, name):
    """Give a category over time as {(subject, time): level}."""
    levels = as_data(panel).levels(name)
    return {visit: levels[int(code)] for visit, code in contents(panel)[name].items()}


def contents(panel):
    """Give {feature: {(subject, time): value}}, which no order of rows or columns changes."""
    subjects = list(panel.subjects)
    return {
        name: {
            (subjects[owner], time): value
            for owner, time, value in zip(
                rows.subject_index, rows.times.tolist(), rows.values.tolist(), strict=True
            )
        }
        for name, rows in as_data(panel).series.items()
    }


def expected_contents(frame):
    """The same view of a wide frame with no repeated visits, made without the package."""
    return {
        name: {
            (id_, time): value for id_, time, value in frame[["id", "time", name]].dropna().values.tolist()
        }
        for name in frame.columns.drop(["id", "time"])
    }


def static(panel, name):
    return {
        id_: value
        for id_, value in zip(panel.subjects, as_data(panel).variables[name], strict=True)
        if pd.notna(value)
    }


def day(year, month, day_of_month):
    return (date(year, month, day_of_month) - date(1970, 1, 1)).days


def reader(folder):
    """Give a function that saves text or bytes as visits.csv, and reads that file."""

    def read(content, **options):
        path = folder / "visits.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_panel(path, **(ROLES | options))

    return read


def refusal(function, *arguments, **options):
    with pytest.raises(FSFCError) as caught:
        function(*arguments, **options)
    return str(caught.value)


def with_dates(frame, form):
    """Write whole times as days from the end of 2019."""
    dates = [(date(2019, 12, 31) + timedelta(days=int(time))).strftime(form) for time in frame["time"]]
    return frame.assign(time=dates)


def _text(encoding="utf-8", before="", change=lambda frame: frame, **options):
    def write(frame, path):
        path.write_bytes((before + change(frame).to_csv(**({"index": False} | options))).encode(encoding))

    return write


def _grouped(marks):
    table = str.maketrans(",.", marks)

    def cell(value):
        return f"{value:,}".translate(table) if isinstance(value, float) and pd.notna(value) else value

    return lambda frame: frame.map(cell)


def _with_gaps(frame):
    frame = frame.astype(object).set_axis(range(0, 2 * len(frame), 2)).reindex(range(2 * len(frame) + 1))
    for position in (0, 2, frame.shape[1] + 2):
        frame.insert(position, "", None, allow_duplicates=True)
    return frame


def _padded(frame):
    frame = frame.map(lambda cell: f" {cell}\u00a0" if isinstance(cell, str) else cell)
    return frame.rename(columns=lambda name: f"  {name} ")


def _capital_roles(frame):
    return frame.rename(columns={"id": "ID", "time": "Time"})


def _numbered(frame):
    return frame.set_axis(range(1, len(frame) + 1))


def _gzipped(write_text):
    def write(frame, path):
        write_text(frame, path)
        path.write_bytes(gzip.compress(path.read_bytes()))

    return write


def _excel(frame, path):
    with path.open("wb") as file, pd.ExcelWriter(file, engine="openpyxl") as book:
        pd.DataFrame({"Notes": ["Exported on Monday"]}).to_excel(book, sheet_name="About", index=False)
        frame.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
        book.sheets["Data"]["A1"] = "Cohort of 2020"


def _spss(frame, path):
    import pyreadstat

    pyreadstat.write_sav(frame, str(path))


def _for_r(frame):
    texts = [name for name in frame if frame[name].dtype.kind not in "fi"]
    return frame.astype(dict.fromkeys(texts, "string[python]")).reset_index(drop=True)


def _rds(frame, path):
    import rdata

    rdata.write_rds(path, _for_r(frame))


def _rda(frame, path):
    import rdata

    rdata.write_rda(path, {"cohort": _for_r(frame)}, compression="xz")


TEXT_FORMS = {
    "clean": _text(),
    "utf-8 with a mark": _text("utf-8-sig"),
    "utf-16": _text("utf-16", sep="\t"),
    "utf-16 without a mark": _text("utf-16-be"),
    "windows-1252": _text("cp1252"),
    "semicolons": _text(sep=";"),
    "tabs": _text(sep="\t"),
    "decimal commas": _text(sep=";", decimal=","),
    "quoted decimal commas": _text(decimal=","),
    "thousands by comma": _text(change=_grouped(",.")),
    "thousands by point": _text(change=_grouped(".,"), sep=";"),
    "thousands by space": _text(change=_grouped("\u202f,"), sep=";"),
    "windows line ends": _text(lineterminator="\r\n"),
    "old mac line ends": _text(lineterminator="\r"),
    "empty rows and columns": _text(before="\n\n", change=_with_gaps),
    "title": _text(before="Cohort of 2020, final\nExported by: the data office\n\n"),
    "spaces": _text(change=_padded),
    "letter case": _text(change=_capital_roles),
    **{f"missing as {code}": _text(na_rep=code) for code in ("NA", "N/A", ".", "NULL")},
    "row numbers": _text(change=_numbered, index=True),
    "gzip": _gzipped(_text()),
    "european spreadsheet": _text(
        "cp1252",
        "Étude 2020\r\n",
        lambda frame: _with_gaps(_grouped(".,")(frame)),
        sep=";",
        lineterminator="\r\n",
    ),
    "database dump": _gzipped(_text("utf-16", change=_capital_roles, sep="\t", na_rep="NULL")),
    "from R": _text(change=_numbered, index=True, sep=";", decimal=",", na_rep="NA"),
    "typed": _text("utf-8-sig", change=_padded, na_rep="N/A", lineterminator="\r"),
}
BINARY_FORMS = {
    "xlsx": _excel,
    "parquet": lambda frame, path: frame.to_parquet(path),
    "dta": lambda frame, path: frame.to_stata(path, write_index=False, version=118),
    "sav": _spss,
    "rds": _rds,
    "rda": _rda,
}
FORMS = TEXT_FORMS | BINARY_FORMS
