"""Beds in GeoTIFF, ASCII rasters and XYZ text. Each form of one bed must give the same depth."""

import re
import sys

import numpy as np
import pytest
import rasterio

import ttswe
from benchmarks.problems.coasts import coast_data, why_absent
from ttswe.errors import InputError
from ttswe.problem.case import notes_on
from ttswe.problem.loading.cases import load_case

X, Y = np.linspace(0, 4000, 5), np.linspace(0, 3000, 4)
DEPTH = 100.5 + X[None, :] / 100 + Y[::-1, None] / 50  # north first
ROWS = "".join(" ".join(map(str, row)) + "\n" for row in DEPTH)
ESRI = "ncols 5\nnrows 4\nxllcorner -500\nyllcorner -500\ncellsize 1000\nNODATA_value -1\n" + ROWS
GEOCLAW = "5 ncols\n4 nrows\n0 xlower\n0 ylower\n1e3 1e3 cellsize\n-9999 nodata_value\n"
POINTS = [(x, y, DEPTH[j, i]) for j, y in enumerate(Y[::-1]) for i, x in enumerate(X)]
XYZ = "".join(f"{x} {y} {z}\n" for x, y, z in POINTS)
IN_DEGREES = ESRI.replace("-500", "20").replace("1000", "0.5")


@pytest.fixture
def load_text(tmp_path, load):
    def load_text(content, keys="", **changes):
        (tmp_path / "bed.txt").write_text(content)
        return load(depth=f"{{file: bed.txt, {keys}}}", **{"domain": None} | changes)

    return load_text


@pytest.fixture
def load_tiff(tmp_path, load):
    def load_tiff(values, corner=(-500, 3500), size=1000, crs="EPSG:32610", turn=0, **changes):
        transform = rasterio.Affine(size, turn, corner[0], 0, -size, corner[1])
        layout = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": "int16"}
        with rasterio.open(
            tmp_path / "bed.tif", "w", crs=crs, transform=transform, nodata=7, **layout
        ) as file:
            file.write(((values - 50) * 2).astype("int16"), 1)
            file.scales, file.offsets, file.descriptions = [0.5], [50], ["depth"]
        return load(depth="{file: bed.tif}", **{"domain": None} | changes)

    return load_tiff


def assert_is_the_bed(case):
    np.testing.assert_allclose(list(case.domain.values()), [(0, 4000), (0, 3000)], atol=1e-3)
    np.testing.assert_allclose(case.depth(X[None, :], Y[::-1, None]), DEPTH)


