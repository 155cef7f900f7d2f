"""A file for each view, and a line here that registers it."""

from pyfsfc.features.view import View
from pyfsfc.features.views.category import Category
from pyfsfc.features.views.count import Count
from pyfsfc.features.views.last import Last
from pyfsfc.features.views.level import Level
from pyfsfc.features.views.number import Number

_VIEWS: list[type[View]] = [Level, Count, Last, Number, Category]
VIEWS = {view.name: view for view in _VIEWS}
# Those that a user can ask for. The others follow from what a feature is.
CHOICES = tuple(name for name, view in VIEWS.items() if view.is_choice)
