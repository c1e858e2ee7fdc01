"""Steps, cliffs and random beds: the energy never grows, and the waves are still right."""

from pathlib import Path

import numpy as np
import pytest

import ttswe
from tests.solvers.rates import rates_of
from ttswe.arrays import ALL
from ttswe.numerics.axis import INTERIOR
from ttswe.numerics.reconstruction import SCHEMES
from ttswe.numerics.runge_kutta import METHODS
from ttswe.problem.discrete.problem import Problem
from ttswe.problem.loading.cases import load_case
from ttswe.run.settings import Settings
from ttswe.run.time_step import TimeStep

every_scheme = pytest.mark.parametrize("scheme", SCHEMES)
both_equations = pytest.mark.parametrize("equations", ["linear", "nonlinear"])
CELL = 1e3  # metres
SHAPE = (10, 8)
HAWAII = Path(__file__).parents[2] / "../shared/faults/hawaii.yaml"


def by_cell(depths):
    def depth(x, y):
        i, j = (np.minimum(z // CELL, n - 1) for z, n in zip((x, y), depths.shape, strict=True))
        return depths[i.astype(int), j.astype(int)]

    return depth


def random_bed(seed, shape=SHAPE):
    share = np.random.default_rng(seed).random(shape)
    return by_cell([2 + 3998 * share, 2 * 2000**share, np.where(share < 0.3, 2, 4e3)][seed % 3])


BEDS = {
    "step": lambda x, y: np.where(x + 0.4 * y < 6200, 4000, 2),
    "low step": lambda x, y: np.where(x < 5000, 4000, 3000) + 0 * y,
    "ridge within a cell": lambda x, y: np.where(abs(x - 5000) < 90, 2, 4000) + 0 * y,
    "beach": lambda x, y: 2 + 0.4 * y + 0 * x,
    **{f"random {seed}": random_bed(seed) for seed in range(3)},
}
ROTATIONS = [0, 0.02, lambda x, y: 4e-6 * (y - 3000)]


def basin(shape=SHAPE, **changes):
    usual = {
        "equations": "nonlinear",
        "domain": {"x": (0, shape[0] * CELL), "y": (0, shape[1] * CELL)},
        "boundaries": {"x": "wall", "y": "wall"},
        "end_time": 1000,
        "initial": lambda x, y: (0.5 * np.exp(-(np.hypot(x - 3e3, y - 4e3) ** 2) / 3e3**2), 0, 0),
    }
    return ttswe.Case(**usual | changes)


def assert_stable(problem):
    """Small waves do not grow, in continuous time or at the default step of either integrator."""
    size, tiny = 3 * problem.cells, 1e-30
    rates = rates_of(problem, tiny * np.eye(size).reshape(size, 3, *problem.shape))
    spectrum = np.linalg.eigvals(rates.reshape(size, size) / tiny)
    assert spectrum.real.max() * problem.widths[0] < 1e-12
    for method in METHODS.values():
        for for_bores in {False, method.name == "ssp-rk3"}:
            dt = TimeStep(problem, Settings(), method, for_bores).on_grid(1.0)
            states = [np.ones(size)]
            for row in method.rows:
                states.append(1 + dt * spectrum * (np.array(row) @ states))
            assert np.abs(states[-1]).max() < 1 + 1e-10


@every_scheme
@both_equations
@pytest.mark.parametrize("bed", BEDS)
def test_no_wave_grows(bed, equations, scheme):
    for coriolis in ROTATIONS:
        case = basin(equations=equations, depth=BEDS[bed], coriolis=coriolis)
        assert_stable(Problem(case, SHAPE, scheme))


@both_equations
@pytest.mark.parametrize(("scheme", "coriolis"), list(zip(SCHEMES, ROTATIONS[::-1], strict=True)))
def test_no_wave_grows_where_the_two_schemes_meet(equations, scheme, coriolis):
    def depth(x, y):
        return np.where(np.hypot(x - 500, y - 500) < 1200, 2, 4000 + 500 * np.sin(y / CELL / 2.07))

    sides = {"x": "wall", "y": "periodic"}
    case = basin((18, 13), equations=equations, depth=depth, coriolis=coriolis, boundaries=sides)
    problem = Problem(case, (18, 13), scheme)
    assert problem.model.bed == "mixed"
    assert_stable(problem)


@both_equations
def test_viscosity_is_stable_over_a_random_bed(equations):
    case = basin(equations=equations, depth=random_bed(1), coriolis=0.02, viscosity=1e4)
    assert_stable(Problem(case, SHAPE, "upwind5"))


@every_scheme
@pytest.mark.parametrize("seed", range(3))
def test_violent_flows_lose_energy_and_keep_their_mass(scheme, seed):
    problem = Problem(basin(depth=random_bed(seed), coriolis=ROTATIONS[2]), SHAPE, scheme)
    (depth,) = problem.depth().at(INTERIOR, INTERIOR)
    noise = np.random.default_rng(seed).uniform(-1, 1, (3, 50, *SHAPE))
    eta, flow = 0.9 * depth.min() * noise[0], noise[1:] * 0.05 + 0.1
    rates = rates_of(problem, np.stack([eta, *((depth + eta) * flow)], axis=1)).swapaxes(0, 1)
    power = (eta - (flow**2).sum(axis=0) / 2) * rates[0] + (flow * rates[1:]).sum(axis=0)
    assert power.sum(axis=(1, 2)).max() < 0
    assert np.abs(rates[0].sum(axis=(1, 2))).max() < 1e-13


@every_scheme
@both_equations
def test_energy_falls_throughout_a_long_run(equations, scheme):
    seed = list(SCHEMES).index(scheme) + 3 * (equations == "linear")
    case = basin(equations=equations, depth=random_bed(seed), coriolis=ROTATIONS[seed % 3])
    result = ttswe.solve(case, grid=SHAPE, scheme=scheme, backend="full-numpy")
    energy = np.array(result.history["energy"])
    assert np.diff(energy).max() < 1e-12 * energy[0]


@pytest.mark.skipif(not HAWAII.exists(), reason=f"the bed is not ours to ship: {HAWAII} is absent")
def test_a_wave_among_real_islands_fades():
    case = ttswe.Case(**vars(load_case(HAWAII)) | {"end_time": 4 * 3600})
    energy = ttswe.solve(case, grid=60, backend="full-numpy").history["energy"]
    assert np.diff(energy).max() < 0


def bank(x, y):
    return np.where(np.hypot(x - 2e4, y - 1.5e4) < 3e3, 2, 4000 - 0.02 * x)


@every_scheme
@both_equations
@pytest.mark.parametrize(("depth", "kind"), [(bank, "mixed"), (random_bed(1, (40, 30)), "rough")])
def test_a_raised_lake_stays_at_rest(depth, kind, equations, scheme):
    problem = Problem(basin((40, 30), equations=equations, depth=depth), (40, 30), scheme)
    lake = np.zeros((1, 3, 40, 30))
    lake[:, 0] = 1e-3
    assert problem.model.bed == kind
    assert np.abs(rates_of(problem, lake)).max() < 1e-15


def test_formats_and_engines_agree_over_a_cliff(last_frame):
    case = basin((40, 30), depth=bank, coriolis=1e-3, end_time=60)
    options = {"grid": (40, 30), "tolerance": 1e-12, "time_step": 3}
    expected = last_frame(ttswe.solve(case, backend="full-numpy", **options))
    for backend in ("tt-numpy", "full-numba"):
        values = last_frame(ttswe.solve(case, backend=backend, **options))
        np.testing.assert_allclose(values, expected, rtol=0, atol=1e-6)


def channel(equations, depth, initial, end_time):
    return ttswe.Case(
        equations=equations,
        domain={"x": (-1, 1), "y": (0, 1)},
        boundaries={"x": "wall", "y": "periodic"},
        gravity=1,
        end_time=end_time,
        depth=depth,
        initial=initial,
    )


@pytest.mark.parametrize(
    ("shelf", "equations", "scheme"),
    [(0.25, "nonlinear", "upwind5"), (0.25, "linear", "upwind3"), (1 / 2000, "linear", "weno5")],
)
def test_a_step_reflects_and_transmits_as_theory_says(last_frame, shelf, equations, scheme):
    def pulse(x):
        return 1e-7 * np.exp(-(((x + 0.5) / 0.15) ** 2))

    def depth(x, y):
        return np.where(x < 0, 1, shelf) + 0 * y

    case = channel(equations, depth, lambda x, y: (pulse(x), pulse(x), 0), 1)
    result = ttswe.solve(case, grid=(200, 7), scheme=scheme, backend="full-numpy")
    x, speed = np.linspace(-0.995, 0.995, 200), shelf**0.5
    eta = last_frame(result)[0, 0] - depth(x, 0) * (equations == "nonlinear")
    exact = np.where(x < 0, (1 - speed) * pulse(-x - 1), 2 * pulse(x / speed - 1)) / (1 + speed)
    resolved = (x < 0) | (shelf > 0.1)
    assert np.abs(eta - exact)[resolved].max() < 0.03 * 1e-7


def test_a_bore_over_a_rough_bed_has_stokers_height_and_speed(last_frame):
    def depth(x, y):
        return 1 + 0.004 * np.sign(np.sin(997 * x)) + 0 * y

    case = channel("nonlinear", depth, lambda x, y: (np.where(x < 0, 1, 0), 0, 0), 0.5)
    assert Problem(case, (200, 7), "weno5").model.bed == "rough"
    result = ttswe.solve(case, grid=(200, 7), scheme="weno5", backend="full-numpy")
    x, h = np.linspace(-0.995, 0.995, 200), last_frame(result)[0, 0]
    height, speed = 1.45384, 1.33557  # from the jump conditions, for depths of 2 and 1
    assert h[(x > -0.2) & (x < 0.55)].mean() == pytest.approx(height, abs=0.003)
    assert h[x > 0].max() < height + 0.1 * (height - 1)
    front = x[h > (1 + height) / 2].max() + 0.005  # the far face of the last cell behind it
    assert front == pytest.approx(0.5 * speed, abs=0.01)


@every_scheme
def test_open_water_keeps_the_high_order_scheme_beside_a_cliff(scheme):
    def smooth(x, y):
        return 4000 - 0.02 * x + 0 * y

    problems = [Problem(basin((40, 30), depth=bed), (40, 30), scheme) for bed in (bank, smooth)]
    state = 1e-4 * np.random.default_rng(0).normal(size=(1, 3, 40, 30))
    beside_cliff, alone = (rates_of(p, state)[..., 4:12, 4:-4] for p in problems)
    assert [problem.model.bed for problem in problems] == ["mixed", "resolved"]
    np.testing.assert_allclose(beside_cliff, alone, rtol=0, atol=1e-16)


def test_scattered_cells_get_the_share_that_the_whole_grid_gives_them():
    sides = {"x": "periodic", "y": "wall"}
    resolved = Problem(basin((40, 30), depth=bank, boundaries=sides), (40, 30), "weno5").resolved()
    rows, columns = np.array([45, 0, 17, 16, 30]), np.array([20, 2, 35, 9, 12])
    whole = resolved.at(ALL, ALL)[:, rows][:, :, columns]
    assert set(whole.ravel()) == {0, 1}
    np.testing.assert_array_equal(resolved.at(rows, columns), whole)


@pytest.mark.parametrize(("name", "shape"), [("seamount", (40, 20)), ("manufactured-bed", (8, 8))])
def test_smooth_beds_keep_the_high_order_scheme_on_coarse_grids(name, shape):
    case = load_case(Path(__file__).parents[2] / f"config/cases/{name}.yaml")
    assert Problem(case, shape, "upwind5").model.bed == "resolved"
