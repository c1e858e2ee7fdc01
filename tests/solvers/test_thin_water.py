"""Sheets, streams and films, against Manning's law, the wind's set-up and a shifted datum."""

import re
from dataclasses import replace

import numpy as np
import pytest

import ttswe

FAST = {"backend": "full-numba"}
RAIN, MANNING, DENSITY, GRAVITY = 50e-3 / 3600, 0.03, 1025, 9.81


def ground(height, length=300, **keys):
    """A dry hill of this height(x, y), which drains to the east."""
    usual = {
        "equations": "nonlinear",
        "domain": {"x": (0, length), "y": (0, length)},
        "boundaries": {"west": "wall", "east": "open", "y": "wall"},
        "depth": lambda x, y: -height(x, y) + 0 * x * y,
        "manning": MANNING,
        "initial": lambda x, y: (-1e4, 0, 0),
        "source": lambda x, y, t: (RAIN, 0, 0),
        "end_time": 4000,
        "maxima": True,
    }
    return ttswe.Case(**usual | keys)


def last(case, grid):
    result = ttswe.solve(case, grid=grid, **FAST)
    assert not result.warnings
    return result.to_xarray().isel(time=-1)


def normal_depth(transport, slope):
    return (transport * MANNING / np.sqrt(slope)) ** 0.6


@pytest.mark.parametrize("cells", [10, 30])
@pytest.mark.parametrize("slope", [0.01, 0.05, 0.3])
def test_rain_runs_down_a_slope_at_mannings_depth(slope, cells):
    run = last(ground(lambda x, y: 500 - slope * x), (cells, 1)).isel(y=0)
    flux = RAIN * run.x.values
    depth = normal_depth(flux, slope)
    assert run.hu.values == pytest.approx(flux, rel=0.05)
    assert run.h.values == pytest.approx(depth, rel=0.05)
    assert (run.hu / run.h).values == pytest.approx(flux / depth, rel=0.05)
    # The top cell is 8% faster for a moment, while it fills.
    assert run.speed_max.values[1:] == pytest.approx((flux / depth)[1:], rel=0.05)


@pytest.mark.parametrize("bend", [1, -1], ids=["hollow", "dome"])
def test_rain_runs_down_a_curved_slope(bend):
    run = last(ground(lambda x, y: -0.1 * x + bend * (x - 150) ** 2 / 4e3), (30, 1)).isel(y=0)
    x, slope = run.x.values[1:], 0.1 - bend * (run.x.values[1:] - 150) / 2e3
    assert run.hu.values[1:] == pytest.approx(RAIN * x, rel=0.05)
    assert run.h.values[1:] == pytest.approx(normal_depth(RAIN * x, slope), rel=0.05)


def test_rain_runs_obliquely_down_a_plane():
    sides = {"x": "open", "y": "open"}
    run = last(ground(lambda x, y: -0.24 * x - 0.18 * y, boundaries=sides, end_time=1500), 10)
    run = run.isel(x=slice(3, None), y=slice(3, None))
    flux = np.hypot(run.hu, run.hv)
    upslope = np.minimum(run.x / 0.8, run.y / 0.6).transpose(*flux.dims)
    np.testing.assert_allclose(run.hv / run.hu, 0.75, rtol=0.05)
    np.testing.assert_allclose(run.h, normal_depth(flux, 0.3), rtol=0.05)
    # The exact flux has a ridge, down from the top corner, which the grid rounds.
    is_clear = (abs(run.x / 0.8 - run.y / 0.6) > 80).transpose(*flux.dims).values
    np.testing.assert_allclose(flux.values[is_clear], RAIN * upslope.values[is_clear], rtol=0.05)


@pytest.mark.parametrize("transport", [0.01, 1.0])
@pytest.mark.parametrize("slope", [0.02, 0.3])
def test_a_stream_reaches_mannings_depth(slope, transport):
    sides = {"west": {"discharge": 600 * transport}, "east": "open", "y": "wall"}
    case = ground(lambda x, y: -slope * x, 600, boundaries=sides, source=None)
    run = last(case, (20, 1)).isel(y=0, x=slice(3, None))
    assert run.hu.values == pytest.approx(transport, rel=0.05)
    assert run.h.values == pytest.approx(normal_depth(transport, slope), rel=0.05)


def test_a_spring_on_dry_ground_does_not_depend_on_the_datum_or_the_frames():
    def run(height, output_every=None):
        def spring(x, y, t):
            return 0.01 * (abs(x - 500) < 50) * (abs(y - 500) < 50), 0, 0

        case = ground(lambda x, y: height - 5e-4 * x, 1000, source=spring, end_time=300)
        result = ttswe.solve(replace(case, output_every=output_every), grid=20, **FAST)
        run = result.to_xarray()
        return result.steps, float((run.eta_max + run.depth).max()), float(run.speed_max.max())

    steps, *maxima = run(20)
    assert run(-300) == pytest.approx((steps, *maxima), rel=1e-6)
    assert run(20, output_every=2)[1:] == pytest.approx(maxima, rel=0.03)


def lagoon(**keys):
    usual = {
        "equations": "nonlinear",
        "domain": {"x": (-1e4, 1e4), "y": (-1e4, 1e4)},
        "boundaries": {"x": "wall", "y": "wall"},
        "depth": lambda x, y: 4 * (1 - (x**2 + y**2) / 8e3**2),
        "wind_stress": lambda x, y, t: (0.5 * np.minimum(t / 3600, 1), 0),
        "initial": lambda x, y: (0, 0, 0),
        "end_time": 8 * 3600,
        "maxima": True,
    }
    return ttswe.Case(**usual | keys)


