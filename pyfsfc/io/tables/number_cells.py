"""Cells of text that are all plain numbers or missing, parsed by pyarrow many columns at a time."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.dtypes import StringDType
from numpy.typing import DTypeLike, NDArray

from pyfsfc.base.arrays import Flags, Floats, expand_runs
from pyfsfc.base.runs import Runs

_FIRST_LOOK = 8  # cells of a column, among which one nearly always shows the decimal mark


@dataclass(frozen=True, eq=False)
class NumberCells:
    """Stands in for the array of the texts, which few columns of numbers are ever asked for."""

    texts: pa.Array
    # The finite numbers, if ``mark`` is the decimal mark, and NaN for a missing one.
    numbers: Floats
    # The one mark that the texts have: "." or ",", or "" if they have none.
    mark: str
    # Whether some text shows that it is the decimal mark, as 1.5 does and 1.500 does not.
    is_shown: bool

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, places: Any) -> Any:
        if isinstance(places, int | np.integer):
            return self.texts[places].as_py()
        places = np.arange(len(self))[places]
        return NumberCells(self.texts.take(places), self.numbers[places], self.mark, self.is_shown)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return self.astype(StringDType() if dtype is None else dtype)

    def astype(self, dtype: DTypeLike) -> NDArray[Any]:
        return self.texts.to_numpy(zero_copy_only=False).astype(dtype, copy=False)


def number_cells(columns: Sequence[pa.Array], missing: Collection[str]) -> list[NumberCells | None]:
    """Parse columns of text. One with any text that is neither a number nor ``missing`` gives None."""
    runs = Runs.of(np.array([len(column) for column in columns]))
    texts = pa.concat_arrays(columns)
    content = b"" if texts.buffers()[2] is None else texts.buffers()[2].to_pybytes()
    if b" " in content:
        texts = pc.ascii_trim(texts, " ")
    if (numbers := _numbers(texts, missing, has_commas := b"," in content)) is None or (
        has_commas and b"." in content
    ):
        if len(columns) == 1:
            return [None]
        middle = len(columns) // 2
        return [*number_cells(columns[:middle], missing), *number_cells(columns[middle:], missing)]
    mark = "," if has_commas else "." if b"." in content else ""
    has_mark, is_shown = _marks(texts, runs, mark)
    parts = zip(runs.starts.tolist(), runs.split(numbers), has_mark.tolist(), is_shown.tolist(), strict=True)
    return [
        NumberCells(texts.slice(start, len(own)), own, mark * has, shows) for start, own, has, shows in parts
    ]


def _numbers(texts: pa.Array, missing: Collection[str], has_commas: bool) -> Floats | None:
    is_missing = pc.is_in(texts, pa.array(sorted(missing), texts.type))
    texts = pc.replace_substring(texts, ",", ".") if has_commas else texts
    try:
        parsed = (pc.if_else(is_missing, None, texts) if is_missing.true_count else texts).cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    numbers = parsed.to_numpy(zero_copy_only=False)
    return numbers if np.count_nonzero(np.isfinite(numbers)) + parsed.null_count == len(numbers) else None


def _marks(texts: pa.Array, runs: Runs, mark: str) -> tuple[Flags, Flags]:
    """Flag the columns in which a number has this mark, and those in which it cannot set off thousands."""
    has_mark, is_shown = np.zeros((2, len(runs)), dtype=bool)
    for most in (_FIRST_LOOK, len(texts)) if mark else ():
        looked_at = Runs.of(np.minimum(runs.sizes, most) * ~is_shown)
        some = texts.take(expand_runs(runs.starts, looked_at.sizes))
        is_marked, is_grouped = (
            pc.match_substring_regex(some, pattern).to_numpy(zero_copy_only=False)
            for pattern in (rf"\d[{mark}]|[{mark}]\d", rf"^[-+]?[1-9]\d?\d?[{mark}]\d\d\d([eE].*)?$")
        )
        has_mark |= looked_at.any(is_marked)
        is_shown |= looked_at.any(is_marked & ~is_grouped)
    return has_mark, is_shown
