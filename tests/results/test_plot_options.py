"""The scales, contours, profiles, options and fonts of `ttswe plot`."""

import warnings

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib.font_manager import fontManager
from PIL import Image
from typer.testing import CliRunner

import ttswe
from ttswe.cli import app
from ttswe.study.drawing import fonts
from ttswe.study.drawing.fields import frame_with_maxima
from ttswe.study.drawing.run_pictures import Look, save_plot, still_figure

SIDE, SPEED = 1e6, 100.0
FAR = (20, 40)  # the row and column of a cell 700 km from the source


def distance(x, y):
    return np.hypot(x - 1e5, y - 4e5)


@pytest.fixture
def ocean(pond, staged):
    """A source 10 m high, whose wave spreads at 100 m/s and leaves the sea 5 cm higher."""

    def record(level=0.0, gauges=None):
        def flow(x, y, t):
            height = 0.05 + 10 * np.exp(-((distance(x, y) / 3e4) ** 2))
            return level + height * np.clip((SPEED * t - distance(x, y)) / 2e4, 0, 1), 0.0, 0.0

        case = pond(
            domain={"x": (0, SIDE), "y": (0, SIDE)},
            depth=1000,
            initial=lambda x, y: (np.cos(x / 1e5), 0, 0),
            end_time=12_000,
            maxima=True,
            gauges=gauges or {"near": (2e5, 4e5), "far": (8e5, 4e5), "_$a_b^$": (5e5, 9e5)},
        )
        return staged(case, (50, 50), np.linspace(0, 12_000, 61), flow)[0]

    return record


def bar_of(axes):
    return axes.images[0].colorbar


@pytest.mark.parametrize("level", [0, 2])
@pytest.mark.parametrize("field", ["eta", "eta_max"])
def test_the_far_field_shows_beside_its_source(ocean, field, level):
    def contrast(look):
        (image,) = still_figure(run, field, 9000, look).axes[0].images
        assert image.get_array()[FAR] == pytest.approx(level + 0.05, abs=0.01)
        assert image.norm.vmax >= image.get_array().max()
        far, calm = image.to_rgba(np.array([level + 0.05, level]))
        return abs(far - calm).max()

    run = ocean(level)
    assert contrast(Look()) > 0.25
    assert contrast(Look(log=False)) < 0.05


@pytest.mark.parametrize(
    "shape", [lambda x, y: np.exp(-((distance(x, y) / 1e5) ** 2)), lambda x, y: np.exp(-x / 5e4)]
)
def test_a_lone_hump_or_a_coastal_wave_keeps_a_linear_scale(pond, staged, shape):
    case = pond(domain={"x": (0, SIDE), "y": (0, SIDE)})
    run, _ = staged(case, (50, 50), [0, 1], lambda x, y, t: (shape(x, y) + 0 * y, 0.0, 0.0))
    (axes,) = still_figure(run, "eta").axes
    assert bar_of(axes).ax.get_ylabel() == "surface elevation (m)"
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("x (km)", "y (km)")


def test_a_range_sets_the_colours_and_marks_what_it_cuts_off(ocean):
    run = ocean()
    (axes,) = still_figure(run, "eta_max", look=Look(("0.01", "1"), log=True)).axes
    np.testing.assert_allclose(axes.images[0].norm([0.01, 0.1, 1]), [0, 0.5, 1], atol=1e-12)
    bar = bar_of(axes)
    assert (bar.extend, bar.ax.get_ylabel()) == ("max", "highest water (m), log scale")
    labels = [float(label.get_text()) for label in bar.ax.get_yticklabels()]
    assert labels == list(bar.get_ticks()) == [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1]

    (image,) = still_figure(run, "eta", look=Look(("-0.1", "0.4"))).axes[0].images
    assert image.get_clim() == (-0.1, 0.4) and image.norm(0.15) == pytest.approx(0.5)
    assert min(image.to_rgba(0.0)) > 0.9  # still water stays white


@pytest.mark.parametrize(("span", "unit", "seconds"), [(None, "h", 3600), (("0", "1h"), "min", 60)])
def test_each_contour_of_arrival_lies_where_its_label_says(ocean, span, unit, seconds):
    (axes,) = still_figure(ocean(), "arrival_time", look=Look(span, gauges=())).axes
    assert bar_of(axes).ax.get_ylabel().startswith(f"arrival time ({unit})")
    assert len({label.get_text() for label in axes.texts}) >= 4
    for label in axes.texts:
        time, written = label.get_text().split()
        metres = distance(*1000 * np.array(label.get_position()))
        assert written == unit
        assert metres == pytest.approx(SPEED * seconds * float(time), abs=2e4)  # one cell


def test_a_map_that_is_thinned_keeps_the_highest_water_and_the_first_arrival(ocean):
    run = ocean()
    frame = frame_with_maxima(run, cells=10)
    blocks = run[["eta_max", "arrival_time"]].coarsen(x=5, y=5)
    np.testing.assert_array_equal(frame.eta_max, blocks.max().eta_max)
    np.testing.assert_array_equal(frame.arrival_time, blocks.min().arrival_time)


