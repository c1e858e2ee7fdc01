"""The nonlinear equations without rotation, by PyClaw's SharpClaw (WENO5, SSP33).

PyClaw is optional: `pip install -e '.[bench]'`, which needs gfortran.
"""

import contextlib
import logging
import tempfile
from importlib.util import find_spec
from time import perf_counter

import numpy as np

MISSING = "PyClaw is not installed. With gfortran: .venv/bin/python -m pip install -e '.[bench]'"


def is_installed():
    return find_spec("clawpack") is not None


def solve(initial, extent, gravity, end_time, boundary):
    """(h, hu, hv) on (x, y) at `end_time`. `extent` is ((west, east), (south, north))."""
    return timed(initial, extent, gravity, end_time, boundary)[0]


def timed(initial, extent, gravity, end_time, boundary, steps=None):
    """The same and the seconds of stepping, with `steps` equal steps if given."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # it opens a log there
        from clawpack import pyclaw, riemann
    logging.getLogger().setLevel(logging.ERROR)

    solver = pyclaw.SharpClawSolver2D(riemann.shallow_roe_with_efix_2D)
    solver.time_integrator, solver.weno_order = "SSP33", 5
    solver.all_bcs = {"periodic": pyclaw.BC.periodic, "wall": pyclaw.BC.wall}[boundary]
    solver.cfl_desired, solver.cfl_max, solver.max_steps = 0.4, 0.5, 10**7
    domain = pyclaw.Domain(*zip(*extent, strict=True), initial.shape[1:])
    state = pyclaw.State(domain, 3)
    state.problem_data["grav"] = gravity
    state.q[...] = initial
    solution = pyclaw.Solution(state, domain)
    solver.setup(solution)
    solver.dt = solver.dt_initial = end_time / (steps or 10**4)
    solver.dt_variable = steps is None

    start = perf_counter()
    solver.evolve_to_time(solution, end_time)
    return np.array(solution.state.q), perf_counter() - start