FORMS = {
    "ESRI": ESRI,
    "ESRI centres": ESRI.replace("corner -500", "center 0").upper(),
    "ESRI with decimal commas": ESRI.replace(".", ","),
    "ESRI with commas": ESRI.replace(" ", ","),
    "topotype 3": GEOCLAW + ROWS,
    "topotype 2": GEOCLAW + ROWS.replace(" ", "\n"),
    "topotype 1": XYZ,
    "XYZ in any order": "".join(sorted(XYZ.splitlines(keepends=True), key=lambda row: row[::-1])),
    "XYZ with jitter": XYZ.replace("1000.0 0.0", "1000.0001 0.0"),
    "XYZ by its header": "Survey 7\nelevation (cm);y [km];x [km];note\n"
    + "".join(f"{-100 * z};{y / 1e3};{x / 1e3};ok\n" for x, y, z in POINTS).replace(".", ","),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_depth(load_text, form):
    assert_is_the_bed(load_text(FORMS[form]))


REFUSED = {
    "line 8: is ragged: it has 4 values, and ncols is 5": ESRI.replace("\n140.5 ", "\n"),
    "has 15 values, up to line 9, and its header asks for 5 × 4": ESRI[: ESRI.index("\n100.5")],
    "line 10: '1OO.5' is not a number": ESRI.replace("100.5", "1OO.5"),
    "needs a positive cellsize": ESRI.replace("cellsize 1000\n", ""),
    "missing at 1 of 20 points, the first at x = 0 m, y = 0 m": ESRI.replace("100.5", "-1"),
    "has both signs": ESRI.replace("100.5", "-2"),
    "may be degrees or metres": IN_DEGREES.replace("0.5\n", "10\n", 1),
    "line 20: is ragged": XYZ[:-7],
    "lacks 1 of the 5 × 4 points .* x = 0, y = 3000": XYZ.partition("\n")[2],
    "lines 16 and 21 give the same point": XYZ + "0 0 5\n",
    "is not a grid": "".join(f"{k} {k * 7 % 11} 5\n" for k in range(11)),
    "latitudes before longitudes": "42 139 5\n42 140 5\n43 139 5\n43 140 5\n",
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(load_text, message):
    with pytest.raises(InputError, match=rf"depth: .*bed\.txt: .*{message}"):
        load_text(REFUSED[message])


def test_nothing_is_assumed_silently(load_text, tmp_path):
    case = load_text(IN_DEGREES)
    assert case.domain["y"][1] == pytest.approx(0.75 * 111_195, rel=1e-5)
    assert re.search(
        "read as degrees.*read as water, positive down", " ".join(notes_on(case).warnings)
    )
    case = load_text(IN_DEGREES, "coordinates: m, positive: down")
    assert (case.domain["y"], notes_on(case).warnings) == ((20.25, 21.75), ())
    (tmp_path / "bed.prj").write_text(rasterio.CRS.from_epsg(2227).to_wkt(version="WKT1_ESRI"))
    assert load_text(IN_DEGREES).domain["y"][1] == pytest.approx(21.75 * 1200 / 3937)  # US feet


def test_a_domain_in_degrees_is_told_what_to_write(load_text):
    with pytest.raises(InputError, match="`domain` seems to be too") as refusal:
        load_text(IN_DEGREES, domain="{x: [20.5, 21.5], y: [20.5, 21]}")
    case = load_text(IN_DEGREES, **dict(re.findall(r"`(\w+): (\{.*?\})`", str(refusal.value))))
    corner = notes_on(case).place.plane.degrees(case.domain["x"][1], case.domain["y"][0])
    assert corner == pytest.approx((21.5, 20.5), abs=1e-4)


def test_a_large_region_is_warned_of_the_plane(load_text):
    keys = "coordinates: degrees, positive: down"
    assert notes_on(load_text(IN_DEGREES, keys)).warnings == ()
    (warning,) = notes_on(load_text(IN_DEGREES.replace("0.5\n", "10\n", 1), keys)).warnings
    assert re.search(r"34% too long at latitude 55\..*sphere", warning)  # cos 40° / cos 55°


def test_geotiff(load_tiff):
    assert_is_the_bed(load_tiff(DEPTH))
    part = load_tiff(DEPTH, domain="{x: [2000, 3000], y: [0, 1000]}")
    np.testing.assert_array_equal(part.depth(X[2:4], Y[1::-1, None]), DEPTH[2:, 2:4])
    assert notes_on(load_tiff(DEPTH, crs="EPSG:3857")).warnings == ()  # true to scale at 0° N
    assert "Mercator" in notes_on(load_tiff(DEPTH, (0, 8e6), crs="EPSG:3857")).warnings[0]
    with pytest.raises(InputError, match="missing at 1 of 20 points"):
        load_tiff(np.where(DEPTH == 100.5, 53.5, DEPTH))
    with pytest.raises(InputError, match="is rotated"):
        load_tiff(DEPTH, turn=10)


def test_a_global_geotiff_has_no_seam(load_tiff):
    lon = np.arange(-179.5, 180)
    place = {"origin": "{lon: 180, lat: 0}", "domain": "{x: [-3e5, 3e5], y: [0, 1e5]}"}
    case = load_tiff(np.tile(lon % 360, (4, 1)), (-180, 2), 1, "EPSG:4326", **place)
    x = np.linspace(-3e5, 3e5, 9)
    np.testing.assert_allclose(case.depth(x, 0.0), 180 + x / 111_195, rtol=1e-6)


def test_a_geotiff_that_cannot_be_read(load_tiff, tmp_path, monkeypatch):
    load_tiff(DEPTH)
    (tmp_path / "bed.tif").write_bytes((tmp_path / "bed.tif").read_bytes()[:100])
    with pytest.raises(InputError, match="cannot be read as GeoTIFF"):
        load_case(tmp_path / "basin.yaml")
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match="pip install rasterio"):
        load_case(tmp_path / "basin.yaml")


def test_a_script_reads_from_its_folder_and_notices_a_change(tmp_path):
    (tmp_path / "bay.py").write_text(
        "import ttswe\ncase = ttswe.Case(equations='linear', depth={'file': 'bed.asc'}, end_time=1,"
        "boundaries={'x': 'wall', 'y': 'wall'}, initial=lambda x, y: (0, 0, 0))"
    )
    (tmp_path / "bed.asc").write_text(ESRI)
    case = load_case(tmp_path / "bay.py")
    assert_is_the_bed(case)
    (tmp_path / "bed.asc").write_text(ESRI.replace("100.5", "101"))
    assert notes_on(load_case(tmp_path / "bay.py")).digest != notes_on(case).digest


# The sign, the points, and a place in the file's own coordinates with the depth there.
REAL = {
    "beds/MO01.xyz": ("down", (90, 276), (139.4332099, 42.1458025), 50),
    "beds/etopo1_10min.asc": ("up", (7, 4), (-125 + 1 / 6, 48.5), 238),
    "beds/kahului_sample_1s.tt2": ("down", (65, 46), (203.5190431846, 20.902702655), 3.339),
    "monai/Benchmark_2_Bathymetry.txt": ("down", (393, 244), (0.0, 3.402), 0.13535),
}


@pytest.mark.parametrize("name", REAL)
def test_real_beds(name):
    if reason := why_absent(name):
        pytest.skip(reason)
    positive, shape, place, depth = REAL[name]
    case = ttswe.Case(
        equations="linear",
        depth={"file": coast_data(name), "positive": positive, "min_depth": 1e-3},
        boundaries={"x": "wall", "y": "wall"},
        end_time=1,
        initial=lambda x, y: (0, 0, 0),
    )
    assert case.depth.values.shape == shape
    place = notes_on(case).place.plane.metres(*place) if notes_on(case).place.plane else place
    assert case.depth(*place) == pytest.approx(depth, rel=1e-4)
