"""What the blend of the smooth and rough schemes gains over the rough scheme throughout."""

from dataclasses import replace
from time import process_time
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from harness.measuring import show, sized
from harness.runs import FULL
from problems.coasts import beach
from problems.named import CLIFF, case_named

import ttswe
from ttswe.api import solve_watched
from ttswe.problem.discrete import problem
from ttswe.problem.discrete.bed import bed_kind

_KINDS = {"blended": "mixed", "rough": "rough"}  # by the name that a result gives
_HOUR = 3600


class Run(NamedTuple):
    seconds: float  # of CPU, in stepping
    eta: np.ndarray  # at the end
    areas: np.ndarray


def _island_depth(x, y):
    slope = 3000 - 1500 * np.tanh((x - 4e4) / 1.5e4) + 500 * np.cos(2 * np.pi * y / 5e4)
    return np.where(np.hypot(x - 7e4, y - 2.5e4) < 5e3, 20.0, slope)


def _vortex_far_from_a_step() -> ttswe.Case:
    """The blend's best case: a nonlinear flow whose error is made where the bed is smooth."""
    vortex = case_named("vortex")
    return replace(
        vortex,
        exact=None,
        initial=lambda x, y: vortex.exact(x, y, 0.0),
        depth=lambda x, y: np.where((abs(x - 6) < 0.5) & (abs(y + 6) < 0.5), 0.99, 1.0),
    )


def _cases() -> dict[str, tuple[ttswe.Case, list[tuple[int, int]]]]:
    """Each with its grids, of which the last is the reference. Long cases are cut short."""

    def until(name: str, seconds: float) -> ttswe.Case:
        end = sized(seconds, seconds / 20)
        return replace(case_named(name), end_time=end, output_every=None)

    def doubling(nx: int, ny: int) -> list[tuple[int, int]]:
        return [(nx * n, max(ny * n, 1)) for n in sized((1, 2, 4, 8), (1, 2))]

    island = replace(until(CLIFF.name, 600), depth=_island_depth)
    # Between walls, a single row of cells gets the rough scheme throughout.
    strand = replace(beach(), boundaries={"west": "wall", "east": "open", "y": "periodic"})
    return {
        "a shoal with cliffs, on a slope": (island, doubling(40, 20)),
        "storm-surge, 10 h": (until("storm-surge", 10 * _HOUR), doubling(18, 24)),
        "tidal-bay, 1 h": (until("tidal-bay", _HOUR), doubling(32, 16)),
        "the beach": (strand, doubling(sized(200, 50), 0)),
        "williamson-5, 2 days": (until("williamson-5", 48 * _HOUR), doubling(28, 14)),
        "a vortex far from a step": (_vortex_far_from_a_step(), doubling(32, 32)),
    }


def _solve(case: ttswe.Case, grid: tuple[int, int], scheme: str) -> Run:
    """With this bed scheme, whichever the grid would get by itself."""
    ticks: list[float] = []
    with patch.object(problem, "bed_kind", lambda *bed: (_KINDS[scheme], bed_kind(*bed)[1])):
        options = {"grid": grid, "backend": FULL}
        result = solve_watched(case, options, None, 0, [lambda _: ticks.append(process_time())])
    if not result.bed_scheme.startswith(scheme):
        raise RuntimeError(f"asked for the {scheme} scheme, but got {result.bed_scheme}")
    with result.to_xarray() as run:
        eta = (run.h[-1] - run.depth).values
        areas = run.cell_area.values if "cell_area" in run else np.ones_like(eta)
    return Run(np.diff(ticks).mean() * len(ticks), eta, areas)


def _error(run: Run, reference: Run) -> float:
    """The root mean square of the difference in η, by area."""
    ny, nx = run.eta.shape
    eta, areas = (a.reshape(ny, len(a) // ny, nx, -1) for a in (reference.eta, reference.areas))
    gap = run.eta - np.average(eta, axis=(1, 3), weights=areas)
    return float(np.sqrt(np.average(gap**2, weights=run.areas)))


def _to_equal_error(series: list[list[tuple[float, float]]]) -> list[str]:
    """The least error that both schemes reach, the time that each takes to it, and their ratio.

    Each scheme has a series of (error, seconds), which is interpolated in their logarithms.
    A scheme that does better than that error even on its coarsest grid gets NaN.
    """
    curves = [np.log(sorted(points)) for points in series]
    target = max(curve[0, 0] for curve in curves)
    blended, rough = (np.exp(np.interp(target, *curve.T, right=np.nan)) for curve in curves)
    return [f"{np.exp(target):.2e}", f"{blended:.3g}", f"{rough:.3g}", f"{rough / blended:.2f}"]


def blend() -> None:
    rows, summary = [], []
    for name, (case, (*grids, finest)) in _cases().items():
        reference, series = _solve(case, finest, "blended"), []
        for scheme in _KINDS:
            runs = [_solve(case, grid, scheme) for grid in grids]
            series.append([(_error(run, reference), run.seconds) for run in runs])
        for (nx, ny), *points in zip(grids, *series, strict=True):
            cells = [cell for error, time in points for cell in (f"{error:.2e}", f"{time:.3g}")]
            rows.append([name, f"{nx} × {ny}", *cells])
        summary.append([name, *_to_equal_error(series)])
    show(
        "The blend against the rough scheme throughout",
        ["case", "grid", "blended: L2 error, m", "CPU, s", "rough: L2 error, m", "CPU, s"],
        rows,
        "Errors are of η at the end, against the blend on a grid twice as fine as the last.",
    )
    headers = ["case", "L2 error, m", "blended, s", "rough, s", "rough over blended"]
    show("CPU time to equal error", headers, summary, "Above 1, the blend is faster.")
