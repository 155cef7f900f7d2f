"""Headers that hold a feature and a time, such as bmi_2004, r2bmi and 21001-1.0."""

import fnmatch
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import listing, option
from pyfsfc.data.keys import folded
from pyfsfc.data.layout import HeaderForm
from pyfsfc.io.cells.visit_names import BASELINE, UNIT_WORDS, parse_visit
from pyfsfc.io.tables.column import Column
from pyfsfc.io.tables.table import Table

# Each feature's columns, with their times as written.
Stems = dict[str, list[tuple[str, Column]]]
# Gives a header's feature and time.
Splitter = Callable[[str], tuple[str, str] | None]

_DOT_YEAR = r"(?P<feature>.*[^\W\d_].*)\.(?P<time>(?:19|20)\d\d)"
# Tried in this order.
_SEPARATED = (
    r"(?:(?P<feature>.+?)[_ ]+)??(?P<time>\d{4}-\d\d(?:-\d\d)?)(?: 00:00:00)?",
    r"(?:(?P<feature>.+?)[_ ]+)??(?P<time>-?\d+(?:[.,]\d+)?(?:e[-+]\d\d)?)",
    r"(?P<feature>.+?)[.-](?P<time>\d+(?:\.\d+)?)",
)
_GLUED = r"(?P<feature>.*\D)(?P<time>\d+)"
# UK Biobank's field, instance and array index, as its own tools and those of R and Stata write them.
_BIOBANK = (
    r"(?P<feature>(?:.+_\d)?\d+)-(?P<time>\d)\.\d+",
    r"(?P<feature>(?:f\.|x|\d)\d+)\.(?P<time>\d)\.\d+",
    r"(?P<feature>(?:[nsfx]_|[xf]|.+_f|\d)\d\d+)_(?P<time>\d)_\d+",
    r"(?:participant\.)?(?P<feature>p\d+)_i(?P<time>\d)(?:_a\d+)?",
    r"(?P<feature>.+?) \| Instance (?P<time>\d)(?: \| Array \d+)?",
)
# Their last number counts the items of a list, in UK Biobank and in REDCap.
_LIST_ITEM = re.compile(r"(?:participant\.)?p\d+_a\d+|.+___\d+", re.I)
_UNITS = "|".join(UNIT_WORDS.values())
_COUNTERS = "t|v|wave|visit|round|exam|time|tp|fu"
_VISIT = rf"(?:{BASELINE}|(?:{_UNITS}|{_COUNTERS})[-_ ]?\d+|\d+[_ ]?(?:{_UNITS})|\d{{4}}q[1-4])(?:_arm_\d+)?"
_VISIT_LAST = rf"(?:(?P<feature>.+?)[-_ .:(\[]+)??(?P<time>{_VISIT})[)\]]?"
_TIME_FIRST = (
    rf"(?P<time>{_VISIT}|(?:19|20)\d\d)[-_ .:]+(?P<feature>[^\W\d_].*)",
    r"(?:[rwtv]|wave)(?P<time>\d\d?)[_.]?(?P<feature>[^\W\d_].*)",
)
_WAVE_FIRST = re.compile(r"(?:[rwsh]|wave|visit|round|exam)_?\d\d?[_.]?[^\W\d_]", re.I)
# In the Health and Retirement Study and its sisters, s is the spouse and h the household.
_RELATIVE = re.compile(r"([sh])(\d\d?)([^\W\d_].*)", re.I)
# The name of the feature when the headers are bare times, as the wavelengths of a spectrum are.
_UNNAMED_FEATURE = "value"
_LONGEST = 300
BIOBANK: HeaderForm = "biobank"


def _split(patterns: Sequence[str], header: str) -> tuple[str, str] | None:
    for pattern in patterns:
        if (match := re.fullmatch(pattern, header, re.I)) and match["time"]:
            return (match.groupdict().get("feature") or _UNNAMED_FEATURE).strip(), match["time"]
    return None


def _split_time_first(header: str) -> tuple[str, str] | None:
    if match := _RELATIVE.fullmatch(header):
        return f"{match[1]}_{match[3]}", match[2]
    return _split(_TIME_FIRST, header)


def _grouped(columns: Sequence[Column], split: Splitter) -> Stems:
    """Split each header, and group the columns by feature."""
    groups: dict[str, list[tuple[str, str, Column]]] = {}
    for column in columns:
        if len(column.name) <= _LONGEST and (parts := split(column.name)):
            groups.setdefault(folded(parts[0]), []).append((parts[0], parts[1].replace(",", "."), column))
    return {min(stem for stem, *_ in group): [member[1:] for member in group] for group in groups.values()}


def _time_last(patterns: Sequence[str], columns: Sequence[Column]) -> Stems:
    stems: Stems = {}
    for stem, members in _grouped(columns, partial(_split, patterns)).items():
        # il_6.2004 is il_6 in 2004, unless a sibling such as il_6.25 shows that 6.2004 is the time.
        own = [column for _, column in members]
        are_years = all(re.fullmatch(_DOT_YEAR, column.name) for column in own)
        stems |= _grouped(own, partial(_split, [_DOT_YEAR])) if are_years else {stem: members}
    return stems


