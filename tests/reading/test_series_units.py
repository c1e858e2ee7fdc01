"""A unit or a gap counts wherever the file states it, and one in doubt is refused."""

import numpy as np
import pytest

from ttswe import InputError
from ttswe.reading.units import size_in

ROWS = "0,0\n1800,50\n3600,30\n"
PLAIN = "time,level\n" + ROWS
IN_CENTIMETRES = [
    "Water level (cm)\n" + PLAIN,
    "Water level at Pier 5 [cm]\n" + PLAIN,
    "# Station 5, water level in centimetres above datum\n" + PLAIN,
    "Units: cm\nDatum: MLLW\n" + PLAIN,
    "Units,cm\n" + PLAIN,
    "# Water level at Pier 39, cm\n" + PLAIN,
    "Water level in Zentimeter\n" + PLAIN,
    "# time in seconds, heights in cm\n" + ROWS,
    "# level/cm\n" + PLAIN,
    PLAIN + "# All values are in cm\n",
    "time (s),level (cm)\nelapsed,above datum\n" + ROWS,
    "time,level\nelapsed,tide (cm)\n" + ROWS,
    "time,level\n,cm\n" + ROWS,
    "s,cm\n" + PLAIN,
    "time,level (cm)\n# checked, twice\n" + ROWS,
    "time,level (cm)\n#-60,7\n" + ROWS,
    "time,level (cm)\nFirst day\n" + ROWS,
    "time,level_cm_navd88\n" + ROWS,
    "time level\n(cm)\n" + ROWS.replace(",", " "),
    "time,level,unit\n" + ROWS.replace("\n", ",cm\n"),
    "time,level,unit\n0,0,m\n1800,50,cm\n3600,300,mm\n",
    ROWS.replace("\n", " cm\n").replace(",", " "),
    "Depths in m\nConverted from feet\ntime,level (cm)\n" + ROWS,
    "Nr;Zeit (min);Pegel (cm)\n1;0;0\n2;30;50\n3;60;30\n",
    "Schritt;Dauer (h);Pegel (cm)\n1;0;0\n2;0,5;50\n3;1;30\n",
    "Time in minutes; level in cm\ntime,level\n0,0\n30,50\n60,30\n",
    "minutes since launch (min),level (cm)\n0,0\n30,50\n30,50\n60,30\n",
]


@pytest.mark.parametrize("content", IN_CENTIMETRES)
def test_a_unit_counts_wherever_it_stands(read, content):
    np.testing.assert_allclose(read(content), [[0, 1800, 3600], [0, 0.5, 0.3]])


@pytest.mark.parametrize(
    "title",
    [
        "Gauge 5 km north of Ft. Myers, at 10 ft depth",
        "Three days of data, logged every hour by H. Smith",
        "6-minute data, from the second gauge",
        "Exported as dd/mm/yyyy hh:mm",
        "Coordinates in km",
        "Water level at the dike foot",
        "Tide at the Navy Yard",
        "Water level at Rhine km 865",
        "Units: Metric",
        "Wind in feet per second",
        "Time of day is not given",
        "Missing 30 rows of the last day",
    ],
)
def test_other_words_in_a_title_change_nothing(read, title):
    np.testing.assert_array_equal(read(f"# {title}\n{PLAIN}"), [[0, 1800, 3600], [0, 50, 30]])


IN_DOUBT = {
    r"line 1: has \(ft\) in a title": "Gauge spacing (ft)\n" + PLAIN,
    r"line 1: has \(cm\) in a title": "Pegel Cuxhaven, cm\n" + PLAIN,
    r"line 1: has \(ft\) .* column level": "Elevation (ft): 12\n" + PLAIN,
    r"line 1: has \(cm\) .* line 2 gives 'm'": "Level in cm\ntime,level (m)\n" + ROWS,
    r"line 2: has \(cm\) .* line 1 gives 'm'": "time,level (m)\ns,cm\n" + ROWS,
    r"line 1: has \(metres\) .* 'feet'": "Water level in feet and metres\n" + PLAIN,
    r"has \(metres\) .* 'feet'": "# Levels in feet were converted to metres\n" + PLAIN,
    r"has \(a part of foot\)": "# levels in hundredths of a foot\n" + PLAIN,
    r"has \(scale factor: 0.01\)": "# scale factor: 0.01\n" + PLAIN,
    r"has \(English\)": "Units: English\n" + PLAIN,
    r"line 3: has \(cm\)": "time,level (m)\n0,0\n# in cm from here\n1800,50\n",
    r"has \(0.1 mm\)": "Units: 0.1 mm\n" + PLAIN,
    r"has \(a part of feet\)": "Level in tenths of feet\n" + PLAIN,
    r"has \(Cm\) in the header": "time,levelCmRaw\n" + ROWS,
    r"line 3: has \(cm\) in a title or a remark": "t,level,note\n0,0,\n1800,50,level in cm\n",
    "is in 'fathoms'": "Water level in fathoms\n" + PLAIN,
    "is in 'Zoll'": "time,level\ns,Zoll\n" + ROWS,
}


