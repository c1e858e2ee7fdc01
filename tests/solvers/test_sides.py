"""Forced sides, no-slip and sloping walls, against closed forms."""

import numpy as np
import pytest

import ttswe
from benchmarks.problems.sides import channel, last_fields, munk_error, reflection, tide_errors
from ttswe.backends.engine import Engine
from ttswe.problem.boundaries.kinds import nonlinear_meeting
from ttswe.problem.discrete.problem import Problem
from ttswe.problem.discrete.sides import sides_of
from ttswe.problem.series import Series

both_equations = pytest.mark.parametrize("equations", ["linear", "nonlinear"])
FULL = {"backend": "full-numpy"}
DENSITY, GRAVITY = 1025, 9.81
STREAM = {"discharge": 9e3, "eta": 0.1}


def test_a_tide_with_drag_has_the_exact_amplitude_and_phase():
    assert max(tide_errors(8, backend="tt-numpy")) < 0.01


@both_equations
def test_a_pulse_leaves_through_a_forced_side(equations):
    assert reflection(50, equations, **FULL) < 0.01


def test_the_munk_gyre_has_its_boundary_layer():
    assert munk_error((64, 12), depth=10, days=200, backend="full-numba") < 0.05


@pytest.mark.parametrize("scheme", ["upwind5", "weno5"])
def test_a_wave_comes_in_and_goes_out_at_second_order(scheme):
    def wave(x, y, t):
        eta = np.cos((x - 98.1**0.5 * t) / 1200)
        return eta, eta * 0.981**0.5, 0

    given = {"eta": lambda *place: wave(*place)[0], "u": lambda *place: wave(*place)[1]}
    case = channel(1e4, {"eta": given["eta"]}, given, initial=None, exact=wave, end_time=500)
    coarse, fine = (ttswe.solve(case, grid=(n, 1), scheme=scheme, **FULL) for n in (30, 60))
    assert fine.errors["eta"].l2 < min(2e-3, coarse.errors["eta"].l2 / 3.5)


@pytest.mark.parametrize(
    ("equations", "backend"), [("linear", "tt-numpy"), ("nonlinear", "full-numpy")]
)
def test_a_level_holds_a_standing_wave_at_second_order(equations, backend):
    def wave(x, y, t):
        phase, turn = (1e4 - x) / 2500, 98.1**0.5 * t / 2500
        return (
            1e-7 * np.cos(phase) * np.cos(turn),
            1e-7 * 0.981**0.5 * np.sin(phase) * np.sin(turn),
            0,
        )

    keys = {"equations": equations, "initial": None, "exact": wave, "end_time": 1500}
    case = channel(1e4, {"level": lambda *place: wave(*place)[0]}, "wall", **keys)
    coarse, fine = (
        next(iter(ttswe.solve(case, grid=(n, 1), backend=backend).errors.values())).l2
        for n in (24, 48)
    )
    assert fine < min(1e-10, coarse / 3.5)


def test_a_high_level_is_held_while_it_sends_in_a_wave():
    side = {"level": "5 * min(t / 40, 1)"}
    case = channel(1e3, side, "open", equations="nonlinear", end_time=60)
    (h,) = last_fields(ttswe.solve(case, grid="40x1", **FULL), "h")
    assert h[0, :3] == pytest.approx(15, rel=2e-3)


def test_a_level_below_the_bed_lets_the_water_fall_out_as_from_a_broken_dam():
    case = channel(1e3, {"level": -11}, "wall", equations="nonlinear", end_time=60)
    (h,) = last_fields(ttswe.solve(case, grid="50x1", **FULL), "h")
    assert (10 - h.mean()) * 1e3 == pytest.approx(60 * 8 / 27 * 10 * 98.1**0.5, rel=0.02)


