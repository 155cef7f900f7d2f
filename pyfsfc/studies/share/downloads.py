"""Finding SHARE's files in a download folder, and reading their codes."""

import os
import re
import warnings
from collections.abc import Collection
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from pyfsfc.base.errors import DependencyError, InputError
from pyfsfc.base.wording import listing

_SUFFIXES = (".dta", ".sav", ".rda", ".rdata")


def require_formats(module: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise DependencyError(
            f'SHARE\'s files need {module}. Install it with: pip install ".[formats]"'
        ) from error


def data_files(folder: Path) -> list[Path]:
    """List the Stata, SPSS and R files at any depth, in that order of preference."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that holds the unzipped SHARE files.")
    paths = [Path(place, name) for place, _, names in os.walk(folder, followlinks=True) for name in names]
    known = [path for path in paths if path.suffix.lower() in _SUFFIXES]
    return sorted(known, key=lambda path: (_SUFFIXES.index(path.suffix.lower()), path))


def find(files: list[Path], pattern: str) -> Path | None:
    """Give the file whose name, without its suffix, fits. It may come in several formats."""
    matches = [path for path in files if re.fullmatch(pattern, path.stem, re.IGNORECASE)]
    if len({re.sub(r"[-_.]", "", path.stem.lower()) for path in matches}) > 1:
        names = listing(path.name for path in matches)
        raise InputError(f"The folder holds several versions of one file: {names}. Keep one release in it.")
    return matches[0] if matches else None


def read_codes(path: Path, columns: Collection[str]) -> pd.DataFrame:
    """Give ``mergeid`` as text and, as numbers, those of the columns that the file has."""
    wanted = {"mergeid", *columns}
    module = require_formats("pyreadstat" if path.suffix.lower() in (".dta", ".sav") else "rdata")
    try:
        table = (_read_r if module.__name__ == "rdata" else _read_labelled)(module, path, wanted)
    except MemoryError:
        raise
    except Exception as error:  # The parsers raise errors of many types on a damaged file.
        raise InputError(f"Cannot read {path} ({error}). Download and unzip it again.") from error
    table = table.rename(columns=lambda name: str(name).lower()).reset_index(drop=True)
    if "mergeid" not in table:
        raise InputError(f"{path} lacks the column 'mergeid', which identifies respondents. Restore it.")
    numbers = {name: _numbers(table[name], path) for name in table.columns if name in wanted - {"mergeid"}}
    return pd.DataFrame({"mergeid": table["mergeid"].astype(str).str.strip(), **numbers})


def _read_labelled(pyreadstat: Any, path: Path, wanted: set[str]) -> pd.DataFrame:
    is_stata = path.suffix.lower() == ".dta"
    read = pyreadstat.read_dta if is_stata else pyreadstat.read_sav
    present = read(path, metadataonly=True)[1].column_names
    # SPSS can declare codes as missing. Keep them, so that a refusal differs from a blank, as in Stata.
    columns = [name for name in present if name.lower() in wanted]
    return read(path, usecols=columns, user_missing=not is_stata)[0]


def _read_r(rdata: Any, path: Path, wanted: set[str]) -> pd.DataFrame:
    with warnings.catch_warnings():
        # Tibbles and labelled vectors arrive as plain tables and codes, which is what we want.
        warnings.filterwarnings("ignore", "Missing constructor for R class")
        contents = rdata.read_rda(path, default_encoding="utf-8")
    tables = [item for item in contents.values() if isinstance(item, pd.DataFrame)]
    if not tables:
        raise ValueError("it holds no data frame")
    table = max(tables, key=len)
    return table[[name for name in table.columns if str(name).lower() in wanted]]


def _numbers(column: pd.Series, path: Path) -> pd.Series:
    cells = column.astype(object) if isinstance(column.dtype, pd.CategoricalDtype) else column
    numbers = pd.to_numeric(cells, errors="coerce").astype(float)
    text = column[numbers.isna() & column.notna()]
    if len(text):
        raise InputError(
            f"{path}, row {text.index[0] + 1}, column {column.name!r}: {text.iloc[0]!r} is not a numeric "
            "code. Use the file as it was released."
        )
    return numbers