@pytest.mark.parametrize("along", ["x", "y"])
def test_a_run_one_cell_wide_is_a_profile_over_its_bed(pond, staged, tmp_path, along):
    def place(x, y):
        return (x if along == "x" else y) + 0 * (x + y)

    case = pond(
        equations="nonlinear",
        domain={"x": (0, 100), "y": (0, 100)},
        boundaries={"x": "wall", "y": "wall"},
        depth=lambda x, y: 0.6 - place(x, y) / 100,
        gauges={"pier": (30, 30)},
    )
    shape = (1000, 1) if along == "x" else (1, 1000)
    run, _ = staged(case, shape, [0, 1], lambda x, y, t: (t * place(x, y) / 700, 0.0, 0.0))
    surface, section = still_figure(run, "eta").axes
    x, eta = surface.lines[0].get_data()
    assert len(x) == 1000 and not surface.images
    np.testing.assert_allclose(eta, np.where(x < 70, x / 700, np.nan), atol=1e-12)
    gauge, bed, water = section.lines
    np.testing.assert_allclose(bed.get_ydata(), x / 100 - 0.6, atol=1e-12)
    np.testing.assert_array_equal(water.get_ydata(), eta)
    np.testing.assert_allclose(gauge.get_xydata(), [[30, -0.3]])
    assert (section.get_xlabel(), section.get_ylabel()) == (f"{along} (m)", "elevation (m)")

    save_plot(run, tmp_path / "a.gif", look=Look(dpi=40))
    with Image.open(tmp_path / "a.gif") as animation:
        assert animation.n_frames == 2


def test_gauges_are_chosen_by_name_and_written_as_they_are(ocean):
    run, look = ocean(), Look(range=("-1", "2"), title="$5 a_b^ $", gauges=["_$a_b^$", "near"])
    figure = still_figure(run, "gauges", look=look)
    figure.draw_without_rendering()  # which fails if a name is taken for a formula
    assert [text.get_text() for text in figure.legends[0].get_texts()] == look.gauges
    drawn = [line.get_ydata() for line in figure.axes[0].lines]
    np.testing.assert_array_equal(drawn, run.gauge_eta.values.T[[2, 0]])
    assert (figure.axes[0].get_ylim(), figure.axes[0].get_title()) == ((-1, 2), look.title)
    (axes,) = still_figure(run, "eta", look=Look(gauges=["far"])).axes
    assert [(text.get_text(), text.xy) for text in axes.texts] == [("far", (800, 400))]


def plot(folder, *options, out="a.png"):
    arguments = ["plot", folder, "--out", folder / out, *options]
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_the_command_passes_its_options_on(ocean, tmp_path):
    run = ocean()
    options = ["--range", "-1e-2", 1, "--log", "--title", "Mine", "--gauge", "far"]
    plot(tmp_path, *options, "--dpi", 40)
    save_plot(run, tmp_path / "b.png", look=Look(("-0.01", "1"), True, "Mine", 40, ["far"]))
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()
    plot(tmp_path, *options, "--dpi", 80, out="c.png")
    with Image.open(tmp_path / "a.png") as small, Image.open(tmp_path / "c.png") as large:
        assert large.width / small.width == pytest.approx(2, rel=0.03)


def test_options_that_cannot_be_met_are_refused(ocean, tmp_path):
    ocean()
    for message, options in {
        "lower end first": ["--range", 1, 1],
        "range: must be a finite number": ["--range", 0, "nan"],
        "comma .* is ambiguous": ["--range", 0, "0,5"],
        "a unit, as in": ["--field", "arrival_time", "--range", 0, 3],
        "Did you mean near": ["--gauge", "naer"],
        "contradict": ["--gauge", "near", "--no-gauges"],
        "chart of the gauges empty": ["--field", "gauges", "--no-gauges"],
        "linear axis": ["--field", "gauges", "--log"],
        "u is 0 everywhere": ["--field", "u", "--log"],
        "from 30 to 1200, not 0": ["--dpi", 0],
    }.items():
        with pytest.raises(ttswe.InputError, match=message):
            plot(tmp_path, *options)
    with pytest.raises(ttswe.InputError, match="61 frames takes too much memory"):
        plot(tmp_path, "--dpi", 1200, out="a.gif")
    assert [path.name for path in tmp_path.iterdir()] == ["solution.nc"]


def write_font_of_squares(path, letters):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for corner in ((0, 900), (900, 900), (900, 0)):
        pen.lineTo(corner)
    pen.closePath()
    glyphs = {".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()}
    builder = FontBuilder(1000)
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap(dict.fromkeys(map(ord, letters), "square"))
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    builder.setupHorizontalHeader(ascent=900, descent=-100)
    builder.setupNameTable({"familyName": "Squares", "styleName": "Regular"})
    builder.setupOS2(usWeightClass=400)
    builder.setupPost()
    builder.save(path)


def test_a_name_in_another_script_takes_a_font_that_has_it(ocean, tmp_path, monkeypatch):
    """The machine has only DejaVu at first. Matplotlib has listed its fonts before one is added."""
    installed = []
    only_dejavu = [entry for entry in fontManager.ttflist if entry.name.startswith("DejaVu")]
    monkeypatch.setattr(fontManager, "ttflist", only_dejavu)
    monkeypatch.setattr(fonts, "findSystemFonts", lambda: installed)
    monkeypatch.setattr(fonts, "_font_with", fonts._font_with.__wrapped__)  # with no memory
    ocean(gauges={"東京": (5e5, 5e5), "東": (2e5, 8e5), "Tromsø η": (8e5, 2e5)})

    def plotted():
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)
            said = plot(tmp_path, "--field", "gauges", "--dpi", 60).stderr
        with Image.open(tmp_path / "a.png") as picture:
            return said, (np.array(picture.convert("L")) < 50).sum()

    said, ink_in_boxes = plotted()
    assert said.startswith("warning: No installed font has 東 京, ") and said.count("\n") == 1
    write_font_of_squares(tmp_path / "squares.ttf", "東京")
    installed.append(str(tmp_path / "squares.ttf"))
    said, ink_in_squares = plotted()
    assert not said and ink_in_squares > ink_in_boxes + 50
