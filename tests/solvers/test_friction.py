"""Manning and quadratic friction, against closed forms."""

import numpy as np
import pytest
import xarray as xr

import ttswe
from benchmarks.problems.macdonald import macdonald_errors
from ttswe.backends import load_engine
from ttswe.numerics.friction import with_friction
from ttswe.numerics.model import Friction, Model
from ttswe.numerics.passes import Constants, pointwise
from ttswe.numerics.reconstruction import SCHEMES
from ttswe.numerics.terms import Cell
from ttswe.problem.case import WATER_DENSITY
from ttswe.problem.discrete.problem import Problem
from ttswe.problem.loading.cases import load_case

FORMATS = ["full-numpy", "tt-numpy"]
EQUATIONS = ["linear", "nonlinear"]
MANUFACTURED = """
equations: {equations}
domain: {{x: [0, 2 * pi], y: [0, 2 * pi]}}
boundaries: periodic
end_time: 0.3
gravity: 2
depth: 1.5 + 0.3 * sin(x) * cos(y)
{law}: 0.5 + 0.2 * sin(x)
exact: {{eta: 0.2 * cos(x + y - t), u: 0.6 + 0.3 * sin(x + y - t), v: 0.3 * cos(x + y - t)}}
source: manufactured
"""


@pytest.mark.parametrize("backend", FORMATS)
@pytest.mark.parametrize("equations", EQUATIONS)
@pytest.mark.parametrize(
    ("law", "drag"), [({"manning": 0.04}, 10 * 0.04**2 / 2), ({"quadratic_drag": 3e-3}, 3e-3)]
)
def test_a_uniform_current_decays_as_one_over_time(pond, backend, equations, law, drag):
    def current(x, y, t):
        speed = 1 / (1 + drag / 8 * t)
        return 0, 0.6 * speed, -0.8 * speed

    case = pond(equations=equations, depth=8, initial=None, exact=current, end_time=3e3, **law)
    result = ttswe.solve(case, grid=24, backend=backend)
    assert max(error.linf for error in result.errors.values()) < 1e-4


@pytest.mark.parametrize("backend", FORMATS)
@pytest.mark.parametrize(
    ("equations", "law"), [("nonlinear", "manning"), ("linear", "quadratic_drag")]
)
def test_a_manufactured_flow_converges_at_fourth_order(tmp_path, backend, equations, law):
    path = tmp_path / "flow.yaml"
    path.write_text(MANUFACTURED.format(equations=equations, law=law))
    coarse, fine = (
        max(error.l2 for error in ttswe.solve(path, grid=grid, backend=backend).errors.values())
        for grid in (24, 48)
    )
    assert np.log2(coarse / fine) > 3.8


@pytest.mark.parametrize("backend", FORMATS)
@pytest.mark.parametrize("equations", EQUATIONS)
@pytest.mark.parametrize(("kind", "terraces"), [("mixed", 2), ("rough", 16)])
def test_wind_and_friction_balance_along_terraces(pond, backend, equations, kind, terraces):
    def depth(x, y):
        return np.where(np.floor(y * terraces / 1e4) % 2, 2.0, 9.0)

    # A drag that is the same at every depth gives one speed, so no shear blurs the balance.
    case = pond(
        equations=equations,
        depth=depth,
        manning=lambda x, y: 0.03 * depth(x, y) ** (1 / 6),
        wind_stress=(WATER_DENSITY * 10 * 0.03**2, 0),
        initial=lambda x, y: (0, 0.8, 0),
        exact=lambda x, y, t: (0, 1, 0),
        end_time=3e3,
    )
    assert Problem(case, (1, 32), "upwind5").model.bed == kind
    result = ttswe.solve(case, grid="1x32", backend=backend)
    assert max(error.linf for error in result.errors.values()) < 0.01


@pytest.mark.parametrize("backend", FORMATS)
@pytest.mark.parametrize("equations", EQUATIONS)
def test_stiff_friction_keeps_its_balance_at_the_default_step(pond, backend, equations):
    depth, manning, stress = 0.1, 0.1, np.array([0.4, 0.3])
    speed = (0.5 / WATER_DENSITY * depth ** (1 / 3) / (10 * manning**2)) ** 0.5
    case = pond(
        equations=equations,
        depth=depth,
        manning=manning,
        wind_stress=stress,
        initial=lambda x, y: (0, 0, 0),
        exact=lambda x, y, t: (0, *(speed * stress / 0.5)),
        end_time=4e4,
    )
    result = ttswe.solve(case, grid=12, backend=backend)
    slowing = 10 * manning**2 * speed / depth ** (4 / 3)
    assert slowing * case.end_time / result.steps > 20
    assert max(error.linf for error in result.errors.values()) < 1e-6 * speed


