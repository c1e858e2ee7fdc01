"""Bottom friction on the GPU path."""

import numpy as np
import pytest

import ttswe


@pytest.mark.parametrize("form", ["full", "tt"])
def test_a_field_of_friction_matches_the_cpu(cupy, pond, last_frame, form):
    case = pond(equations="nonlinear", manning=lambda x, y: 0.1 + 0.05 * np.sin(2e-4 * np.pi * x))
    options = {"grid": "23x19", "max_steps": 2, "tolerance": 1e-12}
    gpu, cpu = (
        last_frame(ttswe.solve(case, backend=f"{form}-{side}", **options))
        for side in ("cupy", "numpy")
    )
    np.testing.assert_allclose(gpu, cpu, rtol=0, atol=1e-8 * np.abs(cpu).max())
