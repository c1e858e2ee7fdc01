"""Case files and expressions on the sphere."""

import math
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import ttswe
from ttswe.errors import InputError
from ttswe.problem.domain import EARTH_RADIUS, EARTH_ROTATION
from ttswe.problem.loading.cases import load_case

REGION = {"domain": "{lon: [170, -150], lat: [20, 60]}", "boundaries": "exact"}
# Smooth over the poles: polynomials in the Cartesian coordinates, and their gradients.
EVERY_TERM = {
    "end_time": "1 h",
    "parameters": "{a: cosd(lat) * cosd(lon), b: cosd(lat) * sind(lon), c: sind(lat), w: t / 5e3}",
    "depth": "3000 + 800 * a * c + 500 * b",
    "drag": "1e-5",
    "wind_stress": "[50 * cosd(lat), 30 * cosd(lat) * b * cos(w)]",
    "air_pressure": "1e5 + 3e4 * b * c * cos(w)",
    "initial": None,
    "exact": "{eta: 60 * a * b * cos(w) + 40 * c, u: 40 * cosd(lat) - 10 * sind(lon) * cos(w), "
    "v: -10 * c * cosd(lon) * cos(w)}",
    "source": "manufactured",
}


@pytest.fixture
def globe(load):
    return partial(load, domain="sphere", boundaries=None)


def test_the_stored_case_reads_alike():
    case = load_case(Path(__file__).parents[1] / "samples" / "case-v1-sphere.yaml")
    assert case.domain == {"lon": (170, 210), "lat": (10, 40)}
    assert case.gauges == {"buoy": (200, 20)}
    assert case.depth(190.0, 30.0) == 3900
    assert case.initial(190.0, 30.0) == pytest.approx((1 / math.e, 1e3 * EARTH_ROTATION, 0))
    assert case.boundaries["west"].eta(170.0, 30.0, 3600.0) == pytest.approx(0.005)


def test_coriolis_follows_the_latitude_unless_given(globe):
    assert globe().coriolis(0.0, -30.0) == pytest.approx(-EARTH_ROTATION)
    assert globe(coriolis="0").coriolis == 0
    assert globe(coriolis="1e-6 * lat", initial="{u: coriolis}").initial(0.0, 2.0)[1] == 2e-6


@pytest.mark.parametrize(
    ("lon", "lat", "degrees"),
    [
        (10, 60, 0),
        (370, 60 + 1e-7, 1e-7),
        (190, 60, 60),
        (77, 90, 30),
        (-170, -60, 180),
        (100, 0, 90),
    ],
)
def test_the_distance_is_along_a_great_circle(globe, lon, lat, degrees):
    found = globe(initial='{eta: "distance(10, 60)"}').initial(lon, lat)[0]
    assert found == pytest.approx(EARTH_RADIUS * math.radians(degrees), abs=1e-7)


def test_a_distance_from_beyond_a_pole_is_refused(globe):
    with pytest.raises(ttswe.InputError, match=r"initial.eta: .*latitude -153 is beyond a pole"):
        globe(initial='{eta: "distance(23, -153)"}')


def test_a_gauge_may_name_its_axes(globe):
    assert dict(globe(gauges="{buoy: {lat: 20, lon: 205}}").gauges) == {"buoy": (205, 20)}
    with pytest.raises(ttswe.InputError, match=r"gauges\.buoy\.x: unknown key.* lon, lat"):
        globe(gauges="{buoy: {x: 205, y: 20}}")


def test_the_new_names_are_free_on_a_plane(load):
    names = "{lon: 1, lat: 2, distance: 3, sind: 4, radians: 5, earth_radius: 6}"
    eta = "lon + lat + distance + sind + radians + earth_radius + distance(3, 4) + degrees(pi)"
    case = load(parameters=names, initial=f'{{eta: "{eta} + tand(45) + cosd(60)"}}')
    assert case.initial(0.0, 0.0)[0] == pytest.approx(21 + 5 + 180 + 1.5)


def test_one_boundary_serves_the_sides_that_there_are(load):
    cap = load(domain="{lon: [0, 360], lat: [60, 90]}", boundaries="wall")
    assert list(map(cap.boundaries.get, ["west", "south", "north"])) == ["periodic", "wall", "pole"]


def test_a_side_in_python_knows_degrees():
    case = ttswe.Case(
        equations="linear",
        domain={"lon": (0, 10), "lat": (0, 10)},
        boundaries={"west": {"eta": "lon + 2 * lat"}, "east": "open", "lat": "wall"},
        end_time=1,
        depth=10,
        initial=lambda lon, lat: (0, 0, 0),
    )
    assert case.boundaries["west"].eta(1.0, 3.0, 0.0) == 7


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"depth": "100 + y"}, "depth: unknown name 'y'.*write lon and lat"),
        ({"depth": "100 + latitude"}, "write lon and lat"),
        ({"depth": "100 + t"}, "may depend only on lon and lat"),
        ({"depth": "100 + sqrt(lat)"}, "not finite at lon = 0, lat = -90"),
        ({"drag": "lat"}, "must be constant, but it depends on lat"),
        ({"depth": "distance(1)"}, "takes 2 arguments"),
        ({"parameters": "{lat: 1}"}, "already has a meaning"),
        ({"origin": "{lon: 1, lat: 2}"}, "Remove `origin`"),
        ({"boundaries": "wall"}, "is a pole"),
        ({"domain": "globe"}, "or sphere"),
        ({"domain": "{lon: [0, 1], y: [0, 1]}"}, "domain.*lat"),
        ({"domain": REGION["domain"]}, "west is missing. Set lon"),
        ({"domain": "{x: [0, 1], y: [0, 1]}"}, "boundaries"),
        (
            {"domain": "{x: [0, 1], y: [0, 1]}", "boundaries": "wall", "depth": "1 + lon"},
            "on a plane: write x and y",
        ),
    ],
)
def test_a_slip_is_told_what_to_write(globe, changes, message):
    with pytest.raises(InputError, match=message):
        globe(**changes)


def orders(case, cells):
    coarse, fine = (
        ttswe.solve(case, grid=count, backend="full-numpy").errors for count in (cells, 2 * cells)
    )
    return [math.log2(coarse[field].l2 / fine[field].l2) for field in coarse]


@pytest.mark.parametrize("where", [{}, REGION], ids=["globe", "region"])
@pytest.mark.parametrize(
    ("changes", "least"),
    [
        ({}, 4.5),
        ({"equations": "linear"}, 4.5),
        ({"manning": "0.05 + 0.01 * a"}, 3.4),  # friction is of fourth order
        ({"viscosity": "1e6"}, 1.5),  # and the sphere's part of viscosity is of second
    ],
    ids=["nonlinear", "linear", "manning", "viscosity"],
)
def test_a_manufactured_flow_converges(globe, where, changes, least):
    assert min(orders(globe(**EVERY_TERM, **where, **changes), 24 if where else 32)) > least


def test_viscosity_is_bochners(globe):
    """A solid rotation, about any axis, is an eigenfunction with the eigenvalue -1/R²."""
    exact = "{eta: 0, u: cosd(lat) + cosd(lon) * sind(lat), v: -sind(lon)}"
    case = globe(
        equations="linear", coriolis="0", viscosity="3", exact=exact, source="manufactured"
    )
    source, flow = (np.array(part(25.0, 50.0, 0.0)[1:]) for part in (case.source, case.exact))
    np.testing.assert_allclose(source * EARTH_RADIUS**2, 3 * flow)
