"""The Monai valley tank (Matsuyama and Tanaka 2001), solved by ttswe and by ANUGA.

Its files are those of NTHMP benchmark 7, in ../shared/coasts/monai beside the repository.
"""

from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np
from scipy.interpolate import RegularGridInterpolator

import ttswe

FOLDER = Path(__file__).parents[2] / "shared/coasts/monai"
END_TIME = 22.5
GAUGES = {"5": (4.521, 1.196), "7": (4.521, 1.696), "9": (4.521, 2.196)}
_BED, _WAVE = FOLDER / "Benchmark_2_Bathymetry.txt", FOLDER / "Benchmark_2_input.txt"
_READ_EVERY, _JUDGED_FROM = 0.05, 10.0  # seconds
_WET = 1e-3  # metres of water


class Tank(NamedTuple):
    """A run, in metres and seconds."""

    seconds: float  # of stepping
    times: np.ndarray
    levels: np.ndarray  # (time, gauge)
    run_up: float

    def against_the_laboratory(self) -> tuple[np.ndarray, np.ndarray]:
        """For each gauge, the root mean square misfit, and the relative error of the peak."""
        table = np.loadtxt(FOLDER / "gauges.csv", delimiter=",", skiprows=1)
        table = table[(table[:, 0] >= _JUDGED_FROM) & (table[:, 0] <= END_TIME)]
        measured = table[:, 1:] / 100
        found = np.transpose([np.interp(table[:, 0], self.times, line) for line in self.levels.T])
        misfits = np.sqrt(np.mean((found - measured) ** 2, axis=0))
        return misfits, found.max(axis=0) / measured.max(axis=0) - 1


def _in_the_valley(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return (x > 4.9) & (abs(y - 1.88) < 0.15)


def with_ttswe(grid: tuple[int, int], **options: object) -> Tank:
    case = ttswe.Case(
        equations="nonlinear",
        depth={"file": str(_BED), "positive": "down"},
        boundaries={"west": {"eta": {"file": str(_WAVE)}}, "east": "wall", "y": "wall"},
        initial=lambda x, y: (0, 0, 0),
        end_time=END_TIME,
        gauges=GAUGES,
        gauge_every=_READ_EVERY,
        maxima=True,
    )
    result = ttswe.solve(case, grid=grid, **options)
    with result.to_xarray() as run:
        flooded = _in_the_valley(run.x, run.y) & (run.eta_max + run.depth > _WET)
        run_up = float((-run.depth).where(flooded).max())
        levels = run.gauge_eta.transpose("gauge_time", "gauge").values
        return Tank(result.seconds, run.gauge_time.values, levels, run_up)


def with_anuga(squares: tuple[int, int], end_time: float = END_TIME) -> Tank:
    """With its default algorithm, DE0, and four triangles in each square."""
    import anuga

    x, y, depth = np.loadtxt(_BED, skiprows=1).T
    lines = np.unique(x), np.unique(y)
    bed = RegularGridInterpolator(lines, -depth.reshape(len(lines[0]), -1))
    wave = np.loadtxt(_WAVE, skiprows=1).T

    anuga.set_omp_num_threads(1, verbose=False)
    domain = anuga.rectangular_cross_domain(*squares, len1=x.max(), len2=y.max())
    domain.set_flow_algorithm("DE0")
    domain.set_store(False)
    ground = bed(domain.centroid_coordinates)
    domain.set_quantity("elevation", ground, location="centroids")
    domain.set_quantity("stage", np.maximum(ground, 0), location="centroids")
    domain.set_quantity("friction", 0.0)
    maker = anuga.Transmissive_n_momentum_zero_t_momentum_set_stage_boundary(
        domain, lambda t: float(np.interp(t, *wave))
    )
    walls = dict.fromkeys(("right", "top", "bottom"), anuga.Reflective_boundary(domain))
    domain.set_boundary({"left": maker, **walls})

    gauges = [domain.get_triangle_containing_point(place) for place in GAUGES.values()]
    times, levels, flooded = [], [], np.zeros(len(ground), dtype=bool)
    start = perf_counter()
    for time in domain.evolve(yieldstep=_READ_EVERY, finaltime=end_time):
        stage = domain.quantities["stage"].centroid_values
        times.append(time)
        levels.append(stage[gauges])
        flooded |= stage - ground > _WET
    seconds = perf_counter() - start
    run_up = ground[flooded & _in_the_valley(*domain.centroid_coordinates.T)].max(initial=0)
    return Tank(seconds, np.array(times), np.array(levels), float(run_up))