FORMS: dict[str, Callable[[Sequence[Column]], Stems]] = {
    BIOBANK: partial(_grouped, split=partial(_split, _BIOBANK)),
    "separated": partial(_time_last, _SEPARATED),
    "glued": partial(_time_last, [*_SEPARATED, _GLUED]),
    "visit last": partial(_grouped, split=partial(_split, [_VISIT_LAST])),
    "time first": partial(_grouped, split=_split_time_first),
}


class HeaderSplit(NamedTuple):
    """Headers split into features and times. ``form`` is None where the user gave a pattern."""

    form: HeaderForm | None
    stems: Stems

    @property
    def size(self) -> int:
        return sum(map(len, self.stems.values()))


def find_split(table: Table, columns: Sequence[Column]) -> HeaderSplit:
    """Take the user's pattern, or else the form that accounts for most columns."""
    if pattern := table.conventions.header_pattern:
        if not (stems := _by_pattern(pattern, columns)):
            raise InputError(
                f"No column of {table.origin} fits {option('header_pattern', pattern)}. "
                f"There are {listing(column.name for column in columns)}."
            )
        return HeaderSplit(None, stems)
    if (biobank := _repeated(BIOBANK, columns)).stems:
        return biobank
    columns = [one for one in columns if not (_split(_BIOBANK, one.name) or _LIST_ITEM.fullmatch(one.name))]
    # Beside bmi_2004, names such as il6 and il8 are not one feature, nor are t3_free and t4_free.
    usual = _repeated("separated", columns)
    if any(re.match(r"(19|20)\d\d", time) for members in usual.stems.values() for time, _ in members):
        return usual
    usual = usual if usual.stems else _repeated("glued", columns)
    named = _repeated("visit last", columns)
    if named.size >= usual.size and (_mixes_names(named.stems) or not usual.stems):
        usual = named
    first = _repeated("time first", columns)
    # The items of w1_q1 and w2_q1 end in numbers too.
    are_waves = bool(usual.stems) and all(map(_WAVE_FIRST.match, usual.stems))
    return first if first.size + are_waves > usual.size else usual


def split_again(table: Table, columns: Sequence[Column], form: HeaderForm | None) -> HeaderSplit:
    """Split new headers by the form of the old. One column is enough for a feature now."""
    if pattern := table.conventions.header_pattern:
        return HeaderSplit(None, _by_pattern(pattern, columns))
    if form is None or form in ("separated", "glued"):
        return HeaderSplit(form, FORMS["glued"](columns) | FORMS["separated"](columns))
    return HeaderSplit(form, FORMS[form](columns))


def _repeated(form: HeaderForm, columns: Sequence[Column]) -> HeaderSplit:
    """Keep the features that have several columns; in UK Biobank's form, several visits."""
    stems = FORMS[form](columns)
    counts = {
        stem: len({time for time, _ in members} if form == BIOBANK else members)
        for stem, members in stems.items()
    }
    return HeaderSplit(form, {stem: members for stem, members in stems.items() if counts[stem] > 1})


def _mixes_names(stems: Stems) -> bool:
    """Tell bmi_bl, bmi_m06 and bmi_6m from bmi_w1, bmi_w2, where the letter can stay with the feature."""
    times = {time for members in stems.values() for time, _ in members}
    units = {visit.unit for time in times if (visit := parse_visit(time))}
    return (
        len(units) > 1
        or len({"-" in time for time in times}) > 1
        or "date" in units
        or any(not time[-1].isdigit() or "_arm_" in time for time in times)
    )


def _by_pattern(pattern: str, columns: Sequence[Column]) -> Stems:
    return _grouped(columns, partial(_split, _expressions(pattern)))


def _expressions(pattern: str) -> list[str]:
    """Take a template such as {feature}_v{time}, or a regular expression with groups of those names."""
    expressions = [pattern]
    if "{time}" in pattern:
        pieces = re.split(r"(\{feature\}|\{time\}|\*+)", pattern)
        # With nothing between it and the feature, a time can only be a number.
        is_glued = "{time}{feature}" in pattern or "{feature}{time}" in pattern
        times = [r"\d+(?:\.\d+)?"] if is_glued else [r"\d+(?:\.\d+)?", r"[^\W_]+", ".+?"]
        # The glob rules out a header at once, where several wildcards of the expression would take long.
        glob = fnmatch.translate("*".join(re.sub(r"[?\[]", "?", piece) for piece in pieces[::2]))
        expressions = [f"(?={glob})" + "".join(_piece(piece, time) for piece in pieces) for time in times]
    try:
        has_time = "time" in re.compile(expressions[0]).groupindex
    except (re.error, OverflowError, RecursionError):
        has_time = False
    if not has_time:
        raise InputError(
            f"{option('header_pattern')} must say once where the time and the feature stand, as in "
            f"'{{feature}}_v{{time}}' or '(?P<feature>.+)_v(?P<time>[0-9]+)'. It is {pattern!r}."
        )
    return expressions


def _piece(piece: str, time: str) -> str:
    if piece.startswith("*"):
        return ".*?"
    return {"{feature}": "(?P<feature>.+?)", "{time}": f"(?P<time>{time})"}.get(piece, re.escape(piece))
