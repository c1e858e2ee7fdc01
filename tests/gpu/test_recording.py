"""Gauges and maxima on the device."""

import pytest
import xarray as xr

import ttswe
from tests.gpu.stand_in import device
from ttswe.api import solve_watched

RECORDED = {"gauges": {"a": (3130, 5700), "b": (1e4, 0)}, "maxima": True}


@pytest.mark.parametrize(("form", "equations"), [("full", "nonlinear"), ("tt", "linear")])
def test_a_resumed_run_records_what_numpy_does(cupy, pond, interrupt, tmp_path, form, equations):
    case = pond(equations=equations, end_time=120, **RECORDED)
    options = {"grid": 12, "time_step": 20, "tolerance": 1e-11}
    interrupt(case, tmp_path, 4, backend=f"{form}-cupy", **options)
    result = ttswe.solve(case, out=tmp_path, backend=f"{form}-cupy", **options)
    expected = ttswe.solve(case, backend="full-numpy", **options)
    assert result.resumed == 1
    xr.testing.assert_allclose(result.to_xarray(), expected.to_xarray(), rtol=1e-5, atol=1e-7)


def test_recording_moves_the_same_bytes_on_any_grid(stand_in, pond):
    def traffic(grid):
        steps = []
        options = {"grid": grid, "backend": "full-cupy", "time_step": 0.1, "max_steps": 6}
        watchers = [lambda run: steps.append(device.take_traffic())]
        solve_watched(pond(**RECORDED), options, None, 300, watchers)
        return steps[1:-1]  # the others hold a frame

    assert traffic(20) == traffic(90)
