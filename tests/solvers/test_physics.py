"""Boundaries, rectangular grids and each term, against symmetry and closed forms."""

import numpy as np
import pytest

import ttswe

both_formats = pytest.mark.parametrize("backend", ["tt-numpy", "full-numpy"])
both_equations = pytest.mark.parametrize("equations", ["linear", "nonlinear"])
SWAPPED = {"west": "south", "east": "north", "south": "west", "north": "east"}
SIDES = [
    ("periodic", "periodic", "wall", "open"),
    ("wall", "exact", "periodic", "periodic"),
    ("open", "wall", "exact", "wall"),
    ("exact", "open", "open", "exact"),
]


def flow(x, y, t):
    """No symmetry, and no sum of waves."""
    bump = np.exp(-(((x - 2000 - t) / 2500) ** 2) - ((y - 4000) / 1500) ** 2)
    return bump, 0.3 * bump * np.cos(y / 900), 0.1 + 0.2 * np.sin(x / 1100)


def wave(x, y, t):
    phase = x / 1500 + y / 1100 - t / 90
    return np.cos(phase), 0.3 * np.sin(phase), 0.1 + 0.2 * np.cos(x / 1100)


def swapped(function):
    def mirror(x, y, t):
        eta, u, v = function(y, x, t)
        return eta, v, u

    return mirror


@pytest.mark.parametrize("kinds", SIDES, ids="-".join)
@pytest.mark.parametrize(
    ("equations", "scheme", "exact"),
    [("linear", "upwind5", wave), ("linear", "upwind3", flow), ("nonlinear", "weno5", flow)],
)
def test_swapping_x_and_y_swaps_the_solution(pond, last_frame, kinds, equations, scheme, exact):
    sides = dict(zip(SWAPPED, kinds, strict=True))
    shared = {"equations": equations, "initial": None, "end_time": 100, "viscosity": 50}
    case = pond(
        domain={"x": (0, 9000), "y": (1000, 6000)},
        boundaries=sides,
        coriolis=1e-3,
        exact=exact,
        **shared,
    )
    mirror = pond(
        domain={"x": (1000, 6000), "y": (0, 9000)},
        boundaries={SWAPPED[side]: kind for side, kind in sides.items()},
        coriolis=-1e-3,
        exact=swapped(exact),
        **shared,
    )
    # WENO's ε is in widths of the domain, so a square one is needed for the same weights.
    if scheme == "weno5":
        square = {"x": (0, 7000), "y": (0, 7000)}
        case, mirror = (pond(**vars(c) | {"domain": square}) for c in (case, mirror))
    options = {"scheme": scheme, "tolerance": 1e-12}
    expected = last_frame(ttswe.solve(case, grid=(18, 13), backend="full-numpy", **options))
    for backend in ("full-numpy", "tt-numpy"):
        first, u, v = last_frame(ttswe.solve(mirror, grid=(13, 18), backend=backend, **options))
        np.testing.assert_allclose([first.T, v.T, u.T], expected, rtol=0, atol=1e-9)


@both_formats
@both_equations
def test_walls_act_as_mirrors(pond, last_frame, equations, backend):
    def initial(x, y):
        return np.exp(np.cos(np.pi * x / 5000) + np.cos(np.pi * y / 3000)) / 9, 0, 0

    box = pond(
        equations=equations,
        domain={"x": (0, 5000), "y": (0, 3000)},
        boundaries={"x": "wall", "y": "wall"},
        initial=initial,
    )
    torus = pond(equations=equations, domain={"x": (0, 1e4), "y": (0, 6000)}, initial=initial)
    inside, whole = (
        last_frame(ttswe.solve(case, grid=n, backend=backend, time_step=10, tolerance=1e-12))
        for case, n in ((box, 15), (torus, 30))
    )
    np.testing.assert_allclose(inside, whole[:, :9, :15], rtol=0, atol=1e-9)


