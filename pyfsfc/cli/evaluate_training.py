"""``pyfsfc evaluate --training``: reading the cohort that a saved model was fitted to."""

from argparse import ArgumentParser, Namespace

from pyfsfc.base.errors import InputError, silenced
from pyfsfc.cli.data_options import add_data_options
from pyfsfc.cli.reading import interpret, read_outside, read_tables
from pyfsfc.data.layout import ROLES
from pyfsfc.evaluation.tasks import error_context
from pyfsfc.io.tables.conventions import Conventions
from pyfsfc.model.fitted import Model
from pyfsfc.workflow.fitting import Inputs


def read_training(arguments: Namespace, model: Model) -> Inputs:
    if arguments.meds:
        raise InputError(
            "--training cannot read a MEDS data set. In Python, give compare the training split of read_meds."
        )
    own = _training_options(arguments, model)
    with error_context("The training cohort"), silenced():  # The fit has warned of these subjects.
        if model.schema.grids is not None:  # Of an array with a split, a fit reads the training part.
            return interpret(own, read_tables(own))
        return read_outside(own, model, is_whole=True).inputs


def _training_options(arguments: Namespace, model: Model) -> Namespace:
    """The options that name columns and conventions describe the outside cohort. The model has its own."""
    add_data_options(parser := ArgumentParser())
    remembered = [*ROLES, "index_time"]
    remembered += [name for name in Conventions.option_names() if hasattr(model.schema.layout, name)]
    return Namespace(
        **vars(arguments)
        | {name: parser.get_default(name) for name in remembered}
        | {"data": arguments.training, "labels": arguments.training_labels}
        | {"samples": arguments.training_samples, "reference": None, "by": None}
        | {"groups": arguments.groups if model.grouped else None}
    )
