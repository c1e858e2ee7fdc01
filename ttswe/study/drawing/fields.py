"""The values that a picture shows. Only those are read, so any grid size will do."""

import math

import numpy as np
import xarray as xr

from ttswe.numerics.thin_water import FILM
from ttswe.problem.domain import EARTH_RADIUS
from ttswe.results.descriptions import MAXIMA
from ttswe.results.geometry import axis_names, on_sphere

DRAWN_CELLS = 500  # along each side of a map, unless its resolution asks for more
_PROFILE_CELLS = 20_000  # a line is cheap, so a profile keeps even a spike one cell wide
ELEVATIONS = ("eta", "eta_max")


def is_one_cell_wide(run: xr.Dataset) -> bool:
    return any(run[f"{axis}_bounds"].sizes[axis] == 1 for axis in axis_names(run))


def thinned(run: xr.Dataset, cells: int = DRAWN_CELLS) -> xr.Dataset:
    """Return every k-th cell of `run`, so that no side has more than `cells`."""
    strides = _strides(run, cells)
    return run.isel({axis: slice(step // 2, None, step) for axis, step in strides.items()})


def _strides(run: xr.Dataset, cells: int) -> dict[str, int]:
    most = _PROFILE_CELLS if is_one_cell_wide(run) else cells
    return {axis: math.ceil(run.sizes[axis] / most) for axis in axis_names(run)}


def frame_with_maxima(run: xr.Dataset, cells: int = DRAWN_CELLS) -> xr.Dataset:
    """Return the last frame, thinned, with the maxima of the block of cells that each stands for.

    The highest water is often in one cell at a shore, which every k-th cell would miss.
    """
    frame = thinned(run, cells).isel(time=-1)
    for name in (name for name in MAXIMA if name in run):
        values, pick = run[name].to_numpy(), np.fmin if name == "arrival_time" else np.fmax
        for axis, step in _strides(run, cells).items():
            starts = step * np.arange(frame.sizes[axis])
            values = pick.reduceat(values, starts, axis=run[name].dims.index(axis))
        frame[name] = frame[name].copy(data=values)
    return frame


def wet_cells(frame: xr.Dataset) -> xr.DataArray:
    if "h" not in frame:
        return frame["depth"] > 0
    return frame["h"] > FILM


def by_rows(field: xr.DataArray) -> np.ndarray:
    """On (y, x), or (lat, lon)."""
    return field.transpose(*axis_names(field.coords)[::-1]).to_numpy()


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
    """Return `field_values`, with NaN on land. For maxima, land is what was never wet."""
    is_water = frame["eta_max"].notnull() if name in MAXIMA else wet_cells(frame)
    return field_values(frame, name).where(is_water)


def surface_under(frame: xr.Dataset, name: str) -> xr.DataArray:
    """Return the surface of the water that the field `name` belongs to, with NaN on land."""
    return water_values(frame, "eta_max" if name in MAXIMA else "eta")


def still_level(run: xr.Dataset, name: str) -> float:
    """Return a field's value where nothing has happened: the first sea level, or else zero."""
    if name not in ELEVATIONS or "time" not in run.dims:
        return 0.0
    first = water_values(thinned(run).isel(time=0), "eta")
    return float(first.median()) if first.count() else 0.0
