"""A file's values on a lattice along the case's x and y, whatever the file's own system."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ttswe.errors import InputError
from ttswe.problem.datafiles.gridded import interpolated
from ttswe.problem.datafiles.place import Place
from ttswe.problem.datafiles.plane import refuse_domain_in_degrees
from ttswe.problem.datafiles.windows import FileAxis, file_axes
from ttswe.problem.domain import Domain, ranges_in_words
from ttswe.reading.surface import MAX_POINTS, Coordinates, Surface

_SAMPLES = 65  # a side, to outline a file or a domain in another system
_TILE = 512  # points a side that are transformed at a time, which bounds the memory
# Interpolating twice blunts a feature one point wide, so a transformed lattice is twice as fine
# as its file, as long as that takes no more than a few seconds.
_CHEAP_POINTS = 4_000_000


class Patch(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    values: np.ndarray  # [x, y], with NaN where missing
    box: Domain  # the part of the domain that it is for
    beyond: np.ndarray | None = None  # the points that a transformed file does not reach


def whole_patch(surface: Surface, place: Place, domain: Domain) -> Patch:
    """Return the values over the domain, which the file must cover."""
    refuse_domain_in_degrees(domain, surface.coordinates)
    if not _is_aligned(surface.coordinates, place):
        if not _covers(surface.coordinates, place, domain).all():
            raise _not_covered(surface.coordinates, place, domain)
        patch = _transformed(surface, place, domain)
        if patch.beyond is not None and patch.beyond.any():
            raise _not_covered(surface.coordinates, place, domain)
        return patch
    axes = _axes(surface.coordinates, place, domain)
    for along, (name, (low, high)) in zip(axes, domain.items(), strict=True):
        if not along.reaches(np.array([low, high])).all():
            unit, fix = " m", "or leave it out to use the whole file"
            if place.spherical:
                unit, fix = "", "or use a file that covers it"
            elif place.plane and surface.coordinates.is_geographic:
                unit += f" from the `origin` at lon {place.plane.lon:g}, lat {place.plane.lat:g}"
            elif place.system:
                unit += f" in {place.system.name}"
            raise InputError(
                f"covers {name}: [{along.points[0]:.8g}, {along.points[-1]:.8g}]{unit}, but the "
                f"domain has {name}: [{low:.8g}, {high:.8g}]. Change `domain`, {fix}"
            )
    return _read(surface, axes, domain)


def partial_patches(surface: Surface, place: Place, domain: Domain) -> Iterator[Patch]:
    """Yield the values over each part of the domain that the file covers."""
    refuse_domain_in_degrees(domain, data := surface.coordinates)
    is_aligned = _is_aligned(data, place)
    if is_aligned:
        reach = [along.reach for along in _axes(data, place, domain)]
    elif _covers(data, place, domain).all():
        reach = [np.array(ends) for ends in domain.values()]
    else:
        reach = _outline(data, place)
    # A file may lie across the meridian at which a domain starts and ends.
    is_repeated = place.spherical and np.ptp(reach[0]) < 360
    if place.spherical and not is_repeated:
        reach[0] = np.array(domain["lon"])
    for turn in (0, -360, 360) if is_repeated else (0,):
        box = {
            name: (max(low, ends[0]), min(high, ends[1]))
            for (name, (low, high)), ends in zip(
                domain.items(), (reach[0] + turn, reach[1]), strict=True
            )
        }
        if not all(low < high for low, high in box.values()):
            continue
        if is_aligned:
            yield _read(surface, _axes(data, place, box), box)
        elif _covers(data, place, box).any():
            yield _transformed(surface, place, box)


def extent(data: Coordinates, place: Place) -> Domain:
    """Return the largest upright rectangle on a plane between a file's outermost points."""
    if _is_aligned(data, place):
        x, y = _positions(data, place)
        return {"x": (float(x.min()), float(x.max())), "y": (float(y.min()), float(y.max()))}
    lattice = np.meshgrid(*(np.linspace(p[0], p[-1], _SAMPLES) for p in (data.x, data.y)))
    box = {}
    for name, values in zip("xy", place.out_of(data.crs, *lattice), strict=True):
        low, *_, high = sorted((values[0], values[-1], values[:, 0], values[:, -1]), key=np.mean)
        box[name] = float(low.max()), float(high.min())
    is_a_box = all(-np.inf < low < high < np.inf for low, high in box.values())
    if not (is_a_box and _covers(data, place, box).all()):
        raise InputError("is far from a rectangle in the case's coordinate system. Give `domain`")
    return box


def _is_aligned(data: Coordinates, place: Place) -> bool:
    if place.spherical and not (data.is_geographic or data.crs):
        raise InputError(
            "has its coordinates in metres, but `domain` is on the sphere. Set `crs` beside "
            "`file` to their system, or give `domain` as x and y. If they are degrees, set "
            "`coordinates: degrees` beside `file`"
        )
    return place.is_aligned_with(data)


def _positions(data: Coordinates, place: Place) -> tuple[np.ndarray, np.ndarray]:
    if place.plane and data.is_geographic:
        return place.plane.x(data.x), place.plane.y(data.y)
    return data.x, data.y


