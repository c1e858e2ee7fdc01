"""`ttswe.Case` as people write it."""

import numpy as np
import pytest

import ttswe
from ttswe.problem.discrete.grid import grid_shape


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"equations": "non-linear?"}, "equations: .*linear, nonlinear"),
        ({"domain": {"x": (0, 1)}}, "domain: must be"),
        ({"domain": {"x": (1, 0), "y": (0, 1)}}, "domain.x: the lower end comes first"),
        ({"domain": {"x": (0, 1), "y": 5}}, "domain.y: must be two numbers"),
        ({"boundaries": "periodic"}, "boundaries: must be a mapping"),
        ({"boundaries": {"x": "wall"}}, "south is missing"),
        ({"boundaries": {"x": "wall", "west": "open", "y": "wall"}}, "west is set twice"),
        ({"boundaries": {"west": "periodic", "east": "wall", "y": "wall"}}, "both be periodic"),
        ({"boundaries": {"x": "exact", "y": "wall"}}, "needs `exact`"),
        ({"end_time": 0}, "end_time: must be positive"),
        ({"gravity": np.nan}, "gravity: must be a finite number"),
        ({"depth": np.ones((8, 8))}, "depth: must be a finite number"),
        ({"drag": -1}, "drag: must be zero or positive"),
        ({"wind_stress": 0.1}, "wind_stress: must be two numbers"),
        ({"output_every": 1e-6}, "output_every: gives over"),
        ({"initial": None}, "initial: missing"),
        ({"initial": (1, 0, 0)}, "initial: must be a function"),
        ({"initial": lambda x, y: x + y}, "initial: must return 3 values"),
        ({"initial": lambda x, y: (max(x, 1), 0, 0)}, "initial: failed on arrays"),
        ({"initial": lambda x, y: (1 / x, 0, 0)}, "initial: is not finite at x = 0 m"),
        ({"source": lambda x, y: (0, 0, 0)}, "source: failed .*TypeError"),
        ({"exact": lambda x, y: (0, 0, 0)}, "exact: failed .*TypeError"),
        ({"exact": lambda x, y, t: (0, 0)}, "exact: must return 3 values"),
        ({"depth": lambda x, y: -10 - x / 500}, "depth: .*no water.*positive"),
        ({"equations": "nonlinear", "initial": lambda x, y: (-11, 0, 0)}, "no water"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_case_is_refused_by_name(pond, changes, message):
    with pytest.raises(ttswe.InputError, match=message):
        ttswe.solve(pond(**changes), grid=8, backend="full-numpy")


def test_numpy_scalars_give_the_same_numbers_as_floats(pond, last_frame, tmp_path):
    scalars = pond(depth=np.float32(7), gravity=np.float32(9.75), end_time=np.int64(300))
    stored = ttswe.solve(scalars, grid=8, backend="full-numpy", out=tmp_path)
    plain = ttswe.solve(pond(depth=7, gravity=9.75), grid=8, backend="full-numpy")
    np.testing.assert_array_equal(last_frame(stored), last_frame(plain))


def test_a_function_may_change_its_arguments_in_place(pond, gaussian, last_frame):
    def initial(x, y):
        x -= 4500
        y -= 5500
        return gaussian(x, y, 0, 0, 1000), 0, 0

    options = {"grid": 16, "scheme": "weno5", "backend": "full-numpy"}
    shifted, usual = (ttswe.solve(case, **options) for case in (pond(initial=initial), pond()))
    np.testing.assert_array_equal(last_frame(shifted), last_frame(usual))


def test_one_count_keeps_the_cells_square(pond):
    strip = pond(domain={"x": (-3000, 1000), "y": (0, 1000)})
    assert grid_shape(strip, "80") == (80, 20) and grid_shape(strip, "80x9") == (80, 9)
    assert grid_shape(strip, "20") == (20, 5) and grid_shape(strip, "1") == (1, 1)
