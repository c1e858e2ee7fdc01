"""Fields of a case that come from NetCDF files: placed on the domain, checked, interpolated."""

import hashlib
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.files import expanded
from ttswe.problem.expressions import Opaque
from ttswe.problem.symbols import Symbol, call
from ttswe.reading.documents import check_keys, in_file
from ttswe.reading.netcdf import Variable, open_variable
from ttswe.reading.values import choose, whole_number

EARTH_RADIUS = 6_371_000.0  # m

_KEYS = ("file", "variable", "units", "select")
_DEPTH_KEYS = (*_KEYS, "positive", "min_depth")
_SLACK = 1e-3  # of a data cell: coordinates are often stored in single precision

Domain = Mapping[str, tuple[float, float]]


class GriddedField:
    """Bilinear between points and constant beyond them, so no rank above the data's own."""

    def __init__(self, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> None:
        self.x, self.y, self.values = x, y, values  # values[x, y]
        self._opaque = Opaque(self, values)
        self._by_array_type: dict[type, list[Any]] = {}  # so that a GPU gets its copy once

    def __call__(self, x: Any, y: Any) -> Any:
        if isinstance(x, Symbol):
            return call(self._opaque, x, y)
        if type(x) not in self._by_array_type:
            like = x if hasattr(x, "__array_function__") else None
            parts = self.x, self.y, self.values
            self._by_array_type[type(x)] = [np.asarray(part, like=like) for part in parts]
        xs, ys, values = self._by_array_type[type(x)]
        (i, along_x), (j, along_y) = _bracket(xs, x), _bracket(ys, y)
        south, north = (_between(values[i, row], values[i + 1, row], along_x) for row in (j, j + 1))
        return _between(south, north, along_y)


def _bracket(points: np.ndarray, position: Any) -> tuple[np.ndarray, np.ndarray]:
    """The index of the point before each position, and the fraction of the way to the next."""
    position = np.minimum(np.maximum(position, points[0]), points[-1])
    index = np.minimum(np.searchsorted(points, position, side="right"), len(points) - 1) - 1
    return index, (position - points[index]) / (points[index + 1] - points[index])


def _between(first: np.ndarray, second: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    return first + fraction * (second - first)


@dataclass(frozen=True)
class TangentPlane:
    """x is metres east and y is metres north of this longitude and latitude."""

    lon: float
    lat: float

    def __post_init__(self) -> None:
        if not -90 < self.lat < 90:
            raise InputError(f"origin.lat: must be between -90 and 90, not {self.lat:g}")

    def x(self, lon: np.ndarray) -> np.ndarray:
        span = np.ptp(lon)
        is_global = span + 1.5 * span / (len(lon) - 1) > 360
        # Longitudes count from 0 or from -180. A global file is cut opposite the origin.
        turns = np.floor(((lon if is_global else lon.mean()) - self.lon + 180) / 360)
        return (lon - 360 * turns - self.lon) * self._metres_per_degree()[0]

    def y(self, lat: np.ndarray) -> np.ndarray:
        return (lat - self.lat) * self._metres_per_degree()[1]

    def degrees(self, x: float, y: float) -> tuple[float, float]:
        east, north = self._metres_per_degree()
        return self.lon + x / east, self.lat + y / north

    def _metres_per_degree(self) -> tuple[float, float]:
        north = math.radians(EARTH_RADIUS)
        return north * math.cos(math.radians(self.lat)), north


class DataFiles:
    """Reads the gridded fields of one case file onto one plane, and remembers what it read."""

    def __init__(self, folder: Path, origin: tuple[float, float] | None) -> None:
        self._folder = folder
        self._plane = TangentPlane(*origin) if origin else None
        self.hash = hashlib.sha256()  # of the values in use, since a file may be far larger

    def extent(self, source: Mapping[str, Any], key: str) -> Domain:
        """The rectangle between the outermost points of a file.

        With no origin given, the first file in degrees puts it at its own centre.
        """
        with self._open(source, key) as variable:
            x, y = self._positions(variable)
        return {"x": (float(x.min()), float(x.max())), "y": (float(y.min()), float(y.max()))}

    def depth(
        self, source: Mapping[str, Any], domain: Domain, min_depth: float | None
    ) -> GriddedField:
        with self._open(source, "depth") as variable:
            field = self._read(variable, source, domain, "m")
            direction = _direction(variable, source, field.values)
            depth = -field.values if direction == "up" else field.values
            if not np.any(depth > 0):
                raise InputError(
                    f"{variable.name}, read as positive {direction}, has no water in the domain. "
                    f"Check `domain`, or set `positive: {'down' if direction == 'up' else 'up'}`"
                )
            if min_depth is None and not np.all(depth > 0):
                places = self._places(field, ~(depth > 0), variable)
                raise InputError(
                    f"{variable.name} is land or missing at {places}. "
                    "There is no wetting and drying: set `min_depth`, such as `min_depth: 10`, "
                    "to make these points water of that depth, or choose a `domain` without them"
                )
        # Before interpolation: clamping afterwards would cut along curves, and raise the rank.
        return self._kept(field, np.fmax(depth, min_depth or 0))

    def field(
        self, source: Mapping[str, Any], key: str, domain: Domain, unit: str | None, fill: bool
    ) -> GriddedField:
        """A field in the SI `unit`. With `fill`, a missing value takes the nearest valid one."""
        with self._open(source, key) as variable:
            field = self._read(variable, source, domain, unit)
            missing = np.isnan(field.values)
            if missing.all():
                raise InputError(f"{variable.name} has no values in the domain. Check `domain`")
            if missing.any() and not fill:
                raise InputError(
                    f"{variable.name} is missing at {self._places(field, missing, variable)}. "
                    "If that is land, set `min_depth`, and each takes the nearest valid value"
                )
        return self._kept(field, _filled(field.values) if missing.any() else field.values)

    @contextmanager
    def _open(self, source: Mapping[str, Any], key: str) -> Iterator[Variable]:
        check_keys(source, _DEPTH_KEYS if key == "depth" else _KEYS, ["file"], key)
        for name in ("file", "variable", "units"):
            if not isinstance(source.get(name), str | None):
                raise InputError(f"{key}.{name}: must be one name")
        select = source.get("select") or {}
        if not isinstance(select, Mapping):
            raise InputError(f"{key}.select: must give indices by dimension, as in {{time: 0}}")
        indices = {name: whole_number(select[name], f"{key}.select.{name}") for name in select}
        path = self._folder / expanded(source["file"].replace("\\", "/"))
        with (
            in_file(f"{key}: {path}"),
            open_variable(path, source.get("variable"), indices) as found,
        ):
            yield found

    def _positions(self, variable: Variable) -> tuple[np.ndarray, np.ndarray]:
        x, y = variable.x.points, variable.y.points
        if not variable.x.is_geographic:
            return x, y
        self._plane = self._plane or TangentPlane((x[0] + x[-1]) / 2, (y[0] + y[-1]) / 2)
        return self._plane.x(x), self._plane.y(y)

    def _read(
        self, variable: Variable, source: Mapping[str, Any], domain: Domain, unit: str | None
    ) -> GriddedField:
        x, y = self._positions(variable)
        note = ""
        if self._plane and variable.x.is_geographic:
            note = f" from the `origin` at lon {self._plane.lon:g}, lat {self._plane.lat:g}"
        columns, rows = _window(x, domain, "x", note), _window(y, domain, "y", note)
        size = variable.unit_size(unit, source.get("units"))
        return GriddedField(x[columns], y[rows], variable.read(columns, rows) * size)

    def _kept(self, field: GriddedField, values: np.ndarray) -> GriddedField:
        for array in (field.x, field.y, values):
            self.hash.update(array.tobytes())
        return GriddedField(field.x, field.y, values)

    def _places(self, field: GriddedField, marked: np.ndarray, variable: Variable) -> str:
        x, y = field.x[marked.any(axis=1)], field.y[marked.any(axis=0)]
        first = x[0], field.y[marked[field.x == x[0]][0]][0]
        degrees = ""
        if self._plane and variable.x.is_geographic:
            degrees = " (lon {:.4f}, lat {:.4f})".format(*self._plane.degrees(*first))
        return (
            f"{marked.sum():,} of {marked.size:,} points, the first at x = {first[0]:g} m, "
            f"y = {first[1]:g} m{degrees}, all within x: [{x[0]:g}, {x[-1]:g}], "
            f"y: [{y[0]:g}, {y[-1]:g}]"
        )


def _window(positions: np.ndarray, domain: Domain, axis: str, note: str) -> np.ndarray:
    """The indices of the points that interpolation in the domain uses, from low to high."""
    low, high = domain[axis]
    points, order = np.unique(positions, return_index=True)
    first_step, last_step = points[1] - points[0], points[-1] - points[-2]
    # Points are often cell centres, so the data reach half a cell further.
    reach = 0.5 + _SLACK
    if low < points[0] - reach * first_step or high > points[-1] + reach * last_step:
        raise InputError(
            f"covers {axis}: [{points[0]:g}, {points[-1]:g}] m{note}, but the domain has "
            f"{axis}: [{low:g}, {high:g}]. Change `domain`, or leave it out to use the whole file"
        )
    slack = _SLACK * np.diff(points).min()
    start = np.clip(points.searchsorted(low + slack, side="right") - 1, 0, len(points) - 2)
    stop = max(points.searchsorted(high - slack), start + 1)
    return order[start : stop + 1]


def _direction(variable: Variable, source: Mapping[str, Any], values: np.ndarray) -> str:
    """Whether `values` are elevations ("up") or depths ("down")."""
    if source.get("positive") is not None:
        return choose(source["positive"], ("up", "down"), "positive")
    if direction := variable.direction():
        return direction
    if np.any(values > 0) and np.any(values < 0):
        raise InputError(
            f"{variable.name} has both signs, and the file does not say which is water. "
            "Set `positive: up` for an elevation, or `positive: down` for a depth"
        )
    return "up" if np.any(values < 0) else "down"


def _filled(values: np.ndarray) -> np.ndarray:
    from scipy.ndimage import distance_transform_edt  # slow to import, and seldom needed

    nearest = distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
    return values[tuple(nearest)]
