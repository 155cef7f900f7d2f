"""The user's choices for the page: its title, the unit of times that are plain numbers, and PDF figures."""

import re
from dataclasses import dataclass, replace

from pyfsfc.base import checks
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import option
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.schema import Schema
from pyfsfc.data.time_units import SECONDS
from pyfsfc.model.fitted import Model

_SHORT = {"sec": "second", "min": "minute", "hr": "hour", "wk": "week", "yr": "year"}


@dataclass(frozen=True)
class PageOptions:
    """They change no result on the page."""

    title: str | None = None
    time_unit: str | None = None
    pdf_figures: bool = False

    def __post_init__(self) -> None:
        checks.flag("pdf_figures", self.pdf_figures)
        for name, example in (("title", "Death in hospital"), ("time_unit", "hours")):
            if not ((text := getattr(self, name)) is None or (isinstance(text, str) and text.strip())):
                raise InputError(f"{option(name)} must be text, such as {example!r}, not {text!r}.")

    def heading(self, model: Model, cohort: Cohort | None) -> str:
        target = model.presentation.outcome_name(cohort.target if cohort else None)
        return self.title or f"Which features predict {target or 'the outcome'}?"

    def unit(self, schema: Schema) -> str | None:
        """Give the unit of the times, in the plural: the data's, the user's, or one in a column's name."""
        if (own := _own_unit(schema)) is None:
            named = _unit_in(schema.layout.time or "")
            return self.time_unit or (named and f"{named}s")
        if self.time_unit and own not in self.time_unit.casefold():
            warn(f"These times count in {own}s, and the report says so. Leave out {option('time_unit')}.")
            return f"{own}s"
        return self.time_unit or f"{own}s"


def _unit_in(text: str) -> str | None:
    """Give the one unit that a name has before any origin, as "hrs_since_day0" has hours."""
    name = re.sub(r"of[\W_]?(day|week)|day[\W_]?time", "", text.casefold())
    name = re.split(r"(?<![a-z])(?:since|from|after|post|before|to|until)(?![a-z])", name)[0]
    words = re.findall(r"[a-z]+", name)
    units = {_SHORT.get(word := one.removesuffix("s"), word) for one in words}.intersection(SECONDS)
    is_ordinal = "second" in words and len(words) > 1  # as in "second_visit"
    return units.pop() if len(units) == 1 and not is_ordinal else None


def _own_unit(schema: Schema) -> str | None:
    if schema.clock == "date" or schema.layout.durations:
        return "day"
    return schema.layout.time_unit if schema.layout.time_unit in SECONDS else None


def unit_sentence(schema: Schema, unit: str | None) -> str:
    return f"{'Durations' if schema.clock == 'date' else 'Times'} are in {unit}." if unit else ""


def with_time_label(model: Model, unit: str | None) -> Model:
    """Give the model to draw, whose axes of time have the unit, unless their name says it already."""
    schema = model.schema
    named = _unit_in(schema.time_name)
    if not unit or schema.clock == "date" or schema.layout.period_length or (named and named in unit):
        return model
    layout = replace(schema.layout, time=f"{'time' if named else schema.time_name} ({unit})")
    return replace(model, schema=replace(schema, layout=layout))
