"""Files in any coordinate system, as GDAL writes them, put each value at its place on the Earth."""

import dataclasses
import hashlib
from datetime import UTC, datetime

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import rasterio.warp
import xarray as xr
from pyproj import CRS, Geod, Transformer

import ttswe
from ttswe.errors import InputError
from ttswe.problem.case import notes_on
from ttswe.problem.loading.cases import load_case
from ttswe.reading.surface import is_by_compass

PIER = -123.4, 45.95
UTM10, UTM11, FEET = "EPSG:32610", "EPSG:32611", "EPSG:2913"
ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 50.0,
    "grid_north_pole_longitude": 80.0,
}


def moved(source, target, x, y):
    x, y = np.broadcast_arrays(x, y)
    return Transformer.from_crs(source, target, always_xy=True).transform(x[()], y[()])


def sea(lon, lat):
    """A depth that changes by about a metre in 100 m, so that a wrong place shows."""
    return 300 + 800 * ((lon - PIER[0] + 180) % 360 - 180) + 1100 * (lat - PIER[1])


def lattice(crs, step, count=41, centre=PIER):
    middle = moved("EPSG:4326", crs, *centre)
    return [at + step * (np.arange(count) - count // 2) for at in middle]


@pytest.fixture
def raster(tmp_path):
    """Has GDAL write a function of longitude and latitude, in the format that the name asks for."""

    def write(name, crs, step, function=sea, count=41, centre=PIER):
        x, y = lattice(crs, step, count, centre)
        values = function(*moved(crs, "EPSG:4326", x[None], y[::-1, None]))
        corner = rasterio.Affine(step, 0, x[0] - step / 2, 0, -step, y[-1] + step / 2)
        layout = {"height": count, "width": count, "count": 1, "dtype": "float64"}
        path = tmp_path / name
        with rasterio.open(path.with_suffix(".tif"), "w", crs=crs, transform=corner, **layout) as f:
            f.write(values, 1)
        if driver := {".nc": "netCDF", ".asc": "AAIGrid"}.get(path.suffix):
            rasterio.shutil.copy(path.with_suffix(".tif"), path, driver=driver)
        return name

    return write


def inside(case, count=7):
    x, y = (np.linspace(*ends, count) for ends in case.domain.values())
    return x[:, None], y[None]


def assert_is_the_sea(case, atol=0.01):
    x, y = inside(case)
    lon, lat = moved(case.crs or "EPSG:4326", "EPSG:4326", x, y)
    np.testing.assert_allclose(case.depth(x, y), sea(lon, lat), atol=atol)


def warnings(case):
    return " ".join(notes_on(case).warnings)


@pytest.mark.parametrize("suffix", ["tif", "nc", "asc"])
@pytest.mark.parametrize(
    ("crs", "foot"), [("EPSG:2913+8228", 0.3048), ("EPSG:2927+6360", 1200 / 3937)]
)
def test_feet_are_the_same_in_every_format(raster, load, suffix, crs, foot):
    name = raster(f"bed.{suffix}", crs, 100, lambda lon, lat: -sea(lon, lat) / foot)
    case = load(depth=f"{{file: {name}}}", domain=None)
    assert np.ptp(case.domain["x"]) == pytest.approx(4000 * foot, rel=1e-9)
    assert_is_the_sea(case)
    assert not warnings(case)


def test_heights_with_no_unit_on_a_map_in_feet_are_warned_of(raster, load):
    bed = f"file: {raster('bed.nc', FEET, 100)}, positive: down"
    assert "units: ft" in warnings(load(depth=f"{{{bed}}}", domain=None))
    assert not warnings(load(depth=f"{{{bed}, units: m}}", domain=None))


@pytest.mark.parametrize("suffix", ["tif", "nc", "asc"])
@pytest.mark.parametrize(("crs", "words"), [("EPSG:3857", "44%"), ("EPSG:4087", "44%")])
def test_the_projections_own_scale_decides_on_a_warning(raster, load, suffix, crs, words):
    name = raster(f"bed.{suffix}", crs, 50)
    assert f"{words} too long" in warnings(load(depth=f"{{file: {name}}}", domain=None))
    name = raster(f"low.{suffix}", crs, 50, lambda lon, lat: 10 + lat, centre=(30, 2))
    assert "too long" not in warnings(load(depth=f"{{file: {name}}}", domain=None))


@pytest.mark.parametrize(
    ("crs", "step"), [(UTM11, 50), (FEET, 150), ("EPSG:4326", 5e-4), ("EPSG:4267", 5e-4)]
)
@pytest.mark.parametrize(
    "place",
    [
        {"crs": UTM10, "domain": None},
        {"domain": "{lon: [236.595, 236.605], lat: [45.945, 45.955]}", "crs": "EPSG:4326"},
    ],
    ids=["plane", "sphere"],
)
def test_a_file_in_another_system_is_transformed(raster, load, crs, step, place):
    name = raster("bed.tif", crs, step)
    assert_is_the_sea(load(depth=f"{{file: {name}, positive: down}}", boundaries="wall", **place))


def test_a_transformed_file_agrees_with_gdals_own_warp(raster, load, tmp_path):
    name = raster("bed.tif", UTM11, 50, lambda lon, lat: 20 + np.sin(300 * lon) * np.cos(400 * lat))
    case = load(depth=f"{{file: {name}, positive: down}}", crs=UTM10, domain=None)
    (west, _), (_, north) = case.domain.values()
    warped, grid = np.zeros((40, 40)), rasterio.Affine(25, 0, west, 0, -25, north)
    with rasterio.open(tmp_path / name) as file:
        options = {"dst_transform": grid, "dst_crs": UTM10, "resampling": 1}  # bilinear
        rasterio.warp.reproject(rasterio.band(file, 1), warped, **options)
    centres = 25 * (np.arange(40) + 0.5)
    np.testing.assert_allclose(
        case.depth(west + centres[None], north - centres[:, None]), warped, atol=0.006
    )


def test_a_second_field_is_brought_to_the_beds_system(raster, load):
    rough = raster("n.tif", UTM11, 80, lambda lon, lat: sea(lon, lat) / 1e4)
    bed = raster("bed.tif", UTM10, 50)
    case = load(depth=f"{{file: {bed}}}", manning=f"{{file: {rough}}}", domain=None)
    assert case.crs == CRS(UTM10)
    np.testing.assert_allclose(case.manning(*inside(case)), case.depth(*inside(case)) / 1e4, 1e-4)
    with pytest.raises(InputError, match=r"zone 11N, and does not cover the domain"):
        load(
            depth=f"{{file: {bed}}}", manning=f"{{file: {raster('n.tif', UTM11, 40)}}}", domain=None
        )


def netcdf(path, x, y, values, axis=None, mapping=None, **attributes):
    bed = xr.Dataset({"z": (("y", "x"), values, attributes)}, {"x": x, "y": y})
    for name, described in zip("xy", axis or (), strict=False):
        bed[name].attrs = described
    if mapping:
        bed["crs"], bed.z.attrs["grid_mapping"] = ((), 0, mapping), "crs"
    bed.to_netcdf(path)


def test_a_rotated_pole_is_transformed_or_refused(load, tmp_path):
    crs = CRS.from_cf(ROTATED)
    x, y = lattice(crs, 1e-3)
    values = sea(*moved(crs, "EPSG:4326", x[None], y[:, None]))
    axis = [{"standard_name": f"grid_{n}", "units": "degrees"} for n in ("longitude", "latitude")]
    netcdf(tmp_path / "bed.nc", x, y, values, axis, ROTATED, positive="down")
    assert_is_the_sea(load(depth="{file: bed.nc}", domain=None))
    sphere = "{lon: [-123.41, -123.39], lat: [45.94, 45.96]}"
    assert_is_the_sea(load(depth="{file: bed.nc}", domain=sphere, boundaries="wall"))
    netcdf(tmp_path / "bed.nc", x, y, values, axis, positive="down")
    with pytest.raises(InputError, match="rotated pole"):
        load(depth="{file: bed.nc}", domain=None)


def test_netcdf_coordinates_with_no_unit_are_read_as_in_text(load, tmp_path):
    x, y = np.linspace(-130, -120, 11), np.linspace(40, 50, 11)
    netcdf(tmp_path / "bed.nc", x, y, np.full((11, 11), 9.0), positive="down")
    guessed = load(depth="{file: bed.nc}", domain=None)
    assert np.ptp(guessed.domain["y"]) == pytest.approx(1.112e6, rel=1e-3)
    assert "read as degrees" in warnings(guessed)
    assert load(depth="{file: bed.nc, coordinates: degrees}", domain=None).domain == guessed.domain
    assert load(depth="{file: bed.nc, coordinates: m}", domain=None).domain["y"] == (40, 50)


@pytest.mark.parametrize(
    "labels",
    [
        [""] * 6,
        ["columns", "rows", "west edge", "south edge", "spacing", "missing"],
        ["mx", "my", "x0", "y0", "dx", "fill"],
    ],
)
def test_geoclaws_header_is_read_by_position(load, tmp_path, labels):
    header = [
        f"{n} {label}" for n, label in zip((3, 2, -120, -60, 30, 999999), labels, strict=True)
    ]
    (tmp_path / "bed.tt2").write_text("\n".join([*header, *["-1", "-2", "3", "-4", "-5", "-6"]]))
    place = {"domain": "{lon: [-120, -60], lat: [-60, -30]}", "boundaries": "wall"}
    case = load(depth="{file: bed.tt2}", **place)
    assert case.depth(np.array([-120, -60]), np.array([-60, -30])).tolist() == [4, -3]
    assert "positive up" in warnings(case)


@pytest.mark.parametrize("origin", [None, "{lon: -123.5, lat: 46}"])
def test_gauges_in_degrees_stand_at_their_place(raster, load, tmp_path, origin):
    bed = {"depth": f"{{file: {raster('bed.tif', UTM10, 50)}}}", "domain": None, "origin": origin}
    x, y = moved("EPSG:4326", UTM11, *PIER)
    (tmp_path / "degrees.csv").write_text("name,lon,lat\npier,{},{}\n".format(*PIER))
    (tmp_path / "zone11.csv").write_text(f"name,x,y\npier,{x},{y}\n")
    for gauges in (
        "{{pier: {{lon: {}, lat: {}}}}}".format(*PIER),
        "{file: degrees.csv}",
        f"{{file: zone11.csv, crs: {UTM11}}}",
    ):
        case = load(**bed, gauges=gauges)
        assert case.gauges["pier"] == pytest.approx(moved("EPSG:4326", UTM10, *PIER), abs=1e-3)
        assert ("`origin` is not used" in warnings(case)) == bool(origin)
    with pytest.raises(InputError, match=r"write \{lon: -123.4, lat: 45.95\}"):
        load(**bed, gauges=f"{{pier: {list(PIER)}}}")


def test_a_plane_with_no_place_says_how_to_give_it_one(load):
    gauges = "{pier: {lon: -123.39, lat: 45.96}}"
    with pytest.raises(InputError, match="Set `crs`"):
        load(gauges=gauges)
    case = load(gauges=gauges, origin="{lon: -123.4, lat: 45.95}")
    assert moved(case.crs, "EPSG:4326", *case.gauges["pier"]) == pytest.approx((-123.39, 45.96))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"crs": "EPSG:99999"}, "no coordinate system"),
        ({"crs": "EPSG:5703"}, "no system for a map"),
        ({"crs": "EPSG:4326"}, "needs a `domain` in lon and lat"),
        ({"crs": UTM10, "domain": "sphere", "boundaries": None}, "needs a `domain` in x and y"),
        ({"crs": UTM10, "origin": "{lon: 0, lat: 0}"}, "Keep one"),
        ({"crs": UTM10, "domain": "{x: [5e8, 6e8], y: [0, 1]}"}, "off the map"),
        ({"crs": "'+proj=tmerc +axis=wnu +datum=WGS84'"}, "mirror image"),
        ({"depth": "[100, 200]"}, "a list holds files"),
    ],
)
def test_a_place_that_cannot_be_is_refused(load, keys, words):
    with pytest.raises(InputError, match=words):
        load(**keys)


