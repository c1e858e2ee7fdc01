"""Land: wetting and drying, and the linear equations' fixed shore."""

import re
from dataclasses import replace

import numpy as np
import pytest

import ttswe
from benchmarks.problems import coasts as problems
from tests.results.test_checkpoint import assert_same_run
from ttswe.errors import InputError, RunError
from ttswe.run.planning import check_run
from ttswe.run.settings import Settings

FULL = "full-numpy"
_GROUND = np.random.default_rng(0).uniform(-3, 10, (21, 21))


def islands(x, y):
    return _GROUND[(x // 50).astype(int), (y // 50).astype(int)]


def lake(**keys):
    usual = {
        "equations": "nonlinear",
        "domain": {"x": (0, 1000), "y": (0, 1000)},
        "boundaries": {"x": "wall", "y": "periodic"},
        "depth": islands,
        "initial": lambda x, y: (np.exp(-((x - 200) ** 2 + (y - 300) ** 2) / 1e4), 0, 0),
        "end_time": 100,
        "maxima": True,
    }
    return ttswe.Case(**usual | keys)


@pytest.mark.parametrize("equations", ["linear", "nonlinear"])
@pytest.mark.parametrize("scheme", ["upwind3", "upwind5", "weno5"])
def test_a_lake_with_islands_stays_at_rest(equations, scheme):
    case = lake(equations=equations, initial=lambda x, y: (0.3, 0, 0))
    result = ttswe.solve(case, grid=17, scheme=scheme, backend=FULL)
    assert result.to_xarray().speed_max.max() < 1e-12


@pytest.mark.parametrize("equations", ["linear", "nonlinear"])
def test_waves_among_islands_keep_their_mass_and_lose_energy(equations):
    result = ttswe.solve(lake(equations=equations), grid=20, backend=FULL)
    assert result.mass_drift < 1e-14
    energy = result.history["energy"]
    assert energy[-1] < energy[0]
    if equations == "linear":  # limited slopes give no such promise for each step
        assert np.diff(energy).max() < 0


def test_thackers_bowl_converges_with_no_fast_films():
    case = replace(problems.thacker(), maxima=True, output_every=0.5)
    coarse, fine = (ttswe.solve(case, grid=cells, backend=FULL) for cells in (24, 48))
    assert fine.errors["h"].l1 < coarse.errors["h"].l1 / 2
    run = fine.to_xarray()
    assert run.h.min() == 0
    assert run.speed_max.max() < 1.15 * 0.7  # the water moves at 0.7 m/s


def test_ritters_dam_break_converges():
    coarse, fine = (
        problems.thickness_error(problems.ritter(), (cells, 1), backend=FULL)
        for cells in (100, 400)
    )
    assert fine < coarse / 4


def test_a_solitary_wave_runs_up_a_beach():
    result = ttswe.solve(problems.beach(), grid=(1600, 1), backend="full-numba")
    assert problems.beach_run_up(result) == pytest.approx(problems.BEACH_RUN_UP, rel=0.05)
    if reason := problems.why_absent("beach"):
        pytest.skip(reason)
    assert problems.beach_misfit(result) < 0.05


def test_open_water_is_solved_as_if_there_were_no_land():
    def middle(height):
        case = lake(
            depth=lambda x, y: 10 + np.sin(x / 100) - height * (x > 950),
            initial=lambda x, y: (0.5 * np.exp(-(((x - 400) / 60) ** 2)), 0, 0),
            end_time=10,
        )
        result = ttswe.solve(case, grid=(100, 1), time_step=0.25, backend=FULL)
        return result.to_xarray().h.values[-1, 0, 20:60]

    np.testing.assert_allclose(middle(20), middle(0), rtol=0, atol=1e-9)


def test_numba_skips_only_what_has_no_share():
    case = replace(problems.thacker(0.1), manning=0.01)
    fast, plain = (
        ttswe.solve(case, grid=60, backend=backend).to_xarray().h for backend in ("auto", FULL)
    )
    np.testing.assert_allclose(fast, plain, rtol=0, atol=1e-9)


def test_a_river_fills_a_dry_valley():
    case = lake(
        depth=lambda x, y: 3 - abs(y - 500) / 100,
        initial=lambda x, y: (-9, 0, 0),
        boundaries={"west": {"discharge": 100}, "east": "wall", "y": "wall"},
        manning=0.03,
        end_time=300,
    )
    h = ttswe.solve(case, grid=24, backend=FULL).to_xarray().h
    assert float(h[-1].mean()) * 1e6 == pytest.approx(100 * 300, rel=1e-9)


def ebbing_flat():
    ebb = {"eta": lambda x, y, t: -1.5 * np.sin(t / 1000) ** 2}
    sides = {"west": ebb, "east": "wall", "y": "wall"}
    keys = {"depth": lambda x, y: 3 - x / 400, "initial": lambda x, y: (0, 0, 0)}
    return lake(boundaries=sides, manning=0.02, end_time=1500, gauges={"flat": (900, 1)}, **keys)


def test_a_flat_that_starts_wet_drains_on_the_full_grid_and_stops_in_tt():
    case = ebbing_flat()
    assert 0 <= ttswe.solve(case, grid=(25, 1), backend=FULL).to_xarray().h.min() < 0.01
    with pytest.raises(RunError, match=r"h reached zero.*backend auto"):
        ttswe.solve(case, grid=(25, 1), backend="tt-numpy")


@pytest.mark.parametrize("backend", [FULL, "auto"])
def test_a_run_resumes_before_and_after_it_begins_to_dry(
    interrupt, race_lost_at, tmp_path, caplog, backend
):
    race_lost_at(None)
    caplog.set_level("INFO", "ttswe")
    options = {"grid": "12x1", "backend": backend}
    whole = ttswe.solve(ebbing_flat(), **options)
    switch = int(re.search(r"runs thin at step (\d+)", caplog.text)[1])
    for step in (switch, switch + 1, switch + 9):
        interrupt(ebbing_flat(), tmp_path, step, **options)
    resumed = ttswe.solve(ebbing_flat(), out=tmp_path, **options)
    assert resumed.resumed == 3
    assert_same_run(resumed, whole)


@pytest.mark.parametrize("backend", [FULL, "auto"])
def test_a_dry_patch_between_the_surveyed_points_starts_dry(backend):
    case = lake(depth=1, initial=lambda x, y: (-5.0 * (abs(x - 502) < 1.6), 0, 0), end_time=1)
    result = ttswe.solve(case, grid=(1000, 1), backend=backend)
    assert result.to_xarray().h[0].min() == 0 < result.to_xarray().h[-1].min()
    assert result.mass_drift < 1e-14


def test_a_dam_breaks_onto_a_plain_at_the_datum():
    def thickness(depth):
        case = lake(depth=depth, initial=lambda x, y: (2.0 * (x < 500) - depth, 0, 0), end_time=30)
        return ttswe.solve(case, grid=(50, 1), backend=FULL).to_xarray().h

    np.testing.assert_allclose(thickness(0), thickness(2), rtol=0, atol=1e-9)


def test_a_strong_dam_break_goes_on_with_the_scheme_for_the_shore():
    case = lake(depth=1, initial=lambda x, y: (29.0 * (x < 500), 0, 0), end_time=20)
    result = ttswe.solve(case, grid=(100, 1), backend=FULL)
    assert result.to_xarray().h.min() > 0.99


@pytest.mark.parametrize(
    "options", [{"backend": "tt-numpy"}, {"backend": FULL, "integrator": "rk5"}]
)
def test_what_cannot_do_land_says_so_when_it_is_planned(options):
    with pytest.raises(InputError, match=r"land.* auto"):
        check_run(lake(), Settings(**options))


def test_a_domain_with_no_water_is_refused():
    with pytest.raises(InputError, match=r"no water.*positive"):
        ttswe.solve(lake(depth=lambda x, y: -5 - x), backend=FULL)
