"""The files that a case names: placed on its domain, checked, and in SI units."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np

from ttswe.errors import InputError
from ttswe.files import expanded
from ttswe.problem.datafiles.gridded import GriddedField
from ttswe.problem.datafiles.plane import (
    Domain,
    TangentPlane,
    distortion_warning,
    plane_at,
    refuse_domain_in_degrees,
)
from ttswe.problem.forced import Series
from ttswe.reading.formats import SURFACE_KEYS, open_surface
from ttswe.reading.keys import check_keys, in_file
from ttswe.reading.series import SERIES_KEYS, read_series
from ttswe.reading.stations import read_stations
from ttswe.reading.surface import LoadedSurface, Surface
from ttswe.reading.tables import read_table
from ttswe.reading.units import unit_size
from ttswe.reading.values import choose

_DEPTH_KEYS = (*SURFACE_KEYS, "positive", "min_depth", "origin")
_SLACK = 1e-3  # of a data cell: coordinates are often stored in single precision

Source = Mapping[str, Any]  # {file: ...}, with the keys beside it


def names_file(given: Any) -> TypeGuard[Source]:
    return isinstance(given, Mapping) and isinstance(given.get("file"), str | Path)


class DataFiles:
    """Reads the files of one case onto one plane, and remembers what it read."""

    def __init__(self, folder: Path, plane: TangentPlane | None) -> None:
        self._folder = folder
        self.plane = plane
        self.hash = hashlib.sha256()  # of the values in use, since a file may be far larger
        self.paths: list[Path] = []
        self.warnings: list[str] = []
        self._loaded: dict[str, Surface] = {}  # text is slow to read twice

    def extent(self, source: Source) -> Domain:
        """The rectangle between the outermost points of the depth's file.

        With no origin given, the first file in degrees puts it at its own centre.
        """
        self.plane = plane_at(source.get("origin"), "depth.origin") or self.plane
        with self._open(source, "depth") as surface:
            x, y = self._positions(surface)
        return {"x": (float(x.min()), float(x.max())), "y": (float(y.min()), float(y.max()))}

    def depth(self, source: Source, domain: Domain, min_depth: float | None) -> GriddedField:
        with self._open(source, "depth") as surface:
            field = self._read(surface, source, domain, "m")
            direction = self._direction(surface, source, field.values)
            depth = -field.values if direction == "up" else field.values
            if not np.any(depth > 0):
                raise InputError(
                    f"{surface.name}, read as positive {direction}, has no water in the domain. "
                    f"Check `domain`, or set `positive: {'down' if direction == 'up' else 'up'}`"
                )
            if min_depth is None:
                self._refuse(field, np.isnan(depth), "missing", surface)
        # Before interpolation: clamping afterwards would cut along curves, and raise the rank.
        return self._kept(field, depth if min_depth is None else np.fmax(depth, min_depth))

    def field(
        self, source: Source, key: str, domain: Domain, unit: str | None, fill: bool
    ) -> GriddedField:
        """A field in the SI `unit`. With `fill`, a missing value takes the nearest valid one."""
        with self._open(source, key) as surface:
            field = self._read(surface, source, domain, unit)
            missing = np.isnan(field.values)
            if missing.all():
                raise InputError(f"{surface.name} has no values in the domain. Check `domain`")
            if missing.any() and not fill:
                raise InputError(
                    f"{surface.name} is missing at {self._places(field, missing, surface)}. "
                    "If that is land, set `min_depth`, and each takes the nearest valid value"
                )
        return self._kept(field, _filled(field.values) if missing.any() else field.values)

    def series(self, source: Source, key: str, unit: str) -> Series:
        with self._file(source, key, SERIES_KEYS) as path:
            times, values = read_series(read_table(path), source, key.rpartition(".")[2], unit)
        self.hash.update(times.tobytes() + values.tobytes())
        return Series(times, values, str(path))

    def stations(self, source: Source, domain: Domain) -> dict[str, tuple[float, float]]:
        gauges = {}
        with self._file(source, "gauges", ("file", "coordinates")) as path:
            for name, station in read_stations(read_table(path), source.get("coordinates")).items():
                place = station.x, station.y
                if station.is_geographic:
                    if not self.plane:
                        raise InputError(
                            "has longitudes and latitudes, but the case is in metres. "
                            "Give x and y, or set `origin` to the place of x = y = 0"
                        )
                    place = self.plane.metres(*place)
                gauges[name] = self.inside(place, domain, f"line {station.line}: {name}")
        self.hash.update(repr(gauges).encode())
        return gauges

    def inside(self, place: tuple[float, float], domain: Domain, key: str) -> tuple[float, float]:
        """A gauge's place, which may miss an edge of the domain by round-off and no more."""
        x, y = nearest = _nearest(place, domain)
        if not np.allclose(nearest, place, rtol=0, atol=1e-9 * np.ptp(domain["x"])):
            (west, east), (south, north) = domain["x"], domain["y"]
            raise InputError(
                f"{key}: is outside the domain, at {self._where(*place, self.plane is not None)}. "
                f"The domain has x: [{west:.8g}, {east:.8g}], y: [{south:.8g}, {north:.8g}]. "
                "Move the gauge, or widen `domain`"
            )
        meant = self.plane.metres(x, y) if self.plane and 0 < abs(x) < 400 else None
        if meant and _nearest(meant, domain) == meant:
            self.warnings.append(
                f"gauges: [{x:g}, {y:g}] was read as metres from `origin`, but looks like degrees. "
                f"That place is [{meant[0]:.0f}, {meant[1]:.0f}], or give lon and lat in a file"
            )
        return nearest

    @contextmanager
    def _file(self, source: Source, key: str, keys: Sequence[str]) -> Iterator[Path]:
        """Its path, which any message from the block starts with."""
        check_keys(source, keys, ["file"], key)
        for name in ("file", "variable", "units", "time_units", "coordinates"):
            if not isinstance(source.get(name), str | None) and not (
                name == "file" and names_file(source)
            ):
                raise InputError(f"{key}.{name}: must be one name")
        path = self._folder / expanded(str(source["file"]).replace("\\", "/"))
        with in_file(f"{key}: {path}"):
            if not path.is_file():
                raise InputError("no such file. Its path starts from the case file's folder")
            self.paths.append(path)
            yield path

    @contextmanager
    def _open(self, source: Source, key: str) -> Iterator[Surface]:
        with self._file(source, key, _DEPTH_KEYS if key == "depth" else SURFACE_KEYS) as path:
            if loaded := self._loaded.get(repr(source)):
                yield loaded
                return
            with open_surface(path, source) as surface:
                if isinstance(surface, LoadedSurface):
                    self._loaded[repr(source)] = surface
                if doubt := surface.coordinates.doubt:
                    self.warnings.append(f"{key}: {path.name}: {doubt}")
                yield surface

    def _positions(self, surface: Surface) -> tuple[np.ndarray, np.ndarray]:
        x, y = surface.coordinates.x, surface.coordinates.y
        if not surface.coordinates.is_geographic:
            return x, y
        self.plane = self.plane or TangentPlane((x[0] + x[-1]) / 2, (y[0] + y[-1]) / 2)
        return self.plane.x(x), self.plane.y(y)

    def _read(
        self, surface: Surface, source: Source, domain: Domain, unit: str | None
    ) -> GriddedField:
        x, y = self._positions(surface)
        note = ""
        if self.plane and surface.coordinates.is_geographic:
            refuse_domain_in_degrees(domain, surface.coordinates)
            if warning := distortion_warning(self.plane, domain):
                self.warnings.append(warning)
            note = f" from the `origin` at lon {self.plane.lon:g}, lat {self.plane.lat:g}"
        columns, rows = _window(x, domain, "x", note), _window(y, domain, "y", note)
        size = unit_size(source.get("units") or surface.unit, unit, surface.name, "units")
        return GriddedField(x[columns], y[rows], surface.read(columns, rows) * size)

    def _direction(self, surface: Surface, source: Source, values: np.ndarray) -> str:
        """Whether `values` are elevations ("up") or depths ("down")."""
        if source.get("positive") is not None:
            return choose(source["positive"], ("up", "down"), "positive")
        if surface.direction:
            return surface.direction
        fix = "Set `positive: up` for an elevation, or `positive: down` for a depth"
        if np.any(values > 0) and np.any(values < 0):
            raise InputError(
                f"{surface.name} has both signs, and the file does not say which is water. {fix}"
            )
        direction = "up" if np.any(values < 0) else "down"
        self.warnings.append(
            f"depth: {self.paths[-1].name} does not say which sign is water. Its values have one "
            f"sign, and were read as water, positive {direction}. {fix}"
        )
        return direction

    def _refuse(self, field: GriddedField, marked: np.ndarray, what: str, surface: Surface) -> None:
        if marked.any():
            raise InputError(
                f"{surface.name} is {what} at {self._places(field, marked, surface)}. "
                "Set `min_depth`, such as `min_depth: 10`, to make these points water of that "
                "depth, or choose a `domain` without them"
            )

    def _kept(self, field: GriddedField, values: np.ndarray) -> GriddedField:
        for array in (field.x, field.y, values):
            self.hash.update(array.tobytes())
        return GriddedField(field.x, field.y, values)

    def _places(self, field: GriddedField, marked: np.ndarray, surface: Surface) -> str:
        x, y = field.x[marked.any(axis=1)], field.y[marked.any(axis=0)]
        first = x[0], field.y[marked[field.x == x[0]][0]][0]
        return (
            f"{marked.sum():,} of {marked.size:,} points, the first at "
            f"{self._where(*first, surface.coordinates.is_geographic)}, "
            f"all within x: [{x[0]:g}, {x[-1]:g}], y: [{y[0]:g}, {y[-1]:g}]"
        )

    def _where(self, x: float, y: float, in_degrees_too: bool) -> str:
        metres = f"x = {x:.8g} m, y = {y:.8g} m"
        if not (self.plane and in_degrees_too):
            return metres
        return "{} (lon {:.4f}, lat {:.4f})".format(metres, *self.plane.degrees(x, y))


def _nearest(place: tuple[float, float], domain: Domain) -> tuple[float, float]:
    return float(np.clip(place[0], *domain["x"])), float(np.clip(place[1], *domain["y"]))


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


def _filled(values: np.ndarray) -> np.ndarray:
    from scipy.ndimage import distance_transform_edt  # slow to import, and seldom needed

    nearest = distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
    return values[tuple(nearest)]
