"""ttswe against a spectral model: cell means against the same means of its fields."""

from itertools import product
from typing import NamedTuple

import numpy as np
from harness.measuring import judged, options, show, sized
from harness.runs import FULL, TT
from harness.sphere_runs import (
    OutOfPatience,
    cases,
    exact_elevation,
    grids,
    height_error,
    latitudes,
    rms,
    run,
    save,
    shape,
    sphere_case,
)
from matplotlib.figure import Figure
from rivals import spectral_solver
from rivals.spectral_solver import EXPLICIT, SEMI_IMPLICIT, Setup, cell_means, reference

from ttswe.problem.builtin.galewsky import MEAN_DEPTH, PEAK_FLOW
from ttswe.problem.domain import EARTH_RADIUS

_AGREEMENT, _CONVERGED = 1e-3, 1e-4
# No figures are published for these two.
_VORTICITY_BOUND, _STEADY_BOUND = 0.2, 0.01
_JET_BAND = (15, 80)  # degrees north
_WORK_PATIENCE = 60  # seconds: a curve ends with the first run that takes longer
_WORK_GRIDS = (32, 48, 64, 96, 128, 192, 256, 384, 512)
_MEASURING_GRID = 256  # for the cell means of a spectral run


def spectral() -> None:
    spectral_solver.modules()
    sizes = grids((64, 128, 256), (32,))
    setups = [Setup(truncation) for truncation in sized(options.truncations, (10, 15))]
    rows = []
    for name in cases("williamson-5", "williamson-6-week"):
        coarse, fine = (reference(sphere_case(name), setup) for setup in setups)
        truths = [cell_means(fine, grid)[0] for grid in sizes]
        *earlier, last = (
            height_error(name, run(name, grid, FULL).last[0], truth)
            for grid, truth in zip(sizes, truths, strict=True)
        )
        doubt = height_error(name, cell_means(coarse, sizes[-1])[0], truths[-1])
        verdicts = judged(last, ".1e", most=_AGREEMENT), judged(doubt, ".1e", most=_CONVERGED)
        rows.append([name, *(f"{error:.1e}" for error in earlier), *verdicts])
    headers = ["case", *map(shape, sizes), f"Dinosaur at {setups[0]} (≤ {_CONVERGED})"]
    headers[-2] += f" (≤ {_AGREEMENT})"
    note = (
        f"Upwind5 on the full grid. Dinosaur has no filter or viscosity, and at {setups[0]} its "
        "step is longer too, so the last column tests the reference in space and time."
    )
    show(f"Normalised l2 of the height, from Dinosaur at {setups[1]}", headers, rows, note)


def galewsky() -> None:
    spectral_solver.modules()
    sizes, setup = grids((128, 256, 512), (16, 32)), Setup(sized(127, 21), SEMI_IMPLICIT, 1.5, True)
    modes = reference(sphere_case("galewsky"), setup)
    maps, rows = {}, []
    for grid in sizes:
        ours, theirs = run("galewsky", grid, FULL).last, cell_means(modes, grid)
        mine, truth = _vorticity(ours), _vorticity(theirs)
        maps[f"ttswe, {shape(grid)}"] = mine
        bound = _VORTICITY_BOUND if grid == sizes[-1] else None
        distance = judged(rms(mine - truth) / rms(truth), ".3f", most=bound)
        height = height_error("galewsky", ours[0], theirs[0])
        rows.append([shape(grid), distance, f"{height:.1e}", _extremes(mine), _extremes(truth)])
    path = save(_vorticity_maps(maps | {f"Dinosaur, {setup}": truth}), "galewsky.png")
    headers = ["grid", f"vorticity (≤ {_VORTICITY_BOUND} on the finest)", "height"]
    headers += ["our vorticity's range, 1e-5/s", "Dinosaur's"]
    note = (
        "Upwind5 on the full grid. Neither model has viscosity; Dinosaur filters its shortest "
        f"waves. Both vorticities are the same differences of cell means. {path} draws them."
    )
    show(f"galewsky at day 6: normalised l2 from Dinosaur at {setup}", headers, rows, note)
    _steady_jet(sizes)


def _steady_jet(sizes: list[int]) -> None:
    """The coarsest grid shows that the flow stays zonal, so the others need only a few columns."""
    runs = [(shape(sizes[0]), backend) for backend in (FULL, TT)]
    runs += [(f"8×{grid // 2}", FULL) for grid in sizes[1:]]
    rows = []
    for grid, backend in runs:
        outcome = run("galewsky-steady", grid.replace("×", "x"), backend)
        bound = _STEADY_BOUND if grid == runs[-1][0] else None
        flow = judged(outcome.errors["hu"].linf / (MEAN_DEPTH * PEAK_FLOW), ".1e", most=bound)
        waves = np.ptp(outcome.h, axis=1).max()
        rows.append([grid, backend, flow, f"{outcome.errors['h'].linf:.3g}", f"{waves:.0e}"])
    headers = ["grid", "backend", f"hu, over the jet's (≤ {_STEADY_BOUND} on the finest)", "h, m"]
    title = "galewsky with no bump: the largest changes by day 6"
    show(title, [*headers, "range of h along a parallel, m"], rows)


