"""Whether a plane is a fair picture of its part of the Earth."""

import numpy as np

from ttswe.errors import InputError
from ttswe.problem.datafiles.place import Place
from ttswe.problem.domain import Domain

_FAIR_DISTORTION = 0.05  # a wave's travel time is off by as much, which users would notice
_SAMPLES = 17  # a side. A projection's scale changes slowly, and is worst at an edge or the middle


def distortion_warning(place: Place, domain: Domain) -> str | None:
    """Return a warning if the projection's scale is far from 1 somewhere in the domain."""
    if place.spherical or not place.crs:
        return None
    from pyproj import Proj

    x, y = np.meshgrid(*(np.linspace(*ends, _SAMPLES) for ends in domain.values()))
    projection = Proj(place.crs)
    lon, lat = projection(x.ravel(), y.ravel(), inverse=True)
    if not (np.abs(lat) <= 90).any():
        raise InputError(
            f"domain: is off the map of {place.crs.name}. Its x and y are metres in that system"
        )
    factors = projection.get_factors(lon, np.clip(lat, -90, 90))
    scales = np.nan_to_num([factors.tissot_semimajor, factors.tissot_semiminor], nan=np.inf)
    which, worst = np.unravel_index(np.abs(scales - 1).argmax(), scales.shape)
    scale = scales[which, worst]
    if abs(scale - 1) <= _FAIR_DISTORTION:
        return None
    if scale < 2:
        error = f"{abs(scale - 1):.0%} too {'long' if scale > 1 else 'short'}"
    else:
        error = f"{scale:.3g} times too long" if scale < 1000 else "too long without bound"
    where = f" at latitude {np.clip(lat[worst], -90, 90):.3g}" * bool(np.isfinite(lat[worst]))
    if place.plane:
        return (
            f"domain: the plane's distortion is large: east-west distances are {error}{where}. "
            f"A region this large needs the sphere: write `domain: {_in_degrees(place, domain)}`, "
            "with no `origin`"
        )
    return (
        f"domain: the distortion of {place.crs.name} is large: distances are {error}{where}. "
        "Set `crs` to a system that is made for the region, such as its UTM zone, or give "
        "`domain` as lon and lat"
    )


def refuse_mirror_image(place: Place, domain: Domain) -> None:
    """On a map whose y is clockwise from its x, rotation would turn the water the wrong way."""
    if place.spherical or not place.system:
        return
    x, y = (np.mean(ends, keepdims=True) for ends in domain.values())
    with np.errstate(invalid="ignore"):
        east, north = (place.direction(None, axis, x, y)[:, 0] for axis in range(2))
    if east[0] * north[1] < east[1] * north[0]:
        raise InputError(
            f"crs: the x and y of {place.system.name} are a mirror image of the Earth. "
            "Set `crs` to a system with x east and y north"
        )


def _in_degrees(place: Place, domain: Domain) -> str:
    """Return the nearest domain on the sphere, as YAML."""
    (west, east), (south, north) = place.into(None, *map(np.array, domain.values()))
    if east - west > 350 and north - south > 170:
        return "sphere"
    return f"{{lon: [{west:.6g}, {east:.6g}], lat: [{south:.6g}, {north:.6g}]}}"
