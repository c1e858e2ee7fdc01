"""No source, wind or boundary data is passed over, however brief or narrow."""

import math

import numpy as np
import pytest

import ttswe

both_formats = pytest.mark.parametrize("backend", ["tt-numpy", "full-numpy"])
BASIN = """
equations: {equations}
domain: {{x: [0, 1e5], y: [0, 1e5]}}
depth: 100
boundaries: wall
end_time: 1500
initial: {{eta: "{initial}"}}
{forcing}
"""
PATCH = "exp(-((x - 3.3e4)^2 + (y - 6.1e4)^2) / 8e3^2)"  # its integral is 64e6 π


@pytest.fixture
def basin(tmp_path):
    def write(forcing, equations="linear", initial="0"):
        path = tmp_path / "basin.yaml"
        path.write_text(BASIN.format(forcing=forcing, equations=equations, initial=initial))
        return path

    return write


def volume_gained(result):
    return (result.history["mass"][-1] - result.history["mass"][0]) / 1025


@both_formats
@pytest.mark.parametrize(
    ("in_time", "integral", "accuracy"),
    [
        ("where(900 < t < 901, 1, 0)", 1, 1e-6),
        ("where(900 <= t <= 901, 1, 0)", 1, 1e-6),
        ("where(mod(t, 300) < 0.1, 1, 0)", 0.5, 1e-6),
        ("where(t >= 1500, 1, 0) + where(t <= 0, 1, 0)", 0, 0),
        ("max(0, 1 - abs(t - 777))", 1, 1e-6),
        ("exp(-((t - 900) / 0.5)^2)", 0.5 * math.pi**0.5, 1e-4),
    ],
)
def test_a_brief_source_adds_its_water(basin, backend, in_time, integral, accuracy):
    result = ttswe.solve(basin(f'source: {{eta: "{in_time} * {PATCH}"}}'), grid=24, backend=backend)
    assert volume_gained(result) == pytest.approx(integral * 64e6 * math.pi, rel=accuracy)
    assert not [warning for warning in result.warnings if "slower" not in warning]


@pytest.mark.parametrize(
    "options", [{"courant": 0.4}, {"time_step": 40}, {"time_step": 45}, {"integrator": "ssp-rk3"}]
)
def test_chosen_steps_land_on_switches_too(basin, options):
    case = basin(f'source: {{eta: "where(900 < t < 901, 1, 0) * {PATCH}"}}')
    result = ttswe.solve(case, grid=24, backend="full-numpy", **options)
    assert volume_gained(result) == pytest.approx(64e6 * math.pi, rel=1e-6)


def test_a_fixed_step_that_is_too_long_for_the_data_is_warned_of(basin):
    case = basin(f'source: {{eta: "exp(-((t - 900) / 0.5)^2) * {PATCH}"}}')
    (warning,) = ttswe.solve(case, grid=24, backend="full-numpy", time_step=40).warnings
    assert "may pass over" in warning and "Set time_step to auto, or to 0." in warning


@both_formats
def test_a_gust_gives_its_impulse(pond, last_frame, backend):
    def gust(x, y, t):
        return np.where((t > 200) & (t < 200.25), 4.0, 0.0), 0

    case = pond(initial=lambda x, y: (0, 0, 0), wind_stress=gust)
    u = last_frame(ttswe.solve(case, grid=8, backend=backend))[1]
    np.testing.assert_allclose(u, 1 / 1025 / 10, rtol=1e-9)


@both_formats
def test_a_brief_pulse_comes_in_at_an_exact_boundary(pond, backend):
    def pulse(x, y, t):
        eta = np.where((t > 200) & (t < 202), 1.0, 0.0) + 0 * x
        return eta, eta, 0

    sides = {"west": "exact", "east": "wall", "y": "periodic"}
    result = ttswe.solve(
        pond(initial=None, exact=pulse, boundaries=sides), grid=40, backend=backend
    )
    # What the reconstruction makes of three ghost cells is not quite the 2 s × 100 m²/s × 10 km.
    assert 0.5 * 2e5 < volume_gained(result) < 1.1 * 2e5


@pytest.mark.parametrize("equations", ["linear", "nonlinear"])
@pytest.mark.parametrize("east", ["3.3e4", "3.3e4 + 40 * (t - 300)"], ids=["still", "moving"])
def test_tt_sees_a_narrow_source_under_a_seiche(basin, last_frame, equations, east):
    field = "eta" if equations == "linear" else "h"
    source = f"where(300 < t < 330, 1/30, 0) * where(hypot(x - ({east}), y - 7.1e4) < 900, 1, 0)"
    case = basin(f'source: {{{field}: "{source}"}}', equations, "0.1 * cos(pi * x / 1e5)")
    case.write_text(case.read_text().replace("1500", "400"))
    tt, full = (ttswe.solve(case, grid=128, backend=f"{form}-numba") for form in ("tt", "full"))
    assert volume_gained(tt) == pytest.approx(volume_gained(full), rel=1e-3)
    assert np.abs(last_frame(tt)[0] - last_frame(full)[0]).max() < 2e-4


def test_tt_sees_a_narrow_pulse_along_an_exact_boundary(pond, last_frame):
    def pulse(x, y, t):
        eta = 0.1 * np.exp(-(((t - 60) / 10) ** 2) - ((y - 7777) / 40) ** 2) + 0 * x
        return eta, eta, 0

    sides = {"west": "exact", "east": "wall", "y": "periodic"}
    case = pond(initial=lambda x, y: (0, 0, 0), exact=pulse, boundaries=sides, end_time=100)
    tt, full = (
        last_frame(ttswe.solve(case, grid=(30, 300), backend=f"{form}-numba"))[0]
        for form in ("tt", "full")
    )
    assert np.abs(tt - full).max() < 0.01 * np.abs(full).max()


def test_a_function_that_cannot_be_read_says_what_to_set(pond):
    def source(x, y, t):
        return 1e-3 if 100 < t < 110 else 0.0, 0, 0

    def warnings(**options):
        result = ttswe.solve(pond(source=source), grid=8, **options)
        assert volume_gained(result) == pytest.approx(1e6, rel=1e-6)
        return " ".join(warning for warning in result.warnings if warning.startswith("source"))

    assert "time_step" in warnings(backend="full-numpy")
    assert "full-grid backend" in warnings(backend="tt-numpy", time_step=5)
    assert not warnings(backend="full-numpy", time_step=5)
