"""Data finer than the grid, as the solver's quadrature sees them."""

import numpy as np
import pytest

import ttswe
from ttswe.numerics.stencils import GAUSS
from ttswe.problem.datafiles.gridded import GriddedField
from ttswe.problem.discrete.problem import Problem

POINTS = np.linspace(0, 1, 401)


def basin(values, x=POINTS, y=POINTS):
    return ttswe.Case(
        equations="linear",
        domain={"x": (0, 1), "y": (0, 1)},
        boundaries={"x": "wall", "y": "wall"},
        end_time=1,
        depth=GriddedField(x, y, values + np.zeros((x.size, y.size))),
        initial=lambda x, y: (0, 0, 0),
    )


def means(function, nx, ny):
    offsets, weights = GAUSS[5]
    x, y = ((np.arange(n)[:, None] + 0.5 + offsets) / n for n in (nx, ny))
    return np.einsum("iajb,a,b->ij", function(x[:, :, None, None], y), weights, weights)


@pytest.mark.parametrize("shape", [(20, 8), (4, 1)])
def test_each_cell_has_the_mean_of_rough_data(shape):
    values = np.random.default_rng(0).uniform(2, 4000, (401, 401))
    depth = basin(values)._on_cells(1 / shape[0], 1 / shape[1]).depth
    squares = (values[1:, 1:] + values[1:, :-1] + values[:-1, 1:] + values[:-1, :-1]) / 4
    expected = squares.reshape(shape[0], 400 // shape[0], shape[1], -1).mean(axis=(1, 3))
    np.testing.assert_allclose(means(depth, *shape), expected, rtol=1e-12)


def test_a_ripple_as_long_as_a_cell_does_not_alias():
    depth = basin(10 + 5 * np.cos(40 * np.pi * POINTS)[:, None])._on_cells(0.05, 0.05).depth
    np.testing.assert_allclose(depth(POINTS, 0.3), 10)


def test_a_cliff_keeps_its_volume_and_does_not_ring():
    values = np.where(POINTS[:, None] + 0.3 * POINTS < 0.6, 4000.0, 2.0)
    depth = basin(values)._on_cells(1 / 23, 1 / 17).depth
    assert (depth.values.min(), depth.values.max()) == (2, 4000)
    np.testing.assert_array_equal(depth(np.array([0.35, 0.55]), 0.5), [4000, 2])
    volume = np.trapezoid(np.trapezoid(values, POINTS), POINTS)
    assert means(depth, 23, 17).mean() == pytest.approx(volume, rel=1e-12)


def test_smooth_data_keep_high_order_at_the_faces():
    x, errors = np.linspace(0, 1, 20_001), []
    case = basin(10 + np.sin(7 * x)[:, None], x, np.array([0.0, 1.0]))
    for cells in (16, 32):
        faces = np.linspace(0, 1, cells + 1)
        found = case._on_cells(1 / cells, 1).depth(faces, 0.5)
        errors.append(np.abs(found - 10 - np.sin(7 * faces)).max())
    assert np.log2(errors[0] / errors[1]) > 4.5


def test_data_no_finer_than_the_grid_are_untouched():
    case = basin(1 + POINTS)
    assert case._on_cells(1 / 400, 1 / 500) is case
    assert case._on_cells(0.1, 0.1)._on_cells(1 / 400, 1 / 400).depth is case.depth


def test_fields_inside_expressions_are_averaged_too(load, tmp_path):
    rows = [
        f"{x} {y} {10 + 5 * (-1) ** (x // 100)}" for x in range(0, 4001, 100) for y in (0, 3000)
    ]
    (tmp_path / "bed.xyz").write_text("\n".join(rows))
    case = load(depth="{file: bed.xyz}", initial="{eta: depth / 10}")
    assert case.initial(1000.0, 0.0)[0] == 1.5
    case = case._on_cells(1000, 1000)
    assert (case.depth(1000.0, 0.0), case.initial(1000.0, 0.0)[0]) == pytest.approx((10, 1))


def test_the_solver_sees_the_averages():
    case = basin(10 + 5 * np.cos(40 * np.pi * POINTS)[:, None])
    problem, cells = Problem(case, (20, 20), "upwind5"), np.arange(26)
    for data in (problem.depth(), problem.face_depth(0)):
        np.testing.assert_allclose(data.at(cells, cells) * problem.height_unit, 10)
