"""The default step against the spectrum of the linear scheme, with every kind of side."""

import numpy as np
import pytest

from tests.solvers.rates import rates_of
from tests.solvers.test_beds import basin, random_bed
from ttswe.numerics.runge_kutta import RK5
from ttswe.problem.discrete.problem import Problem
from ttswe.run.settings import Settings
from ttswe.run.time_step import TimeStep

WAVE, RIVER, LEVEL = {"eta": 0}, {"discharge": 0}, {"level": 0}
KINDS = ["wall", "no-slip", "open", WAVE, RIVER, LEVEL]
PAIRS = [*zip(KINDS, KINDS, strict=True), (WAVE, "wall"), (RIVER, "no-slip"), (WAVE, RIVER)]
PAIRS += [(LEVEL, "wall"), (LEVEL, RIVER), (WAVE, LEVEL)]


def spectrum(problem):
    """Of the rates of small waves."""
    count, tiny = 3 * problem.cells, 1e-9 if problem.model.nonlinear else 1.0
    rates = rates_of(problem, tiny * np.eye(count).reshape(count, 3, *problem.shape))
    return np.linalg.eigvals(rates.reshape(count, count) / tiny)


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


@pytest.mark.parametrize("scheme", ["upwind3", "upwind5"])
@pytest.mark.parametrize("turn", [0.03, 0.1, 0.2, 0.4])
@pytest.mark.parametrize(
    ("x", "y"),
    [*((kind, kind) for kind in ("wall", "no-slip", LEVEL)), (LEVEL, "wall"), ("periodic", LEVEL)],
    ids=str,
)
@pytest.mark.parametrize("bed", ["flat", "sloping", "rough", "flat and barely viscous"])
def test_nothing_grows_in_a_rotating_basin(pond, bed, x, y, turn, scheme):
    """`turn` is f Δx / c. A plain parabola beyond these sides grows by 1e-4 a cell crossing."""
    depth = {
        "flat": 10,
        "sloping": lambda x, y: 10 - np.sin(np.pi * x / 1e4) ** 2 - y / 5e3,
        "rough": lambda x, y: 10 - 3 * (np.hypot(x - 5e3, y - 5e3) < 900),
    }[bed.split()[0]]
    keys = {"boundaries": {"x": x, "y": y}, "initial": lambda x, y: (0, 0, 0), "depth": depth}
    problem = Problem(
        pond(coriolis=turn * 10 / 1e3, viscosity=1e-9 * ("viscous" in bed), **keys), (10, 9), scheme
    )
    assert (problem.model.bed == "resolved") == (bed != "rough")
    assert spectrum(problem).real.max() * problem.widths[0] < 1e-12


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("side", KINDS[2:], ids=str)
def test_nothing_grows_at_a_side_over_a_random_bed(side, seed):
    keys = {"depth": random_bed(seed, (5, 5)), "initial": lambda x, y: (0, 0, 0), "coriolis": 0.01}
    case = basin((5, 5), equations="linear", boundaries={"x": side, "y": side}, **keys)
    problem = Problem(case, (5, 5), "upwind5")
    step = TimeStep(problem, Settings(grid="5"), RK5, for_bores=False).on_grid(1.0)
    assert growth(step * spectrum(problem)).max() < 1 + 1e-12
