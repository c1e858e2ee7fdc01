"""Leaving out land and still water changes nothing, and the step is as long as is stable."""

import numpy as np
import pytest
import xarray as xr

import ttswe
from ttswe.backends.numba_engine import NumbaEngine

WALLS, GRID = {"x": "wall", "y": "wall"}, (200, 120)


def bump(x, y, east, north, radius=400):
    return np.maximum(1 - ((x - east) ** 2 + (y - north) ** 2) / radius**2, 0) ** 3


def beach(x, y):
    return 8 - x / 1e3 + 0.5 * np.sin(y / 900)


def dam(x, y):
    return np.where((x < 800) & (y < 1333.4), 3.0, 0.0), 0, 0  # it ends where a tile does


def eddy(x, y):
    """A current in balance with its level, which hardly changes but is not at rest."""
    slope = -6 * 0.01 * np.maximum(1 - ((x - 3e3) ** 2 + (y - 3e3) ** 2) / 1e6, 0) ** 2 / 1e6
    return 0.01 * bump(x, y, 3e3, 3e3, 1e3), -1e3 * slope * (y - 3e3), 1e3 * slope * (x - 3e3)


def late(x, y, t):
    return np.where(t > 60, 0.01, 0) * bump(x, y, 9e3, 7e3), 0, 0


COAST = {"equations": "nonlinear", "depth": beach}
CASES = {
    "a linear wave": {},
    "over a periodic side": {"boundaries": {"x": "periodic", "y": "wall"}},
    "a bore": {"equations": "nonlinear", "initial": dam},
    "a current in balance": {"equations": "nonlinear", "initial": eddy, "coriolis": 1e-2},
    "a coast": COAST | {"boundaries": {"x": "open", "y": "open"}},
    "a linear coast": {"depth": beach},
    "a lake above the datum": COAST | {"initial": lambda x, y: (0.3 + bump(x, y, 1e3, 2e3), 0, 0)},
    "a flood on dry land": {"equations": "nonlinear", "depth": 0, "initial": dam, "manning": 0.03},
    "a late source on land": COAST | {"source": late},
    "a late tide": COAST
    | {
        "boundaries": {"west": "wall", "east": "wall", "south": "wall"}
        | {"north": {"level": lambda x, y, t: 0.5 * np.clip(t / 20 - 3, 0, 1)}}
    },
    "a late wind": COAST
    | {
        "depth": lambda x, y: 4 - x / 1e3,
        "wind_stress": lambda x, y, t: (np.where(t > 60, 1, 0), 0),
    },
}


@pytest.fixture
def both(pond, monkeypatch):
    """Makes a run that skips, and one that computes every cell."""

    def run(**changes):
        usual = {"boundaries": WALLS, "end_time": 120}
        case = pond(**usual | {"initial": lambda x, y: (bump(x, y, 1e3, 2e3), 0, 0)} | changes)
        skipping = ttswe.solve(case, grid=GRID, backend="full-numba")
        monkeypatch.setattr(NumbaEngine, "skips", False)
        return skipping, ttswe.solve(case, grid=GRID, backend="full-numba")

    return run


@pytest.mark.parametrize("name", CASES)
def test_it_equals_computing_every_cell(both, last_frame, name):
    skipping, whole = both(**CASES[name])
    assert whole.rate_cells == whole.rate_evaluations * GRID[0] * GRID[1]
    assert skipping.rate_cells < 0.85 * whole.rate_cells and skipping.steps == whole.steps
    np.testing.assert_allclose(last_frame(skipping), last_frame(whole), rtol=0, atol=1e-9)
    assert skipping.mass_drift == pytest.approx(whole.mass_drift, rel=1e-9, abs=1e-15)


@pytest.mark.parametrize("height", [1e-4, 1e-9])
def test_a_tiny_wave_beside_a_large_one_keeps_six_digits(both, last_frame, height):
    def initial(x, y):
        return bump(x, y, 1e3, 2e3) + height * bump(x, y, 8e3, 8e3), 0, 0

    skipping, whole = (last_frame(run)[0, 60:, 110:] for run in both(initial=initial))
    assert 0.01 * height < abs(whole).max() < height
    np.testing.assert_allclose(skipping, whole, rtol=0, atol=1e-6 * height)


def test_a_lake_at_rest_costs_nothing(pond):
    case = pond(**COAST, boundaries=WALLS, initial=lambda x, y: (0, 0, 0))
    assert ttswe.solve(case, grid=GRID, backend="full-numba", max_steps=5).rate_cells == 0


@pytest.mark.parametrize("name", ["a coast", "a flood on dry land", "a late source on land"])
def test_a_resumed_run_has_the_same_bits(pond, interrupt, tmp_path, name):
    usual = {"boundaries": WALLS, "end_time": 150, "initial": dam}
    case, options = pond(**usual | CASES[name]), {"grid": GRID, "backend": "full-numba"}
    unbroken = ttswe.solve(case, **options)
    interrupt(case, tmp_path, unbroken.steps // 2, **options)
    resumed = ttswe.solve(case, out=tmp_path, **options)
    assert resumed.resumed == 1 and resumed.rate_cells == unbroken.rate_cells
    xr.testing.assert_equal(resumed.to_xarray(), unbroken.to_xarray())


@pytest.mark.parametrize(("shore", "courant"), [("beach", 0.85 * 1.02), ("cliff", 0.6)])
def test_the_shores_limit_binds_only_where_its_scheme_runs(pond, shore, courant):
    def depth(x, y):
        return np.minimum(10, (9e3 - x) / 500) if shore == "beach" else np.where(x < 9e3, 10.0, -5)

    case = pond(
        equations="nonlinear",
        boundaries=WALLS,
        depth=depth,
        end_time=4000,
        initial=lambda x, y: (1e-3 * bump(x, y, 3e3, 5e3, 2e3), 0, 0),
    )
    first = 10  # about the steps that the short ones at the start add
    steps = ttswe.solve(case, grid=50, backend="full-numba").steps - first
    assert 4000 / steps * 10 / 200 == pytest.approx(courant, rel=0.03)


CAPPED = {
    "equations": "nonlinear",
    "domain": {"x": (-24, 24), "y": (-12, 12)},
    "boundaries": {"x": "periodic", "y": "wall"},
    "gravity": 1,
    "depth": 1,
    "end_time": 4,
}


def test_a_capped_step_takes_three_stages_at_no_loss(last_frame):
    def initial(x, y):
        return (wave := 0.1 * np.exp(-(x * x + y * y) / 2)), wave, 0

    case = ttswe.Case(**CAPPED, coriolis=lambda x, y: y, initial=initial)
    auto, rk5, fine = (
        ttswe.solve(case, grid=grid, backend="full-numba", integrator=integrator)
        for grid, integrator in ((96, "auto"), (96, "rk5"), (288, "rk5"))
    )
    assert auto.rate_evaluations < 0.5 * rk5.rate_evaluations
    truth = last_frame(fine).reshape(3, 48, 3, 96, 3).mean(axis=(2, 4))
    errors = [np.linalg.norm(last_frame(run) - truth) for run in (auto, rk5)]
    assert errors[0] < 1.05 * errors[1]


def test_an_inertial_oscillation_that_caps_the_step_keeps_its_size(last_frame):
    case = ttswe.Case(
        **CAPPED | {"boundaries": {"x": "periodic", "y": "periodic"}},
        coriolis=12,
        initial=lambda x, y: (0, 0.1, 0),
    )
    _, u, v = last_frame(ttswe.solve(case, grid=48, backend="full-numba"))
    np.testing.assert_allclose(np.hypot(u, v), 0.1, rtol=1e-4)
