"""Files in SHARE's formats, with its codes, labels and gaps, and with planted effects.

No value comes from a real person. Every variable is independent of every disease, except as in ``PLANTED``.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Flags, Floats
from pyfsfc.base.writing import PathLike, prepare_folder, write_files
from pyfsfc.studies.share import codebook
from pyfsfc.studies.share.downloads import require_formats

# How far, in standard deviations between people, those who ever get the disease differ from the rest.
PLANTED = {
    "diabetes": {"bmi": 1.5, "doctor_visits": 1.5},
    "heart_attack": {"mobility": 1.5, "recall": -1.5, "female": -1.8},
    "high_cholesterol": {"drinking": 1.2, "making_ends_meet": -1.2},
    "hypertension": {"age": 1.2, "eurod": 1.2, "max_grip": -1.2},
}
_PREVALENCE = {"diabetes": 0.07, "heart_attack": 0.08, "high_cholesterol": 0.25, "hypertension": 0.33}
_OTHER_PREVALENCE = 0.06
# The mean and standard deviation of each variable that is asked afresh in every wave.
_SCALES = {
    "adla": (0, 1),
    "adlwa": (0, 0.7),
    "bmi": (27, 3.5),
    "casp": (37, 5),
    "doctor_visits": (6, 3),
    "eurod": (2.5, 1.8),
    "fine_motor": (0, 0.7),
    "gross_motor": (0.2, 0.9),
    "large_muscle": (1, 1),
    "making_ends_meet": (3, 0.8),
    "max_grip": (35, 8),
    "mobility": (0.7, 0.9),
    "recall": (5.5, 1.5),
    "children": (2, 1),
    "drinking": (3.5, 1.5),
    "numeracy_1": (3, 0.7),
    "numeracy_2": (3, 0.7),
}
_NOT_ASKED = {"drinking": (3, 6, 7), "numeracy_2": (1, 2, 3), "max_grip": ()}
# Each wave's first month, counted from January of year 0; its fieldwork takes half a year.
_STARTS = 12 * np.array([2004, 2006, 2008, 2011, 2013, 2015, 2017, 2019]) + [3, 9, 10, 1, 1, 1, 2, 9]
_WAVES = np.array(codebook.WAVES)
_EASY_LABELS = {
    -3: "implausible value",
    -7: "not coded",
    -9: "filtered",
    -10: "interview type in wave 7",
    -11: "other interview type in wave 7",
    -12: "don't know or refused",
    -13: "not asked in this wave",
    -14: "not asked in this country",
    -15: "no information",
    -16: "no drop-off questionnaire",
}
_MODULE_LABELS = {-1: "don't know", -2: "refused"}


def write_synthetic(folder: PathLike, suffix: str = ".dta", n_subjects: int = 2000, seed: int = 0) -> Path:
    """Write easySHARE as .dta, .sav or .rda. With .rda, the ph and hc files are .dta."""
    folder = prepare_folder(folder)
    contents: dict[Path, bytes | str] = {}
    for stem, table in synthetic_tables(n_subjects, seed).items():
        name = stem + (".dta" if suffix == ".rda" and stem.startswith("sharew") else suffix)
        path = folder / (name.replace("-", "_") if name.endswith(".rda") else name)
        contents[path] = file_bytes(table, path.name)
    write_files(contents)
    return folder


def file_bytes(table: pd.DataFrame, name: str) -> bytes:
    """Give the table in the format that the name implies, with labels on its missing-value codes."""
    codes = _MODULE_LABELS if name.startswith("sharew") else _EASY_LABELS
    labels = dict.fromkeys(table.select_dtypes("number").columns, codes)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, name)
        if path.suffix == ".rda":
            require_formats("rdata").write_rda(path, {path.stem: table})
        else:
            write = getattr(require_formats("pyreadstat"), f"write_{path.suffix[1:].lower()}")
            write(table, path, file_label="synthetic, not SHARE data", variable_value_labels=labels)
        return path.read_bytes()


def synthetic_tables(n_subjects: int, seed: int) -> dict[str, pd.DataFrame]:
    """Give each file's table, by the file's name without its suffix."""
    population = _Population(n_subjects, np.random.default_rng(seed))
    health = population.health()
    tables = {"easySHARE_rel8-0-0": population.rows(population.easy(health))}
    for module, columns in {"ph": health, "hc": population.care()}.items():
        rows = population.rows(columns)
        for wave in codebook.REGULAR_WAVES:
            table = rows[rows["wave"] == wave].drop(columns="wave").reset_index(drop=True)
            tables[f"sharew{wave}_rel8-0-0_{module}"] = table
    # The real file of this name holds life histories, and must not be read as hospital stays.
    tables["sharew3_rel8-0-0_hc"] = tables["sharew2_rel8-0-0_hc"][["mergeid"]].assign(sl_hc002_=1.0)
    return tables


class _Population:
    """Draws each column as an array (subjects, waves)."""

    def __init__(self, n_subjects: int, generator: np.random.Generator) -> None:
        self.generator = generator
        self.shape = (n_subjects, len(_WAVES))
        self.seen = generator.random(self.shape) > 0.15
        self.months = _STARTS + generator.integers(6, size=self.shape)
        self.affected = {
            name: generator.random((n_subjects, 1)) < _PREVALENCE.get(name, _OTHER_PREVALENCE)
            for name in codebook.DISEASES
        }

    def rows(self, columns: dict[str, Floats]) -> pd.DataFrame:
        subjects, waves = np.nonzero(self.seen)
        ids = [f"{codebook.SYNTHETIC_PREFIX}-{subject:06}-01" for subject in subjects]
        keys = pd.DataFrame({"mergeid": pd.Series(ids, dtype=object), "wave": _WAVES[waves].astype(float)})
        cells = {name: np.broadcast_to(item, self.shape)[self.seen] for name, item in columns.items()}
        return keys.join(pd.DataFrame(cells, dtype=float))

    def health(self) -> dict[str, Floats]:
        columns = {}
        for name, column in codebook.DISEASES.items():
            has_begun = self.generator.integers(1, 7, size=(self.shape[0], 1)) <= _WAVES
            # People sometimes fail to mention a disease that they reported before.
            reported = self.affected[name] & has_begun & ~self._sometimes(0.1)
            columns[column.name] = self._with_codes(reported, _MODULE_LABELS)
        return columns

    def care(self) -> dict[str, Floats]:
        admitted = self._sometimes(0.15)
        stays = 1 + self.generator.poisson(0.5, self.shape)
        counts = {"hospital_stays": stays, "hospital_nights": stays + self.generator.poisson(5, self.shape)}
        columns = {
            column.name: np.where(admitted, self._with_codes(counts[name], _MODULE_LABELS), np.nan)
            for name, column in codebook.HOSPITAL.items()
        }
        return {codebook.IN_HOSPITAL.name: np.where(admitted, 1.0, 5.0), **columns}

    def easy(self, health: dict[str, Floats]) -> dict[str, Floats]:
        columns = {codebook.YEAR.name: self.months // 12, codebook.MONTH.name: self.months % 12 + 1}
        first_age = np.clip(60 + 5 * self._level("age"), 50, None)
        columns["age"] = self._with_codes((first_age + (self.months - _STARTS[0]) / 12).round(1))
        for name, (mean, deviation) in _SCALES.items():
            column = (codebook.CURVES | codebook.MEANS)[name]
            values = (mean + deviation * self._trajectory(name)).round(1 if name == "bmi" else 0)
            coded = self._with_codes(values.clip(column.lowest, column.highest))
            columns[column.name] = np.where(np.isin(_WAVES, _NOT_ASKED.get(name, (3,))), -13, coded)
        deciles = self._with_codes((5.5 + 2.5 * self._trajectory("income_decile")).round().clip(1, 10))
        for wave, column in codebook.INCOME.items():
            columns[column.name] = np.where(wave == _WAVES, deciles, -13)
        diseases = sum(answers == 1 for answers in health.values())
        return columns | self._background() | {"chronic_mod": np.where(_WAVES == 3, -13, diseases)}

    def _background(self) -> dict[str, Floats]:
        years = (11 + 3.5 * self._level("education_years")).round().clip(0, 25)
        codes = self.generator.choice(codebook.EDUCATION_CODES, years.shape)
        years = np.where(self.generator.random(years.shape) < 0.02, codes, years)
        vaccinated = self._with_codes(np.where(self._level("vaccinated") > -1.2, 1, 5))
        smoked = self._with_codes(np.where(self._level("ever_smoked") > 0, 1, 5))
        return {
            codebook.EDUCATION.name: self._with_codes(years),
            "female": np.where(self._level("female") > -0.3, 1.0, 0.0),
            "vaccinated": np.where(self.seen[:, [2]], vaccinated[:, [2]], -15),
            "ever_smoked": np.where(_WAVES == 3, -13, smoked),
        }

    def _level(self, name: str) -> Floats:
        """Give each subject's random intercept for a variable, with its planted shift, as a column."""
        shifts = sum(effects.get(name, 0) * self.affected[disease] for disease, effects in PLANTED.items())
        return self.generator.standard_normal((self.shape[0], 1)) + shifts

    def _trajectory(self, name: str) -> Floats:
        drift = self.generator.normal(0, 0.4, (self.shape[0], 1)) * np.linspace(-1, 1, len(_WAVES))
        return self._level(name) + drift + self.generator.normal(0, 0.4, self.shape)

    def _sometimes(self, share: float) -> Flags:
        return self.generator.random(self.shape) < share

    def _with_codes(self, values: np.ndarray, codes: dict[int, str] = _EASY_LABELS) -> Floats:
        return np.where(self._sometimes(0.02), self.generator.choice(list(codes), self.shape), values)
