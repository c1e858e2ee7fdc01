"""One two-dimensional variable of a NetCDF file as people have them, in SI units."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.reading.values import choose, shown

MAX_POINTS = 100_000_000  # read from one variable

_METRES_IN = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
# By SI unit, the size in it of each unit that we convert.
_UNITS = {
    "m": _METRES_IN,
    "m/s": {f"{name}/s": size for name, size in _METRES_IN.items()},
    "1/s": {"1/s": 1.0, "rad/s": 1.0},
    "N/m2": {"N/m2": 1.0, "Pa": 1.0, "dyn/cm2": 0.1},
    "Pa": {"Pa": 1.0, "N/m2": 1.0, "hPa": 100.0, "mbar": 100.0, "mb": 100.0, "kPa": 1000.0},
}
_ANY_UNIT = {name: size for sizes in _UNITS.values() for name, size in sizes.items()}
# Applied in turn, these bring "Kilometres" to km, and "m s**-1" or "meter second-1" to m/s.
_UNIT_SPELLINGS = (
    (r"[\^*]| (above|below) .*", ""),
    ("kilo", "k"),
    ("centi", "c"),
    ("milli", "m"),
    (r"met(er|re)s?", "m"),
    (r"feet|foot", "ft"),
    (r"sec(ond)?s?", "s"),
    (r"newtons?", "n"),
    (r"pascals?", "pa"),
    (r"dynes?", "dyn"),
    (r"^s-1$", "1/s"),
    (r"[ .]?s-1", "/s"),
    (r"[ .]?(c?m)-2", r"/\1 2"),
    (r" per ", "/"),
    (" ", ""),
)
_AXIS_WORDS = {
    "x": {"x", "xc", "xt", "xh", "xi", "nx", "east", "easting", "lon", "long", "longitude"},
    "y": {"y", "yc", "yt", "yh", "eta", "ny", "north", "northing", "lat", "latitude"},
}
_GEOGRAPHIC_WORDS = {"lon", "long", "longitude", "lat", "latitude"}
_DIRECTION_WORDS = {
    "down": {"depth", "deptho", "below"},
    "up": {"elevation", "elev", "altitude", "height", "topo", "topography", "relief", "above"},
}
# Fill values that files often use without declaring them.
_UNDECLARED_FILLS = (-9999, -99999, -32767, -32768, 9999, 99999, 32767)
_HUGE = 1e19


@dataclass(frozen=True)
class Axis:
    dimension: str
    points: np.ndarray  # in the file's order: metres, or degrees if geographic
    is_geographic: bool


@contextmanager
def open_variable(path: Path, name: str | None, select: Mapping[str, int]) -> Iterator["Variable"]:
    """The variable `name`, or the only one with two dimensions or more.

    `select` gives an index along each dimension other than x and y.
    """
    import netCDF4  # slow to import

    if not path.is_file():
        raise InputError("no such file. Its path starts from the case file's folder")
    try:
        with netCDF4.Dataset(path) as dataset:
            # The classic formats read zeros past the end of a file, as after a broken download.
            if dataset.disk_format == "NETCDF3" and path.stat().st_size < _data_bytes(dataset):
                raise InputError("is shorter than the data it declares. Copy or download it again")
            yield Variable(dataset, name, select)
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read as NetCDF: {reason}") from None


class Variable:
    """A variable in an open file. Only the points asked for are read."""

    def __init__(self, dataset: Any, name: str | None, select: Mapping[str, int]) -> None:
        self._dataset = dataset
        self._variable = _find_variable(dataset, name)
        self.name: str = self._variable.name
        self.x, self.y = self._axis("x"), self._axis("y")
        self._indices = self._other_indices(select)

    def read(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Unpacked values at these indices along x and y, as [x, y], with NaN where missing."""
        if columns.size * rows.size > MAX_POINTS:
            raise InputError(
                f"the domain holds {columns.size:,} × {rows.size:,} points of {self.name}, above "
                f"the limit of {MAX_POINTS:,}. Coarsen the file, or give a smaller `domain`"
            )
        wanted = {self.x.dimension: columns, self.y.dimension: rows}
        order = [name for name in self._variable.dimensions if name in wanted]
        # NetCDF reads ascending indices fast. They are put in the order asked for afterwards.
        ascending = {name: np.sort(indices) for name, indices in wanted.items()}
        index = tuple((self._indices | ascending)[name] for name in self._variable.dimensions)
        values = _floats(self._variable[index])
        values = values[np.ix_(*(ascending[name].searchsorted(wanted[name]) for name in order))]
        values[np.abs(values) > _HUGE] = np.nan
        for extreme in (np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)):
            if extreme in _UNDECLARED_FILLS:
                values[values == extreme] = np.nan
        return np.ascontiguousarray(values if order[0] == self.x.dimension else values.T)

    def unit_size(self, si_unit: str | None, stated: str | None) -> float:
        """The factor to `si_unit` from the `stated` unit, else the file's. No unit means SI."""
        unit = stated or _attribute(self._variable, "units")
        sizes = _UNITS[si_unit] if si_unit else _ANY_UNIT
        size = _unit_size(unit, sizes)
        if size is None:
            raise InputError(
                f"{self.name} is in {shown(unit)}, which is none of {', '.join(sizes)}. "
                "Name the right `variable`, or set `units` beside it"
            )
        return size

    def direction(self) -> str | None:
        """Whether the file says that the values count "up" (elevation) or "down" (depth)."""
        stated = _attribute(self._variable, "positive").lower()
        if stated in _DIRECTION_WORDS:
            return stated
        return _first_match(_descriptions(self._variable), _DIRECTION_WORDS)

    def _axis(self, axis: str) -> Axis:
        candidates = [
            variable
            for variable in self._dataset.variables.values()
            if variable.ndim == 1
            and variable.dimensions[0] in self._variable.dimensions
            and _first_match(_descriptions(variable), _AXIS_WORDS) == axis
            and not _is_index(variable)
        ]
        if not candidates:
            raise InputError(
                f"{self.name}({', '.join(self._variable.dimensions)}) has no {axis} coordinate. "
                "It needs one-dimensional coordinates x and y with units, or lon and lat. "
                "Interpolate a curvilinear or unstructured grid to a regular one first"
            )
        # A variable named after its dimension is the coordinate proper.
        coordinate = min(candidates, key=lambda variable: variable.name not in variable.dimensions)
        return _read_axis(coordinate)

    def _other_indices(self, select: Mapping[str, int]) -> dict[str, Any]:
        if self.x.dimension == self.y.dimension:
            raise InputError(f"{self.name} is a list of points. Interpolate it to a regular grid")
        if self.x.is_geographic != self.y.is_geographic:
            raise InputError(f"{self.name} has one coordinate in degrees and one in metres")
        sizes = dict(zip(self._variable.dimensions, self._variable.shape, strict=True))
        del sizes[self.x.dimension], sizes[self.y.dimension]
        if select and not sizes:
            raise InputError(f"select: {self.name} has only x and y. Remove this key")
        indices = {choose(name, tuple(sizes), "select"): index for name, index in select.items()}
        for name, size in sizes.items():
            if name not in indices and size != 1:
                raise InputError(
                    f"{self.name} has {size} entries along {name}. "
                    f"Pick one by its index, as in `select: {{{name}: 0}}`"
                )
            if not -size <= indices.setdefault(name, 0) < size:
                raise InputError(f"select.{name}: must be from 0 to {size - 1}, or -1 for the last")
        return indices


