"""The files that `ttswe plot` writes: a map, an animation, or the chart of the gauges."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.animation import writers
from matplotlib.figure import Figure

from ttswe.errors import InputError
from ttswe.files import writing
from ttswe.reading.values import choose
from ttswe.results.dataset import nearest_frame
from ttswe.results.solution import MAXIMA
from ttswe.study.drawing.captions import run_title
from ttswe.study.drawing.gauge_chart import gauges_figure
from ttswe.study.drawing.maps import UNITS, Map, extremes, thinned, water_values

MAX_FRAMES = 300  # of an animation
_DPI = 120
_FRAMES_PER_SECOND = 10
_PICTURES = (".png", ".pdf", ".svg", ".jpg")
_ANIMATIONS = {".gif": "pillow", ".mp4": "ffmpeg"}


def save_plot(run: xr.Dataset, path: Path, field: str = "eta", time: float | None = None) -> None:
    """Write a map of the frame nearest to `time` (default: the last), or an animation of all."""
    field = choose(field, (*UNITS, "gauges"), "field")
    suffix = choose(path.suffix or None, (*_PICTURES, *_ANIMATIONS), f"{path} (file type)")
    if field in (*MAXIMA, "gauges"):
        _check_recorded(run, field, suffix in _PICTURES and time is None)
    if suffix in _PICTURES:
        figure = gauges_figure(run) if field == "gauges" else _still(run, field, time)
        with writing(path) as partial:
            figure.savefig(partial, dpi=_DPI, bbox_inches="tight")
    elif time is not None:
        raise InputError("time: an animation shows every frame. Leave it out, or write a .png")
    else:
        _save_animation(run, path, field)


def _check_recorded(run: xr.Dataset, field: str, is_timeless: bool) -> None:
    variable, key = ("gauge", "gauges") if field == "gauges" else (field, "maxima: true")
    if variable not in run:
        raise InputError(f"field: this run has no {field}. Give the case `{key}`, and run it again")
    if not is_timeless:
        raise InputError(f"field: {field} covers the whole run. Write a .png, with no --time")


def _blank() -> Figure:
    return Figure(figsize=(7, 5), layout="constrained")


def _still(run: xr.Dataset, field: str, time: float | None) -> Figure:
    figure, index = _blank(), -1 if time is None else nearest_frame(run, time)
    axes, frame = figure.add_subplot(), thinned(run).isel(time=index)
    Map(axes, run, water_values(frame, field), field).show_land(frame)
    axes.set_title(run_title(run, None if field in MAXIMA else frame), parse_math=False)
    return figure


def _save_animation(run: xr.Dataset, path: Path, field: str) -> None:
    writer_name = _ANIMATIONS[path.suffix.lower()]
    if not writers.is_available(writer_name):
        raise InputError(f"{path}: writing this needs ffmpeg. Install it, or write a .gif")
    count = run.sizes["time"]
    indices = np.linspace(0, count - 1, min(count, MAX_FRAMES)).round().astype(int)
    frames = [thinned(run).isel(time=index) for index in indices]
    fields = [water_values(frame, field) for frame in frames]
    figure = _blank()
    axes = figure.add_subplot()
    drawn = Map(axes, run, fields[0], field, extremes(*fields))
    writer = writers[writer_name](fps=_FRAMES_PER_SECOND)
    with writing(path) as partial, writer.saving(figure, partial, _DPI):
        for frame, values in zip(frames, fields, strict=True):
            drawn.show_values(values)
            drawn.show_land(frame)
            axes.set_title(run_title(run, frame), parse_math=False)
            writer.grab_frame()
            figure.set_layout_engine("none")  # or the map would shift as its title changes
