"""Open and forced sides over rough beds, and where they cross a shore."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ttswe
from benchmarks.problems.sides import channel, last_fields
from tests.solvers.test_land import lake
from ttswe.problem.case import WATER_DENSITY
from ttswe.problem.loading.cases import load_case

both_equations = pytest.mark.parametrize("equations", ["linear", "nonlinear"])
FULL = {"backend": "full-numpy"}
TIDE = "sin(2 * pi * t / 44712)"


def cliffs(x, y):
    return np.where(np.sin(x / 300 + y / 700) > 0, 3.0, 60.0)


@both_equations
@pytest.mark.parametrize(
    "side", ["open", {"level": 0.3}, {"eta": 0.3, "u": 0, "v": 0}, {"discharge": 0}], ids=str
)
def test_a_lake_with_islands_stays_at_rest_between_sides(equations, side):
    keys = {"initial": lambda x, y: (0.3, 0, 0), "boundaries": {"x": side, "y": side}}
    result = ttswe.solve(lake(equations=equations, **keys), grid=17, **FULL)
    assert result.to_xarray().speed_max.max() < 1e-12


@both_equations
@pytest.mark.parametrize("side", ["west", "north"])
def test_a_river_delivers_its_volume_over_cliffs(pond, equations, side):
    sides = dict.fromkeys(("west", "east", "south", "north"), "no-slip")
    sides[side] = {"discharge": "4 * t"}
    case = pond(equations=equations, boundaries=sides, depth=cliffs, coriolis=1e-4)
    mass = ttswe.solve(case, grid=(9, 8), **FULL).history["mass"]
    assert (mass[-1] - mass[0]) / WATER_DENSITY == pytest.approx(2 * 300**2, rel=1e-9)


@both_equations
@pytest.mark.parametrize("side", ["open", {"eta": 0}], ids=str)
def test_a_pulse_leaves_with_no_stripes_and_no_echo(equations, side):
    def pulse(x, t):
        return 0.01 * np.exp(-(((x - 3000 + 98.1**0.5 * t) / 700) ** 2))

    case = channel(
        1e4,
        side,
        "wall",
        equations=equations,
        depth=lambda x, y: np.where(x < 9800, 10, -1) + 0 * y,
        initial=lambda x, y: (pulse(x, 0), -pulse(x, 0) * 0.981**0.5, 0),
        end_time=600,
        output_every=50,
    )
    result = ttswe.solve(case, grid="100x1", **FULL)
    run = result.to_xarray().sel(x=slice(0, 9000))
    eta = run.eta if equations == "linear" else run.h - 10
    assert abs(eta - pulse(run.x, run.time)).max() < 0.02 * 0.01
    assert abs(eta[-1]).max() < 2e-3 * 0.01


@pytest.mark.parametrize(
    "side", [{"eta": f"{TIDE} / 2"}, {"eta": TIDE, "u": 0}, {"level": TIDE}], ids=str
)
def test_a_tide_raises_no_false_current_where_its_side_crosses_a_shore(side):
    case = lake(
        domain={"x": (0, 6e3), "y": (0, 4e3)},
        boundaries={"west": side, "east": "wall", "y": "wall"},
        depth=lambda x, y: 8 - y / 350 - x / 2000 + 0.3 * np.sin(x / 300 + y / 500),
        initial=lambda x, y: (0, 0, 0),
        manning=0.025,
        end_time=44712,
    )
    run = ttswe.solve(case, grid=12, backend="full-numba").to_xarray()
    assert run.speed_max.max() < 0.35  # filling the bay takes about 0.25 m/s
    assert run.eta_max[0, 0] == pytest.approx(1, abs=0.03)


def test_a_level_over_real_bathymetry_grows_no_jet():
    coast = load_case(Path(__file__).parents[2] / "config/cases/tsunami.yaml")
    sides = {"x": "wall", "y": {"level": "sin(pi * t / 44712)^2"}}
    case = replace(
        coast, boundaries=sides, initial=lambda x, y: (0, 0, 0), end_time=9000, gauges={}
    )
    run = ttswe.solve(case, grid=32, backend="full-numba").to_xarray()
    assert run.speed_max.max() < 0.25


def test_a_current_between_two_equal_levels_does_not_feed_itself():
    """It comes in fast through the shallows, and leaves slowly where it is deep."""

    def depth(x, y):
        return np.where(x < 500, 2.0, 4.0) + 0 * y

    keys = {"equations": "nonlinear", "depth": depth, "end_time": 2000}
    case = channel(
        1e3, {"level": 0}, {"level": 0}, initial=lambda x, y: (0, 1 / depth(x, y), 0), **keys
    )
    (flow,) = last_fields(ttswe.solve(case, grid="10x1", **FULL), "hu")
    assert 0.5 < flow.mean() < 1


@both_equations
@pytest.mark.parametrize("given", [{"eta": 0.2}, {"eta": 0.5, "u": 1}, {"level": 0.5}], ids=str)
def test_nothing_enters_where_a_side_is_higher_than_the_water(equations, given):
    keys = {"equations": equations, "depth": lambda x, y: np.where(y + 0 * x < 500, 10, -2)}
    result = ttswe.solve(channel(1e3, given, "wall", end_time=30, **keys), grid="8x8", **FULL)
    (flow,) = last_fields(result, result.fields[1])
    assert (flow[:4, 0] > 0).all() and not flow[4:].any()


@both_equations
def test_tt_and_a_turned_grid_agree_with_the_full_grid(pond, last_frame, equations):
    def frame(names, depth, grid, backend):
        sides = "open", {"discharge": 9e3}, {"eta": "t / 999"}, {"level": "-t / 999"}
        keys = {"boundaries": dict(zip(names, sides, strict=True)), "depth": depth}
        case = pond(equations=equations, initial=lambda x, y: (0, 0, 0), **keys)
        return last_frame(
            ttswe.solve(case, grid=grid, time_step=20, tolerance=1e-12, backend=backend)
        )

    names = "west", "east", "south", "north"
    expected = frame(names, cliffs, (11, 9), "full-numpy")
    np.testing.assert_allclose(frame(names, cliffs, (11, 9), "tt-numpy"), expected, atol=1e-6)
    first, u, v = frame(names[2:] + names[:2], lambda x, y: cliffs(y, x), (9, 11), "full-numba")
    np.testing.assert_allclose([first.T, v.T, u.T], expected, rtol=0, atol=1e-10)
