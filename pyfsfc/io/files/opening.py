"""A table, or an array, from a file of any form."""

import io
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import suggestion
from pyfsfc.base.writing import PathLike
from pyfsfc.io.files.array_files import NUMPY_MAGIC, ArrayFile, as_table, read_array, read_array_file
from pyfsfc.io.files.charsets import as_utf8
from pyfsfc.io.files.compression import DAMAGE, OPENERS, compression_of
from pyfsfc.io.files.delimited import read_delimited
from pyfsfc.io.files.formats import UNREADABLE, form_of, read_form
from pyfsfc.io.files.streaming import large_table
from pyfsfc.io.large.plan import DiskPlan
from pyfsfc.io.tables.conventions import Conventions
from pyfsfc.io.tables.table import Table


def read_file(
    path: PathLike,
    wanted: Sequence[str | None],
    conventions: Conventions,
    encoding: str | None = None,
    sheet: str | None = None,
    part: str = "train",
    plan: DiskPlan | None = None,
) -> Table | ArrayFile:
    """Read a file. The wanted column names show which row is the header, and which sheet is meant.

    Of the arrays X_train and X_test, ``part`` is taken where nothing else says which. With a ``plan``, a file
    that would not fit in memory stays on disk, as a folder always does.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"Expected the path of a file, not a {type(path).__name__}. "
            "For a data frame, use Panel.from_frame."
        )
    origin, names = os.fspath(path), [name for name in wanted if name is not None]
    if _is_plain_array(origin):
        return _with(read_array(os.path.expanduser(origin), origin), conventions, {})
    if (plan or os.path.isdir(os.path.expanduser(origin))) and (
        large := large_table(origin, names, conventions, encoding, plan or DiskPlan())
    ):
        return large
    content, facts = _decompressed(_content(origin), origin)
    if arrays := read_array_file(content, origin, [*names, part], sheet):
        return _with(arrays, conventions, facts)
    for start, problem in UNREADABLE.items():
        if content.startswith(start):
            raise InputError(f"{origin} {problem}")
    if form := form_of(content):
        return _with(read_form(form, content, origin, names, sheet, encoding), conventions, facts)
    return _with(
        read_delimited(content, origin, names, encoding, bool(plan and plan.verbose)), conventions, facts
    )


def read_text(path: PathLike) -> str:
    """Read a text file that is no table, whatever its compression and its encoding."""
    origin = os.fspath(path)
    return as_utf8(_decompressed(_content(origin), origin)[0], origin, None)[0].decode()


def _with(found: Table | ArrayFile, conventions: Conventions, facts: dict[str, str]) -> Table | ArrayFile:
    table = replace(as_table(found), conventions=conventions, facts=as_table(found).facts | facts)
    return replace(found, table=table) if isinstance(found, ArrayFile) else table


def _is_plain_array(origin: str) -> bool:
    """Tell whether this is an uncompressed .npy file. A pipe can be read only once, so it is not tried."""
    path = os.path.expanduser(origin)
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            return file.read(len(NUMPY_MAGIC)) == NUMPY_MAGIC
    return False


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


def _decompressed(content: bytes, origin: str) -> tuple[bytes, dict[str, str]]:
    if not (name := compression_of(content)):
        return content, {}
    try:
        with OPENERS[name](io.BytesIO(content)) as file:
            return file.read(), {"compression": name}
    except (*DAMAGE, ValueError) as error:
        raise InputError(
            f"{origin} is damaged or cut short ({name}: {error}). Copy or export it again."
        ) from error
