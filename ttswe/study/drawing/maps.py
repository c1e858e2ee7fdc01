"""Maps of a run's fields. Only the cells that are drawn are read, so any grid size will do."""

import math
from typing import Any

import cmocean
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ttswe.problem.case import FIELDS
from ttswe.results.solution import MAXIMA
from ttswe.study.drawing.captions import run_title, time_unit
from ttswe.study.drawing.scenery import Land, mark_gauges, wet_cells

MAX_DRAWN_CELLS = 500  # along each side
UNITS = dict.fromkeys(("eta", "h", "depth"), "m") | dict.fromkeys(("u", "v", "speed"), "m/s")
UNITS |= {"hu": "m²/s", "hv": "m²/s", "vorticity": "1/s"}
UNITS |= {"eta_max": "m", "speed_max": "m/s", "arrival_time": "s", "standard deviation": "m"}
_UNSIGNED_COLOURS = {
    **dict.fromkeys(("h", "depth"), cmocean.cm.deep),
    **dict.fromkeys(("speed", "speed_max"), cmocean.cm.tempo),
    "eta_max": cmocean.cm.thermal,
    "arrival_time": cmocean.cm.haline,
    "standard deviation": cmocean.cm.amp,
}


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
            return frame[f"h{name}"] / frame["h"].where(wet_cells(frame), np.inf)
        case "h":
            return frame["eta"] + frame["depth"]
        case "hu" | "hv":
            return frame["depth"] * frame[name[1]]  # the linear equations' transport
    u, v = field_values(frame, "u"), field_values(frame, "v")
    if name == "speed":
        return (u**2 + v**2) ** 0.5
    return _slope(v, "x") - _slope(u, "y")


def _slope(values: xr.DataArray, axis: str) -> xr.DataArray:
    return values.differentiate(axis) if values.sizes[axis] > 1 else 0 * values


def water_values(frame: xr.Dataset, name: str) -> xr.DataArray:
    """`field_values`, with NaN on land."""
    return field_values(frame, name).where(_water(frame, name))


def _water(frame: xr.Dataset, name: str) -> xr.DataArray:
    return frame["eta_max"].notnull() if name in MAXIMA else wet_cells(frame)


def extremes(*fields: xr.DataArray) -> tuple[float, float]:
    held = [field for field in fields if field.count()] or [xr.DataArray(0.0)]
    return min(float(field.min()) for field in held), max(float(field.max()) for field in held)


class Map:
    """The field `name` with its colour bar. `limits` are its extremes over all frames."""

    def __init__(
        self,
        axes: Axes,
        run: xr.Dataset,
        values: xr.DataArray,
        name: str,
        limits: tuple[float, float] | None = None,
    ) -> None:
        self._axes, self._run, self._name = axes, run, name
        self._land: Land | None = None
        label = f"{name} ({UNITS[name]})"
        if name == "arrival_time":
            unit, seconds = time_unit(run)
            values, label = values / seconds, f"arrival of {run[name].threshold:.2g} m ({unit})"
        (west, east), (south, north) = (_edges(run, axis) for axis in "xy")
        length_unit, size = ("km", 1000) if max(east - west, north - south) >= 1e4 else ("m", 1)
        shape = (east - west) / (north - south)
        is_to_scale = 0.25 <= shape <= 4
        self._extent = west / size, east / size, south / size, north / size
        self.image = axes.imshow(
            values.transpose("y", "x"),
            origin="lower",
            extent=self._extent,
            aspect="equal" if is_to_scale else "auto",
            interpolation="nearest",
            **_colour_scale(name, *(limits or extremes(values))),
        )
        axes.set(xlabel=f"x ({length_unit})", ylabel=f"y ({length_unit})")
        axes.locator_params(nbins=4)
        mark_gauges(axes, run, size)
        # Placed in widths of the map, so a narrow map needs a larger share for the same bar.
        share = 0.04 * (max(1, 1 / shape) if is_to_scale else 1)
        bar = axes.figure.colorbar(self.image, cax=axes.inset_axes((1 + share, 0, share, 1)))
        bar.set_label(label)
        bar.formatter.set_powerlimits((-3, 5))  # type: ignore[attr-defined]

    def show_land(self, frame: xr.Dataset) -> None:
        """Of a thinned frame. Maxima get the first shoreline, so that the flooded land shows."""
        water = _water(frame, self._name)
        shore_of = wet_cells(thinned(self._run).isel(time=0)) if self._name in MAXIMA else water
        self.show_ground(frame["depth"], water, shore_of)

    def show_ground(self, depth: xr.DataArray, water: xr.DataArray, shore_of: xr.DataArray) -> None:
        if self._land is None and not shore_of.all():
            self._land = Land(self._axes, depth, self._extent)
        if self._land:
            self._land.show(water, shore_of)


def _colour_scale(name: str, low: float, high: float) -> dict[str, Any]:
    colours = _UNSIGNED_COLOURS.get(name)
    if colours is None and (low > 0 or high < 0) and high - low < 0.5 * max(high, -low):
        colours = cmocean.cm.haline  # far from zero, where a scale about zero would show nothing
    elif colours is None:
        colours, high = cmocean.cm.balance, max(high, -low) or 1.0
        low = -high
    return {"cmap": colours, "vmin": low, "vmax": high}


def _edges(run: xr.Dataset, axis: str) -> tuple[float, float]:
    faces = run[f"{axis}_bounds"]
    return float(faces[0, 0]), float(faces[-1, 1])


def comparison_figure(run: xr.Dataset) -> Figure:
    """The last elevation, beside the exact one and their difference if the case has one."""
    frame = thinned(run).isel(time=-1).load()
    first = FIELDS[run.attrs["equations"]][0]
    panels = {"solution": (frame, water_values(frame, "eta"))}
    if f"{first}_exact" in frame:
        exact = frame.assign({first: frame[f"{first}_exact"]})
        panels["exact"] = exact, water_values(exact, "eta")
        panels["solution − exact"] = frame, (frame[first] - exact[first]).where(wet_cells(frame))
    figure = _row(len(panels), run_title(run, frame))
    shared = extremes(*(values for _, values in list(panels.values())[:2]))
    for index, (title, (shown, values)) in enumerate(panels.items()):
        axes = figure.add_subplot(1, len(panels), index + 1, title=title)
        Map(axes, run, values, "eta", shared if index < 2 else None).show_land(shown)
    return figure


def maxima_figure(run: xr.Dataset) -> Figure:
    frame, figure = thinned(run).isel(time=-1), _row(len(MAXIMA), run_title(run))
    for axes, name in zip(figure.subplots(1, len(MAXIMA)), MAXIMA, strict=True):
        Map(axes, run, water_values(frame, name), name).show_land(frame)
    return figure


def _row(panels: int, title: str) -> Figure:
    figure = Figure(figsize=(1 + 3.6 * panels, 3.2), layout="constrained")
    figure.suptitle(title, parse_math=False)
    return figure
