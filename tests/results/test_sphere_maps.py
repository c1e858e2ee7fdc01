"""Projected maps."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from PIL import Image

import ttswe
from ttswe.study.drawing.canvases import Projected
from ttswe.study.drawing.maps import comparison_figure, field_values, maxima_figure
from ttswe.study.drawing.run_pictures import save_plot

DOMAINS = {
    "globe": (0, 360, -90, 90),
    "northern cap": (0, 360, 50, 90),
    "southern ring": (-180, 180, -78, -30),
    "date line": (150, 220, 10, 60),
    "Pacific": (110, 295, -60, 62),
    "half ring": (300, 520, 55, 85),
    "harbour": (204.9, 204.95, 19.7, 19.75),
}


def pixel_at(pixels, extent, x, y):
    west, east, south, north = extent
    rows, columns = pixels.shape[:2]
    row, column = (y - south) / (north - south) * rows, (x - west) / (east - west) * columns
    return pixels[np.int_(row), np.int_(column)]


@pytest.mark.parametrize("domain", DOMAINS.values(), ids=DOMAINS)
def test_each_cell_is_drawn_in_its_place_and_with_its_area(domain):
    canvas, cells = Projected(domain), np.arange(48.0).reshape(6, 8)
    pixels = canvas.raster(cells)
    lon, lat = np.linspace(*domain[:2], 17), np.linspace(*domain[2:], 13)
    x, y = canvas.place(*np.meshgrid(lon[1::2], lat[1::2]))
    np.testing.assert_array_equal(pixel_at(pixels, canvas.extent, x, y), cells)
    counts = np.bincount(pixels[~np.isnan(pixels)].astype(int)).reshape(6, 8)
    bands = np.diff(np.sin(np.radians(lat[::2])))[:, None]
    np.testing.assert_allclose(counts / counts.mean(), np.tile(bands / bands.mean(), 8), rtol=0.03)
    east, north = (np.array([x[k] - x[3, 4], y[k] - y[3, 4]]) for k in ((3, 5), (4, 4)))
    assert east[0] * north[1] > east[1] * north[0]  # not a mirror image


@pytest.fixture(scope="module")
def island():
    case = ttswe.Case(
        equations="linear",
        domain={"lon": (160, -160), "lat": (30, 60)},
        boundaries={"lon": "wall", "lat": "wall"},
        end_time=3600,
        output_every=1800,
        depth=lambda lon, lat: np.where((abs(lon - 180) < 5) & (abs(lat - 45) < 5), -10, 4000),
        initial=lambda lon, lat: (np.exp(-((lon - 168) ** 2 + (lat - 40) ** 2) / 20), 0, 0),
        maxima=True,
    )
    case = replace(case, gauges={"buoy": (190, 35)})
    return ttswe.solve(case, grid=16, backend="full-numpy").to_xarray()


def test_land_and_gauges_across_the_date_line(island):
    canvas = Projected((160, 200, 30, 60))
    for axes in maxima_figure(island).axes:
        water, land = (image.get_array() for image in axes.images)
        for place, is_land in (((180, 45), True), ((168, 40), False)):
            at = canvas.extent, *canvas.place(*place)
            assert pixel_at(land, *at)[3] == np.ma.is_masked(pixel_at(water, *at)) == is_land
        shore = np.concatenate(axes.collections[-1].get_segments())
        assert shore[:, 0].max() == pytest.approx(canvas.place(185, 40)[0])
        labels = {text.get_text(): getattr(text, "xy", None) for text in axes.texts}
        assert labels["buoy"] == pytest.approx(canvas.place(190, 35))
        assert {"180°", "170°W", "40°N"} <= labels.keys()


def test_an_animation_has_a_projected_frame_for_each_time(island, tmp_path):
    save_plot(island, tmp_path / "a.gif", "vorticity")
    with Image.open(tmp_path / "a.gif") as animation:
        assert animation.n_frames == 3


@pytest.mark.parametrize("alpha", [0, np.pi / 4, np.pi / 2])
def test_the_vorticity_of_a_solid_rotation_holds_up_to_the_poles(alpha):
    options = {"grid": 64, "backend": "full-numpy", "max_steps": 1}
    run = ttswe.solve("williamson-2", parameters={"alpha": alpha}, **options).to_xarray()
    lon, lat, spin = np.radians(run.lon), np.radians(run.lat), 4 * np.pi / (12 * 86400)
    exact = spin * (np.sin(lat) * np.cos(alpha) - np.cos(lat) * np.cos(lon) * np.sin(alpha))
    assert abs(field_values(run.isel(time=0), "vorticity") - exact).max() < 0.03 * spin


def test_a_huge_grid_is_drawn_from_a_few_cells(tmp_path):
    """Its cells would take 275 GB a field."""
    result = ttswe.solve("williamson-2", grid=8, backend="tt-numpy", max_steps=1, out=tmp_path)
    with xr.open_dataset(tmp_path / "solution.nc", decode_cf=False) as small:
        repeated = {
            axis: np.arange(n).repeat(2**15)
            for axis, n in zip(("lon", "lat"), result.grid, strict=True)
        }
        small.load().isel(repeated).drop_encoding().to_netcdf(tmp_path / "huge.nc")
    huge, small = ttswe.open_run(tmp_path / "huge.nc"), result.to_xarray()
    drawn = [comparison_figure(run).axes[0].images[0].get_array() for run in (huge, small)]
    assert np.mean(np.isclose(*drawn)) > 0.98


@pytest.mark.parametrize("domain", [(120, 290, -60, 60), (195, 210, 18, 25), (0, 60, -60, -30)])
def test_no_names_of_the_graticule_overlap(domain):
    figure = Figure(figsize=(5, 4))
    axes = figure.add_subplot(aspect=1)
    Projected(domain).frame(axes)
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in axes.texts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
