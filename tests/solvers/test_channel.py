"""Linear waves with few modes along one periodic axis: TT keeps those modes and drops nothing."""

import numpy as np
import pytest

import ttswe

K = 2 * np.pi / 1e4


@pytest.fixture
def channel(pond):
    def make(along, ends, **changes):
        def turned(function):
            return lambda x, y, *rest: function(*((x, y) if along == "x" else (y, x)), *rest)

        def initial(s, n):
            ridge = np.exp(-(((n - 4000) / 900) ** 2))
            return ridge * (1 + np.cos(K * s + 1)), 0.1 * ridge * np.sin(3 * K * s), 0.05

        sides = ("south", "north") if along == "x" else ("west", "east")
        return pond(
            boundaries={along: "periodic", **dict(zip(sides, ends, strict=True))},
            initial=turned(initial),
            exact=turned(lambda s, n, t: (np.sin(2 * K * s + n / 3000 - t / 70), 0.1, 0)),
            source=turned(lambda s, n, t: (np.cos(K * s - t / 40) * np.exp(-n / 5000) / 500, 0, 0)),
            wind_stress=turned(lambda s, n: (np.cos(n / 2000), 0.5)),
            **{"coriolis": 2e-3, "drag": 1e-4, "viscosity": 200} | changes,
        )

    return make


@pytest.mark.parametrize("along", ["x", "y"])
@pytest.mark.parametrize(
    "ends", [("wall", "wall"), ("exact", "open"), ("wall", "exact"), ("periodic", "periodic")]
)
@pytest.mark.parametrize("scheme", ["upwind3", "upwind5"])
def test_tt_gives_the_full_grids_solution(channel, last_frame, along, ends, scheme):
    tt, full = (
        ttswe.solve(channel(along, ends), scheme=scheme, grid=(31, 26), backend=backend)
        for backend in ("tt-numpy", "full-numpy")
    )
    assert tt.max_rank <= 7
    np.testing.assert_allclose(last_frame(tt), last_frame(full), rtol=0, atol=1e-12)
    for name in ("mass", "energy", "enstrophy"):
        assert tt.history[name] == pytest.approx(full.history[name], rel=1e-10)


@pytest.mark.parametrize("along", ["x", "y"])
def test_it_resumes_with_the_same_bits(channel, interrupt, last_frame, tmp_path, along):
    case, options = channel(along, ("wall", "exact")), {"grid": (31, 26), "backend": "tt-numpy"}
    interrupt(case, tmp_path, 5, **options)
    resumed, unbroken = ttswe.solve(case, out=tmp_path, **options), ttswe.solve(case, **options)
    np.testing.assert_array_equal(last_frame(resumed), last_frame(unbroken))


@pytest.mark.parametrize("cells", [7, 8, 9, 12])
def test_modes_that_the_grid_cannot_resolve(channel, last_frame, cells):
    case = channel("x", ("exact", "wall"))
    tt, full = (
        last_frame(ttswe.solve(case, grid=(cells, 20), backend=backend, tolerance=1e-13))
        for backend in ("tt-numpy", "full-numpy")
    )
    np.testing.assert_allclose(tt, full, rtol=0, atol=1e-10)
