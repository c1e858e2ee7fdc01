"""Which integrator runs, the order that it keeps, and the steps that TT chooses."""

import dataclasses
import math
from pathlib import Path

import numpy as np
import pytest

import ttswe
from ttswe.problem.loading.cases import load_case
from ttswe.run.time_step import TimeStep

EXAMPLES = Path(__file__).parents[2] / "config" / "cases"
both_formats = pytest.mark.parametrize("backend", ["tt-numba", "full-numba"])


def example(name, **changes):
    path = EXAMPLES / f"{name}.yaml"
    return dataclasses.replace(load_case(path if path.exists() else name), **changes)


def dam(pond, behind, width=1e-12, cells=200):
    """Water 1 m deep, and deeper `behind` a dam that may be smooth."""
    return pond(
        equations="nonlinear",
        domain={"x": (-50, 50), "y": (0, 700 / cells)},
        boundaries={"x": "open", "y": "wall"},
        depth=1,
        end_time=6 / behind**0.5,
        output_every=1.1 / behind**0.5,
        initial=lambda x, y: ((behind - 1) * (1 - np.tanh(x / width)) / 2, 0, 0),
    )


@pytest.mark.parametrize(
    ("options", "name", "stages"),
    [
        ({}, "rk5", 7),
        ({"courant": 0.4}, "ssp-rk3", 3),
        ({"time_step": 600}, "ssp-rk3", 3),
        ({"method": "paper"}, "ssp-rk3", 3),
        ({"courant": 0.4, "integrator": "rk5"}, "rk5", 7),
        ({"method": "paper", "integrator": "rk5"}, "rk5", 7),
    ],
)
def test_the_result_names_the_integrator_and_counts_its_rates(options, name, stages):
    result = ttswe.solve("kelvin", grid=20, backend="tt-numpy", **options)
    assert (result.integrator, result.rate_evaluations) == (name, stages * result.steps)
    assert result.errors["eta"].l2 < 3e-4


@pytest.mark.parametrize(
    ("case", "steps", "error"),
    [("kelvin", 245, 1.4158657e-08), ("manufactured", 109, 4.5358893e-09)],
)
@both_formats
def test_ssp_rk3_keeps_the_released_steps_and_errors(solved, case, steps, error, backend):
    result = solved(case, "upwind5", 160, backend, integrator="ssp-rk3")
    assert result.steps == steps
    assert result.errors[result.fields[0]].l2 == pytest.approx(error, rel=1e-6)


@pytest.mark.parametrize("scheme", ["upwind3", "upwind5", "weno5"])
@pytest.mark.parametrize("case", ["kelvin", "inertia-gravity", "tide", "manufactured"])
def test_rk5_is_no_less_accurate_with_fewer_rates(solved, case, scheme):
    old = solved(case, scheme, 80, "full-numba", integrator="ssp-rk3")
    new = solved(case, scheme, 80, "full-numba")
    assert all(new.errors[name].l2 <= 1.1 * old.errors[name].l2 for name in new.fields)
    assert new.rate_evaluations < (0.8 if scheme == "upwind3" else 0.6) * old.rate_evaluations


@pytest.mark.parametrize(
    ("name", "grids"),
    [("tide", (640, 1280)), ("kelvin", (640, 1280)), ("manufactured", (160, 320))],
)
def test_exact_boundaries_keep_fifth_order(name, grids):
    case = example(name, boundaries={"x": "exact", "y": "periodic"})
    coarse, fine = (ttswe.solve(case, grid=grid) for grid in grids)
    first = fine.fields[0]
    assert math.log2(coarse.errors[first].l2 / fine.errors[first].l2) > 4.75


def test_boundary_data_that_is_no_sum_of_waves_keeps_fifth_order(pond):
    def ridge(x, y, t):
        eta = 1 / (3 + np.sin((x - 10 * t) / 1000))
        return eta, eta, 0

    case = pond(initial=None, exact=ridge, boundaries={"x": "exact", "y": "periodic"})
    coarse, fine = (
        ttswe.solve(case, grid=(cells, 7), backend="full-numpy").errors["eta"].l2
        for cells in (320, 640)
    )
    assert math.log2(coarse / fine) > 4.75