def _data_bytes(dataset: Any) -> int:
    return sum(variable.size * variable.dtype.itemsize for variable in dataset.variables.values())


def _find_variable(dataset: Any, name: str | None) -> Any:
    variables = dataset.variables
    bounds = {_attribute(variable, "bounds") for variable in variables.values()}
    fields = [
        key
        for key, variable in variables.items()
        if variable.ndim >= 2 and key not in bounds and _is_numeric(variable)
    ]
    if not fields:
        raise InputError("has no numeric variable with two dimensions")
    if name is None and len(fields) == 1:
        return variables[fields[0]]
    return variables[name if name in fields else choose(name, fields, "variable")]


def _is_geographic(coordinate: Any) -> bool:
    if unit := _attribute(coordinate, "units"):
        return unit.lower().startswith(("deg", "°"))
    return any(words & _GEOGRAPHIC_WORDS for words in _descriptions(coordinate))


def _is_index(coordinate: Any) -> bool:
    """Model output often numbers its cells in x and y, which must not be taken for metres."""
    if _attribute(coordinate, "units") or _is_geographic(coordinate):
        return False
    counts = (np.arange(coordinate.size) + first for first in (0, 1))
    return any(np.array_equal(coordinate[:], count) for count in counts)


def _read_axis(coordinate: Any) -> Axis:
    name, unit = coordinate.name, _attribute(coordinate, "units")
    is_geographic = _is_geographic(coordinate)
    size = 1.0 if is_geographic else _unit_size(unit, _METRES_IN)
    if size is None or not _is_numeric(coordinate):
        raise InputError(
            f"the coordinate {name} is in {shown(unit)}. It must be numbers in m, km or degrees"
        )
    points = _floats(coordinate[:]) * size
    if is_geographic:
        points = np.unwrap(points, period=360)  # across the date line
    steps = np.diff(points)
    if not steps.size or not (np.all(steps > 0) or np.all(steps < 0)):
        raise InputError(f"the coordinate {name} must have two or more values, rising or falling")
    return Axis(coordinate.dimensions[0], points, is_geographic)


def _floats(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)


def _is_numeric(variable: Any) -> bool:
    return np.issubdtype(variable.dtype, np.number)


def _attribute(variable: Any, name: str) -> str:
    return str(variable.getncattr(name)).strip() if name in variable.ncattrs() else ""


def _descriptions(variable: Any) -> list[set[str]]:
    """The words of all that describes a variable, the most reliable first."""
    texts = [_attribute(variable, name) for name in ("axis", "standard_name", "units")]
    texts += [variable.name, _attribute(variable, "long_name")]
    return [set(re.findall("[a-z]+", text.lower())) for text in texts]


def _first_match(descriptions: list[set[str]], meanings: Mapping[str, set[str]]) -> str | None:
    for words in descriptions:
        matches = [meaning for meaning, signs in meanings.items() if words & signs]
        if len(matches) == 1:
            return matches[0]
    return None


def _unit_size(unit: str, sizes: Mapping[str, float]) -> float | None:
    unit = unit.lower()
    for pattern, replacement in _UNIT_SPELLINGS:
        unit = re.sub(pattern, replacement, unit)
    return {name.lower(): size for name, size in sizes.items()}.get(unit) if unit else 1.0
