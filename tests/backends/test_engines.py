from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import ttswe
from tests.backends.formulas import EVERY_FUNCTION
from ttswe.api import solve_watched
from ttswe.arrays import ALL
from ttswe.backends import load_engine, numba_engine
from ttswe.problem.discrete.data import Averages
from ttswe.problem.discrete.feeds import reader
from ttswe.problem.discrete.problem import Problem
from ttswe.problem.loading.cases import load_case

EXAMPLES = Path(__file__).parents[2] / "config/cases"


def test_numba_and_numpy_agree_with_every_term_on(pond, gaussian, last_frame):
    case = pond(
        equations="nonlinear",
        boundaries={"west": "wall", "east": "open", "y": "periodic"},
        depth=lambda x, y: 10 - 4 * gaussian(x, y, 6000, 4000, 1500),
        coriolis=lambda x, y: 1e-3 + 1e-7 * y,
        wind_stress=lambda x, y, t: (np.sin(y / 2000 + t / 100), 0.1),
        drag=1e-4,
        viscosity=100,
    )
    numba, numpy = (
        last_frame(ttswe.solve(case, scheme="weno5", grid=(21, 13), backend=backend))
        for backend in ("full-numba", "full-numpy")
    )
    np.testing.assert_allclose(numba, numpy, rtol=0, atol=1e-12)


@pytest.mark.parametrize("case", ["kelvin", "williamson-5", "storm-surge.yaml", "tsunami.yaml"])
def test_threads_give_the_same_bits(case):
    path = EXAMPLES / case if case.endswith("yaml") else case
    options = {"grid": (170, 101), "backend": "full-numba", "max_steps": 12}
    one, *others = (ttswe.solve(path, threads=n, **options).to_xarray() for n in (1, 2, 5))
    for several in others:
        xr.testing.assert_equal(several, one)


@pytest.mark.parametrize("shape", [(3, 1), (3, 2), (4, 5), (17, 9), (33, 401)], ids=str)
def test_any_shape_of_grid_agrees_with_numpy(pond, last_frame, shape):
    case = pond(
        equations="nonlinear",
        boundaries={"west": {"discharge": 3e3}, "east": "open", "y": "wall"},
        depth=lambda x, y: 8 - x / 1e3 + np.sin(y / 700),
        manning=0.03,
    )
    numba, numpy = (
        last_frame(ttswe.solve(case, grid=shape, backend=backend, max_steps=15))
        for backend in ("full-numba", "full-numpy")
    )
    np.testing.assert_allclose(numba, numpy, rtol=0, atol=1e-11)


@pytest.mark.parametrize("engine", ["numba", "numpy"])
def test_every_function_of_a_formula_compiles_to_its_own_value(engine):
    problem, engine = Problem(EVERY_FUNCTION, (19, 23), "upwind3"), load_engine(engine)
    source = problem.forcings(np, None)["source"]
    compiled = reader(source.rules(ALL, ALL), problem.time_unit, None, engine)
    for t in (0.0, 0.7):
        np.testing.assert_allclose(compiled(t), source.at(ALL, ALL, t), rtol=1e-13, atol=1e-13)


def test_python_is_entered_twice_a_step_and_evaluates_no_forcing(monkeypatch):
    entries, drive = [], numba_engine.driver()
    monkeypatch.setattr(numba_engine, "driver", lambda: lambda *a: entries.append(0) or drive(*a))

    def watch(run):
        assert len(entries) == 2 or run.tally.steps == 1  # the step and its survey
        monkeypatch.setattr(Averages, "at", None)
        entries.clear()
        if run.finished:
            monkeypatch.undo()

    sides = {"x": "wall", "y": "wall"}
    case = replace(load_case(EXAMPLES / "storm-surge.yaml"), boundaries=sides, maxima=False)
    options = {"grid": 60, "backend": "full-numba", "max_steps": 5}
    assert solve_watched(case, options, None, 0, [watch]).steps == 5


def test_a_function_that_cannot_be_traced_gives_the_same(pond, last_frame):
    def wind(x, y, t):
        return np.sin((x + 2 * y) / 3e3 + np.hypot(x, y) * t / 1e6), 0.1

    def pressure(x, y, t):
        return 500 * np.exp(-(np.hypot(x - 20 * t, y - 5e3) ** 2) / 4e6)

    def opaque(function):
        return lambda x, y, t: function(np.asarray(x), np.asarray(y), t)

    coast = {"equations": "nonlinear", "depth": lambda x, y: 8 - x / 1e3}
    coast["boundaries"] = {"x": "open", "y": "open"}
    options = {"grid": 24, "backend": "full-numba", "time_step": 10}
    traced, untraced = (
        last_frame(
            ttswe.solve(pond(**coast, wind_stress=f(wind), air_pressure=f(pressure)), **options)
        )
        for f in (lambda function: function, opaque)
    )
    np.testing.assert_allclose(traced, untraced, rtol=0, atol=1e-9)


@pytest.mark.parametrize("key", ["source", "wind_stress", "air_pressure"])
def test_compiled_forcing_that_is_not_a_number_is_named_at_a_shore(pond, key):
    def spoilt(x, y, t):  # for so short a while, in so small a place, that no survey meets it
        value = 1e-4 * np.sqrt(np.hypot(x - 7917, y - 5208) / 50 + ((t - 133) / 12) ** 2 - 1)
        return {"source": (value, 0, 0), "wind_stress": (value, 0), "air_pressure": value}[key]

    sides = {"x": "wall", "y": "wall"}
    case = pond(
        equations="nonlinear", depth=lambda x, y: 8 - x / 1e3, boundaries=sides, **{key: spoilt}
    )
    with pytest.raises(ttswe.InputError, match=f"{key}.*finite"):
        ttswe.solve(case, grid=(120, 120), backend="full-numba")


def test_threads_give_tt_the_same_errors():
    one, two = (ttswe.solve("manufactured", grid=40, threads=n) for n in (1, 2))
    assert two.errors["h"].l2 == pytest.approx(one.errors["h"].l2, rel=1e-3)
    assert two.provenance["threads"] == 2
