"""Waves leave cleanly, open sides follow the air, rivers follow the water, and misuse is named."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ttswe
from benchmarks.problems.coasts import beach
from benchmarks.problems.sides import channel
from ttswe.problem.discrete.problem import Problem
from ttswe.problem.discrete.side_warnings import side_warnings
from ttswe.problem.loading.cases import load_case

both_equations = pytest.mark.parametrize("equations", ["linear", "nonlinear"])
FULL = {"backend": "full-numpy"}
EXAMPLES = Path(__file__).parents[2] / "config/cases"


def elevation(result):
    run = result.to_xarray()
    return (run.eta if "eta" in run else run.h - run.depth).values


@both_equations
@pytest.mark.parametrize("scheme", ["upwind3", "upwind5", "weno5"])
@pytest.mark.parametrize("side", ["open", {"eta": 0}], ids=str)
def test_a_wave_leaves_as_if_the_domain_went_on(equations, scheme, side):
    def pulse(x, y):
        eta = 0.1 * np.exp(-(((x - 1500) / 400) ** 2))
        return eta, eta * 0.981**0.5, 0

    def run(cells):
        keys = {"equations": equations, "initial": pulse, "end_time": 240, "output_every": 8}
        case = channel(100 * cells, "wall", side, **keys)
        return elevation(ttswe.solve(case, grid=(cells, 1), scheme=scheme, **FULL))[..., :30]

    assert np.abs(run(30) - run(60)).max() < 0.02 * 0.1


@pytest.mark.parametrize("scheme", ["upwind5", "weno5"])
def test_a_wave_a_tenth_of_the_depth_high_leaves_as_cleanly(scheme):
    def wave(x, y):
        eta = np.exp(-(((x - 1000) / 600) ** 2))
        return eta, 2 * (np.sqrt(9.81 * (10 + eta)) - 98.1**0.5), 0

    def run(cells):
        keys = {"equations": "nonlinear", "initial": wave, "end_time": 450, "output_every": 9}
        case = channel(100 * cells, "wall", "open", **keys)
        return elevation(ttswe.solve(case, grid=(cells, 1), scheme=scheme, **FULL))[..., :40]

    assert np.abs(run(40) - run(70)).max() < 0.02


@pytest.mark.parametrize("dam", [100, 200])
def test_a_dam_may_break_in_the_cells_beside_an_open_side(dam):
    keys = {"equations": "nonlinear", "initial": lambda x, y: (2.0 * (x > dam), 0, 0)}
    result = ttswe.solve(channel(3e3, "open", "open", end_time=99, **keys), grid="30x1", **FULL)
    np.testing.assert_allclose(elevation(result)[-1, 0, :3], 0.976, atol=0.02)  # Stoker's


@pytest.mark.parametrize(
    ("equations", "step", "backend"),
    [("linear", 0, "full-numpy"), ("linear", 0, "tt-numpy"), ("nonlinear", 500, "full-numpy")],
)
def test_an_open_side_follows_a_low_that_crosses_it(equations, step, backend):
    def head(x, y, t):
        return -0.4 * np.exp(-(((x - 8 * t) / 1e5) ** 2)) + 0 * y

    case = channel(
        4e5,
        "wall",
        "open",
        domain={"x": (-4e5, 4e5), "y": (0, 1e4)},
        equations=equations,
        depth=(lambda x, y: 2000 + step * (x < -3.5e5) + 0 * y) if step else 2000,
        air_pressure=lambda x, y, t: 101300 + 1025 * 9.81 * head(x, y, t),
        initial=lambda x, y: (-head(x, y, 0), 0, 0),
        end_time=5e4,
    )
    result = ttswe.solve(case, grid="24x1", backend=backend)
    x = result.to_xarray().x.values
    # A moving low carries a current, which is worth 8 m/s over the waves' 140 of its height.
    assert np.abs(elevation(result)[-1, 0] + head(x, 0, 5e4)).max() < 0.4 * 8 / 140 * 1.1
    assert not [warning for warning in result.warnings if "boundaries" in warning]


def polder(peak):
    return ttswe.Case(
        equations="nonlinear",
        domain={"x": (0, 1000), "y": (-250, 250)},
        boundaries={
            "west": {"discharge": f"100 + {peak} * max(0, t - 60) / 30"},
            "east": "wall",
            "y": "wall",
        },
        depth=lambda x, y: np.where(abs(y) < 50, 3, np.where(abs(y) < 100, -5, 1)) + 0 * x,
        manning=0.03,
        initial=lambda x, y: (np.where(abs(y) < 50, 0, -9), 0, 0),
        end_time=90,
        output_every=60,
    )


@pytest.mark.parametrize("scheme", ["upwind5", "weno5"])
def test_a_later_flood_changes_no_earlier_frame_and_stays_between_its_dikes(scheme):
    calm, flood = (
        ttswe.solve(polder(peak), grid=(8, 10), scheme=scheme, time_step=3, **FULL).to_xarray().h
        for peak in (0, 1100)
    )
    np.testing.assert_array_equal(calm[1], flood[1])
    assert flood.where(abs(flood.y) > 50).max() == 0
    assert (flood[2] - calm[2]).sum() * 125 * 50 == pytest.approx(1100 * 30 / 2)


def test_a_later_tide_does_not_set_wenos_weights():
    def frame(later):
        side = {"eta": f"0.01 * (t > 10) + {later} * (t > 100)"}
        case = channel(1e3, side, "wall", end_time=105, output_every=100)
        return elevation(ttswe.solve(case, grid="20x1", scheme="weno5", time_step=2, **FULL))[1]

    np.testing.assert_allclose(frame(0), frame(1), rtol=0, atol=1e-15)


def test_a_rising_river_spreads_over_its_flood_plain():
    case = channel(
        200,
        {"discharge": 3000},
        "wall",
        equations="nonlinear",
        depth=lambda x, y: np.where(y < 500, 1, -0.2) + 0 * x,
        manning=0.03,
        end_time=600,
    )
    run = ttswe.solve(case, grid=(5, 4), **FULL).to_xarray().isel(time=-1, x=0)
    assert run.h[3] / run.h[0] > 0.9 and run.hu[3] / run.hu[0] > 0.75


def warnings_of(case):
    return side_warnings(Problem(case, (8, 8), "upwind5"))


@both_equations
@pytest.mark.parametrize("level", [0, 3])
@pytest.mark.parametrize("centre", [0, 1500])
def test_an_open_side_that_would_hold_an_uplift_warns(equations, centre, level):
    def uplift(x, y):
        return level + np.exp(-(((x - centre) / 1500) ** 2)) + 0 * y, 0, 0

    case = channel(1e4, "open", "open", equations=equations, initial=uplift, end_time=9)
    (warning,) = warnings_of(case)
    assert f"write west: {{eta: {level}, u: 0}}" in warning
    assert ttswe.solve(case, grid="8x1", **FULL).warnings == [warning]


def test_a_wave_on_a_lake_above_the_datum_warns():
    keys = {"equations": "nonlinear", "depth": lambda x, y: -166 - x / 1e3, "end_time": 9}
    case = channel(3e3, {"eta": 176}, "wall", initial=lambda x, y: (176, 0, 0), **keys)
    (warning,) = warnings_of(case)
    assert "{eta: 176, u: 0}" in warning and "{level: 176}" in warning
    for side in ({"eta": 176, "u": 0}, {"level": 176}):
        assert not warnings_of(replace(case, boundaries=case.boundaries | {"west": side}))


@pytest.mark.parametrize(
    ("start", "end_time"), [((1, 0, 0), 9), ((0.5, 0.5, 0), 9), ((0.5, 0, 0), 4e4)], ids=str
)
def test_a_tide_that_starts_at_high_water_does_not_warn(start, end_time):
    side, keys = {"eta": "0.5 * cos(t / 7000)"}, {"initial": lambda x, y: start}
    assert not warnings_of(channel(1e4, side, "wall", end_time=end_time, **keys))


def test_a_wave_that_is_measured_from_a_raised_lake_warns():
    keys = {"initial": lambda x, y: (3, 0, 0), "end_time": 99}
    assert warnings_of(channel(1e4, {"eta": "0.5 * cos(t)"}, "wall", **keys))


@pytest.mark.parametrize("as_field", [False, True])
@pytest.mark.parametrize(("law", "value"), [("manning", 0.03), ("quadratic_drag", 0.005)])
def test_friction_holds_up_a_rivers_surface_but_no_steeper_one(law, value, as_field):
    def river(fall):
        return channel(
            1e4,
            "open",
            "open",
            equations="nonlinear",
            depth=5,
            initial=lambda x, y: (fall * (0.5 - x / 1e4), 5 / (5 + fall * (0.5 - x / 1e4)), 0),
            end_time=9,
            **{law: (lambda x, y: value + 0 * x) if as_field else value},
        )

    assert not warnings_of(river(0.8))
    assert warnings_of(river(2))


def jet(x, y):
    return -0.1 * np.tanh((y - 500) / 100), 9.81 / 100 / np.cosh((y - 500) / 100) ** 2, 0


@pytest.mark.parametrize(
    "keys",
    [
        {"initial": lambda x, y: (1.0 * (x < 3e3), 0, 0)},
        {"initial": jet, "coriolis": 0.1},
        {"initial": lambda x, y: (0, 1, 0), "depth": lambda x, y: 10 + np.sin(x / 999)},
        {"initial": lambda x, y: (-x / 1e3, 0, 0), "depth": lambda x, y: 1 + x / 1e3},
    ],
    ids=["dam break", "jet", "current", "river"],
)
def test_an_open_side_with_steady_water_beyond_does_not_warn(keys):
    assert not warnings_of(channel(1e4, "open", "open", equations="nonlinear", end_time=9, **keys))


def test_no_example_warns_of_its_sides():
    cases = [*map(load_case, sorted(EXAMPLES.glob("*.yaml"))), beach()]
    assert [warning for case in cases for warning in warnings_of(case)] == []


def test_a_slipping_wall_takes_no_momentum_from_a_viscous_flow(pond):
    keys = {
        "boundaries": {"x": "periodic", "y": "wall"},
        "viscosity": 1e4,
        "wind_stress": (0, 1e-9),
    }
    case = pond(initial=lambda x, y: (0, (y / 1e4) ** 2, 0), end_time=1e3, **keys)
    u = ttswe.solve(case, grid="1x12", **FULL).to_xarray().u
    assert u[-1].mean() == pytest.approx(1 / 3, abs=1e-12)
    assert np.ptp(u[-1].values) < 0.5 * np.ptp(u[0].values)


def test_the_flow_between_two_levels_does_not_depend_on_the_start():
    def flow(start):
        keys = {"equations": "nonlinear", "depth": 1, "manning": 0.03, "end_time": 900}
        case = channel(
            100, {"level": 0}, {"level": -0.2}, initial=lambda x, y: (start, 0, 0), **keys
        )
        return float(ttswe.solve(case, grid="5x1", **FULL).to_xarray().hu[-1].mean())

    assert flow(-0.5) == pytest.approx(flow(0), rel=1e-4)


def test_a_low_pours_no_water_onto_land_through_an_open_side():
    keys = {"equations": "nonlinear", "depth": lambda x, y: np.where(x < 500, 5, -1) + 0 * y}
    case = channel(
        1e3, "wall", "open", air_pressure=lambda x, y, t: -x * t / 100, end_time=99, **keys
    )
    assert ttswe.solve(case, grid="10x1", **FULL).to_xarray().h[:, 0, 5:].max() == 0


def test_a_river_finds_its_valley_under_a_film_whatever_the_datum():
    def thickness(datum):
        def depth(x, y):
            return -datum - abs(y - 450) / 30 + 0 * x

        keys = {"equations": "nonlinear", "depth": depth, "end_time": 30}
        keys["initial"] = lambda x, y: (1e-3 - depth(x, y), 0, 0)
        case = channel(1e3, {"discharge": 50}, "wall", manning=0.03, **keys)
        return ttswe.solve(case, grid=(5, 10), **FULL).to_xarray().h[-1]

    np.testing.assert_allclose(thickness(100), h := thickness(0), rtol=0, atol=1e-8)
    assert h[:, 0].argmax("y") == 4 and np.sort(h[:, 0])[-2] < 2e-3
