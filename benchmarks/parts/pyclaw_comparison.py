"""ttswe against PyClaw in time to equal error. Each solver takes its own usual steps."""

import math
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np
from harness.measuring import judged, missed, show, sized
from harness.runs import FULL, TT, frame, whole
from matplotlib.figure import Figure
from problems.named import SCHEMES, WAVE
from rivals import pyclaw_solver
from rivals.pyclaw_solver import CLASSIC, SHARPCLAW, SHARPCLAW_SSP33

import ttswe
from parts import radial_dam_break

_FIGURE = Path("results/time-to-error.png")
_GRIDS = (20, 28, 40, 56, 80, 112, 160, 224, 320, 448, 640)
_BRIEF = 0.2  # seconds: a run so short is timed by the best of three


class Point(NamedTuple):
    grid: int
    error: float
    seconds: float  # of stepping
    wall: float  # of the whole call


def _ours(backend, scheme, case, grid):
    start = perf_counter()
    result = ttswe.solve(case, scheme=scheme, grid=grid, backend=backend)
    wall = perf_counter() - start
    return result.seconds, wall, frame(result, -1)[0]


def _theirs(name, case, grid):
    initial = frame(ttswe.solve(case, grid=grid, backend=FULL, max_steps=1), 0)
    start = perf_counter()
    h, seconds = pyclaw_solver.solve(name, case, initial)
    return seconds, perf_counter() - start, h


def _curve(solver, case, error, goal, patience, finest=None) -> list[Point]:
    """Finer and finer grids, until the error is reached or a run takes over `patience` seconds."""
    points = []
    for grid in sized(_GRIDS, _GRIDS[:4]):
        try:
            seconds, wall, h = solver(case, grid)
        except ttswe.RunError as failure:
            print(f"\n{', '.join(solver.args)} at {grid}²: {missed(str(failure))}")
            break
        for _ in range(2 * (seconds < _BRIEF)):
            seconds, wall = min((seconds, wall), solver(case, grid)[:2])
        points.append(Point(grid, error(h), seconds, wall))
        if points[-1].error <= goal or seconds > patience or grid == finest:
            break
    return points


class Reach(NamedTuple):
    """The time to an error. If no grid got there, that of the finest, which is too short."""

    seconds: float
    wall: float
    is_reached: bool

    def __str__(self) -> str:
        return "over " * (not self.is_reached) + f"{self.seconds:.3g} ({self.wall:.3g})"


def _reach(curve: list[Point], goal: float) -> Reach:
    """Interpolated on logarithmic scales."""
    index = next((i for i, point in enumerate(curve) if point.error <= goal), None)
    if index is None:
        return Reach(*curve[-1][2:], False) if curve else Reach(math.nan, math.nan, False)
    pair = np.log([curve[index], curve[max(index - 1, 0)]])
    seconds, wall = (math.exp(np.interp(math.log(goal), pair[:, 1], pair[:, i])) for i in (2, 3))
    return Reach(seconds, wall, True)


def _compare(title, case, error, goals, theirs, our_names, target, note) -> dict[str, list[Point]]:
    """`theirs` has a curve for each of PyClaw's solvers, or None if it is still to be run."""
    goal, theirs = min(goals), dict(theirs)
    for name in theirs:
        # A solver that is already slower than the best so far need not go on.
        done = [_reach(curve, goal) for curve in theirs.values() if curve]
        best = min((each.seconds for each in done if each.is_reached), default=math.inf)
        theirs[name] = theirs[name] or _curve(partial(_theirs, name), case, error, goal, best)
    patience = max(_reach(curve, goal).seconds for curve in theirs.values()) / target
    ours = {
        f"{backend}, {scheme}": _curve(
            partial(_ours, backend, scheme), case, error, goal, max(patience, 1)
        )
        for backend, scheme in our_names
    }
    curves = theirs | ours

    rivals = [min(_reach(curve, goal).seconds for curve in theirs.values()) for goal in goals]
    rows, speed_ups = [], []
    for name, curve in curves.items():
        reaches = [_reach(curve, goal) for goal in goals]
        ratios = [
            rival / each.seconds * each.is_reached
            for rival, each in zip(rivals, reaches, strict=True)
        ]
        if name in ours:
            speed_ups.append(ratios)
        cells = zip(reaches, ratios, strict=True)
        rows.append([name, *(f"{each}" + f": {ratio:.3g}×" * (ratio > 0) for each, ratio in cells)])
    verdicts = [judged(ratio, ".3g", least=target) for ratio in np.nanmax(speed_ups, axis=0)]
    rows.append([f"our fastest over PyClaw's (≥ {target})", *verdicts])
    legend = (
        "Seconds of stepping, those of the whole call in brackets, and the speed-up over PyClaw's "
        "fastest. Times are interpolated between the grids below."
    )
    show(title, ["solver", *(f"to {goal:.1e} m" for goal in goals)], rows, f"{legend} {note}")
    _show_curves(curves)
    return curves


