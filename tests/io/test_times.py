from datetime import date

import pandas as pd
import pytest

from pyfsfc import DataWarning, Panel
from pyfsfc.io.validation import as_data
from tests.io.support import ROLES, contents, day, refusal

pytestmark = pytest.mark.filterwarnings("error::pyfsfc.DataWarning")


def table(*times):
    return "id;time;x\n" + "".join(f"s{row};{time};1\n" for row, time in enumerate(times))


def times_of(panel):
    return [time for _, time in contents(panel)["x"]]


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y", "%d-%b-%y"),
        *("%B %d, %Y", "%Y-%m-%dT00:00:00Z", "%Y-%m-%d 00:00:00", "%m/%d/%Y 12:00 AM"),
    ],
)
def test_dates_are_days_since_1970(read, form):
    panel = read(table(*pd.to_datetime(["2020-03-04", "2021-01-31"]).strftime(form)))
    assert times_of(panel) == [day(2020, 3, 4), day(2021, 1, 31)]
    assert as_data(panel).clock == "date"


def test_times_of_day_and_zones(read):
    panel = read(table("2020-03-04 18:00", "2020-03-04T20:00:00+02:00", "13/03/2020 6:00 pm"))
    assert times_of(panel) == [day(2020, 3, 4) + 0.75, day(2020, 3, 4) + 0.75, day(2020, 3, 13) + 0.75]


def test_durations_are_days(read):
    assert times_of(read(table("06:00", "36:00:00", "2 days 12:00:00"))) == [0.25, 1.5, 2.5]


def test_an_order_that_does_not_show_is_refused_until_it_is_named(read):
    content = table("03/04/2020", "05/06/2020")
    message = refusal(read, content)
    assert "row 2, column 'time': '03/04/2020' is ambiguous" in message
    assert "`date_order=`" in message
    assert times_of(read(content, date_order="dmy")) == [day(2020, 4, 3), day(2020, 6, 5)]
    assert times_of(read(content, date_order="mdy")) == [day(2020, 3, 4), day(2020, 5, 6)]
    assert "must be dmy, mdy or ymd" in refusal(read, content, date_order="day first")


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (("13/01/2020", "14/01/2020", "01/15/2020"), "row 4, column 'time': '01/15/2020' is not a date"),
        (("2020-01-31", "2020-02-30"), "row 3, column 'time': '2020-02-30' is not a date"),
        (("2020-01-31", "2020-02-01", "43863"), "row 4, column 'time': '43863' is not a date"),
        (("screening", "1", "2"), "row 2, column 'time': 'screening' is not a number"),
        (("early", "late"), "'early' is not a number or a date"),
        (("1", "inf"), "row 3, column 'time': 'inf' is infinite"),
        (("", "NA"), "there are no times"),
    ],
)
def test_what_is_no_time_is_refused_with_its_place(read, times, message):
    assert message in refusal(read, table(*times))


def test_readings_without_a_time_are_counted(read):
    with pytest.warns(DataWarning, match="1 reading without a time .* 's1'"):
        panel = read(table("1", "NA"))
    assert times_of(panel) == [1]
    assert list(panel.subjects) == ["s0", "s1"]


def test_epoch_seconds_stay_numbers(read):
    assert times_of(read(table("1583280000", "1583280001"))) == [1583280000, 1583280001]


def test_time_from_the_first_visit_is_shared_by_a_subjects_features(read):
    content = "id,time,x,z\na,2020-03-01,1,\na,2020-02-28,,2\na,2020-01-01,,\nb,2021-01-05,3,4\n"
    panel = read(content, from_first_visit=True)
    assert contents(panel) == {"x": {("a", 2): 1, ("b", 0): 3}, "z": {("a", 0): 2, ("b", 0): 4}}
    assert as_data(panel).clock == "number"


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (pd.to_datetime(["2020-03-04 06:00"]), day(2020, 3, 4) + 0.25),
        (pd.to_datetime(["2020-03-04 07:00"]).tz_localize("Europe/Rome"), day(2020, 3, 4) + 0.25),
        (pd.to_datetime(["2020-03-04"]).date, day(2020, 3, 4)),
        (pd.period_range("2020-03", periods=1, freq="M"), day(2020, 3, 1)),
        (pd.to_timedelta(["36h"]), 1.5),
        (pd.array([date(2020, 3, 4)], dtype="date32[pyarrow]"), day(2020, 3, 4)),
        (pd.Categorical([12]), 12),
        (pd.array([12], dtype="Int64"), 12),
    ],
)
def test_the_time_types_of_pandas(times, expected):
    frame = pd.DataFrame({"id": ["a"], "time": times, "x": [1]}).reindex([0, 1]).assign(id="a")
    assert times_of(Panel.from_frame(frame, **ROLES)) == [expected]
