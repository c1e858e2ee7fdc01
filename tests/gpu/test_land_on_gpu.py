"""Land on the GPU path."""

from dataclasses import replace

import numpy as np
import pytest

import ttswe
from benchmarks.problems.coasts import thacker


@pytest.mark.parametrize("equations", ["linear", "nonlinear"])
def test_a_bowl_matches_the_cpu(cupy, last_frame, equations):
    case = replace(thacker(), equations=equations, wind_stress=(0.1, 0.0))
    gpu, cpu = (
        last_frame(ttswe.solve(case, backend=f"full-{side}", grid="53x49", max_steps=3))
        for side in ("cupy", "numpy")
    )
    np.testing.assert_allclose(gpu, cpu, rtol=0, atol=1e-9 * np.abs(cpu).max())
