"""The options that name a command's tables and columns. ``reading.py`` acts on them."""

from argparse import ArgumentParser

_DATA_HELP = (
    "the repeated measurements: delimited text, .xlsx, .parquet, .dta, .sav, .xpt, .sas7bdat, .rds or .rda; "
    "or an array in .ts, .npy or .npz; or a matrix of samples, .h5ad or .biom; or a folder with a file for "
    "each subject, or of Parquet files; or a MEDS data set"
)
_ROLE_HELP = {
    "subject": "the column of subject ids",
    "time": "the column of times or dates; leave it out for columns such as bmi_2004, bmi_2006",
    "feature": "in a long table, the column that names each row's feature",
    "value": "in a long table, the column of readings; without it the rows are dated codes",
}
LIST_HELP = {
    "static": "columns with one value per subject (baseline covariates), in the labels file or in DATA",
    "categorical": "columns or features that are categories, though written as numbers",
    "include": "read only these features, beside the static ones",
    "exclude": "leave out these columns or features",
}


PAIR_HELP = {
    "visit_times": ("NAME=T", "the time of a visit, as in 'End of study=24'; an empty time leaves it out"),
    "rename": ("OLD=NEW", "a new name for a feature; two that get one name are merged"),
    "limits": ("WORD=X", "numbers for the words that a device writes past its range, as in Low=40,High=400"),
    "blank": ("COL=VALUE", "what an empty cell of a column means, as in DTHFL=N"),
}


def add_data_options(parser: ArgumentParser, *, target_required: bool = True) -> None:
    """Add the options that name the training data."""
    parser.add_argument("data", metavar="DATA", help=_DATA_HELP)
    add = parser.add_argument_group("columns").add_argument
    add(
        "--labels",
        metavar="FILE",
        help="a table with one row per subject or index time, or a MEDS task; without it, the target is in "
        "DATA",
    )
    add("--target", metavar="COL", help="the column of outcomes; a .ts or .npz file names its own")
    parser.set_defaults(needs_target=target_required)
    for role, text in _ROLE_HELP.items():
        add(f"--{role}", metavar="COL", help=text)
    for name, text in LIST_HELP.items():
        add(f"--{name}", metavar="A,B", action="append", default=[], help=text)
    add(
        "--groups",
        metavar="COL",
        help="a column such as family or site, whose subjects share a fold in cross-validation",
    )
    add(
        "--folds",
        metavar="COL",
        help="a column that assigns subjects to the outer folds of the cross-validation that scores the "
        "model, such as centres, years, or train and test",
    )
    add("--from-first-visit", action="store_true", help="count time from each subject's first reading")
    add(
        "--index-time",
        metavar="COL",
        help="a column of times, such as admissions, from which each row's time counts; later readings are "
        "cut, unless --until allows some; --since -365 looks back a year",
    )
    add("--descriptions", metavar="FILE", help="a table of features and what they mean, for the report")
    for end, side in (("since", "earlier"), ("until", "later")):
        add(
            f"--{end}",
            metavar="T",
            help=f"ignore {side} readings: a time in the unit of the time column, or a date",
        )
    _add_silence(parser)
    _add_omics_options(parser, is_training=True)
    _add_wearable_options(parser, is_training=True)
    _add_outcome_options(parser)
    _add_file_options(parser)


def _add_outcome_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("outcome", "By default the target is a class.").add_argument
    add(
        "--outcome",
        choices=("class", "number", "survival", "status"),
        help="the kind of outcome; a status is a binary outcome with a row for each time",
    )
    add(
        "--followup",
        metavar="COL",
        help="for survival: the column of times to the event or to censoring; --target then names the event "
        "indicator",
    )
    add(
        "--followup-from",
        choices=("origin", "clock"),
        help="with --from-first-visit: whether the numbers of a follow-up, or the times of a status, "
        "count from each subject's first visit or are on the clock of DATA",
    )
    add(
        "--entry",
        metavar="COL",
        help="for survival: when each subject entered (left truncation), or each start-stop interval starts",
    )
    add(
        "--landmark",
        metavar="A,B,C",
        help="for survival: use readings up to this time, and predict from there; with several, the model "
        "predicts from any time between them",
    )
    add("--horizon", metavar="T", help="for survival: how long after the landmark the model is scored")
    add(
        "--event",
        metavar="LABEL",
        help="for survival: the target's value that is the event, unless it is 1 or true",
    )
    add(
        "--censored",
        metavar="LABEL",
        action="append",
        help="for survival: a value that means censoring, unless it is 0 or a word such as 'censored'; the "
        "other values are competing causes",
    )
    add(
        "--strata",
        metavar="COL",
        help="for survival: a column, such as the site, with a baseline hazard for each value",
    )