@pytest.mark.parametrize("message", IN_DOUBT)
def test_a_unit_in_doubt_is_refused_until_the_key_settles_it(read, message):
    with pytest.raises(InputError, match=f"{message}.*`units`"):
        read(IN_DOUBT[message])
    assert read(IN_DOUBT[message], units="cm")[1][1] == 0.5


@pytest.mark.parametrize("title", ["Water level (in)", "Units: in"])
def test_inches(read, title):
    assert read(f"{title}\n{PLAIN}")[1][1] == 1.27


def test_a_remark_on_one_column_leaves_the_others(read):
    content = "Depth in ft\ntime,level,depth,u,u_unit\n0,1,10,1,cm/s\n60,2,20,2,cm/s\n"
    assert read(content)[1].tolist() == [1, 2]
    assert read(content, column="depth")[1].tolist() == [3.048, 6.096]
    assert read(content, "m/s", column="u")[1].tolist() == [0.01, 0.02]


def test_row_numbers_are_no_times(read):
    content = "Nr;Dauer;Pegel\n1;0;10\n2;30;50\n3;60;30\n"
    with pytest.raises(InputError, match=r"line 2: .* column Nr or in column Dauer.*`time_column`"):
        read(content, column="Pegel")
    assert read(content, time_column="Dauer")[0].tolist() == [0, 30, 60]


def rows(*values):
    return "".join(f"{600 * row},{value}\n" for row, value in enumerate(values))


@pytest.mark.parametrize(
    ("title", "values"),
    [
        ("", (210, 220, -999, 230, 225)),
        ("", (2900, 3000, -999, 3100, 6000)),
        ("", (-600, -400, -999, 0, 100, 200, 300)),
        ("", (5432.1, 5432.2, 9999.0, 5432.4)),
        ("", (2000, 2010, 999, 2030, 2020)),
        ("", (-2.1, -2.0, -9.99, -9999, -1.9)),
        ("", (1, 2, 1e35, 3)),
        ("", (0, 0, -999, 0)),
        ("", (2, 2.1, -7999, 2.2)),
        ("", (2, 2.1, -2147483648, 2.2)),
        ("Missing values are -1", (3, 2, -1, 1)),
        ("-77.7 = no data", (-70, -75, -77.7, -72)),
    ],
)
def test_a_mark_is_a_gap(read, title, values):
    content = f"# {title}\n{rows(*values)}"
    with pytest.raises(InputError, match=r"line 4, column 2: has no value.*`max_gap`"):
        read(content)
    assert 1200 not in read(content, max_gap="30 min")[0]
    assert read(content, missing="none")[1].tolist() == list(values)


@pytest.mark.parametrize(
    "values",
    [(990, 995, 999, 1004), (0, 50, 99, 50, 0), (-900, -960, -999, -970), (100, 99, 100), (0, 99)],
)
def test_a_reading_may_be_all_nines(read, values):
    assert read(rows(*values))[1].tolist() == list(values)


def test_only_gaps_within_max_gap_are_bridged(read):
    content = rows("NaN", 1, 0, 3, "", "", 6, 0)
    with pytest.raises(InputError, match=r"line 5, .* `max_gap` beside `file` to 1800 s"):
        read(content, missing=0, max_gap="20 min")
    np.testing.assert_array_equal(
        read(content, missing=0, max_gap=1800), [[600, 1800, 3600], [1, 3, 6]]
    )


@pytest.mark.parametrize("unit", ["US_survey_foot", "US survey foot", "ftUS", "foot_us", "us-ft"])
def test_the_survey_foot(unit):
    assert size_in("m", unit) == 1200 / 3937
    assert size_in("m", "ft") == size_in("m", "foot") == 0.3048
