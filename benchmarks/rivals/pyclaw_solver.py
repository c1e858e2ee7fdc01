"""The nonlinear equations without rotation, by PyClaw's solvers with Roe's fluxes.

PyClaw is optional: `pip install -e '.[bench]'`, which needs gfortran.
"""

import contextlib
import logging
import tempfile
from time import perf_counter

import numpy as np
from harness.measuring import Skipped

CLASSIC, SHARPCLAW, SHARPCLAW_SSP33 = "classic", "SharpClaw, SSP104", "SharpClaw, SSP33"


def modules():
    try:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # it opens a log
            from clawpack import pyclaw, riemann
    except ImportError:
        fix = "With gfortran: .venv/bin/python -m pip install -e '.[bench]'"
        raise Skipped(f"PyClaw is not installed. {fix}") from None
    logging.getLogger().setLevel(logging.ERROR)
    return pyclaw, riemann


def _solver(name):
    pyclaw, riemann = modules()
    if name == CLASSIC:
        solver = pyclaw.ClawSolver2D(riemann.shallow_roe_with_efix_2D)
        solver.limiters = pyclaw.limiters.tvd.MC
        solver.dimensional_split, solver.transverse_waves = False, 2
        solver.cfl_desired, solver.cfl_max = 0.9, 1.0
        return solver
    solver = pyclaw.SharpClawSolver2D(riemann.shallow_roe_with_efix_2D)  # WENO5 and SSP104
    if name == SHARPCLAW_SSP33:
        solver.time_integrator, solver.cfl_desired, solver.cfl_max = "SSP33", 0.4, 0.5
    return solver


def solve(name, case, initial):
    """From (h, hu, hv) on (y, x): h at the end time, and the seconds of stepping."""
    pyclaw, solver = modules()[0], _solver(name)
    (boundary,) = set(case.boundaries.values())
    solver.all_bcs, solver.max_steps = getattr(pyclaw.BC, boundary), 10**7
    domain = pyclaw.Domain(*zip(*case.domain.values(), strict=True), initial.shape[:0:-1])
    state = pyclaw.State(domain, 3)
    state.problem_data["grav"] = case.gravity
    state.q[...] = initial.swapaxes(1, 2)
    solution = pyclaw.Solution(state, domain)
    solver.setup(solution)
    solver.dt = solver.dt_initial = case.end_time / 10**4  # the next follows the Courant number

    start = perf_counter()
    solver.evolve_to_time(solution, case.end_time)
    return np.array(solution.state.q[0].T), perf_counter() - start
