"""ttswe against PyClaw on a smooth, periodic, nonlinear wave, with WENO5 on one thread."""

import sys
from pathlib import Path

import numpy as np
import pyclaw_solver
from matplotlib.figure import Figure
from measuring import full_step, judged, main, show

import ttswe

FIGURE = Path("results/time-to-error.png")


def _initial(x, y):
    return 0.02 * np.sin(2 * np.pi * x) * np.cos(2 * np.pi * y), 0.02 * np.cos(2 * np.pi * y), 0.0


WAVE = ttswe.Case(
    name="wave",
    equations="nonlinear",
    domain={"x": (0, 1), "y": (0, 1)},
    boundaries={"x": "periodic", "y": "periodic"},
    end_time=0.25,
    depth=1.0,
    gravity=1.0,
    initial=_initial,
)


def _frames(result):
    solution = result.to_xarray()
    return np.array([solution[field] for field in result.fields]).transpose(1, 0, 3, 2)


def _pyclaw(initial, end_time, steps=None):
    extent = list(WAVE.domain.values())
    return pyclaw_solver.timed(initial, extent, WAVE.gravity, end_time, "periodic", steps)


def step_cost() -> None:
    rows, steps = [], 4
    for grid in (640, 1280):
        ours = full_step(WAVE, scheme="weno5", grid=grid)
        initial = _frames(ttswe.solve(WAVE, grid=grid, backend="full-numba", max_steps=1))[0]
        theirs = _pyclaw(initial, steps * 0.25 / grid, steps)[1] / steps
        costs = (f"{1e9 * seconds / grid**2:.0f}" for seconds in (theirs, ours))
        rows.append([f"{grid}²", *costs, judged(theirs / ours, ".1f", least=2)])
    headers = ["grid", "SharpClaw, ns", "`full-numba`, ns", "ratio (≥ 2)"]
    show("Nonlinear WENO5, per cell and step", headers, rows)


def time_to_error() -> None:
    """Each solver takes its own default steps. The truth is Upwind5 on a finer full grid."""
    fine_grid, curves = 960, {"PyClaw": [], "full-numba": [], "tt-numba": []}
    fine = _frames(ttswe.solve(WAVE, grid=fine_grid, backend="full-numba"))[-1, 0]
    for grid in (20, 40, 80, 160, 320, 480):
        truth = fine.reshape(grid, fine_grid // grid, grid, -1).mean(axis=(1, 3))
        finals = {}
        for backend in ("full-numba", "tt-numba"):
            result = ttswe.solve(WAVE, scheme="weno5", grid=grid, backend=backend)
            first, last = _frames(result)
            finals[backend] = last, result.seconds
        finals["PyClaw"] = _pyclaw(first, WAVE.end_time)
        for name, (last, seconds) in finals.items():
            curves[name].append((grid, np.sqrt(np.mean((last[0] - truth) ** 2)), seconds))
    rows = [
        [f"{runs[0][0]}²", *(f"{error:.1e} in {seconds:.2g} s" for _, error, seconds in runs)]
        for runs in zip(*curves.values(), strict=True)
    ]
    show(f"L2 error of h, and the time to reach it (drawn in {FIGURE})", ["grid", *curves], rows)

    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for name, runs in curves.items():
        _, errors, seconds = zip(*runs, strict=True)
        axes.loglog(errors, seconds, "o-", label=name)
    axes.set(xlabel="L2 error of h (m)", ylabel="stepping time (s)")
    axes.invert_xaxis()
    axes.grid(alpha=0.3)
    axes.legend()
    FIGURE.parent.mkdir(exist_ok=True)
    figure.savefig(FIGURE, dpi=110)


if __name__ == "__main__":
    if not pyclaw_solver.is_installed():
        print(f"Skipped: {pyclaw_solver.MISSING}")
        sys.exit()
    main(__doc__, [step_cost, time_to_error])
