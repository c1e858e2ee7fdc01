"""Results have a place and a date, which GDAL, a CF checker and xarray all find."""

import csv
import json
import pickle
import re
import subprocess
import sys
import warnings
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr
from compliance_checker.base import BaseCheck
from compliance_checker.cf.cf import CF1_11Check
from compliance_checker.suite import CheckSuite
from typer.testing import CliRunner

import ttswe
from ttswe.cli import app
from ttswe.results import export as exporting
from ttswe.results.export import export
from ttswe.results.place import Georeference
from ttswe.results.record import read_result

SAMPLES = Path(__file__).parents[1] / "samples"
START = datetime(2010, 2, 27, 3, 34, 14, tzinfo=ZoneInfo("America/Santiago"))
GAUGE = -123.4, 45.95


def oregon_in_metres():
    """The axes are in metres, and the false easting is still in feet."""
    described = pyproj.CRS(2913).to_json_dict()
    del described["id"]
    for axis in described["coordinate_system"]["axis"]:
        axis["unit"] = "metre"
    return pyproj.CRS(described)


PLANES = {
    "utm": pyproj.CRS(32610),
    "state-plane": oregon_in_metres(),
    "web-mercator": pyproj.CRS(3857),
    "origin": pyproj.CRS("+proj=eqc +lat_ts=46 +lat_0=46 +lon_0=-123 +R=6371000"),
}
SYSTEMS = PLANES | {"sphere": None, "wgs84": pyproj.CRS(4326), "nowhere": None}
PLACED = [name for name in SYSTEMS if name != "nowhere"]


def slope_case(kind, **changes):
    """A bed that deepens by 1 m across the domain and 2 m up it, with a gauge in the middle."""
    centre, half, axes = GAUGE, 0.05, ("lon", "lat")
    if kind not in ("sphere", "wgs84"):
        to_plane = pyproj.Transformer.from_crs(4326, SYSTEMS[kind] or 32610, always_xy=True)
        centre, half, axes = to_plane.transform(*GAUGE), 5000, ("x", "y")

    def across(x, y):
        return (x - centre[0]) / (2 * half), (y - centre[1]) / (2 * half)

    keywords = {
        "name": "slope",
        "equations": "nonlinear",
        "domain": {axis: (at - half, at + half) for axis, at in zip(axes, centre, strict=True)},
        "boundaries": dict.fromkeys(axes, "wall"),
        "depth": lambda x, y: 10 + across(x, y)[0] + 2 * across(x, y)[1],
        "initial": lambda x, y: (0.1 * across(x, y)[0], 0, 0),
        "end_time": 60,
        "output_every": 30,
        "gauges": {"=1+1": centre},
        "maxima": True,
        "crs": SYSTEMS[kind],
        "start": None if kind in ("sphere", "nowhere") else START,
    }
    return ttswe.Case(**keywords | changes)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    @cache
    def run(kind, backend="full-numpy"):
        case, folder = slope_case(kind), tmp_path_factory.mktemp(kind)
        return (
            case,
            folder,
            ttswe.solve(case, grid=(12, 8), backend=backend, time_step=30, out=folder),
        )

    return run


@pytest.fixture(autouse=True)
def several_strips(monkeypatch):
    monkeypatch.setattr(exporting, "_BLOCK", 30)


# Two warnings are for what CF allows: any standard name in `cell_methods`, and time as the first
# dimension of the gauges' series.
ALLOWED = re.compile(r"name component time does not match|^gauge_\w+'s .* recommended order")


def cf_complaints(path):
    """Return all errors, and the warnings and advice that are not ALLOWED."""
    suite = CheckSuite()
    suite.checkers = {"cf": CF1_11Check}
    with warnings.catch_warnings(action="ignore"), suite.load_local_dataset(str(path)) as file:
        assert "standard_name_vocabulary" not in file.ncattrs()  # or it would fetch that table
        groups, crashes = suite.run_all(file, ["cf"])["cf"]
    assert groups and not crashes
    return [
        message
        for group in groups
        for message in group.msgs
        if group.value[0] < group.value[1]
        and (group.weight == BaseCheck.HIGH or not ALLOWED.search(message))
    ]


# The checker takes seconds for a file, so each kind of grid mapping is checked in one.
@pytest.mark.parametrize(("kind", "backend"), [("origin", "tt-numpy"), ("wgs84", "full-numpy")])
def test_a_solution_follows_cf(stored, kind, backend):
    assert cf_complaints(stored(kind, backend)[1] / "solution.nc") == []