def bearing(case, x, y, u, v):
    """The compass direction of a vector along the case's axes."""
    crs = case.crs
    ends = (moved(crs, "EPSG:4326", x + k * u, y + k * v) for k in (0, 1))
    return Geod(ellps="WGS84").inv(*next(ends), *next(ends))[0]


def test_vectors_keep_their_direction_on_the_earth(raster, load, tmp_path):
    bed = {"depth": f"{{file: {raster('bed.tif', UTM11, 50)}}}", "domain": None}
    east, north = (
        raster(f"{name}.tif", "EPSG:4326", 1e-3, lambda lon, lat, at=at: at + 0 * lon)
        for name, at in (("u", 0.3), ("v", 0.4))
    )
    pair = f"{{file: {east}}}", f"{{file: {north}}}"
    case = load(
        **bed, initial="{{u: {}, v: {}}}".format(*pair), wind_stress="[{}, {}]".format(*pair)
    )
    x, y = np.broadcast_arrays(*inside(case))
    for u, v in (case.initial(x, y)[1:], case.wind_stress(x, y)):
        np.testing.assert_allclose(np.hypot(u, v), 0.5, rtol=1e-6)
        np.testing.assert_allclose(bearing(case, x, y, u, v), 36.87, atol=0.01)

    # On the case's own grid, only a component that is called northward is turned.
    axis, mapping = [{"units": "m"}] * 2, CRS(UTM11).to_cf()
    for name, is_turned in (
        ("northward_sea_water_velocity", True),
        ("sea_water_y_velocity", False),
    ):
        flow = *lattice(UTM11, 50), np.ones((41, 41)), axis, mapping
        netcdf(tmp_path / "v.nc", *flow, standard_name=name, units="m s-1")
        case = load(**bed, initial="{v: {file: v.nc}}")
        assert (np.abs(bearing(case, x, y, *case.initial(x, y)[1:])).max() < 0.01) == is_turned
        assert ("not turned" in warnings(load(**bed, parameters="{v0: {file: v.nc}}"))) == is_turned


