"""The depth, from one file or from several in layers."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.problem.datafiles.files import DataFiles, Source
from ttswe.problem.datafiles.gridded import GriddedField
from ttswe.problem.datafiles.layers import layered
from ttswe.problem.datafiles.patches import Patch, extent, partial_patches, whole_patch
from ttswe.problem.datafiles.plane import plane_at, refuse_origin
from ttswe.problem.domain import Domain
from ttswe.reading.keys import in_file
from ttswe.reading.surface import Surface
from ttswe.reading.values import choose

_KEYS = ("positive", "min_depth", "origin")
_SET_POSITIVE = "Set `positive: up` for an elevation, or `positive: down` for a depth"


def depth_sources(depth: Any) -> list[Source]:
    """Return the files that `depth` names, which are none for a number or a function."""
    if isinstance(depth, Mapping):
        return [depth]
    if not isinstance(depth, list | tuple):
        return []
    if not depth or not all(isinstance(source, Mapping) for source in depth):
        raise InputError("depth: a list holds files, as in [{file: sea.nc}, {file: harbour.tif}]")
    for source in depth[1:]:
        for key in {"min_depth", "origin"} & set(source):
            raise InputError(f"depth.{key}: is for all the files. Put it beside the first")
    return list(depth)


def take_place(files: DataFiles, sources: list[Source]) -> None:
    """Put the case where the first file is, unless `crs` says otherwise."""
    first, place = sources[0], files.place
    if place.spherical:
        refuse_origin(first, "depth.")
    if plane := plane_at(first.get("origin"), "depth.origin"):
        if place.stated:
            raise InputError("depth.origin: places the plane, and so does `crs`. Keep one")
        files.place = place = replace(place, system=None, plane=plane)
    with files.surface(first, "depth", _KEYS) as surface:
        files.place = place.taken_from(surface.coordinates)
        if place.plane and files.place.system:
            files.warn(
                "depth",
                f"is in {files.place.system.name}, and so are x and y. `origin` is not used. "
                "Remove it",
            )


def depth_extent(files: DataFiles, sources: list[Source]) -> Domain:
    """Return the rectangle between the files' outermost points."""
    boxes = []
    for source in sources:
        with files.surface(source, "depth", _KEYS) as surface:
            boxes.append(extent(surface.coordinates, files.place))
    return {
        axis: (min(box[axis][0] for box in boxes), max(box[axis][1] for box in boxes))
        for axis in "xy"
    }


def read_depth(
    files: DataFiles, sources: list[Source], domain: Domain, min_depth: float | None
) -> GriddedField:
    if len(sources) > 1:
        patch, are_means = _layers(files, sources, domain, min_depth), False
    else:
        with files.surface(sources[0], "depth", _KEYS) as surface:
            patch = whole_patch(surface, files.place, domain)
            patch, direction = _as_depths(files, patch, surface, sources[0])
            _require_water(patch, f"{surface.name}, read as positive {direction},", direction)
            _refuse_missing(files, patch, f"{surface.name} is", min_depth)
            are_means = surface.is_exported and patch.beyond is None
    # Before interpolation: clamping afterwards would cut along curves, and raise the rank.
    values = patch.values if min_depth is None else np.fmax(patch.values, min_depth)
    return files.kept(patch, values, values if are_means else None)


def _layers(
    files: DataFiles, sources: list[Source], domain: Domain, min_depth: float | None
) -> Patch:
    patches = list(_patches(files, sources, domain))
    with in_file("depth"):
        if not patches:
            raise InputError("none of its files reaches the domain. Check `domain`")
        patch = layered(patches, domain)
        if patch.beyond is not None and patch.beyond.any():
            raise InputError(
                f"no file covers {files.marked_points(patch, patch.beyond)}. "
                "Choose a `domain` without them, or put a file that covers it first"
            )
        _require_water(patch, "the list", None)
        _refuse_missing(files, patch, "every file is", min_depth)
    return patch


def _patches(files: DataFiles, sources: list[Source], domain: Domain) -> Iterator[Patch]:
    datums = set()
    for source in sources:
        with files.surface(source, "depth", _KEYS) as surface:
            patches = list(partial_patches(surface, files.place, domain))
            if all(np.isnan(patch.values).all() for patch in patches):
                files.warn("depth", "has no values in the domain, and is not used")
            elif surface.heights and surface.heights.datum:
                datums.add(surface.heights.datum)
            yield from (_as_depths(files, patch, surface, source)[0] for patch in patches)
    if len(datums) > 1:
        files.warnings.append(
            f"depth: its files count heights from different datums: {' and '.join(sorted(datums))}"
            ". They are used as they are. Convert them to one, or the bed has a step between them"
        )


def _as_depths(
    files: DataFiles, patch: Patch, surface: Surface, source: Source
) -> tuple[Patch, str]:
    """Return the patch in metres below the datum, and the direction that the file counts in."""
    patch = files.in_si(patch, surface, source, "depth", "m")
    direction = _direction(files, surface, source, patch.values)
    return patch._replace(values=-patch.values if direction == "up" else patch.values), direction


def _direction(files: DataFiles, surface: Surface, source: Source, values: np.ndarray) -> str:
    """Return whether `values` are elevations ("up") or depths ("down")."""
    if source.get("positive") is not None:
        return choose(source["positive"], ("up", "down"), "positive")
    if stated := surface.direction or (surface.heights and surface.heights.direction):
        return stated
    if np.any(values > 0) and np.any(values < 0):
        if surface.usual_direction:
            files.warn(
                "depth",
                f"was read as positive {surface.usual_direction}, as is usual in its format. "
                + _SET_POSITIVE,
            )
            return surface.usual_direction
        raise InputError(
            f"{surface.name} has both signs, and the file does not say which is water. "
            + _SET_POSITIVE
        )
    direction = "up" if np.any(values < 0) else "down"
    files.warnings.append(
        f"depth: {files.paths[-1].name} does not say which sign is water. Its values have one "
        f"sign, and were read as water, positive {direction}. {_SET_POSITIVE}"
    )
    return direction


def _require_water(patch: Patch, what: str, direction: str | None) -> None:
    if not np.any(patch.values > 0):
        other = {"up": "positive: down", "down": "positive: up", None: "positive"}[direction]
        raise InputError(f"{what} has no water in the domain. Check `domain`, or set `{other}`")


def _refuse_missing(files: DataFiles, patch: Patch, what: str, min_depth: float | None) -> None:
    if min_depth is None and (missing := np.isnan(patch.values)).any():
        raise InputError(
            f"{what} missing at {files.marked_points(patch, missing)}. Set `min_depth`, such as "
            "`min_depth: 10`, to make these points water of that depth, or choose a `domain` "
            "without them, or list a file that has them before this one"
        )
