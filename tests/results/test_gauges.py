"""What gauges read, and where their series are stored."""

import csv

import numpy as np
import pytest
import xarray as xr

import ttswe

WAVENUMBER = 2 * np.pi / 1e4
PLACES = {"open": (3130.0, 5700.0), "Hōkū, east": (9990.0, 10.0), "corner": (0.0, 1e4)}
SMALL = {"grid": 12, "backend": "full-numpy"}


def standing_wave(x, y, t):
    phase, (kx, ky) = 10 * 2**0.5 * WAVENUMBER * t, (WAVENUMBER * x, WAVENUMBER * y)
    flow = 0.1 * np.sin(phase) / 2**0.5
    eta = 0.1 * np.cos(kx) * np.cos(ky) * np.cos(phase)
    return eta, flow * np.sin(kx) * np.cos(ky), flow * np.cos(kx) * np.sin(ky)


def misfit(run, exact):
    expected = exact(run.gauge_x, run.gauge_y, run.gauge_time)
    read = run.gauge_eta, run.gauge_u, run.gauge_v
    return max(float(abs(a - b).max(skipna=False)) for a, b in zip(read, expected, strict=True))


@pytest.mark.parametrize("sides", ["periodic", "wall"])
@pytest.mark.parametrize("backend", ["full-numpy", "tt-numpy"])
def test_readings_between_steps_converge_at_the_order_of_the_scheme(pond, backend, sides):
    changes = {"initial": None, "exact": standing_wave, "boundaries": {"x": sides, "y": sides}}
    case = pond(gauges=PLACES, gauge_every=7, end_time=900, **changes)
    results = [ttswe.solve(case, grid=n, backend=backend) for n in (24, 48)]
    coarse, fine = (misfit(result.to_xarray(), standing_wave) for result in results)
    assert results[1].steps < 40 and fine < 1e-5 and coarse / fine > 2**4.5
    assert results[1].to_xarray().gauge_time.values.tolist() == list(range(0, 900, 7))


def test_a_nonlinear_gauge_reads_point_velocities_over_a_bed(pond):
    def flow(x, y, t):
        return standing_wave(x, y, 100.0)

    def depth(x, y):
        return 10 + 3 * np.sin(WAVENUMBER * (x + y))

    case = pond(equations="nonlinear", depth=depth, initial=None, exact=flow, gauges=PLACES)
    runs = (ttswe.solve(case, grid=n, backend="full-numpy", max_steps=1) for n in (30, 60))
    coarse, fine = (misfit(run.to_xarray().isel(gauge_time=[0]), flow) for run in runs)
    assert coarse / fine > 2**4.5


def test_a_passing_bore_does_not_overshoot_in_space_or_time(pond, staged):
    case = pond(gauges={"a": (5100, 0), "b": (5490, 0)}, gauge_every=1)
    run, _ = staged(case, (20, 8), range(0, 301, 20), lambda x, y, t: (1.0 * (x < 30 * t), 0, 0))
    assert [run.gauge_eta.min(), run.gauge_eta.max()] == pytest.approx([0, 1], abs=1e-12)


def test_a_tiny_last_step_does_not_magnify_noise(pond, staged):
    def noisy(x, y, t):
        return np.sin(t / 100) + 1e-8 * (t > 300), 0, 0

    case = pond(gauges=PLACES, gauge_every=1)
    run, _ = staged(case, (8, 8), [*range(0, 301, 20), 300 + 1e-7], noisy)
    assert misfit(run, noisy) < 1e-5


@pytest.mark.parametrize("across", [1, 2, 4])
@pytest.mark.parametrize("sides", ["periodic", "wall"])
def test_a_narrow_grid_keeps_the_order_along_it(pond, staged, across, sides):
    def averages(x, y, t):
        return np.cos(WAVENUMBER * x) * np.sinc(1 / 40), 0, 0

    case = pond(gauges=PLACES, boundaries={"x": "periodic", "y": sides})
    run, _ = staged(case, (40, across), [0, 1], averages)
    assert misfit(run, lambda x, y, t: (np.cos(WAVENUMBER * x), 0, 0)) < 2e-6