def add_question_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("further scores").add_argument
    add(
        "--reference",
        metavar="COL",
        help="report the model's added value over a known score in this column, or over these features, as "
        "in age,sex",
    )
    add("--by", metavar="COL", help="also score the model in each subgroup of this column, such as each sex")


def add_prediction_options(parser: ArgumentParser) -> None:
    """Add the options that name new data for a fitted model."""
    parser.add_argument("data", metavar="DATA", help=_DATA_HELP)
    add = parser.add_argument_group(
        "columns", "The model remembers their names; give only those that differ."
    ).add_argument
    add(
        "--labels",
        "--static-file",
        metavar="FILE",
        help="a table with one row per subject, for static variables",
    )
    for role, text in _ROLE_HELP.items():
        add(f"--{role}", metavar="COL", help=text)
    add("--index-time", metavar="COL", help="the column of index times; or one time, 'now' or 'last' for all")
    _add_silence(parser)
    _add_omics_options(parser, is_training=False)
    _add_wearable_options(parser, is_training=False)
    _add_file_options(parser)


def _add_omics_options(parser: ArgumentParser, *, is_training: bool) -> None:
    add = parser.add_argument_group("a matrix of samples").add_argument
    add("--samples", metavar="FILE", help="the sample sheet, with each sample's subject and time")
    add(
        "--sample",
        metavar="COL",
        help="the sheet's column of sample names (default: the one that matches most)",
    )
    add("--layer", metavar="NAME", help="the layer of AnnData to read (default: X)")
    if is_training:
        add("--annotations", metavar="FILE", help="a table of the features, with their taxonomy or symbols")
        add(
            "--composition",
            choices=("clr", "cpm"),
            help="turn each sample's counts into centred log-ratios, or counts per million",
        )
        add(
            "--batch",
            metavar="A,B",
            action="append",
            default=[],
            help="columns of batches, to be checked for confounding with the outcome",
        )


def _add_wearable_options(parser: ArgumentParser, *, is_training: bool) -> None:
    add = parser.add_argument_group("wearables").add_argument
    add("--file-pattern", metavar="PATTERN", help="which files of a folder to read, as in '{subject}_*.csv'")
    add(
        "--time-zone",
        metavar="NAME",
        help="the time zone whose local time --period uses (default: as written)",
    )
    if is_training:
        add(
            "--period",
            metavar="T",
            help="fold time onto one cycle, such as the time of day (24h) or of the week (7d)",
        )
        add(
            "--non-wear",
            metavar="T",
            help="drop runs of zeros at least this long as non-wear, as in 90min or counts=90min",
        )


def _add_silence(parser: ArgumentParser) -> None:
    text = "switch off a check of the data; its warning names the kind"
    parser.add_argument("--silence", metavar="KIND", action="append", help=text)


def _add_file_options(parser: ArgumentParser) -> None:
    parser.set_defaults(meds=None)
    add = parser.add_argument_group(
        "how the files are written", "An error says when one of these is needed."
    ).add_argument
    add(
        "--missing",
        metavar="CODE",
        action="append",
        default=[],
        help="a code for a missing value, such as -99, or weight=99 for one feature; repeat it for several",
    )
    add(
        "--date-order",
        choices=("dmy", "mdy", "ymd"),
        help="the order of day, month and year in dates such as 03/04/2020",
    )
    add(
        "--decimal",
        choices=(".", ","),
        metavar="MARK",
        help="the decimal mark, '.' or ',', for 1,234 or 1.234",
    )
    for name, (shape, text) in PAIR_HELP.items():
        add(f"--{name.replace('_', '-')}", metavar=shape, action="append", default=[], help=text)
    add(
        "--header-pattern",
        metavar="PATTERN",
        help="how column names hold the feature and the time, as in '{feature}_v{time}'",
    )
    add("--drop-missing-ids", action="store_true", help="leave out the rows without an id")
    add(
        "--drop-rows",
        metavar="COL=VALUE",
        action="append",
        default=[],
        help="leave out the rows with this value, as in worn=0; with COL alone, those in which it is filled",
    )
    add("--encoding", metavar="NAME", help="the code page of a file that is not Unicode")
    add("--sheet", metavar="NAME", help="the sheet, R data frame or .npz array of DATA")
    add("--labels-sheet", metavar="NAME", help="the same for the labels file")
    _add_large_options(parser)


def _add_large_options(parser: ArgumentParser) -> None:
    text = "A folder of Parquet files, and a table too large for the memory budget, stay on disk."
    add = parser.add_argument_group("large tables", text).add_argument
    add(
        "--memory",
        metavar="SIZE",
        help="the memory budget, such as 8GB (default: 1.5GB, or what one feature needs)",
    )
    add("--scratch", metavar="DIR", help="where to keep the working files (default: the temporary folder)")
