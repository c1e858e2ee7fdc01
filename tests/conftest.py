"""Fixtures for tests of the solver."""

import logging
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import ttswe

settings.register_profile(
    "repeatable", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")


@pytest.fixture(autouse=True)
def usual_logging():
    """A command sets the log's level for its process, which here goes on to other tests."""
    yield
    logging.getLogger("ttswe").setLevel(logging.NOTSET)


@pytest.fixture(scope="session")
def solved():
    """`ttswe.solve`, remembering results, since several tests judge the same run."""

    @cache
    def solve(case, scheme, grid, backend, **options):
        return ttswe.solve(case, scheme=scheme, grid=grid, backend=backend, **options)

    return solve


@pytest.fixture(scope="session")
def gaussian():
    return lambda x, y, x0, y0, width: np.exp(-((x - x0) ** 2 + (y - y0) ** 2) / width**2)


@pytest.fixture(scope="session")
def pond(gaussian):
    """Makes a case with these changes: a hump on a periodic 10 km square, with waves at 10 m/s."""
    usual = {
        "name": "pond",
        "equations": "linear",
        "domain": {"x": (0, 1e4), "y": (0, 1e4)},
        "boundaries": {"x": "periodic", "y": "periodic"},
        "end_time": 300,
        "depth": 10,
        "gravity": 10,
        "initial": lambda x, y: (gaussian(x, y, 4500, 5500, 1000), 0, 0),
    }
    return lambda **changes: ttswe.Case(**usual | changes)


@pytest.fixture(scope="session")
def last_frame():
    """The three fields at the end of a run, as one array (field, y, x)."""

    def read(result):
        with result.to_xarray() as dataset:
            return np.array([dataset[name][-1] for name in result.fields])

    return read


@pytest.fixture
def race_lost_at(monkeypatch):
    """Makes TT lose to the full grid at this step, or never, whatever the clock says."""

    def rig(step):
        class Race:
            def __init__(self, *_):
                self.steps = 0

            def is_hopeless(self, *_):
                return step == 0

            def is_lost(self, *_):
                self.steps += 1
                return self.steps == step

        monkeypatch.setattr("ttswe.run.loop.Race", Race)

    return rig


@pytest.fixture(scope="session")
def interrupt():
    """Runs a case into a folder, and sends this process a signal after a step."""
    import signal

    from ttswe.api import solve_watched

    def run(case, folder, step, number=signal.SIGTERM, **options):
        def send(run):
            if run.tally.steps == step:
                signal.raise_signal(number)

        stop = ttswe.RunError if number == signal.SIGTERM else KeyboardInterrupt
        with pytest.raises(stop) as caught:
            solve_watched(case, options, folder, 300, [send])
        assert (folder / "checkpoint/state.npz").exists(), caught.value

    return run


@pytest.fixture(scope="session")
def ttswe_run():
    """`ttswe run` with these arguments, in a process of its own."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "ttswe", "run", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)

    return run
