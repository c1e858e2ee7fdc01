"""The default step against the spectrum of the linear scheme, with every kind of side."""

import numpy as np
import pytest

from tests.solvers.test_beds import basin, random_bed
from ttswe.backends.engine import Engine
from ttswe.numerics.finite_volume import rate_passes
from ttswe.numerics.runge_kutta import RK5
from ttswe.problem.discrete.problem import Problem
from ttswe.run.settings import Settings
from ttswe.run.time_step import TimeStep
from ttswe.steppers.inputs import KernelInputs, Window
from ttswe.steppers.step import Step

WAVE, RIVER, LEVEL = {"eta": 0}, {"discharge": 0}, {"level": 0}
KINDS = ["wall", "no-slip", "open", WAVE, RIVER, LEVEL]
PAIRS = [*zip(KINDS, KINDS, strict=True), (WAVE, "wall"), (RIVER, "no-slip"), (WAVE, RIVER)]
PAIRS += [(LEVEL, "wall"), (LEVEL, RIVER), (WAVE, LEVEL)]


def spectrum(problem):
    engine, (nx, ny) = Engine(), problem.shape
    inputs = KernelInputs(problem, engine, low_rank=False)
    windows = Window(slice(0, nx)), Window(slice(0, ny))
    moment, steady = Step(0, 1, 1, 0, RK5).moments()[0], inputs.steady_arrays(*windows)

    def rate(values):
        state = np.pad(values.reshape(3, nx, ny), ((0, 0), (3, 3), (3, 3)))
        inputs.ghosts[0].fill(state)
        inputs.ghosts[1].fill(state.swapaxes(1, 2))
        inputs.impose_boundaries(state, *windows, moment)
        arrays, out = steady | {"state": state}, np.empty((3, nx, ny))
        return engine.run(rate_passes(problem.model), arrays, problem.constants, out).ravel()

    return np.linalg.eigvals([rate(unit) for unit in np.eye(3 * nx * ny)])


def growth(z):
    """Of y' = z y in one unit step of RK5."""
    states = []
    for row in RK5.table:
        states.append(1 + z * sum(a * state for a, state in zip(row, states, strict=False)))
    return np.abs(states[-1])


@pytest.mark.parametrize("scheme", ["upwind3", "upwind5"])
@pytest.mark.parametrize(
    "terms", [{}, {"coriolis": 1e-4}, {"coriolis": 1e-3, "viscosity": 500}], ids=str
)
@pytest.mark.parametrize(("x", "y"), PAIRS, ids=str)
def test_nothing_grows_at_the_default_step(pond, x, y, terms, scheme):
    case = pond(boundaries={"x": x, "y": y}, initial=lambda x, y: (0, 0, 0), **terms)
    problem = Problem(case, (7, 7), scheme)
    step = TimeStep(problem, Settings(grid="7"), RK5, for_bores=False).on_grid(1.0)
    assert growth(step * spectrum(problem)).max() < 1 + 1e-7


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("side", KINDS[2:], ids=str)
def test_nothing_grows_at_a_side_over_a_random_bed(side, seed):
    keys = {"depth": random_bed(seed, (5, 5)), "initial": lambda x, y: (0, 0, 0), "coriolis": 0.01}
    case = basin((5, 5), equations="linear", boundaries={"x": side, "y": side}, **keys)
    problem = Problem(case, (5, 5), "upwind5")
    step = TimeStep(problem, Settings(grid="5"), RK5, for_bores=False).on_grid(1.0)
    assert growth(step * spectrum(problem)).max() < 1 + 1e-12
