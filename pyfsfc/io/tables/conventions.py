"""What the user says about how a table is written."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import pandas as pd

from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import option
from pyfsfc.data.keys import folded, key
from pyfsfc.data.layout import Layout

# The decimal mark and the order of dates belong to each file, so a model does not keep them.
_REMEMBERED = ("missing", "visit_times", "header_pattern", "rename", "drop_missing_ids")
_EXAMPLES = {"visit_times": {"End of study": 24}, "rename": {"creat": "creatinine"}}


@dataclass(frozen=True)
class Conventions:
    missing: tuple[str, ...] = ()
    decimal: str | None = None
    date_order: str | None = None
    # The time of a visit's name, as text that a cell could hold. An empty one leaves the visit out.
    visit_times: Mapping[str, str] = field(default_factory=dict)
    header_pattern: str | None = None
    rename: Mapping[str, str] = field(default_factory=dict)
    drop_missing_ids: bool = False

    @classmethod
    def of(cls, **options: Any) -> Self:
        """Take the options as users give them."""
        options |= {name: _texts_by_name(name, options.get(name)) for name in _EXAMPLES}
        options["drop_missing_ids"] = bool(options.get("drop_missing_ids"))
        options["missing"] = _codes(options.get("missing"))
        return cls(**options)

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"{option('decimal')} must be '.' or ',', not {self.decimal!r}.")
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f"{option('date_order')} must be dmy, mdy or ymd, not {self.date_order!r}.")
        if not isinstance(self.header_pattern, str | None):
            raise InputError(f"{option('header_pattern')} must be text, not {self.header_pattern!r}.")
        if "" in self.rename.values():
            raise InputError(
                f"{option('rename')} has an empty name. To drop a feature, use {option('exclude')}."
            )

    def noted_in(self, layout: Layout) -> Layout:
        """Add to a layout the options that a model remembers."""
        return replace(layout, **{name: getattr(self, name) for name in _REMEMBERED})

    @classmethod
    def remembered(cls, layout: Layout) -> Self:
        return cls.of(**{name: getattr(layout, name) for name in _REMEMBERED})

    def after(self, earlier: "Conventions") -> Self:
        """Give these conventions on top of the earlier ones, which a model remembers."""
        return replace(
            self,
            missing=as_names([*earlier.missing, *self.missing]),
            visit_times={**earlier.visit_times, **self.visit_times},
            header_pattern=self.header_pattern or earlier.header_pattern,
            rename={**earlier.rename, **self.rename},
            drop_missing_ids=self.drop_missing_ids or earlier.drop_missing_ids,
        )

    def renamed(self, features: Sequence[str]) -> list[str]:
        """Apply ``rename``. A name matches as typed or, where no feature is spelt so, in any letter case."""
        present = set(features)
        loose = {folded(old): new for old, new in self.rename.items() if old not in present}
        loose |= {folded(new): new for new in self.rename.values() if new not in present}
        return [self.rename.get(name) or (loose and loose.get(folded(name))) or name for name in features]

    def times_of(self, visits: Iterable[str]) -> list[str | None]:
        """Give the time that the user stated for each name, if any. A last * stands for any ending."""
        stated = {folded(name): time for name, time in self.visit_times.items()}
        starts = sorted((name[:-1] for name in stated if name.endswith("*")), key=len, reverse=True)
        return [
            stated.get(name, next((stated[f"{start}*"] for start in starts if name.startswith(start)), None))
            for name in map(folded, visits)
        ]


def _codes(given: Any) -> tuple[str, ...]:
    """Give the option ``missing`` as texts. A mapping from features to codes gives ``feature=code``."""
    if isinstance(given, Mapping) and all(isinstance(name, str) for name in given):
        return as_names([f"{name}={code}" for name, codes in given.items() for code in as_names(codes)])
    return as_names(given)


def _texts_by_name(name: str, given: Any) -> dict[str, str]:
    pairs = dict(given.items()) if hasattr(given, "items") else {} if given is None else None
    if pairs is None or not all(map(_is_one_value, pairs.values())):
        raise InputError(
            f"{option(name)} must give one value for each name, as in {option(name, _EXAMPLES[name])}."
        )
    return {key(old): "" if pd.isna(new) else key(new) for old, new in pairs.items()}


def _is_one_value(value: Any) -> bool:
    return pd.api.types.is_scalar(value) and not isinstance(value, bool) and str(value) not in ("inf", "-inf")


def as_names(names: Any) -> tuple[str, ...]:
    """Take one name or several."""
    if names is None:
        return ()
    several = isinstance(names, Iterable) and not isinstance(names, str | bytes)
    return tuple(dict.fromkeys(map(key, names if several else [names])))
