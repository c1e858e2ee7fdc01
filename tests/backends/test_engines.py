import numpy as np
import pytest

import ttswe


def test_numba_and_numpy_agree_with_every_term_on(pond, gaussian, last_frame):
    case = pond(
        equations="nonlinear",
        boundaries={"west": "wall", "east": "open", "y": "periodic"},
        depth=lambda x, y: 10 - 4 * gaussian(x, y, 6000, 4000, 1500),
        coriolis=lambda x, y: 1e-3 + 1e-7 * y,
        wind_stress=lambda x, y, t: (np.sin(y / 2000 + t / 100), 0.1),
        drag=1e-4,
        viscosity=100,
    )
    numba, numpy = (
        last_frame(ttswe.solve(case, scheme="weno5", grid=(21, 13), backend=backend))
        for backend in ("full-numba", "full-numpy")
    )
    np.testing.assert_allclose(numba, numpy, rtol=0, atol=1e-12)


@pytest.mark.parametrize("backend", ["full-numba", "full-numpy"])
@pytest.mark.parametrize(("case", "scheme"), [("kelvin", "upwind5"), ("manufactured", "weno5")])
def test_threads_give_the_same_numbers(last_frame, case, scheme, backend):
    options = {"scheme": scheme, "grid": (37, 29), "backend": backend, "max_steps": 4}
    one, *others = (last_frame(ttswe.solve(case, threads=n, **options)) for n in (1, 2, 5))
    for several in others:
        np.testing.assert_allclose(several, one, rtol=0, atol=1e-14 * np.abs(one).max())


def test_threads_give_tt_the_same_errors():
    one, two = (ttswe.solve("manufactured", grid=40, threads=n) for n in (1, 2))
    assert two.errors["h"].l2 == pytest.approx(one.errors["h"].l2, rel=1e-3)
    assert two.provenance["threads"] == 2
