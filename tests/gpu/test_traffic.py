"""Launches, synchronisations and transfers in the time loop."""

from pathlib import Path
from statistics import mean

import numpy as np
import pytest

import ttswe
from tests.gpu.globes import GLOBES
from tests.gpu.stand_in import as_cupy, device
from tests.gpu.traffic import traffic_by_step
from ttswe.api import solve_watched
from ttswe.numerics.runge_kutta import METHODS
from ttswe.tt.cross import cross

LONG = 8000  # cells
EXAMPLES = sorted(Path(__file__).parents[2].glob("config/cases/*.yaml"))
SAMPLED = "bickley-jet", "lake-at-rest", "manufactured-bed", "rossby-wave", "stoker", "vortex"


@pytest.mark.parametrize("integrator", METHODS)
@pytest.mark.parametrize("backend", ["tt-cupy", "full-cupy"])
@pytest.mark.parametrize("scheme", ["upwind3", "upwind5"])
@pytest.mark.parametrize("case", ["kelvin", "inertia-gravity", "tide"])
def test_a_linear_upwind_stage_takes_at_most_40_launches_and_4_synchronisations(
    case, scheme, backend, integrator
):
    """Over a whole run, with the growth of the bases and the history."""
    steps = traffic_by_step(case, scheme=scheme, backend=backend, grid=64, integrator=integrator)
    stages = len(METHODS[integrator].rows)
    assert mean(step.launches for step in steps) <= 40 * stages
    assert mean(step.synchronisations for step in steps) <= 4 * stages


def ridge(x, y, t):
    """Of rank one on any grid, and no sum of waves."""
    return 0.1 / (2 + np.sin(2 * np.pi * (x - 10 * t) / 1e4)), 0.0, 0.0


SIDES = {"x": "exact", "y": "wall"}
PHYSICS = {
    "walls and wind": {"boundaries": {"x": "wall", "y": "open"}, "wind_stress": (1, 0)},
    "exact data": {"boundaries": SIDES, "exact": ridge, "source": ridge},
    "bed and beta": {
        "equations": "nonlinear",
        "depth": lambda x, y: 10 + ridge(x, y, 0)[0],
        "coriolis": lambda x, y: 1e-8 * x,
    },
}


@pytest.mark.parametrize("scheme", ["upwind5", "weno5"])
@pytest.mark.parametrize("physics", PHYSICS)
def test_the_full_grid_moves_the_same_bytes_on_any_grid(pond, physics, scheme):
    options = {"backend": "full-cupy", "scheme": scheme, "time_step": 0.1, "max_steps": 2}
    coarse, fine = (traffic_by_step(pond(**PHYSICS[physics]), grid=n, **options) for n in (20, 150))
    assert coarse == fine
    assert max(step.bytes_up + step.bytes_down for step in fine) < 1000


PAPER_PHYSICS = {
    "linear": {},
    "nonlinear": {"equations": "nonlinear"},
    "exact data": {"boundaries": {"x": "exact", "y": "periodic"}, "exact": ridge, "source": ridge},
}
TT_PATHS = [
    *((physics, scheme, "auto") for physics in PHYSICS for scheme in ("upwind5", "weno5")),
    ("linear", "upwind5", "auto"),
    *((physics, "upwind3", "paper") for physics in PAPER_PHYSICS),
    ("linear", "weno5", "paper"),
]


@pytest.mark.parametrize(("physics", "scheme", "method"), TT_PATHS)
def test_no_transfer_of_tt_grows_with_the_grid(pond, physics, scheme, method):
    """Transfers follow the rank, so it is capped. The grid is narrow only to be quick."""
    changes = (PAPER_PHYSICS | PHYSICS if method == "auto" else PAPER_PHYSICS)[physics]
    case = pond(initial=lambda x, y: ridge(x, y, 0), **changes)
    options = {"scheme": scheme, "method": method, "tolerance": 1e-7, "time_step": 0.02}
    (coarse,), (fine,) = (
        traffic_by_step(case, backend="tt-cupy", grid=(nx, 8), max_rank=8, max_steps=1, **options)
        for nx in (100, LONG)
    )
    assert fine.largest_transfer < 8 * LONG / 2, "half of one line of cells"
    assert fine.largest_transfer <= 2 * coarse.largest_transfer
    assert fine.bytes_up + fine.bytes_down <= 3 * (coarse.bytes_up + coarse.bytes_down)