def _vorticity(means: np.ndarray) -> np.ndarray:
    """By differences of fourth order. The two rows at each pole are left at zero."""
    _, u, v = means
    cos, width = np.cos(latitudes(len(u))), np.pi * EARTH_RADIUS / len(u)

    def slope(field, axis):
        near, far = (np.roll(field, -n, axis) - np.roll(field, n, axis) for n in (1, 2))
        return (8 * near - far) / (12 * width)

    return np.pad(((slope(v, 1) - slope(u * cos, 0)) / cos)[2:-2], [(2, 2), (0, 0)])


def _extremes(vorticity: np.ndarray) -> str:
    return f"{1e5 * vorticity.min():.1f} to {1e5 * vorticity.max():.1f}"


def _vorticity_maps(maps: dict[str, np.ndarray]) -> Figure:
    figure = Figure(figsize=(8, 0.5 + 1.45 * len(maps)), layout="constrained")
    panels = figure.subplots(len(maps), sharex=True)
    for panel, (title, vorticity) in zip(panels, maps.items(), strict=True):
        style = {"cmap": "RdBu_r", "vmin": -15, "vmax": 15, "interpolation": "bilinear"}
        image = panel.imshow(1e5 * vorticity, origin="lower", extent=(0, 360, -90, 90), **style)
        panel.set(ylim=_JET_BAND, ylabel="°N", xticks=range(0, 361, 60))
        panel.set_title(title, loc="left", fontsize="medium")
    panels[-1].set_xlabel("°E")
    figure.colorbar(image, ax=panels, label="relative vorticity (10⁻⁵/s)", aspect=35)
    return figure


class Point(NamedTuple):
    size: str
    error: float
    seconds: float


def work() -> None:
    spectral_solver.modules()
    names = cases("lauter", "williamson-5")
    figure = Figure(figsize=(2 + 3.5 * len(names), 3.5), layout="constrained")
    panels = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
    for name, panel in zip(names, panels, strict=True):
        truth, curves = _Truth(name), {}
        for backend in (FULL, TT):
            curves[backend] = _curve(_ours(name, backend, truth))
        for integrator in (EXPLICIT, SEMI_IMPLICIT):
            curves[f"Dinosaur, {integrator}"] = _curve(_theirs(name, integrator, truth))
        for (solver, curve), style in zip(curves.items(), ("o-", "o:", "s--", "^--"), strict=True):
            _, errors, seconds = zip(*curve, strict=True)
            panel.loglog(errors, seconds, style, label=solver, markersize=4)
        panel.set(title=name, xlabel="normalised l2 error of the height")
        panel.invert_xaxis()
        panel.grid(alpha=0.3)
        rows = [
            [solver, point.size, f"{point.error:.1e}", f"{point.seconds:.3g}"]
            for solver, curve in curves.items()
            for point in curve
        ]
        title = f"{name}: time against the normalised l2 error of the height, from {truth}"
        show(title, ["solver", "size", "error", "seconds of stepping"], rows)
    panels[0].set_ylabel("stepping time (s)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    print(f"\nUpwind5, and one thread each. {save(figure, 'sphere-work.png')} draws the runs.")


class _Truth:
    """The exact solution, or else a spectral run twice as fine as any that it judges."""

    def __init__(self, name: str) -> None:
        self._name, self._case = name, sphere_case(name)
        self.is_exact, self._setup = bool(self._case.exact), Setup(sized(127, 21))

    def __str__(self) -> str:
        return "the exact solution" if self.is_exact else f"Dinosaur at {self._setup}"

    def error(self, eta: np.ndarray) -> float:
        grid = eta.shape[1]
        if not self.is_exact:
            modes = reference(self._case, self._setup)
            return height_error(self._name, eta, cell_means(modes, grid)[0])
        return height_error(self._name, eta, exact_elevation(self._name, grid))


def _curve(points) -> list[Point]:
    curve = []
    for point in points:
        curve.append(point)
        if point.seconds > _WORK_PATIENCE:
            break
    return curve


def _ours(name: str, backend: str, truth: _Truth):
    for grid in grids(_WORK_GRIDS, (16, 32)):
        try:
            outcome = run(name, grid, backend, patience=2 * _WORK_PATIENCE)
        except OutOfPatience:
            return
        yield Point(shape(grid), truth.error(outcome.last[0]), outcome.seconds)


def _theirs(name: str, integrator: str, truth: _Truth):
    """An exact solution here is a few harmonics, so only a shorter step lowers its error."""
    if truth.is_exact:
        sizes = product([4], sized([4.0**-n for n in range(5)], [1, 0.25]))
    else:
        sizes = product(sized((10, 15, 21, 31, 42, 63), (5, 10)), [1])
    for truncation, share in sizes:
        setup = Setup(truncation, integrator, share)
        modes, seconds = spectral_solver.solve(sphere_case(name), setup)
        error = truth.error(cell_means(modes, sized(_MEASURING_GRID, 32))[0])
        yield Point(f"{setup}" + f", 1/{1 / share:g} of the step" * (share < 1), error, seconds)
