"""Whatever the user gave as ``X``, turned into data. No later stage asks what it was."""

from typing import Any

from pyfsfc.base.errors import InputError
from pyfsfc.data.dataset import Data
from pyfsfc.io.objects.axes import array_data
from pyfsfc.io.objects.foreign import irregular_functional_data, is_functional_irregular
from pyfsfc.io.panel import Panel, data_of


def as_data(X: Any) -> Data:
    """Give ``X`` as data. Its form is checked, but its values are not read."""
    if isinstance(X, Panel | Data):
        data = data_of(X) if isinstance(X, Panel) else X
    else:
        data = irregular_functional_data(X) if is_functional_irregular(X) else array_data(X)
    if not len(data):
        raise InputError("X has no subjects.")
    return data
