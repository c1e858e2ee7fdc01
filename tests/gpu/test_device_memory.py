"""The memory check against what a pool like CuPy's needs, on a large grid in miniature."""

import numpy as np
import pytest

import ttswe
from tests.gpu.stand_in import as_cupy, device
from tests.gpu.stand_in.pool import Pool
from tests.gpu.test_traffic import PHYSICS
from ttswe.backends import transfers
from ttswe.backends.cupy_engine import CupyEngine
from ttswe.run.planning import array_memory

GRIDS = (96, 192)
WALLS = {"x": "wall", "y": "wall"}


def step_in_the_bed(x, y):
    return np.where(x < 5000, 10.0, 5.0) + 0 * y


def beach(x, y):
    return 10 - x / 800 + 0 * y


CHANGES = {
    "plain": {},
    **PHYSICS,
    "open over a step": {"boundaries": {"x": "open", "y": "wall"}, "depth": step_in_the_bed},
    "linear beach": {"boundaries": WALLS, "depth": beach, "wind_stress": (1, 0)},
    "step": {"equations": "nonlinear", "boundaries": WALLS, "depth": step_in_the_bed},
    "beach with friction": {
        "equations": "nonlinear",
        "boundaries": {"x": "open", "y": "wall"},
        "depth": beach,
        "manning": 0.02,
        "air_pressure": lambda x, y, t: 1e5 + 100 * np.sin(x / 3000) * np.cos(y / 3000),
    },
    "beach": {"equations": "nonlinear", "boundaries": WALLS, "depth": beach},
}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    """All that has a fixed size is as small beside the grid as on a GPU that is nearly full."""
    monkeypatch.setattr(transfers, "_BLOCK_CELLS", 2**9)
    monkeypatch.setattr(CupyEngine, "block_cells", 2**11)
    monkeypatch.setattr("ttswe.problem.discrete.data._DEVICE_CELLS", 2**9)
    monkeypatch.setattr("ttswe.run.observers.diagnostics._INTEGRAL_LINES", 4)


@pytest.mark.parametrize("physics", CHANGES)
def test_each_further_cell_needs_no_more_than_the_check_assumes(monkeypatch, pond, physics):
    case, needed, assumed = pond(**CHANGES[physics]), [], []
    for grid in GRIDS:
        monkeypatch.setattr(device, "pool", Pool())
        with as_cupy():
            ttswe.solve(case, backend="full-cupy", grid=grid, integrator="ssp-rk3", max_steps=2)
        needed.append(device.pool.needed)
        assumed.append(array_memory(case, (grid, grid), "full", True, "ssp-rk3"))
    assert 0.5 * np.diff(assumed) < np.diff(needed) <= np.diff(assumed)


def test_a_state_moves_in_blocks(stand_in, pond):
    ttswe.solve(pond(), backend="full-cupy", grid=GRIDS[0], max_steps=1)
    assert device.traffic.largest_transfer < 8 * GRIDS[0] ** 2 / 4
