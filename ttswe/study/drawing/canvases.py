"""Where a map puts its cells: to scale on a plane, and through a projection on the sphere."""

from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from pyproj import Proj

from ttswe.problem.domain import EARTH_RADIUS
from ttswe.results.geometry import axis_names, on_sphere
from ttswe.study.drawing.captions import unit_for_length

Extent = tuple[float, float, float, float]  # west, east, south, north

HALO = [withStroke(linewidth=2, foreground="white")]
NO_VALUE = "0.93"
_PIXELS = 800  # the least along the longer side of a projected map
_MOST_PIXELS = 2400  # a page's width at 300 dpi. Beyond it, shading the land takes gigabytes
_ALONG = np.linspace(0, 1, 181)


def canvas_for(run: xr.Dataset, pixels: int = _PIXELS) -> "Canvas":
    faces = (run[f"{axis}_bounds"] for axis in axis_names(run))
    west, east, south, north = (float(each[end, end]) for each in faces for end in (0, -1))
    domain = west, east, south, north
    pixels = min(max(pixels, _PIXELS), _MOST_PIXELS)
    return _projected(domain, pixels) if on_sphere(run) else Flat(domain)


class Flat:
    points_per_face = 2

    def __init__(self, domain: Extent) -> None:
        west, east, south, north = self.domain = domain
        self._unit, self._size = unit_for_length(max(east - west, north - south))
        self.extent = west / self._size, east / self._size, south / self._size, north / self._size
        self.is_to_scale = 0.25 <= (east - west) / (north - south) <= 4

    def place(self, x: Any, y: Any) -> tuple[Any, Any]:
        return x / self._size, y / self._size

    def raster(self, cells: np.ndarray) -> np.ndarray:
        return cells

    def frame(self, axes: Axes) -> None:
        axes.set(xlabel=f"x ({self._unit})", ylabel=f"y ({self._unit})", facecolor=NO_VALUE)
        axes.locator_params(steps=[1, 2, 5, 10])
        axes.ticklabel_format(useOffset=False, scilimits=(-4, 8))  # a northing is written out