@both_equations
@pytest.mark.parametrize("depth", [10, lambda x, y: 10 - 0.1 * (x > 9990) + 0 * y])
def test_a_pulse_leaves_upstream_through_a_river_whose_level_is_given(equations, depth):
    def initial(x, y):
        eta = 0.01 * np.exp(-(((x - 3000) / 700) ** 2))
        return eta, 0.5 - eta * 0.981**0.5, 0

    keys = {"equations": equations, "depth": depth, "initial": initial, "end_time": 560}
    case = channel(1e4, {"discharge": 5000, "eta": 0}, "open", **keys)
    result = ttswe.solve(case, grid="80x1", **FULL)
    first, flow, depth = (f[0, :24] for f in last_fields(result, *result.fields[:2], "depth"))
    eta, flow = (first, flow * depth) if equations == "linear" else (first - depth, flow)
    assert np.abs(eta).max() < 0.01 * 0.01
    assert flow == pytest.approx(5, rel=2e-3)


def test_a_high_wave_comes_in_at_its_own_height():
    case = channel(1e3, {"eta": "5 * min(t / 40, 1)"}, "open", equations="nonlinear", end_time=60)
    h, hu = last_fields(ttswe.solve(case, grid="40x1", **FULL), "h", "hu")
    assert h[0, :3] == pytest.approx(15, rel=2e-3)
    assert hu[0, :3] == pytest.approx(30 * GRAVITY**0.5 * (15**0.5 - 10**0.5), rel=5e-3)


@pytest.mark.parametrize(
    ("inside", "given", "expected"),
    [
        ((0.0, -2.0, 0.0), (0.1, -1.8, 0.0), (0.0, -2.0)),  # a fast flow leaves untouched
        ((0.1, 2.0, 0.0), (0.0, 2.0, 0.0), (0.0, 2.0)),  # and comes in as it is given
        ((-1.0, 0.0, 0.0), (0.0, 0.0, 0.0), (-5 / 9, 2 / 3)),  # Ritter's dam break, inward
        ((0.0, 0.0, 0.0), (-1.0, 0.0, 0.0), (-5 / 9, -2 / 3)),  # and outward
    ],
)
def test_critical_and_faster_flows_on_a_side(inside, given, expected):
    assert nonlinear_meeting(inside, given, 1.0) == pytest.approx(expected, abs=1e-5)


@both_equations
@pytest.mark.parametrize("backend", ["full-numpy", "tt-numpy"])
@pytest.mark.parametrize("side", ["west", "north"])
def test_a_river_delivers_its_volume(pond, equations, backend, side):
    sides = dict.fromkeys(("west", "east", "south", "north"), "wall")
    case = pond(equations=equations, boundaries=sides | {side: {"discharge": "40 * t"}})
    mass = ttswe.solve(case, grid=(9, 8), backend=backend, tolerance=1e-12).history["mass"]
    assert (mass[-1] - mass[0]) / DENSITY == pytest.approx(20 * 300**2, rel=1e-7)


def test_a_river_backs_up_over_a_sloping_bed_until_it_all_passes():
    """The bed is made for a steady thickness that falls from 3 m to 2 m."""
    length, flow, drag = 1000, 2.0, 0.02

    def level(x):
        h = 3 - x / length
        friction = drag * flow * length / GRAVITY * np.log(h / 2)
        return friction + flow**2 / (2 * GRAVITY) * (1 / 4 - 1 / h**2)

    keys = {"equations": "nonlinear", "drag": drag, "end_time": 3500}
    river, sea = {"discharge": flow * 1000}, {"eta": 0, "u": flow / 2}
    case = channel(length, river, sea, depth=lambda x, y: 3 - x / length - level(x), **keys)
    h, hu, x = last_fields(ttswe.solve(case, grid="10x1", **FULL), "h", "hu", "x")
    assert level(0) > 1.5
    assert hu[0] == pytest.approx(flow, rel=3e-3)
    assert h[0] == pytest.approx(3 - x / length, rel=3e-3)


def test_a_river_runs_most_where_it_is_deep():
    case = channel(1e3, {"discharge": 300}, "open", depth=lambda x, y: 1 + y / 100, end_time=1)
    problem = Problem(case, (4, 10), "upwind5")
    transport = sides_of(problem, Engine())[0].given(0.0)[1, 3:-3]
    transport *= problem.height_unit * problem.speed_unit
    assert transport.sum() * 100 == pytest.approx(300)
    assert transport[-1] / transport[0] == pytest.approx((10.5 / 1.5) ** 1.5)


