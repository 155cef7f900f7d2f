"""The paper's 36 variables: our name for each, its column in SHARE, and the values that it can take."""

from math import inf
from typing import NamedTuple


class Column(NamedTuple):
    """Every missing-value code is negative. Other values outside the range are missing too."""

    name: str
    lowest: float = 0
    highest: float = inf


WAVES = (1, 2, 3, 4, 5, 6, 7, 8)
# Wave 3 took life histories: it has no income and no ph file, and its hc file holds other questions.
REGULAR_WAVES = (1, 2, 4, 5, 6, 7, 8)

CURVES = {
    "age": Column("age"),
    "adla": Column("adla", 0, 5),
    "adlwa": Column("adlwa", 0, 3),
    "bmi": Column("bmi"),
    "casp": Column("casp", 12, 48),
    "doctor_visits": Column("hc002_mod"),
    "eurod": Column("eurod", 0, 12),
    "fine_motor": Column("finemotor", 0, 3),
    "gross_motor": Column("grossmotor", 0, 4),
    "large_muscle": Column("lgmuscle", 0, 4),
    "making_ends_meet": Column("co007_", 1, 4),
    "max_grip": Column("maxgrip"),
    "mobility": Column("mobilityind", 0, 4),
    "recall": Column("recall_1", 0, 10),
}
INCOME = {wave: Column(f"income_pct_w{wave}", 1, 10) for wave in REGULAR_WAVES}
DISEASES = {
    "heart_attack": Column("ph006d1", 0, 1),
    "hypertension": Column("ph006d2", 0, 1),
    "high_cholesterol": Column("ph006d3", 0, 1),
    "stroke": Column("ph006d4", 0, 1),
    "diabetes": Column("ph006d5", 0, 1),
    "lung_disease": Column("ph006d6", 0, 1),
    "cancer": Column("ph006d10", 0, 1),
    "ulcer": Column("ph006d11", 0, 1),
    "parkinson": Column("ph006d12", 0, 1),
    "cataracts": Column("ph006d13", 0, 1),
    "hip_fracture": Column("ph006d14", 0, 1),
}
EDUCATION = Column("eduyears_mod")
EDUCATION_CODES = (95, 97)
MEANS = {
    "children": Column("ch001_"),
    "drinking": Column("br010_mod", 1, 7),
    "numeracy_1": Column("numeracy_1"),
    "numeracy_2": Column("numeracy_2"),
}
HOSPITAL = {"hospital_stays": Column("hc013_"), "hospital_nights": Column("hc014_")}
IN_HOSPITAL = Column("hc012_")
# The columns of categories have our names.
CATEGORIES = {
    "female": {0: "no", 1: "yes"},
    "vaccinated": {5: "no", 1: "yes"},
    "ever_smoked": {5: "no", 1: "yes"},
}
YEAR = Column("int_year", 2000, 2100)
MONTH = Column("int_month", 1, 12)

# Generated respondents' ids start with this, so that results from them are always marked.
SYNTHETIC_PREFIX = "synthetic"
