"""`ttswe export` and `ttswe plot`."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from PIL import Image
from typer.testing import CliRunner

import ttswe
from ttswe.cli import app
from ttswe.results import export
from ttswe.study.drawing.maps import comparison_figure, field_values


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(scope="module", params=["tt-numpy", "full-numpy"])
def folder(request, examples, tmp_path_factory):
    text = (examples / "seamount.yaml").read_text().replace("2 h ", "30 min ")
    out = tmp_path_factory.mktemp("mes études")
    (out / "$a_b^$.yaml").write_text(text)
    ttswe.solve(out / "$a_b^$.yaml", grid=20, backend=request.param, out=out)
    return out


@pytest.fixture
def exported(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "_BLOCK", 70)  # several blocks of rows, as on a large grid

    def exported(*options):
        command("export", folder, "--out", tmp_path / "plain.nc", *options)
        return xr.load_dataset(tmp_path / "plain.nc", decode_times=False)

    return exported


def test_a_whole_export_holds_the_run(folder, exported):
    run, plain = ttswe.open_run(folder), exported()
    assert plain.time.values == pytest.approx([0, 600, 1200, 1800])
    assert plain.Conventions.startswith("CF-")
    assert set(plain.dims) == {"time", "y", "x", "bounds"}
    for name in ("h", "hu", "hv", "depth", "eta"):
        xr.testing.assert_allclose(plain[name], field_values(run, name), atol=1e-11, rtol=0)
        assert plain[name].units


def test_a_cropped_and_coarsened_export_holds_block_means(folder, exported, caplog):
    plain = exported("--x", 2e5, 1.4e6, "--y", -1, 6e5, "--coarsen", 3, "--time", "21 min")
    cropped = ttswe.open_run(folder).hu.isel(time=[2], x=slice(2, 14), y=slice(6))
    xr.testing.assert_allclose(plain.hu, cropped.coarsen(x=3, y=3).mean())
    assert plain.x_bounds[-1].values == pytest.approx([1.1e6, 1.4e6]) and not caplog.text


def test_blocks_that_do_not_divide_the_cells_are_equal_and_share_them(folder, exported, caplog):
    plain = exported("--x", 2e5, 1.3e6, "--y", -1, 6e5, "--coarsen", 3, "--time", "21 min")
    quarters = ttswe.open_run(folder).hu.values[2, :6, 2:13].repeat(4, axis=1)
    np.testing.assert_allclose(plain.hu[0], quarters.reshape(2, 3, 4, 11).mean(axis=(1, 3)))
    assert plain.x_bounds[:, 1].values == pytest.approx([4.75e5, 7.5e5, 1.025e6, 1.3e6])
    assert "each of the 4 blocks is 2.75 cells wide" in caplog.text


def test_an_export_can_start_another_case(exported, load):
    plain = exported()
    case = load(
        domain="{x: [0, 2e6], y: [0, 1e6]}",
        depth="{file: plain.nc, variable: depth}",
        initial="{eta: {file: plain.nc, variable: eta, select: {time: -1}}}",
    )
    np.testing.assert_allclose(case.initial(*np.ix_(plain.x, plain.y))[0].T, plain.eta[-1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["export", "a.nc", "--x", 5e6, 6e6], "no cell .* covers 0 to 2000000 m"),
        (["export", "a.nc", "--coarsen", 0], "1 or more"),
        (["export", "a.nc", "--time", "2h"], "frames from 0 to 1800 s"),
        (["export", "a.nc", "--time", "2010-02-27 07:00Z"], "has no `start`"),
        (["export", "a.nc", "--time", "2010-02-30"], "is not a date"),
        (["export", "a.png"], r"cannot write a \.png file. Use \.nc .* or \.tif"),
        (["export", "a.tif", "--field", "dept"], "Did you mean depth"),
        (["export", "a.tif", "--field", "eta_max"], "maxima: true"),
        (["export", "result.json/a.tif"], "cannot be written"),
        (["export", "solution.nc"], "a run's own file"),
        (["export", "result.json/a.nc"], "cannot be written"),
        (["plot", "a.png", "--field", "vorticty"], "Did you mean vorticity"),
        (["plot", "a.doc"], "Choose from .png"),
        (["plot", "a.gif", "--time", 0], "every frame"),
    ],
)
def test_refusals_write_nothing(folder, arguments, message):
    name, out, *options = arguments
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(ttswe.InputError, match=message):
        command(name, folder, "--out", folder / out, *options)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_an_export_too_large_for_the_disk_is_refused(exported, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1000))
    with pytest.raises(ttswe.InputError, match="Use --coarsen"):
        exported()


def test_an_animation_shows_the_frames_of_the_maps(folder, tmp_path):
    for name, options in {"first.png": ["--time", 0], "last.png": [], "all.gif": []}.items():
        command("plot", folder, "--out", tmp_path / name, "--field", "speed", *options)
    assert (tmp_path / "first.png").read_bytes() != (tmp_path / "last.png").read_bytes()
    with Image.open(tmp_path / "all.gif") as animation:
        assert animation.n_frames == 4


def test_derived_fields():
    x, y = (xr.DataArray(np.arange(4.0), {name: np.arange(4.0)}) for name in "xy")
    frame = xr.Dataset({"h": 2 + 0 * x * y, "depth": 1.5, "hu": -2 * y, "hv": 2 * x})
    assert (field_values(frame, "vorticity") == 2).all()
    assert (field_values(frame, "eta") == 0.5).all()
    xr.testing.assert_allclose(field_values(frame, "speed"), np.hypot(x, y), check_dim_order=False)


def test_a_comparison_shows_elevations_and_their_difference():
    run = ttswe.solve("manufactured", grid=16, backend="full-numpy").to_xarray()
    solution, exact, difference = (
        axes.images[0].get_array() for axes in comparison_figure(run).axes
    )
    np.testing.assert_allclose(solution, run.h[-1] - run.depth)
    np.testing.assert_allclose(difference, solution - exact, atol=1e-12)
    assert difference.any()
