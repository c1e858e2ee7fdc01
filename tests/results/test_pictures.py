"""Land, gauges and maxima in the pictures of a run."""

import numpy as np
import pytest
from PIL import Image

import ttswe
from ttswe.study.drawing.gauge_chart import gauges_figure
from ttswe.study.drawing.maps import comparison_figure, maxima_figure
from ttswe.study.drawing.run_pictures import save_plot


@pytest.mark.parametrize(("equations", "shore"), [("nonlinear", 70), ("linear", 60)])
def test_dry_cells_are_land_and_stay_out_of_the_colour_scale(flooded_beach, equations, shore):
    run = flooded_beach(equations)[0].isel(time=slice(11))
    (axes,) = comparison_figure(run).axes
    water, land = axes.images
    assert (water.get_array().mask == (run.x.values > shore)).all()
    assert (land.get_array()[..., 3] == (run.x.values > shore)).all()
    assert np.abs(water.get_clim()).max() < 0.12  # the hill is 0.4 m high
    faces = np.array(axes.collections[-1].get_segments())
    assert (faces[..., 0] == shore).all() and np.ptp(faces[..., 1]) == 50
    assert [text.get_text() for text in axes.texts] == list(run.gauge.values)


def test_maxima_show_the_flood_beyond_the_first_shoreline(flooded_beach):
    run, _ = flooded_beach()
    for axes in maxima_figure(run).axes:
        assert (axes.images[0].get_array().mask == (run.x.values > 70)).all()
        assert (np.array(axes.collections[-1].get_segments())[..., 0] == 60).all()


def test_a_dry_gauge_leaves_a_gap(flooded_beach):
    run, _ = flooded_beach()
    figure = gauges_figure(run)
    drawn = np.array([line.get_ydata() for line in figure.axes[0].lines])
    np.testing.assert_array_equal(drawn.T, run.gauge_eta.where(run.gauge_wet))
    assert figure.legends[0].get_texts()[-1].get_text() == "hill (dry)"


def test_the_shore_moves_in_an_animation(flooded_beach, tmp_path):
    save_plot(flooded_beach()[0].isel(time=[0, 10]), tmp_path / "a.gif", "u")
    with Image.open(tmp_path / "a.gif") as animation:
        land = []
        for frame in range(2):
            animation.seek(frame)
            red, green, blue = np.array(animation.convert("RGB"), dtype=int).T
            land.append(np.sum((red > green) & (green > blue + 15) & (red < green + 30)))
    assert land[1] / land[0] == pytest.approx(30 / 40, abs=0.05)


@pytest.mark.parametrize("field", ["gauges", "arrival_time", "vorticity"])
def test_a_calm_grid_one_cell_wide_is_drawn(pond, staged, tmp_path, field):
    case = pond(maxima=True, gauges={"$a_b^$": (1, 1)}, depth=lambda x, y: 10 - x / 900)
    save_plot(staged(case, (20, 1), [0, 1], lambda *_: (0, 0, 0))[0], tmp_path / "a.png", field)
    assert (tmp_path / "a.png").exists()


def test_what_a_run_lacks_is_refused(flooded_beach, pond, tmp_path):
    plain = ttswe.solve(pond(), grid=8, backend="full-numpy").to_xarray()
    for field, key in (("gauges", "`gauges`"), ("eta_max", "`maxima: true`")):
        with pytest.raises(ttswe.InputError, match=key):
            save_plot(plain, tmp_path / "a.png", field)
    with pytest.raises(ttswe.InputError, match="covers the whole run"):
        save_plot(flooded_beach()[0], tmp_path / "a.gif", "eta_max")
