"""Where a case's x and y are on the Earth, and how other systems' coordinates become them."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from ttswe.errors import InputError
from ttswe.problem.datafiles.plane import TangentPlane
from ttswe.reading.surface import Coordinates
from ttswe.reading.systems import CRS, System, is_lon_lat, read_system

_METRES_IN_A_DEGREE = 111e3
_SAME_PLACE = 2.0  # m. WGS 84 itself is defined no better, so a smaller shift says nothing
_SAME_MAP = 1e-3  # m: one projection, written with more digits or fewer
_WGS84_RADIUS = 6_378_137.0  # m
_STEP = 1.0  # m, for the direction of an axis: far above round-off, and far below any curvature


@dataclass(frozen=True)
class Place:
    """The coordinate system of a case, with its transformations to and from other systems.

    Where a method takes a `crs`, None stands for the case's longitudes and latitudes. On a plane
    those are WGS 84's.
    """

    spherical: bool
    system: CRS | None = None  # of x and y, unless they are those of `plane`
    plane: TangentPlane | None = None
    stated: System | None = None  # by the key `crs`, which no file changes

    @property
    def crs(self) -> CRS | None:
        return self.plane.crs if self.plane else self.system

    @property
    def is_known(self) -> bool:
        return self.spherical or bool(self.plane or self.system)

    def taken_from(self, data: Coordinates) -> Self:
        """Return the place that a file gives to a case.

        A file in degrees puts a plane at its own centre, unless there is an `origin`.
        """
        if self.stated:
            return self
        if self.spherical:
            return replace(self, system=data.crs) if is_lon_lat(data.crs) else self
        if not data.is_geographic:
            return replace(self, system=data.crs, plane=None) if data.crs else self
        if self.plane:
            return self
        centre = (data.x[0] + data.x[-1]) / 2, (data.y[0] + data.y[-1]) / 2
        if not is_lon_lat(data.crs):
            centre = _transformed(data.crs, None, *centre)
        return replace(self, system=None, plane=TangentPlane(*centre))

    def into(self, crs: CRS | None, x: Any, y: Any) -> tuple[Any, Any]:
        """Return the coordinates in `crs` of the case's points. They are infinite off its map."""
        if self.plane:
            x, y = self.plane.degrees(x, y)
        return _transformed(self.system, self._or_own(crs), x, y)

    def out_of(self, crs: CRS | None, x: Any, y: Any) -> tuple[Any, Any]:
        """Return the case's coordinates of points in `crs`."""
        x, y = _transformed(self._or_own(crs), self.system, x, y)
        with np.errstate(invalid="ignore"):
            return self.plane.metres(x, y) if self.plane else (x, y)

    def _or_own(self, crs: CRS | None) -> CRS | None:
        return self.system if crs is None and self.spherical else crs

    @property
    def follows_meridians(self) -> bool:
        """Whether x points east and y north everywhere."""
        return self.spherical or bool(self.plane)

    def is_aligned_with(self, data: Coordinates) -> bool:
        """Return whether the file's rows and columns run along x and y, with no transformation."""
        if not data.is_geographic and data.crs is None:
            return True
        is_same_kind = self.follows_meridians if data.is_geographic else not self.spherical
        if not is_same_kind:
            return False
        if data.crs is None or data.crs == self.system:
            return True
        x, y = np.meshgrid(*(points[[0, len(points) // 2, -1]] for points in (data.x, data.y)))
        if not data.is_geographic:
            shift = np.subtract(self.out_of(data.crs, x, y), (x, y))
        else:
            y = y.clip(-89, 89)  # a pole has no longitude
            shift = np.subtract(_transformed(data.crs, self.system, x, y), (x, y))
            shift = _wrapped(shift) * _METRES_IN_A_DEGREE
        return bool(np.abs(shift).max() < (_SAME_PLACE if data.is_geographic else _SAME_MAP))

    def direction(self, crs: CRS | None, axis: int, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the unit vectors along an axis of `crs` at the case's points, as (2, ...)."""
        there, in_degrees = np.array(self.into(crs, x, y)), crs is None or crs.is_geographic
        ends = []
        for step in (-_STEP, _STEP):
            end = there.copy()
            end[axis] += step / _METRES_IN_A_DEGREE if in_degrees else step
            if in_degrees:
                end[1] = end[1].clip(-90, 90)
            ends.append(self.out_of(crs, *end))
        along = np.subtract(ends[1], ends[0])
        if self.spherical:
            along[0] = _wrapped(along[0]) * np.cos(np.radians(y))
        return along / np.maximum(np.hypot(*along), np.finfo(float).tiny)

    def datum_doubt(self, crs: CRS | None) -> str | None:
        """Return a warning if PROJ can only guess how the datum of `crs` lies to the case's."""
        systems = [each for each in (crs, self.system) if each]
        if not crs or not any(map(_has_a_local_ellipsoid, systems)):
            return None
        from pyproj import Transformer, exceptions

        try:
            Transformer.from_crs(crs, self.system or "OGC:CRS84", allow_ballpark=False)
        except exceptions.ProjError:
            return (
                f"PROJ knows no shift between its datum, {crs.datum.name}, and the case's, so it "
                "may lie hundreds of metres off. Set `crs` beside `file` to its EPSG code"
            )
        return None


def stated_place(crs: Any, plane: TangentPlane | None, spherical: bool) -> tuple[Place, list[str]]:
    """Return the place that a case's `crs` or `origin` gives it, and any warnings."""
    if crs is None:
        return Place(spherical, plane=plane), []
    if plane:
        raise InputError("origin: places the plane, and so does `crs`. Keep one")
    system = read_system(crs, "crs")
    if system.crs is None or (system.crs.is_geographic and not is_lon_lat(system.crs)):
        raise InputError(
            "crs: must be a map projection, or true longitudes and latitudes. "
            "For a file in any other system, put `crs` beside its `file`"
        )
    if system.crs.is_geographic != spherical:
        unit, axes = ("metres", "x and y") if spherical else ("degrees", "lon and lat")
        raise InputError(
            f"crs: {system.crs.name} is in {unit}, so it needs a `domain` in {axes}. "
            "If it is a file's system, put `crs` beside that `file`"
        )
    warnings = []
    if system.size not in (None, 1):
        warnings.append(
            f"crs: its unit is {system.size:.7g} m, but a case's x and y are always metres. "
            "Multiply by that any coordinates that you take from a map"
        )
    return Place(spherical, system.crs, stated=system), warnings


def _wrapped(degrees: np.ndarray) -> np.ndarray:
    return (degrees + 180) % 360 - 180


def _has_a_local_ellipsoid(crs: CRS) -> bool:
    """Return whether it is an old survey's. A sphere stands for the Earth as GPS has it."""
    shape = crs.ellipsoid
    return abs(shape.semi_major_metre - _WGS84_RADIUS) > 1 and shape.inverse_flattening != 0


def _transformed(source: CRS | None, target: CRS | None, x: Any, y: Any) -> tuple[Any, Any]:
    if source is target:
        return x, y
    x, y = np.broadcast_arrays(x, y)
    return _transformer(source, target).transform(x[()], y[()])


@lru_cache(maxsize=32)
def _transformer(source: CRS | None, target: CRS | None) -> Any:
    from pyproj import Transformer, exceptions

    try:
        return Transformer.from_crs(source or "OGC:CRS84", target or "OGC:CRS84", always_xy=True)
    except exceptions.ProjError as error:
        raise InputError(
            f"cannot be transformed to the case's coordinate system: {error}. Set `crs`"
        ) from None