def _show_curves(curves: dict[str, list[Point]]) -> None:
    rows = [
        [
            f"{grid}²",
            *(
                f"{curve[i].error:.1e} in {curve[i].seconds:.2g} s" if i < len(curve) else ""
                for curve in curves.values()
            ),
        ]
        for i, grid in enumerate(_GRIDS[: max(map(len, curves.values()))])
    ]
    show("The runs behind it", ["grid", *curves], rows)


def _resampled(averages: np.ndarray, grid: int) -> np.ndarray:
    """The averages of a smooth periodic field on a coarser grid, through its Fourier series."""
    fine, waves = len(averages), np.arange(-grid, grid + 1)
    waves = waves[2 * np.abs(waves) < fine]
    coarse_modes, fine_modes = (
        np.exp(2j * np.pi * np.outer((np.arange(n) + 0.5) / n, waves)) for n in (grid, fine)
    )
    gains = np.sinc(waves / grid) / np.sinc(waves / fine)
    matrix = ((coarse_modes * gains) @ fine_modes.conj().T).real / fine
    return matrix @ averages @ matrix.T


def pyclaw_wave() -> None:
    pyclaw_solver.modules()
    fine_grid, goal = sized((320, 1e-8), (96, 1e-6))
    truth = whole(WAVE.name, "upwind5", fine_grid, FULL).last[0]
    curves = _compare(
        "The smooth wave: time to an L2 error in h",
        WAVE,
        lambda h: float(np.sqrt(np.mean((h - _resampled(truth, len(h))) ** 2))),
        [goal],
        dict.fromkeys((SHARPCLAW, SHARPCLAW_SSP33, CLASSIC)),
        [(backend, scheme) for backend in (FULL, TT) for scheme in SCHEMES],
        100,
        f"The reference is Upwind5 on a full grid of {fine_grid}². {_FIGURE} draws the runs.",
    )
    _draw(curves)


def pyclaw_dam_break() -> None:
    """At the errors of the classic solver on three grids."""
    pyclaw_solver.modules()
    case, error, grids = radial_dam_break.CASE, radial_dam_break.error, sized((80, 160, 320), (28,))
    classic = _curve(partial(_theirs, CLASSIC), case, error, 0, math.inf, grids[-1])
    _compare(
        "The radial dam break: time to an L1 error in h",
        case,
        error,
        [point.error for point in classic if point.grid in grids],
        {CLASSIC: classic, SHARPCLAW: None},
        [(FULL, scheme) for scheme in SCHEMES],
        1,
        radial_dam_break.reference_note(grids[-1]),
    )


def _draw(curves: dict[str, list[Point]]) -> None:
    figure = Figure(figsize=(7.5, 4), layout="constrained")
    axes = figure.subplots()
    for name, curve in curves.items():
        _, errors, seconds, _ = zip(*curve, strict=True)
        style = "o-" if name.startswith(FULL) else "o:" if name.startswith(TT) else "s--"
        axes.loglog(errors, seconds, style, label=name, markersize=4)
    axes.set(xlabel="L2 error of h (m)", ylabel="stepping time (s)")
    axes.invert_xaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", fontsize="small")
    _FIGURE.parent.mkdir(exist_ok=True)
    figure.savefig(_FIGURE, dpi=110)
