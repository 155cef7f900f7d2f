"""The model file: a zip of ``model.json`` and ``.npy`` arrays. docs/interface.md describes it.

After a release, a change to what the file holds needs a new ``archive.FORMAT_VERSION``, and a migration.
"""

import io
from collections.abc import Callable
from typing import Any, TypeVar

from pyfsfc.base.fields import Fields, Record
from pyfsfc.base.writing import PathLike
from pyfsfc.model import archive
from pyfsfc.model.fitted import Model
from pyfsfc.model.migration import from_format_1, from_format_2, relic_model
from pyfsfc.model.records import model_record, read_model

Result = TypeVar("Result")


def to_bytes(model: Model, parameters: Record) -> bytes:
    return archive.pack({"model": model_record(model), "parameters": parameters})


def read(source: PathLike | bytes, build: Callable[[Model, Record], Result]) -> Result:
    """Give ``build(model, the estimator's arguments)``. A fault that it meets is damage to the file."""
    with archive.unpacked(io.BytesIO(source) if isinstance(source, bytes) else source) as record:
        model, parameters = record["model"], record["parameters"]
        if record["format_version"] == 1:
            model = from_format_1(model, parameters.get("cv"))
        if record["format_version"] == 2:
            model = from_format_2(model)
        return build(read_model(Fields(model)), parameters)


def relic_bytes(model: Any, n_folds: Any) -> bytes:
    """Give the file of a model that was pickled with format 1."""
    return archive.pack({"model": from_format_1(relic_model(model), n_folds), "parameters": {}})