def test_a_later_file_wins_where_it_has_data(raster, load):
    def harbour(lon, lat):
        return np.where(np.hypot(lon - PIER[0], lat - PIER[1]) < 5e-4, np.nan, -5.0)

    ocean, survey = raster("ocean.nc", "EPSG:4326", 2e-3), raster("h.tif", UTM11, 10, harbour)
    case = load(
        depth=f"[{{file: {ocean}, positive: down}}, {{file: {survey}, positive: up}}]",
        crs=UTM10,
        domain=None,
    )
    x, y = moved("EPSG:4326", UTM10, *PIER)
    assert case.depth(x + np.array([-170, 100, 170]), y) == pytest.approx(5)
    for offset in (0, 240, -240, 1000):  # in the survey's hole, and beyond it
        expected = sea(*moved(UTM10, "EPSG:4326", x + offset, y))
        assert case.depth(x + offset, y) == pytest.approx(expected, abs=0.05)


def test_tiles_join_and_a_gap_between_them_is_refused(load, tmp_path):
    axis, y = [{"units": "m"}] * 2, np.arange(500, 3000, 1000.0)
    for name, first in (("west", 500), ("east", 2500), ("far", 3500)):
        x = first + np.array([0, 1000.0])
        netcdf(tmp_path / f"{name}.nc", x, y, 10 + x[None] / 100 + 0 * y[:, None], axis)
    case = load(depth="[{file: west.nc}, {file: east.nc}]")
    centres = np.arange(500, 4000, 1000.0)
    assert case.depth(centres, 1500.0) == pytest.approx(10 + centres / 100)
    with pytest.raises(InputError, match="no file covers"):
        load(depth="[{file: west.nc}, {file: far.nc}]", min_depth=1)