@pytest.mark.parametrize("rise", [0, 8], ids=["below the datum", "above it"])
def test_macdonalds_channel_reaches_its_steady_state(rise):
    assert max(macdonald_errors(100, rise, backend="full-numba")) < 0.01


def test_macdonalds_channel_is_right_up_to_its_sides_where_its_bed_is_unresolved():
    coarse, fine = (max(macdonald_errors(cells, backend="full-numba")) for cells in (16, 32))
    assert fine < min(0.01, coarse / 2)


@pytest.mark.parametrize("flow", [0.0, 1e-3])
def test_friction_is_finite_where_there_is_no_water(flow):
    def read(array, field, di, dj):
        return np.float64([-1.0, flow, 0.0][field])

    model = Model(SCHEMES["upwind5"], nonlinear=True, bed="rough", friction=Friction(True, False))
    cell = Cell(model, read, Constants(friction=1.0, dt=0.1, still=1e-6))
    _, rate, _ = with_friction(cell, [0.0] * 3)
    assert -flow <= 0.1 * rate <= 0


def test_the_compiled_cube_root_is_exact_to_round_off():
    root = pointwise(1, lambda read, _: [np.cbrt(read("x", 0, 0, 0))])
    values = np.geomspace(1e-30, 1e30, 999)[None, None]
    found = load_engine("numba").run([root], {"x": values}, (), np.empty_like(values))
    np.testing.assert_allclose(found, np.cbrt(values), rtol=1e-15)


def test_the_compiled_engine_agrees(pond, last_frame):
    case = pond(equations="nonlinear", manning=0.2)
    compiled, plain = (
        last_frame(ttswe.solve(case, grid=16, backend=f"full-{engine}"))
        for engine in ("numba", "numpy")
    )
    np.testing.assert_allclose(compiled, plain, rtol=0, atol=1e-12)


@pytest.mark.parametrize("units", ["s m-1/3", "s/m^(1/3)", "1"])
def test_a_map_of_mannings_n_is_read_from_a_file(tmp_path, units):
    places = {axis: (axis, [0.0, 7.0], {"units": "m"}) for axis in "xy"}
    roughness = ("x", "y"), [[0.02, 0.02], [0.04, 0.04]], {"units": units}
    xr.Dataset({"n": roughness}, places).to_netcdf(tmp_path / "n.nc")
    text = MANUFACTURED.format(equations="linear", law="manning")
    (tmp_path / "flow.yaml").write_text(text.replace("0.5 + 0.2 * sin(x)", "{file: n.nc}"))
    case = load_case(tmp_path / "flow.yaml")
    assert case.manning(np.array([3.5]), np.array([1.0])) == pytest.approx(0.03)


def test_friction_is_part_of_the_fingerprint(pond):
    laws = [{}, {"manning": 0.5}, {"manning": 0.4}, {"quadratic_drag": 0.25}]
    assert len({Problem(pond(**law), (8, 8), "upwind5").fingerprint() for law in laws}) == 4


@pytest.mark.parametrize(
    ("law", "options", "message"),
    [
        ({"manning": -0.02}, {}, "manning: must be zero or positive"),
        ({"quadratic_drag": lambda x, y: 1e-6 * (x - 10)}, {}, "quadratic_drag: must be zero or"),
        ({"manning": 0.02, "quadratic_drag": 1e-3}, {}, "Keep one"),
        ({"manning": 0.02}, {"method": "paper"}, "does not cover Manning friction"),
        ({"quadratic_drag": 1e-3}, {"method": "paper"}, "does not cover quadratic drag"),
    ],
)
def test_bad_friction_is_refused_by_name(pond, law, options, message):
    with pytest.raises(ttswe.InputError, match=message):
        ttswe.solve(pond(**law), grid=8, backend="tt-numpy", **options)
