"""Writing results so that a failure leaves earlier ones whole."""

import os
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from pyfsfc.base.errors import OutputError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]


@contextmanager
def _explained(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"Cannot write to {place}: {error.strerror or error}. Earlier results are untouched. "
            "Make room there, or choose another place."
        ) from error


def prepare_folder(folder: PathLike) -> Path:
    """Create the folder and prove that it takes files, before any long work starts."""
    path = Path(folder)
    with _explained(path):
        path.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=path, buffering=0) as probe:
            probe.write(b"\0")
    return path


def refuse_overwriting(outputs: Iterable[PathLike], inputs: Iterable[PathLike | None]) -> None:
    targets = {Path(path).resolve() for path in outputs}
    for path in filter(None, inputs):
        if Path(path).resolve() in targets:
            raise OutputError(f"{path} is an input, and would be overwritten. Choose another --out.")


def unless_taken(path: Path, start: str, prefix: str) -> Path:
    """Give ``path``, or a name with this prefix if a file there does not ``start`` as ours would."""
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(start)) != start.encode():
                return path.with_name(prefix + path.name)
    return path


def write_files(contents: Mapping[Path, bytes | str]) -> None:
    """Write every file in full beside its target, and only then move them all into place."""
    drafts = {path: path.parent / f".{uuid.uuid4().hex}.part" for path in contents}
    try:
        for path, content in contents.items():
            with _explained(path):
                if path.is_dir():
                    raise IsADirectoryError("it is a folder")
                _write(drafts[path], content)
        for path, draft in drafts.items():
            with _explained(path):
                draft.replace(path)
    finally:
        for draft in drafts.values():
            if os.path.exists(draft):
                draft.unlink()


def _write(path: Path, content: bytes | str) -> None:
    with path.open("wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def csv_text(table: "pd.DataFrame") -> str:
    """Give a table, without its index, as CSV in which a spreadsheet takes no name for a formula."""
    import pandas as pd

    safe = table.rename(columns=_as_text)
    for column in safe.columns:
        if not pd.api.types.is_numeric_dtype(safe[column]):
            safe[column] = pd.Series([_as_text(cell) for cell in safe[column]], safe.index, dtype=object)
    return safe.to_csv(index=False, lineterminator="\n")


def _as_text(cell: object) -> object:
    if not isinstance(cell, str) or len(cell) < 2 or cell[0] not in "=+-@\t\r":
        return cell
    is_signed_number = cell[0] in "+-" and cell[1:].replace(".", "", 1).isdigit()
    return cell if is_signed_number else "'" + cell
