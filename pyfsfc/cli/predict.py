"""``pyfsfc predict``: score new subjects with a saved model."""

import io
import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyfsfc.base.errors import InputError
from pyfsfc.base.writing import csv_text, refuse_overwriting, write_files
from pyfsfc.cli.data_options import add_prediction_options, read_new

if TYPE_CHECKING:
    import pandas as pd

    from pyfsfc.data.irregular import Panel
    from pyfsfc.estimators.classifier import FSFCClassifier


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "predict",
        help="score new subjects",
        description="Print CSV: subject, predicted, and probability (one for each class, if 3 or more).",
    )
    parser.add_argument("model", metavar="MODEL", help="the model.fsfc that fit wrote")
    add_prediction_options(parser)
    parser.add_argument("--out", metavar="FILE", help="write the table here instead of printing it")
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> None:
    from pyfsfc.data.keys import key
    from pyfsfc.estimators.classifier import load

    if arguments.out:
        refuse_overwriting([arguments.out], [arguments.model, arguments.data, arguments.labels])
    model = load(arguments.model)
    if model._fitted.form.kind == "array":
        raise InputError(
            "This model was fitted on an array, so it cannot read a table. Predict in Python or R."
        )
    text = csv_text(_predictions(model, read_new(arguments, model._fitted.layout, model._fitted.sources)))
    if model.positive_class_ is not None:
        print(f"The probability is that of class {key(model.positive_class_)!r}.", file=sys.stderr)
    if arguments.out:
        write_files({Path(arguments.out): text})
        return
    if isinstance(sys.stdout, io.TextIOWrapper):  # Ids must arrive whole, whatever the locale.
        sys.stdout.reconfigure(encoding="utf-8")
    sys.stdout.write(text)


def _predictions(model: "FSFCClassifier", panel: "Panel") -> "pd.DataFrame":
    import pandas as pd

    from pyfsfc.data.keys import keys

    probabilities, positive = model.predict_proba(panel), model._fitted.positive
    columns = {"subject": panel.subjects, "predicted": model.classes_[probabilities.argmax(axis=1)]}
    if positive is None:
        columns |= {
            f"probability_{label}": probabilities[:, code] for code, label in enumerate(keys(model.classes_))
        }
    else:
        columns["probability"] = probabilities[:, positive]
    return pd.DataFrame(columns)
