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
from ttswe.problem.datafiles.longitudes import laid_round, turned_towards
from ttswe.problem.datafiles.plane import (
    TangentPlane,
    distortion_warning,
    plane_at,
    refuse_domain_in_degrees,
    refuse_origin,
)
from ttswe.problem.domain import Domain, is_spherical, place_in_words
from ttswe.problem.series import Series
from ttswe.reading.formats import SURFACE_KEYS, open_surface
from ttswe.reading.keys import check_keys, in_file
from ttswe.reading.series import SERIES_KEYS, read_series
from ttswe.reading.stations import Station, read_stations
from ttswe.reading.surface import LoadedSurface, Surface
from ttswe.reading.tables import read_table
from ttswe.reading.units import unit_size
from ttswe.reading.values import choose

_DEPTH_KEYS = (*SURFACE_KEYS, "positive", "min_depth", "origin")
_SLACK = 1e-3  # of a data cell: coordinates are often stored in single precision

Source = Mapping[str, Any]  # {file: ...}, with the keys beside it
_Points = tuple[
    np.ndarray, np.ndarray
]  # rising positions along an axis, and their indices in a file


def names_file(given: Any) -> TypeGuard[Source]:
    return isinstance(given, Mapping) and isinstance(given.get("file"), str | Path)


class DataFiles:
    """Reads the files of one case onto one plane or the sphere, and remembers what it read."""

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
        if is_spherical(domain):
            refuse_origin(source, "depth.")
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
                self._refuse_missing(field, domain, surface)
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
                    f"{surface.name} is missing at {self._gaps(field, domain, surface)}. "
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
                place = self._place_of(station, domain)
                gauges[name] = self.inside(place, domain, f"line {station.line}: {name}")
        self.hash.update(repr(gauges).encode())
        return gauges

    def _place_of(self, station: Station, domain: Domain) -> tuple[float, float]:
        if station.is_geographic == is_spherical(domain):
            return station.x, station.y
        if is_spherical(domain):
            raise InputError(
                "has x and y, but the case is on the sphere. Head the columns lon and lat, "
                "or set `coordinates: degrees` beside `file` if that is what they are"
            )
        if not self.plane:
            raise InputError(
                "has longitudes and latitudes, but the case is in metres. Give x and y, set "
                "`origin` to the place of x = y = 0, or give `domain` as lon and lat"
            )
        return self.plane.metres(station.x, station.y)

    def inside(self, place: tuple[float, float], domain: Domain, key: str) -> tuple[float, float]:
        """A gauge's place, which may miss an edge of the domain by round-off and no more."""
        (west, east), _ = domain.values()
        turned = place
        if is_spherical(domain):
            if abs(place[1]) > 90 or abs(place[0]) > max(720, -west, east):
                raise InputError(
                    f"{key}: [{place[0]:g}, {place[1]:g}] is no place on the sphere. "
                    "Give the longitude and then the latitude, in degrees"
                )
            turned = turned_towards(place[0], (west + east) / 2), place[1]
        x, y = nearest = _nearest(turned, domain)
        if not np.allclose(nearest, turned, rtol=0, atol=1e-9 * (east - west)):
            raise InputError(
                f"{key}: is outside the domain, at {self._where(place, domain, True)}. "
                f"The domain has {_ranges(domain, 8)}. Move the gauge, or widen `domain`"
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
        locate = _on_sphere if is_spherical(domain) else self._on_plane
        (x, columns), (y, rows) = locate(surface, domain)
        size = unit_size(source.get("units") or surface.unit, unit, surface.name, "units")
        return GriddedField(x, y, surface.read(columns, rows) * size, is_spherical(domain))

    def _on_plane(self, surface: Surface, domain: Domain) -> tuple[_Points, _Points]:
        x, y = self._positions(surface)
        note = ""
        if self.plane and surface.coordinates.is_geographic:
            refuse_domain_in_degrees(domain, surface.coordinates)
            if warning := distortion_warning(self.plane, domain):
                self.warnings.append(warning)
            note = f" from the `origin` at lon {self.plane.lon:g}, lat {self.plane.lat:g}"
        columns, rows = _window(x, domain, "x", note), _window(y, domain, "y", note)
        return (x[columns], columns), (y[rows], rows)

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

    def _refuse_missing(self, field: GriddedField, domain: Domain, surface: Surface) -> None:
        if np.isnan(field.values).any():
            raise InputError(
                f"{surface.name} is missing at {self._gaps(field, domain, surface)}. "
                "Set `min_depth`, such as `min_depth: 10`, to make these points water of that "
                "depth, or choose a `domain` without them"
            )

    def _kept(self, field: GriddedField, values: np.ndarray) -> GriddedField:
        for array in (field.x, field.y, values):
            self.hash.update(array.tobytes())
        return GriddedField(field.x, field.y, values, field.spherical)

    def _gaps(self, field: GriddedField, domain: Domain, surface: Surface) -> str:
        marked = np.isnan(field.values)
        x, y = field.x[marked.any(axis=1)], field.y[marked.any(axis=0)]
        first = x[0], field.y[marked[field.x == x[0]][0]][0]
        box = dict(zip(domain, [(x[0], x[-1]), (y[0], y[-1])], strict=True))
        return (
            f"{marked.sum():,} of {marked.size:,} points, the first at "
            f"{self._where(first, domain, surface.coordinates.is_geographic)}, "
            f"all within {_ranges(box, 6)}"
        )

    def _where(self, place: tuple[float, float], domain: Domain, in_degrees_too: bool) -> str:
        words = place_in_words(*place, is_spherical(domain))
        if not (self.plane and in_degrees_too):
            return words
        return "{} (lon {:.4f}, lat {:.4f})".format(words, *self.plane.degrees(*place))


def _nearest(place: tuple[float, float], domain: Domain) -> tuple[float, float]:
    x, y = (float(np.clip(at, *ends)) for at, ends in zip(place, domain.values(), strict=True))
    return x, y


def _ranges(box: Domain, digits: int) -> str:
    return ", ".join(f"{axis}: [{a:.{digits}g}, {b:.{digits}g}]" for axis, (a, b) in box.items())


def _on_sphere(surface: Surface, domain: Domain) -> tuple[_Points, _Points]:
    if not surface.coordinates.is_geographic:
        raise InputError(
            "has its coordinates in metres, but `domain` is on the sphere. Reproject the file to "
            "longitude and latitude, or give `domain` as x and y. If they are degrees, say so: in "
            "NetCDF by their units, and otherwise by `coordinates: degrees` beside `file`"
        )
    lon, indices, is_global = laid_round(surface.coordinates.x, sum(domain["lon"]) / 2)
    lat = surface.coordinates.y
    columns, rows = (
        _window(lon, domain, "lon"),
        _window(lat, domain, "lat", reaches_poles=is_global),
    )
    return (lon[columns], indices[columns]), (lat[rows], rows)


def _window(
    positions: np.ndarray, domain: Domain, axis: str, note: str = "", reaches_poles: bool = False
) -> np.ndarray:
    """The indices of the points that interpolation in the domain uses, from low to high."""
    low, high = domain[axis]
    points, order = np.unique(positions, return_index=True)
    first_step, last_step = points[1] - points[0], points[-1] - points[-2]
    # Points are often cell centres, so the data reach half a cell further.
    ends, steps = points[[0, -1]], np.array([-first_step, last_step])
    reach = ends + (0.5 + _SLACK) * steps
    if reaches_poles:  # from up to a whole cell away, as a Gaussian grid does
        reach = np.where(np.abs(ends + (1 + _SLACK) * steps) >= 90, [-90, 90], reach)
    if low < reach[0] or high > reach[1]:
        unit, fix = f" m{note}", "or leave it out to use the whole file"
        if is_spherical(domain):
            unit, fix = "", "or use a file that covers it"
        raise InputError(
            f"covers {axis}: [{points[0]:g}, {points[-1]:g}]{unit}, but the domain has "
            f"{axis}: [{low:g}, {high:g}]. Change `domain`, {fix}"
        )
    slack = _SLACK * np.diff(points).min()
    start = np.clip(points.searchsorted(low + slack, side="right") - 1, 0, len(points) - 2)
    stop = max(points.searchsorted(high - slack), start + 1)
    return order[start : stop + 1]


def _filled(values: np.ndarray) -> np.ndarray:
    from scipy.ndimage import distance_transform_edt  # slow to import, and seldom needed

    nearest = distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
    return values[tuple(nearest)]
