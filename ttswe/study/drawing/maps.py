"""Maps of a run's fields. Only the cells that are drawn are read, so any grid size will do."""

import math
from typing import Any

import cmocean
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ttswe.problem.case import FIELDS
from ttswe.problem.domain import EARTH_RADIUS
from ttswe.results.geometry import axis_names, on_sphere
from ttswe.results.solution import MAXIMA
from ttswe.study.drawing.canvases import canvas_for
from ttswe.study.drawing.captions import run_title, time_unit
from ttswe.study.drawing.scenery import Land, by_rows, mark_gauges, wet_cells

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
    strides = {axis: math.ceil(run.sizes[axis] / MAX_DRAWN_CELLS) for axis in axis_names(run)}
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
    return _curl_on_sphere(frame, u, v) if on_sphere(frame) else _slope(v, "x") - _slope(u, "y")


def _curl_on_sphere(frame: xr.Dataset, u: xr.DataArray, v: xr.DataArray) -> xr.DataArray:
    # A mean by area stands at its cell's centroid, which beside a pole is well off the centre.
    height = np.radians(float(np.ptp(frame["lat_bounds"].values[0])))
    lon, lat = (np.radians(frame[axis].values) for axis in ("lon", "lat"))
    lat = lat - np.tan(lat) * height**2 / 12
    east, north, cos, sin = by_rows(u), by_rows(v), np.cos(lat)[:, None], np.sin(lat)[:, None]
    if 2 * np.pi - np.ptp(lon) < 1.75 * (lon[1] - lon[0]):  # a full circle, even if thinned
        round_the_seam = np.r_[lon[-1] - 2 * np.pi, lon, lon[0] + 2 * np.pi]
        slope = np.gradient(north[:, np.r_[-1 : len(lon), 0]], round_the_seam, axis=1)[:, 1:-1]
    else:
        slope = np.gradient(north, lon, axis=1, edge_order=2)
    curl = (slope + east * sin) / cos
    curl -= np.gradient(east, lat, axis=0, edge_order=2)
    return u.transpose("lat", "lon").copy(data=curl / EARTH_RADIUS)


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
        self._canvas = canvas = canvas_for(run)
        west, east, south, north = canvas.extent
        self._image = axes.imshow(
            canvas.raster(by_rows(values)),
            origin="lower",
            extent=canvas.extent,
            aspect="equal" if canvas.is_to_scale else "auto",
            interpolation="nearest",
            **_colour_scale(name, *(limits or extremes(values))),
        )
        canvas.frame(axes)
        mark_gauges(axes, run, canvas)
        # Placed in widths of the map, so a narrow map needs a larger share for the same bar.
        share = 0.04 * (max(1, (north - south) / (east - west)) if canvas.is_to_scale else 1)
        bar = axes.figure.colorbar(self._image, cax=axes.inset_axes((1 + share, 0, share, 1)))
        bar.set_label(label)
        bar.formatter.set_powerlimits((-3, 5))  # type: ignore[attr-defined]

    def show_values(self, values: xr.DataArray) -> None:
        self._image.set_data(self._canvas.raster(by_rows(values)))

    def show_land(self, frame: xr.Dataset) -> None:
        """Of a thinned frame. Maxima get the first shoreline, so that the flooded land shows."""
        water = _water(frame, self._name)
        shore_of = wet_cells(thinned(self._run).isel(time=0)) if self._name in MAXIMA else water
        self.show_ground(frame["depth"], water, shore_of)

    def show_ground(self, depth: xr.DataArray, water: xr.DataArray, shore_of: xr.DataArray) -> None:
        if self._land is None and not shore_of.all():
            self._land = Land(self._axes, depth, self._canvas)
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


def comparison_figure(run: xr.Dataset) -> Figure:
    """The last elevation, beside the exact one and their difference if the case has one.

    Without one, a flow on the sphere gets its vorticity, in which such flows are published.
    """
    frame = thinned(run).isel(time=-1).load()
    first = FIELDS[run.attrs["equations"]][0]
    panels = {"solution": (frame, water_values(frame, "eta"))}
    if f"{first}_exact" in frame:
        exact = frame.assign({first: frame[f"{first}_exact"]})
        panels["exact"] = exact, water_values(exact, "eta")
        panels["solution − exact"] = frame, (frame[first] - exact[first]).where(wet_cells(frame))
    has_vorticity = on_sphere(run) and len(panels) == 1
    count = len(panels) + has_vorticity
    figure = _row(run, count, run_title(run, frame))
    shared = extremes(*(values for _, values in list(panels.values())[:2]))
    for index, (title, (shown, values)) in enumerate(panels.items()):
        axes = figure.add_subplot(1, count, index + 1, title=title)
        Map(axes, run, values, "eta", shared if index < 2 else None).show_land(shown)
    if has_vorticity:
        axes = figure.add_subplot(1, count, count, title="relative vorticity")
        Map(axes, run, water_values(frame, "vorticity"), "vorticity").show_land(frame)
    return figure


def maxima_figure(run: xr.Dataset) -> Figure:
    frame, figure = thinned(run).isel(time=-1), _row(run, len(MAXIMA), run_title(run))
    for axes, name in zip(figure.subplots(1, len(MAXIMA)), MAXIMA, strict=True):
        Map(axes, run, water_values(frame, name), name).show_land(frame)
    return figure


def _row(run: xr.Dataset, panels: int, title: str) -> Figure:
    width = 4.8 if on_sphere(run) else 3.6  # the globe is twice as wide as high
    figure = Figure(figsize=(1 + width * panels, 3.2), layout="constrained")
    figure.suptitle(title, parse_math=False)
    return figure
