"""Steps that keep to the schedule must meet all of the data, and not be needlessly short."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy.special import erf

from ttswe.problem.builtin import CASES
from ttswe.problem.discrete.problem import Problem
from ttswe.problem.loading.cases import load_case

EXAMPLES = Path(__file__).parents[2] / "config/cases"
BED = {"file": str(EXAMPLES / "data/topobathy.nc"), "variable": "elevation"}


def risks(schedule):
    return schedule.warnings_for(fixed_step=False, low_rank=True)


def unread(schedule):
    return [message.split(":")[0] for message in risks(schedule)]


def switches(problem):
    return np.array(problem.schedule.switches) * problem.time_unit


def longest(problem, seconds):
    return problem.schedule.longest_step(seconds / problem.time_unit) * problem.time_unit


def step_ends(problem):
    times = [0.0]
    for stop in (*switches(problem), problem.case.end_time):
        while times[-1] < stop:
            times.append(min(stop, times[-1] + longest(problem, times[-1])))
    return np.array(times)


def integral(problem, x, y):
    """Of the source at a point, by the three Gauss points of each step."""
    times, (nodes, weights) = step_ends(problem), np.polynomial.legendre.leggauss(3)
    halves = np.diff(times)[:, None] / 2
    values = problem.case.source(x, y, times[:-1, None] + halves * (1 + nodes))[0]
    return np.sum(values * halves * weights)


CREST = math.acos(0.99)


@pytest.mark.parametrize(
    ("factor", "expected"),
    [
        ("where(900 < t < 901, 1, 0)", [900, 901]),
        ("(900 <= t <= 900.000001)", [900, 900.000001]),
        (
            "(sin(t / 200) > 0.99)",
            [200 * (math.pi / 2 - CREST), 200 * (math.pi / 2 + CREST)],
        ),
        ("(mod(t, 600) < 1)", [1, 600, 601, 1200, 1201]),
        ("max(0, 1 - ((t - 73) / 5)^2)", [68, 78]),
        ("min(t / 300, 1) * abs(t - 700) * sign(t - 20)", [20, 300, 700]),
        ("(floor(t / 750) + ceil(t / 1000))", [750, 1000]),
        ("(0 < t < 1500)", []),
        ("(x < 30 * t)", []),
    ],
)
def test_switches_are_found_to_round_off(basin, factor, expected):
    problem = basin(f"{factor} * bump")
    np.testing.assert_allclose(switches(problem), expected, rtol=4e-15)
    assert risks(problem.schedule) == []


def test_too_many_switches_give_a_warning(basin, monkeypatch):
    monkeypatch.setattr("ttswe.problem.analysis.scan.SCANNED_TIMES", 16)
    schedule = basin("(mod(t, 0.01) < 0.001) * bump").schedule
    assert "limit of 20,000" in risks(schedule)[0]
    assert schedule.warnings_for(fixed_step=True, low_rank=True) == []


ROOT_PI = math.pi**0.5
MOVING = "hypot(x - 2e4 - 30 * t, y - 7.1e4)"


@pytest.mark.parametrize(
    ("source", "expected", "most_steps"),
    [
        ("where(900 < t < 901, bump, 0)", 1, 3),
        ("exp(-((t - 900) / 0.5)^2) * bump", 0.5 * ROOT_PI, 40),
        ("exp(-((t - 900) / 1e-3)^2 - (x - 3.3e4)^2 / 100)", 1e-3 * ROOT_PI, 40),
        ("(where(t < 9, 1e8 * (t - 4.5), 0) + sech(t - 700)^2) * bump", 2, 50),
        ("bump / (1 + exp(3 * (t - 700)))", 700, 60),
        ("bump / (1 + (t - 500)^2)", math.atan(500) + math.atan(1000), 70),
        ("max(0, 1 - ((t - 73) / 5)^2)^4 * bump", 5 * 256 / 315, 30),
        ("exp(-4 * (mod(t, 60) - 30)^2) * bump", 12.5 * ROOT_PI, 800),
        ("sqrt(t) * bump", 1500**1.5 / 1.5, 50),
        ("cos(t) * bump", math.sin(1500), 3001),
        ("cos(t + x / 3.3e4)", math.sin(1501) - math.sin(1), 3001),
        (f"exp(-({MOVING} / 50)^2)", ROOT_PI * 50 / 30, 4000),
        (f"exp(-({MOVING} / 5e3)^2 - (3 * t - 1300)^2)", ROOT_PI / (9 + 3.6e-5) ** 0.5, 60),
        ("1 / (1 + ((x - 3.3e4)^2 + (y - 7.1e4)^2) / 1e6 + (t - 900)^2)", 3.138815, 80),
    ],
)
def test_steps_integrate_the_source(basin, source, expected, most_steps):
    problem = basin(source, cells=100_000)
    assert integral(problem, 3.3e4, 7.1e4) == pytest.approx(expected, rel=2e-5)
    assert len(step_ends(problem)) - 1 <= most_steps
    assert unread(problem.schedule) == []


@pytest.mark.parametrize("cells", [50, 100_000])
@pytest.mark.parametrize(
    "source", [f"{MOVING} < 600", "tanh((x - 30 * t) / 0.01)", "abs(t - x / 30) < 1"]
)
def test_a_sharp_edge_moves_about_a_cell_in_a_step(basin, source, cells):
    assert longest(basin(source, cells), 700) * 30 / (1e5 / cells) == pytest.approx(1.2, rel=0.2)


def test_a_pulse_at_an_exact_boundary_counts_only_while_it_is_in_the_ghost_cells(basin):
    exact = {"eta": "exp(-((x + 1e4 - 30 * t) / 300)^2)", "u": 0, "v": 0}
    problem = basin(cells=2000, exact=exact, boundaries={"x": "exact", "y": "wall"})
    assert 200 < longest(problem, 0) < 320
    assert 2 <= longest(problem, 330) < 4
    assert longest(problem, 450) > 1050
    assert longest(basin(cells=2000, exact=exact), 330) == math.inf


@pytest.mark.parametrize("name", [*CASES, "manufactured-bed", "stommel"])
def test_the_usual_cases_keep_their_courant_number(name):
    problem = Problem(
        load_case(name if name in CASES else EXAMPLES / f"{name}.yaml"), (20, 20), "upwind5"
    )
    assert problem.schedule.longest_step(0.0) > 1.19 * min(problem.widths)
    assert (problem.schedule.switches, risks(problem.schedule)) == ([], [])


def test_gridded_fields_give_no_warning(basin):
    parameters = {"pattern": BED}
    wind = ["where(60 < t < 61, pattern, 0)", "exp(-((x - 30 * t) / 5e3)^2) * pattern"]
    problem = basin(
        cells=512, depth=BED, min_depth=30, domain=None, parameters=parameters, wind_stress=wind
    )
    assert risks(problem.schedule) == []
    assert switches(problem) == pytest.approx([60, 61])
    assert longest(problem, 500) < 5e3 / 30


def in_place(x, y, t):
    x -= 5e3
    return np.tanh(x) * (t > 90) * (t < 91)


def swallowing(x, y, t):
    try:
        return x * (1 if 90 < t < 91 else 0)
    except Exception:
        return 0 * x


READABLE = {
    "where": lambda x, y, t: np.where((t > 90) & (t < 91) & ~(x > 5e3), erf(y), np.zeros_like(x)),
    "clip": lambda x, y, t: np.clip(t - 90, 0, 1) * np.square(x),
    "heaviside": lambda x, y, t: np.heaviside(t - 90, 1) - (t > 91),
    "in place": in_place,
}
UNREADABLE = {
    "if": lambda x, y, t: x if 90 < t < 91 else 0,
    "math": lambda x, y, t: x * (math.floor(t) == 90),
    "table": lambda x, y, t: x * np.array([0, 1, 0])[np.searchsorted([90, 91], t)],
    "isinstance": lambda x, y, t: 1.0 if isinstance(t, float) and 90 < t < 91 else 0.0,
    "except": swallowing,
}


@pytest.mark.parametrize("name", READABLE | UNREADABLE)
def test_python_functions_are_read_or_else_scanned(pond, name):
    function = (READABLE | UNREADABLE)[name]
    problem = Problem(pond(source=lambda x, y, t: (function(x, y, t), 0, 0)), (32, 32), "upwind5")
    np.testing.assert_allclose(switches(problem), [90, 91], rtol=1e-14)
    assert unread(problem.schedule) == ["source"] * (name in UNREADABLE)


def test_a_trace_that_disagrees_with_the_values_is_dropped(pond):
    case = pond(source=lambda x, y, t: (np.tanh(t) if type(t) is float else 0 * t, 0, 0))
    assert unread(Problem(case, (32, 32), "upwind5").schedule) == ["source"]


def test_a_scan_follows_an_oscillation_and_the_warning_leaves_out_what_is_done(pond):
    problem = Problem(pond(wind_stress=lambda x, y, t: (math.sin(t), 0)), (32, 32), "upwind5")
    assert np.median(np.diff(step_ends(problem))) == pytest.approx(0.55, rel=0.15)
    (message,) = risks(problem.schedule)
    assert message.startswith("wind_stress: could not be analysed")
    assert "time_step" in message and "full-grid" in message
    (message,) = problem.schedule.warnings_for(fixed_step=True, low_rank=True)
    assert "time_step" not in message and "full-grid" in message
    assert problem.schedule.warnings_for(fixed_step=True, low_rank=False) == []


def test_tables_that_do_not_depend_on_time_give_no_warning(pond):
    def table(x, y):
        return np.interp(x, [0, 1e4], [10, 20]) + 0 * y

    case = pond(
        depth=table,
        source=lambda x, y, t: (table(x, y), 0, 0),
        wind_stress=lambda x, y, t: (1.0 * (t > 40), 0),
    )
    problem = Problem(case, (32, 32), "upwind5")
    assert (risks(problem.schedule), switches(problem)) == ([], pytest.approx([40]))
