"""Series as people save them. Each form must give the same numbers, or name what is wrong."""

import numpy as np
import pytest

from ttswe.errors import InputError
from ttswe.reading.series import read_series
from ttswe.reading.tables import read_table

CLEAN = "time,eta\n0,0.5\n1800,-1.25\n3600,2\n"
START = {"start": "2024-03-12 23:30"}
DATED = "{} 23:30,0.5\n{} 00:00,-1.25\n{} 00:30,2\n"


def dated(first, second):
    return DATED.format(first, second, second)


@pytest.fixture
def series(tmp_path):
    def read(content, options):
        path = tmp_path / "series.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_series(read_table(path), options, "eta", "m")

    return read


FORMS = {
    "clean": (CLEAN, {}),
    "no header": (CLEAN.partition("\n")[2], {}),
    "marked, with CRLF": (CLEAN.replace("\n", "\r\n").encode("utf-8-sig"), {}),
    "UTF-16 with tabs": (CLEAN.replace(",", "\t").encode("utf-16"), {}),
    "titles": (f"Marée, 2024\n1993 survey of the bay\n\n{CLEAN}# end\n".encode("cp1252"), {}),
    "decimal commas": ("sep=;\n" + CLEAN.replace(",", ";").replace(".", ","), {}),
    "decimal commas and spaces": (CLEAN.replace(",", " ").replace(".", ","), {}),
    "blank cells": (CLEAN.replace("\n", ",,\n") + ",,,\n", {}),
    "aligned by tabs": ("0\t\t0.5\n1800\t-1.25\n3600\t2\n", {}),
    "aligned by eye": ("time (h)   sea level (cm)\n0\t50\n.5\t-125\n1\t2D2\n", {}),
    "commented header": ("# t_min eta_mm\n0 500\n30 −1250\n60 2000\n", {}),
    "row of units": ("time (h),level\nh,cm\n0,50\n0.5,-125\n1,200\n", {}),
    "wide brackets": ("time,level（cm） MSL\n0,50\n1800,-125\n3600,200\n", {}),
    "units by key": ("1 50\n1.5 -125\n2 200", {"units": "cm", "time_units": "h", "start": "1 h"}),
    "numbered gauges": ("time,5,7\n0,1,0.5\n1800,1,-1.25\n3600,1,2\n5400,1,\n", {"column": "7"}),
    "column by number": ("0 1 0.5\n1800 1 -1.25\n3600 1 2\n", {"column": 3}),
    "newest first": ("3600,2\n1800,-1.25\n0,0.5\n", {}),
    "clock": ("0:00:00,0.5\n0:30:00,-1.25\n1:00:00,2\n", {}),
    "ISO dates": (dated("2024-03-12", "2024-03-13"), START),
    "dates and spaces": (dated("2024/03/12", "2024/03/13").replace(",", " "), START),
    "day first": (dated("12/03/2024", "13/03/2024"), START),
    "month first": (dated("3/12/2024", "3/13/2024"), START),
    "time of day apart": (dated("12-Mar-2024", "13-Mar-2024").replace(" ", ","), START),
    "time zones": (
        dated("2024-03-12", "2024-03-13").replace(",", "+01:00,"),
        {"start": "2024-03-12T22:30Z"},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_series(series, form):
    np.testing.assert_allclose(series(*FORMS[form]), [[0, 1800, 3600], [0.5, -1.25, 2]])


REFUSED = {
    "line 3: is ragged: '1800' has 1 values": (CLEAN.replace(",-1.25", ""), {}),
    "line 2: is ragged: '0' has": (CLEAN.replace(",0.5", ""), {}),
    "line 2: is ragged: '0,0,5'": (CLEAN.replace("0.5", "0,5"), {}),
    "line 1: .* does not name the 3 columns": ("time,eta\n0,0,5\n1,1,5\n", {}),
    "line 2, column time: 'O' is not a number": (CLEAN.replace("\n0,", "\nO,"), {}),
    "line 3, column eta: has no value": (CLEAN.replace("-1.25", "NaN"), {}),
    "line 4, column eta: has no value": (CLEAN.replace(",2", ",-999"), {}),
    "the comma in '1,500' is ambiguous": ("0;1,500\n1;2,250\n", {}),
    "the point in '1.800' is ambiguous": ("0;1\n1.800;2\n", {}),
    "Use one decimal mark": ("0;0,5\n1.800;2\n", {}),
    "line 4, column time: .* not later than on line 3": (CLEAN.replace("3600", "1800"), {}),
    "Set `column` to one of a, b": ("t a b\n0 1 2\n1 1 2\n", {}),
    "Did you mean eta": (CLEAN, {"column": "etta"}),
    "is in 'fathoms'": (CLEAN.replace("eta", "eta [fathoms]"), {}),
    r"has \(cm\) in a title": ("Time and the level at the pier (cm)\n0 1\n1 2\n", {}),
    "start: 2024-03-12T23:30:00": (dated("2024-03-12", "2024-03-13"), {}),
    "order of day and month": (dated("01/02/2024", "02/02/2024"), START),
    "'2024-13-03 00:00' is not a date": (dated("2024-03-12", "2024-13-03"), START),
    "time zone": (dated("2024-03-12", "2024-03-13").replace(",", "Z,"), START),
    "'00:00' is ambiguous": ("00:00,1\n00:30,2\n", {}),
    "has no rows": ("time,eta\n", {}),
    "is not text": (b"PK\x03\x04\x14\0\0\0", {}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(series, message):
    with pytest.raises(InputError, match=message):
        series(*REFUSED[message])


@pytest.mark.parametrize(
    ("content", "headings", "first"),
    [("width\n5e4\n1e5\n", ["width"], "5e4"), ("kind,n\nweno5,1\nb,2\n", ["kind", "n"], "weno5")],
)
def test_a_table_need_not_be_a_series(tmp_path, content, headings, first):
    (tmp_path / "table.csv").write_text(content)
    table = read_table(tmp_path / "table.csv")
    assert (table.headings, table.columns[0][0], table.lines) == (headings, first, [2, 3])
    with pytest.raises(InputError, match="larger than the limit of 10 bytes"):
        read_table(tmp_path / "table.csv", max_bytes=10)
