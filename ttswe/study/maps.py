"""Maps of a run's fields. Only the cells that are drawn are read, so any grid size will do."""

import math
from pathlib import Path

import cmocean
import numpy as np
import xarray as xr
from matplotlib.animation import writers
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from ttswe.errors import InputError
from ttswe.files import writing
from ttswe.problem.case import FIELDS
from ttswe.reading.values import choose
from ttswe.results.dataset import nearest_frame

MAX_DRAWN_CELLS = 500  # along each side
MAX_FRAMES = 300  # of an animation
_DPI = 120
_FRAMES_PER_SECOND = 10
_PICTURES = (".png", ".pdf", ".svg", ".jpg")
_ANIMATIONS = {".gif": "pillow", ".mp4": "ffmpeg"}
_UNITS = dict.fromkeys(("eta", "h", "depth"), "m") | dict.fromkeys(("u", "v", "speed"), "m/s")
_UNITS |= {"hu": "m²/s", "hv": "m²/s", "vorticity": "1/s"}
_UNSIGNED_COLOURS = {"h": cmocean.cm.deep, "depth": cmocean.cm.deep, "speed": cmocean.cm.speed}


def thinned(run: xr.Dataset) -> xr.Dataset:
    """Every k-th cell of `run`, so that no side has more than can be drawn."""
    strides = {axis: math.ceil(run.sizes[axis] / MAX_DRAWN_CELLS) for axis in ("x", "y")}
    return run.isel({axis: slice(step // 2, None, step) for axis, step in strides.items()})


def field_values(frame: xr.Dataset, name: str) -> xr.DataArray:
    """A stored field of one frame, or one that follows from those that are stored."""
    if name in frame:
        return frame[name]
    match name:
        case "eta":
            return frame["h"] - frame["depth"]
        case "u" | "v":
            return frame[f"h{name}"] / frame["h"]
        case "h":
            return frame["eta"] + frame["depth"]
        case "hu" | "hv":
            return frame["depth"] * frame[name[1]]  # the linear equations' transport
    u, v = field_values(frame, "u"), field_values(frame, "v")
    if name == "speed":
        return (u**2 + v**2) ** 0.5
    return v.differentiate("x") - u.differentiate("y")


def draw_map(
    axes: Axes, values: xr.DataArray, name: str, limits: tuple[float, float] | None = None
) -> AxesImage:
    """Draw the field `name` with its colour bar. `limits` are its extremes over all frames."""
    low, high = limits or _extremes(values)
    colours = _UNSIGNED_COLOURS.get(name)
    if colours is None and (low > 0 or high < 0) and high - low < 0.5 * max(high, -low):
        colours = cmocean.cm.haline  # far from zero, where a scale about zero would show nothing
    elif colours is None:
        colours, high = cmocean.cm.balance, max(high, -low) or 1.0
        low = -high
    (west, east), (south, north) = _edges(values["x"]), _edges(values["y"])
    length_unit, size = ("km", 1000) if max(east - west, north - south) >= 1e4 else ("m", 1)
    shape = (east - west) / (north - south)
    is_to_scale = 0.25 <= shape <= 4
    image = axes.imshow(
        values.transpose("y", "x"),
        origin="lower",
        extent=(west / size, east / size, south / size, north / size),
        aspect="equal" if is_to_scale else "auto",
        cmap=colours,
        vmin=low,
        vmax=high,
        interpolation="nearest",
    )
    axes.set(xlabel=f"x ({length_unit})", ylabel=f"y ({length_unit})")
    axes.locator_params(nbins=4)
    # Placed in widths of the map, so a narrow map needs a larger share for the same bar.
    share = 0.04 * (max(1, 1 / shape) if is_to_scale else 1)
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1 + share, 0, share, 1)))
    bar.set_label(f"{name} ({_UNITS[name]})")
    bar.formatter.set_powerlimits((-3, 5))  # type: ignore[attr-defined]
    return image