def test_a_cross_checks_its_result_without_a_transfer_for_each_line(stand_in):
    def bytes_moved(size):
        device.take_traffic()
        cross(lambda i, j: (i[:, None] + 0.5 * j)[None], (size, size), 1e-10, xp=stand_in)
        traffic = device.take_traffic()
        return traffic.bytes_up + traffic.bytes_down

    assert bytes_moved(1000) <= 1.2 * bytes_moved(100)


def quietest_step(case, **options):
    """Its traffic and its count of stages. Other steps also record the history, or renew bases."""
    with as_cupy():
        steps = []

        def watch(run):
            steps.append((device.take_traffic(), run.stepper.rate_evaluations))

        solve_watched(case, options | {"max_steps": 6}, None, 0, [watch])
    return min(steps, key=lambda step: step[0].launches / step[1])


@pytest.mark.parametrize("name", [*(path.stem for path in EXAMPLES), "globe with land"])
def test_a_full_stage_takes_at_most_30_launches_and_moves_nothing_that_grows(name, monkeypatch):
    monkeypatch.setattr("ttswe.run.loop._HISTORY_INTERVALS", 1)
    case = {path.stem: path for path in EXAMPLES}.get(name, GLOBES["nonlinear continents"][0])
    (coarse, _), (fine, stages) = (
        quietest_step(case, backend="full-cupy", grid=n) for n in (48, 96)
    )
    assert fine.launches <= 30 * stages and fine.synchronisations <= 2
    assert fine.bytes_up + fine.bytes_down == coarse.bytes_up + coarse.bytes_down


@pytest.mark.parametrize(
    "case",
    ["manufactured", "jet", *(p for p in EXAMPLES if p.stem in SAMPLED)],
    ids=lambda case: Path(case).stem,
)
def test_a_stage_of_sampled_rates_takes_at_most_50_launches(case):
    traffic, stages = quietest_step(case, backend="tt-cupy", grid=48)
    assert traffic.launches <= 50 * stages


def test_the_gpu_skips_what_the_cpu_skips(stand_in, pond, last_frame):
    case = pond(
        equations="nonlinear",
        boundaries={"x": "open", "y": "wall"},
        depth=lambda x, y: 8 - x / 1e3,
        initial=lambda x, y: (np.where(np.hypot(x - 2e3, y - 2e3) < 500, 1.0, 0.0), 0, 0),
    )
    gpu, cpu = (
        ttswe.solve(case, grid=120, backend=b, max_steps=20) for b in ("full-cupy", "full-numba")
    )
    assert gpu.rate_cells == cpu.rate_cells < 0.5 * 120**2 * cpu.rate_evaluations
    np.testing.assert_allclose(last_frame(gpu), last_frame(cpu), rtol=0, atol=1e-11)


@pytest.mark.parametrize("axis", [0, 1])
def test_a_narrow_last_tile_keeps_its_margins(stand_in, pond, last_frame, axis):
    case = pond(
        equations="nonlinear",
        boundaries={"x": "wall", "y": "wall"},
        depth=lambda *place: np.where(place[axis] > 9.6e3, -1.0, 10.0),
    )
    gpu, cpu = (
        last_frame(ttswe.solve(case, grid=(21, 21), backend=backend, max_steps=15))
        for backend in ("full-cupy", "full-numpy")
    )
    np.testing.assert_allclose(gpu, cpu, rtol=0, atol=1e-11)