def test_a_survey_across_a_globes_seam_is_on_both_sides(load, tmp_path):
    axis = [{"units": "degrees_east"}, {"units": "degrees_north"}]
    lon, lat, near = np.arange(5, 360, 10.0), np.arange(-85, 90, 10.0), np.arange(-4, 5.0)
    netcdf(tmp_path / "globe.nc", lon, lat, np.full((18, 36), 4000.0), axis, positive="down")
    netcdf(tmp_path / "shoal.nc", near, near, np.full((9, 9), 50.0), axis, positive="down")
    case = load(depth="[{file: globe.nc}, {file: shoal.nc}]", domain="sphere", boundaries=None)
    assert case.depth(np.array([3, 6, 354, 357.0]), 0.0).tolist() == [50, 4000, 4000, 50]


def test_a_case_in_python_has_a_place_and_keeps_it_in_a_copy(raster, tmp_path):
    ocean, survey = raster("ocean.tif", "EPSG:4326", 2e-3), raster("survey.tif", UTM11, 10)
    case = ttswe.Case(
        equations="linear",
        depth=[{"file": tmp_path / name, "positive": "down"} for name in (ocean, survey)],
        crs=32610,
        start="2010-02-27 06:34:14Z",
        boundaries={"x": "wall", "y": "wall"},
        end_time=1,
        initial=lambda x, y: (0, 0, 0),
        gauges={"pier": dict(zip(("lon", "lat"), PIER, strict=True))},
    )
    assert_is_the_sea(case, atol=0.05)
    copy = dataclasses.replace(case, end_time=2)
    assert (copy.crs, copy.gauges) == (CRS(UTM10), case.gauges)
    assert copy.start == datetime(2010, 2, 27, 6, 34, 14, tzinfo=UTC)


