"""On the sphere: whole runs in TT against the full grid, where the rank stays low."""

from itertools import product

from harness.grid_errors import ERROR_BOUND
from harness.measuring import judged, show
from harness.runs import FULL, TT, worst_ratio
from harness.sphere_runs import Run, cases, grids, run, schemes, shape

_GRID, _LEAST_SPEED_UP = 1024, 10  # coarser grids gain less, and are not judged


def speed() -> None:
    rows, names = [], cases("williamson-2", "lauter")
    for grid, name, scheme in product(grids((_GRID,), (32,)), names, schemes("upwind5")):
        tt, full = (run(name, grid, backend, scheme) for backend in (TT, FULL))
        errors = ([each.l2 for each in outcome.errors.values()] for outcome in (tt, full))
        rows.append(
            [
                *(name, scheme, shape(grid), _cost(full), _cost(tt), tt.rank),
                judged(full.seconds / tt.seconds, ".3g", least=_LEAST_SPEED_UP * (grid >= _GRID)),
                f"{full.errors['h'].l2:.1e}",
                judged(worst_ratio(*errors), ".3f", most=ERROR_BOUND),
            ]
        )
    headers = ["case", "scheme", "grid", f"`{FULL}`", f"`{TT}`", "rank"]
    headers += [f"speed-up (≥ {_LEAST_SPEED_UP} from {shape(_GRID)})", "full grid's L2 of h, m"]
    note = "Times are of stepping. The ratio of L2 errors is that of the field where it is largest."
    show("Whole runs", [*headers, f"TT's error over it (≤ {ERROR_BOUND})"], rows, note)


def _cost(outcome: Run) -> str:
    return f"{outcome.seconds:,.1f} s, {outcome.steps:,} steps"