def _axes(data: Coordinates, place: Place, domain: Domain) -> tuple[FileAxis, FileAxis]:
    """Return an aligned file's axes, in the case's coordinates."""
    middle = sum(domain["lon"]) / 2 if place.spherical else None
    return file_axes(*_positions(data, place), middle)


def _read(surface: Surface, axes: tuple[FileAxis, FileAxis], box: Domain) -> Patch:
    (x, columns), (y, rows) = (
        along.window(*ends) for along, ends in zip(axes, box.values(), strict=True)
    )
    return Patch(x, y, surface.read(columns, rows), box)


def _in_file(
    data: Coordinates, place: Place, x: np.ndarray, y: np.ndarray
) -> tuple[tuple[FileAxis, FileAxis], np.ndarray, np.ndarray]:
    """Return the file's axes, a lattice's points along them, and which of those it reaches."""
    points = np.array(place.into(data.crs, *np.meshgrid(x, y, indexing="ij")))
    points[:, ~np.isfinite(points).all(axis=0)] = np.nan
    axes = file_axes(data.x, data.y, float(data.x.mean()) if data.is_geographic else None)
    if data.is_geographic:
        # A file that goes all round is read about these points, so that its seam is not among them.
        is_global = np.ptp(axes[0].reach) > 360
        found = points[0][np.isfinite(points[0])]
        middle = float(found[found.size // 2]) if is_global and found.size else data.x.mean()
        axes = file_axes(data.x, data.y, middle)
        points[0] += 360 * np.round((axes[0].reach.mean() - points[0]) / 360)
    return axes, points, axes[0].reaches(points[0]) & axes[1].reaches(points[1])


def _samples(box: Domain) -> list[np.ndarray]:
    return [np.linspace(*ends, _SAMPLES) for ends in box.values()]


def _covers(data: Coordinates, place: Place, box: Domain) -> np.ndarray:
    return _in_file(data, place, *_samples(box))[2]


def _outline(data: Coordinates, place: Place) -> list[np.ndarray]:
    """Return ranges of the case's x and y that hold the file, with a sample's spacing to spare."""
    axes = file_axes(data.x, data.y, float(data.x.mean()) if data.is_geographic else None)
    lines = [np.linspace(along.reach[0], along.reach[1], _SAMPLES) for along in axes]
    points = np.array(place.out_of(data.crs, *np.meshgrid(*lines))).reshape(2, -1)
    x, y = points[:, np.isfinite(points).all(axis=0)]
    if not x.size:
        return [np.zeros(2), np.zeros(2)]
    if place.spherical:
        x = x + 360 * np.round((x[x.size // 2] - x) / 360)
    return [
        np.array([along.min(), along.max()]) + np.ptp(along) / _SAMPLES * np.array([-1, 1])
        for along in (x, y)
    ]


def _not_covered(data: Coordinates, place: Place, domain: Domain) -> InputError:
    name = data.crs.name if data.crs else "degrees"
    outline = dict(zip(domain, map(tuple, _outline(data, place)), strict=True))
    return InputError(
        f"is in {name}, and does not cover the domain. In the case's coordinates it lies within "
        f"{ranges_in_words(outline, 6)}, and the domain has {ranges_in_words(domain, 6)}. "
        "Change `domain`, or check `crs`"
    )


def _transformed(surface: Surface, place: Place, box: Domain) -> Patch:
    x, y = _lattice(surface.coordinates, place, box)
    values, beyond = np.full((x.size, y.size), np.nan), np.ones((x.size, y.size), bool)
    for i, j in product(range(0, x.size, _TILE), range(0, y.size, _TILE)):
        tile = slice(i, i + _TILE), slice(j, j + _TILE)
        axes, points, reached = _in_file(surface.coordinates, place, x[tile[0]], y[tile[1]])
        if reached.any():
            points = points[:, reached]
            part = _read(surface, axes, {"x": _ends(points[0]), "y": _ends(points[1])})
            values[tile][reached] = interpolated(part.x, part.y, part.values, *points)
            beyond[tile] = ~reached
    return Patch(x, y, values, box, beyond)


def _ends(points: np.ndarray) -> tuple[float, float]:
    return points.min(), points.max()


def _lattice(data: Coordinates, place: Place, box: Domain) -> tuple[np.ndarray, np.ndarray]:
    """Return even points over the box, with a step that usually crosses one of the file's."""
    axes, points, _ = _in_file(data, place, *_samples(box))
    steps = np.array([np.median(np.diff(along.points)) for along in axes])
    counts = []
    for axis in range(2):
        crossed = np.abs(np.diff(points, axis=1 + axis)) / steps[:, None, None]
        # A median, since a pole or the seam of a map crosses any number.
        usual = np.nanmedian(np.hypot(*crossed))
        counts.append(max(float(usual), 1.0) * (_SAMPLES - 1))
    finer = np.clip((_CHEAP_POINTS / np.prod(counts)) ** 0.5, 1, 2)
    nx, ny = (int(np.ceil(finer * count)) + 1 for count in counts)
    if nx * ny > MAX_POINTS:
        raise InputError(
            f"needs {nx:,} × {ny:,} points in the case's coordinate system, above the limit of "
            f"{MAX_POINTS:,}. Coarsen the file, or give a smaller `domain`"
        )
    (west, east), (south, north) = box.values()
    return np.linspace(west, east, nx), np.linspace(south, north, ny)
