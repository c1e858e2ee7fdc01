"""Where a case is solved: a rectangle or a part of the sphere, and what lies at its sides."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.numerics.axis import SIDES
from ttswe.problem.language.geometry import PLANE, Geometry, sphere
from ttswe.reading.values import finite

# Williamson et al. (1992).
EARTH_RADIUS = 6.37122e6  # m
EARTH_ROTATION = 7.292e-5  # 1/s

SPHERE = sphere(EARTH_RADIUS)
DEGREES = SPHERE.axes

Domain = Mapping[str, tuple[float, float]]  # x and y in metres, or lon and lat in degrees


def is_spherical(domain: Domain) -> bool:
    return "lon" in domain


def geometry_of(domain: Any) -> Geometry:
    """The one that its author means, even if `domain` is not yet checked."""
    if isinstance(domain, Mapping):
        return SPHERE if any(str(axis).lower().startswith(DEGREES) for axis in domain) else PLANE
    return SPHERE if isinstance(domain, str) else PLANE


def place_in_words(x: float, y: float, spherical: bool, digits: int = 8) -> str:
    if spherical:
        return f"lon = {x:.{digits}g}, lat = {y:.{digits}g}"
    return f"x = {x:.{digits}g} m, y = {y:.{digits}g} m"


def ranges_in_words(box: Domain, digits: int) -> str:
    return ", ".join(f"{axis}: [{a:.{digits}g}, {b:.{digits}g}]" for axis, (a, b) in box.items())


def earths_coriolis(lon: Any, lat: Any) -> Any:
    return 2 * EARTH_ROTATION * np.sin(lat * (np.pi / 180))


def pair(values: Any, key: str) -> tuple[float, float]:
    try:
        first, second = values
    except (TypeError, ValueError):
        raise InputError(f"{key}: must be two numbers, not {values!r}") from None
    return finite(first, key), finite(second, key)


def checked_domain(domain: Any) -> dict[str, tuple[float, float]]:
    if isinstance(domain, str) and domain.strip().lower() == "sphere":
        return {"lon": (0.0, 360.0), "lat": (-90.0, 90.0)}
    if not isinstance(domain, Mapping) or set(domain) not in (set(SIDES), set(DEGREES)):
        raise InputError(
            "domain: must be {x: [west, east], y: [south, north]}, in metres, or "
            "{lon: [west, east], lat: [south, north]}, in degrees, or sphere"
        )
    names = DEGREES if is_spherical(domain) else SIDES
    checked = {axis: pair(domain[axis], f"domain.{axis}") for axis in names}
    if is_spherical(checked):
        checked["lon"] = _eastward(*checked["lon"])
        _check_latitudes(checked)
    for axis, (low, high) in checked.items():
        if low >= high:
            raise InputError(f"domain.{axis}: the lower end comes first, not [{low:g}, {high:g}]")
    return checked


def _eastward(west: float, east: float) -> tuple[float, float]:
    """[170, -170] crosses the date line, and [350, 10] the prime meridian."""
    if east < west:
        if (west - east) % 360 < 180 or west - east >= 360:
            raise InputError(
                f"domain.lon: the west end comes first, not [{west:g}, {east:g}]. To go east "
                f"from {west:g} round to {east:g}, write [{west:g}, {east + 360:g}]"
            )
        east += 360
    if math.isclose(east - west, 360, rel_tol=1e-12):
        return west, west + 360
    if east - west > 360:
        raise InputError(f"domain.lon: spans {east - west:g}°, and a full circle has 360°")
    return west, east


def _check_latitudes(domain: Domain) -> None:
    furthest = max(domain["lat"], key=abs)
    if abs(furthest) > 90:
        raise InputError(
            f"domain.lat: {furthest:g} is beyond a pole. Latitudes are degrees from -90 to 90"
        )
    if abs(furthest) == 90 and not is_full_circle(domain):
        raise InputError(
            f"domain.lat: reaches the pole at {furthest:g}, which needs a full circle of "
            "longitude. Write lon: [0, 360], or stop short of the pole"
        )


def is_full_circle(domain: Domain) -> bool:
    return is_spherical(domain) and domain["lon"][0] + 360 == domain["lon"][1]