def test_a_dated_series_lines_up_with_the_start(load, tmp_path):
    rows = "time,eta\n2024-03-12 17:00Z,0\n2024-03-12 19:00Z,2\n"
    (tmp_path / "tide.csv").write_text(rows)
    sides = "{west: {eta: {file: tide.csv}}, east: wall, y: wall}"
    case = load(boundaries=sides, start="2024-03-12 19:30+01:00", parameters="{start: 3, crs: 4}")
    assert case.boundaries["west"].given["eta"](0, 0, 0) == 1.5


def test_heights_in_feet_are_converted_by_any_route(raster, load, tmp_path):
    crs = f"{FEET}+8228"
    raster("bed.asc", crs, 300, lambda lon, lat: -30 + 0 * lon)
    case = load(depth="{file: bed.asc}", domain=None)
    domain = str({axis: list(ends) for axis, ends in case.domain.items()})
    by_parameter = load(parameters="{bed: {file: bed.asc}}", depth="-bed", domain=domain)
    (tmp_path / "bed.prj").unlink()
    by_the_case = load(depth="{file: bed.asc}", crs=crs, domain=None)
    np.testing.assert_allclose(list(by_the_case.domain.values()), list(case.domain.values()))
    corner = [ends[0] for ends in case.domain.values()]
    for each in (case, by_parameter, by_the_case):
        assert each.depth(*corner) == pytest.approx(9.144)


@pytest.mark.parametrize(
    "keys",
    [{"depth": "{file: sea.tif}", "crs": UTM10}, {"depth": "[{file: sea.tif}, {file: sea.tif}]"}],
)
def test_a_domain_in_degrees_is_never_taken_for_metres(raster, load, keys):
    raster("sea.tif", "EPSG:4326", 0.01)
    with pytest.raises(InputError, match="`domain` seems to be too"):
        load(domain="{x: [-123.5, -123.3], y: [45.9, 46]}", **keys)


TRANSVERSE = CRS(UTM10).to_cf() | {"false_easting": "500000"}
del TRANSVERSE["crs_wkt"]


@pytest.mark.parametrize(
    ("mapping", "is_placed"),
    [
        (TRANSVERSE | {"geopotential_datum_name": "North American Vertical Datum 1988"}, True),
        ({"grid_mapping_name": "Unknown projected", "EPSG_code": UTM10}, True),
        ({"grid_mapping_name": "Unknown projected", "EPSG_code": "EPSG:0"}, False),
        ({"grid_mapping_name": "latitude_longitude"}, False),
    ],
)
def test_a_bed_in_metres_is_read_whatever_its_mapping(load, tmp_path, mapping, is_placed):
    x, y = lattice(UTM10, 100)
    coordinates = {"x": ("x", x, {"units": "m"}), "y": ("y", y, {"units": "m"})}
    depth = ("y", "x"), np.full((41, 41), 7.0), {"grid_mapping": "crs"}
    xr.Dataset({"depth": depth, "crs": ((), 0, mapping)}, coordinates).to_netcdf(tmp_path / "a.nc")
    case = load(depth="{file: a.nc}", domain=None)
    assert case.depth(x[3], y[3]) == 7 and bool(notes_on(case).warnings) != is_placed
    if is_placed:
        assert moved(case.crs, "EPSG:4326", x[20], y[20]) == pytest.approx(PIER)


