"""Times that are not plain numbers: named visits, headers, and numbers that start again."""

import numpy as np
import pandas as pd
import pytest

from pyfsfc import DataWarning, Panel
from pyfsfc.data.origins import Timing, on_clock
from pyfsfc.io.validation import as_data
from tests.io.support import ROLES, contents, day, refusal

pytestmark = pytest.mark.filterwarnings("error::pyfsfc.DataWarning")


def visits(*names):
    return "id;time;x\n" + "".join(f"a;{name};{row}\n" for row, name in enumerate(names))


def times(panel, name="x"):
    """In the order of the values, which number the rows or columns."""
    return [time for (_, time), _ in sorted(contents(panel)[name].items(), key=lambda item: item[1])]


def headers(*names):
    return f"id;{';'.join(names)}\na;{';'.join(map(str, range(len(names))))}\n"


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["Baseline", "Week 4", "WEEK 12"], [0, 4, 12]),
        (["bl", "m06", "m120"], [0, 6, 120]),
        (["V1", "V2", "V10"], [1, 2, 10]),
        (["baseline_arm_1", "month_3_arm_1", "6_month_arm_2"], [0, 3, 6]),
        (["Day -7", "Day 1", "Week 2"], [-7, 1, 14]),
        (["D-7", "D0", "D7"], [-7, 0, 7]),
        (["Month 6", "Year 1", "1.5 years"], [6, 12, 18]),
        (["30m", "1h", "2 hr"], [30, 60, 120]),
        (["Visit 2 (Week 4)", "Visit 3 (Week 12)"], [4, 12]),
        (["V1 (Baseline)", "V2"], [1, 2]),
        (["Baseline (Day 1)", "Week 2 (+/- 3 days)"], [1, 14]),
        (["2019/12", "2020/01"], [day(2019, 12, 1), day(2020, 1, 1)]),
        (["baseline", "3", "6"], [0, 3, 6]),
        (["2019Q4", "2020-Q1", "Q2 2020"], [day(2019, 10, 1), day(2020, 1, 1), day(2020, 4, 1)]),
        (["201911", "201912", "202001"], [day(2019, 11, 1), day(2019, 12, 1), day(2020, 1, 1)]),
        (["98", "00", "02"], [1998, 2000, 2002]),
        (["0", "7", "98"], [0, 7, 98]),
        (["31/12/68", "31/12/99", "31/12/01"], [day(1968, 12, 31), day(1999, 12, 31), day(2001, 12, 31)]),
    ],
)
def test_visits_have_their_times(read, names, expected):
    assert times(read(visits(*names), date_order="dmy")) == expected


@pytest.mark.parametrize(
    "odd",
    ["Unscheduled", "End of study", "Unscheduled 2.01", "Visit 9", "2 weeks before", "Follow-up week 4"],
)
def test_a_name_off_the_scale_is_refused_with_the_option_that_maps_it(read, odd):
    content = visits("Week 2", "Week 4", "Week 8", odd)
    message = refusal(read, content)
    assert f"row 5, column 'time': {odd!r}" in message
    assert f"`visit_times={{{odd!r}: 'week 24'}}`" in message
    assert times(read(content, visit_times={odd: "week 24"})) == [2, 4, 8, 24]
    assert times(read(content, visit_times={odd.upper(): 10})) == [2, 4, 8, 10]
    with pytest.warns(DataWarning, match="1 reading without a time"):
        assert times(read(content, visit_times={f"{odd[:3]}*": ""})) == [2, 4, 8]


@pytest.mark.parametrize(
    ("numbers", "period"),
    [
        ([201951, 201952, 202001], "week"),
        ([2019.11, 2019.12, 2020.01], "month"),
        ([20193, 20194, 20201, 20202, 20203], "quarter"),
    ],
)
def test_numbers_that_leap_at_new_year_are_pointed_out(read, numbers, period):
    with pytest.warns(DataWarning, match=f"If they are a year and a {period}"):
        assert times(read(visits(*numbers))) == numbers


def test_a_name_may_hold_any_character():
    frame = pd.DataFrame({"id": "a", "time": ["Week 1", "end\0"], "x": 1})
    assert "row 1, column 'time'" in refusal(Panel.from_frame, frame, **ROLES)


def test_names_without_numbers_can_all_be_mapped(read):
    assert times(read(visits("pre", "post"), visit_times={"pre": 0, "post": 6})) == [0, 6]


@pytest.mark.parametrize(
    ("clock", "count"),
    [
        (["22:00", "23:30", "01:00"], 1),
        (["2200", "2330", "0100"], 1),
        (["11:00 PM", "1:00 AM"], 1),
        ([22, 23, 0, 1], 1),
        ([2130, 2300, 30], 1),
        (["22h", "23h", "1h"], 1),
        ([0, 24, 12, 6], 0),
        ([24, 12, 0], 0),
        (["08:00", "12:00", "18:00"], 0),
        (["18:00", "12:00", "08:00"], 0),
        (["22:00", "25:00"], 0),
    ],
)
def test_a_clock_that_passes_midnight_is_noted(read, clock, count):
    assert as_data(read(visits(*clock))).layout.past_midnight == count


