"""Forcing must keep its values when it is factored, and narrow features must be found."""

import math

import numpy as np
import pytest

from ttswe.arrays import ALL
from ttswe.errors import InputError
from ttswe.numerics.stencils import GHOSTS
from ttswe.problem.discrete.data import Averages, Dense, Modulated, Separated
from ttswe.problem.discrete.problem import Problem

STORES = {
    Modulated: lambda data: Dense(data.at(ALL, ALL)),
    Separated: lambda data: Separated.steady(data.low_rank(0.0)),
}
PRODUCTS = [
    "where(300 < t < 330, 1 / 30, 0) * where(hypot(x - 3.3e4, y - 7.1e4) < 2000, 1, 0)",
    "where(300 < t < 330 and x > 2e4 and y < 6e4, sqrt(x - 2e4) * sqrt(t - 300), 0)",
    "where(t > 300 and x > 2e4, bump, -t / 100)",
    "(1 + tanh(t / 100)) * (bump - y / 1e5) / (2 + cos(t)) - abs(x * (t - 400)) / 1e7",
    "exp(-((t - 310) / 9)^2 - ((x - 3e4) / 1e4)^2)",
    "bump * sin(x / 1e4 - t / 30) + cos(t / 20 + y^2 / 1e9)",
    "bump * t",
]


def forcing(problem, form=Separated):
    (data,) = problem.forcings(np, STORES[form]).values()
    return data


@pytest.mark.parametrize("form", STORES)
@pytest.mark.parametrize("source", PRODUCTS)
def test_products_are_stored_with_the_values_of_quadrature(basin, source, form):
    problem = basin(cells=40, wind_stress=[f"2 * ({source})", f"-({source})"])
    data = forcing(problem, form)
    assert isinstance(data, form)
    quadrature = Averages("wind_stress", problem.scaled.wind, problem.axes, problem.time_unit, np)
    times = np.array([0, 310, 1400]) / problem.time_unit
    expected = np.array([quadrature.at(ALL, ALL, t) for t in times])
    found = [data.at(ALL, ALL, t) for t in times]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12 * np.abs(expected).max())


@pytest.mark.parametrize(
    "source",
    [
        "exp(-((x - 30 * t) / 1e4)^2)",
        "tanh(exp(x / 50 - t))",
        "min(exp(x / 50 - t), 1) * bump",
        " + ".join(f"tanh(t / {k}) * tanh(x / {k}e4)" for k in range(2, 9)),
    ],
)
def test_other_forcing_is_averaged_when_asked(basin, source):
    assert isinstance(forcing(basin(source)), Averages)


def test_a_coefficient_that_is_not_finite_is_refused(basin):
    problem = basin("sqrt(1000 - t) * bump")
    with pytest.raises(InputError, match="source: is not finite at t = 1200 s"):
        forcing(problem).cores(1200 / problem.time_unit)


def misses(problem, seconds, centres):
    """The distance from each centre to the nearest crossing, in metres."""
    t = seconds / problem.time_unit
    lines = forcing(problem).lines(t, t + problem.schedule.longest_step(t))
    assert all(0 < len(indices) <= 16 for indices in lines)
    x, y = ((indices + 0.5) * axis.width for indices, axis in zip(lines, problem.axes, strict=True))
    return np.array([np.hypot(x[:, None] - x0, y - y0).min() for x0, y0 in centres])


@pytest.mark.parametrize("cells", [256, 100_000])
@pytest.mark.parametrize("shape", ["exp(-({} / {})^2)", "({} < {})"])
@pytest.mark.parametrize("join", ["{} + 1e-5 * {} + {} + bump", "max(max({}, {}), {})"])
def test_lines_cross_in_every_moving_spot(basin, cells, shape, join):
    radius, starts = 2.5e5 / cells, [(1e4, 2e4), (1.3e4, 2.4e4), (5.5e4, 9.1e4)]
    spots = [shape.format(f"hypot(x - {x} - 30 * t, y - {y})", radius) for x, y in starts]
    problem = basin(join.format(*spots), cells)
    assert misses(problem, 900, [(x + 27e3, y) for x, y in starts]).max() < radius


def test_there_are_no_lines_while_the_source_is_off(basin):
    problem = basin("(t > 900) * (hypot(x - 30 * t, y - 5e4) < 600)")
    assert [len(lines) for lines in forcing(problem).lines(0, 800 / problem.time_unit)] == [0, 0]


def test_lines_of_an_unreadable_source_come_from_a_scan(pond, gaussian):
    case = pond(source=lambda x, y, t: (gaussian(x, y, 1e3 + 10 * math.fabs(t), 7e3, 100), 0, 0))
    assert misses(Problem(case, (500, 500), "upwind5"), 200, [(3e3, 7e3)]) < 100


@pytest.mark.parametrize("key", ["initial", "source"])
def test_a_spot_between_the_checked_lines_is_kept(basin, monkeypatch, key):
    monkeypatch.setattr("ttswe.problem.discrete.data.CHECKED_LINES", 64)
    eta = "cos(x / 3e4) * tanh(y / 3e4) + 0.01 * (hypot(x - 33333, y - 71111) < 30)"
    problem = basin(cells=8000, **{key: {"eta": eta}}) if key == "initial" else basin(eta, 8000)
    function = problem.scaled.initial if key == "initial" else problem.scaled.source
    data = problem.initial() if key == "initial" else forcing(problem)
    near = [GHOSTS + int(centre / 12.5) + np.arange(-6, 7) for centre in (33333, 71111)]
    expected = Averages(key, function, problem.axes, 1.0, np).at(*near)
    np.testing.assert_allclose(
        data.low_rank(0.0).at(*near), expected, atol=1e-9 * expected.max(), rtol=0
    )
    assert problem.sparsely_checked() == []


def test_data_that_cannot_be_searched_is_still_named(pond):
    case = pond(depth=lambda x, y: np.interp(x, [0, 1e4], [10, 20]) + 0 * y)
    assert Problem(case, (8000, 8000), "upwind5").sparsely_checked() == ["depth"]


@pytest.mark.parametrize(
    ("eta", "named"), [("hypot(x - 5e4, y - 5e4) < 2e4", ["initial"]), ("x < 2e4 and y > 3e4", [])]
)
def test_a_long_curved_edge_is_still_named(basin, eta, named):
    assert basin(cells=8000, initial={"eta": eta}).sparsely_checked() == named
