import numpy as np
import pytest

import ttswe
from ttswe.run.planning import array_memory, estimate_memory
from ttswe.run.settings import Settings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scheme": "weno"}, "scheme: .*upwind3, upwind5, weno5"),
        ({"backend": "gpu"}, "backend: .*tt-numba"),
        ({"method": "fast"}, "method: .*auto, paper"),
        ({"integrator": "rk4"}, "integrator: .*auto, ssp-rk3, rk5"),
        ({"grid": 0}, "grid: 0 has no cells"),
        ({"grid": "8x8x8"}, "grid: must be N or NXxNY"),
        ({"grid": 20.5}, "grid: "),
        ({"grid": None}, "grid: "),
        ({"time_step": 0}, "time_step: must be positive"),
        ({"time_step": "nan"}, "time_step"),
        ({"time_step": float("inf")}, "time_step"),
        ({"time_step": 1e-320}, "would take over .* steps"),
        ({"courant": 1e-320}, "would take over .* steps"),
        ({"courant": 0.3, "time_step": 10}, "Give only one"),
        ({"tolerance": 1}, "tolerance: .*below 1"),
        ({"tolerance": True}, "tolerance"),
        ({"max_rank": 1}, "max_rank: must be 2 or more"),
        ({"max_steps": 0}, "max_steps: must be positive"),
        ({"threads": -1}, "threads: must be positive"),
        ({"checkpoint_every": -1}, "checkpoint_every: "),
        ({"out": 3}, "out: must be the path"),
        ({"time_step": "paper"}, "the paper gives none for hump"),
        ({"tolerance": "paper"}, "the paper gives none for hump"),
    ],
    ids=str,
)
def test_bad_options_are_refused_by_name(options, message):
    with pytest.raises(ttswe.InputError, match=message):
        ttswe.solve("hump", **{"grid": 8, "backend": "tt-numpy"} | options)


@pytest.mark.parametrize(
    ("changes", "feature"),
    [
        ({"boundaries": {"x": "wall", "y": "periodic"}}, "walls"),
        ({"boundaries": {"x": "periodic", "y": "open"}}, "open boundaries"),
        ({"depth": lambda x, y: 10 + x / 1e4}, "variable depth"),
        ({"coriolis": lambda x, y: 1e-9 * y}, "a varying Coriolis parameter"),
        ({"wind_stress": (0.1, 0)}, "wind stress"),
        ({"drag": 1e-5}, "drag"),
        ({"viscosity": 1}, "viscosity"),
    ],
)
def test_the_papers_method_refuses_what_the_paper_does_not_cover(pond, changes, feature):
    with pytest.raises(ttswe.InputError, match=f"paper does not cover {feature}"):
        ttswe.solve(pond(**changes), method="paper")


@pytest.mark.parametrize(
    "options",
    [{}, {"courant": 0.3}, {"time_step": 20}, {"method": "paper"}, {"integrator": "ssp-rk3"}],
    ids=str,
)
def test_the_chosen_integrator_is_the_one_that_runs(pond, options):
    result = ttswe.solve(pond(), grid=8, backend="full-numpy", **options)
    assert result.integrator == Settings(**options).chosen_integrator
    assert result.integrator == ("ssp-rk3" if options else "rk5")


def test_rk5_is_given_room_for_four_more_states(pond):
    case, four_states = pond(), 4 * 3 * 100 * 100 * 8
    for on_device in (False, True):
        rk5, ssp = (
            array_memory(case, (100, 100), "full", on_device, name) for name in ("rk5", "ssp-rk3")
        )
        assert rk5 - ssp == four_states
    default, prescribed = (
        estimate_memory(case, Settings(grid=100, backend="full-numba", courant=courant))
        for courant in (None, 0.4)
    )
    assert default - prescribed == four_states


def test_typed_and_numeric_options_mean_the_same():
    typed = Settings(grid="40X20", time_step="2 min", tolerance="1e-8", max_rank="12")
    given = Settings(grid=(np.int64(40), 20), time_step=120, tolerance=1e-8, max_rank=np.int32(12))
    assert repr(typed) == repr(given)
