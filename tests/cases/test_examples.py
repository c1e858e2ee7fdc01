"""A small version of each example in config/cases holds its bound, in each format that suits it."""

import dataclasses
import math

import numpy as np
import pytest

import ttswe
from ttswe.problem.case import WATER_DENSITY
from ttswe.problem.loading.cases import load_case

LEAST_ORDERS = {"upwind3": 2.85, "upwind5": 4.75, "weno5": 4.75}

on_both = pytest.mark.parametrize("backend", ["tt-numba", "full-numba"])


@pytest.fixture
def example(examples):
    return lambda name, **changes: dataclasses.replace(
        load_case(examples / f"{name}.yaml"), **changes
    )


@on_both
def test_a_lake_at_rest_stays_at_rest(example, backend):
    case = example("lake-at-rest", end_time=10_000, output_every=1000)
    result = ttswe.solve(case, grid=32, backend=backend, time_step=10)
    run = result.to_xarray()
    assert result.steps == 1000
    assert (np.hypot(run.hu, run.hv) / run.h).max() < 1e-11
    np.testing.assert_allclose(run.h - run.depth, 2.5, rtol=1e-10)


@on_both
@pytest.mark.parametrize("scheme", LEAST_ORDERS)
@pytest.mark.parametrize(
    ("name", "grid", "end_time"),
    [("vortex", 128, 0.1), ("manufactured-bed", 48, 0.25), ("rossby-wave", 160, 21_600)],
)
def test_formal_order(example, name, grid, end_time, scheme, backend):
    case = example(name, end_time=end_time)
    coarse, fine = (
        ttswe.solve(case, scheme=scheme, grid=cells, backend=backend).errors
        for cells in (grid, 2 * grid)
    )
    height, *flow = (math.log2(coarse[field].l2 / fine[field].l2) for field in coarse)
    assert height >= LEAST_ORDERS[scheme]
    # WENO nears fifth order slowly at a flat extremum, such as that of u on the equator.
    assert min(flow) >= (4.5 if scheme == "weno5" else LEAST_ORDERS[scheme])


@on_both
def test_stokers_dam_break_converges_without_overshoot(example, backend):
    errors = []
    for cells in (100, 200, 400):
        case = example("stoker", domain={"x": (-50, 50), "y": (0, 8 * 100 / cells)})
        result = ttswe.solve(case, scheme="weno5", grid=cells, backend=backend, courant=0.4)
        errors.append(result.errors["h"].l1)
        # The exact depth only falls eastward, so any rise is an overshoot. The bore is 1 m high.
        h = result.to_xarray().h.isel(time=-1).values
        assert np.max(h - np.minimum.accumulate(h, axis=1)) < 0.02
    assert errors[0] > 1.7 * errors[1] > 1.7**2 * errors[2]


@on_both
def test_a_radial_dam_break_keeps_its_mass(example, backend):
    result = ttswe.solve(example("radial-dam-break"), scheme="weno5", grid=40, backend=backend)
    h = result.to_xarray().h
    assert h.isel(time=-1, x=0).max() > 1.05  # the bore has reached the wall
    assert abs(h.isel(time=-1).sum() / h.isel(time=0).sum() - 1) < 1e-12
    assert abs(result.mass_drift) < 1e-12


@on_both
def test_stommels_gyre_reaches_its_steady_state(example, backend):
    case = example("stommel")
    errors = ttswe.solve(case, grid=32, backend=backend, courant=0.6).errors
    x, y = np.ix_(*[np.linspace(0, 1e6, 200)] * 2)
    for field, steady in zip(errors, case.exact(x, y, 0), strict=True):
        assert errors[field].l2 < 0.02 * np.sqrt(np.mean(steady**2))
        assert errors[field].linf < 0.02 * np.abs(steady).max()


@on_both
def test_the_bickley_jet_grows_at_its_rate(example, backend):
    case = example("bickley-jet", end_time=40)
    run = ttswe.solve(case, grid="16x112", backend=backend, courant=0.6).to_xarray()
    linear_phase = run.sel(time=slice(20, 40))
    meander = np.fft.rfft(linear_phase.hv, axis=-1)[..., 1]
    rate = np.polyfit(linear_phase.time, np.log(np.linalg.norm(meander, axis=-1)), 1)[0]
    assert rate == pytest.approx(0.139, rel=0.05)