@pytest.mark.parametrize(
    ("header", "west"),
    [
        ("Survey 2019\nncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1000", 500),
        ("2 a\n2 b\n0 x of lower left corner\n0 y of it\n1000 step\n-9 gap", 0),
    ],
)
def test_a_rasters_labels_and_titles_do_not_move_it(load, tmp_path, header, west):
    (tmp_path / "a.asc").write_text(f"{header}\n5 5\n5 5\n")
    assert load(depth="{file: a.asc}", domain=None).domain["x"] == (west, west + 1000)


@pytest.mark.parametrize(("domain", "count"), [("{}", 2), ("dict(lon=(10, 11), lat=(50, 51))", 1)])
def test_the_digest_of_a_script_with_a_bed_is_that_of_stored_runs(tmp_path, domain, count):
    (bed := tmp_path / "bed.xyz").write_text("lon,lat,depth\n10,50,9\n11,50,9\n10,51,9\n11,51,9")
    (script := tmp_path / "sea.py").write_text(
        "import ttswe\ncase = ttswe.Case(equations='linear', depth={'file': 'bed.xyz'}, "
        f"end_time=1, domain={domain}, initial=lambda x, y: (0, 0, 0), "
        "boundaries=dict.fromkeys(['west', 'east', 'south', 'north'], 'wall'))"
    )
    parts = (hashlib.sha256(file.read_bytes()).digest() for file in [script] + [bed] * count)
    assert notes_on(load_case(script)).digest == hashlib.sha256(b"".join(parts)).hexdigest()


def test_a_system_in_a_tables_title_is_used(raster, load, tmp_path):
    x, y = moved("EPSG:4326", UTM11, *PIER)
    (tmp_path / "g.csv").write_text(f"# {UTM11}, heights in EPSG:5703\nname,x,y\npier,{x},{y}")
    bed = f"{{file: {raster('bed.tif', UTM10, 100)}}}"
    case = load(depth=bed, domain=None, gauges="{file: g.csv}")
    assert case.gauges["pier"] == pytest.approx(moved("EPSG:4326", UTM10, *PIER))


def test_the_unit_and_packing_beside_an_ascii_raster_are_used(raster, load, tmp_path):
    raster("bed.tif", UTM10, 100, lambda lon, lat: 5000 + 0 * lon)
    with rasterio.open(tmp_path / "bed.tif", "r+") as file:
        file.units, file.scales, file.offsets = ["ft"], [0.01], [-100]
    rasterio.shutil.copy(tmp_path / "bed.tif", tmp_path / "bed.asc", driver="AAIGrid")
    case = load(depth="{file: bed.asc, positive: up}", domain=None)
    assert case.depth(*moved("EPSG:4326", UTM10, *PIER)) == pytest.approx(15.24)


def test_a_new_prj_reruns_a_case_with_gauges_in_degrees(raster, load, tmp_path):
    keys = {"depth": f"{{file: {raster('bed.asc', UTM10, 100)}}}", "domain": None}
    keys["gauges"] = "{{pier: {{lon: {}, lat: {}}}}}".format(*PIER)
    before, prj = notes_on(load(**keys)).digest, tmp_path / "bed.prj"
    prj.write_text(prj.read_text().replace("500000", "500100"))
    assert notes_on(load(**keys)).digest != before


@pytest.mark.parametrize(
    ("texts", "is_true"),
    [
        (["", "East velocity", "u"], True),
        (["", "eastward wind stress", "tau_x"], True),
        (["", "Eastward velocity on the model grid", "u"], True),
        (["x_wind", "Zonal 10 metre wind", "u"], False),
        (["grid_eastward_wind", "", "u"], False),
    ],
)
def test_a_component_is_along_the_compass_if_it_is_called_so(texts, is_true):
    assert is_by_compass(texts) == is_true
