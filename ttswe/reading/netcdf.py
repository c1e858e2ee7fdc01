"""One two-dimensional variable of a NetCDF file as people have them, in SI units."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.reading.coordinates import located
from ttswe.reading.hdf5 import netcdf_dataset
from ttswe.reading.surface import (
    AXIS_WORDS,
    DIRECTION_WORDS,
    GEOGRAPHIC_WORDS,
    Coordinates,
    Surface,
    first_match,
    floats,
    is_by_compass,
    names_this_program,
    words,
)
from ttswe.reading.systems import System, is_lon_lat, read_system, system_of_mapping
from ttswe.reading.units import is_degrees
from ttswe.reading.values import choose

_MAPPING_KEYS = {"grid_mapping_name", "crs_wkt", "spatial_ref"}
# An export leaves eta, u and v missing in a thin film. There each follows from h and this field.
_FILMS_FROM = {"eta": "depth", "u": "hu", "v": "hv"}


@dataclass(frozen=True)
class Axis:
    name: str
    dimension: str
    points: np.ndarray  # in the file's order, and in its unit
    unit: str  # "degrees", a length, or nothing if the file does not say


@contextmanager
def open_variable(
    path: Path, name: str | None, select: Mapping[str, int], unit: str | None, has_crs: bool
) -> Iterator["Variable"]:
    """The variable `name`, or the only one with two dimensions or more.

    `select` gives an index along each dimension other than x and y. `unit` overrules that of the
    coordinates, and `has_crs` says that the user has given their system.
    """
    try:
        with netcdf_dataset(path) as dataset:
            # The classic formats read zeros past the end of a file, as after a broken download.
            if dataset.disk_format == "NETCDF3" and path.stat().st_size < _data_bytes(dataset):
                raise InputError("is shorter than the data it declares. Copy or download it again")
            yield Variable(dataset, name, select, unit, has_crs)
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read as NetCDF: {reason}") from None


class Variable(Surface):
    """A variable in an open file. Only the points asked for are read."""

    def __init__(
        self,
        dataset: Any,
        name: str | None,
        select: Mapping[str, int],
        unit: str | None,
        has_crs: bool,
    ) -> None:
        self._dataset, self._is_placed = dataset, bool(unit or has_crs)
        self._variable = _find_variable(dataset, name)
        self.name = self._variable.name
        self.x, self.y = self._axis("x"), self._axis("y")
        _ordered(self.y.points, self.y)
        self._indices = self._other_indices(select)
        self.coordinates = self._coordinates(unit)
        self.unit = _attribute(self._variable, "units")
        stated = _attribute(self._variable, "positive").lower()
        implied = first_match(_descriptions(self._variable), DIRECTION_WORDS)
        self.direction = stated if stated in DIRECTION_WORDS else implied
        self.is_by_compass = is_by_compass(
            [
                *(_attribute(self._variable, key) for key in ("standard_name", "long_name")),
                self.name,
            ]
        )
        self.is_exported = names_this_program(_attribute(dataset, "source"))

    def system(self) -> System | None:
        """Return the system of the variable's grid mapping, or of the file's only one."""
        variables = self._dataset.variables
        named = _attribute(self._variable, "grid_mapping").partition(":")[0].strip()
        names = [name for name, each in variables.items() if _MAPPING_KEYS & set(each.ncattrs())]
        system = None
        if named in names or len(names) == 1:
            name = named if named in names else names[0]
            system = system_of_mapping(variables[name].__dict__, name, self.coordinates.size or 1.0)
        elif text := _attribute(self._variable, "esri_pe_string"):
            system = read_system(text, "esri_pe_string")
        is_rotated = "grid" in words(_attribute(variables[self.x.name], "standard_name"))
        if is_rotated and is_lon_lat(system and system.crs):
            raise InputError(
                "has its coordinates about a rotated pole, and no grid mapping that says which. "
                "Set `crs` beside `file`"
            )
        return system

    def thickness(self) -> "Variable | None":
        if not (self.is_exported and self.name == "eta" and "h" in self._dataset.variables):
            return None
        thickness = copy(self)
        thickness._variable = self._dataset["h"]
        return thickness

    def _coordinates(self, unit: str | None) -> Coordinates:
        x, y = self.x, self.y
        if unit or x.unit == y.unit:
            found = located(x.points, y.points, unit or x.unit)
            if found.is_geographic:
                return replace(found, x=_ordered(np.unwrap(found.x, period=360), x))
        elif "degrees" in (x.unit, y.unit):
            raise InputError(f"{self.name} has one coordinate in degrees and one in metres")
        else:
            along_x, along_y = (
                located(each.points, each.points, each.unit or "m") for each in (x, y)
            )
            found = replace(along_x, y=along_y.y)
        _ordered(found.x, x)
        return found

    def _values(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        name, read = self._variable.name, partial(self._read, columns, rows)
        if not (self.is_exported and {"h", _FILMS_FROM.get(name)} <= set(self._dataset.variables)):
            return read(name)
        values, h, other = read(name), read("h"), read(_FILMS_FROM[name])
        in_film = np.isnan(values) & (h > 0)
        h, other = h[in_film], other[in_film]
        values[in_film] = h - other if name == "eta" else other / h
        return values

    def _read(self, columns: np.ndarray, rows: np.ndarray, name: str) -> np.ndarray:
        variable = self._dataset[name]
        wanted = {  # a single cell has a point at each of its bounds
            axis.dimension: np.minimum(indices, len(self._dataset.dimensions[axis.dimension]) - 1)
            for axis, indices in ((self.x, columns), (self.y, rows))
        }
        order = [name for name in variable.dimensions if name in wanted]
        # NetCDF reads ascending indices fast. They are put in the order asked for afterwards.
        ascending = {name: np.unique(indices) for name, indices in wanted.items()}
        index = tuple((self._indices | ascending)[name] for name in variable.dimensions)
        values = floats(variable[index])
        values = values[np.ix_(*(ascending[name].searchsorted(wanted[name]) for name in order))]
        return values if order[0] == self.x.dimension else values.T

    def _axis(self, axis: str) -> Axis:
        candidates = [
            variable
            for variable in self._dataset.variables.values()
            if variable.ndim == 1
            and variable.dimensions[0] in self._variable.dimensions
            and first_match(_descriptions(variable), AXIS_WORDS) == axis
            and (self._is_placed or not _is_index(variable))
        ]
        if not candidates:
            raise InputError(
                f"{self.name}({', '.join(self._variable.dimensions)}) has no {axis} coordinate. "
                "It needs one-dimensional coordinates x and y with units, or lon and lat. "
                "Interpolate a curvilinear or unstructured grid to a regular one first"
            )
        # A variable named after its dimension is the coordinate proper.
        coordinate = min(candidates, key=lambda variable: variable.name not in variable.dimensions)
        return _read_axis(coordinate, self._dataset.variables)

    def _other_indices(self, select: Mapping[str, int]) -> dict[str, Any]:
        if self.x.dimension == self.y.dimension:
            raise InputError(f"{self.name} is a list of points. Interpolate it to a regular grid")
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
    describing = {
        name
        for variable in variables.values()
        for key in ("bounds", "coordinates")
        for name in _attribute(variable, key).split()
    }
    fields = [
        key
        for key, variable in variables.items()
        if variable.ndim >= 2 and (key == name or key not in describing) and _is_numeric(variable)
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


def _read_axis(coordinate: Any, variables: Mapping[str, Any]) -> Axis:
    if not _is_numeric(coordinate):
        raise InputError(f"the coordinate {coordinate.name} must be numbers")
    points, bounds = floats(coordinate[:]), _attribute(coordinate, "bounds")
    if points.size == 1 and bounds in variables:
        points = floats(variables[bounds][:]).ravel()
    unit = "degrees" if _is_geographic(coordinate) else _attribute(coordinate, "units")
    return Axis(coordinate.name, coordinate.dimensions[0], points, unit)


def _ordered(points: np.ndarray, axis: Axis) -> np.ndarray:
    steps = np.diff(points)
    if not steps.size or not (np.all(steps > 0) or np.all(steps < 0)):
        raise InputError(
            f"the coordinate {axis.name} must have two or more values, rising or falling"
        )
    return points


def _is_numeric(variable: Any) -> bool:
    return np.issubdtype(variable.dtype, np.number)


def _attribute(variable: Any, name: str) -> str:
    return str(variable.getncattr(name)).strip() if name in variable.ncattrs() else ""


def _descriptions(variable: Any) -> list[str]:
    """All that describes a variable, the most reliable first."""
    texts = [_attribute(variable, name) for name in ("axis", "standard_name", "units")]
    return [*texts, variable.name, _attribute(variable, "long_name")]
