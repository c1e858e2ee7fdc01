"""Functions that are recognised as waves must have the averages that quadrature gives."""

import math

import numpy as np
import pytest

from ttswe.arrays import ALL
from ttswe.problem.builtin import CASES
from ttswe.problem.discrete.data import Averages, Separated
from ttswe.problem.discrete.problem import Problem

K = 2 * np.pi / 1e4
WAVES = {
    "constant": lambda x, y, t: 0.3,
    "travelling": lambda x, y, t: np.sin(K * (x - 2 * y) - t / 50 + 1),
    "decaying": lambda x, y, t: np.exp(-(x + t) / 3000) * np.cos(K * y),
    "power": lambda x, y, t: (1 - np.cos(K * x)) ** 3 * np.sin(t / 70) / 8,
    "opposed": lambda x, y, t: np.cos(K * (x + y)) - 0.5 * np.cos(K * (y - x) + t / 9),
}
# Each of these could pass for a wave at the one time at which it is spot-checked.
OTHERS = {
    "polynomial": lambda x, y, t: 1e-8 * x * y,
    "nested": lambda x, y, t: np.exp(np.sin(K * x)),
    "switched": lambda x, y, t: np.sin(K * x) if t < 200 else 0,
    "zero at first": lambda x, y, t: np.sin(K * x) if t else 0,
    "masked": lambda x, y, t: np.where(t > 200, np.sin(K * x), 0),
    "math": lambda x, y, t: math.sin(t / 50) * np.sin(K * x),
    "underflowing": lambda x, y, t: np.exp((t - 300) * 5) * np.sin(K * x),
    "complex": lambda x, y, t: np.exp(1j * (K * x - t / 50)).real,
}


def assert_like_quadrature(problem):
    quadrature = Averages("exact", problem.scaled.exact, problem.axes, problem.time_unit, np)
    for t in (0.0, 0.4 * problem.end_time, problem.end_time):
        expected = quadrature.at(ALL, ALL, t)
        actual = problem.exact().at(ALL, ALL, t)
        np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-10 * np.abs(expected).max())


@pytest.mark.parametrize("name", WAVES | OTHERS)
@pytest.mark.parametrize("sides", [("periodic", "exact"), ("wall", "open")], ids="-".join)
def test_averages_agree_with_quadrature(pond, name, sides):
    eta = (WAVES | OTHERS)[name]
    case = pond(
        exact=lambda x, y, t: (eta(x, y, t), 0, 2 * eta(x, y, t)),
        boundaries=dict(zip("xy", sides, strict=True)),
    )
    problem = Problem(case, (200, 150), "upwind5")
    assert_like_quadrature(problem)
    assert isinstance(problem.exact(), Separated) or name in OTHERS


@pytest.mark.parametrize("name", ["kelvin", "inertia-gravity", "tide", "manufactured"])
def test_the_papers_cases_are_recognised(name):
    problem = Problem(CASES[name], (160, 160), "upwind5")
    assert isinstance(problem.exact(), Separated)
    assert_like_quadrature(problem)