@pytest.mark.parametrize("friction", [{}, {"drag": 1e-4}, {"manning": 0.025}], ids=str)
def test_wind_drives_no_shore_faster_than_the_lagoons_waves(friction):
    result = ttswe.solve(lagoon(**friction), grid=30, **FAST)
    assert result.to_xarray().speed_max.max() < 0.5 * (GRAVITY * 4) ** 0.5
    assert result.steps < 1.25 * 468  # what the waves alone ask for
    assert not result.warnings


@pytest.mark.parametrize("depth", [0.03, 0.5])
def test_a_lake_that_the_wind_bares_reaches_its_set_up(depth):
    """h² rises in a straight line from the shore, and the wet part holds all the water."""
    length, wet = 1e4 * depth, 0.7
    highest = 1.5 * depth / wet
    crossing = length / (GRAVITY * depth) ** 0.5
    case = lagoon(
        domain={"x": (0, length), "y": (0, 100)},
        depth=depth,
        wind_stress=(DENSITY * GRAVITY * highest**2 / (2 * wet * length), 0),
        drag=3 / crossing,
        end_time=20 * crossing,
    )
    run = last(case, (50, 1)).isel(y=0)
    exact = highest * np.sqrt(np.maximum(run.x / length - (1 - wet), 0) / wet)
    assert run.h[-1] == pytest.approx(float(exact[-1]), rel=0.03)
    assert abs(run.h - exact).mean() < 0.03 * depth


def test_a_constant_depth_may_lie_above_the_datum(pond, last_frame):
    def frame(shift):
        def initial(x, y):
            return shift + np.exp(-(((x - 5e3) / 1e3) ** 2)), 0, 0

        case = pond(equations="nonlinear", depth=10 - shift, initial=initial)
        return last_frame(ttswe.solve(case, grid="20x1", scheme="weno5", backend="full-numpy"))

    np.testing.assert_allclose(frame(176), frame(0), rtol=0, atol=1e-9)


@pytest.mark.parametrize("backend", ["full-numpy", "tt-numpy"])
def test_an_absurd_speed_is_reported_with_its_place_and_time(pond, backend):
    def push(x, y, t):
        return 0, 20 * np.exp(-(((y - 2500) / 1500) ** 2)), 0

    case = pond(equations="nonlinear", initial=lambda x, y: (0, 0, 0), source=push, end_time=60)
    warnings = ttswe.solve(case, grid="1x10", backend=backend).warnings
    (warning,) = [warning for warning in warnings if "absurd" in warning]
    speed, seconds = re.search(r"([\d.]+) m/s, at .* y = 2500 m, t = ([\d.]+) s", warning).groups()
    assert float(speed) == pytest.approx(2 * float(seconds), rel=0.1)


def test_a_sheet_that_tt_cannot_follow_names_the_backend_that_can():
    case = ground(lambda x, y: -0.05 * x, initial=lambda x, y: (0.01 - 0.05 * x, 0, 0))
    with pytest.raises(ttswe.RunError, match="backend auto"):
        ttswe.solve(case, grid="10x1", backend="tt-numpy")


@pytest.mark.parametrize("share", [1, 0.7])
@pytest.mark.parametrize("flow", ["u", "discharge"])
def test_a_fast_inflow_down_a_slope_delivers_all_its_water(flow, share):
    h = share * normal_depth(0.5, 0.05)
    west = {"eta": h, flow: 0.5 / h if flow == "u" else 0.5 * 420}
    sides = {"west": west, "east": "open", "y": "wall"}
    case = ground(lambda x, y: -0.05 * x, 420, boundaries=sides, source=None, end_time=600)
    assert last(case, (14, 1)).hu.values[0, 3:] == pytest.approx(0.5, rel=1e-3)


def test_an_oblique_sheet_crosses_open_sides_unchanged():
    h = normal_depth(0.5, 0.2)

    def height(x, y):
        return -0.16 * x - 0.12 * y

    keys = {"boundaries": {"x": "open", "y": "open"}, "source": None, "end_time": 100}
    case = ground(height, initial=lambda x, y: (height(x, y) + h, 0.4 / h, 0.3 / h), **keys)
    np.testing.assert_allclose(last(case, 10).hu, 0.4, rtol=1e-9)


@pytest.mark.parametrize("slope", [0.002, 0.005, 0.1])
def test_a_gauge_on_a_sheet_reads_the_ground_at_its_point_plus_the_thickness(slope):
    places, h = np.array([1, 152, 165, 178, 299]), normal_depth(0.5, slope)
    case = ground(
        lambda x, y: -slope * x,
        boundaries={"x": "open", "y": "wall"},
        initial=lambda x, y: (h - slope * x, 0.5 / h, 0),
        source=None,
        gauges={f"at {x}": (x, 9) for x in places},
        gauge_every=7,
        end_time=60,
    )
    run = last(case, (10, 1))
    np.testing.assert_allclose(run.gauge_eta + slope * places, h, rtol=1e-4)
    np.testing.assert_allclose(run.gauge_u, 0.5 / h, rtol=0.01)


@pytest.mark.parametrize("cells", [10, 40])
def test_a_channel_and_its_flood_plain_each_carry_mannings_flow(cells):
    def depth(x, y):
        return np.where(abs(y - 150) < 30, 2.5, 0.5) + 0 * x

    case = ground(
        lambda x, y: -depth(x, y),
        boundaries={"x": "periodic", "y": "wall"},
        initial=lambda x, y: (0, depth(x, y) ** (2 / 3) * 1e-3**0.5 / MANNING, 0),
        source=lambda x, y, t: (0, GRAVITY * 1e-3 * depth(x, y), 0),  # a slope of 0.1%
        end_time=1000,
    )
    run = last(case, (1, cells))
    np.testing.assert_allclose(normal_depth(run.hu, 1e-3), run.depth, rtol=0.01)