def test_an_export_follows_cf(stored, tmp_path):
    export(stored("utm")[1], tmp_path / "a.nc", coarsen=5)
    assert cf_complaints(tmp_path / "a.nc") == []


def test_an_old_solution_breaks_cf_but_its_export_does_not(tmp_path):
    old = SAMPLES / "v2-sphere/recorded"
    assert any("exactly one variable" in each for each in cf_complaints(old / "solution.nc"))
    export(old, tmp_path / "a.nc")
    assert cf_complaints(tmp_path / "a.nc") == []


@pytest.mark.parametrize("code", [32610, 3031, 32661, 3035, 5070, 26910, 2154])
def test_cfs_own_attributes_state_the_same_projection(code):
    crs = pyproj.CRS(code)
    attributes = Georeference(("x", "y"), crs.to_wkt()).grid_mapping()
    numbers = {k: v for k, v in attributes.items() if k == "grid_mapping_name" or "name" not in k}
    del numbers["crs_wkt"]
    west, south, east, north = crs.area_of_use.bounds
    point = (2 * west + east) / 3, (2 * south + north) / 3
    assert "latitude_of_projection_origin" in numbers
    stated = pyproj.Proj(pyproj.CRS.from_cf(numbers | {"horizontal_datum_name": "undefined"}))
    assert stated(*point) == pytest.approx(pyproj.Proj(crs)(*point), abs=1e-3)


@pytest.mark.parametrize("kind", ["state-plane", "web-mercator", "origin"])
def test_a_projection_that_cf_cannot_state_has_each_cells_position(stored, kind):
    case, folder, _ = stored(kind)
    raw = xr.load_dataset(folder / "solution.nc", decode_timedelta=False)
    assert "false_easting" not in raw.crs.attrs and raw.depth.latitude.dims == ("y", "x")
    x, y = pyproj.Transformer.from_crs(4326, case.crs).transform(raw.latitude, raw.longitude)
    np.testing.assert_allclose([x, y], np.meshgrid(raw.x, raw.y), atol=0.01, rtol=0)


def assert_in_place(name, case, bounds, slack):
    """GDAL finds the raster's edges, the gauge's place, and in each pixel the bed of that place."""
    with rasterio.open(name) as raster:
        assert tuple(raster.bounds) == pytest.approx(bounds, rel=1e-12, abs=1e-9)
        found = pyproj.Transformer.from_crs(4326, raster.crs.to_wkt(), always_xy=True)
        assert found.transform(*GAUGE) == pytest.approx(case.gauges["=1+1"], rel=1e-9)
        rows, columns = np.indices(raster.shape) + 0.5
        expected = case.depth(*raster.transform * (columns, rows))
        np.testing.assert_allclose(raster.read(1), expected, atol=slack, rtol=0)


def edges(case):
    (west, east), (south, north) = case.domain.values()
    return west, south, east, north


@pytest.mark.parametrize("kind", PLACED)
def test_gdal_opens_a_solution_at_its_place(stored, kind):
    case, folder, _ = stored(kind)
    assert_in_place(f"netcdf:{folder / 'solution.nc'}:depth", case, edges(case), 1e-3)


@pytest.mark.parametrize("suffix", ["nc", "TIF"])
@pytest.mark.parametrize("kind", PLACED)
def test_gdal_opens_an_export_at_its_place(stored, tmp_path, kind, suffix):
    case, folder, _ = stored(kind)
    west, south, east, north = whole = edges(case)
    part = west + (east - west) / 12, south, east, north - (north - south) / 8
    # A cut cell gives both blocks its mean, which is a little off on a slope.
    for coarsen, box, slack in (
        *((1, whole, 1e-3), (4, whole, 1e-3), (3, whole, 0.02), (8, whole, 1e-3)),
        *((1, part, 1e-3), (5, part, 0.02), (100, part, 1e-3)),
    ):
        out = tmp_path / f"{coarsen}-{box is whole}.{suffix}"
        crop = {} if box is whole else {"x": box[::2], "y": box[1::2]}
        export(folder, out, fields=["depth"], coarsen=coarsen, **crop)
        assert_in_place(f"netcdf:{out}:depth" if suffix == "nc" else out, case, box, slack)
    assert len(list(tmp_path.iterdir())) == 7


