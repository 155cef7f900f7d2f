"""Numbers from cells, with either decimal mark and any thousands separator."""

import re
from contextlib import suppress
from string import ascii_lowercase
from weakref import WeakKeyDictionary

import numpy as np

from pyfsfc.base import limits
from pyfsfc.base.arrays import Flags, Floats
from pyfsfc.base.wording import option
from pyfsfc.io.tables.column import MISSING_TEXTS, Column, Texts, among
from pyfsfc.io.tables.number_cells import NumberCells
from pyfsfc.io.tables.table import Table

# Among numbers, these too can mean nothing else. Stata writes .a to .z.
_NO_NUMBER = MISSING_TEXTS | {"None", "na", "Na", "Null", "N/a"} | {f".{one}" for one in ascii_lowercase}
TRUTHS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
CORRECT_IT = f"Correct it, or name it with {option('missing')} if it stands for a missing value."
_SPACES = " '’\u00a0\u202f\u2009"
_GRAMMARS = {
    mark: re.compile(
        rf"[-+−]?(?:[1-9]\d{{0,2}}(?:[{other}{_SPACES}]\d{{3}})+|{indian}\d+|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, other, indian in ((".", ",", r"[1-9]\d?(?:,\d\d)+,\d{3}|"), (",", ".", ""))
}
_TO_PLAIN = {mark: str.maketrans(mark + "−", ".-", other + _SPACES) for mark, other in (".,", ",.")}
_CELLS_AS_EVIDENCE = 2000
_marks_by_table: WeakKeyDictionary[Table, set[str]] = WeakKeyDictionary()


def read_numbers(table: Table, column: Column, other_remedy: str = "") -> Floats:
    """Give each row's number, or NaN where it is missing. Refuse anything else."""
    values, is_stray = parse_numbers(table, column)
    if is_stray.any():
        truths = truth_values(table, column)
        if truths is None:
            raise table.refusal(column, is_stray, "is not a number", f"{CORRECT_IT} {other_remedy}".strip())
        values = truths
    values[is_missing_code(table, values)] = np.nan
    refuse_infinite(table, column, values)
    return values[column.codes]


def has_reading(table: Table, column: Column) -> Flags:
    """Flag the rows that hold anything but a missing value, and refuse nothing."""
    is_missing = column.is_missing(_NO_NUMBER | _missing_words(table))
    if table.conventions.missing:
        is_missing = is_missing | is_missing_code(table, loose_numbers(column))
    return ~is_missing[column.codes]


def missing_among_numbers(texts: Texts, is_missing: Flags) -> Flags:
    """Flag words such as na and .a, where every other text that is not missing is a number."""
    is_word = among(texts, _NO_NUMBER - {"None"}) & ~is_missing
    if is_word.any() and len(others := texts[~is_word & ~is_missing]) and all(map(is_number, others)):
        return is_word
    return np.zeros(len(texts), dtype=bool)


def refuse_infinite(table: Table, column: Column, values: Floats) -> None:
    if (is_huge := np.abs(values) > limits.MAGNITUDE).any():
        raise table.refusal(column, is_huge, "is infinite, or too large to compute with", CORRECT_IT)


def is_missing_code(table: Table, values: Floats) -> Flags:
    """Flag the values that equal one of the user's numeric missing codes."""
    codes = np.array([_plain(code.replace("−", "-")) for code in table.conventions.missing])
    # Stata keeps most columns in single precision, where -99.9 is not quite -99.9.
    return np.isin(values, np.concatenate([codes, codes[np.abs(codes) < 2**24].astype(np.float32)]))


def parse_numbers(table: Table, column: Column) -> tuple[Floats, Flags]:
    """Give each cell's number, and flag the cells that hold stray text."""
    if column.kind == "date":
        return np.full(len(column.cells), np.nan), ~column.is_missing()
    if column.kind != "text":
        return column.cells.astype(np.float64), np.zeros(len(column.cells), dtype=bool)
    if _is_parsed(table, column):
        return column.cells.numbers.copy(), np.zeros(len(column.cells), dtype=bool)
    texts = column.texts()
    is_missing = among(texts, _NO_NUMBER | _missing_words(table))
    texts[is_missing] = "nan"
    if (values := _plain_numbers(texts)) is not None:
        return values, np.zeros(len(texts), dtype=bool)
    with_point, with_comma = _read_with(".", texts), _read_with(",", texts)
    values = with_point if _decimal_mark(table, column, with_point, with_comma) == "." else with_comma
    return values, np.isnan(values) & ~is_missing


def _is_parsed(table: Table, column: Column) -> bool:
    """Tell whether the cells come with numbers, whose decimal mark :func:`_decimal_mark` would choose too."""
    if not _has_plain_cells(table, column):
        return False
    cells, stated = column.cells, table.conventions.decimal
    if stated or cells.is_shown or not cells.mark:
        return cells.mark in ("", stated or cells.mark)
    marks = marks_in(table)
    return marks == {cells.mark} or (not marks and cells.mark == "." and table.point_is_usual)


def _has_plain_cells(table: Table, column: Column) -> bool:
    """A missing code such as -99,9 is matched as a word, so cells that could hold one are read as text."""
    return isinstance(column.cells, NumberCells) and not (column.cells.mark == "," and _missing_words(table))


def loose_numbers(column: Column) -> Floats:
    """Give the cells that read as numbers with either decimal mark, and NaN for the rest."""
    if column.kind != "text":
        return column.cells.astype(np.float64)
    texts = column.texts()
    with_point = _read_with(".", texts)
    return np.where(np.isnan(with_point), _read_with(",", texts), with_point)


def holds_numbers(column: Column, table: Table) -> bool:
    """Tell whether the column has a number in any cell, or has nothing at all."""
    if column.kind != "text":
        return column.kind != "date"
    if isinstance(column.cells, NumberCells):
        return True
    texts = column.texts()
    texts = texts[~among(texts, MISSING_TEXTS | _missing_words(table))]
    return not len(texts) or any(map(is_number, texts))


def is_number(text: str) -> bool:
    return any(grammar.fullmatch(text) for grammar in _GRAMMARS.values()) or np.isinf(_plain(text))


def truth_values(table: Table, column: Column) -> Floats | None:
    """Give 1 and 0 for the cells of a column that holds only yes and no, or true and false."""
    texts = column.texts()
    is_missing = among(texts, MISSING_TEXTS | _missing_words(table))
    if not all(text.casefold() in TRUTHS for text in texts[~is_missing]):
        return None
    return np.where(is_missing, np.nan, [TRUTHS.get(text.casefold(), np.nan) for text in texts])


def _missing_words(table: Table) -> set[str]:
    """Give the user's missing codes that are not numbers. Numbers match by value, so -99 finds -99.0."""
    return {code for code in table.conventions.missing if not np.isfinite(_plain(code.replace("−", "-")))}


def _plain(text: str) -> float:
    try:
        return np.nan if "_" in text else float(text)
    except ValueError:
        return np.nan


def _plain_numbers(texts: Texts) -> Floats | None:
    """Parse with NumPy alone. Give None unless all texts are plain, and a point cannot mark thousands."""
    with suppress(ValueError):
        values, joined = texts.astype(np.float64), "".join(texts)
        shows_point = "." not in joined or any(
            "." in text and not _GRAMMARS[","].fullmatch(text) for text in texts
        )
        if shows_point and "_" not in joined:
            return values
    return None


def _read_with(mark: str, texts: Texts) -> Floats:
    """Parse texts with this decimal mark, and give NaN for those that do not fit it."""
    matches, to_plain = _GRAMMARS[mark].fullmatch, _TO_PLAIN[mark]
    return np.array([float(text.translate(to_plain)) if matches(text) else np.nan for text in texts])


def mark_of(text: str, number: float) -> str:
    """Give the decimal mark with which a text was read as this number."""
    return "," if _read_with(",", np.array([text], dtype=object))[0] == number else "."


def _marks_shown(with_point: Floats, with_comma: Floats) -> dict[str, Flags]:
    """Give each mark that some cells can only be read with, and those cells."""
    no_point, no_comma = np.isnan(with_point), np.isnan(with_comma)
    shown = {".": no_comma & ~no_point, ",": no_point & ~no_comma}
    return {mark: cells for mark, cells in shown.items() if cells.any()}


def marks_in(table: Table) -> set[str]:
    """Give the decimal marks that the table's columns of numbers show."""
    if table not in _marks_by_table:
        marks: set[str] = set()
        for column in table.columns:
            if column.kind != "text" or column.name == table.facts.get("subject"):
                continue
            if _has_plain_cells(table, column):
                marks.update(column.cells.mark * column.cells.is_shown)
            else:
                texts = column.cells[:_CELLS_AS_EVIDENCE].astype(object)
                texts = texts[~among(texts, _NO_NUMBER | _missing_words(table))]
                if all(map(is_number, texts)):
                    marks.update(_marks_shown(_read_with(".", texts), _read_with(",", texts)))
        _marks_by_table[table] = marks
    return _marks_by_table[table]


def _decimal_mark(table: Table, column: Column, with_point: Floats, with_comma: Floats) -> str:
    """Infer a column's decimal mark from its cells, the user's option and the other columns, or refuse."""
    shown = _marks_shown(with_point, with_comma)
    if len(shown) == 2:
        rarer = min(shown.values(), key=lambda cells: int(cells[column.codes].sum()))
        problem = "has another decimal mark than the rest of the column"
        raise table.refusal(column, rarer, problem, "Write all its numbers in one way.")
    # A cell such as 1.234 is smaller when its mark is read as the decimal one.
    in_doubt = {".": np.abs(with_point) < np.abs(with_comma), ",": np.abs(with_comma) < np.abs(with_point)}
    doubtful = {mark for mark, cells in in_doubt.items() if cells.any()}
    if doubtful <= set(shown):
        return next(iter(shown), ".")
    stated = table.conventions.decimal
    marks = set(shown) | ({stated} if stated else marks_in(table))
    if len(marks) == 1:
        return marks.pop()
    if not marks and doubtful == {"."} and table.point_is_usual:
        return "."
    problem = "is ambiguous: its mark may set off decimals or thousands"
    remedy = f"Say whether the decimal mark is '.' or ',' with {option('decimal')}."
    if stated:
        remedy = f"Other numbers in the column do not have the decimal mark {stated!r} that you gave."
    raise table.refusal(column, in_doubt["."] | in_doubt[","], problem, remedy)
