"""What runs on the sphere store and export."""

import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import ttswe
from ttswe.problem.discrete.data import Dense
from ttswe.problem.discrete.problem import Problem
from ttswe.results import export as exporting
from ttswe.results.export import export
from ttswe.results.record import read_result
from ttswe.run.observers.diagnostics import like, normalised_errors

SAMPLES = Path(__file__).parents[1] / "samples" / "v2-sphere"
RADIUS = 6.37122e6
LAUTER = {"grid": 12, "parameters": {"end_time": 21600}, "time_step": 1800, "tolerance": 1e-10}
PACIFIC = ttswe.Case(
    name="pacific",
    equations="linear",
    domain={"lon": (170, -170), "lat": (40, 60)},
    boundaries={"lon": "wall", "lat": "wall"},
    end_time=1800,
    depth=4000,
    initial=lambda lon, lat: (np.exp(-((lon - 180) ** 2 + (lat - 50) ** 2) / 20), 0, 0),
    maxima=True,
)


@pytest.fixture(scope="module", params=["tt", "full"])
def folder(request, tmp_path_factory):
    out = tmp_path_factory.mktemp("globe") / request.param
    ttswe.solve("lauter", backend=f"{request.param}-numpy", out=out, **LAUTER)
    return out


@pytest.fixture
def exported(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(exporting, "_BLOCK", 10)

    def exported(**options):
        export(folder, tmp_path / "plain.nc", **options)
        return xr.load_dataset(tmp_path / "plain.nc", decode_times=False, decode_coords="all")

    return exported


def test_a_run_is_on_longitude_and_latitude(folder, exported):
    for run in (ttswe.open_run(folder), exported()):
        assert run.h.dims == ("time", "lat", "lon")
        assert (run.lon.units, run.lat.units) == ("degrees_east", "degrees_north")
        assert (run.hu.long_name, run.hv.long_name) == ("eastward transport", "northward transport")
        assert run.lat_bounds.values[[0, -1]].tolist() == [[-90, -60], [60, 90]]
        described = run.h.attrs | run.h.encoding
        assert run[described["grid_mapping"]].earth_radius == RADIUS
        assert described["cell_measures"] == "area: cell_area"
        band = np.diff(np.sin(np.radians(run.lat_bounds)))
        np.testing.assert_allclose(run.cell_area, np.tile(RADIUS**2 * np.pi / 6 * band, 12))


def test_the_areas_weigh_the_mass_and_the_errors(folder):
    run, result = ttswe.open_run(folder), read_result(folder)
    mass = (run.h * run.cell_area).sum(["lon", "lat"])
    assert float(mass[-1]) == pytest.approx(float(mass[0]), rel=1e-12)

    def norms(field):
        means = [float((abs(field) ** p).weighted(run.cell_area).mean()) ** (1 / p) for p in (1, 2)]
        return np.array([*means, abs(field).max()])

    error = norms(run.h[-1] - run.h_exact)
    assert list(result["errors"]["h"].values()) == pytest.approx(error)
    normalised = list(result["normalised_errors"]["h"].values())
    assert normalised == pytest.approx(error / norms(run.h_exact))


@pytest.mark.parametrize("equations", ["linear", "nonlinear"])
def test_the_normalised_error_of_a_turned_flow_is_the_chord(equations):
    case = replace(PACIFIC, equations=equations, exact=lambda lon, lat, t: (0, lat / 10, 1))
    problem = Problem(case, (8, 8), "upwind5")
    exact, depth = (like(None, data, 0.0) for data in (problem.exact(), problem.depth()))
    eta, u, v = exact.values
    turned = (u + 1j * v) * np.exp(0.2j)
    errors = normalised_errors(
        problem, Dense(np.array([eta, turned.real, turned.imag])), exact, depth
    )
    assert errors == {"h": (0, 0, 0), "velocity": pytest.approx([2 * np.sin(0.1)] * 3)}
    still = Dense(0 * exact.values)
    assert list(normalised_errors(problem, exact, still, depth)) == ["h"]


def test_a_plane_keeps_its_version_and_keys(tmp_path):
    result = ttswe.solve("kelvin", grid=8, backend="full-numpy", out=tmp_path)
    assert result.normalised_errors is None and result.to_xarray().format_version == 1
    assert "normalised_errors" not in json.loads((tmp_path / "result.json").read_text())


@pytest.mark.parametrize("coarsen", [2, 5, 100])
def test_a_coarsened_export_keeps_the_mass(folder, exported, coarsen):
    run, plain = ttswe.open_run(folder), exported(coarsen=coarsen)
    assert float(plain.cell_area.sum()) == pytest.approx(4 * np.pi * RADIUS**2, rel=1e-12)
    masses = [float((each.h * each.cell_area).sum()) for each in (run, plain)]
    assert masses[1] == pytest.approx(masses[0], rel=1e-12)


@pytest.mark.parametrize(("span", "west"), [((-60, 30), -60), ((300, 30), 300), ((300, 390), 300)])
def test_an_export_crosses_the_seam(folder, exported, span, west):
    plain = exported(x=span, y=(0, 90))
    assert plain.lon_bounds.values.tolist() == [[west + k, west + k + 30] for k in (0, 30, 60)]
    np.testing.assert_allclose(plain.hv, ttswe.open_run(folder).hv[:, 3:, [10, 11, 0]])


def test_a_region_is_cropped_in_either_convention(tmp_path):
    ttswe.solve(PACIFIC, grid=10, backend="tt-numpy", out=tmp_path)
    assert export(tmp_path, tmp_path / "a.nc", x=(-180, -174)) == (3, 10)
    plain, run = xr.load_dataset(tmp_path / "a.nc"), ttswe.open_run(tmp_path)
    assert plain.lon.values.tolist() == [-179, -177, -175]
    np.testing.assert_array_equal(plain.eta_max, run.eta_max.sel(lon=slice(180, 186)))
    with xr.open_dataset(tmp_path / "solution.nc") as raw:  # maxima are whole, and name the areas
        assert raw.cell_area.dims == raw.eta_max.dims
    for span, message in (((0, 10), "covers 170 to 190°"), ((186, 534), "two separate parts")):
        with pytest.raises(ttswe.InputError, match=message):
            export(tmp_path, tmp_path / "b.nc", x=span)


def test_gauges_stand_in_degrees(tmp_path):
    case = replace(PACIFIC, gauges={"buoy": (183, 51)})
    for _ in range(2):  # the second run knows the first one's table for its own
        run = ttswe.solve(case, grid=10, backend="full-numpy", out=tmp_path).to_xarray().load()
    with (tmp_path / "gauges.csv").open() as file:
        header, *rows = csv.reader(file)
    assert header == ["time", "gauge", "x", "y", "eta", "u", "v"]
    assert rows[0][:4] == ["0.0", "buoy", "183.0", "51.0"]
    assert [float(row[5]) for row in rows] == run.gauge_u[:, 0].values.tolist()
    export(tmp_path, tmp_path / "a.nc")
    for each in (run, xr.load_dataset(tmp_path / "a.nc")):
        assert (each.gauge_lon.item(), each.gauge_lat.units) == (183, "degrees_north")
        assert each.gauge_v.long_name == "northward velocity"
    export(tmp_path, tmp_path / "b.nc", x=(-180, -174))
    assert xr.load_dataset(tmp_path / "b.nc").gauge_lon.item() == -177


@pytest.mark.parametrize("backend", ["tt-numpy", "full-numpy"])
@pytest.mark.parametrize(
    "case", ["lauter", replace(PACIFIC, end_time=9000)], ids=["globe", "region"]
)
def test_a_resumed_run_is_the_same_run(tmp_path, interrupt, case, backend):
    options = {"grid": 16, "backend": backend, "max_steps": 9}
    interrupt(case, tmp_path, 4, **options)
    resumed, unbroken = ttswe.solve(case, out=tmp_path, **options), ttswe.solve(case, **options)
    assert (resumed.resumed, resumed.history) == (1, unbroken.history)
    xr.testing.assert_identical(resumed.to_xarray(), unbroken.to_xarray())


def test_a_stored_run_reads_whole(folder):
    stored, today = ttswe.open_run(SAMPLES / folder.name), ttswe.open_run(folder)
    assert stored.variables.keys() == today.variables.keys()
    for name in ("lon_bounds", "lat_bounds", "cell_area", "depth", "h_exact"):
        np.testing.assert_allclose(stored[name], today[name], rtol=1e-6)
    error = abs(stored.h[-1] - stored.h_exact).max() / stored.h_exact.max()
    assert read_result(SAMPLES / folder.name)["normalised_errors"]["h"]["linf"] == pytest.approx(
        float(error)
    )


def test_stored_gauges_and_maxima_read_whole():
    run = ttswe.open_run(SAMPLES / "recorded")
    table = np.genfromtxt(SAMPLES / "recorded/gauges.csv", delimiter=",", names=True)
    assert table["eta"].tolist() == run.gauge_eta.sel(gauge="buoy").values.tolist()
    assert (run.gauge_lon.item(), run.gauge_lat.item()) == (table["x"][0], table["y"][0])
    assert (run.eta_max >= run.eta.max("time") - 1e-12).all()


@pytest.mark.parametrize("form", ["tt", "full"])
def test_a_stored_checkpoint_resumes(tmp_path, form):
    folder = shutil.copytree(SAMPLES / f"interrupted-{form}", tmp_path / "run")
    result = ttswe.solve(PACIFIC, grid=8, backend=f"{form}-numpy", time_step=200, out=folder)
    assert (result.resumed, result.steps) == (1, 9)
    stored = ttswe.open_run(SAMPLES / "recorded")
    np.testing.assert_allclose(result.to_xarray().eta, stored.eta, atol=5e-3)