def test_tt_and_full_grid_agree_over_real_bathymetry(example):
    case = example("topobathy", end_time=900, output_every=None)

    def elevation(grid, backend):
        return ttswe.solve(case, grid=grid, backend=backend).to_xarray().eta.isel(time=-1)

    tt, full = elevation("64x48", "tt-numba"), elevation("64x48", "full-numba")
    finer = elevation("128x96", "full-numba").coarsen(x=2, y=2).mean()
    discretisation_error = np.linalg.norm(full.values - finer.values)
    assert np.linalg.norm(tt - full) < discretisation_error < 0.2 * np.linalg.norm(finer)


def test_a_wave_leaves_through_open_boundaries_over_real_bathymetry(example):
    case = example("topobathy", end_time=4 * 3600)
    energy = ttswe.solve(case, grid=60, backend="full-numba").history["energy"]
    assert max(energy) < 1.01 * energy[0]  # the energy of cell averages is not quite conserved
    assert energy[-1] < 0.5 * energy[0]


def flooded(run):
    return (run.depth < 0) & run.eta_max.notnull()


def test_the_tsunami_crosses_the_shelf_and_floods_the_coast(example):
    case = example("tsunami", end_time=2700)
    run = ttswe.solve(case, grid=48, backend="auto").to_xarray()
    shelf, coast = (run.gauge_eta.sel(gauge=name) for name in ("shelf", "coast"))
    path = np.linspace(case.gauges["shelf"], case.gauges["coast"], 100)
    slowness = np.mean((case.gravity * case.depth(*path.T)) ** -0.5)
    crossing = math.dist(path[0], path[-1]) * slowness
    assert (coast.idxmax() - shelf.idxmax()).item() == pytest.approx(crossing, rel=0.2)
    # Half of the 8 m goes each way. A wall doubles that, and shoaling adds some.
    assert 3 < run.eta_max.where(flooded(run)).max() < 12
    assert run.h.min() >= 0


def test_the_tide_fills_the_bay_and_bares_its_flats(example):
    run = ttswe.solve(example("tidal-bay", end_time=36_000), grid=48, backend="auto").to_xarray()
    # The bay is a thirtieth of a wavelength long, so it follows the sea, a little late.
    head = run.gauge_eta.sel(gauge="head")
    assert [head.min(), head.max()] == pytest.approx([-1.5, 1.5], rel=0.03)
    assert 0 < head.idxmax() - 44712 / 4 < 3600
    flat = run.h.sel(x=5e3, y=-1900, method="nearest").values
    assert flat[0] == 0 and flat.max() > 1
    assert flat[-1] < 0.01  # friction holds back a film
    assert not flooded(run).where(run.depth < -1.55, False).any()


def test_the_storm_floods_the_coast_to_the_right_of_its_track(example):
    case = example("storm-surge")
    run = ttswe.solve(case, grid=30, backend="auto").to_xarray()
    # Far above the low's own rise, and below that plus the set-up of the strongest wind held.
    weight, (x, _) = WATER_DENSITY * case.gravity, case.gauges["right"]
    barometer = 4000 / 2 / weight
    set_up = 1.2 * 0.002 * 40**2 / weight * 5000 * math.log(case.depth(0, 0) / case.depth(x, 0))
    assert 5 * barometer < run.gauge_eta.sel(gauge="right").max() < barometer + set_up
    assert run.gauge_eta.sel(gauge="left").min() < -1
    assert run.y.where(flooded(run)).mean() < -2e4


def test_a_coast_whose_mean_is_above_the_sea_is_read(examples, tmp_path):
    bed = str(examples / "data/topobathy.nc")
    text = (examples / "tsunami.yaml").read_text().replace("data/topobathy.nc", bed)
    (tmp_path / "wide.yaml").write_text(text.replace("domain:", "# domain:"))
    case = load_case(tmp_path / "wide.yaml")
    assert case.depth(*np.ix_(*(np.linspace(*ends) for ends in case.domain.values()))).mean() < 0
