"""TT's orders of convergence, and its error where the rank grows, with default settings."""

import math
from itertools import pairwise

from harness.grid_errors import ERROR_BOUND, distance
from harness.measuring import judged, show, sized
from harness.runs import FULL, TT, whole, worst_ratio
from problems.named import PAIRS, SCHEMES

_LEAST_ORDER = {"upwind3": 2.85, "upwind5": 4.75, "weno5": 4.75}


def orders() -> None:
    grids, rows = sized((80, 160, 320, 640, 1280), (32, 64)), []
    for case, scheme in PAIRS:
        errors = [whole(case, scheme, grid, TT).errors[0] for grid in grids]
        observed = [math.log2(coarse / fine) for coarse, fine in pairwise(errors)]
        figures = (judged(order, ".2f", least=_LEAST_ORDER[scheme]) for order in observed)
        rows.append([case, scheme, *figures, f"{errors[-1]:.2e}"])
    headers = ["case", "scheme", *(f"to {n}²" for n in grids[1:]), f"L2 at {grids[-1]}², m"]
    show("Observed order of TT's first field, from half the grid", headers, rows)


def hump_errors() -> None:
    """It has no exact solution, so both formats are measured against a finer full grid."""
    grids, fine_grid, rows = sized((80, 160, 320), (16, 32)), sized(1280, 64), []
    fine = whole("hump", "upwind5", fine_grid, FULL).last
    for scheme in SCHEMES:
        row = [scheme]
        for grid in grids:
            tt, full = (distance(whole("hump", scheme, grid, b).last, fine) for b in (TT, FULL))
            row.append(judged(worst_ratio(tt, full), ".3f", most=ERROR_BOUND))
        rows.append(row)
    title = f"TT's L2 error over the full grid's for `hump`, against {fine_grid}² (≤ {ERROR_BOUND})"
    show(title, ["scheme", *(f"{n}²" for n in grids)], rows)
