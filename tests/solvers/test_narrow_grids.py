"""Grids that are narrower than the stencil."""

import numpy as np
import pytest

import ttswe


def ridge(place):
    return np.exp(-(((place - 4000) / 900) ** 2)), 0, 0


@pytest.mark.parametrize("backend", ["full-numpy", "tt-numpy"])
@pytest.mark.parametrize("across", ["periodic", "wall"])
@pytest.mark.parametrize(("equations", "scheme"), [("linear", "upwind5"), ("nonlinear", "weno5")])
def test_one_cell_across_is_a_wide_grid_however_thin(
    pond, last_frame, equations, scheme, across, backend
):
    options = {"scheme": scheme, "tolerance": 1e-12}
    shared = {"equations": equations, "end_time": 100}
    square = pond(
        domain={"x": (0, 1e4), "y": (0, 2000)},
        boundaries={"x": "wall", "y": across},
        initial=lambda x, y: ridge(x),
        **shared,
    )
    wide = ttswe.solve(square, grid=40, backend="full-numpy", **options)
    thread = pond(
        domain={"x": (0, 1), "y": (0, 1e4)},
        boundaries={"x": across, "y": "wall"},
        initial=lambda x, y: ridge(y),
        **shared,
    )
    narrow = ttswe.solve(thread, grid="1x40", backend=backend, **options)
    assert narrow.steps == wide.steps
    found, expected = last_frame(narrow)[[0, 2, 1], :, 0], last_frame(wide)[:, 0]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)
    assert np.isfinite(narrow.history["enstrophy"]).all()


@pytest.mark.parametrize("backend", ["full-numpy", "tt-numpy"])
@pytest.mark.parametrize("cells", [1, 2, 3, 5])
def test_a_few_cells_are_one_period_of_many(pond, last_frame, cells, backend):
    def initial(x, y):
        return ridge(x)[0] * (2 + np.cos(np.pi * y / 4000)), 0, 0

    def frame(kind, periods, backend):
        sides, domain = {"x": "open", "y": kind}, {"x": (0, 1e4), "y": (0, 4000 * periods)}
        case = pond(domain=domain, boundaries=sides, initial=initial, end_time=60)
        options = {"backend": backend, "time_step": 20, "tolerance": 1e-12}
        return last_frame(ttswe.solve(case, grid=(12, cells * periods), **options))

    expected = frame("periodic", 8, "full-numpy")[:, :cells]
    np.testing.assert_allclose(frame("wall", 1, backend), expected, rtol=0, atol=1e-9)


def test_rotation_has_no_hold_on_one_cell_between_walls(pond, last_frame):
    sides = {"x": "periodic", "y": "wall"}
    case = pond(boundaries=sides, coriolis=1e-2, initial=lambda x, y: (0, 1, 0))
    _, u, v = last_frame(ttswe.solve(case, grid="8x1", backend="full-numpy"))
    assert u == pytest.approx(1) and not v.any()


def test_one_cell_between_open_sides_is_refused(pond):
    with pytest.raises(ttswe.InputError, match=r"too narrow along y.*wall or periodic"):
        ttswe.solve(pond(boundaries={"x": "open", "y": "open"}), grid="200x1")