def test_a_geotiff_has_a_band_for_each_field(stored, tmp_path):
    _, folder, _ = stored("utm")
    fields = ["--field", "eta_max", "--field", "eta", "--field", "speed"]
    options = [*fields, "--time", "2010-02-27 03:34:40-03:00", "--out", str(tmp_path / "a.tif")]
    CliRunner().invoke(app, ["export", str(folder), *options], catch_exceptions=False)
    frame = ttswe.open_run(folder).sel(time=30)
    with rasterio.open(tmp_path / "a.tif") as raster:
        assert (raster.driver, raster.crs.to_epsg()) == ("GTiff", 32610)
        assert raster.descriptions == ("eta_max", "eta", "speed")
        assert raster.units == ("m", "m", "m s-1") and np.isnan(raster.nodata)
        assert raster.tags(2)["date"] == "2010-02-27T06:34:44Z"
        highest, eta, speed = raster.read()[:, ::-1]
    np.testing.assert_array_equal([highest, eta], [frame.eta_max, frame.h - frame.depth])
    np.testing.assert_allclose(speed, np.hypot(frame.hu, frame.hv) / frame.h)


def test_a_geotiff_of_no_place_says_so(tmp_path, caplog):
    export(SAMPLES / "v1/tt", tmp_path / "a.tif")
    last = ttswe.open_run(SAMPLES / "v1/tt").isel(time=-1)
    with rasterio.open(tmp_path / "a.tif") as raster:
        assert raster.crs is None and tuple(raster.bounds) == (0, 0, 1e7, 1e7)
        np.testing.assert_allclose(raster.read(1)[::-1], last.h - last.depth, atol=1e-11)
    assert "no place on the Earth" in caplog.text


def test_a_geotiff_lies_on_the_world_map(tmp_path):
    case = slope_case(
        "sphere",
        domain={"lon": (280, 290), "lat": (0, 10)},
        depth=10,
        gauges={},
        initial=lambda lon, lat: (lon / 1000, 0, 0),
    )
    ttswe.solve(case, grid=5, backend="full-numpy", out=tmp_path)
    export(tmp_path, tmp_path / "a.tif", time=0)
    with rasterio.open(tmp_path / "a.tif") as raster:
        assert tuple(raster.bounds) == (-80, 0, -70, 10)
        assert raster.read(1)[raster.index(-79, 5)] == pytest.approx(0.281)


