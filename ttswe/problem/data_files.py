"""The files that a case names: placed on its domain, checked, and in SI units."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.files import expanded
from ttswe.problem.forced import Series
from ttswe.problem.gridded import GriddedField
from ttswe.problem.plane import TangentPlane
from ttswe.reading.keys import check_keys, in_file
from ttswe.reading.netcdf import Variable, open_variable
from ttswe.reading.values import choose, whole_number

_KEYS = ("file", "variable", "units", "select")
_DEPTH_KEYS = (*_KEYS, "positive", "min_depth")
_SLACK = 1e-3  # of a data cell: coordinates are often stored in single precision

Domain = Mapping[str, tuple[float, float]]


def names_file(given: Any) -> bool:
    return isinstance(given, Mapping) and isinstance(given.get("file"), str | Path)


class DataFiles:
    """Reads the gridded fields of one case file onto one plane, and remembers what it read."""

    def __init__(self, folder: Path = Path(), origin: tuple[float, float] | None = None) -> None:
        self._folder = folder
        self._plane = TangentPlane(*origin) if origin else None
        self.hash = hashlib.sha256()  # of the values in use, since a file may be far larger
        self.paths: list[Path] = []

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

    def series(self, source: Mapping[str, Any], key: str, unit: str) -> Series:
        raise InputError(f"{key}: a series cannot be read from a file yet")

    def stations(self, source: Any, domain: Domain) -> dict[str, tuple[float, float]]:
        raise InputError("gauges: cannot be read from a file yet")

    def check_inside(self, place: tuple[float, float], domain: Domain, key: str) -> None:
        for axis, position in zip("xy", place, strict=True):
            low, high = domain[axis]
            if not low <= position <= high:
                raise InputError(
                    f"{key}: is outside the domain, at {axis} = {position:.10g} m, where the "
                    f"domain has {axis}: [{low:.10g}, {high:.10g}]. Move it, or widen `domain`"
                )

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
        self.paths.append(path)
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
