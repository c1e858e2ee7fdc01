"""On the sphere: orders of convergence, the error beside FV3's, and the length of the step."""

import math
from itertools import pairwise, product

import numpy as np
from harness.measuring import judged, show
from harness.runs import FULL, TT
from harness.sphere_runs import cases, grids, run, schemes, shape, sphere_case
from problems.named import SCHEMES

from ttswe.problem.builtin.globe import DAY
from ttswe.problem.domain import EARTH_RADIUS

_LEAST_ORDER = {"upwind3": 2.85, "upwind5": 4.5, "weno5": 4.5}
_FV3_ERROR, _FV3_CELLS = 0.065, 6 * 192**2
_MASS_DRIFT, _LEAST_COURANT, _PROBE_STEPS = 1e-12, 0.35, 10


def orders() -> None:
    names = cases("williamson-2-zonal", "williamson-2", "williamson-2-polar", "lauter")
    sizes, rows = grids((64, 128), (16, 32)), []
    for name, scheme, backend in product(names, schemes(*SCHEMES), (FULL, TT)):
        runs = {grid: run(name, grid, backend, scheme) for grid in sizes}
        errors = {grid: each.errors["h"].l2 for grid, each in runs.items()}
        observed = [math.log(errors[a] / errors[b], b / a) for a, b in pairwise(sizes)]
        figures = [judged(order, ".2f", least=_LEAST_ORDER[scheme]) for order in observed]
        drift = judged(max(each.mass_drift for each in runs.values()), ".0e", most=_MASS_DRIFT)
        rows.append([name, scheme, backend, *figures, f"{errors[sizes[-1]]:.2e}", drift])
    headers = ["case", "scheme", "backend", *(f"to {shape(grid)}" for grid in sizes[1:])]
    headers += [f"L2 on {shape(sizes[-1])}, m", f"mass drift (≤ {_MASS_DRIFT})"]
    targets = ", ".join(f"{scheme} ≥ {order}" for scheme, order in _LEAST_ORDER.items())
    note = "williamson-2 has alpha π/4; it is 0 in -zonal and π/2 in -polar."
    show(f"Observed order of the L2 error of h ({targets})", headers, rows, note)


def fv3() -> None:
    rows = []
    for grid, scheme, backend in product(grids((128,), (32,)), schemes("upwind5"), (FULL, TT)):
        largest = run("williamson-2", grid, backend, scheme).errors["h"].linf
        share = f"1/{_FV3_CELLS / (grid**2 / 2):.0f}"
        rows.append([shape(grid), share, scheme, backend, judged(largest, ".4f", most=_FV3_ERROR)])
    headers = ["grid", "of FV3's cells", "scheme", "backend", f"metres (≤ {_FV3_ERROR})"]
    note = "The target is FV3's error at C192. FV3 is not run here."
    show("The largest error of h in williamson-2, alpha π/4, at day 5", headers, rows, note)


def courant() -> None:
    names = cases("williamson-2-polar", "lauter", "williamson-5", "williamson-6", "galewsky")
    sizes, rows = grids((32, 64, 128, 256, 512, 1024), (32,)), []
    for name, scheme in product(names, schemes(*SCHEMES)):
        numbers = (_courant_number(name, scheme, grid) for grid in sizes)
        rows.append([name, scheme, *(judged(n, ".3f", least=_LEAST_COURANT) for n in numbers)])
    note = (
        f"The mean of the full grid's first {_PROBE_STEPS} steps, times the greatest |u| + √(gh) "
        "in the two rows at the equator, over a cell's width there."
    )
    title = f"The Courant number on the equator's cells (≥ {_LEAST_COURANT})"
    show(title, ["case", "scheme", *map(shape, sizes)], rows, note)


def _courant_number(name: str, scheme: str, grid: int) -> float:
    probe = run.__wrapped__(name, grid, FULL, scheme, _PROBE_STEPS)  # too large to keep them all
    equator = slice(grid // 4 - 1, grid // 4 + 1)
    waves = np.sqrt(sphere_case(name).gravity * probe.h[equator])
    speed = (waves + np.hypot(*probe.last[1:, equator])).max()
    return probe.days * DAY / probe.steps * speed / (2 * np.pi * EARTH_RADIUS / grid)
