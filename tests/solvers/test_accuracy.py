"""TT where no exact solution is known: against the full grid, and against what is conserved."""

import tracemalloc

import numpy as np
import pytest

import ttswe
from ttswe.problem.discrete.problem import Problem
from ttswe.steppers.low_rank.tolerance import WaveContent
from ttswe.tt.basis import constant_basis, spanning

both_equations = pytest.mark.parametrize("equations", ["linear", "nonlinear"])


def rms(fields):
    return np.sqrt(np.mean(fields**2, axis=(-2, -1)))


def coarsened(fields, factor):
    count, ny, nx = fields.shape
    return fields.reshape(count, ny // factor, factor, nx // factor, factor).mean(axis=(2, 4))


@pytest.fixture
def elevations(last_frame):
    """Of a pond at the end, in TT and on the full grid."""

    def solve(case, grid, **options):
        results = (
            ttswe.solve(case, grid=grid, backend=f"{form}-numba", **options)
            for form in ("tt", "full")
        )
        return [last_frame(r)[0] - case.depth * (case.equations == "nonlinear") for r in results]

    return solve


@pytest.mark.parametrize("scheme", ["upwind3", "upwind5", "weno5"])
@pytest.mark.parametrize("n", [40, 80])
def test_the_hump_is_as_accurate_as_on_the_full_grid(solved, last_frame, scheme, n):
    finer = coarsened(last_frame(solved("hump", "upwind5", 320, "full-numba")), 320 // n)
    tt, full = (last_frame(solved("hump", scheme, n, f"{form}-numba")) for form in ("tt", "full"))
    assert (rms(tt - finer) <= 1.2 * rms(full - finer)).all()


def test_fronts_from_rotating_walls_do_not_loosen_the_tolerance(last_frame):
    case = ttswe.Case(
        name="ridge",
        equations="linear",
        domain={"x": (-1.5e6, 1.5e6), "y": (0, 1e6)},
        boundaries={"x": "periodic", "y": "wall"},
        end_time=3600,
        depth=1000.0,
        coriolis=1e-4,
        initial=lambda x, y: (np.exp(-((x / 2.5e5) ** 2)), 0, 0),
    )
    tt, full, finer = (
        last_frame(ttswe.solve(case, grid=grid, backend=f"{form}-numba"))
        for form, grid in (("tt", (160, 80)), ("full", (160, 80)), ("full", (320, 160)))
    )
    assert (rms(tt - full) <= 0.1 * rms(full - coarsened(finer, 2))).all()


def test_the_flow_across_a_jet_is_as_accurate_as_on_the_full_grid(last_frame):
    # The scheme's error in hv is a twentieth of that in h, so the fields' sum is no measure for it.
    tt, full = (ttswe.solve("williamson-2", grid=64, backend=f"{f}-numba") for f in ("tt", "full"))
    errors = np.array([norms.l2 for norms in full.errors.values()])
    assert (rms(last_frame(tt) - last_frame(full)) <= 0.5 * errors).all()


@pytest.mark.parametrize("cells", [64, 1024])
def test_a_layer_at_a_wall_counts_for_no_more_error_than_its_own_size(pond, cells):
    layer = (-0.5) ** np.arange(cells)
    left, right = constant_basis(cells), spanning([layer[:, None]])
    cores = np.tile(layer @ right, (3, 1, 1))
    waves, elapsed = WaveContent(Problem(pond(), (cells, cells), "upwind5"), left, right), 10.0
    assert 0.5 < elapsed * waves.scheme_error(cores, elapsed) / np.linalg.norm(cores) <= 1


@pytest.mark.parametrize("backend", ["tt-numba", "full-numba"])
@pytest.mark.parametrize(
    ("equations", "scheme", "grid"), [("linear", "upwind5", 48), ("nonlinear", "weno5", 24)]
)
def test_mass_is_conserved_over_ten_thousand_steps(
    pond, gaussian, last_frame, equations, scheme, grid, backend
):
    # The hump is a third of the depth, so that the resting water cannot dilute a loss. Short steps
    # keep the waves alive, and a loose tolerance keeps the bases from holding the whole grid.
    case = pond(
        equations=equations,
        coriolis=1e-3,
        end_time=2000,
        initial=lambda x, y: (3 * gaussian(x, y, 4500, 5500, 1500), 0, 0),
    )
    result = ttswe.solve(
        case, scheme=scheme, grid=grid, backend=backend, time_step=0.2, tolerance=1e-4
    )
    first, last = result.to_xarray()[result.fields[0]].values
    assert result.steps == 10_000 and (result.max_rank or 0) < grid
    assert np.ptp(last) > 0.1 and np.abs(last - first).max() > 1
    assert abs(last.mean() - first.mean()) <= 1e-12 * case.depth
    assert result.mass_drift <= 1e-12
    assert np.ptp(result.history["mass"]) <= 1e-12 * result.history["mass"][0]


@both_equations
@pytest.mark.parametrize("backend", ["tt-numpy", "full-numpy"])
def test_mass_drift_shows_what_a_source_adds(pond, equations, backend):
    rain = pond(equations=equations, initial=lambda x, y: (0, 0, 0), source=lambda *_: (1e-4, 0, 0))
    result = ttswe.solve(rain, grid=8, backend=backend)
    assert result.mass_drift == pytest.approx(300 * 1e-4 / 10, rel=1e-12)
    assert result.history["mass"][-1] == pytest.approx(1025 * 1e8 * 10.03, rel=1e-12)


@pytest.mark.parametrize("method", ["auto", "paper"])
@both_equations
def test_runs_are_reproducible(pond, last_frame, equations, method):
    options = {"scheme": "weno5", "grid": 32, "method": method, "max_steps": 2}
    first, second = (ttswe.solve(pond(equations=equations), **options) for _ in range(2))
    np.testing.assert_array_equal(last_frame(first), last_frame(second))


@both_equations
def test_a_narrow_hump_far_from_a_broad_one_spreads(pond, gaussian, elevations, equations):
    def initial(x, y):
        return gaussian(x, y, 3000, 3000, 800) + 0.01 * gaussian(x, y, 8111, 7777, 80), 0, 0

    tt, full = elevations(pond(equations=equations, end_time=25, initial=initial), 200)
    corner = np.s_[140:, 140:]
    assert 1e-4 < np.abs(full[corner]).max() < 0.005  # it is there, and it has moved
    assert rms((tt - full)[corner]) <= 0.02 * rms(full[corner])


@both_equations
@pytest.mark.parametrize(
    "in_time",
    [lambda t: np.sin(t / 10), lambda t: np.maximum(0, 1 - ((t - 73) / 5) ** 2) ** 2],
    ids=["swinging", "brief"],
)
def test_a_narrow_source_stirs_still_water(pond, gaussian, elevations, equations, in_time):
    def source(x, y, t):
        return 0.01 * in_time(t) * gaussian(x, y, 8111, 7777, 80), 0, 0

    case = pond(equations=equations, end_time=90, initial=lambda x, y: (0, 0, 0), source=source)
    tt, full = elevations(case, 128)
    assert np.abs(full).max() > 1e-3
    assert rms(tt - full) <= 0.02 * rms(full)


@both_equations
def test_a_source_that_rises_from_underflow(pond, gaussian, elevations, equations):
    def source(x, y, t):
        return 0.01 * np.exp(-(((t - 280) / 10) ** 2)) * gaussian(x, y, 4000, 6000, 900), 0, 0

    case = pond(equations=equations, initial=lambda x, y: (0, 0, 0), source=source)
    tt, full = elevations(case, 24, time_step=2)
    assert rms(tt - full) <= 0.02 * rms(full)


@pytest.mark.parametrize(
    ("case", "scheme", "method"),
    [
        ("kelvin", "upwind5", "auto"),
        ("manufactured", "weno5", "auto"),
        ("hump", "upwind3", "auto"),
        ("kelvin", "upwind5", "paper"),
        ("manufactured", "upwind3", "paper"),
    ],
)
def test_no_array_of_a_tt_run_has_the_size_of_the_grid(tmp_path, case, scheme, method):
    n = 20_000
    # On so fine a grid the default is round-off, where the paper's nonlinear steps take minutes.
    options = {"scheme": scheme, "method": method, "max_steps": 1}
    options |= {"tolerance": 1e-10} if (case, method) == ("manufactured", "paper") else {}
    ttswe.solve(case, grid=8, **options)  # compile, untraced
    tracemalloc.start()
    try:
        result = ttswe.solve(case, grid=n, out=tmp_path, **options)
        with ttswe.open_run(tmp_path) as dataset:
            field = dataset[result.fields[0]][-1]
            slices = field[::500, ::500].values, field[n // 2].values
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert all(np.isfinite(part).all() and np.ptp(part) > 0 for part in slices)
    assert peak < n * n  # not even a mask
    assert (tmp_path / "solution.nc").stat().st_size < n * n / 10
