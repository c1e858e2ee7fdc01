"""Data files and gauges in degrees, on the sphere."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import rasterio
import xarray as xr

import ttswe
from ttswe.errors import InputError
from ttswe.numerics.axis import INTERIOR
from ttswe.problem.case import notes_on
from ttswe.problem.discrete.problem import Problem

CENTRES, NODES = np.arange(-87.5, 90, 5), np.arange(-90, 91, 5.0)
CONVENTIONS = {
    "centres from 0": (np.arange(2.5, 360, 5), CENTRES),
    "centres from 20": (np.arange(22.5, 380, 5), CENTRES),
    "both ends, north first": (np.arange(-180, 181, 5.0), NODES[::-1]),
    "short of the poles": (np.arange(0, 360, 5.0), NODES[1:-1]),
}
DOMAINS = ["sphere", *(f"{{lon: {lon}, lat: [-20, 30]}}" for lon in ("[170, -170]", "[-30, 40]"))]


def bed(lon, lat):
    return 3000 + 500 * np.cos(np.radians(lat)) * np.sin(np.radians(lon - 50)) + lat


def write_netcdf(path, lon, lat, values):
    data = xr.DataArray(values, {"lat": lat, "lon": lon}, ("lat", "lon"), name="depth")
    data.to_netcdf(path)


def write_xyz(path, lon, lat, values):
    rows = np.stack([*np.meshgrid(lon, lat), values], axis=-1).reshape(-1, 3)
    np.savetxt(path, rows, header="lon lat depth", comments="")


def write_raster(path, lon, lat, values):
    header = f"ncols {lon.size}\nnrows {lat.size}\nxllcenter {lon[0]}\nyllcenter {lat.min()}"
    np.savetxt(path, values[np.argsort(-lat)], header=f"{header}\ncellsize 5", comments="")


def write_geotiff(path, lon, lat, values):
    step = lat[1] - lat[0]
    transform = rasterio.Affine(5, 0, lon[0] - 2.5, 0, step, lat[0] - step / 2)
    layout = {"height": lat.size, "width": lon.size, "count": 1, "dtype": "float64"}
    with rasterio.open(path, "w", "GTiff", crs="EPSG:4326", transform=transform, **layout) as file:
        file.write(values, 1)


@pytest.fixture
def load_bed(tmp_path, load):
    def load_bed(lon, lat, domain="sphere", write=write_netcdf, depth=bed, keys="", **changes):
        write(tmp_path / "bed.dat", lon, lat, depth(lon[None, :], lat[:, None]))
        return load(
            domain=domain,
            boundaries=None if domain == "sphere" else "wall",
            depth=f"{{file: bed.dat, positive: down, {keys}}}",
            **changes,
        )

    return load_bed


def assert_is_the_bed(case):
    lon, lat = (np.linspace(*ends, 145) for ends in case.domain.values())
    lat = lat.clip(-85, 85)[:, None]
    np.testing.assert_allclose(case.depth(lon, lat), bed(lon, lat), atol=1)


@pytest.mark.parametrize("write", [write_netcdf, write_xyz, write_raster, write_geotiff])
@pytest.mark.parametrize("convention", CONVENTIONS)
def test_a_global_file_has_no_seam(load_bed, write, convention):
    for domain in DOMAINS:
        assert_is_the_bed(load_bed(*CONVENTIONS[convention], domain, write))


@pytest.mark.parametrize("write", [write_netcdf, write_xyz])
@pytest.mark.parametrize("lon", ["[170, 190]", "[-190, -170]"])
def test_a_regional_file_crosses_the_date_line(load_bed, write, lon):
    file = (
        (np.arange(160, 201, 5.0) + 180) % 360 - 180,
        NODES[10:-10],
    )
    assert_is_the_bed(load_bed(*file, f"{{lon: {lon}, lat: [-20, 30]}}", write))
    with pytest.raises(InputError, match=r"covers lon: \[160, 200\], but the domain has lon"):
        load_bed(*file, "{lon: [100, 190], lat: [-20, 30]}", write)


def test_a_case_in_python_reads_the_same(load_bed, tmp_path):
    case = load_bed(*CONVENTIONS["centres from 20"])
    source = {"file": tmp_path / "bed.dat"}
    assert_is_the_bed(replace(case, depth=source))
    with pytest.raises(InputError, match=r"depth\.origin.*Remove"):
        replace(case, depth=source | {"origin": {"lon": 1, "lat": 2}})


def test_finer_data_are_averaged_by_area_wherever_the_seam_is(load_bed):
    lon, lat = np.arange(0, 360, 2.0), np.arange(-90, 91, 2.0)
    rough = np.random.default_rng(1).uniform(100, 5000, (lat.size, lon.size))
    case = load_bed(lon, lat, depth=lambda *_: rough)
    problem = Problem(case, (12, 6), "upwind5")
    found = problem.depth().at(INTERIOR, INTERIOR)[0] * problem.height_unit
    x, y = (np.arange(1800) + 0.5) / 5, (np.arange(900) + 0.5) / 5 - 90
    area = np.cos(np.radians(y))
    sums = (case.depth(x[:, None], y) * area).reshape(12, 150, 6, 150).sum(axis=(1, 3))
    np.testing.assert_allclose(found, sums / (150 * area.reshape(6, 150).sum(axis=1)), rtol=1e-4)

    turned = load_bed(lon, lat, depth=lambda *_: np.roll(rough, 90, axis=1))
    here, there = (each._on_cells(30, 30).depth for each in (case, turned))
    np.testing.assert_allclose(here(x[:, None], y), there((x[:, None] + 180) % 360, y))


def test_faults_in_a_file_are_told_in_degrees(load_bed):
    lon, lat = CONVENTIONS["centres from 0"]
    with pytest.raises(InputError, match="in metres, but `domain` is on the sphere"):
        load_bed(lon, lat, write=write_raster, keys="coordinates: km")
    with pytest.raises(InputError, match=r"covers lat: \[-82.5, 82.5\], but"):
        load_bed(lon, lat[1:-1])
    with pytest.raises(InputError, match=r"first at lon = 12.5, lat = 2.5, all within lon: "):
        load_bed(lon, lat, depth=lambda x, y: np.where((x == 12.5) & (y == 2.5), np.nan, 9))


def test_the_planes_messages_give_a_domain_that_works(load_bed):
    def advised(message):
        return re.search("`domain: (.*?)`", message)[1]

    whole = CONVENTIONS["centres from 20"]
    plane = load_bed(*whole, None)
    assert set(plane.domain) == {"x", "y"}
    assert advised(notes_on(plane).warnings[0]) == "sphere"
    part = np.arange(150, 200, 5.0), NODES[20:30]
    assert_is_the_bed(load_bed(*part, advised(notes_on(load_bed(*part, None)).warnings[0])))
    with pytest.raises(InputError, match="on the sphere") as refusal:
        load_bed(*whole, "{x: [198, 206], y: [19, 23]}")
    assert advised(str(refusal.value)) == "{lon: [198, 206], lat: [19, 23]}"


@pytest.fixture
def region(load):
    return partial(load, domain=DOMAINS[1], boundaries="wall")


def test_gauges_take_any_longitude(region, tmp_path):
    (tmp_path / "buoys.csv").write_text("name,latitude,longitude\na,5,-175.3\nb,-20,-170\n")
    expected = {"a": (184.7, 5), "b": (190, -20)}
    assert region(gauges="{file: buoys.csv}").gauges == expected
    assert region(gauges="{a: [-175.3, 5], b: [550, -20]}").gauges == expected


@pytest.mark.parametrize(
    ("gauges", "message"),
    [
        ("{a: [-160, 5]}", r"at lon = -160, lat = 5. The domain has lon: \[170, 190\]"),
        ("{a: [5, 175]}", "the longitude and then the latitude"),
        ("{a: [3780, 5]}", "in degrees"),
        ("{file: buoys.csv}", "Head the columns lon and lat"),
    ],
)
def test_a_misplaced_gauge_is_refused(region, tmp_path, gauges, message):
    (tmp_path / "buoys.csv").write_text("name,x,y\na,175,5\n")
    with pytest.raises(InputError, match=message):
        region(gauges=gauges)


@pytest.mark.parametrize("backend", ["full-numpy", "tt-numpy"])
def test_gauges_are_of_fifth_order_at_the_poles_and_the_seam(backend):
    places = [(0, 90), (135, -90), (40, 88.9), (360, 10), (-0.1, -47), (200, 61)]
    lon, lat = np.array(places).T

    def flow(lon, lat):
        east, north = np.radians(lon), np.radians(lat)
        return (
            np.cos(north) * np.cos(east - 1) + np.sin(north),
            np.cos(east) * np.sin(north),
            -np.sin(east),
        )

    case = ttswe.Case(
        equations="nonlinear",
        domain="sphere",
        depth=100,
        initial=flow,
        end_time=1,
        gauges={str(place): place for place in places},
    )

    def error(cells):
        run = ttswe.solve(case, grid=cells, backend=backend).to_xarray().isel(gauge_time=0)
        found = np.array([run.gauge_eta, run.gauge_u, run.gauge_v])
        return np.abs(found - np.array(flow(lon, lat))).max()

    coarse, fine = error(24), error(48)
    assert fine < 2e-5
    assert coarse / fine > 2**4.5