@pytest.mark.parametrize(("width", "name"), [(1e-12, "ssp-rk3"), (0.05, "rk5")])
@pytest.mark.parametrize("cells", [20, 400])
def test_a_jump_chooses_the_integrator_on_any_grid(pond, width, name, cells):
    case = dam(pond, 2, width, cells)
    assert ttswe.solve(case, grid=cells, backend="full-numpy", max_steps=1).integrator == name


@pytest.mark.parametrize("scheme", ["upwind3", "upwind5", "weno5"])
@pytest.mark.parametrize("behind", [1.2, 3.4, 8])
@pytest.mark.parametrize("width", [1e-12, 2], ids=["jump", "steepening"])
def test_a_bore_overshoots_no_more_than_with_short_steps(pond, scheme, behind, width):
    def overshoot(**options):
        case = dam(pond, behind, width)
        h = (
            ttswe.solve(case, scheme=scheme, grid=200, backend="full-numba", **options)
            .to_xarray()
            .h
        )
        return float(np.max(h.values - np.minimum.accumulate(h.values, axis=-1)))

    # Ripples move between the frames by a few thousandths of the jump.
    assert overshoot() <= overshoot(integrator="ssp-rk3") + 0.003 * (behind - 1)


@pytest.mark.parametrize("scheme", ["upwind5", "weno5"])
@pytest.mark.parametrize("initial", [None, lambda x, y: (1.5 * np.exp(-4 * (x * x + y * y)), 0, 0)])
def test_a_ring_of_bores_loses_no_accuracy_to_the_longer_steps(last_frame, scheme, initial):
    case = example("radial-dam-break", end_time=1.4, **({"initial": initial} if initial else {}))

    def depths(grid, **options):
        return last_frame(ttswe.solve(case, grid=grid, backend="full-numba", **options))[0]

    finer = depths(128, scheme="weno5", courant=0.4).reshape(64, 2, 64, 2).mean(axis=(1, 3))
    long, short = (depths(64, scheme=scheme, integrator=name) for name in ("auto", "ssp-rk3"))
    assert np.abs(long - finer).mean() <= 1.1 * np.abs(short - finer).mean()


def test_a_smooth_flow_in_tt_is_not_bound_by_the_cell_size():
    coarse, fine = (ttswe.solve("inertia-gravity", grid=grid) for grid in (1280, 12_800))
    assert fine.steps < 2 * coarse.steps  # the grid's limit asks for ten times as many
    assert fine.errors["eta"].l2 < coarse.errors["eta"].l2 / 100


def test_long_steps_land_on_frames_and_keep_the_mass():
    case = example("vortex", output_every=0.3)
    tt, full = (ttswe.solve(case, grid=256, backend=f"{form}-numba") for form in ("tt", "full"))
    assert tt.steps < 0.7 * full.steps
    assert tt.to_xarray().time.values.tolist() == full.to_xarray().time.values.tolist()
    assert tt.mass_drift < 1e-14
    assert all(tt.errors[name].l2 < 1.1 * full.errors[name].l2 for name in tt.fields)


@pytest.mark.parametrize("name", ["hump", "vortex"])
def test_an_unstable_step_is_rejected(monkeypatch, last_frame, name):
    case = example(name)
    careful = ttswe.solve(case, grid=128)
    monkeypatch.setattr("ttswe.run.clock._SAFETY", 1e3)
    monkeypatch.setattr(TimeStep, "in_bases", lambda *_: math.inf)
    proposed, accepts = [], ttswe.run.clock.Clock.accepts

    def judged(clock, step, headroom):
        proposed.append(accepts(clock, step, headroom))
        if not proposed[-1]:  # so that the next try is an honest one
            clock._tally.stretch = 1.0
        return proposed[-1]

    monkeypatch.setattr("ttswe.run.clock.Clock.accepts", judged)
    reckless = ttswe.solve(case, grid=128)
    assert proposed.count(False) > 3 and reckless.steps == proposed.count(True)
    np.testing.assert_allclose(last_frame(reckless), last_frame(careful), rtol=0, atol=1e-4)


