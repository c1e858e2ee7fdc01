"""The files that `ttswe plot` writes: a map or a profile, an animation, or the gauges' chart."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.animation import writers
from matplotlib.figure import Figure

from ttswe.errors import InputError
from ttswe.files import writing
from ttswe.reading.text import is_number
from ttswe.reading.values import choose, number, seconds, shown, suggestion
from ttswe.results.dataset import nearest_frame
from ttswe.results.descriptions import MAXIMA
from ttswe.study.drawing.captions import QUANTITIES, frame_time, run_title
from ttswe.study.drawing.fields import DRAWN_CELLS, frame_with_maxima, thinned, water_values
from ttswe.study.drawing.fonts import Lettering, lettering
from ttswe.study.drawing.gauge_chart import gauges_figure
from ttswe.study.drawing.maps import View
from ttswe.study.drawing.scales import Span, Wishes

MAX_FRAMES = 300  # of an animation
_INCHES = 7, 5
_MAP_INCHES = 5  # about what the title, the axes and the colour bar leave
_STILL_DPI, _ANIMATION_DPI = 150, 120
_DPI_LIMITS = 30, 1200  # text cannot be drawn at much less, and no journal asks for more
_GIF_PIXELS = 5e8  # a GIF's frames are all in memory until it is written, at 4 bytes a pixel
_FRAMES_PER_SECOND = 10
_PICTURES = (".png", ".pdf", ".svg", ".jpg")
_ANIMATIONS = {".gif": "pillow", ".mp4": "ffmpeg"}


@dataclass(frozen=True)
class Look:
    """The options of `ttswe plot` that shape a picture. None leaves the default."""

    range: tuple[str, str] | None = None  # as typed
    log: bool | None = None
    title: str | None = None
    dpi: int | None = None
    gauges: Sequence[str] | None = None


_DEFAULT_LOOK = Look()


def save_plot(
    run: xr.Dataset,
    path: Path,
    field: str = "eta",
    time: float | datetime | None = None,
    look: Look = _DEFAULT_LOOK,
) -> str:
    """Write the frame nearest to `time` (default: the last), or an animation of all frames.

    Returns a warning for the user, which is empty if there is none.
    """
    field = choose(field, (*QUANTITIES, "gauges"), "field")
    suffix = choose(path.suffix or None, (*_PICTURES, *_ANIMATIONS), f"{path} (file type)")
    if field in (*MAXIMA, "gauges"):
        _check_recorded(run, field, suffix in _PICTURES and time is None)
    if look.dpi is not None and not _DPI_LIMITS[0] <= look.dpi <= _DPI_LIMITS[1]:
        raise InputError("dpi: must be from {} to {}, not {}".format(*_DPI_LIMITS, look.dpi))
    with lettering() as letters:
        if suffix in _PICTURES:
            letters.fit(figure := still_figure(run, field, time, look))
            with writing(path) as partial:
                figure.savefig(partial, dpi=look.dpi or _STILL_DPI, bbox_inches="tight")
        elif time is not None:
            raise InputError("time: an animation shows every frame. Leave it out, or write a .png")
        else:
            _save_animation(_with_gauges(run, look.gauges), path, field, look, letters)
    return letters.warning("plot again")


def _check_recorded(run: xr.Dataset, field: str, is_timeless: bool) -> None:
    variable, key = ("gauge", "gauges") if field == "gauges" else (field, "maxima: true")
    if variable not in run:
        raise InputError(f"field: this run has no {field}. Give the case `{key}`, and run it again")
    if not is_timeless:
        raise InputError(f"field: {field} covers the whole run. Write a .png, with no --time")


def _with_gauges(run: xr.Dataset, names: Sequence[str] | None) -> xr.Dataset:
    """Return the run with only the gauges that are named, in that order."""
    if names is None:
        return run
    if not names:
        return run.drop_dims("gauge", errors="ignore")
    if "gauge" not in run.coords:
        raise InputError("gauge: this run has no gauges. Give the case `gauges`, and run it again")
    known = run["gauge"].values.tolist()
    for name in names:
        if name not in known:
            raise InputError(f"gauge: unknown {shown(name)}. {suggestion(name, known)}")
    return run.sel(gauge=list(dict.fromkeys(names)))


def _span(field: str, typed: tuple[str, str] | None) -> Span | None:
    if typed is None:
        return None
    low, high = ((seconds if field == "arrival_time" else number)(end, "range") for end in typed)
    if not low < high:
        raise InputError(
            f"range: give the lower end first, and two that differ: not {low:g} {high:g}"
        )
    # The colour bar is often in hours, where every other bare duration is in seconds.
    if field == "arrival_time" and is_number(typed[1]):
        raise InputError("range: give the arrival times a unit, as in --range 0 3h")
    return low, high


def _blank() -> Figure:
    return Figure(figsize=_INCHES, layout="constrained")


def still_figure(
    run: xr.Dataset, field: str, time: float | datetime | None = None, look: Look = _DEFAULT_LOOK
) -> Figure:
    """Return the picture of one frame, of a map of maxima, or of the gauges."""
    run, span = _with_gauges(run, look.gauges), _span(field, look.range)
    if field != "gauges":
        cells = max(DRAWN_CELLS, _MAP_INCHES * (look.dpi or _STILL_DPI))
        figure = _field_figure(run, field, time, Wishes(span, look.log), cells)
    elif look.log:
        raise InputError("log: the gauges are drawn on a linear axis. Leave out --log")
    elif "gauge" not in run.coords:
        raise InputError("no-gauges: would leave the chart of the gauges empty. Leave it out")
    else:
        figure = gauges_figure(run)
        figure.axes[0].set_ylim(span)
    if look.title is not None:
        figure.axes[0].set_title(look.title, parse_math=False, wrap=True)
    return figure


def _field_figure(
    run: xr.Dataset, field: str, time: float | datetime | None, wishes: Wishes, cells: int
) -> Figure:
    if field in MAXIMA:
        frame, title = frame_with_maxima(run, cells), run_title(run)
    else:
        frame = thinned(run, cells).isel(time=-1 if time is None else nearest_frame(run, time))
        title = run_title(run, frame)
    figure = _blank()
    axes = figure.add_subplot()
    View(axes, run, field, [water_values(frame, field)], wishes, cells).show_land(frame)
    axes.set_title(title, parse_math=False)
    return figure


def _save_animation(
    run: xr.Dataset, path: Path, field: str, look: Look, letters: Lettering
) -> None:
    writer_name, dpi = _ANIMATIONS[path.suffix.lower()], look.dpi or _ANIMATION_DPI
    if not writers.is_available(writer_name):
        raise InputError(f"{path}: writing this needs ffmpeg. Install it, or write a .gif")
    count = run.sizes["time"]
    indices = np.linspace(0, count - 1, min(count, MAX_FRAMES)).round().astype(int)
    finest = int((_GIF_PIXELS / (len(indices) * np.prod(_INCHES))) ** 0.5)
    if writer_name == "pillow" and dpi > finest:
        raise InputError(
            f"dpi: a GIF of {len(indices)} frames takes too much memory at {dpi}. "
            f"Give {finest} or less, or write an .mp4"
        )
    wishes = Wishes(_span(field, look.range), look.log)
    frames = [thinned(run).isel(time=index) for index in indices]
    fields = [water_values(frame, field) for frame in frames]
    figure = _blank()
    axes = figure.add_subplot()
    view = View(axes, run, field, fields, wishes)
    writer = writers[writer_name](fps=_FRAMES_PER_SECOND)
    with writing(path) as partial, writer.saving(figure, partial, dpi):
        for frame, values in zip(frames, fields, strict=True):
            view.drawn.show_values(values)
            view.show_land(frame)
            title = run_title(run, frame)
            if look.title is not None:
                title = ", ".join(filter(None, [look.title, frame_time(run, frame)]))
            axes.set_title(title, parse_math=False)
            letters.fit(figure)
            writer.grab_frame()
            figure.set_layout_engine("none")  # or the map would shift as its title changes