def test_a_geotiff_needs_rasterio(stored, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(ttswe.InputError, match="extra `geotiff`"):
        export(stored("utm")[1], tmp_path / "a.tif")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", [*PLANES, "wgs84"])
def test_every_result_carries_its_crs(stored, tmp_path, kind):
    case, folder, result = stored(kind)
    export(folder, tmp_path / "a.nc")
    record = read_result(folder)
    assert pickle.loads(pickle.dumps(result)).crs == pyproj.CRS(record["crs"]) == case.crs
    assert result.vertical_unit == record["vertical_unit"] == "m"
    for run in (ttswe.open_run(folder), xr.load_dataset(tmp_path / "a.nc", decode_timedelta=False)):
        mapping = run[run.depth.grid_mapping]
        assert pyproj.CRS.from_cf(mapping.attrs) == case.crs and mapping.vertical_units == "m"
        assert (run.gauge_lon.item(), run.gauge_lat.item()) == pytest.approx(GAUGE, abs=1e-7)


def test_with_no_crs_the_sphere_is_the_models_and_a_plane_is_nowhere(stored):
    _, folder, result = stored("sphere")
    assert result.crs.is_geographic and result.crs.ellipsoid.semi_minor_metre == 6.37122e6
    for each in (folder, SAMPLES / "v2-sphere/tt"):
        assert pyproj.CRS.from_cf(ttswe.open_run(each).crs.attrs) == result.crs
    _, folder, result = stored("nowhere")
    assert (result.crs, result.start, result.end) == (None, None, None)
    assert not {"crs", "date", "gauge_lon"} & set(ttswe.open_run(folder).variables)


def test_a_run_with_no_crs_does_not_load_pyproj(tmp_path):
    script = (
        "import sys, ttswe\n"
        "ttswe.solve('lauter', grid=8, max_steps=1, backend='full-numpy', out=sys.argv[1])\n"
        "sys.exit('pyproj' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)


def table_of(folder):
    with (folder / "gauges.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("sample", [False, True], ids=["today", "sample"])
def test_results_have_dates_beside_their_seconds(stored, tmp_path, sample):
    folder = SAMPLES / "v3-placed" if sample else stored("origin")[1]
    dates = np.array([f"2010-02-27T06:{t}" for t in ("34:14", "34:44", "35:14")], "datetime64[s]")
    run, record, rows = ttswe.open_run(folder), read_result(folder), table_of(folder)
    assert (run.format_version, record["format_version"]) == (3, 2)
    assert run.time.values.tolist() == run.gauge_time.values.tolist() == [0, 30, 60]
    np.testing.assert_array_equal([run.date, run.gauge_date], [dates, dates])
    export(folder, tmp_path / "a.nc")
    for path in (folder / "solution.nc", tmp_path / "a.nc"):
        raw = xr.load_dataset(path, decode_timedelta=False)
        np.testing.assert_array_equal([raw.time, raw.gauge_time], [dates, dates])
        assert xr.load_dataset(path, decode_times=False).time.values.tolist() == [0, 30, 60]
    assert (record["start"], record["end"]) == ("2010-02-27T06:34:14Z", "2010-02-27T06:35:14Z")
    assert pyproj.CRS(record["crs"]) == pyproj.CRS.from_cf(run.crs.attrs) == PLANES["origin"]
    assert ",".join(rows[0]) == "time,gauge,x,y,eta,u,v,lon,lat,date"
    assert (rows[1]["time"], rows[1]["date"]) == ("30.0", "2010-02-27T06:34:44.000000Z")
    for gauge in (rows[0], record["gauges"]["=1+1"]):
        assert (float(gauge["lon"]), float(gauge["lat"])) == pytest.approx(GAUGE, abs=1e-9)


@pytest.mark.parametrize(
    ("start", "end"),
    [
        # The clocks go back during this run.
        (datetime(2021, 11, 7, 1, 59, 30, tzinfo=ZoneInfo("US/Pacific")), "2021-11-07T09:00:30Z"),
        (datetime(365, 7, 21, 5, 0, 0, 250_000), "0365-07-21T05:01:00.250000"),
    ],
)
def test_dates_count_true_seconds_in_any_age(tmp_path, start, end):
    case = slope_case("nowhere", start=start, source=lambda x, y, t: (1e-3, 0, 0))
    for _ in range(2):  # the second run knows the first one's table for its own
        result = ttswe.solve(case, grid=6, backend="full-numpy", out=tmp_path)
    assert json.loads((tmp_path / "result.json").read_text())["end"] == end
    last = datetime.fromisoformat(end)
    assert result.end == datetime.fromisoformat(table_of(tmp_path)[-1]["date"]) == last
    assert result.to_xarray().date.values[-1] == np.datetime64(end.rstrip("Z"))
    gauge = result.gauges["=1+1"]
    waited = datetime.fromisoformat(gauge["arrival_date"]) - result.start
    assert waited.total_seconds() == pytest.approx(gauge["arrival"], abs=1e-6)
    other_kind = last.replace(tzinfo=None if start.tzinfo else UTC)
    with pytest.raises(ttswe.InputError, match="time zone"):
        export(tmp_path, tmp_path / "a.nc", time=other_kind)


def test_no_gauge_is_a_formula_in_a_spreadsheet(tmp_path):
    names = ["=1+1", "+a", "-a", "@a", "a;=b", "\t=a", "a-b", "東京"]
    case = slope_case("sphere", gauges=dict.fromkeys(names, GAUGE))
    run = ttswe.solve(case, grid=6, backend="full-numpy", out=tmp_path).to_xarray()
    written = [row["gauge"] for row in table_of(tmp_path)[:8]]
    assert written == ["'=1+1", "'+a", "'-a", "'@a", "a;'=b", "\t'=a", "a-b", "東京"]
    assert run.gauge.values.tolist() == names


def test_commands_take_degrees_and_dates_on_a_plane(stored, tmp_path):
    def command(name, kind, *options):
        out = tmp_path / ("a.nc" if name == "export" else "a.svg")
        return CliRunner().invoke(app, [name, str(stored(kind)[1]), "--out", str(out), *options])

    north_east = "--lon", str(GAUGE[0]), "-123", "--lat", str(GAUGE[1]), "46.2"
    assert "(6 × 4 cells)" in command("export", "origin", *north_east).output
    assert "no place on the Earth" in str(command("export", "nowhere", *north_east).exception)
    assert command("plot", "origin", "--time", "2010-02-27T06:34:44Z").exit_code == 0
    assert "at t = 30 s (2010-02-27 06:34 UTC)" in (tmp_path / "a.svg").read_text(encoding="utf-8")
