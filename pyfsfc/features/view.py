"""What a view must offer. docs/contributing.md says how to add one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from dataclasses import fields as dataclass_fields
from typing import ClassVar, NamedTuple, Protocol, Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.fields import Fields, Record
from pyfsfc.data.readings import Readings
from pyfsfc.features.components import Components, Decomposition, decompose, quadrature_weights
from pyfsfc.features.feature_block import FeatureBlock
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.features.rows import ViewRows
from pyfsfc.features.sampling import Sampling

_USUAL_WIDTH = 30


class Axis(NamedTuple):
    """What the entries of a view's row stand for, and so how its effect is drawn and tabulated.

    ``points`` give a line, ``levels`` a bar for each, both a line for each level, and neither one bar.
    """

    points: Floats | None = None
    levels: tuple[str, ...] = ()
    # What the points are, if they are not the data's times.
    title: str | None = None
    is_logarithmic: bool = False
    # The names of entries that are different quantities, each with a bar. A level is one of a category.
    parts: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        return (len(self.levels or self.parts) or 1) * (1 if self.points is None else len(self.points))

    @property
    def times(self) -> Floats | None:
        return self.points if self.title is None else None

    @property
    def is_line(self) -> bool:
        return self.points is not None and len(self.points) > 1


class Bend(NamedTuple):
    """The knots of a view through which a value acts as a broken line. Rows have an entry between two."""

    values: Floats  # in the data's own units

    @property
    def middle(self) -> int:
        """The place of the knot that low and high values are set against."""
        return len(self.values) // 2

    def text(self, place: int) -> str:
        """Give a knot's value, rounded to two digits of its distance from the nearest other."""
        value = self.values[place]
        nearest = np.partition(np.abs(self.values - value), 1)[1]
        return f"{round(value, 1 - int(np.floor(np.log10(nearest)))) + 0.0:,.12g}"


# Gives each reading's part in a change of the data: 1 for the whole step, and 0 for none of it.
Profile = Callable[[Readings], Floats]


class Trait(NamedTuple):
    """An interpretable direction in a view's row, such as a curve's mean or its slope.

    The report states the sign of its effect if resampling agrees on it. It states a size only if the readings
    can be changed in that direction, by ``profile`` or as ``per`` says.
    """

    shift: Floats  # what a step in it adds to a subject's row
    subject: str  # a clause that "with higher odds" completes, such as "A higher last value goes"
    profile: Profile | None = None
    # Names the step, if ``shift`` is itself a change of the data, as from one category to another.
    per: str | None = None
    # Whether it is measured with the view's other traits held equal.
    is_adjusted: bool = True
    # What a table of effects holds equal, if the subject does not say so.
    held: str = ""

    @property
    def title(self) -> str:
        """The subject without its verb, for a table."""
        return self.subject.rpartition(" ")[0].rstrip(",")


class Phrases(Protocol):
    """The words that a view's traits borrow from the data."""

    def whole(self, times: Floats) -> str:
        """Name the period that these times cover, as in 'from day 0 to 30'."""

    def is_cycle(self, times: Floats) -> bool:
        """Say whether these times run once round a period, such as a day, so that their ends are one."""

    def around(self, time: float) -> str:
        """Name a time within the period, as in 'around 06:00'."""

    def moment(self, time: float, lag: float) -> str:
        """Set a time against an earlier one, as in 'at day 30 against 10 earlier'."""


