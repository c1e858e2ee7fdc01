"""The sphere on the GPU path."""

import numpy as np
import pytest

import ttswe
from tests.gpu.globes import GLOBES, SHAPE

RUNS = [(name, "full") for name in GLOBES]
RUNS += [(name, "tt") for name in GLOBES if "continents" not in name]


@pytest.mark.parametrize(("name", "form"), RUNS)
def test_a_globe_matches_the_cpu(cupy, last_frame, name, form):
    case, scheme = GLOBES[name]
    steps = 12 if "continents" in name else 2  # beside land they start too short to be filtered
    options = {"scheme": scheme, "grid": SHAPE, "max_steps": steps, "tolerance": 1e-12}
    gpu, cpu = (
        last_frame(ttswe.solve(case, backend=f"{form}-{side}", **options))
        for side in ("cupy", "numpy")
    )
    np.testing.assert_allclose(gpu, cpu, rtol=0, atol=1e-8 * np.abs(cpu).max())
