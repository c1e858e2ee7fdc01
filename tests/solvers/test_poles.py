"""No wave grows in a step of the usual length, whatever the polar filter does to it."""

import numpy as np
import pytest

import ttswe
from ttswe.backends import load_engine
from ttswe.numerics.runge_kutta import RK5, SSP_RK3
from ttswe.problem.discrete.data import Dense
from ttswe.problem.discrete.problem import Problem
from ttswe.run.settings import Settings
from ttswe.run.time_step import TimeStep
from ttswe.steppers.full import FullStepper
from ttswe.steppers.step import Step

every_method = pytest.mark.parametrize("method", [RK5, SSP_RK3], ids=lambda method: method.name)
every_order = pytest.mark.parametrize("scheme", ["upwind3", "upwind5"])


def stepping(depth, shape, scheme, method, engine="numba", **changes):
    """The linear map of one step."""
    usual = {"equations": "linear", "domain": "sphere", "end_time": 1e6, "depth": depth}
    case = ttswe.Case(initial=lambda *_: (0, 0, 0), **usual | changes)
    problem = Problem(case, shape, scheme)
    stepper = FullStepper(problem, load_engine(engine))
    dt = TimeStep(problem, Settings(), method, for_bores=method is SSP_RK3).on_grid(1.0)

    def step(state):
        stepper.load(Dense(state))
        stepper.step(Step(0.0, dt, dt, 0, method))
        return stepper.state.values.copy()

    return step


def zonal_growth(step, nx, ny):
    # Each wavenumber keeps to itself, and an impulse holds them all.
    impulses = np.zeros((3 * ny, 3, nx, ny))
    impulses[:, :, 0] = np.eye(3 * ny).reshape(-1, 3, ny)
    responses = np.fft.rfft([step(impulse) for impulse in impulses], axis=2)
    by_wavenumber = responses.transpose(2, 0, 1, 3).reshape(-1, 3 * ny, 3 * ny)
    return np.abs(np.linalg.eigvals(by_wavenumber)).max() - 1


@every_method
@every_order
@pytest.mark.parametrize(
    "shape", [(8, 4), (32, 16), (48, 24), (32, 32), (16, 48), (64, 8)], ids=str
)
def test_over_a_flat_bed(shape, scheme, method):
    assert zonal_growth(stepping(4000, shape, scheme, method), *shape) < 1e-12


@every_method
@pytest.mark.parametrize(
    ("lat", "side", "shape"),
    [
        ((-80, 80), "wall", (32, 14)),
        ((-89, 89), "wall", (32, 16)),
        ((-89, 89), "open", (32, 16)),
        ((0, 85), "wall", (48, 12)),
        ((60, 89.9), "no-slip", (48, 8)),
    ],
    ids=str,
)
def test_in_a_band_that_ends_near_a_pole(lat, side, shape, method):
    band = {"domain": {"lon": (0, 360), "lat": lat}, "boundaries": {"lat": side}}
    assert zonal_growth(stepping(4000, shape, "upwind5", method, "numpy", **band), *shape) < 1e-12


def test_in_a_periodic_sector_that_ends_near_a_pole():
    domain, sides = {"lon": (0, 60), "lat": (0, 89)}, {"lon": "periodic", "lat": "wall"}
    step = stepping(4000, (12, 16), "upwind5", RK5, "numpy", domain=domain, boundaries=sides)
    assert zonal_growth(step, 12, 16) < 1e-12


@every_method
@pytest.mark.parametrize("land", [0.0, 0.2])
@pytest.mark.parametrize("seed", range(2))
def test_over_a_random_bed(seed, land, method):
    random, (nx, ny) = np.random.default_rng(seed), (12, 12)
    depths = np.exp(random.uniform(np.log(2), np.log(4000), (nx, ny)))
    depths[random.random((nx, ny)) < 0.6 * seed] = 4000
    depths[random.random((nx, ny)) < land] = -5

    def depth(lon, lat):
        rows = ((lat + 90) / 180 * ny).astype(int).clip(0, ny - 1)
        return depths[(lon / 360 * nx).astype(int) % nx, rows]

    step = stepping(depth, (nx, ny), "upwind5", method)
    responses = [step(impulse.reshape(3, nx, ny)).ravel() for impulse in np.eye(3 * nx * ny)]
    assert np.abs(np.linalg.eigvals(responses)).max() < 1 + 1e-12
