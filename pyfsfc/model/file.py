"""The model file: a zip of ``model.json`` and ``.npy`` arrays. docs/interface.md describes it.

A change to what the file holds needs a new ``archive.FORMAT_VERSION``, and a migration from the old one.
"""

from collections.abc import Mapping
from typing import Any

from pyfsfc.base.writing import PathLike
from pyfsfc.estimators import parameters
from pyfsfc.model import archive, records
from pyfsfc.model.fitted import Model


def to_bytes(model: Model, settings: Mapping[str, Any]) -> bytes:
    return archive.pack({"model": records.model_record(model), "parameters": parameters.to_record(settings)})


def read(path: PathLike, known_parameters: Mapping[str, Any]) -> tuple[Model, dict[str, Any]]:
    """Give the model, and the arguments of its estimator."""
    with archive.unpacked(path) as record:
        settings = parameters.from_record(record["parameters"], known_parameters)
        return records.read_model(record["model"]), settings
