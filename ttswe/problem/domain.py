"""Where a case is solved: a rectangle or a part of the sphere, and what lies at its sides."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.problem.forced import Forced, Series, forced_side
from ttswe.problem.language.geometry import PLANE, Geometry, sphere
from ttswe.problem.language.parser import Names
from ttswe.reading.values import choose, finite

# Williamson et al. (1992).
EARTH_RADIUS = 6.37122e6  # m
EARTH_ROTATION = 7.292e-5  # 1/s

SIDES = {"x": ("west", "east"), "y": ("south", "north")}
SPHERE = sphere(EARTH_RADIUS)
DEGREES = SPHERE.axes
POLE = "pole"  # the kind of a side that has shrunk to a point
_KINDS = ("periodic", "wall", "open", "exact", "no-slip")  # and forced ones, given by their values
_POLES = {"south": -90.0, "north": 90.0}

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
    if abs(furthest) == 90 and not _is_full_circle(domain):
        raise InputError(
            f"domain.lat: reaches the pole at {furthest:g}, which needs a full circle of "
            "longitude. Write lon: [0, 360], or stop short of the pole"
        )


def _is_full_circle(domain: Domain) -> bool:
    return is_spherical(domain) and domain["lon"][0] + 360 == domain["lon"][1]


def boundaries_by_side(
    given: Any, domain: Domain, read_series: Callable[..., Series]
) -> dict[str, str | Forced]:
    if not isinstance(given, Mapping):
        raise InputError("boundaries: must be a mapping such as {x: periodic, y: wall}")
    axes = dict(zip(domain, SIDES.values(), strict=True))
    names = SIDES | axes  # x and y serve on the sphere too
    implied = _implied_sides(domain)
    kinds: dict[str, str | Forced] = {}
    for key, kind in given.items():
        name = choose(key, (*names, *SIDES["x"], *SIDES["y"]), "boundaries")
        sides = names.get(name, (name,))
        # Of a cap round a pole, `lat` means the one side that there is.
        for side in [side for side in sides if side not in implied] or sides:
            if side in kinds:
                raise InputError(f"boundaries: {side} is set twice. Set an axis or its two sides")
            if side in implied and kind != implied[side]:
                cause = "is a pole" if side in _POLES else "joins up, round a full circle"
                raise InputError(
                    f"boundaries.{name}: the domain has no {side} side, since it {cause}. "
                    "Leave that boundary out, or choose a region with `lon` and `lat`"
                )
            kinds[side] = implied.get(side) or _boundary(
                kind, f"boundaries.{name}", domain, read_series
            )
    kinds |= implied
    for axis, sides in axes.items():
        for side in sides:
            if side not in kinds:
                choices = [kind for kind in _KINDS if (axis, kind) != ("lat", "periodic")]
                raise InputError(
                    f"boundaries: {side} is missing. "
                    f"Set {axis} or {side} to one of {', '.join(choices)}"
                )
        periodic = sum(kinds[side] == "periodic" for side in sides)
        if periodic and axis == "lat":
            raise InputError("boundaries: latitude cannot be periodic. Use wall or open")
        if periodic == 1:
            raise InputError(f"boundaries: {' and '.join(sides)} must both be periodic, or neither")
    return kinds


def on_every_side(kind: str, domain: Domain) -> dict[str, str]:
    """Boundaries that are all of one kind. A full circle of longitude has none to set."""
    return {axis: kind for axis in domain if axis != "lon" or not _is_full_circle(domain)}


def _implied_sides(domain: Domain) -> dict[str, str]:
    if not _is_full_circle(domain):
        return {}
    poles = {side: POLE for side, latitude in _POLES.items() if latitude in domain["lat"]}
    return dict.fromkeys(SIDES["x"], "periodic") | poles


def _boundary(
    given: Any, key: str, domain: Domain, read_series: Callable[..., Series]
) -> str | Forced:
    if isinstance(given, Forced):
        return given
    if isinstance(given, Mapping):
        return forced_side(given, key, Names({}, geometry_of(domain)), read_series)
    try:
        return choose(given, _KINDS, key)
    except InputError as error:
        raise InputError(
            f"{error}, or give {{eta: ...}}, {{level: ...}} or {{discharge: ...}}"
        ) from None