@pytest.mark.parametrize(
    ("names", "feature", "expected"),
    [
        (["21001-0.0", "21001-2.0"], "21001", [0, 2]),
        (["f.21001.0.0", "f.21001.1.0"], "f.21001", [0, 1]),
        (["p21001_i0", "p21001_i1"], "p21001", [0, 1]),
        (["n_21001_0_0", "n_21001_1_0"], "n_21001", [0, 1]),
        (["Body mass index | Instance 0", "Body mass index | Instance 2"], "Body mass index", [0, 2]),
        (["r2bmi", "R10BMI"], "BMI", [2, 10]),
        (["w1_bmi", "w2_bmi"], "bmi", [1, 2]),
        (["2004_bmi", "2006_bmi"], "bmi", [2004, 2006]),
        (["bmi_bl", "bmi_m06", "bmi_y1"], "bmi", [0, 6, 12]),
        (["BMI (Baseline)", "BMI (Week 4)"], "BMI", [0, 4]),
        (["bmi_d-7", "bmi_d0"], "bmi", [-7, 0]),
        (["Baseline", "Week 4", "Week 8"], "value", [0, 4, 8]),
        (["bmi_98", "bmi_00", "bmi_02"], "bmi", [1998, 2000, 2002]),
        (["bmi_201912", "bmi_202001"], "bmi", [day(2019, 12, 1), day(2020, 1, 1)]),
    ],
)
def test_headers_give_a_feature_and_its_times(read, names, feature, expected):
    panel = read(headers(*names), time=None)
    assert (panel.features, times(panel, feature)) == ([feature], expected)
    assert f"features and times: {feature!r} at " in as_data(panel).schema.read_as


def test_the_items_of_a_list_are_no_times(read):
    assert read(headers("w1_q1", "w1_q2", "w2_q1", "w2_q2"), time=None).features == ["q1", "q2"]
    with pytest.warns(DataWarning, match="took 'race___1', 'race___2' as static"):
        read(headers("race___1", "race___2", "bmi_1", "bmi_2"), time=None)


def test_a_spouse_is_not_the_respondent(read):
    assert read(headers("r1bmi", "r2bmi", "s1bmi", "s2bmi"), time=None).features == ["bmi", "s_bmi"]


def test_an_array_index_of_uk_biobank_is_no_time(read):
    with pytest.warns(DataWarning, match="'4080' has several columns at one visit"):
        panel = read(headers("4080-0.0", "4080-0.1", "4080-1.0"), time=None)
    assert contents(panel) == {"4080": {("a", 0): 0.5, ("a", 1): 2}}
    assert "no columns such as" in refusal(read, headers("4080-0.0", "4080-0.1"), time=None)


def test_years_in_no_clear_order_are_refused(read):
    assert "beside years of four" in refusal(read, headers("bmi_1998", "bmi_00"), time=None)
    content = headers("bmi_00", "bmi_02", "bmi_98")
    assert "the order of '00', '02', '98' is unclear" in refusal(read, content, time=None)
    years = {"00": 2000, "02": 2002, "98": 1998}
    assert times(read(content, time=None, visit_times=years), "bmi") == [2000, 2002, 1998]
    assert times(read(content, time=None, visit_times={"98": 98}), "bmi") == [0, 2, 98]


def test_numbers_that_no_other_feature_has_are_doubted(read):
    with pytest.warns(DataWarning, match="give 'icd' the times '250', '401'"):
        read(headers("a_1", "a_2", "b_1", "b_2", "icd_250", "icd_401"), time=None)


@pytest.mark.parametrize("pattern", ["{feature}[{time}]", r"(?P<feature>\w+)\[(?P<time>\d+)\]"])
def test_a_pattern_reads_any_other_form(read, pattern):
    content = headers("bmi[3]", "bmi[12]")
    assert "`header_pattern=" in refusal(read, content, time=None)
    assert times(read(content, time=None, header_pattern=pattern), "bmi") == [3, 12]
    assert "No column of" in refusal(read, headers("a", "b"), time=None, header_pattern=pattern)


@pytest.mark.parametrize(
    ("names", "ends", "told", "expected"),
    [
        (["201912", "202001"], [202003], None, [91]),
        (["94", "98", "00"], [99, 2], "clock", [5, 8]),
        (["94", "98", "00"], [60, 2], "origin", [60, 2]),
        (["94", "98", "00"], [7], None, [7]),
    ],
)
def test_a_follow_up_is_read_as_the_visits_were(read, names, ends, told, expected):
    data = as_data(read(visits(*names), from_first_visit=True))
    ids = pd.Index(["a"] * len(ends))
    timing = Timing("The follow-up", np.array(ends, dtype=float), "number", ids)
    assert on_clock(timing, data, told)[0].tolist() == expected
