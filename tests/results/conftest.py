from types import SimpleNamespace

import numpy as np
import pytest

import ttswe
from ttswe.backends.engine import Engine
from ttswe.numerics.axis import INTERIOR
from ttswe.problem.discrete.data import Dense
from ttswe.problem.discrete.problem import Problem
from ttswe.results.solution import open_netcdf, write_solution
from ttswe.run.observers.recorder import Recorder
from ttswe.run.tally import Tally


@pytest.fixture
def staged(tmp_path):
    """Records and stores given states as a run would, so that no solver's error is in them.

    `flow(x, y, t)` gives (eta, u, v) at the centres of the cells. Returns the run and its warnings.
    """

    def record(case, shape, times, flow):
        problem, frames = Problem(case, shape, "upwind5"), []
        x, y = np.ix_(*(axis.faces()[1:] - axis.width / 2 for axis in problem.axes))
        depth = Dense(problem.depth().at(INTERIOR, INTERIOR))
        metres = depth.values[0] * problem.height_unit
        recorder, run = Recorder(problem, Engine(), "full"), SimpleNamespace(engine=Engine())
        for step, t in enumerate(times):
            eta, u, v = flow(x, y, t)
            if problem.model.nonlinear:
                h = np.maximum(metres + eta, 0)
                fields = h - metres, h * u, h * v
            else:
                fields = [field * (metres > 0) for field in (eta, u, v)]
            state = Dense(np.array(fields) / problem.units[:, None, None])
            run.tally, run.seconds_simulated = Tally(step, t / problem.time_unit), t
            run.stepper = SimpleNamespace(state=state)
            recorder.observe(run.tally, run.seconds_simulated, run.stepper.state)
            frames.append((t, state))
        with open_netcdf(tmp_path / "solution.nc", "w") as file:
            write_solution(
                file, problem, "full-numpy", frames, depth, None, recorder.finish(run.tally)
            )
        with ttswe.open_run(tmp_path) as stored:
            return stored.load(), run.tally.warnings

    return record


@pytest.fixture
def flooded_beach(staged, pond):
    """The shore is at x = 60 m. The sea rises to 0.1 m and falls back, while it flows at 2 m/s."""

    def record(equations="nonlinear", **changes):
        case = pond(
            equations=equations,
            domain={"x": (0, 100), "y": (0, 50)},
            boundaries={"x": "wall", "y": "wall"},
            depth=lambda x, y: 0.6 - x / 100,
            initial=lambda x, y: (0.5 * np.cos(x), 0, 0),
            end_time=10,
            gauges={"sea": (10, 25), "shore": (59.9, 0), "beach": (65, 25), "hill": (91, 50)},
            maxima=True,
            **changes,
        )

        def flow(x, y, t):
            return 0.1 * np.sin(np.pi * t / 10), 2.0, 0.0

        return staged(case, (50, 10), np.linspace(0, 10, 22), flow)

    return record
