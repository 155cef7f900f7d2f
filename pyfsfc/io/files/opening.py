"""A table from a file of any form."""

import bz2
import gzip
import lzma
import os
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import suggestion
from pyfsfc.base.writing import PathLike
from pyfsfc.io.files.delimited import read_delimited
from pyfsfc.io.files.formats import form_of, read_form
from pyfsfc.io.tables.conventions import Conventions
from pyfsfc.io.tables.table import Table

_COMPRESSIONS: dict[str, tuple[tuple[bytes, ...], Callable[[bytes], bytes]]] = {
    "gzip": ((b"\x1f\x8b",), gzip.decompress),
    "bzip2": (tuple(b"BZh%d1AY" % level for level in range(1, 10)), bz2.decompress),
    "xz": ((b"\xfd7zXZ",), lzma.decompress),
}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_table(
    path: PathLike,
    wanted: Sequence[str | None],
    conventions: Conventions,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Read a file. The wanted column names show which row is the header, and which sheet is meant."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"Expected the path of a file, not a {type(path).__name__}. "
            "For a data frame, use Panel.from_frame."
        )
    origin, names = os.fspath(path), [name for name in wanted if name is not None]
    content, facts = _unpacked(_content(origin), origin)
    if content.startswith(_OLD_EXCEL):
        raise InputError(
            f"{origin} is an old .xls workbook, or has a password. Save it as .xlsx without one, or as CSV."
        )
    if form := form_of(content):
        table = read_form(form, content, origin, names, sheet)
    else:
        table = read_delimited(content, origin, names, encoding)
    return replace(table, conventions=conventions, facts=table.facts | facts)


def _content(origin: str) -> bytes:
    path = Path(os.path.expanduser(origin))
    try:
        return path.read_bytes()
    except FileNotFoundError as error:
        beside = [other.name for other in path.parent.glob("*")]
        hint = suggestion(path.name, beside) if beside else ""
        hint = hint if hint.endswith("?") else "Check the path."
        raise InputError(f"There is no file {origin}. {hint}") from error
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot read {origin}: {reason}. Give the path of a file that you may read."
        ) from error


def _unpacked(content: bytes, origin: str) -> tuple[bytes, dict[str, str]]:
    for name, (starts, unpack) in _COMPRESSIONS.items():
        if content.startswith(starts):
            try:
                return unpack(content), {"compression": name}
            except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError) as error:
                raise InputError(
                    f"{origin} is damaged or cut short ({name}: {error}). Copy or export it again."
                ) from error
    return content, {}
