import pytest

from ttswe import InputError
from ttswe.reading.stations import read_stations
from ttswe.reading.tables import Table

ROWS = ["name,x,y", "Total Bay,1,2", "pier,3,4"]


@pytest.mark.parametrize("name", ["Total", "TOTAL:", "Grand total", "Sum", "Average"])
def test_a_row_that_sums_up_is_no_gauge(name):
    with pytest.raises(InputError, match="line 4: sums the table up"):
        read_stations(Table([*ROWS, f"{name},4,6"]), None)
    assert list(read_stations(Table([*ROWS, f"# {name},4,6"]), None)) == ["Total Bay", "pier"]


def test_a_spreadsheets_error_is_no_comment():
    with pytest.raises(InputError, match="line 3, column x: '#REF!' is not a number"):
        read_stations(Table(["x,y", "1,2", "#REF!,4", "5,6"]), None)


def stations(content):
    table = Table(content.splitlines())
    return {name: tuple(at[1:]) for name, at in read_stations(table, None).items()}, table.warnings


@pytest.mark.parametrize(
    "content",
    [
        "name,lat (°S),lon (°W)\nValparaiso,33.03,71.63",
        "name,lat_S,lon_W\nValparaiso,33.03,71.63",
        "name,Latitude South,Longitude West\nValparaiso,33.03,71.63",
        "name,y,x\n,degrees_south,degrees_west\nValparaiso,33.03,71.63",
        "name,lat,lon\n,south,west\nValparaiso,33.03,71.63",
        "name,lat (°N),lon (positive west)\nValparaiso,-33.03,71.63",
        "name,lat (+N/-S),lon (negative west)\nValparaiso,-33.03,-71.63",
        "Latitudes are south. Longitudes in degrees W\nname,lat,lon\nValparaiso,33.03,71.63",
        "West coast, south of 30° S\nname,lat,lon\nValparaiso,-33.03,-71.63",
        "# Coordinates in degrees\nname,x,y\nValparaiso,-71.63,-33.03",
        "name,lat,lon\nValparaiso,33.03 S,71.63 W",
        "name;y;x\nValparaiso;33,03°S;W71,63",
        "name,lat,lon\nValparaiso,33°01'48\"S,71° 37.8' W",
        "name lat lon\nValparaiso 33.03 S 71.63 W",
        "Valparaiso 33.03 S 71.63 W",
        "Valparaiso S 33.03 W 71.63",
        "name,lat,N/S,lon,E/W\nValparaiso,33.03,S,71.63,W",
        "name,lat,lon,hemisphere\nValparaiso,33.03,71.63,SW",
        "# Positions in degrees south and west\nname,lat,lon\nValparaiso,33.03,71.63",
        "# Positions in degrees S/W\nname,lat,lon\nValparaiso,33.03,71.63",
    ],
)
def test_a_hemisphere_counts_wherever_it_stands(content):
    assert stations(content) == ({"Valparaiso": pytest.approx((-71.63, -33.03, True))}, [])


@pytest.mark.parametrize(
    "above",
    [
        "name,lat (negative for south),lon (W-E)",
        "name,lat (south < 0),lon_west_east",
        "name,lat (negative south / positive north),lon (east positive)",
        "# Negative longitudes are west\n# latitude: south to north\nname,lat,lon",
    ],
)
def test_a_note_on_the_usual_signs_changes_nothing(above):
    assert stations(f"{above}\nA,48.37,10") == ({"A": (10, 48.37, True)}, [])


@pytest.mark.parametrize("names", [["North", "South"], ["Pier", "Bay", "W1"], ["S2", "N3"]])
def test_a_name_may_look_like_a_direction(names):
    found, _ = stations("name,x,y,arrival (min)\n" + "".join(f"{n},1,2,30\n" for n in names))
    assert found == dict.fromkeys(names, (1, 2, False))


def test_the_direction_of_waves_is_no_hemisphere():
    assert stations("name,wave_dir,lat,lon\nA,SW,35,140")[0] == {"A": (140, 35, True)}


def test_each_row_has_its_own_hemisphere():
    found, _ = stations("name,lat,lon\nNeah Bay,48.37 N,124.6 W\nSydney,33.86 S,151.2 E")
    assert found == {"Neah Bay": (-124.6, 48.37, True), "Sydney": (151.2, -33.86, True)}


def test_a_minus_sign_under_west_is_west_with_a_warning():
    found, (warning,) = stations("name,lat,lon (°W)\nNeah Bay,48.37,-124.6")
    assert found == {"Neah Bay": (-124.6, 48.37, True)}
    assert warning.startswith("line 1: says west")


@pytest.mark.parametrize(
    "content",
    ["x and y in km\nname,x,y\na,1,2", "Units: km\nname,x,y\na,1,2", "name,x,y,unit\na,1,2,km"],
)
def test_the_unit_of_coordinates_counts_wherever_it_stands(content):
    assert stations(content)[0] == {"a": (1000, 2000, False)}


REFUSED = {
    "line 2: 'Pier,TBD,TBD' stands below the header": "name,x,y\nPier,TBD,TBD\na,1,2\nb,3,4",
    "line 2: 'Old pier TBD TBD'": "name x y\nOld pier TBD TBD\na 1 2\nb 3 4",
    "line 1: says west, but column lon has both signs": "name,lat,lon (W)\na,1,2\nb,3,-4",
    "line 2, column lat: its sign or hemisphere": "name,lat,lon\na,-33 N,71 W",
    "line 2, column x: its sign or hemisphere": "name,x,y\na,33 S,71 W",
    "line 3, column lon: '71 Q' is not a place": "name,lat,lon\na,3 S,71 W\nb,3 S,71 Q\nc,1 S,1 W",
    "may mean that west is positive": "name,lat,lon (west bank)\na,1,2",
    "is not in degrees": "name,lon (rad),lat (rad)\na,-1.2,-0.5",
    "line 1: O is east in some languages": "name,lat,lon (°O)\na,1,2",
    "line 1: column type may hold the hemispheres": "name,lon,lat,type\na,1,2,S",
    "line 1: column min may hold the minutes": "name,lat,min,lon,min\na,48,22,124,36",
    r"line 1: has \(km\).*`coordinates`": "Survey lines (km)\nname,x,y\na,1,2",
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(message):
    with pytest.raises(InputError, match=message):
        stations(REFUSED[message])


@pytest.mark.parametrize(
    ("rows", "names"),
    [
        ("Pier,1,2\n#2 buoy,3,4\nHead,5,6", ["Pier", "#2 buoy", "Head"]),
        ("#1,1,2\n#2,3,4", ["#1", "#2"]),
        ('"#A",1,2\n# B,3,4\n#3 is gone\nHead,5,6', ["#A", "Head"]),
        ("1,1,2\n#2,3,4\n3,5,6", ["1", "3"]),
    ],
)
def test_a_name_may_start_with_a_hash(rows, names):
    found, warnings = stations("name,x,y\n" + rows)
    assert (list(found), warnings) == (names, [])


def test_a_comment_that_may_be_a_gauge_is_reported():
    found, (warning,) = stations("name,x,y\n#A,1,2\nHead,5,6")
    assert list(found) == ["Head"]
    assert warning.startswith("line 2: '#A,1,2' was taken for a comment")