@both_formats
def test_a_step_that_dries_a_cell_is_taken_again_shorter(pond, backend):
    case = dataclasses.replace(dam(pond, 14, cells=100), output_every=None)
    options = {"grid": 100, "backend": backend}
    with pytest.raises(ttswe.RunError, match="h reached zero"):
        ttswe.solve(case, integrator="rk5", courant=1.39, **options)
    result = ttswe.solve(case, integrator="rk5", **options)
    assert result.rate_evaluations > 7 * result.steps and result.to_xarray().h.min() > 0


@pytest.mark.parametrize("name", ["hump", "vortex"])
def test_controlled_steps_resume_with_the_same_bits(interrupt, last_frame, tmp_path, name):
    interrupt(example(name), tmp_path, 5, grid=200)
    resumed, unbroken = (ttswe.solve(example(name), grid=200, out=out) for out in (tmp_path, None))
    assert resumed.resumed == 1 and resumed.rate_evaluations == unbroken.rate_evaluations
    np.testing.assert_array_equal(last_frame(resumed), last_frame(unbroken))


@pytest.mark.parametrize(("name", "grid", "needed"), [("vortex", 240, 7), ("hump", 320, 20)])
def test_the_rank_held_is_near_the_rank_needed(name, grid, needed):
    assert ttswe.solve(example(name), grid=grid).max_rank <= 2 * needed + 8


@pytest.mark.parametrize(
    ("scheme", "viscosity", "drag", "has_beach"),
    [("upwind3", 325, 0, True), ("upwind5", 290, 0.018, True), ("upwind3", 200, 0.011, False)],
)
def test_waves_and_damping_that_are_each_near_their_limit_stay_stable(
    pond, scheme, viscosity, drag, has_beach
):
    basin = pond(
        equations="nonlinear",
        boundaries={"x": "wall", "y": "wall"},
        end_time=8000,
        depth=(lambda x, y: np.minimum(10, (9e3 - x) / 500)) if has_beach else 10,
        initial=lambda x, y: (1e-3 * np.exp(-((x - 4e3) ** 2 + (y - 5e3) ** 2) / 1.2e3**2), 0, 0),
        viscosity=viscosity,
        drag=drag,
    )
    run = ttswe.solve(basin, grid=32, scheme=scheme, backend="full-numba").to_xarray()
    assert abs(run.h[-1] - run.depth).where(run.depth > 1).max() < 1e-4


def test_a_sharp_edge_does_not_excuse_the_loss_of_an_inertial_current(pond):
    ocean = pond(
        end_time=4000,
        coriolis=0.05,
        initial=lambda x, y: (0, 0.1 + 0.3 * ((abs(x - 5e3) < 625) & (abs(y - 5e3) < 625)), 0),
    )
    run = ttswe.solve(ocean, grid=32, scheme="upwind3", backend="full-numba").to_xarray()
    assert np.hypot(run.u[-1].mean(), run.v[-1].mean()) / run.u[0].mean() == pytest.approx(1, 1e-3)


@pytest.mark.parametrize(("discharge", "has_a_jump"), [(0.18, True), (0.05, False)])
def test_a_run_that_ends_with_a_hydraulic_jump_says_where_it_rings(discharge, has_a_jump):
    flume = ttswe.Case(
        equations="nonlinear",
        domain={"x": (0, 25), "y": (0, 1)},
        boundaries={"west": {"discharge": discharge}, "east": {"level": 0}, "y": "wall"},
        end_time=60,
        depth=lambda x, y: 0.33 - 0.2 * np.exp(-((x - 10) ** 2) / 2),
        initial=lambda x, y: (0, 0, 0),
    )
    warnings = ttswe.solve(flume, grid=(100, 1), backend="full-numba").warnings
    assert any("strong bore at x = 11." in warning for warning in warnings) == has_a_jump
