"""TT's error against the full grid's, and its orders of convergence, with default settings."""

import math
from itertools import pairwise

import numpy as np
from measuring import PAIRS, SCHEMES, judged, main, show

import ttswe

ERROR_BOUND = 1.2
LEAST_ORDER = {"upwind3": 2.85, "upwind5": 4.75, "weno5": 4.75}


def error_ratios() -> None:
    grids, rows = (40, 80, 160, 320), []
    for case, scheme in PAIRS:
        row = [case, scheme]
        for grid in grids:
            tt, full = (
                ttswe.solve(case, scheme=scheme, grid=grid, backend=backend).errors
                for backend in ("tt-numba", "full-numba")
            )
            row.append(judged(max(tt[f].l2 / full[f].l2 for f in tt), ".3f", most=ERROR_BOUND))
        rows.append(row)
    show(
        "TT's L2 error over the full grid's, worst field",
        ["case", "scheme", *(f"{n}²" for n in grids)],
        rows,
    )


def hump() -> None:
    """It has no exact solution, so both formats are measured against a finer full grid."""
    grids, fine_grid, rows = (80, 160, 320), 960, []
    fine = _last_frame("upwind5", fine_grid, "full-numba")
    for scheme in SCHEMES:
        row = [scheme]
        for grid in grids:
            truth = fine.reshape(3, grid, fine_grid // grid, grid, -1).mean(axis=(2, 4))
            tt, full = (
                np.linalg.norm(_last_frame(scheme, grid, backend) - truth, axis=(1, 2))
                for backend in ("tt-numba", "full-numba")
            )
            row.append(judged(max(tt / full), ".3f", most=ERROR_BOUND))
        rows.append(row)
    show(f"The same for `hump`, against {fine_grid}²", ["scheme", *(f"{n}²" for n in grids)], rows)


def _last_frame(scheme, grid, backend):
    solution = ttswe.solve("hump", scheme=scheme, grid=grid, backend=backend).to_xarray()
    return np.array([solution[field][-1] for field in ("eta", "u", "v")])


def orders() -> None:
    grids, rows = (80, 160, 320, 640, 1280), []
    for case, scheme in PAIRS:
        results = [ttswe.solve(case, scheme=scheme, grid=grid) for grid in grids]
        errors = [result.errors[result.fields[0]].l2 for result in results]
        observed = [math.log2(coarse / fine) for coarse, fine in pairwise(errors)]
        figures = (judged(order, ".2f", least=LEAST_ORDER[scheme]) for order in observed)
        rows.append([case, scheme, *figures, f"{errors[-1]:.2e}"])
    headers = ["case", "scheme", *(f"to {n}²" for n in grids[1:]), f"L2 at {grids[-1]}², m"]
    show("Observed order of TT's first field, from half the grid", headers, rows)


if __name__ == "__main__":
    main(__doc__, [error_ratios, hump, orders])
