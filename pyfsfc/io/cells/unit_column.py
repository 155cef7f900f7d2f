"""A long table's column of units, and the features that have more than one."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from pyfsfc.base.arrays import Flags, Integers
from pyfsfc.io.tables.column import MISSING_TEXTS, Column
from pyfsfc.io.tables.subject_rows import distinct_texts
from pyfsfc.io.tables.table import Table

_UNIT = r"(?:units?(?:ofmeasure(?:ment)?|sourcevalue|conceptid|name|code)?|uom|einheit|unité|unidad)"
_OF_ANY_RESULT = re.compile(rf"(?:result|value|lab|test|obs|observation|measurement|reference|ord)?{_UNIT}")
# CDISC: LBORRES has its unit in LBORRESU, and LBSTRESN and LBSTRESC have theirs in LBSTRESU.
_CDISC = re.compile(r"(\w\w(?:orres|stres))[nc]?")
_RESULT_WORDS = re.compile(r"value|result|val|num(?:eric|ber)?")
_RESPELLINGS = (
    (r"[\s\[\]{}()°]|^x|^×|\.$", ""),
    (r"μ|micro|mc(?=[glm])", "u"),
    (r"lit(?:re|er)s?", "l"),
    (r"iu", "u"),
    (r"10(?:\*\*|[*^e])", "10^"),
    (r"^percent$", "%"),
    (r"^(?:beats?/min(?:ute)?|1?/min)$", "bpm"),
    (r"^deg(?:rees?)?", ""),
    (r"^(?:10\^3/(?:ul|mm3)|k/ul|thou/ul|gi/l|/nl)$", "10^9/l"),
    (r"^(?:10\^6/(?:ul|mm3)|m/ul|ti/l|/pl)$", "10^12/l"),
    (r"^u(g|u|mol)/ml$", r"m\1/l"),
    (r"^n(g|u|mol)/ml$", r"u\1/l"),
    (r"^p(g|u|mol)/ml$", r"n\1/l"),
    (r"^m(g|u|mol)/ml$", r"\1/l"),
)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def find_unit_column(table: Table, value: Column, taken: Sequence[Column]) -> Column | None:
    """Give the column that is named after the readings' own, or else one that is just called unit."""
    own = _letters(value.name)
    columns = {_letters(column.name): column for column in table.columns if column not in taken}
    if cdisc := _CDISC.fullmatch(own):
        return columns.get(f"{cdisc[1]}u")
    stem = _RESULT_WORDS.sub("", own)
    tests = (
        lambda name: re.fullmatch(rf"{own}(?:u|{_UNIT})|{_UNIT}{own}", name),
        lambda name: stem and re.fullmatch(rf"{stem}{_UNIT}|{_UNIT}{stem}", _RESULT_WORDS.sub("", name)),
        _OF_ANY_RESULT.fullmatch,
    )
    return next((columns[name] for test in tests for name in sorted(columns) if test(name)), None)


def plain_unit(unit: str) -> str:
    """Give one text to the spellings of a unit, and to units that are equal, as ng/mL and µg/L are."""
    unit = unit.casefold()
    for pattern, replacement in _RESPELLINGS:
        unit = re.sub(pattern, replacement, unit)
    return unit


def mixed_units(column: Column, features: Integers, is_reading: Flags) -> dict[int, dict[str, int]]:
    """Count the readings in each unit, under its usual spelling, for the features that have several."""
    codes, texts = distinct_texts(column)
    plain = ["" if text in MISSING_TEXTS else plain_unit(text) for text in texts]
    pairs, counts = np.unique((features * len(texts) + codes)[is_reading], return_counts=True)
    found: dict[int, dict[str, Counter[str]]] = {}
    for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True):
        feature, code = divmod(pair, len(texts))
        if plain[code].strip("-?"):
            found.setdefault(feature, {}).setdefault(plain[code], Counter())[texts[code]] = count
    return {
        feature: dict(sorted((max(sorted(one), key=one.__getitem__), one.total()) for one in units.values()))
        for feature, units in found.items()
        if len(units) > 1
    }