@both_formats
@pytest.mark.parametrize("axis", ["x", "y"])
def test_a_wave_leaves_through_open_boundaries(pond, last_frame, backend, axis):
    def ridge(x, y):
        return np.exp(-((({"x": x, "y": y}[axis] - 5000) / 800) ** 2)), 0, 0

    sides = {"x": "periodic", "y": "periodic", axis: "open"}
    case = pond(boundaries=sides, initial=ridge, end_time=900)
    result = ttswe.solve(case, grid=(60, 7) if axis == "x" else (7, 60), backend=backend)
    assert np.abs(last_frame(result)).max() < 0.01


@both_formats
@both_equations
def test_drag_slows_an_inertial_oscillation(pond, equations, backend):
    drag, f = 2e-3, 5e-3

    def exact(x, y, t):
        return 0, np.exp(-drag * t) * np.cos(f * t), -np.exp(-drag * t) * np.sin(f * t)

    case = pond(equations=equations, initial=None, exact=exact, drag=drag, coriolis=f)
    result = ttswe.solve(case, grid=8, backend=backend, time_step=5)
    speed_errors = [result.errors[name].linf for name in result.fields[1:]]
    assert max(speed_errors) < 1e-6 * (case.depth if equations == "nonlinear" else 1)


@both_formats
@both_equations
@pytest.mark.parametrize("axis", [0, 1])
def test_viscosity_damps_a_shear_flow(pond, equations, backend, axis):
    viscosity, k = 2000, 2 * np.pi / 1e4

    def exact(x, y, t):
        speed = np.exp(-viscosity * k**2 * t) * np.sin(k * (x, y)[axis])
        return (0, speed, 0) if axis else (0, 0, speed)

    case = pond(equations=equations, initial=None, exact=exact, viscosity=viscosity)
    result = ttswe.solve(case, grid=(7, 32) if axis else (32, 7), backend=backend)
    error = result.errors[result.fields[2 - axis]].linf
    assert error < 1e-5 * (case.depth if equations == "nonlinear" else 1)


@both_formats
@both_equations
@pytest.mark.parametrize(
    "stress",
    [
        (0.2, -0.1),
        lambda x, y, t: (t / 750, -t / 1500),
        lambda x, y, t=0: (t / 750, -t / 1500),
    ],
)
def test_wind_gives_the_water_its_impulse(pond, last_frame, equations, backend, stress):
    case = pond(equations=equations, initial=lambda x, y: (0, 0, 0), wind_stress=stress)
    _, *flows = last_frame(ttswe.solve(case, grid=8, backend=backend))
    transports = np.mean(flows, axis=(1, 2)) * (case.depth if equations == "linear" else 1)
    np.testing.assert_allclose(transports, np.array([0.2, -0.1]) * 300 / 1025, rtol=1e-12)


@both_formats
def test_the_recorded_integrals_of_a_shear_flow(pond, backend):
    k = 2 * np.pi / 1e4
    case = pond(initial=lambda x, y: (0.5, 2 * np.sin(k * y), 0))
    history = ttswe.solve(case, grid=(8, 100), backend=backend, max_steps=1).history
    assert history["mass"][0] == pytest.approx(1025 * 1e8 * 10.5)
    assert history["energy"][0] == pytest.approx(1025 * 1e8 * (10 * 2 + 10 * 0.25) / 2, rel=1e-3)
    assert history["enstrophy"][0] == pytest.approx(1e8 * 2 * k**2 / 2, rel=3e-3)


@pytest.mark.parametrize("scheme", ["upwind3", "upwind5", "weno5"])
@pytest.mark.parametrize("coriolis", [1e-4, 1e-2])
@both_equations
def test_a_closed_rotating_basin_keeps_its_mass_and_gains_no_energy(
    pond, equations, coriolis, scheme
):
    walls = {"x": "wall", "y": "wall"}
    case = pond(equations=equations, boundaries=walls, coriolis=coriolis, end_time=3e4)
    result = ttswe.solve(case, scheme=scheme, grid=(14, 11), backend="full-numba")
    energy = result.history["energy"]
    assert result.mass_drift < 1e-13
    assert energy[-1] <= 1.001 * energy[len(energy) // 2] < energy[0]