@dataclass(frozen=True, eq=False)
class View(ABC):
    """Turns one feature into a row of numbers for each subject. Its fields are what it learnt in training.

    The class methods work on a block of features at once, and ``views`` then has the view of each.
    """

    # As users and the model file name it.
    name: ClassVar[str]
    # In the column "kind" of a summary.
    kind: ClassVar[str]
    # Beside the feature's name in the report.
    caption: ClassVar[str] = ""
    # If a row is one curve over time, what a higher one means, in the plural. The report then names periods.
    higher: ClassVar[str] = ""
    # Whether users can ask for it, for the numbers that are measured over time.
    is_choice: ClassVar[bool] = True
    # Whether it reads ``FeatureBlock.curves`` or ``FeatureBlock.readings``.
    needs_preparation: ClassVar[bool] = True
    # Whether it reads ``FeatureBlock.curves``, without which nothing is smoothed.
    needs_curves: ClassVar[bool] = False
    # What a feature must have, for the note that is shown if :meth:`fit` gives None.
    requirement: ClassVar[str] = ""
    # It keeps this many times ``n_components``.
    components_factor: ClassVar[float] = 1
    # Its scores are multiplied by this, which in effect divides the group's lasso penalty by it.
    group_weight: ClassVar[float] = 1
    # Rows that nowhere differ by this much are alike but for rounding, which standardising would magnify.
    resolution: ClassVar[float] = 0
    # Its computing time for each reading, relative to the view "level". It sets the size of a task.
    relative_cost: ClassVar[float] = 1
    # How much explaining it needs. Of an average's overlapping views, the report prefers the plainest.
    intricacy: ClassVar[int] = 8
    # Whether its row is linear in the readings, so that more noise in them does not move it on average.
    is_linear: ClassVar[bool] = False
    # Whether it sees just one value of a feature, such as the last.
    sees_one_value: ClassVar[bool] = False
    # Whether it is a static variable with a straight effect, which is drawn in a forest plot.
    is_plain_static: ClassVar[bool] = False
    # What it sees of a feature, for the methods of a paper, if the user can choose it.
    meaning: ClassVar[str] = ""
    # A sentence for the paragraph on the method, if its name does not say enough.
    method: ClassVar[str] = ""
    # What a reader of the report must know, if a model uses it.
    caution: ClassVar[str] = ""
    # Whether it says something of a feature whose value never changes, which is otherwise taken as static.
    counts_readings: ClassVar[bool] = False
    # Whether a subject without readings has a row of zeros, and not an unknown one. ``decompose_sparse``
    # then takes the place of :meth:`decompose`, and explains the next two.
    is_zero_if_absent: ClassVar[bool] = False
    entry_weights: ClassVar[tuple[float, ...]] = (1,)
    scaling_power: ClassVar[float] = 1

    @classmethod
    def fit(cls, features: FeatureBlock, settings: FeatureSettings) -> Sequence[Self | None]:
        """Learn a view of each feature from the training subjects, or None where it makes no sense."""
        return [cls()] * len(features)

    @classmethod
    def training_widths(cls, features: FeatureBlock) -> list[int]:
        """Give for each feature about how many numbers training holds for a record. It sizes the blocks."""
        return [len(features.preparations[0].times) if cls.needs_curves else _USUAL_WIDTH] * len(features)

    @classmethod
    def label(cls, feature: str) -> str:
        """Name the group of scores."""
        return f"{feature} ({cls.name})" if cls.is_choice else feature

    @classmethod
    def choice(cls) -> str | None:
        """Give the name in ``views`` that asks for it, or None if it follows from what a feature is."""
        return cls.name if cls.is_choice else None

    def entry(self, feature: str) -> str:
        """Name the row of ``summary()`` in which this group of scores is counted."""
        return feature

    @classmethod
    @abstractmethod
    def rows(cls, views: Sequence[Self], features: FeatureBlock) -> ViewRows:
        """Give a row of ``width`` numbers for each subject and feature of whom anything is known."""

    @classmethod
    def training_rows(cls, views: Sequence[Self], features: FeatureBlock) -> ViewRows:
        """Give the same rows, in a factored form if there is one. It is far quicker to decompose."""
        return cls.rows(views, features)

    @property
    def block_key(self) -> Hashable:
        """Only views with equal keys are given to a class method together. Their widths must be equal too."""
        return self.width

    @property
    def axis(self) -> Axis:
        return Axis()

    @property
    def width(self) -> int:
        return self.axis.width

    @property
    def bend(self) -> Bend | None:
        return None

    @property
    def working_width(self) -> int:
        """The most numbers that it holds for one subject while it makes their row."""
        return self.width

    def as_drawn(self, rows: Floats) -> tuple[Floats, Axis]:
        """Give the subjects' rows as a plot by outcome shows them, and their axis."""
        return rows, self.axis

    def kept(self, n_components: float) -> float:
        """Give the most components that it keeps when the user asks for these. A share stays a share."""
        return n_components if n_components < 1 else n_components * self.components_factor

    @classmethod
    def quadrature(cls, views: Sequence[Self]) -> Floats:
        """Give (features, width): the weights of the entries in an inner product of two rows."""
        times, width = [view.axis.times for view in views], views[0].width
        even = times[0] is None
        weights = np.full((len(views), width), 1 / width) if even else quadrature_weights(np.array(times))
        return weights * cls.group_weight**2

    @staticmethod
    def decompose(rows: Floats, quadrature: Floats, n_components: float, n_subjects: int) -> Decomposition:
        """Give the bases and scores, as the functions of ``components.py`` do."""
        return decompose(rows, quadrature, n_components, n_subjects)

    def in_own_units(self, effects: Floats, components: Components) -> Floats:
        """Turn effects per unit of a row, on an axis rescaled to [0, 1], into those that users read.

        Those over time are to be integrated, and any others summed.
        """
        times = self.axis.times
        return effects * components.quadrature if times is None else effects / (np.ptp(times) or 1.0)

    @abstractmethod
    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        """Give the directions that the report may describe, the simplest first."""

    def inputs(self, feature: str) -> list[str] | None:
        """Define each entry of a row in words, if a reader could work it out by hand."""
        return None

    def record(self) -> Record:
        """Give the view's part of the model file: its fields."""
        return {name: vars(item) if isinstance(item, Sampling) else item for name, item in vars(self).items()}

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        """Read what :meth:`record` wrote. A view with a field that ``_READERS`` lacks overrides this."""
        return cls(*(_READERS[field.name](fields, field.name) for field in dataclass_fields(cls)))


def _read_levels(fields: Fields, name: str) -> tuple[str, ...]:
    fields.require(fields.texts(name), name)
    return tuple(fields.texts(name))


# By the name of a view's field, what reads it from a model file and checks it.
_READERS: dict[str, Callable[[Fields, str], object]] = {
    "times": Fields.rising,
    "bounds": Fields.bounds,
    **dict.fromkeys(("centre", "end", "mean_doublings", "mean_recency"), Fields.number),
    "half_life": lambda fields, name: fields.number(name, 1e-300),
    "levels": _read_levels,
    "floor": lambda fields, name: fields.number(name, 1e-300),
    "sampling": lambda fields, name: Sampling.from_fields(fields.part(name)),
}
