"""Forcing that is stored once, on the GPU path."""

import numpy as np
import pytest

import ttswe


@pytest.mark.parametrize(("form", "method"), [("full", "auto"), ("tt", "auto"), ("tt", "paper")])
@pytest.mark.parametrize("equations", ["linear", "nonlinear"])
def test_a_sum_of_products_matches_the_cpu(
    cupy, pond, gaussian, last_frame, equations, form, method
):
    def source(x, y, t):
        bump = 1e-3 * gaussian(x, y, 6e3, 3e3, 2e3)
        return np.tanh(t / 9) * bump, bump * np.cos(t / 20 + 2e-4 * np.pi * y), 0

    case = pond(equations=equations, source=source)
    options = {"grid": "23x19", "max_steps": 2, "tolerance": 1e-12, "method": method}
    gpu, cpu = (
        last_frame(ttswe.solve(case, backend=f"{form}-{side}", **options))
        for side in ("cupy", "numpy")
    )
    np.testing.assert_allclose(gpu, cpu, rtol=0, atol=1e-8 * np.abs(cpu).max())
