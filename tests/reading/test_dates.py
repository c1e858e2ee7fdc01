"""Dates, times of day and time zones, wherever they stand, and the date of t = 0."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from ttswe import InputError
from ttswe.reading.dates import date_of

MIDNIGHT = datetime(2024, 5, 6, tzinfo=UTC)
NAIVE = MIDNIGHT.replace(tzinfo=None)


def hours(series):
    return (series[0] / 3600).tolist()


@pytest.mark.parametrize(
    "value",
    [
        "2024-05-06 00:00:00Z",
        " 2024-05-06T01:00+01:00",
        "2024-05-06 05:30 UTC+5:30",
        "5 May 2024 8:00 pm EDT",
        "2024-05-05 24:00 GMT",
        "2024-05-06 09:00 Asia/Tokyo",
        datetime(2024, 5, 6, 1, tzinfo=ZoneInfo("Europe/London")),
    ],
)
def test_one_date_with_a_zone(value):
    assert date_of(value, "start") == MIDNIGHT
    assert date_of(value, "start") + timedelta(days=200) == MIDNIGHT + timedelta(days=200)


def test_one_date_without_a_zone():
    assert [date_of(each, "start") for each in ("2024-05-06", date(2024, 5, 6), NAIVE)] == 3 * [
        NAIVE
    ]


@pytest.mark.parametrize("value", ["05/06/2024", "2024-05-06 00:00 CST", "2024-02-30", 5, None])
def test_a_doubtful_date_is_refused_with_its_key(value):
    with pytest.raises(InputError, match=r"^start: "):
        date_of(value, "start")


@pytest.mark.parametrize(
    "content",
    [
        "Date,Day,Time,Pred (m)\n2024/05/06,Mon,00:00,0\n2024/05/07,Tue,18:00,1",
        "Date Day Time Pred\n2024/05/06 Mon 12:00 AM 0\n2024/05/07 Tue 06:00 PM 1",
        "Date Time Level(m)\n2024/05/06 00:00 0\n2024/05/07 18:00 1",
        "00:00,2024-05-06,0\n18:00,2024-05-07,1",
        "date,level,time,half\n2024-05-06,0,12:00,AM\n2024-05-07,1,6:00,PM",
        "date,time,level\n2024-05-05 00:00:00,24:00,0\n2024-05-07 00:00:00,18:00,1",
        "date,hour,level\n2024-05-06,0,0\n2024-05-07,18,1",
        "day,month,year,hour,minute,level\n6,5,2024,0,0,0\n7,5,2024,18,0,1",
        "year,month,day,time,level\n2024,5,6,0:00,0\n2024,5,7,18:00,1",
        "date (dd/mm/yyyy),level\n06/05/2024 00:00,0\n07/05/2024 18:00,1",
        "hours since 2024-05-05 12:00,level\n12,0\n54,1",
        "time (days since 2024-05-05),level\n1,0\n2.75,1",
        "# Time in hours since 2024-05-07\ntime,level\n-24,0\n18,1",
    ],
)
def test_the_time_of_day_counts_wherever_it_stands(read, content):
    assert hours(read(content, case_start=NAIVE)) == [0, 42]
    assert hours(read(content, start="2024-05-06 06:00", case_start=MIDNIGHT)) == [-6, 36]


LOCAL = "2024-05-05 19:00,0\n2024-05-06 01:00,1\n"  # five hours behind UTC


@pytest.mark.parametrize(
    "content",
    [
        "time (EST),level\n" + LOCAL,
        "time_est_UTC-5,level\n" + LOCAL,
        "time,level\nEST,m\n" + LOCAL,
        "Time Zone: LST (UTC-05:00)\ntime,level\n" + LOCAL,
        "# Retrieved 2024-06-01 12:04:00 EDT\n# Times are in GMT-5\n" + LOCAL,
        "Time zone: -05:00\n" + LOCAL,
        LOCAL + "# America/Lima\n",
        LOCAL.replace(",", " EST,"),
        LOCAL.replace(",", ",EST,").replace(",", " "),
        "time,level,utc_offset\n" + LOCAL.replace("\n", ",-5\n"),
        "2024-05-05,19:00 EST,0\n2024-05-06,02:00 EDT,1\n",
    ],
)
def test_a_zone_counts_wherever_it_stands(read, content):
    assert hours(read(content, case_start=MIDNIGHT)) == [0, 6]
    with pytest.raises(InputError, match=r"line \d: .* but `start` has none"):
        read(content, case_start=NAIVE)


@pytest.mark.parametrize(
    "above",
    [
        "time,level",
        "time (CST),level",
        "Date Time (LST/LDT),level",
        "# Local time rather than UTC",
        "# Add 5 h for UTC",
        "# UTC and EST",
    ],
)
def test_a_zone_in_doubt_is_refused_until_the_key_settles_it(read, above):
    content = f"{above}\n{LOCAL}"
    with pytest.raises(InputError, match=r"line [12]: .*`time_zone`"):
        read(content, case_start=MIDNIGHT)
    assert hours(read(content, case_start=MIDNIGHT, time_zone="-05:00")) == [0, 6]
    assert hours(read(content, start="2024-05-05 19:00")) == [0, 6]  # on the file's own clock


def test_elapsed_times_ignore_the_cases_date(read):
    assert hours(read("time (h),level\n0,0\n2,1", case_start=MIDNIGHT)) == [0, 2]
    assert hours(read("time (h),level\n0,0\n2,1", case_start=MIDNIGHT, start="1 h")) == [-1, 1]


AUTUMN = [
    f"2024-11-03 {clock},{row}" for row, clock in enumerate(("00:00", "01:00", "01:00", "02:00"))
]


@pytest.mark.parametrize("rows", [AUTUMN, AUTUMN[::-1]])
def test_the_hour_that_comes_twice(read, rows):
    series = read("\n".join(rows), start="2024-11-03", time_zone="America/New_York")
    assert hours(series) == series[1].tolist() == [0, 1, 2, 3]


SPRING = "2024-03-10 01:00,0\n2024-03-10 03:00,1"
REFUSED = {
    "line 2: .* skip or repeat": ("\n".join(AUTUMN[:2]), {"time_zone": "America/New_York"}),
    "line 1: .* change of the clocks": ("time (LST/LDT),level\n" + SPRING, {}),
    "line 1: .* `start` has none": (SPRING.replace(",0", ",EST,0").replace(",1", ",EDT,1"), {}),
    "line 3: the time zone may change": ("t (EST),level\n" + SPRING.replace("\n", "\n# EDT\n"), {}),
    "line 2, column time: 0600 may be a time of day": (
        "date,time,level\n2024-03-10,0600,0\n2024-03-11,1800,1",
        {"column": "level"},
    ),
    "line 2: has several times of day": ("date,level,a,b\n2024-03-10,0,1:00,2:00", {}),
    "line 2, column year: year 24": ("year,month,day,level\n24,3,10,0\n24,3,11,1", {}),
    "line 1, .* `date_order`": ("03/10/2024,0\n03/11/2024,1", {}),
    "line 2, .* is not a date": ("03/10/2024,0\n13/10/2024,1", {"date_order": "mdy"}),
    "time_zone: 'Mars' does not name": (SPRING, {"time_zone": "Mars"}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(read, message):
    content, options = REFUSED[message]
    with pytest.raises(InputError, match=message):
        read(content, start="2024-03-10", **options)


def test_times_of_day_without_dates_do_not_line_up_by_themselves(read):
    content = "time (UTC),level\n00:00:00,0\n08:00:00,1"
    with pytest.raises(InputError, match="line 1: has a time zone, but the times have no dates"):
        read(content, case_start=MIDNIGHT)
    assert hours(read(content, case_start=MIDNIGHT, start="6 h")) == [-6, 2]


@pytest.mark.parametrize(
    "above",
    [
        "time (UTC - 5),level",
        "time (GMT–5),level",
        "# UTC offset: -5\ntime,level",
        "# Offset from UTC: -5 h\ntime,level",
        "# utc_offset = -05:00\ntime,level",
        "# Local time (UTC-5)\ntime,level",
        "# Time zone: UTC-05:00 EST\ntime,level",
        "# Time zone: Etc/GMT+5\ntime,level",
        "# Near Cisco, UT\ntime (EST),level",
    ],
)
def test_an_offset_is_read_whole(read, above):
    assert hours(read(f"{above}\n{LOCAL}", case_start=MIDNIGHT)) == [0, 6]


@pytest.mark.parametrize("above", ["time (GMT+5.30),level", "# Near Cisco, UT\ntime,level"])
def test_what_only_looks_like_a_zone_is_not_used(read, above):
    with pytest.raises(InputError, match="`time_zone`"):
        read(f"{above}\n{LOCAL}", case_start=MIDNIGHT)


def test_minus_zero_is_no_offset(read):
    content = "time (UTC),level\n2024-05-06 00:00,-0.00\n2024-05-06 06:00,1"
    assert hours(read(content, case_start=MIDNIGHT)) == [0, 6]


def test_no_part_of_a_time_of_day_is_dropped(read):
    content = "year,month,day,hour,minutes,level\n2024,5,6,0,30,0\n2024,5,6,1,30,1"
    assert hours(read(content, case_start=NAIVE, column="level")) == [0.5, 1.5]
    assert hours(read("time since 2024-05-06 06:00 (h),level\n0,0\n1,1", case_start=NAIVE)) == [
        6,
        7,
    ]
    with pytest.raises(InputError, match=r"time of day .* is unclear"):
        read("hours since 2024-05-06 at 06:00,level\n0,0\n1,1", case_start=NAIVE)


def test_a_download_with_no_readings_is_refused(read):
    rows = "2024-05-06 00:00,,,1,p\n2024-05-06 00:06,,,1,p"
    with pytest.raises(InputError, match="only gaps"):
        read(f"Date Time, Water Level, Sigma, O, Quality\n{rows}", case_start=NAIVE)