@pytest.mark.parametrize(
    ("equations", "scheme", "sides"),
    [
        ("linear", "upwind5", ({"eta": "sin(t / 30)"}, {"discharge": 9e3}, "periodic", "periodic")),
        ("linear", "upwind3", ("no-slip", {"eta": "t / 99", "u": 1}, {"discharge": 9e3}, "open")),
        ("linear", "upwind5", ({"eta": "sin(t / 30 + y / 3e3)"}, "open", "wall", {"eta": 0.1})),
        ("nonlinear", "weno5", ({"discharge": 9e3}, "wall", "no-slip", {"eta": 0.2, "u": 0.3})),
        ("linear", "upwind5", ({"level": "sin(t / 30)"}, STREAM, "periodic", "periodic")),
        ("linear", "upwind3", ({"level": "t / 99"}, "wall", STREAM, {"level": 0})),
        ("nonlinear", "upwind5", ({"level": "t * y / 1e7"}, STREAM, "wall", "wall")),
    ],
)
def test_tt_and_a_turned_grid_agree_with_the_full_grid(pond, last_frame, equations, scheme, sides):
    def turned(given):
        if not isinstance(given, dict):
            return given
        return {{"u": "v"}.get(k, k): str(v).replace("y", "x") for k, v in given.items()}

    shared = {"equations": equations, "initial": lambda x, y: (0, 0, 0), "viscosity": 50}
    names, options = ("west", "east", "south", "north"), {"scheme": scheme, "time_step": 30}
    case = pond(boundaries=dict(zip(names, sides, strict=True)), coriolis=1e-3, **shared)
    expected = last_frame(ttswe.solve(case, grid=(14, 12), **options, **FULL))
    result = ttswe.solve(case, grid=(14, 12), backend="tt-numpy", tolerance=1e-12, **options)
    np.testing.assert_allclose(last_frame(result), expected, rtol=0, atol=1e-8)
    sides = dict(zip(names[2:] + names[:2], map(turned, sides), strict=True))
    mirror = pond(boundaries=sides, coriolis=-1e-3, **shared)
    result = ttswe.solve(mirror, grid=(12, 14), backend="tt-numpy", tolerance=1e-12, **options)
    first, u, v = last_frame(result)
    np.testing.assert_allclose([first.T, v.T, u.T], expected, rtol=0, atol=1e-8)


def test_tt_finds_a_narrow_inlet(pond):
    inlet = {"discharge": 0}, {"eta": "where(abs(y - 5210) < 10, 0.1, 0)"}
    sides = {"west": inlet[1], "east": inlet[0], "y": "wall"}
    case = pond(boundaries=sides, initial=lambda x, y: (0, 0, 0))
    full, tt = (
        last_fields(ttswe.solve(case, grid=(20, 500), max_steps=1, backend=backend), "eta")[0]
        for backend in ("full-numpy", "tt-numpy")
    )
    assert np.abs(tt - full).max() < 1e-3 * full.max()


def _river(values):
    series = Series(np.linspace(0, 500, len(values)), values)
    return channel(1e4, {"discharge": series}, "wall", end_time=500)


@pytest.mark.parametrize("swell", [0, 30])
def test_a_spike_of_one_row_is_not_missed(swell):
    values = swell * np.sin(np.linspace(0, 2 * np.pi, 5001))
    values[3217] += 1e4
    result = ttswe.solve(_river(values), grid="20x1", **FULL)
    assert np.diff(result.history["mass"]).sum() / DENSITY == pytest.approx(1e3, rel=1e-3)
    assert result.steps < 40 and not result.warnings


def test_a_long_series_of_rounded_values_needs_few_steps():
    values = np.round(300 * np.sin(np.linspace(0, np.pi, 5001)), 1)
    result = ttswe.solve(_river(values), grid="20x1", **FULL)
    assert np.diff(result.history["mass"]).sum() / DENSITY == pytest.approx(3e5 / np.pi, rel=1e-3)
    assert result.steps < len(values) / 20 and not result.warnings


