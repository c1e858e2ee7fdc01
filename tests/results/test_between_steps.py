"""Gauges and maps between time steps: they follow smooth waves, and invent nothing."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import ttswe
from ttswe.numerics.resampling import Curve
from ttswe.results.gauge_summary import summarise_gauges
from ttswe.run.observers.gauges import GaugeSeries, StepReadings

FULL = {"backend": "full-numpy"}
# Each rises and never turns back. The steps are about 1 long.
RISES = {
    "bore": lambda t: 1.0 * (t > 0),
    "corner": lambda t: np.clip(t / 40, 0, 1),
    "corner to a top": lambda t: np.clip(1 + t / 40, 0, 1),
    "foot": lambda t: np.exp(2 * t) / 1e12,
}


def uneven_times(seed, count=9):
    """Steps of 0.3 to 1.7, a fifth of them cut short as if by an output time."""
    rng = np.random.default_rng(seed)
    cuts = np.where(rng.random(count) < 0.2, 10 ** rng.uniform(-6, -1, count), 1)
    return np.r_[0, np.cumsum(rng.uniform(0.3, 1.7, count) * cuts)]


def moving(eta):
    return np.column_stack([eta, np.ones_like(eta), 0 * eta])


def curve_through(times, eta):
    return Curve(times, moving(eta), np.ones(len(times), bool), -np.inf)


def summary_of(times, eta, threshold):
    values, wet = moving(eta)[:, None], np.ones((len(times), 1), bool)
    steps = StepReadings(times, values, wet, np.array([-np.inf]))
    return summarise_gauges(GaugeSeries({"a": (0, 0)}, times, values, wet, steps), threshold)["a"]


@pytest.fixture
def basin(pond, gaussian):
    """A hump that falls from rest, in steps of 138 s on 32 cells."""
    return pond(
        domain={"x": (0, 1e5), "y": (0, 1e5)},
        boundaries={"x": "wall", "y": "wall"},
        depth=100,
        gravity=9.81,
        end_time=1800,
        initial=lambda x, y: (gaussian(x, y, 3e4, 4e4, 1e4), 0, 0),
        gauges={"buoy": (4e4, 4e4), "far": (6e4, 5e4)},
        maxima=True,
    )


@pytest.mark.parametrize("every", [None, 10, 900])
def test_an_arrival_in_the_first_step_is_on_time(basin, every):
    result = ttswe.solve(replace(basin, gauge_every=every), grid=32, **FULL)
    assert result.steps == 13
    assert result.gauges["buoy"]["arrival"] == pytest.approx(123, abs=2)


@pytest.mark.parametrize(("output_every", "gauge_every"), [(None, None), (170, 900), (599.9, 7)])
def test_peaks_and_arrivals_are_those_of_tiny_steps(basin, output_every, gauge_every):
    tiny = ttswe.solve(basin, grid=32, time_step=20, **FULL)
    case = replace(basin, output_every=output_every, gauge_every=gauge_every)
    result = ttswe.solve(case, grid=32, **FULL)
    assert result.gauges["far"] == pytest.approx(tiny.gauges["far"], rel=0.01)
    run, right = result.to_xarray(), tiny.to_xarray()
    assert result.gauges["far"]["peak"] >= run.gauge_eta.sel(gauge="far").max()
    assert (run.eta_max - right.eta_max).max() < 1e-3
    assert abs(run.arrival_time - right.arrival_time).mean() < 0.05 * 138


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", RISES)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_monotone_rise_or_fall_gets_no_peak_in_any_step(pond, staged, shape, sign, seed):
    times = uneven_times(seed)

    def flow(x, y, t):
        """Passes each cell at its own time, from before the run to after it."""
        eta = sign * RISES[shape](t + 1 - (times[-1] + 2) * x / 1e4)
        return eta, 2 + eta, 0

    run, _ = staged(pond(maxima=True), (60, 1), times, flow)
    # A corner within two steps of an end can give the very samples of a resolved crest, such as
    # 0, 1, 1.6 and 1.6. The parabola then adds at most an eighth of the ramp's rise in a step.
    passes = (times[-1] + 2) * run.x / 1e4 - 1
    at_an_end = ("corner" in shape) & ((passes < times[2]) | (passes > times[-3]))
    allowed = 1e-9 + np.diff(times).max() / 40 / 8 * at_an_end
    assert (abs(run.eta_max - run.eta.max("time")) <= allowed).all()
    assert (abs(run.speed_max - run.u.max("time")) <= allowed).all()
    for eta in run.eta.values[:, 0, ::3].T:
        values, _ = curve_through(times, eta)(np.linspace(0, times[-1], 300))
        assert (sign * np.diff(values[:, 0]) > -1e-9).all()


@pytest.mark.parametrize("seed", range(8))
def test_a_wave_arrives_within_the_step_that_passes_the_threshold(pond, staged, seed):
    times, rng = uneven_times(seed), np.random.default_rng(seed)
    etas = np.cumsum(10 ** rng.uniform(-5, -1.5, (len(times), 40)), axis=0) * rng.choice(
        [-1, 1], 40
    )
    levels = dict(zip(times, etas[..., None], strict=True))
    run, _ = staged(pond(maxima=True), (40, 1), times, lambda x, y, t: (levels[t], 1, 0))
    after = (abs(etas - etas[0]) > run.arrival_time.threshold).argmax(axis=0)
    arrival = run.arrival_time.values[0]
    assert (np.isnan(arrival) == (after == 0)).all() and after.any()
    assert ((times[after - 1] <= arrival) & (arrival <= times[after]))[after > 0].all()


@pytest.mark.parametrize(("steps_a_period", "share"), [(7, 0.03), (10, 0.001), (20, 0.0001)])
def test_a_gauge_finds_a_smooth_peak_in_any_step(steps_a_period, share):
    times = np.arange(steps_a_period + 1.0)
    for crest in np.linspace(0, steps_a_period, 71):
        eta = np.cos(2 * np.pi * (times - crest) / steps_a_period)
        assert summary_of(times, eta, 0.01)["peak"] == pytest.approx(1, abs=share)


def test_a_crest_between_two_steps_can_be_the_arrival():
    times = np.arange(10.0)
    eta = 1 - np.cos(2 * np.pi * times / 9)
    assert eta.max() < 1.97
    right = 9 * np.arccos(-0.97) / (2 * np.pi)
    assert summary_of(times, eta, 1.97)["arrival"] == pytest.approx(right, abs=0.01)


def test_a_brief_flood_gets_no_peak_from_the_dry_steps_around_it(pond, staged):
    case = pond(
        equations="nonlinear",
        boundaries={"x": "wall", "y": "wall"},
        depth=lambda x, y: np.where(x < 5000, 10, -1.0),
        gauges={"land": (7500, 0)},
        gauge_every=0.1,
        maxima=True,
    )
    run, _ = staged(case, (10, 1), range(8), lambda x, y, t: (1.5 * (t in (3, 4)), 2, 0))
    land = run.isel(x=7)
    highest = [land.eta_max.item(), land.speed_max.item(), run.gauge_eta.max(), run.gauge_u.max()]
    assert highest == pytest.approx([1.5, 2, 1.5, 2])
    assert run.gauge_eta.min() == pytest.approx(1)


@pytest.mark.parametrize("seed", range(6))
def test_a_wet_gauge_stays_above_its_bed_whatever_the_datum(pond, staged, seed):
    """Random films, pools and dry ground on rough terraces."""
    rng, times = np.random.default_rng(seed), uneven_times(seed)
    bed = rng.uniform(-1, 1, 8)[:, None] + rng.uniform(-0.1, 0.1, (8, 8)) - 5
    films = 10 ** rng.uniform(-2, 0.3, (len(times), 8, 8)) * (rng.random((len(times), 8, 8)) < 0.8)
    levels = dict(zip(times, bed + films, strict=True))
    places = {f"g{k}": tuple(rng.uniform(0, 1e4, 2)) for k in range(30)}

    def record(shift):
        def depth(x, y):
            return -bed[tuple(np.clip(at // 1250, 0, 7).astype(int) for at in (x, y))] - shift

        case = pond(
            equations="nonlinear",
            boundaries={"x": "wall", "y": "wall"},
            depth=depth,
            gauges=places,
            gauge_every=0.05,
            maxima=True,
        )
        return staged(case, (8, 8), times, lambda x, y, t: (levels[t] + shift, np.sin(t), 1))[0]

    run, shifted = record(0), record(3)
    depth = run.depth.sel(x=run.gauge_x, y=run.gauge_y, method="nearest")
    assert (run.gauge_eta + depth).min() > -1e-12
    assert (run.gauge_eta + depth).isel(gauge_time=0)[run.gauge_wet[0]].min() > 1e-3
    for name in ("gauge_eta", "eta_max", "gauge_u", "gauge_v", "speed_max", "gauge_wet"):
        xr.testing.assert_allclose(shifted[name] - 3 * ("eta" in name), run[name] + 0, atol=1e-9)