def comparison_figure(run: xr.Dataset) -> Figure:
    """The last elevation, beside the exact one and their difference if the case has one."""
    frame = thinned(run).isel(time=-1).load()
    first = FIELDS[run.attrs["equations"]][0]
    panels = {"solution": field_values(frame, "eta")}
    if f"{first}_exact" in frame:
        exact = frame[f"{first}_exact"]
        panels["exact"] = field_values(frame.assign({first: exact}), "eta")
        panels["solution − exact"] = frame[first] - exact
    figure = Figure(figsize=(1 + 3.6 * len(panels), 3.2), layout="constrained")
    shared = _extremes(*list(panels.values())[:2])
    for index, (title, values) in enumerate(panels.items()):
        axes = figure.add_subplot(1, len(panels), index + 1, title=title)
        draw_map(axes, values, "eta", shared if index < 2 else None)
    figure.suptitle(_title(run, frame), parse_math=False)
    return figure


def save_plot(run: xr.Dataset, path: Path, field: str = "eta", time: float | None = None) -> None:
    """Write a map of the frame nearest to `time` (default: the last), or an animation of all."""
    field = choose(field, tuple(_UNITS), "field")
    suffix = choose(path.suffix or None, (*_PICTURES, *_ANIMATIONS), f"{path} (file type)")
    frames = thinned(run)
    if suffix in _PICTURES:
        frame = frames.isel(time=-1 if time is None else nearest_frame(run, time))
        figure, image = _single_map(field_values(frame, field), field)
        image.axes.set_title(_title(run, frame), parse_math=False)
        with writing(path) as partial:
            figure.savefig(partial, dpi=_DPI, bbox_inches="tight")
    elif time is not None:
        raise InputError("time: an animation shows every frame. Leave it out, or write a .png")
    else:
        _save_animation(run, frames, path, field)


def _save_animation(run: xr.Dataset, frames: xr.Dataset, path: Path, field: str) -> None:
    writer_name = _ANIMATIONS[path.suffix.lower()]
    if not writers.is_available(writer_name):
        raise InputError(f"{path}: writing this needs ffmpeg. Install it, or write a .gif")
    count = frames.sizes["time"]
    indices = np.linspace(0, count - 1, min(count, MAX_FRAMES)).round().astype(int)
    chosen = [frames.isel(time=index) for index in indices]
    fields = [field_values(frame, field).load() for frame in chosen]
    figure, image = _single_map(fields[0], field, _extremes(*fields))
    writer = writers[writer_name](fps=_FRAMES_PER_SECOND)
    with writing(path) as partial, writer.saving(figure, partial, _DPI):
        for frame, values in zip(chosen, fields, strict=True):
            image.set_data(values.transpose("y", "x"))
            image.axes.set_title(_title(run, frame), parse_math=False)
            writer.grab_frame()
            figure.set_layout_engine("none")  # or the map would shift as its title changes


def _single_map(
    values: xr.DataArray, field: str, limits: tuple[float, float] | None = None
) -> tuple[Figure, AxesImage]:
    figure = Figure(figsize=(7, 5), layout="constrained")
    return figure, draw_map(figure.add_subplot(), values, field, limits)


def _extremes(*fields: xr.DataArray) -> tuple[float, float]:
    return min(float(field.min()) for field in fields), max(float(field.max()) for field in fields)


def _edges(centres: xr.DataArray) -> tuple[float, float]:
    half_cell = float(centres[1] - centres[0]) / 2
    return float(centres[0]) - half_cell, float(centres[-1]) + half_cell


def _title(run: xr.Dataset, frame: xr.Dataset) -> str:
    time = float(frame["time"])
    unit, size = next(
        (unit, size)
        for unit, size in (("days", 86400), ("h", 3600), ("s", 1))
        if float(run["time"][-1]) >= 2 * size or size == 1
    )
    settings = f"{run.attrs['scheme']}, {run.sizes['x']}×{run.sizes['y']}, {run.attrs['backend']}"
    return f"{run.attrs['case']} ({settings}) at t = {time / size:.4g} {unit}"
