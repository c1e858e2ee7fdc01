"""One two-dimensional variable of a NetCDF file as people have them, in SI units."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.reading.hdf5 import netcdf_dataset
from ttswe.reading.surface import (
    AXIS_WORDS,
    DIRECTION_WORDS,
    GEOGRAPHIC_WORDS,
    Coordinates,
    Surface,
    first_match,
    floats,
    words,
)
from ttswe.reading.units import is_degrees, size_in
from ttswe.reading.values import choose, shown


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
    try:
        with netcdf_dataset(path) as dataset:
            # The classic formats read zeros past the end of a file, as after a broken download.
            if dataset.disk_format == "NETCDF3" and path.stat().st_size < _data_bytes(dataset):
                raise InputError("is shorter than the data it declares. Copy or download it again")
            yield Variable(dataset, name, select)
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read as NetCDF: {reason}") from None


class Variable(Surface):
    """A variable in an open file. Only the points asked for are read."""

    def __init__(self, dataset: Any, name: str | None, select: Mapping[str, int]) -> None:
        self._dataset = dataset
        self._variable = _find_variable(dataset, name)
        self.name = self._variable.name
        self.x, self.y = self._axis("x"), self._axis("y")
        self._indices = self._other_indices(select)
        self.coordinates = Coordinates(self.x.points, self.y.points, self.x.is_geographic)
        self.unit = _attribute(self._variable, "units")
        stated = _attribute(self._variable, "positive").lower()
        implied = first_match(_descriptions(self._variable), DIRECTION_WORDS)
        self.direction = stated if stated in DIRECTION_WORDS else implied

    def _values(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        wanted = {self.x.dimension: columns, self.y.dimension: rows}
        order = [name for name in self._variable.dimensions if name in wanted]
        # NetCDF reads ascending indices fast. They are put in the order asked for afterwards.
        ascending = {name: np.unique(indices) for name, indices in wanted.items()}
        index = tuple((self._indices | ascending)[name] for name in self._variable.dimensions)
        values = floats(self._variable[index])
        values = values[np.ix_(*(ascending[name].searchsorted(wanted[name]) for name in order))]
        return values if order[0] == self.x.dimension else values.T

    def _axis(self, axis: str) -> Axis:
        candidates = [
            variable
            for variable in self._dataset.variables.values()
            if variable.ndim == 1
            and variable.dimensions[0] in self._variable.dimensions
            and first_match(_descriptions(variable), AXIS_WORDS) == axis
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
        return is_degrees(unit)
    return any(words(text) & GEOGRAPHIC_WORDS for text in _descriptions(coordinate))


def _is_index(coordinate: Any) -> bool:
    """Model output often numbers its cells in x and y, which must not be taken for metres."""
    if _attribute(coordinate, "units") or _is_geographic(coordinate):
        return False
    counts = (np.arange(coordinate.size) + first for first in (0, 1))
    return any(np.array_equal(coordinate[:], count) for count in counts)


def _read_axis(coordinate: Any) -> Axis:
    name, unit = coordinate.name, _attribute(coordinate, "units")
    is_geographic = _is_geographic(coordinate)
    size = 1.0 if is_geographic else size_in("m", unit)
    if size is None or not _is_numeric(coordinate):
        raise InputError(
            f"the coordinate {name} is in {shown(unit)}. It must be numbers in m, km or degrees"
        )
    points = floats(coordinate[:]) * size
    if is_geographic:
        points = np.unwrap(points, period=360)  # across the date line
    steps = np.diff(points)
    if not steps.size or not (np.all(steps > 0) or np.all(steps < 0)):
        raise InputError(f"the coordinate {name} must have two or more values, rising or falling")
    return Axis(coordinate.dimensions[0], points, is_geographic)


def _is_numeric(variable: Any) -> bool:
    return np.issubdtype(variable.dtype, np.number)


def _attribute(variable: Any, name: str) -> str:
    return str(variable.getncattr(name)).strip() if name in variable.ncattrs() else ""


def _descriptions(variable: Any) -> list[str]:
    """All that describes a variable, the most reliable first."""
    texts = [_attribute(variable, name) for name in ("axis", "standard_name", "units")]
    return [*texts, variable.name, _attribute(variable, "long_name")]
