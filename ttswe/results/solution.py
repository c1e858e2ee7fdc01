"""Writes solution.nc. Each plane of cells is stored either whole or as two cores."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ttswe import __version__
from ttswe.arrays import EPSILON
from ttswe.numerics.axis import INTERIOR
from ttswe.problem.discrete.data import Dense
from ttswe.problem.discrete.problem import Problem
from ttswe.reading.hdf5 import netcdf_dataset
from ttswe.results.gauge_files import write_series
from ttswe.results.geometry import (
    AREA,
    AXIS_ATTRIBUTES,
    MAPPING,
    SPHERE,
    axis_names,
    directed,
    placement,
)
from ttswe.run.observers.recorder import Recording
from ttswe.steppers.stepper import State
from ttswe.tt.train import Train

FORMAT_VERSION = 2  # on the sphere. On a plane it is still 1, which older releases read
_DESCRIPTIONS = {
    "eta": ("surface elevation", "m"),
    "u": ("velocity", "m s-1"),
    "v": ("velocity", "m s-1"),
    "h": ("layer thickness", "m"),
    "hu": ("transport", "m2 s-1"),
    "hv": ("transport", "m2 s-1"),
    "depth": ("depth at rest", "m"),
    "eta_max": ("highest surface elevation", "m"),
    "speed_max": ("greatest speed", "m s-1"),
    "arrival_time": ("arrival time", "s"),
    AREA: ("area of the cell", "m2"),
}
_COMPONENTS = {"u": 0, "v": 1, "hu": 0, "hv": 1}
MAXIMA = ("eta_max", "speed_max", "arrival_time")
_CHUNK = 256


def open_netcdf(*arguments: Any, **options: Any) -> Any:
    file = netcdf_dataset(*arguments, **options)
    file.set_auto_mask(False)
    return file


def write_solution(
    file: Any,
    problem: Problem,
    backend: str,
    frames: Iterable[tuple[float, State]],
    depth: State,
    exact: State | None,
    recording: Recording,
) -> None:
    """Fill an open file from states on the host. `exact` is for the last frame."""
    spherical, (x, y) = problem.model.spherical, problem.case.domain
    file.setncatts(
        {
            "Conventions": "CF-1.11",
            "format_version": np.int32(FORMAT_VERSION if spherical else 1),
            "title": f"{problem.case.name}: cell averages",
            "source": f"ttswe {__version__}",
            "comment": "Where NAME_rank is positive, NAME is the sum over that many ranks of "
            f"NAME_{y}_core times NAME_{x}_core.",
            "case": problem.case.name,
            "scheme": problem.scheme,
            "backend": backend,
            "equations": problem.case.equations,
            "fields": " ".join(problem.fields),
        }
    )
    _write_coordinates(file, problem)
    (rest_depth,) = _planes(depth, [problem.height_unit])

    def in_si(state: State) -> list[Train | np.ndarray]:
        first, *others = _planes(state, problem.units.tolist())
        return [_sum(first, rest_depth) if problem.model.nonlinear else first, *others]

    _write_plane(file, "depth", (), rest_depth)
    if spherical:
        file.createVariable(MAPPING, "i4").setncatts(SPHERE)
        areas = _cell_areas(problem)
        # A plane that is stored whole names its areas, so CF wants those whole too.
        is_whole = isinstance(depth, Dense) or recording.maps
        _write_plane(file, AREA, (), areas.left @ areas.right.T if is_whole else areas)
    for index, (seconds, state) in enumerate(frames):
        file["time"][index] = seconds
        for name, plane in zip(problem.fields, in_si(state), strict=True):
            _write_plane(file, name, (index,), plane)
    if exact is not None:
        _write_plane(file, f"{problem.fields[0]}_exact", (), in_si(exact)[0])
    if recording.series:
        write_series(file, recording.series)
    if recording.maps:
        for name, plane in recording.maps.planes.items():
            _write_plane(file, name, (), plane)
        for name in ("eta_max", "speed_max"):
            file[name].cell_methods += " time: maximum"
        file["arrival_time"].threshold = recording.maps.threshold


def _write_coordinates(file: Any, problem: Problem) -> None:
    for name, size in (("time", None), ("rank", None), ("bounds", 2)):
        file.createDimension(name, size)
    file.createVariable("time", "f8", ("time",)).setncatts(
        {"units": "seconds since 2000-01-01", "standard_name": "time", "axis": "T"}
    )
    for name, letter, axis in zip(problem.case.domain, "XY", problem.axes, strict=True):
        file.createDimension(name, axis.cells)
        faces = axis.faces()
        file.createVariable(name, "f8", (name,))[:] = (faces[:-1] + faces[1:]) / 2
        file[name].setncatts(AXIS_ATTRIBUTES[name] | {"axis": letter, "bounds": f"{name}_bounds"})
        bounds = file.createVariable(f"{name}_bounds", "f8", (name, "bounds"))
        bounds[:] = np.stack([faces[:-1], faces[1:]], axis=1)


def _cell_areas(problem: Problem) -> Train:
    lon, lat = problem.axes
    widths = np.full((lon.cells, 1), lon.length / lon.cells * lat.length / lat.cells)
    return Train(widths, lat.areas()[INTERIOR, None])


def _planes(state: State, units: list[float]) -> list[Train | np.ndarray]:
    planes = (
        state.values if isinstance(state, Dense) else [t.rounded(EPSILON) for t in state.trains()]
    )
    return [plane * unit for plane, unit in zip(planes, units, strict=True)]


def _sum(plane: Train | np.ndarray, other: Train | np.ndarray) -> Train | np.ndarray:
    if isinstance(plane, Train) and isinstance(other, Train):
        return plane + other
    # A run that has switched format has frames of both kinds.
    return sum(p.left @ p.right.T if isinstance(p, Train) else p for p in (plane, other))  # type: ignore[return-value]


def _write_plane(file: Any, name: str, index: tuple[int, ...], plane: Train | np.ndarray) -> None:
    x, y = axes = axis_names(file)

    def variable(suffix: str, kind: str, dimensions: tuple[str, ...], **attributes: str) -> Any:
        if name + suffix not in file.variables:
            dimensions = ("time",) * len(index) + dimensions
            longest = _CHUNK if not suffix else _CHUNK**2
            chunks = [min(longest, len(file.dimensions[d])) if d in axes else 1 for d in dimensions]
            created = file.createVariable(
                name + suffix, kind, dimensions, chunksizes=chunks or None
            )
            created.setncatts(attributes)
        return file[name + suffix]

    description, units = _DESCRIPTIONS[name.removesuffix("_exact")]
    if name in _COMPONENTS:
        description = directed(description, _COMPONENTS[name], axes)
    description = "exact " * name.endswith("_exact") + description
    variable("_rank", "i4", (), long_name=f"rank of {name}, or 0 if stored whole")[
        (*index, ...)
    ] = plane.rank if isinstance(plane, Train) else 0
    if not isinstance(plane, Train):
        whole = variable(
            "", "f8", (y, x), long_name=description, units=units, **placement(file, name)
        )
        whole[(*index, ...)] = plane.T
        return
    for axis, core, core_units in ((x, plane.left, units), (y, plane.right, "1")):
        stored = variable(
            f"_{axis}_core", "f8", ("rank", axis), long_name=description, units=core_units
        )
        stored[(*index, slice(plane.rank))] = core.T
