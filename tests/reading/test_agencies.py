"""Made-up readings in the layouts of NOAA's CO-OPS and NDBC, and of the USGS."""

from datetime import UTC, datetime

import numpy as np
import pytest

from ttswe import InputError
from ttswe.reading.series import read_series
from ttswe.reading.tables import Table

START = datetime(2024, 3, 10, 6, tzinfo=UTC)
FOOT = 0.3048

DART = """\
#YY  MM DD hh mm ss T   HEIGHT
#yr  mo dy hr mn  s -        m
2024 03 10 06 30 00 1 5432.300
2024 03 10 06 15 15 3 5432.250
2024 03 10 06 15 00 1 5432.100
2024 03 10 06 15 00 3 5432.200
2024 03 10 06 00 00 2 9999.000
2024 03 10 06 00 00 1 5432.000
"""
BUOY = """\
#YY  MM DD hh mm WDIR WSPD GST  WVHT   DPD   APD MWD   PRES  ATMP  WTMP  DEWP  VIS PTDY  TIDE
#yr  mo dy hr mn degT m/s  m/s     m   sec   sec degT   hPa  degC  degC  degC  nmi  hPa    ft
2024 03 10 07 00 120  5.0  6.0   0.6     6   4.2 134 1016.5  19.3  20.5  14.4   MM +0.3  3.00
2024 03 10 06 30  MM   MM   MM    MM    MM    MM  MM  999.0    MM    MM    MM   MM   MM    MM
2024 03 10 06 00 110  4.0  5.0   0.5     6   4.1 130 1016.0  19.1  20.5  14.2   MM   MM  1.00
"""
OLD_BUOY = """\
YY MM DD hh WD   WSPD GST  WVHT  DPD   APD  MWD  BAR    ATMP  WTMP  DEWP  VIS
98 01 01 00 170  8.0  9.0 99.00 99.00 99.00 999 1011.0   8.7 999.0   6.9 99.0
98 01 01 01 170 99.0 99.0 99.00 99.00 99.00 999 9999.0   8.7 999.0   6.9 99.0
98 01 01 02 170  7.0  8.0 99.00 99.00 99.00 999 1012.0   8.7 999.0   6.9 99.0
"""
RIVER = """\
# retrieved: 2024-06-01 12:04:00 EDT\t(host)
#
# Data provided for site 00000001
#            TS   parameter     Description
#            11       00045     Precipitation, total, inches
#            12       00060     Discharge, cubic feet per second
#            13       62620     Estuary or ocean water surface elevation above NAVD 1988, feet
#
agency_cd\tsite_no\tdatetime\ttz_cd\t11_00045\t11_00045_cd\t12_00060\t12_00060_cd\t13_62620\t13_62620_cd
5s\t15s\t20d\t6s\t14n\t10s\t14n\t10s\t14n\t10s
USGS\t00000001\t2024-03-10 00:00\tCST\t0.00\tP\t1000\tP\t1.00\tP
USGS\t00000001\t2024-03-10 01:00\tCST\t\t\tIce\tP\t2.00\tP
USGS\t00000001\t2024-03-10 03:00\tCDT\t0.10\tP\t3000\tP:e\t3.00\tP
"""
DAILY = """\
agency_cd\tsite_no\tdatetime\t7_00060_00003\t7_00060_00003_cd
5s\t15s\t20d\t14n\t10s
USGS\t00000001\t2024-03-10\t100\tA
USGS\t00000001\t2024-03-11\t200\tA
"""
SERVICE = """\
Date Time, Water Level, Sigma, O or I (for verified), F, R, L, Quality 
2024-03-10 06:00,1.000,0.003,0,0,0,0,v
2024-03-10 06:06,2.000,0.004,1,0,0,0,v
"""  # noqa: W291  (the header does end in a space)
STATION_PAGE = """\
"Date","Time (GMT)","Predicted (ft)","Preliminary (ft)","Verified (ft)"
"2024/03/10","06:00","0.9","-","1.00"
"2024/03/10","07:00","1.9","-","2.00"
"""
TIDE_TABLE = """\
NOAA/NOS/CO-OPS
Annual Tide Predictions
StationName: FT. EXAMPLE, OUTER BAR
From: 20240310 06:00 - 20240310 12:30
Units: Feet and Centimeters
Time Zone: GMT
Datum: MLLW
Interval Type: High/Low

Date \t\tDay\tTime\tPred(Ft)\tPred(cm)\tHigh/Low
2024/03/10\tSun\t06:00 AM\t1.00\t\t30\t\t\tL
2024/03/10\tSun\t12:30 PM\t2.00\t\t61\t\t\tH
"""