class Projected:
    """Each pixel takes the cell that it lies in, so neither a pole nor the date line is special.

    The projections keep areas: Equal Earth for the globe, and otherwise Lambert's azimuthal one.
    """

    is_to_scale = True
    points_per_face = 5

    def __init__(self, domain: Extent, pixels: int = _PIXELS) -> None:
        west, east, south, north = self.domain = domain
        self._meridian, middle = (west + east) / 2, (south + north) / 2
        is_wide = east - west > 180
        self._is_polar = is_wide and abs(middle) >= 30
        if is_wide and not self._is_polar:
            self._projection = Proj(proj="eqearth", R=EARTH_RADIUS, over=True)
        else:
            centre = np.copysign(90, middle) if self._is_polar else middle
            self._projection = Proj(proj="laea", R=EARTH_RADIUS, lat_0=centre)
        self._sides = [
            self._line((west, south), (east, south)),
            self._line((east, south), (east, north)),
            self._line((east, north), (west, north)),
            self._line((west, north), (west, south)),
        ]
        x, y = self._outline = np.hstack(self._sides)
        self.extent = x.min(), x.max(), y.min(), y.max()
        self._across, self._up = self._pixel_places(pixels)
        self._is_outside = ~((abs(self._across - 0.5) <= 0.5) & (abs(self._up - 0.5) <= 0.5))
        self._across[self._is_outside] = self._up[self._is_outside] = 0

    def _pixel_places(self, pixels: int) -> tuple[np.ndarray, np.ndarray]:
        """As shares of the domain's width and height."""
        spans = np.reshape(self.extent, (2, 2))
        counts = np.ceil(pixels * np.ptp(spans, axis=1) / np.ptp(spans, axis=1).max())
        x, y = (
            low + (high - low) * (np.arange(count) + 0.5) / count
            for (low, high), count in zip(spans, counts, strict=True)
        )
        x, y = np.meshgrid(x, y)
        lon, lat = self._projection(x, y, inverse=True)
        west, east, south, north = self.domain
        return lon / (east - west) + 0.5, (lat - south) / (north - south)

    def place(self, lon: Any, lat: Any) -> tuple[Any, Any]:
        return self._projection(lon - self._meridian, lat)

    def _line(self, start: tuple[float, float], end: tuple[float, float]) -> np.ndarray:
        lon, lat = (np.interp(_ALONG, (0, 1), ends) for ends in zip(start, end, strict=True))
        return np.array(self.place(lon, lat))

    def raster(self, cells: np.ndarray) -> np.ndarray:
        """From (lat, lon, ...). Pixels beyond the domain are NaN."""
        rows, columns = (
            np.minimum(share * count, count - 1).astype(int)
            for share, count in zip((self._up, self._across), cells.shape, strict=False)
        )
        pixels = cells[rows, columns]
        pixels[self._is_outside] = np.nan
        return pixels

    def frame(self, axes: Axes) -> None:
        """The outline, and the graticule with its labels."""
        west, east, south, north = self.domain
        is_ring = self._is_polar and np.isclose(east - west, 360)
        axes.set_axis_off()
        axes.fill(*self._outline, color=NO_VALUE, linewidth=0, zorder=-1)
        for side in self._sides[:: 1 + is_ring]:
            axes.plot(*side, color="black", linewidth=0.8, clip_on=False)
        outer, inner = (north, south) if self._is_polar and south + north < 0 else (south, north)
        for lon in _round_degrees(west, east, 6 if is_ring else 3):
            if not (is_ring and np.isclose(lon, east)):
                name = _degrees(180 - (180 - lon) % 360, "EW")
                line = self._line((lon, outer), (lon, inner))
                _rule(axes, line, name, line[:, 0] - line[:, 1] if self._is_polar else (0, -1))
        for lat in _round_degrees(south, north, 6 if north - south > 120 else 3):
            if abs(lat) < 90 and not (is_ring and lat == outer):
                line = self._line((west, lat), (east, lat))
                # Below the corner stands the name of the first meridian.
                is_corner = lat == south and not self._is_polar
                outward = (-1, 0.6) if is_corner else line[:, 0] - line[:, 1]
                _rule(axes, line, _degrees(lat, "NS"), outward)
        margin = np.array([-1, 1]) * (0.14 if self._is_polar else 0.02)  # polar labels go all round
        x, y = (span + margin * np.ptp(span) for span in np.reshape(self.extent, (2, 2)))
        axes.set(xlim=x, ylim=y)


Canvas = Flat | Projected
_projected = lru_cache(maxsize=2)(Projected)  # the panels of a figure share one


def _round_degrees(low: float, high: float, parts: int) -> list[float]:
    steps = [1, 1.5, 3, 6, 9, 10] if high - low > 40 else [1, 2, 5, 10]
    ticks = MaxNLocator(parts + 1, steps=steps).tick_values(low, high)
    return [tick for tick in np.round(ticks, 9).tolist() if low <= tick <= high]


def _degrees(value: float, hemispheres: str) -> str:
    return f"{abs(value):.8g}°" + hemispheres[value < 0] * (value % 180 != 0)


def _rule(axes: Axes, line: np.ndarray, name: str, outward: Any) -> None:
    """A line of the graticule, named just beyond its first point."""
    axes.plot(*line, color="0.25", linewidth=0.4, alpha=0.5)
    outward = np.divide(outward, np.hypot(*outward))
    east, north = np.round(outward).astype(int)
    axes.annotate(
        name,
        tuple(line[:, 0]),
        3 * outward,
        textcoords="offset points",
        ha=("center", "left", "right")[east],
        va=("center", "bottom", "top")[north],
        size="x-small",
        annotation_clip=False,
        path_effects=HALO,
    )
