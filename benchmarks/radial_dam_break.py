"""The radial dam break converges to PyClaw's solution, in TT and on the full grid."""

from pathlib import Path

import numpy as np
import pyclaw_solver
from measuring import judged, main, show

import ttswe
from ttswe.problem.loading import load_case

EXAMPLE = Path(__file__).parents[1] / "config" / "cases" / "radial-dam-break.yaml"
GRIDS = (40, 80, 160)
REFERENCE_GRID = 320
LEAST_ORDER = 0.8  # a bore allows first order at best
MASS_BOUND = 1e-12


def convergence() -> None:
    if not pyclaw_solver.is_installed():
        print(f"Skipped: {pyclaw_solver.MISSING}")
        return
    case = load_case(EXAMPLE)

    def solve(grid, backend, **options):
        return ttswe.solve(case, scheme="weno5", grid=grid, backend=backend, courant=0.4, **options)

    start = solve(REFERENCE_GRID, "full-numba", max_steps=1).to_xarray().isel(time=0)
    initial = np.array([start[field].values.T for field in ("h", "hu", "hv")])
    extent = tuple(case.domain.values())
    reference = pyclaw_solver.solve(initial, extent, case.gravity, case.end_time, "wall")[0].T

    rows = []
    for backend in ("full-numba", "tt-numba"):
        previous = None
        for grid in GRIDS:
            result, ratio = solve(grid, backend), REFERENCE_GRID // grid
            averaged = reference.reshape(grid, ratio, grid, ratio).mean(axis=(1, 3))
            distance = np.abs(result.to_xarray().h[-1].values - averaged).mean()
            order = (
                judged(np.log2(previous / distance), ".2f", least=LEAST_ORDER) if previous else ""
            )
            drift = judged(abs(result.mass_drift), ".0e", most=MASS_BOUND)
            rows.append([backend, f"{grid}²", f"{distance:.2e}", order, drift, result.max_rank])
            previous = distance
    show(
        f"Radial dam break with WENO5, against PyClaw's SharpClaw at {REFERENCE_GRID}²",
        ["backend", "grid", "L1 difference in h (m)", "order", "mass drift", "rank"],
        rows,
    )


if __name__ == "__main__":
    main(__doc__, [convergence])