FILES = {
    "DART": (DART, {"datum": 5432}, [0, 900, 915, 1800], [0, 0.2, 0.25, 0.3]),
    "buoy's tide": (BUOY, {"max_gap": "1 h"}, [0, 3600], [FOOT, 3 * FOOT]),
    "buoy's pressure": (BUOY, {"si_unit": "Pa"}, [0, 1800, 3600], [101600, 99900, 101650]),
    "buoy of 1998": (
        OLD_BUOY,
        {"si_unit": "Pa", "start": "1998-01-01 01:00+01:00", "max_gap": "2 h"},
        [0, 7200],
        [101100, 101200],
    ),
    "river's level": (RIVER, {}, [0, 3600, 7200], FOOT * np.array([1, 2, 3])),
    "river's discharge": (
        RIVER,
        {"si_unit": "m3/s", "max_gap": "2 h"},
        [0, 7200],
        [28.316846592, 84.950539776],
    ),
    "daily means": (
        DAILY,
        {"si_unit": "m3/s", "time_zone": "-06:00"},
        [0, 86400],
        [2.8316846592, 5.6633693184],
    ),
    "data service": (SERVICE, {"units": "ft", "time_zone": "GMT"}, [0, 360], [FOOT, 2 * FOOT]),
    "station's page": (STATION_PAGE, {"column": "Verified"}, [0, 3600], [FOOT, 2 * FOOT]),
    "tide table": (TIDE_TABLE, {}, [0, 23400], [FOOT, 2 * FOOT]),
    "tide table in cm": (TIDE_TABLE, {"column": "Pred(cm)"}, [0, 23400], [0.3, 0.61]),
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_is_read_as_downloaded(read, name):
    content, options, times, values = FILES[name]
    series = read(content, case_start=START, **options)
    np.testing.assert_allclose(series, [times, values], rtol=1e-12, atol=1e-11)


REFUSED = {
    "line 4, column TIDE: has no value, but MM": (BUOY, {}),
    "line 12, column 12_00060: has no value, but Ice": (RIVER, {"si_unit": "m3/s"}),
    "line 7, column HEIGHT: has no value, but 9999": (DART.rpartition("2024")[0], {}),
    "column WVHT: has only gaps": (OLD_BUOY, {"column": "WVHT"}),
    "line 4: starts another site": (DAILY.replace("1\t2024-03-11", "2\t2024-03-11"), {}),
    "unit of parameter 7_00010": (DAILY.replace("00060", "00010"), {"column": 4, "time_zone": "Z"}),
    "line 1: NOAA writes .* `units`": (SERVICE, {"time_zone": "UTC"}),
    "line 2: .* no time zone.* `time_zone`": (SERVICE, {"units": "m"}),
    "`column` to one of Predicted, Verified": (STATION_PAGE, {}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_a_file_leaves_open_is_refused(read, message):
    content, options = REFUSED[message]
    with pytest.raises(InputError, match=message):
        read(content, case_start=START, **options)


def test_a_case_from_before_still_reads_the_data_service_in_metres_and_is_warned():
    table = Table(SERVICE.splitlines())
    series = read_series(table, {"column": 2, "start": "2024-03-10 06:00"}, "level", "m")
    np.testing.assert_array_equal(series, [[0, 360], [1, 2]])
    assert "Set `units`" in table.warnings[0]
