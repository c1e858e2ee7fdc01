"""Forced sides, air pressure and gauges, in YAML and in Python alike."""

from dataclasses import replace

import pytest

from ttswe.errors import InputError
from ttswe.problem.case import notes_on
from ttswe.problem.loading.case_file import read_case_file

TIDE = "{west: {eta: {file: tide.txt}}, east: wall, y: wall}"


@pytest.fixture
def read(case_file, tmp_path):
    (tmp_path / "tide.txt").write_text("time(min) level(cm)\n0 0\n1 50\n")
    return lambda **changes: read_case_file(case_file(**changes))


def test_forced_sides(read, tmp_path):
    sides = "west: {eta: {file: tide.txt}, u: depth * t}, north: {discharge: 300}"
    from_yaml = read(boundaries=f"{{{sides}, south: no slip, east: open}}")
    west = {"eta": {"file": tmp_path / "tide.txt"}, "u": "100 * t"}
    sides = {"west": west, "north": {"discharge": 300}, "south": "no-slip", "east": "open"}
    for case in (replace(from_yaml), replace(from_yaml, boundaries=sides)):
        assert list(case._kinds.values()) == ["forced", "forced", "no-slip", "open"]
        west, north = case.boundaries["west"], case.boundaries["north"]
        assert (west.eta(0, 0, 30), west.u(0, 0, 2), west.v) == (0.25, 200, None)
        assert north.discharge(0, 0, 5) == 300


def test_a_level_is_read_from_a_series(read):
    case = read(boundaries=TIDE.replace("eta", "level"))
    assert case.boundaries["west"].level(0, 0, 30) == 0.25


def test_a_series_is_in_the_digest_and_covers_the_run(read, tmp_path):
    case = read(boundaries=TIDE)
    with pytest.raises(InputError, match=r"west.eta: .*tide.txt ends early, at t = 60 s.* 61 s"):
        replace(case, end_time=61)
    (tmp_path / "tide.txt").write_text("0 0\n60 0.6\n")
    assert notes_on(read(boundaries=TIDE)).digest != notes_on(case).digest
    (tmp_path / "tide.txt").write_text("5 0\n60 0.6\n")
    with pytest.raises(InputError, match="starts late, at t = 5 s"):
        read(boundaries=TIDE)


@pytest.mark.parametrize(
    ("side", "message"),
    [
        ({"u": 1}, "give `eta`"),
        ({"eta": 1, "u": 1, "discharge": 1}, "give `eta`"),
        ({"eta": 1, "level": 1}, "`level` alone"),
        ({"discharge": "y"}, "only on t"),
        ({"eta": lambda t: t}, r"must take \(x, y, t\)"),
        ("forced", r"or give \{eta"),
    ],
)
def test_faulty_sides(read, side, message):
    with pytest.raises(InputError, match=message):
        replace(read(), boundaries={"x": side, "y": "wall"})


@pytest.mark.parametrize(("equations", "weight"), [("linear", 1), ("nonlinear", 100)])
def test_a_manufactured_source_balances_air_pressure(read, equations, weight):
    rest = {"exact": "{eta: 0, u: 0, v: 0}", "source": "manufactured", "equations": equations}
    case = read(air_pressure="1e5 + 1025 * (x - 2 * y) * t", **rest)
    assert case.source(1.0, 1.0, 3.0) == pytest.approx((0, 3 * weight, -6 * weight))
    assert read(air_pressure="101300").air_pressure is None


def test_gauges(read, tmp_path):
    case = read(gauges="{pier: [2 * depth, 5]}", gauge_every="2 min", maxima="yes")
    assert (case.gauges, case.gauge_every, case.maxima) == ({"pier": (200, 5)}, 120, True)
    with pytest.raises(InputError, match=r"gauges.pier: is outside the domain, at x = 4001 m"):
        replace(case, gauges={"pier": (4001, 5)})
    (tmp_path / "g.csv").write_text("y (km);Station;x (km)\n0,5;Gauge 1;1\n3;007;4\n")
    assert read(gauges="{file: g.csv}").gauges == {"Gauge 1": (1000, 500), "007": (4000, 3000)}


def test_gauges_in_degrees(read, tmp_path):
    (tmp_path / "g.csv").write_text("name,lat,lon\nbuoy,60.01,-124.98\n")
    origin = "{lon: 235, lat: 60}"
    case = read(gauges="{file: g.csv}", origin=origin)
    assert case.gauges["buoy"] == pytest.approx((1111.95, 1111.95), rel=1e-5)
    assert (
        "looks like degrees"
        in notes_on(replace(case, gauges={"buoy": (235.02, 60.01)})).warnings[0]
    )
    with pytest.raises(InputError, match="nothing says where the case's metres are"):
        read(gauges="{file: g.csv}")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,1,1\nb,1,-2\n", "line 3: b: is outside the domain, at x = 1 m, y = -2 m"),
        ("a,1,1\na,2,2\n", "a is on lines 2 and 3"),
        ("a,?,1\nb,2,2\n", r"line 2, column x: '\?' is not a number"),
    ],
)
def test_faulty_stations(read, tmp_path, rows, message):
    (tmp_path / "g.csv").write_text("name,x,y\n" + rows)
    with pytest.raises(InputError, match=message):
        read(gauges="{file: g.csv}")
