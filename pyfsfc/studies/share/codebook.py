"""The paper's 36 variables: our name for each, its column in SHARE, and the values that it can take."""

from math import inf
from typing import NamedTuple


class Variable(NamedTuple):
    """Every missing-value code is negative. Other values outside the range are missing too."""

    name: str
    lowest: float = 0
    highest: float = inf


WAVES = (1, 2, 3, 4, 5, 6, 7, 8)
# Wave 3 took life histories: it has no income and no ph file, and its hc file holds other questions.
REGULAR_WAVES = (1, 2, 4, 5, 6, 7, 8)

CURVES = {
    "age": Variable("age"),
    "adla": Variable("adla", 0, 5),
    "adlwa": Variable("adlwa", 0, 3),
    "bmi": Variable("bmi"),
    "casp": Variable("casp", 12, 48),
    "doctor_visits": Variable("hc002_mod"),
    "eurod": Variable("eurod", 0, 12),
    "fine_motor": Variable("finemotor", 0, 3),
    "gross_motor": Variable("grossmotor", 0, 4),
    "large_muscle": Variable("lgmuscle", 0, 4),
    "making_ends_meet": Variable("co007_", 1, 4),
    "max_grip": Variable("maxgrip"),
    "mobility": Variable("mobilityind", 0, 4),
    "recall": Variable("recall_1", 0, 10),
}
INCOME = {wave: Variable(f"income_pct_w{wave}", 1, 10) for wave in REGULAR_WAVES}
DISEASES = {
    "heart_attack": Variable("ph006d1", 0, 1),
    "hypertension": Variable("ph006d2", 0, 1),
    "high_cholesterol": Variable("ph006d3", 0, 1),
    "stroke": Variable("ph006d4", 0, 1),
    "diabetes": Variable("ph006d5", 0, 1),
    "lung_disease": Variable("ph006d6", 0, 1),
    "cancer": Variable("ph006d10", 0, 1),
    "ulcer": Variable("ph006d11", 0, 1),
    "parkinson": Variable("ph006d12", 0, 1),
    "cataracts": Variable("ph006d13", 0, 1),
    "hip_fracture": Variable("ph006d14", 0, 1),
}
EDUCATION = Variable("eduyears_mod")
EDUCATION_CODES = (95, 97)
MEANS = {
    "children": Variable("ch001_"),
    "drinking": Variable("br010_mod", 1, 7),
    "numeracy_1": Variable("numeracy_1"),
    "numeracy_2": Variable("numeracy_2"),
}
HOSPITAL = {"hospital_stays": Variable("hc013_"), "hospital_nights": Variable("hc014_")}
IN_HOSPITAL = Variable("hc012_")
# The columns of categories have our names.
CATEGORIES = {
    "female": {0: "no", 1: "yes"},
    "vaccinated": {5: "no", 1: "yes"},
    "ever_smoked": {5: "no", 1: "yes"},
}
YEAR = Variable("int_year", 2000, 2100)
MONTH = Variable("int_month", 1, 12)

# Generated respondents' ids start with this, so that results from them are always marked.
SYNTHETIC_PREFIX = "synthetic"