def test_a_brief_pulse_in_an_expression_is_not_missed():
    case = channel(1e4, {"discharge": "1e4 * exp(-((t - 317.3) / 0.1)^2)"}, "wall", end_time=500)
    mass = ttswe.solve(case, grid="20x1", **FULL).history["mass"]
    assert (mass[-1] - mass[0]) / DENSITY == pytest.approx(1e3 * np.pi**0.5, rel=1e-4)


def test_a_side_that_cannot_be_analysed_is_sampled_with_a_warning():
    river = {"discharge": lambda x, y, t: 100.0 if 200 < t < 203 else 0.0}
    result = ttswe.solve(channel(1e4, river, "wall", end_time=500), grid="20x1", **FULL)
    assert np.diff(result.history["mass"]).sum() / DENSITY == pytest.approx(300, rel=1e-4)
    assert "boundaries.west.discharge: could not be analysed" in result.warnings[0]


def test_the_fingerprint_follows_what_is_given():
    sides = [{"eta": 0}, {"eta": "t"}, {"eta": 0, "u": 0}, {"discharge": 0}, "wall", "no-slip"]
    sides += [{"level": 0}, {"discharge": 0, "eta": 0}]
    cases = [channel(1e4, side, "wall", end_time=9) for side in sides]
    cases += [channel(1e4, "wall", "wall", end_time=9, air_pressure=lambda x, y: x)]
    assert len({Problem(case, (8, 1), "upwind5").fingerprint() for case in cases}) == len(cases)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"boundaries": {"x": {"eta": 0}, "y": "periodic"}}, "forced sides"),
        ({"boundaries": {"x": "no-slip", "y": "periodic"}}, "no-slip walls"),
        ({"air_pressure": lambda x, y: x}, "air pressure"),
    ],
)
def test_the_papers_method_names_what_it_lacks(pond, change, name):
    with pytest.raises(ttswe.InputError, match=name):
        ttswe.solve(pond(**change), grid=8, backend="tt-numpy", method="paper")


@pytest.mark.parametrize(
    ("eta", "cause"), [("log(100 - t)", "not finite at t ="), (lambda x, y, t: x.nope, "failed")]
)
def test_a_faulty_side_is_named(eta, cause):
    with pytest.raises(ttswe.InputError, match=f"boundaries.west.eta: .*{cause}"):
        ttswe.solve(channel(1e4, {"eta": eta}, "wall", end_time=300), grid="8x1", **FULL)


def test_weno_carries_a_kelvin_wave_along_a_wall_at_high_order(pond):
    def kelvin(x, y, t):
        eta = np.exp(-y / 4000) * np.sin(2 * np.pi * (x - 10 * t) / 1e4)
        return eta, eta, 0

    sides = {"x": "periodic", "y": "wall"}
    case = pond(boundaries=sides, coriolis=10 / 4000, initial=None, exact=kelvin, end_time=100)
    coarse, fine = (ttswe.solve(case, grid=n, scheme="weno5", **FULL) for n in (16, 32))
    assert fine.errors["u"].linf < coarse.errors["u"].linf / 2**2.5
    assert fine.mass_drift < 1e-14


def test_a_bore_reflects_under_rotation_as_from_a_mirror(pond, last_frame):
    def dam(x, y):
        return np.where(np.hypot(x - 4000, y - 4500) < 2500, 8.0, 0.0), 0, 0

    def frame(coriolis):
        walls = {"x": "wall", "y": "wall"}
        case = pond(equations="nonlinear", boundaries=walls, initial=dam, coriolis=coriolis)
        result = ttswe.solve(case, grid=24, scheme="weno5", **FULL)
        assert result.mass_drift < 1e-14
        return last_frame(result)[0]

    mirrored, sloping = frame(0.0), frame(1e-9)
    assert np.abs(sloping - mirrored).max() < 0.03 * np.ptp(mirrored)
