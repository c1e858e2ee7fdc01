"""Forced sides, guarded walls and air pressure, on the GPU path."""

import numpy as np
import pytest

import ttswe

WAVE, RIVER = {"eta": "0.1 * sin(t / 30)"}, {"discharge": 9e3}
ALL_KINDS = {"west": {"eta": "y * t / 1e7", "v": 0.1}, "east": RIVER, "south": "no-slip"}
CASES = {
    "channel": {"boundaries": {"west": WAVE, "east": RIVER, "y": "periodic"}},
    "projected": {"boundaries": {"x": "wall", "south": WAVE, "north": RIVER}},
    "level": {"boundaries": {"west": {"level": "t / 99"}, "east": RIVER | WAVE, "y": "wall"}},
    "rough": {
        "equations": "nonlinear",
        "boundaries": {"west": {"level": 0.1}, "east": RIVER, "south": WAVE, "north": "open"},
        "depth": lambda x, y: np.where(x + 0 * y < 4e3, 10, 3),
    },
    "sampled": {
        "equations": "nonlinear",
        "boundaries": ALL_KINDS | {"north": "wall"},
        "depth": lambda x, y: 10 + x / 5e3,
        "air_pressure": lambda x, y, t: 1e5 + 100 * np.sin((x + y - t) / 2e3),
    },
}


@pytest.mark.parametrize("form", ["full", "tt"])
@pytest.mark.parametrize("name", CASES)
def test_they_match_the_cpu(cupy, pond, last_frame, name, form):
    case = pond(coriolis=1e-3, initial=lambda x, y: (np.cos(x / 2e3) / 9, 0, 0), **CASES[name])
    scheme = "weno5" if name == "sampled" else "upwind5"
    options = {"grid": "16x14", "max_steps": 2, "tolerance": 1e-12, "scheme": scheme}
    gpu, cpu = (
        last_frame(ttswe.solve(case, backend=f"{form}-{side}", **options))
        for side in ("cupy", "numpy")
    )
    np.testing.assert_allclose(gpu, cpu, rtol=0, atol=1e-8 * np.abs(cpu).max())
