"""Air pressure, against the inverse barometer and a forced wave."""

import numpy as np
import pytest

import ttswe

WEIGHT = 1025 * 10  # of a metre of water, in Pa
K = 2 * np.pi / 1e4


@pytest.mark.parametrize("backend", ["full-numpy", "tt-numpy"])
@pytest.mark.parametrize("equations", ["linear", "nonlinear"])
def test_the_inverse_barometer_rests_over_a_bed_to_fifth_order(pond, equations, backend):
    def rest(x, y, t):
        return 2 * np.sin(K * x) * np.cos(K * y), 0, 0

    case = pond(
        equations=equations,
        depth=lambda x, y: 10 + 2 * np.cos(K * (x + y)),
        air_pressure=lambda x, y: 101300 - WEIGHT * rest(x, y, 0)[0],
        initial=None,
        exact=rest,
        end_time=60,
    )
    coarse, fine = (ttswe.solve(case, grid=n, backend=backend) for n in (16, 32))
    for name in fine.fields:
        assert fine.errors[name].l2 < coarse.errors[name].l2 / 2**4.5


@pytest.mark.parametrize("backend", ["full-numpy", "tt-numpy"])
def test_a_moving_low_raises_proudmans_wave(pond, backend):
    speed = 8

    def head(x, t):
        return -0.1 * np.exp(np.cos(K * (x - speed * t)))

    def wave(x, y, t):
        eta = -head(x, t) / (1 - (speed / 10) ** 2)
        return eta, eta * speed / 10, 0

    case = pond(air_pressure=lambda x, y, t: 1e5 + WEIGHT * head(x, t), initial=None, exact=wave)
    assert ttswe.solve(case, grid="48x1", backend=backend).errors["eta"].linf < 1e-4


@pytest.mark.parametrize("scheme", ["upwind5", "weno5"])
def test_the_sea_leans_on_a_wall_under_a_steady_gradient(pond, scheme):
    case = pond(
        boundaries={"x": "wall", "y": "periodic"},
        air_pressure=lambda x, y: 1e5 - x * WEIGHT / 1e4,
        initial=None,
        exact=lambda x, y, t: (x / 1e4, 0, 0),
    )
    result = ttswe.solve(case, grid="12x1", scheme=scheme, backend="full-numpy")
    assert result.errors["u"].linf < 1e-12


@pytest.mark.parametrize("equations", ["linear", "nonlinear"])
def test_the_air_pushes_deep_and_shallow_water_alike(pond, last_frame, equations):
    case = pond(
        equations=equations,
        depth=lambda x, y: np.where(abs(y - 5000) < 2500, 3.0, 60.0),
        air_pressure=lambda x, y: 1e5 - 1.025 * x,
        initial=lambda x, y: (0, 0, 0),
        end_time=1,
    )
    first, flow, _ = last_frame(ttswe.solve(case, grid=8, backend="full-numpy"))
    assert flow / (first if equations == "nonlinear" else 1) == pytest.approx(1e-3, rel=1e-4)