@pytest.mark.parametrize("every", [None, 0.05])
def test_gauges_at_a_moving_shore(flooded_beach, every):
    run, warnings = flooded_beach(gauge_every=every)
    sea = 0.1 * np.sin(np.pi * run.gauge_time / 10)
    shore, beach, hill = (run.sel(gauge=name) for name in ("shore", "beach", "hill"))
    np.testing.assert_allclose(shore.gauge_eta, sea, atol=1e-6)
    np.testing.assert_allclose(shore.gauge_u, 2)
    assert beach.gauge_wet[sea > 0.06].all() and not beach.gauge_wet[sea < 0.04].any()
    np.testing.assert_allclose(beach.gauge_eta, np.maximum(sea, 0.05), atol=7e-3 if every else 1e-9)
    assert not beach.gauge_u[~beach.gauge_wet].any() and not hill.gauge_wet.any()
    np.testing.assert_allclose(hill.gauge_eta, 0.31)
    assert len(warnings) == 1 and warnings[0].endswith("ground: hill")
    assert not every or 0.15 in run.gauge_time


def test_the_linear_equations_land_is_left_out_of_a_reading(flooded_beach):
    run, warnings = flooded_beach("linear")
    np.testing.assert_allclose(run.gauge_u.sel(gauge="shore"), 2)
    assert warnings[0].endswith("beach, hill")


def test_the_table_holds_the_series_of_every_step(pond, tmp_path):
    result = ttswe.solve(pond(gauges=PLACES), out=tmp_path, **SMALL)
    with (tmp_path / "gauges.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header == ["time", "gauge", "x", "y", "eta", "u", "v"]
    assert len(rows) == len(PLACES) * (result.steps + 1) and float(rows[-1][0]) == 300
    run = ttswe.open_run(tmp_path)
    for time, name, *values in rows:
        stored = run.sel(gauge=name, gauge_time=float(time))
        assert list(map(float, values)) == [stored[f"gauge_{key}"] for key in header[2:]]
    xr.testing.assert_identical(run, ttswe.solve(pond(gauges=PLACES), **SMALL).to_xarray())


def test_an_earlier_table_goes_but_a_users_file_stays(pond, tmp_path):
    table = tmp_path / "gauges.csv"
    ttswe.solve(pond(gauges=PLACES), out=tmp_path, **SMALL)
    ttswe.solve(pond(), out=tmp_path, **SMALL)
    assert not table.exists()
    table.write_text("name,x,y\n")
    ttswe.solve(pond(), out=tmp_path, **SMALL)
    with pytest.raises(ttswe.InputError, match="would overwrite"):
        ttswe.solve(pond(gauges=PLACES), out=tmp_path, **SMALL)
    assert table.read_text() == "name,x,y\n"


def test_too_many_readings_are_refused_before_the_run(pond):
    with pytest.raises(ttswe.InputError, match="gauge_every: gives over"):
        ttswe.solve(pond(gauges=PLACES, gauge_every=1e-6), **SMALL)


@pytest.mark.parametrize("front", [(1, 0.3, 0, 0, 0), (1, 1, 1, 0.7, 0), (1, 0.25, 0.0, 0, 0)])
def test_a_smeared_bore_sends_no_ripple_ahead_or_behind(pond, staged, front):
    case = pond(gauges={f"g{x}": (x, 0) for x in range(4000, 6000, 200)})
    run, _ = staged(case, (5, 1), [0, 1], lambda x, y, t: (np.array(front)[:, None], 0, 0))
    assert run.gauge_eta.min() >= -1e-12 and run.gauge_eta.max() <= 1 + 1e-12


def test_a_sheet_on_a_slope_reads_its_own_depth_anywhere_in_a_cell(pond, staged):
    case = pond(
        equations="nonlinear",
        boundaries={"x": "wall", "y": "wall"},
        depth=lambda x, y: 1 + x / 1e3,
        gauges={f"g{x}": (x, 0) for x in range(5010, 6000, 140)},
    )
    run, _ = staged(case, (10, 1), [0, 1], lambda x, y, t: (0.02 - 1 - x / 1e3, 0.5, 0))
    np.testing.assert_allclose(run.gauge_eta + 1 + run.gauge_x / 1e3, 0.02)
    np.testing.assert_allclose(run.gauge_u, 0.5)


def test_a_film_on_a_cliff_does_not_lift_the_sea_below(pond, staged):
    case = pond(
        equations="nonlinear",
        boundaries={"x": "wall", "y": "wall"},
        depth=lambda x, y: np.where(x < 5000, 10, -20.0),
        gauges={"foot": (4900, 0)},
    )
    run, _ = staged(case, (10, 1), [0, 1], lambda x, y, t: (20.01 * (x > 5000) * t, 0, 0))
    np.testing.assert_allclose(run.gauge_eta, 0, atol=1e-12)
